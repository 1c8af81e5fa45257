//! Adaptive process noise for the motion, so that no platform need be named for a hard ride.

use lockloom_gnss::Vec3;

use crate::messages::Solution;

/// Changes of the acceleration are taken over this time.
const SPAN_S: f64 = 0.1;
/// What they show fades with this time constant.
const MEMORY_S: f64 = 2.0;
/// A filter changes its acceleration by about as much as it expects to. Taking only this share of
/// that keeps it from widening itself without cause.
const SHARE: f64 = 0.5;
/// Only a velocity known better than this shows them, and not just the filter's own noise.
const KNOWN_VELOCITY_MPS: f64 = 0.5;

/// Spectral densities of the white noise that drives the motion.
#[derive(Clone, Copy, Default)]
pub(super) struct Densities {
    /// Along each horizontal axis.
    pub horizontal: f64,
    pub vertical: f64,
}

#[derive(Clone, Copy)]
struct Sample {
    t_s: f64,
    acceleration_mps2: Vec3,
}

/// The jerk that the solutions have lately shown.
#[derive(Default)]
pub(super) struct JerkEstimate {
    last: Option<Sample>,
    seen_m2ps5: Densities,
}

impl JerkEstimate {
    /// The platform's densities, or those seen if they are greater.
    pub fn at_least(&self, platform_m2ps5: Densities) -> Densities {
        Densities {
            horizontal: platform_m2ps5.horizontal.max(self.seen_m2ps5.horizontal),
            vertical: platform_m2ps5.vertical.max(self.seen_m2ps5.vertical),
        }
    }

    /// The acceleration is a random walk, whose spectral density is the mean of Δa² / Δt.
    pub fn learn(&mut self, solution: &Solution) {
        let now =
            Sample { t_s: solution.t_s, acceleration_mps2: solution.acceleration_mps2.into() };
        let then = *self.last.get_or_insert(now);
        let dt_s = now.t_s - then.t_s;
        if dt_s < SPAN_S {
            return;
        }
        self.last = Some(now);
        let is_known = solution.velocity_variance_m2ps2() < KNOWN_VELOCITY_MPS.powi(2);
        let change_mps2 = (now.acceleration_mps2 - then.acceleration_mps2) * f64::from(is_known);
        let up_m2ps4 = change_mps2.dot(&Vec3::from(solution.position_m).normalize()).powi(2);
        let level_m2ps4 = (change_mps2.norm_squared() - up_m2ps4) / 2.0;
        let (gain, seen) = (1.0 - (-dt_s / MEMORY_S).exp(), &mut self.seen_m2ps5);
        seen.horizontal += gain * (SHARE * level_m2ps4 / dt_s - seen.horizontal);
        seen.vertical += gain * (SHARE * up_m2ps4 / dt_s - seen.vertical);
    }
}
