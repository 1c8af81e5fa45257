//! The whole sky, gathered from measurements that come one at a time.

use crate::messages::{Measurement, Usability};

/// The longest integration, and a little more.
const ROUND_S: f64 = 0.11;

/// The latest usable measurement of each satellite. It dereferences to a slice.
#[derive(Debug, Default)]
pub struct Round(Vec<Measurement>);

impl Round {
    /// Forgets all measurements.
    pub fn clear(&mut self) {
        self.0.clear();
    }

    /// Forgets those that are more than a round older than `t_s`.
    pub fn advance(&mut self, t_s: f64) {
        self.0.retain(|held| t_s - held.t_s <= ROUND_S);
    }

    /// Replaces the satellite's measurement; one that is not usable just removes it.
    pub fn insert(&mut self, measurement: &Measurement) {
        self.0.retain(|held| held.sat != measurement.sat);
        self.0.extend(measurement.sound());
    }
}

impl std::ops::Deref for Round {
    type Target = [Measurement];

    fn deref(&self) -> &[Measurement] {
        &self.0
    }
}

impl Measurement {
    /// It, if it is usable and finite, with variances that can be divided by.
    pub(super) fn sound(&self) -> Option<Self> {
        let vectors = [self.position_m, self.velocity_mps, self.acceleration_mps2];
        let variances = self.range_variance_m2 + self.bias_variance_m2 + self.zenith_variance_m2;
        let delays = self.clock_m + self.ionosphere_m + self.troposphere_m;
        let others = self.t_s + self.clock_rate_mps + self.atmosphere_rate_mps;
        let all = self.measured_range_m() + variances + delays + others;
        let finite = (all + vectors.as_flattened().iter().sum::<f64>()).is_finite();
        let has_rate =
            (self.measured_rate_mps() + self.rate_variance_m2ps2 + self.rate_lag_s).is_finite();
        (self.usability == Usability::USABLE && finite).then(|| Self {
            range_variance_m2: self.range_variance_m2.max(1e-6),
            rate_mps: if has_rate { self.rate_mps } else { f64::NAN },
            rate_variance_m2ps2: if has_rate { self.rate_variance_m2ps2.max(1e-8) } else { 1.0 },
            rate_lag_s: if has_rate { self.rate_lag_s } else { 0.0 },
            ..*self
        })
    }
}
