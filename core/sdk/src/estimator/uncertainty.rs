//! The covariance of a constant-velocity filter, for estimators that differ only in their update.

use lockloom_gnss::estimation::clock::ClockNoise;
use lockloom_gnss::estimation::motion::Step;
use lockloom_gnss::estimation::offsets::{ClockGroups, offset_groups, offset_index};
use nalgebra::{SMatrix, SVector};

use super::clock_terms::moved_offsets;
use super::innovation::{BIAS, FIRST_OFFSET};
use super::{Innovation, Oscillator, POSITION_UNKNOWNS, Reset, StateCorrection};
use crate::messages::Solution;

/// The states of a constant-velocity filter: position (3), clock bias, the inter-system offsets,
/// velocity (3) and clock drift. It grows when a release adds a clock group.
pub const STATES: usize = POSITION_UNKNOWNS + RATES;
/// A change to the [`STATES`].
pub type StateChange = SVector<f64, STATES>;
/// The covariance of a [`StateChange`].
pub type StateCovariance = SMatrix<f64, STATES, STATES>;
/// How uncertain a state is, with white noise for acceleration. Its fields and methods are those of
/// [`SizedUncertainty`].
pub type StateUncertainty = SizedUncertainty<STATES>;

/// Velocity and clock drift.
const RATES: usize = 4;
/// Variances so wide that the next measurements decide alone.
const DIFFUSE_M2: f64 = 1e4;
const DIFFUSE_M2PS2: f64 = 1e2;
/// The variance of an offset that is not estimated. It keeps the covariance invertible.
const PINNED_M2: f64 = 1e-8;

/// A [`StateUncertainty`] with `N - 8` inter-system offsets. It leaves any others as they are.
#[derive(Clone, Debug)]
pub struct SizedUncertainty<const N: usize> {
    /// The covariance of the state's error.
    pub covariance: SMatrix<f64, N, N>,
    acceleration_m2ps3: f64,
    clock: ClockNoise,
}

impl<const N: usize> SizedUncertainty<N> {
    const VELOCITY: usize = N - RATES;
    const DRIFT: usize = N - 1;
    const OFFSETS: usize = Self::VELOCITY - FIRST_OFFSET;

    /// With this spectral density of the acceleration along each axis.
    pub fn new(acceleration_m2ps3: f64, oscillator: Oscillator) -> Self {
        Self { covariance: SMatrix::identity(), acceleration_m2ps3, clock: oscillator.noise() }
    }

    /// Lets `dt_s` pass: P = A P Aᵀ + Q, where A is [1 T; 0 1] for each axis and for the clock;
    /// thesis (5.16) and (5.19).
    pub fn predict(&mut self, dt_s: f64) {
        let motion = Step::white_acceleration(dt_s).noise.fixed_resize::<2, 2>(0.0);
        let (mut transition, mut noise) =
            (SMatrix::<f64, N, N>::identity(), SMatrix::<f64, N, N>::zeros());
        for axis in 0..=BIAS {
            let pair = [axis, Self::VELOCITY + axis];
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
        let offsets = offset_groups().take(Self::OFFSETS);
        if let Some(group) = what.clock_group() {
            let moved = moved_offsets(group, state);
            let mut direction = SVector::<f64, N>::zeros();
            direction[BIAS] = -f64::from(offset_index(group).is_none());
            for (index, group) in offsets {
                direction[FIRST_OFFSET + index] = f64::from(moved.contains(group));
            }
            self.covariance += direction * direction.transpose() * DIFFUSE_M2;
            return;
        }
        let mut variances = SVector::<f64, N>::zeros();
        variances.as_mut_slice()[..Self::VELOCITY].fill(DIFFUSE_M2);
        for (index, _) in offsets.filter(|(_, group)| !state.has_offset(*group)) {
            variances[FIRST_OFFSET + index] = PINNED_M2;
        }
        if what == Reset::Everything {
            variances.as_mut_slice()[Self::VELOCITY..Self::DRIFT]
                .fill(DIFFUSE_M2PS2 + state.velocity_variance_m2ps2());
            variances[Self::DRIFT] = DIFFUSE_M2PS2 + state.drift_variance_m2ps2;
            self.covariance = SMatrix::zeros();
        }
        self.covariance += SMatrix::from_diagonal(&variances);
    }

    /// `state` with a change, and with this covariance.
    pub fn apply(&self, change: &SVector<f64, N>, state: &Solution) -> Solution {
        let (covariance, velocity) = (&self.covariance, Self::VELOCITY);
        let mut correction = StateCorrection {
            place_m: SVector::from_fn(|row, _| *change.get(row).unwrap_or(&0.0)),
            motion_mps: change.fixed_rows::<RATES>(velocity).into(),
            place_covariance_m2: SMatrix::from_fn(|i, j| *covariance.get((i, j)).unwrap_or(&0.0)),
            motion_covariance_m2ps2: covariance
                .fixed_view::<RATES, RATES>(velocity, velocity)
                .into(),
        };
        for (index, group) in offset_groups() {
            if index >= Self::OFFSETS || !state.has_offset(group) {
                correction.hold_offset(index, state.offset_variance_m2(group));
            }
        }
        correction.apply(state)
    }
}

impl Innovation {
    /// How the range and the rate depend on a [`StateChange`]: their rows of the matrix H.
    pub fn state_slopes(&self) -> [StateChange; 2] {
        self.sized_slopes()
    }

    pub(super) fn sized_slopes<const N: usize>(&self) -> [SVector<f64, N>; 2] {
        let mut range = self.position_equation(ClockGroups::ALL).resized::<N>().slope;
        range.fixed_rows_mut::<RATES>(N - RATES).fill(0.0);
        let mut rate = SVector::<f64, N>::zeros();
        rate.fixed_rows_mut::<RATES>(N - RATES).copy_from(&self.rate_equation().slope);
        [range, rate]
    }
}
