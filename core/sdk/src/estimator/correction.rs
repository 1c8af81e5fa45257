//! One step of least squares.

use lockloom_gnss::Vec3;
use lockloom_gnss::estimation::fit::Fit;
use lockloom_gnss::estimation::offsets::{offset_groups, solvable_offsets};
use nalgebra::{Matrix3, Matrix4, SMatrix, SVector, Vector4};

use super::innovation::{BASIC_UNKNOWNS, BIAS, FIRST_OFFSET, range_equations};
use super::{Innovation, POSITION_UNKNOWNS};
use crate::messages::{Measurement, Solution};

/// The variances of velocity and drift when no rates are measured: any vehicle's speed, and an
/// oscillator that is 100 ppm off.
const UNKNOWN_VELOCITY_M2PS2: f64 = 1e4;
const UNKNOWN_DRIFT_M2PS2: f64 = 1e9;

/// A change to a state, with the covariance of the state that results. Its fields and methods are
/// those of [`SizedCorrection`].
pub type StateCorrection = SizedCorrection<POSITION_UNKNOWNS>;

/// A [`StateCorrection`] with `N - 4` inter-system offsets. It leaves any others as they are.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct SizedCorrection<const N: usize> {
    /// To position, clock bias and the offsets.
    pub place_m: SVector<f64, N>,
    /// To velocity and clock drift.
    pub motion_mps: Vector4<f64>,
    /// The covariance of position, clock bias and the offsets.
    pub place_covariance_m2: SMatrix<f64, N, N>,
    /// The covariance of velocity and clock drift.
    pub motion_covariance_m2ps2: Matrix4<f64>,
}

impl<const N: usize> Default for SizedCorrection<N> {
    fn default() -> Self {
        Self {
            place_m: SVector::zeros(),
            motion_mps: Vector4::zeros(),
            place_covariance_m2: SMatrix::zeros(),
            motion_covariance_m2ps2: Matrix4::zeros(),
        }
    }
}

impl<const N: usize> SizedCorrection<N> {
    /// The weighted least-squares correction of `state`, if the measurements determine one:
    /// δx = (HᵀWH)⁻¹ HᵀW δz, with the inverse variances in W; thesis (A.5).
    pub fn weighted(state: &Solution, measurements: &[Measurement]) -> Option<Self> {
        let innovations = measurements.iter().map(|each| Innovation::new(state, each));
        Self::fitting(state, innovations)
    }

    /// The correction that gives all innovations the same weight: δx = (HᵀH)⁻¹ Hᵀ δz; thesis
    /// (A.4). Its covariances are those that the mean variances would give.
    pub fn unweighted(
        state: &Solution,
        innovations: impl Iterator<Item = Innovation> + Clone,
    ) -> Option<Self> {
        let count = innovations.clone().count() as f64;
        let mean = |of: fn(Innovation) -> f64| innovations.clone().map(of).sum::<f64>() / count;
        let range_variance_m2 = mean(|each| each.range_variance_m2);
        let rate_variance_m2ps2 = mean(|each| each.rate_variance_m2ps2);
        let alike = |each| Innovation { range_variance_m2, rate_variance_m2ps2, ..each };
        Self::fitting(state, innovations.map(alike))
    }

    /// The weighted correction for innovations that the caller has made, or changed. It solves for
    /// those of the state's offsets that they determine.
    pub fn fitting(
        state: &Solution,
        innovations: impl Iterator<Item = Innovation> + Clone,
    ) -> Option<Self> {
        let held = || offset_groups().take(N - FIRST_OFFSET);
        let wanted = state.offsets().intersection(held().map(|(_, group)| group).collect());
        let innovations: Vec<_> = innovations.collect();
        let solved =
            solvable_offsets(innovations.iter().map(|each| each.sat), wanted, FIRST_OFFSET);
        let place = if solved.is_basic() {
            Fit::<BASIC_UNKNOWNS>::new(range_equations(&innovations, solved).0)?.resized()
        } else {
            Fit::new(range_equations(&innovations, solved).0)?
        };
        let motion = Fit::new(innovations.iter().map(Innovation::rate_equation));
        let mut correction = Self::from_fits(&place, motion.as_ref());
        for (index, group) in held().filter(|(_, group)| !solved.contains(*group)) {
            correction.hold_offset(index, state.offset_variance_m2(group));
        }
        Some(correction)
    }

    pub(super) fn from_fits(place: &Fit<N>, motion: Option<&Fit<4>>) -> Self {
        let unknown = Vec3::repeat(UNKNOWN_VELOCITY_M2PS2).push(UNKNOWN_DRIFT_M2PS2);
        Self {
            place_m: place.unknowns,
            motion_mps: motion.map_or_else(Vector4::zeros, |fit| fit.unknowns),
            place_covariance_m2: place.covariance,
            motion_covariance_m2ps2: motion
                .map_or_else(|| Matrix4::from_diagonal(&unknown), |fit| fit.covariance),
        }
    }

    /// Leaves an offset as it is, with this variance.
    pub(super) fn hold_offset(&mut self, index: usize, variance_m2: f64) {
        let unknown = FIRST_OFFSET + index;
        (self.place_m[unknown], self.place_covariance_m2[(unknown, unknown)]) = (0.0, variance_m2);
    }

    /// A part of it. The covariances stay, as a bound for errors that do not average out.
    pub fn scaled(self, gain: f64) -> Self {
        Self { place_m: self.place_m * gain, motion_mps: self.motion_mps * gain, ..self }
    }

    /// `state` with the change and the covariances.
    pub fn apply(&self, state: &Solution) -> Solution {
        let (place, motion) = (&self.place_covariance_m2, &self.motion_covariance_m2ps2);
        let mut corrected = Solution {
            position_m: (Vec3::from(state.position_m) + self.place_m.fixed_rows::<3>(0)).into(),
            velocity_mps: (Vec3::from(state.velocity_mps) + self.motion_mps.xyz()).into(),
            clock_bias_m: state.clock_bias_m + self.place_m[BIAS],
            clock_drift_mps: state.clock_drift_mps + self.motion_mps.w,
            position_covariance_m2: Matrix3::from(place.fixed_view::<3, 3>(0, 0)).into(),
            velocity_covariance_m2ps2: Matrix3::from(motion.fixed_view::<3, 3>(0, 0)).into(),
            bias_variance_m2: place[(BIAS, BIAS)],
            drift_variance_m2ps2: motion.m44,
            ..*state
        };
        for ((_, group), unknown) in offset_groups().zip(FIRST_OFFSET..N) {
            let offset_m = state.offset_m(group) + self.place_m[unknown];
            corrected.set_offset(group, offset_m, place[(unknown, unknown)]);
        }
        corrected
    }
}
