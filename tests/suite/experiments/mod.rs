//! The simulator and comparisons.
