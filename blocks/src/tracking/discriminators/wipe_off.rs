//! The symbols that the decoder expects.

use std::collections::{BTreeMap, VecDeque};

use lockloom_gnss::Sat;
use lockloom_sdk::messages::KnownSymbols;

/// Messages kept for each satellite: some seconds' worth.
const KEPT: usize = 24;

/// What is expected of one symbol.
#[derive(Clone, Copy, PartialEq)]
pub enum Expected {
    /// The decoder has said nothing, so it may even lack the overlay, as a GLONASS time mark does.
    Nothing,
    /// It is data of unknown sign.
    Data,
    /// It has this sign.
    Sign(f32),
}

#[derive(Default)]
pub struct PredictedSymbols(BTreeMap<Sat, VecDeque<KnownSymbols>>);

impl PredictedSymbols {
    pub fn insert(&mut self, known: &KnownSymbols) {
        let recent = self.0.entry(known.sat.as_searched()).or_default();
        recent.truncate(KEPT - 1);
        recent.push_front(*known);
    }

    /// The latest word on the symbol that is being sent at `sent_ms`.
    pub fn symbol(&self, sat: Sat, sent_ms: i64) -> Expected {
        let length_ms = sat.signal().symbol_periods as i64;
        for known in self.0.get(&sat.as_searched()).into_iter().flatten() {
            let into_ms = sent_ms.saturating_sub(known.sent_ms);
            if (0..i64::from(known.count.min(64)) * length_ms).contains(&into_ms) {
                let bit = 1 << (into_ms / length_ms);
                let sign = if known.values & bit == 0 { 1.0 } else { -1.0 };
                return if known.known & bit == 0 { Expected::Data } else { Expected::Sign(sign) };
            }
        }
        Expected::Nothing
    }
}
