//! How hard the antenna has lately been jerked, so that no platform need be named for a hard ride.

use lockloom_gnss::Vec3;
use lockloom_sdk::messages::Solution;
use nalgebra::Matrix3;

/// Changes of the acceleration are taken over this time.
const SPAN_S: f64 = 0.1;
/// What they show fades with this time constant.
const MEMORY_S: f64 = 2.0;
/// A filter changes its acceleration by about as much as it expects to. Taking only this share of
/// that keeps it from widening itself without cause.
const SHARE: f64 = 0.5;
/// Only a velocity known better than this shows them, and not just the filter's own noise.
const KNOWN_VELOCITY_MPS: f64 = 0.5;

/// Spectral densities of the jerk, horizontal and vertical.
pub type Jerks = (f64, f64);

#[derive(Default)]
pub struct Agility {
    /// An instant and its acceleration.
    sample: Option<(f64, Vec3)>,
    jerks_m2ps5: Jerks,
}

impl Agility {
    /// The platform's jerks, or those seen if they are greater.
    pub fn jerks_m2ps5(&self, (horizontal, vertical): Jerks) -> Jerks {
        (horizontal.max(self.jerks_m2ps5.0), vertical.max(self.jerks_m2ps5.1))
    }

    /// A random walk's squared change grows with time at the rate of its spectral density.
    pub fn learn(&mut self, solution: &Solution) {
        let now = (solution.t_s, Vec3::from(solution.acceleration_mps2));
        let (then_s, then_mps2) = *self.sample.get_or_insert(now);
        let dt_s = now.0 - then_s;
        if dt_s < SPAN_S {
            return;
        }
        self.sample = Some(now);
        let velocity_m2ps2 = Matrix3::from(solution.velocity_covariance_m2ps2).trace();
        let is_known = velocity_m2ps2 < KNOWN_VELOCITY_MPS.powi(2);
        let change_mps2 = (now.1 - then_mps2) * f64::from(is_known);
        let up_m2ps4 = change_mps2.dot(&Vec3::from(solution.position_m).normalize()).powi(2);
        let level_m2ps4 = (change_mps2.norm_squared() - up_m2ps4) / 2.0;
        let gain = 1.0 - (-dt_s / MEMORY_S).exp();
        self.jerks_m2ps5.0 += gain * (SHARE * level_m2ps4 / dt_s - self.jerks_m2ps5.0);
        self.jerks_m2ps5.1 += gain * (SHARE * up_m2ps4 / dt_s - self.jerks_m2ps5.1);
    }
}
