//! The sample rate, from the repetition of the codes.

use std::ops::RangeInclusive;

use super::Repetition;
use super::usual::COMMON_RATES_HZ;
use crate::signal::PERIOD_S;

/// The rates that are tried, as samples in a period: 1 to 100 MHz.
const PERIOD_SAMPLES: RangeInclusive<f64> = 1e3..=1e5;
/// The scores that noise seldom reaches: at any one of all rates, and at one of a few given ones.
const SCORE_OF_ANY: f64 = 11.0;
const SCORE_OF_GIVEN: f64 = 5.5;

/// A rate, and how clearly the samples repeat each millisecond if it is theirs.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct ScoredRate {
    /// Samples a second.
    pub rate_hz: f64,
    /// As [`Repetition::score`].
    pub score: f64,
}

impl ScoredRate {
    /// Whether noise seldom scores as well at a rate that was chosen beforehand.
    pub fn is_significant(&self) -> bool {
        self.score > SCORE_OF_GIVEN
    }
}

impl Repetition {
    /// The score of one rate.
    pub fn at_rate(&self, rate_hz: f64) -> ScoredRate {
        ScoredRate { rate_hz, score: self.score(rate_hz * PERIOD_S) }
    }

    /// The best of all rates if it stands out from noise, or else the best common one if that does.
    pub fn rate(&self) -> Option<ScoredRate> {
        let any = self.best(PERIOD_SAMPLES).map(|samples| self.at_rate(samples / PERIOD_S));
        let common = COMMON_RATES_HZ.into_iter().map(|rate_hz| self.at_rate(rate_hz));
        let common = common.max_by(|a, b| a.score.total_cmp(&b.score));
        any.filter(|it| it.score > SCORE_OF_ANY).or(common.filter(ScoredRate::is_significant))
    }
}
