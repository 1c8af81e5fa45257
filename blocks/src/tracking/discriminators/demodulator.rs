//! One channel's symbols.

use lockloom_sdk::Output;
use lockloom_sdk::messages::{Dump, Symbol};
use num_complex::Complex32;

use super::sums::pieces;

/// So many symbols hold at least three whole bits of a GLONASS string.
const ERASURES: u32 = 8;
/// How much of the phase reference is kept from one symbol to the next.
const REFERENCE_KEPT: f32 = 0.6;

/// Reads symbols against the phase of the last few, so that it needs no PLL.
#[derive(Default)]
pub struct Demodulator {
    sum: Complex32,
    periods: usize,
    reference: Complex32,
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
            self.sum += dump.prompt[piece].iter().sum::<Complex32>();
            if (next_period - i64::from(edge)) % length as i64 != 0 {
                continue;
            }
            let (sum, periods) = (std::mem::take(&mut self.sum), std::mem::take(&mut self.periods));
            if periods == length {
                let is_erased = self.erasures > 0;
                self.erasures -= u32::from(is_erased);
                let value = noise_power
                    .filter(|_| !is_erased)
                    .map_or(0.0, |power| self.project(sum) / (power * length as f64 / 2.0).sqrt());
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

    /// Whether symbols have the opposite sign to the prompt's real part.
    pub fn is_flipped(&self) -> bool {
        self.reference.re < 0.0
    }

    fn project(&mut self, sum: Complex32) -> f64 {
        let value = (sum * self.reference.conj()).re / self.reference.norm_sqr().sqrt().max(1e-20);
        self.reference = self.reference * REFERENCE_KEPT + sum * value.signum();
        value.into()
    }
}
