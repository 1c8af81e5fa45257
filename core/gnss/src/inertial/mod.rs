//! Inertial navigation: a strapdown mechanisation, its error-state filter, and their alignment.
//!
//! The *body* axes are the IMU's: forward, right and down. Times named `time_s` are GPS time in seconds
//! since 1980, which an `f64` holds to a quarter of a microsecond.

mod alignment;
mod attitude;
mod axes;
mod diagnosis;
mod filter;
mod grade;
mod matching;
mod readings;
mod strapdown;
#[cfg(test)]
mod tests;
mod track;

pub use alignment::align;
pub use attitude::{EulerAngles, ned_axes};
pub use axes::{Axes, BadAxes};
pub use diagnosis::{Diagnosis, Examiner, SEARCH_S};
pub use filter::{Antenna, Calibration, INERTIAL_STATES, Ins, Layout, Model};
pub use grade::{Grade, SensorErrors};
pub use readings::{HISTORY_S, LONGEST_INTERVAL_S, Reading, Readings, Remedy};
pub use strapdown::{STANDARD_GRAVITY_MPS2, Strapdown, earth_rate_radps, gravity_mps2};
pub use track::{Track, TrackPoint};
