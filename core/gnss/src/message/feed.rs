//! Gives out one channel's predicted symbols ahead of time, and checks them when they come.

use super::{Forecast, Predictor};
use crate::Sat;
use crate::time::LeapSeconds;

/// Symbols in a group: from 0.1 s of D2 to 1 s of LNAV. Every message's parts start on a multiple
/// of that, so none straddles two.
const SYMBOLS: i64 = 50;
/// How far ahead symbols are sent. It exceeds the promised 0.5 s by the time between two rounds,
/// and by what the clock may be off.
const AHEAD_MS: i64 = 1000;
/// How far back the first ones reach, for satellites that are further away than the clock's.
const BEHIND_MS: i64 = 100;
/// A symbol that noise can hardly have turned.
const STRONG: f64 = 4.0;
/// How often the sign must change against a forecast to refute it. The carrier may slip once or twice.
const REFUTING_CHANGES: u32 = 3;

/// Symbols in a row, as logical values with the first in the lowest bit.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct SymbolGroup {
    /// When the first is sent, in milliseconds since 1980-01-06.
    pub sent_ms: i64,
    /// How many there are.
    pub count: u32,
    /// The symbols.
    pub values: u64,
    /// Which of them are known.
    pub known: u64,
}

/// The predictions for one channel.
#[derive(Default)]
pub struct SymbolFeed {
    /// The first symbol that has not been given out.
    next_ms: i64,
    /// The forecast that received symbols are compared with.
    current: Forecast,
    /// Whether the last strong symbol was its opposite, and how often that has changed.
    was_opposite: Option<bool>,
    changes: u32,
}

impl SymbolFeed {
    /// The groups that are due when the signals that arrive were sent at `now_ms`.
    pub fn due(
        &mut self,
        sat: Sat,
        now_ms: i64,
        predictor: &Predictor,
        leap: &LeapSeconds,
    ) -> impl Iterator<Item = SymbolGroup> {
        self.due_by(sat, now_ms, move |sent_ms| predictor.forecast(sat, sent_ms, leap))
    }

    /// The same, by a function that gives the forecast for a time of sending.
    pub fn due_by(
        &mut self,
        sat: Sat,
        now_ms: i64,
        forecast: impl Fn(i64) -> Forecast,
    ) -> impl Iterator<Item = SymbolGroup> {
        let symbol_ms = sat.signal().symbol_periods as i64;
        let length_ms = SYMBOLS * symbol_ms;
        if !(now_ms - BEHIND_MS..now_ms + 3 * AHEAD_MS).contains(&self.next_ms) {
            self.next_ms = (now_ms - BEHIND_MS).div_euclid(length_ms) * length_ms;
        }
        std::iter::from_fn(move || {
            let sent_ms = Some(self.next_ms).filter(|&next_ms| next_ms < now_ms + AHEAD_MS)?;
            self.next_ms += length_ms;
            let forecast = forecast(sent_ms);
            let mut group = SymbolGroup { sent_ms, count: SYMBOLS as u32, values: 0, known: 0 };
            for index in 0..SYMBOLS {
                if let Some(value) = forecast.symbol(sent_ms + index * symbol_ms) {
                    group.known |= 1 << index;
                    group.values |= u64::from(value) << index;
                }
            }
            Some(group)
        })
    }

    /// Whether this symbol shows that the data have changed. `forecast` is asked for each new part.
    #[inline]
    pub fn is_refuted_by(
        &mut self,
        sent_ms: i64,
        value: f64,
        forecast: impl FnOnce() -> Forecast,
    ) -> bool {
        if value.abs() < STRONG {
            return false;
        }
        if !self.current.sent_ms.contains(&sent_ms) {
            (self.current, self.was_opposite, self.changes) = (forecast(), None, 0);
        }
        let Some(expected) = self.current.symbol(sent_ms) else { return false };
        let is_opposite = expected != (value < 0.0);
        let has_changed = self.was_opposite.replace(is_opposite) == Some(!is_opposite);
        self.changes += u32::from(has_changed);
        has_changed && self.changes == REFUTING_CHANGES
    }

    /// Makes the next groups replace those that have been given for the future.
    pub fn take_back(&mut self) {
        self.next_ms = 0;
    }
}
