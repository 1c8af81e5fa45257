//! RINEX navigation files, and what all RINEX files share.
