//! Sends one channel's predicted symbols ahead of time, and checks them when they come.

use lockloom_flow::Output;
use lockloom_gnss::Sat;
use lockloom_gnss::message::{Forecast, Predictor};
use lockloom_gnss::time::LeapSeconds;
use lockloom_sdk::messages::KnownSymbols;

/// Symbols in a message: 1 s of GPS or 0.5 s of GLONASS, so that none straddles two parts.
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

#[derive(Default)]
pub(super) struct Foresight {
    /// The first symbol that has not been sent.
    next_ms: i64,
    /// The forecast that received symbols are compared with.
    current: Forecast,
    /// Whether the last strong symbol was its opposite, and how often that has changed.
    was_opposite: Option<bool>,
    changes: u32,
}

impl Foresight {
    /// Makes the next [`send`](Self::send) start from the present.
    pub fn start_again(&mut self) {
        *self = Self::default();
    }

    /// Sends what is due when the signals that arrive were sent at `now_ms`.
    pub fn send(
        &mut self,
        sat: Sat,
        now_ms: i64,
        (predictor, leap): (&Predictor, &LeapSeconds),
        output: &mut Output<KnownSymbols>,
    ) {
        let symbol_ms = sat.signal().symbol_periods as i64;
        let length_ms = SYMBOLS * symbol_ms;
        if !(now_ms - BEHIND_MS..now_ms + 3 * AHEAD_MS).contains(&self.next_ms) {
            self.next_ms = (now_ms - BEHIND_MS).div_euclid(length_ms) * length_ms;
        }
        while self.next_ms < now_ms + AHEAD_MS {
            let forecast = predictor.forecast(sat, self.next_ms, leap);
            let mut message = KnownSymbols {
                sat,
                count: SYMBOLS as u32,
                sent_ms: self.next_ms,
                ..Default::default()
            };
            for index in 0..SYMBOLS {
                if let Some(value) = forecast.symbol(self.next_ms + index * symbol_ms) {
                    message.known |= 1 << index;
                    message.values |= u64::from(value) << index;
                }
            }
            output.push(message);
            self.next_ms += length_ms;
        }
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

    /// Makes the next [`send`](Self::send) replace what has been sent for the future.
    pub fn take_back(&mut self) {
        self.next_ms = 0;
    }
}
