//! One channel's symbols.

use std::f64::consts::TAU;

use lockloom_gnss::Signal;
use lockloom_sdk::Output;
use lockloom_sdk::messages::{Dump, Symbol};
use num_complex::Complex32;

use super::sums::pieces;

/// So many symbols hold at least three whole bits of a GLONASS string.
const ERASURES: u32 = 8;
/// How much of the phase reference is kept from one symbol to the next.
const REFERENCE_KEPT: f32 = 0.6;
/// The same for symbols of fewer periods than the second, of which it takes more to beat the noise.
const SHORT_REFERENCE_KEPT: f32 = 0.85;
const SHORT_PERIODS: usize = 10;
/// How much of a symbol's phase error goes into the turn of the reference, and how much of that is kept.
const TURN_GAIN: f32 = 0.12;
const TURN_KEPT: f32 = 0.93;

/// Reads symbols against the phase of the last few, or of a pilot, so that it needs no PLL.
#[derive(Default)]
pub struct Demodulator {
    sum: Complex32,
    data: Complex32,
    periods: usize,
    reference: Complex32,
    /// By how many radians it moves on from one symbol to the next.
    turn: f32,
    /// How many of the next symbols are to be erasures.
    erasures: u32,
}

impl Demodulator {
    /// Sends the symbols that end in this dump. Without a `noise_power` they are erasures.
    pub fn push(
        &mut self,
        dump: &Dump,
        edge: u32,
        noise_power: Option<f64>,
        symbols: &mut Output<Symbol>,
    ) {
        let length = dump.sat.signal().symbol_periods;
        for piece in pieces(dump, edge) {
            let next_period = dump.first_period + piece.end as i64;
            let t_s = dump.start_s
                + (dump.end_s - dump.start_s) * piece.end as f64 / dump.length() as f64;
            self.periods += piece.len();
            self.data += dump.data[piece.clone()].iter().sum::<Complex32>();
            self.sum += dump.prompt[piece].iter().sum::<Complex32>();
            if (next_period - i64::from(edge)) % length as i64 != 0 {
                continue;
            }
            let (sum, periods) = (std::mem::take(&mut self.sum), std::mem::take(&mut self.periods));
            let data = std::mem::take(&mut self.data);
            if periods == length {
                let is_erased = self.erasures > 0;
                self.erasures -= u32::from(is_erased);
                let value = noise_power.filter(|_| !is_erased).map_or(0.0, |power| {
                    self.project(dump.sat.signal(), sum, data)
                        / (power * length as f64 / 2.0).sqrt()
                });
                let first_period = next_period - length as i64;
                symbols.push(Symbol {
                    channel: dump.channel,
                    sat: dump.sat,
                    first_period,
                    t_s,
                    value,
                });
            }
        }
    }

    /// Spoils the string that is being sent. One with a gap in it passes its eight check bits
    /// once in 256 times.
    pub fn erase(&mut self) {
        self.erasures = ERASURES;
    }

    /// Whether symbols have the opposite sign to the prompt's real part, or a pilot is negative.
    pub fn is_flipped(&self) -> bool {
        self.reference.re < 0.0
    }

    fn project(&mut self, signal: &Signal, sum: Complex32, data: Complex32) -> f64 {
        let along = |sum: Complex32, reference: Complex32| {
            (sum * reference.conj()).re / reference.norm_sqr().sqrt().max(1e-20)
        };
        let is_short = signal.symbol_periods < SHORT_PERIODS;
        let kept = self.reference * if is_short { SHORT_REFERENCE_KEPT } else { REFERENCE_KEPT };
        let Some(pilot) = signal.pilot else {
            let value = along(sum, self.reference);
            let sum = sum * value.signum();
            // With no PLL the carrier turns against the replica, and the reference would lag it.
            if !is_short {
                let error = (sum * self.reference.conj()).arg();
                self.turn =
                    TURN_KEPT * self.turn + TURN_GAIN * if error.is_finite() { error } else { 0.0 };
            }
            self.reference = (kept + sum) * Complex32::cis(self.turn);
            return value.into();
        };
        self.reference = kept + sum;
        along(data, self.reference * Complex32::cis((TAU * pilot.data_phase_cycles) as f32)).into()
    }
}
