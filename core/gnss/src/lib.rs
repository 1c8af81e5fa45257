//! GNSS mathematics: plain functions and values, with no I/O and no blocks.

pub mod atmosphere;
pub mod coarse_time;
pub mod codes;
pub mod datum;
pub mod dsp;
pub mod ephemeris;
pub mod estimation;
pub mod frames;
pub mod inertial;
pub mod message;
pub mod orbit;
pub mod signal;
pub mod survey;
pub mod time;
pub mod tracking;

pub use signal::{Sat, Signal, System};
pub use time::GpsTime;

/// The speed of light, in m/s.
pub const C_MPS: f64 = 299_792_458.0;
/// The Earth's rate of rotation in WGS 84, in rad/s.
pub const EARTH_RATE_RADPS: f64 = 7.292_115_146_7e-5;

/// A vector in three dimensions.
pub type Vec3 = nalgebra::Vector3<f64>;
