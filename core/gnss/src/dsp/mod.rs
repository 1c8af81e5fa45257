//! Sample-rate processing: band narrowing, correlation and search.
//!
//! Nothing here starts a thread. Work comes in pieces that depend on the input alone, so a caller
//! may spread them over any number of threads and get the same result.

pub mod band;
pub mod correlate;
mod history;
mod kernels;
pub mod search;
mod window;

use std::f64::consts::TAU;

pub use history::History;
pub use kernels::Kernels;
use num_complex::Complex32;

/// A baseband sample: I, then Q.
pub type Iq = [i8; 2];

/// The RMS of I and of Q in baseband. Rounding then costs 0.001 dB, and noise never clips.
pub const BASEBAND_RMS: f32 = 20.0;

/// The share of the sample rate that a replica can fill, leaving room for its filter's edge.
const USABLE_SHARE: f64 = 0.94;

/// How a band's samples relate to time and to radio frequency.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tuning {
    /// Samples a second. Sample n stands for the time n / `rate_hz`.
    pub rate_hz: f64,
    /// The radio frequency that appears at 0 Hz. Others appear at their distance from it, modulo
    /// the rate.
    pub zero_hz: f64,
    /// The two-sided bandwidth about each carrier that is worth correlating.
    pub bandwidth_hz: f64,
}

/// The point on the unit circle at `cycles`, of which there may be billions.
fn phasor(cycles: f64) -> Complex32 {
    Complex32::cis((TAU * (cycles - cycles as i64 as f64)) as f32)
}

#[cfg(test)]
mod tests;
