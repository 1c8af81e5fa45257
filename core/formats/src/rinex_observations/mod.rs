//! Reads RINEX observation files.
