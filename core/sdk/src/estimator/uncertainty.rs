//! The covariance of a constant-velocity filter, for estimators that differ only in their update.

use lockloom_gnss::System;
use lockloom_gnss::estimation::clock::ClockNoise;
use lockloom_gnss::estimation::motion::Step;
use nalgebra::{Matrix3, SMatrix, SVector};

use super::{Correction, Innovation, Oscillator, Reset};
use crate::messages::Solution;

/// A change to position (3), clock bias, GLONASS offset, velocity (3) and clock drift.
pub type Change = SVector<f64, 9>;
/// The covariance of a [`Change`].
pub type Covariance = SMatrix<f64, 9, 9>;

const BIAS: usize = 3;
const OFFSET: usize = 4;
const VELOCITY: usize = 5;
const DRIFT: usize = 8;
/// So wide that the next measurements decide alone.
const OPEN_M2: f64 = 1e4;
const OPEN_M2PS2: f64 = 1e2;
/// The variance of an offset that is not estimated. It keeps the covariance invertible.
const PINNED_M2: f64 = 1e-8;

/// How uncertain a state is, with white noise for acceleration; thesis (5.16) and (5.19).
#[derive(Clone, Debug)]
pub struct Uncertainty {
    /// The covariance of the state's error.
    pub covariance: Covariance,
    acceleration_m2ps3: f64,
    clock: ClockNoise,
}

impl Uncertainty {
    /// With this spectral density of the acceleration along each axis.
    pub fn new(acceleration_m2ps3: f64, oscillator: Oscillator) -> Self {
        Self { covariance: Covariance::identity(), acceleration_m2ps3, clock: oscillator.noise() }
    }

    /// Lets `dt_s` pass.
    pub fn predict(&mut self, dt_s: f64) {
        let motion = Step::white_acceleration(dt_s).noise.fixed_resize::<2, 2>(0.0);
        let (mut transition, mut noise) = (Covariance::identity(), Covariance::zeros());
        for axis in 0..=BIAS {
            let pair = [axis, VELOCITY + axis];
            transition[(pair[0], pair[1])] = dt_s;
            let gained = if axis == BIAS {
                self.clock.covariance(dt_s)
            } else {
                motion * self.acceleration_m2ps3
            };
            for (i, j) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
                noise[(pair[i], pair[j])] = gained[(i, j)];
            }
        }
        self.covariance = transition * self.covariance * transition.transpose() + noise;
    }

    /// Does what [`Estimator::reset`](super::Estimator::reset) asks for.
    pub fn reset(&mut self, what: Reset, state: &Solution) {
        let mut open = Change::zeros();
        if let Reset::Clock(system) = what {
            (open[BIAS], open[OFFSET]) = (-f64::from(system == System::GPS), 1.0);
            self.covariance += open * open.transpose() * OPEN_M2;
            return;
        }
        open.rows_range_mut(..VELOCITY).fill(OPEN_M2);
        if state.offset_variance_m2 == 0.0 {
            open[OFFSET] = PINNED_M2;
        }
        if what == Reset::Everything {
            let velocity_m2ps2 = Matrix3::from(state.velocity_covariance_m2ps2).trace();
            open.rows_range_mut(VELOCITY..DRIFT).fill(OPEN_M2PS2 + velocity_m2ps2);
            open[DRIFT] = OPEN_M2PS2 + state.drift_variance_m2ps2;
            self.covariance = Covariance::zeros();
        }
        self.covariance += Covariance::from_diagonal(&open);
    }

    /// `state` with a change, and with this covariance.
    pub fn apply(&self, change: &Change, state: &Solution) -> Solution {
        let mut correction = Correction {
            place_m: change.fixed_rows::<5>(0).into(),
            motion_mps: change.fixed_rows::<4>(VELOCITY).into(),
            place_covariance_m2: self.covariance.fixed_view::<5, 5>(0, 0).into(),
            motion_covariance_m2ps2: self.covariance.fixed_view::<4, 4>(VELOCITY, VELOCITY).into(),
        };
        if state.offset_variance_m2 == 0.0 {
            (correction.place_m[OFFSET], correction.place_covariance_m2.m55) = (0.0, 0.0);
        }
        correction.apply(state)
    }
}

impl Innovation {
    /// How the range and the rate depend on a [`Change`].
    pub fn slopes(&self) -> [Change; 2] {
        let mut rate = Change::zeros();
        rate.fixed_rows_mut::<4>(VELOCITY).copy_from(&self.rate_equation().slope);
        [self.range_equation(true).slope.fixed_resize(0.0), rate]
    }
}
