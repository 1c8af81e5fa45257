//! From ranges and rates to position, velocity and time.

pub mod clock;
