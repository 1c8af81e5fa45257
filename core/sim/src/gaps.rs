//! Samples that the front end made and the recording lacks.

use crate::scenario::Scenario;
use crate::{STEP_S, first_step_from};

/// The first step after each gap, in order, with all the samples that are lost until then.
pub(crate) struct Gaps {
    totals: Vec<(u32, u64)>,
    rate_hz: f64,
}

impl Gaps {
    /// Those within the scenario's length.
    pub fn of(scenario: &Scenario) -> Self {
        let rate_hz = scenario.front_end.rate_hz;
        let gaps = scenario.front_end.lost_samples.iter();
        let mut totals: Vec<(u32, u64)> = gaps
            .filter(|gap| gap.at_s < scenario.duration_s)
            .map(|gap| (first_step_from(gap.at_s), (gap.length_s * rate_hz).round() as u64))
            .collect();
        totals.sort_unstable();
        let mut total = 0_u64;
        for (_, samples) in &mut totals {
            total = total.saturating_add(*samples);
            *samples = total;
        }
        Self { totals, rate_hz }
    }

    /// How many samples are lost before a step.
    pub fn lost_samples(&self, step: u32) -> u64 {
        let past = self.totals.partition_point(|&(first, _)| first <= step);
        self.totals[..past].last().map_or(0, |&(_, samples)| samples)
    }

    /// How long those last.
    pub fn lost_s(&self, step: u32) -> f64 {
        self.lost_samples(step) as f64 / self.rate_hz
    }

    /// How much is lost before the sample at `t_s`.
    pub fn lost_before_s(&self, t_s: f64) -> f64 {
        self.lost_s((t_s / STEP_S + 1e-9) as u32)
    }

    /// How much is lost in all.
    pub fn total_s(&self) -> f64 {
        self.lost_s(u32::MAX)
    }
}
