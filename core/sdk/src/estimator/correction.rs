//! The measurement model made linear, and its least-squares solution.

use lockloom_gnss::estimation::fit::{Equation, Fit};
use lockloom_gnss::{System, Vec3};
use nalgebra::{Matrix3, Matrix4, Matrix5, Vector4, Vector5};

use crate::messages::{Measurement, Solution};

/// A measurement less what a state expects of it.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Innovation {
    /// Of the pseudorange.
    pub range_m: f64,
    /// Of the rate; NaN if none was measured.
    pub rate_mps: f64,
    /// The unit vector from the receiver to the satellite.
    pub line_of_sight: Vec3,
    /// The variance of the range's whole error, fresh and lasting.
    pub range_variance_m2: f64,
    /// The variance of the rate's error.
    pub rate_variance_m2ps2: f64,
    /// The satellite's system.
    pub system: System,
}

impl Innovation {
    /// Compares `measurement` with `state`.
    pub fn new(state: &Solution, measurement: &Measurement) -> Self {
        let expected = state.expects(measurement);
        Self {
            range_m: measurement.measured_range_m() - expected.range_m,
            rate_mps: measurement.measured_rate_mps() - expected.rate_mps,
            line_of_sight: expected.line_of_sight,
            range_variance_m2: measurement.range_variance_m2 + measurement.bias_variance_m2,
            rate_variance_m2ps2: measurement.rate_variance_m2ps2,
            system: measurement.sat.system,
        }
    }

    /// The range, as an equation in position, clock bias and (if `offset`) the GLONASS offset.
    pub fn range_equation(&self, offset: bool) -> Equation<5> {
        let offset = f64::from(offset && self.system == System::GLONASS);
        Equation {
            slope: (-self.line_of_sight).push(1.0).push(offset),
            value: self.range_m,
            weight: self.range_variance_m2.recip(),
        }
    }

    /// The rate, as an equation in velocity and clock drift. A missing rate has no weight.
    pub fn rate_equation(&self) -> Equation<4> {
        let (value, weight) = if self.rate_mps.is_nan() {
            (0.0, 0.0)
        } else {
            (self.rate_mps, self.rate_variance_m2ps2.recip())
        };
        Equation { slope: (-self.line_of_sight).push(1.0), value, weight }
    }
}

/// A change to a state, with the covariance of the state that results.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Correction {
    /// To position, clock bias and GLONASS offset.
    pub place_m: Vector5<f64>,
    /// To velocity and clock drift.
    pub motion_mps: Vector4<f64>,
    /// The covariance of the first five.
    pub place_covariance_m2: Matrix5<f64>,
    /// The covariance of the other four.
    pub motion_covariance_m2ps2: Matrix4<f64>,
}

impl Correction {
    /// The least-squares correction of `state`, if the measurements determine one; thesis (A.5).
    pub fn weighted(state: &Solution, measurements: &[Measurement]) -> Option<Self> {
        let innovations = measurements.iter().map(|each| Innovation::new(state, each));
        Self::fitting(state, innovations)
    }

    /// The correction that gives all innovations the same weight; thesis (A.4). Its covariances
    /// are those that the mean variances would give.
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

    /// The weighted correction for innovations that the caller has made, or changed.
    pub fn fitting(
        state: &Solution,
        innovations: impl Iterator<Item = Innovation> + Clone,
    ) -> Option<Self> {
        let has = |system| innovations.clone().any(|each| each.system == system);
        let spare = innovations.clone().nth(4).is_some();
        let offset = state.offset_variance_m2 > 0.0 && spare && System::ALL.into_iter().all(has);
        let place = Fit::new(innovations.clone().map(|each| each.range_equation(offset)))?;
        let motion = Fit::new(innovations.map(|each| each.rate_equation()));
        let mut correction = Self::from_fits(&place, motion.as_ref());
        if !offset {
            correction.place_covariance_m2.m55 = state.offset_variance_m2;
        }
        Some(correction)
    }

    pub(super) fn from_fits(place: &Fit<5>, motion: Option<&Fit<4>>) -> Self {
        // Without rates: any vehicle's speed, and an oscillator 100 ppm off.
        let unknown = Matrix4::from_diagonal(&Vector4::new(1e4, 1e4, 1e4, 1e9));
        Self {
            place_m: place.unknowns,
            motion_mps: motion.map_or_else(Vector4::zeros, |fit| fit.unknowns),
            place_covariance_m2: place.covariance,
            motion_covariance_m2ps2: motion.map_or(unknown, |fit| fit.covariance),
        }
    }

    /// A part of it. The covariances stay, as a bound for errors that do not average out.
    pub fn scaled(self, gain: f64) -> Self {
        Self { place_m: self.place_m * gain, motion_mps: self.motion_mps * gain, ..self }
    }

    /// `state` with the change and the covariances.
    pub fn apply(&self, state: &Solution) -> Solution {
        let (place, motion) = (&self.place_covariance_m2, &self.motion_covariance_m2ps2);
        Solution {
            position_m: (Vec3::from(state.position_m) + self.place_m.xyz()).into(),
            velocity_mps: (Vec3::from(state.velocity_mps) + self.motion_mps.xyz()).into(),
            clock_bias_m: state.clock_bias_m + self.place_m[3],
            clock_drift_mps: state.clock_drift_mps + self.motion_mps[3],
            glonass_offset_m: state.glonass_offset_m + self.place_m[4],
            position_covariance_m2: Matrix3::from(place.fixed_view::<3, 3>(0, 0)).into(),
            velocity_covariance_m2ps2: Matrix3::from(motion.fixed_view::<3, 3>(0, 0)).into(),
            bias_variance_m2: place.m44,
            drift_variance_m2ps2: motion.m44,
            offset_variance_m2: place.m55,
            ..*state
        }
    }
}
