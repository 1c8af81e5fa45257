//! What an IMU in the loop allows the discriminators.

use lockloom_gnss::Sat;
use lockloom_sdk::messages::Solution;

/// A solution that is older than this says nothing of the replicas.
const FRESH_S: f64 = 0.3;
/// Sums are added for as long as one standard deviation of the predicted Doppler takes to turn them by this.
const COHERENT_CYCLES: f64 = 0.15;
/// Nor are they added for longer than the clock's drift takes to walk by this. No IMU foresees that, and a loop
/// that must follow a poor crystal rings if its measurements come so late.
const DRIFT_WALK_MPS: f64 = 0.12;

/// How wiped sums are added.
#[derive(Clone, Copy, Default)]
pub struct Coherence {
    pub window_s: f64,
    /// Whether the replica follows the antenna's acceleration, so that earlier sums add as they are.
    pub is_inertial: bool,
}

/// The latest solution that an IMU has carried.
#[derive(Clone, Copy)]
pub struct Aiding {
    t_s: f64,
    rate_sigma_mps: f64,
    drift_noise_m2ps3: f64,
}

impl Aiding {
    pub fn of(solution: &Solution) -> Option<Self> {
        let variance_m2ps2 =
            solution.velocity_variance_m2ps2() / 3.0 + solution.drift_variance_m2ps2;
        let &Solution { t_s, drift_noise_m2ps3, .. } = solution;
        solution.is_inertial().then(|| Self {
            t_s,
            rate_sigma_mps: variance_m2ps2.sqrt(),
            drift_noise_m2ps3,
        })
    }

    pub fn is_fresh(&self, t_s: f64) -> bool {
        t_s - self.t_s < FRESH_S
    }

    /// For how long the prediction holds a satellite's carrier.
    pub fn coherent_s(&self, sat: Sat) -> f64 {
        let steady_s = DRIFT_WALK_MPS.powi(2) / self.drift_noise_m2ps3;
        (COHERENT_CYCLES * sat.wavelength_m() / self.rate_sigma_mps).min(steady_s)
    }
}
