//! Ranges and rates as equations in the filter's states.

use lockloom_gnss::System;
use lockloom_gnss::estimation::kalman::{Kalman, cauchy_weight};
use lockloom_sdk::estimator::Innovation;
use lockloom_sdk::messages::Measurement;

use super::states::{ACCELERATION, BIAS, DRIFT, OFFSET, POSITION, VELOCITY, ZENITH};
use crate::estimation::slant_factor;

/// How many times further off a range may be if it is too short than if it is too long, and up to
/// what length: reflections do not pull a solution further.
const SHORT_RANGE_LENIENCE: f64 = 4.0;
const EXCUSED_M: f64 = 20.0;
/// A range with less weight than this counts as left out.
const LEAST_WEIGHT: f64 = 0.01;

/// One range or rate.
pub struct Row {
    /// Which of the epoch's measurements it belongs to.
    pub measurement: usize,
    pub is_rate: bool,
    /// What is left of its trust, from 1 down to 0.
    pub weight: f64,
    pub slopes: [(usize, f64); 7],
    pub value: f64,
    pub variance: f64,
    pub faint: bool,
    pub is_smoothed: bool,
    /// The weight that its satellite's recent past allows.
    pub ceiling: f64,
}

impl Row {
    /// `own` is the state of the satellite's lasting error, if there is one.
    pub fn range(index: usize, of: &Measurement, new: &Innovation, own: Option<usize>) -> Self {
        let [x, y, z] = along(POSITION, new, 1.0);
        let offset = (OFFSET, f64::from(of.sat.system == System::GLONASS));
        let (zenith, own, variance) = match own {
            Some(own) => (slant_factor(of.elevation_deg), (own, 1.0), of.range_variance_m2),
            None => (0.0, (ZENITH, 0.0), new.range_variance_m2),
        };
        Self {
            measurement: index,
            is_rate: false,
            weight: 1.0,
            slopes: [x, y, z, (BIAS, 1.0), offset, (ZENITH, zenith), own],
            value: new.range_m,
            variance,
            faint: of.faint.is_set(),
            is_smoothed: false,
            ceiling: 1.0,
        }
    }

    /// The rate that goes with a range, if one was measured. It applies `after_s` after the epoch.
    pub fn rate(&self, new: &Innovation, after_s: f64) -> Option<Self> {
        let ([x, y, z], [ax, ay, az]) =
            (along(VELOCITY, new, 1.0), along(ACCELERATION, new, after_s));
        new.rate_mps.is_finite().then_some(Self {
            is_rate: true,
            slopes: [x, y, z, (DRIFT, 1.0), ax, ay, az],
            value: new.rate_mps,
            variance: new.rate_variance_m2ps2,
            ..*self
        })
    }

    pub fn is_used(&self) -> bool {
        self.weight >= LEAST_WEIGHT
    }

    /// Takes the range as the carrier has smoothed it, if it has.
    pub fn smooth(&mut self, of: &Measurement) {
        if of.smoothed_count > 1.0 && of.smoothing_m.is_finite() {
            self.is_smoothed = true;
            self.value += of.smoothing_m;
            self.variance /= of.smoothed_count;
        }
    }

    /// What the filter's present mean leaves unexplained.
    pub fn residual(&self, kalman: &Kalman) -> f64 {
        self.value - kalman.mean_of(&self.slopes)
    }

    /// Limits the weight for an error that is known to be this many standard deviations.
    pub fn limit(&mut self, sigmas: f64, threshold: f64) {
        self.ceiling = self.ceiling.min(cauchy_weight((sigmas / threshold).powi(2), 1.0));
    }

    /// The size of a residual, discounted if the range is a little short. Reflections only lengthen
    /// a path, so such a range more likely shows that they have pulled the solution away.
    pub fn suspect(&self, residual: f64) -> f64 {
        let excused_m = if self.is_rate { 0.0 } else { (-residual).clamp(0.0, EXCUSED_M) };
        residual.abs() - excused_m * (1.0 - SHORT_RANGE_LENIENCE.recip())
    }

    /// The innovation and its variance, unless the signal is faint.
    pub fn innovation(&self, kalman: &Kalman) -> Option<(f64, f64)> {
        let variance = || self.variance + kalman.variance_of(&self.slopes);
        (!self.faint).then(|| (self.residual(kalman), variance()))
    }

    /// The square of the innovation in standard deviations, unless the signal is faint.
    pub fn surprise(&self, kalman: &Kalman) -> Option<f64> {
        self.innovation(kalman).map(|(value, variance)| value * value / variance)
    }
}

fn along(first: usize, innovation: &Innovation, scale: f64) -> [(usize, f64); 3] {
    [0, 1, 2].map(|axis| (first + axis, -innovation.line_of_sight[axis] * scale))
}
