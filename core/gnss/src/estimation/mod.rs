//! From ranges and rates to position, velocity and time.

pub mod clock;
pub mod exclusion;
pub mod fit;
pub mod kalman;
pub mod motion;
pub mod offsets;
pub mod pairs;
pub mod separation;
