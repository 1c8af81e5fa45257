//! From a suspicion that samples are missing to certainty.

use super::gap::Slope;
use super::slip::Evidence;

/// A suspicion lapses if the codes have shown no gap in the first time. A grave one waits for
/// the second, in which every satellite sends a time mark.
const LAPSES_S: f64 = 1.0;
const GRAVE_LAPSES_S: f64 = 6.5;
/// A gap shows if it is nearer to one bit than to none, by this many standard errors.
const HALF_BIT_MS: f64 = 10.0;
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

/// The lengths that the bit edges allow a gap to have: `part_ms` and whole `symbol_ms`.
#[derive(Clone, Copy)]
pub struct Lattice {
    pub part_ms: f64,
    pub symbol_ms: f64,
}

impl Lattice {
    /// When no edge has moved.
    pub const WHOLE_BITS: Self = Self { part_ms: 0.0, symbol_ms: 20.0 };

    /// The length that a measurement and its standard error pick, if its neighbours are at least
    /// six standard errors from it.
    pub fn pick_ms(self, Slope { gap_ms, sigma_ms }: Slope) -> Option<f64> {
        let symbols = ((gap_ms - self.part_ms) / self.symbol_ms).round();
        let picked_ms = self.part_ms + symbols * self.symbol_ms;
        let is_near = (gap_ms - picked_ms).abs() < self.symbol_ms / 4.0;
        (is_near && sigma_ms < self.symbol_ms / 8.0).then_some(picked_ms)
    }
}

/// How sure the receiver is of its channels' times.
#[derive(Clone, Copy, Default)]
pub enum Doubt {
    #[default]
    None,
    /// Carriers have jumped, but the channels keep their times while the codes are watched. It is
    /// grave if many of them have.
    Suspected { since_s: f64, is_grave: bool },
    /// The channels have lost their times.
    Untimed { since_s: f64, lattice: Lattice, has_settled: bool },
}

/// What is to be done about a [`Doubt`].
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

impl Doubt {
    pub fn since_s(self) -> Option<f64> {
        match self {
            Self::None => None,
            Self::Suspected { since_s, .. } | Self::Untimed { since_s, .. } => Some(since_s),
        }
    }

    /// Whether there can be no fix meanwhile.
    pub fn is_grave(self) -> bool {
        matches!(self, Self::Suspected { is_grave: true, .. } | Self::Untimed { .. })
    }

    pub fn next_step(&mut self, now_s: f64, codes: &Evidence) -> Step {
        // A real gap soon shows, so less evidence will do as time passes.
        let is_ruled_out = |since_s: f64| {
            let share = (now_s - since_s) / CLEARS_S;
            codes.against_gap
                > RULED_OUT - if share < 1.0 { (RULED_OUT - CLEARED) * share } else { 0.0 }
        };
        // Reflections can line up by chance, but then some codes say that nothing has moved.
        let is_agreed = codes.against_gap < AGREED;
        let shows =
            |it: Slope| is_agreed && it.gap_ms > HALF_BIT_MS.max(SHOWN_SIGMAS * it.sigma_ms);
        match self {
            Self::None => Step::Wait,
            Self::Suspected { since_s, is_grave }
                if is_ruled_out(*since_s)
                    || now_s - *since_s > if *is_grave { GRAVE_LAPSES_S } else { LAPSES_S } =>
            {
                Step::Resolve(0.0)
            }
            Self::Suspected { .. } if codes.slope.is_some_and(shows) => Step::Untime,
            Self::Suspected { .. } => Step::Wait,
            Self::Untimed { since_s, has_settled, .. } if !*has_settled => {
                *has_settled = now_s - *since_s > SETTLE_S;
                if *has_settled { Step::Remeasure } else { Step::Wait }
            }
            Self::Untimed { lattice, .. } => {
                let picked_ms = codes.slope.and_then(|slope| lattice.pick_ms(slope));
                picked_ms
                    .filter(|gap_ms| is_agreed || *gap_ms < HALF_BIT_MS)
                    .map_or(Step::Wait, Step::Resolve)
            }
        }
    }
}
