//! Tracking, from samples to positions.
