//! Ranges and rates as rows of the measurement matrix H, each with its weight.

use lockloom_gnss::estimation::kalman::{Kalman, cauchy_weight};

use super::states::{ACCELERATION, BIAS, DRIFT, FIRST_OFFSET, POSITION, VELOCITY, ZENITH, offset};
use crate::estimator::Innovation;
use crate::messages::Measurement;

/// How many times further off a range may be if it is too short than if it is too long, and up to
/// what length: reflections do not pull a solution further.
const SHORT_RANGE_LENIENCE: f64 = 4.0;
const EXCUSED_M: f64 = 20.0;
/// A range with less weight than this counts as left out.
const LEAST_WEIGHT: f64 = 0.01;

/// A value with the variance of its error.
#[derive(Clone, Copy)]
pub(super) struct Noisy {
    pub value: f64,
    pub variance: f64,
}

/// One range or rate.
pub(super) struct Row {
    /// Which of the epoch's measurements it belongs to.
    pub measurement: usize,
    pub is_rate: bool,
    /// Its variance is divided by this, which runs from 1 down to 0.
    pub weight: f64,
    /// The entries that may differ from zero, each with its state.
    pub slopes: [(usize, f64); 7],
    pub value: f64,
    pub variance: f64,
    pub is_faint: bool,
    pub is_smoothed: bool,
    /// The most weight that its satellite's recent past allows.
    pub ceiling: f64,
}

impl Row {
    /// δρ = -u · δr + δb + δo + F z + e, with the line of sight u, the clock bias b, the group's
    /// offset o, the obliquity F and the zenith delay z. `bias` is the state of the satellite's own
    /// bias e; without one, z and e count as noise.
    pub fn range(index: usize, of: &Measurement, new: &Innovation, bias: Option<usize>) -> Self {
        let [x, y, z] = along(POSITION, new, 1.0);
        let offset = offset(of.sat.clock_group()).map_or((FIRST_OFFSET, 0.0), |state| (state, 1.0));
        let (obliquity, own, variance) = match bias {
            Some(state) => (of.obliquity(), (state, 1.0), of.range_variance_m2),
            None => (0.0, (ZENITH, 0.0), new.range_variance_m2),
        };
        Self {
            measurement: index,
            is_rate: false,
            weight: 1.0,
            slopes: [x, y, z, (BIAS, 1.0), offset, (ZENITH, obliquity), own],
            value: new.range_m,
            variance,
            is_faint: of.faint.is_set(),
            is_smoothed: false,
            ceiling: 1.0,
        }
    }

    /// The rate that goes with a range, if one was measured. It applies τ = `after_s` after the
    /// epoch: δρ̇ = -u · (δv + τ δa) + δd.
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

    pub fn slope_of(&self, state: usize) -> f64 {
        self.slopes.iter().find(|(own, _)| *own == state).map_or(0.0, |(_, slope)| *slope)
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

    /// The innovation, with the variance hᵀ P h + r, unless the signal is faint.
    pub fn innovation(&self, kalman: &Kalman) -> Option<Noisy> {
        let variance = || self.variance + kalman.variance_of(&self.slopes);
        (!self.is_faint).then(|| Noisy { value: self.residual(kalman), variance: variance() })
    }

    /// Limits the weight, for an error that is known to be this many standard deviations, to
    /// 1 / (1 + (sigmas / threshold)⁴).
    pub fn limit(&mut self, sigmas: f64, threshold_sigmas: f64) {
        self.ceiling = self.ceiling.min(cauchy_weight((sigmas / threshold_sigmas).powi(2), 1.0));
    }

    /// Sets the weight by Cauchy's loss, for a residual with this variance.
    pub fn weigh(&mut self, residual: Noisy, threshold_sigmas: f64) {
        let sigmas = self.discounted(residual.value) / residual.variance.sqrt();
        self.weight = cauchy_weight(sigmas, threshold_sigmas).min(self.ceiling);
    }

    /// The size of a residual, discounted if the range is a little short. Reflections only lengthen
    /// a path, so such a range more likely shows that they have pulled the solution away.
    pub fn discounted(&self, residual: f64) -> f64 {
        let excused_m = if self.is_rate { 0.0 } else { (-residual).clamp(0.0, EXCUSED_M) };
        residual.abs() - excused_m * (1.0 - SHORT_RANGE_LENIENCE.recip())
    }
}

fn along(first: usize, innovation: &Innovation, scale: f64) -> [(usize, f64); 3] {
    [0, 1, 2].map(|axis| (first + axis, -innovation.line_of_sight[axis] * scale))
}
