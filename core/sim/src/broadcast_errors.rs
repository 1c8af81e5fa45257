//! What the broadcast orbits, clocks and ionosphere miss.

use std::f64::consts::TAU;

use lockloom_gnss::orbit::SatState;
use lockloom_gnss::{C_MPS, EARTH_RATE_RADPS, Sat, Vec3};

use crate::random::{Purpose, Random};
use crate::scenario::BroadcastErrors;

/// An orbit's error goes round about once in a revolution.
const ORBIT_PERIOD_S: f64 = 43_000.0;
const CLOCK_PERIOD_S: f64 = 14_400.0;
const IONOSPHERE_PERIOD_S: f64 = 3600.0;
/// The share of the variance of the ionosphere's error that the whole sky has in common.
const COMMON_VARIANCE: f64 = 0.9;

/// One satellite's errors at one instant.
pub(crate) struct SatErrors {
    /// Radial, along the track and across it.
    orbit_m: Vec3,
    clock_m: f64,
    /// The true delay in the ionosphere, over the model's.
    pub ionosphere_factor: f64,
}

impl SatErrors {
    /// `factor` scales those of the orbit and the clock.
    pub fn at(sizes: &BroadcastErrors, factor: f64, seed: u64, sat: Sat, elapsed_s: f64) -> Self {
        let mut random = Random::of(seed, Purpose::BroadcastErrors, sat);
        // A sinusoid of random phase and Rayleigh amplitude is a standard normal at every instant.
        let mut slow_normal = |period_s: f64| {
            let (sin, cos) = (TAU * elapsed_s / period_s).sin_cos();
            cos * random.normal() + sin * random.normal()
        };
        let orbit_m = [sizes.radial_m, sizes.along_track_m, sizes.cross_track_m]
            .map(|sigma_m| factor * sigma_m * slow_normal(ORBIT_PERIOD_S));
        let clock_m = factor * sizes.clock_m * slow_normal(CLOCK_PERIOD_S);
        let ionosphere = COMMON_VARIANCE.sqrt() * Random::new(seed, Purpose::Ionosphere).normal()
            + (1.0 - COMMON_VARIANCE).sqrt() * slow_normal(IONOSPHERE_PERIOD_S);
        let ionosphere_factor = (1.0 + sizes.ionosphere_share * ionosphere).max(0.0);
        Self { orbit_m: orbit_m.into(), clock_m, ionosphere_factor }
    }

    /// Where a satellite really is, and what its clock really reads.
    pub fn true_state(&self, broadcast: SatState) -> SatState {
        let SatState { position_m, velocity_mps, clock_s, .. } = broadcast;
        let inertial_mps = velocity_mps + (Vec3::z() * EARTH_RATE_RADPS).cross(&position_m);
        let (radial, across) =
            (position_m.normalize(), position_m.cross(&inertial_mps).normalize());
        let axes = nalgebra::Matrix3::from_columns(&[radial, across.cross(&radial), across]);
        SatState {
            position_m: position_m + axes * self.orbit_m,
            clock_s: clock_s + self.clock_m / C_MPS,
            ..broadcast
        }
    }
}
