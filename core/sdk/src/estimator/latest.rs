//! The whole sky, gathered from measurements that come one at a time.

use lockloom_gnss::Sat;

use crate::messages::{Measurement, Usability};

/// The least variances that an estimator is shown, so that it can divide by them.
pub(crate) const LEAST_RANGE_VARIANCE_M2: f64 = 1e-6;
const LEAST_RATE_VARIANCE_M2PS2: f64 = 1e-8;

/// The latest usable measurement of each satellite. It dereferences to a slice.
#[derive(Debug, Default)]
pub struct LatestMeasurements(Vec<Measurement>);

impl LatestMeasurements {
    /// For how long a measurement stands for its satellite. Every channel that is tracked sends
    /// another within this time.
    pub const LIFETIME_S: f64 = 0.11;

    /// Forgets all measurements.
    pub fn clear(&mut self) {
        self.0.clear();
    }

    /// Forgets those that are more than [`Self::LIFETIME_S`] older than `t_s`.
    pub fn advance(&mut self, t_s: f64) {
        self.0.retain(|held| t_s - held.t_s <= Self::LIFETIME_S);
    }

    /// Replaces the satellite's measurement; one that is not usable just removes it.
    pub fn insert(&mut self, measurement: &Measurement) {
        self.0.retain(|held| held.sat != measurement.sat);
        self.0.extend(validated(measurement));
    }
}

impl std::ops::Deref for LatestMeasurements {
    type Target = [Measurement];

    fn deref(&self) -> &[Measurement] {
        &self.0
    }
}

/// The measurement, if it is usable and finite, with variances that can be divided by. A plugin may
/// be given a signal of a later release, whose clock group it cannot know.
pub(super) fn validated(it: &Measurement) -> Option<Measurement> {
    let vectors = [it.position_m, it.velocity_mps, it.acceleration_mps2];
    let variances = it.range_variance_m2 + it.bias_variance_m2 + it.zenith_variance_m2;
    let delays = it.clock_m + it.ionosphere_m + it.troposphere_m;
    let others = it.t_s + it.clock_rate_mps + it.atmosphere_rate_mps;
    let all = it.measured_range_m() + variances + delays + others;
    let is_finite = (all + vectors.as_flattened().iter().sum::<f64>()).is_finite();
    let has_rate = (it.measured_rate_mps() + it.rate_variance_m2ps2 + it.rate_lag_s).is_finite();
    let (rate_mps, rate_variance_m2ps2, rate_lag_s) = if has_rate {
        (it.rate_mps, it.rate_variance_m2ps2.max(LEAST_RATE_VARIANCE_M2PS2), it.rate_lag_s)
    } else {
        (f64::NAN, 1.0, 0.0)
    };
    let is_known = it.sat == Sat::default() || !it.sat.signal().name.is_empty();
    (it.usability == Usability::USABLE && is_finite && is_known).then(|| Measurement {
        range_variance_m2: it.range_variance_m2.max(LEAST_RANGE_VARIANCE_M2),
        rate_mps,
        rate_variance_m2ps2,
        rate_lag_s,
        ..*it
    })
}
