//! The faults seen lately, which make more of their size likely.

use lockloom_gnss::estimation::separation::FaultModel;

use super::Settings;

/// The remembered size of a fault shrinks with this time constant.
const MEMORY_S: f64 = 60.0;
/// It counts for at most this many usual faults. Expecting only vast ones, as a gap in the samples
/// gives, would make moderate ones seem unlikely.
const MOST_GROWTH: f64 = 10.0;
/// The probability that a given range is faulty once faults have been seen.
const RECENT_FAULT_PROBABILITY: f64 = 0.02;
/// After a fade, a lagging C/N0 makes noise look like faults. So a fault in a signal is remembered
/// only once it has lasted this long.
const PERSISTENT_S: f64 = 0.5;
/// When faults of this size have ended a fix, the ranges are on probation for this long.
const GROSS_M: f64 = 300.0;
const PROBATION_S: f64 = 10.0;

#[derive(Default)]
pub struct FaultHistory {
    size_m: f64,
    noted_s: f64,
    /// Since when every assessment has found a fault.
    faulty_since_s: Option<f64>,
    probation_since_s: Option<f64>,
}

impl FaultHistory {
    /// What to expect at `t_s`.
    pub fn model(&self, t_s: f64, settings: &Settings) -> FaultModel {
        let mut model = FaultModel::default();
        model.size = self.size_at_m(t_s).min(MOST_GROWTH * settings.fault_m).max(settings.fault_m);
        let is_recent = self.has_recent_faults(t_s, settings);
        model.probability =
            if is_recent { RECENT_FAULT_PROBABILITY } else { settings.fault_probability };
        model
    }

    /// Whether faults that matter have been seen lately.
    pub fn has_recent_faults(&self, t_s: f64, settings: &Settings) -> bool {
        self.size_at_m(t_s) > settings.tolerance_m
    }

    /// Whether gross ones have.
    pub fn has_gross_faults(&self, t_s: f64) -> bool {
        self.size_at_m(t_s) > GROSS_M
    }

    pub fn is_on_probation(&self, t_s: f64) -> bool {
        self.probation_since_s.is_some_and(|since_s| t_s - since_s < PROBATION_S)
    }

    /// Takes the largest fault of an assessment, which is 0 if it found none.
    pub fn note(&mut self, t_s: f64, fault_m: f64, is_from_file: bool) {
        self.faulty_since_s = (fault_m > 0.0).then(|| self.faulty_since_s.unwrap_or(t_s));
        if is_from_file || self.faulty_since_s.is_some_and(|since_s| t_s - since_s >= PERSISTENT_S)
        {
            (self.size_m, self.noted_s) = (self.size_at_m(t_s).max(fault_m), t_s);
        }
    }

    /// Notes that the estimator could not start, since the ranges fit no place. The fault's size is
    /// then unknown, and counts as gross.
    pub fn note_disagreement(&mut self, t_s: f64, is_from_file: bool) {
        self.note(t_s, 2.0 * GROSS_M, is_from_file);
        self.note_refusal(t_s);
    }

    /// Notes that the ranges allowed no fix.
    pub fn note_refusal(&mut self, t_s: f64) {
        if self.has_gross_faults(t_s) {
            self.probation_since_s = Some(t_s);
        }
    }

    fn size_at_m(&self, t_s: f64) -> f64 {
        self.size_m * (-(t_s - self.noted_s).abs() / MEMORY_S).exp()
    }
}
