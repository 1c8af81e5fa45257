//! How far a weak signal stands from the replica that a solution steers.
//!
//! Beyond the early or the late tap a discriminator saturates. A solution that is a hundred metres off would
//! then seem to be only tens off, to the estimator and to the integrity block alike.

use lockloom_sdk::messages::{Presence, Tracking};

/// The time constant of the mean.
const MEMORY_S: f64 = 3.0;
/// Noise seldom takes the mean further than this many of its standard deviations.
const NOISE_SIGMAS: f64 = 2.0;

/// The weighted mean of a channel's code errors.
#[derive(Default)]
pub struct Standoff {
    sum: f64,
    weight: f64,
    /// The variance of `sum`.
    variance: f64,
}

impl Standoff {
    pub fn add(&mut self, tracking: &Tracking) {
        let kept = (-(tracking.end_s - tracking.start_s) / MEMORY_S).exp();
        (self.sum, self.weight) = (self.sum * kept, self.weight * kept);
        self.variance *= kept * kept;
        let weight = tracking.code_variance_chips2.recip();
        let term = weight * tracking.code_error_chips;
        if tracking.presence != Presence::NONE && term.is_finite() {
            (self.sum, self.weight) = (self.sum + term, self.weight + weight);
            self.variance += weight;
        }
    }

    /// The part of the mean's size that noise does not explain.
    pub fn sure_chips(&self) -> f64 {
        ((self.sum.abs() - NOISE_SIGMAS * self.variance.sqrt()) / self.weight).max(0.0)
    }
}
