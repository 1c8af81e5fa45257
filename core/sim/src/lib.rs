//! Lockloom's signal and correlator simulator.
//!
//! A [`Scenario`] describes a [`World`], which holds the truth. A [`Synthesizer`] turns a world
//! into samples; [`Correlators`] and a [`Searcher`] skip the samples, and draw what a receiver
//! would make of them. All work from the same rays, and the same scenario gives the same numbers.

mod broadcast_errors;
mod clock;
mod constellation;
mod correlators;
mod crystal;
mod gaps;
mod imu;
mod message;
mod mix;
mod random;
mod replay;
mod samples;
pub mod scenario;
mod scintillation;
mod search;
mod signal_truth;
mod sky;
mod surroundings;
mod trajectory;
mod world;

pub use correlators::{Channel, Correlators, Integration, MoreTaps, Taps};
pub use imu::ImuReadings;
pub use samples::{Piece, Synthesizer};
pub use scenario::{Fault, Scenario};
pub use search::{Found, Searcher};
pub use signal_truth::{SignalTruth, TrueSignal};
pub use trajectory::Waypoint;
pub use world::{Range, Supplied, Truth, World};

/// The simulator's step. Within one, every signal has a constant strength and Doppler.
pub const STEP_S: f64 = 0.02;

/// The first step whose middle is not before `t_s`.
fn first_step_from(t_s: f64) -> u32 {
    (t_s / STEP_S - 0.5).ceil() as u32
}

fn power_ratio(db: f64) -> f64 {
    (db * (std::f64::consts::LN_10 / 10.0)).exp()
}

fn amplitude_ratio(db: f64) -> f64 {
    power_ratio(db / 2.0)
}

fn sinc(x: f64) -> f64 {
    let angle = std::f64::consts::PI * x;
    if angle.abs() < 0.01 { 1.0 - angle * angle / 6.0 } else { angle.sin() / angle }
}

/// A unit vector at this angle. Whole cycles are dropped first, so that `f32` will do.
fn phasor(cycles: f64) -> num_complex::Complex32 {
    num_complex::Complex32::cis((cycles - (cycles as i64) as f64) as f32 * std::f32::consts::TAU)
}
