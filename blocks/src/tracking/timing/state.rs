//! From a suspicion that samples are missing to certainty.

use lockloom_gnss::signal::MAX_PERIODS;
use lockloom_gnss::tracking::gap::{GapLengths, MeasuredGap};

use super::slip::CodeEvidence;

/// A suspicion lapses if the codes have shown no gap in the first time. A grave one waits until every
/// satellite has had the time to send a time mark, or to show where its secondary code is.
const LAPSES_S: f64 = 1.0;
const GRAVE_LAPSES_S: f64 = 6.5;
/// A gap shows if it is nearer to one bit than to none, by this many standard errors.
const HALF_BIT_MS: f64 = MAX_PERIODS as f64 / 2.0;
const SHOWN_SIGMAS: f64 = 5.0;
/// The log likelihood ratio of no gap against one bit that rules a gap out, and the most with
/// which one is believed.
const RULED_OUT: f64 = 7.0;
const AGREED: f64 = 1.0;
/// For this long, the ratio that rules it out falls to the second. After that the codes have
/// wandered too far for weak evidence to count.
const CLEARS_S: f64 = 1.0;
const CLEARED: f64 = 3.0;
/// How long a code loop needs to settle to a metre or two.
pub const SETTLE_S: f64 = 0.4;

/// How sure the receiver is of its channels' times.
#[derive(Clone, Copy, Default)]
pub enum TimeState {
    #[default]
    Sure,
    /// Carriers have jumped, but the channels keep their times while the codes are watched. It is
    /// grave if many of them have.
    Suspected { since_s: f64, is_grave: bool },
    /// The channels have lost their times.
    Untimed { since_s: f64, lengths: GapLengths, has_settled: bool },
}

/// What is to be done next.
pub enum Step {
    Wait,
    /// Take the channels' times away.
    Untime,
    /// Measure the codes' steps anew, now that their loops have settled and their
    /// discriminators are no longer saturated.
    Remeasure,
    /// This much is missing, which may be nothing.
    Resolve(f64),
}

impl TimeState {
    pub fn since_s(self) -> Option<f64> {
        match self {
            Self::Sure => None,
            Self::Suspected { since_s, .. } | Self::Untimed { since_s, .. } => Some(since_s),
        }
    }

    /// Whether there can be no fix meanwhile.
    pub fn is_grave(self) -> bool {
        matches!(self, Self::Suspected { is_grave: true, .. } | Self::Untimed { .. })
    }

    pub fn next_step(&mut self, now_s: f64, codes: &CodeEvidence) -> Step {
        // A real gap soon shows, so less evidence will do as time passes.
        let is_ruled_out = |since_s: f64| {
            let share = (now_s - since_s) / CLEARS_S;
            codes.against_gap
                > RULED_OUT - if share < 1.0 { (RULED_OUT - CLEARED) * share } else { 0.0 }
        };
        // Reflections can line up by chance, but then some codes say that nothing has moved.
        let is_agreed = codes.against_gap < AGREED;
        let shows =
            |it: MeasuredGap| is_agreed && it.gap_ms > HALF_BIT_MS.max(SHOWN_SIGMAS * it.sigma_ms);
        match self {
            Self::Sure => Step::Wait,
            Self::Suspected { since_s, is_grave }
                if is_ruled_out(*since_s)
                    || now_s - *since_s > if *is_grave { GRAVE_LAPSES_S } else { LAPSES_S } =>
            {
                Step::Resolve(0.0)
            }
            Self::Suspected { .. } if codes.gap.is_some_and(shows) => Step::Untime,
            Self::Suspected { .. } => Step::Wait,
            Self::Untimed { since_s, has_settled, .. } if !*has_settled => {
                *has_settled = now_s - *since_s > SETTLE_S;
                if *has_settled { Step::Remeasure } else { Step::Wait }
            }
            Self::Untimed { lengths, .. } => {
                let picked_ms = codes.gap.and_then(|gap| lengths.pick_ms(gap));
                picked_ms
                    .filter(|gap_ms| is_agreed || *gap_ms < HALF_BIT_MS)
                    .map_or(Step::Wait, Step::Resolve)
            }
        }
    }
}
