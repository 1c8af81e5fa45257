//! Cuts a dump into coherent sums: stretches over which the signal's sign is constant, or known.

use std::ops::Range;

use lockloom_gnss::signal::MAX_PERIODS;
use lockloom_gnss::tracking::coherent::CoherentSum;
use lockloom_sdk::messages::{Alignment, Correlation, Dump, MAX_TAPS, TapSums};
use num_complex::{Complex32, Complex64};

use super::wipe_off::{Expected, PredictedSymbols};

/// Without edges, a symbol is cut into this many sums, so that few of them hold an edge.
const BLIND_SUMS_A_SYMBOL: usize = 5;
/// How much of the symbols before is kept, in deciding the next.
const REFERENCE_KEPT: f32 = 0.7;

/// Where a dump is cut.
#[derive(Default)]
pub struct Cuts {
    /// The periods of each sum, and whether its data are wiped off.
    pieces: Vec<(Range<usize>, bool)>,
    /// What each period is multiplied by.
    signs: [f32; MAX_PERIODS],
}

/// The parts of a dump that lie in different symbols.
pub fn pieces(dump: &Dump, edge_period: u32) -> impl Iterator<Item = Range<usize>> + use<> {
    cut(dump, edge_period.into(), dump.sat.signal().symbol_periods)
}

/// The parts over which the prompt keeps its sign, as far as those are known, once any secondary code
/// is off. A pilot is one part. Before its edges are found, it is one for each code.
pub fn steady_pieces(
    dump: &Dump,
    edge_period: Option<u32>,
) -> Option<impl Iterator<Item = Range<usize>> + use<>> {
    let signal = dump.sat.signal();
    match (edge_period, signal.pilot) {
        (Some(_), Some(_)) => Some(cut(dump, dump.first_period, MAX_PERIODS)),
        (Some(edge_period), None) => Some(cut(dump, edge_period.into(), signal.symbol_periods)),
        (None, _) => signal.flips_every_code().then(|| cut(dump, 0, signal.code_periods)),
    }
}

fn cut(dump: &Dump, edge_period: i64, symbol: usize) -> impl Iterator<Item = Range<usize>> + use<> {
    let into = (dump.first_period - edge_period).rem_euclid(symbol as i64) as usize;
    let length = dump.length();
    let piece = move |start: usize| start.saturating_sub(into)..(start + symbol - into).min(length);
    (0..length + into).step_by(symbol).map(piece)
}

impl Cuts {
    /// For a channel whose edges are unknown.
    pub fn blind(&mut self, dump: &Dump) {
        let signal = dump.sat.signal();
        let periods = (signal.steady_periods() / BLIND_SUMS_A_SYMBOL).max(signal.code_periods);
        let periods = periods.min(dump.length());
        let piece = |index| (index * periods..(index + 1) * periods, false);
        self.signs.fill(1.0);
        self.pieces.clear();
        self.pieces.extend((0..dump.length() / periods).map(piece));
    }

    /// With edges: one sum for each symbol, or for each bit whose symbols' relative signs are known.
    /// A pilot has no data to wipe off, and is one sum.
    pub fn aligned(&mut self, dump: &Dump, alignment: &Alignment, predicted: &PredictedSymbols) {
        let signal = dump.sat.signal();
        let sent_ms = |index: usize| alignment.sent_ms + dump.first_period + index as i64;
        self.signs.fill(1.0);
        self.pieces.clear();
        if signal.pilot.is_some() {
            return self.pieces.push((0..dump.length(), true));
        }
        let mut before = Expected::Nothing;
        for piece in pieces(dump, alignment.edge_period) {
            let expected = if alignment.is_timed() {
                predicted.symbol(dump.sat, sent_ms(piece.start))
            } else {
                Expected::Nothing
            };
            if let Expected::Sign(sign) = expected {
                self.signs[piece.clone()].fill(sign);
            }
            let is_mid_bit = sent_ms(piece.start) % signal.bit_periods() as i64 != 0;
            match (self.pieces.last_mut().filter(|_| is_mid_bit), before, expected) {
                (Some((range, _)), Expected::Sign(_), Expected::Sign(_)) => range.end = piece.end,
                (Some((range, _)), Expected::Data, Expected::Data) => {
                    let [first, own] =
                        [range.start, piece.start].map(|at| signal.overlay_at(sent_ms(at)));
                    self.signs[piece.clone()].fill((first * own).into());
                    range.end = piece.end;
                }
                _ => self.pieces.push((piece, matches!(expected, Expected::Sign(_)))),
            }
            before = expected;
        }
    }

    /// Makes one sum of all, with each given the sign that suits those before it. That takes a signal
    /// strong enough to show its symbols.
    pub fn join_by_decisions(&mut self, dump: &Dump) {
        let mut reference = Complex32::ZERO;
        for (range, _) in &self.pieces {
            let sum: Complex32 = dump.prompt[range.clone()].iter().sum();
            let sign = if (sum * reference.conj()).re < 0.0 { -1.0 } else { 1.0 };
            self.signs[range.clone()].fill(sign);
            reference = reference * REFERENCE_KEPT + sum * sign;
        }
        self.pieces.clear();
        self.pieces.push((0..dump.length(), false));
    }

    /// The sums, as the housekeeping takes them. `noise_power` is that of one period.
    pub fn sums(&self, dump: &Dump, noise_power: f64) -> impl Iterator<Item = CoherentSum> {
        self.pieces.iter().map(move |(range, is_wiped)| {
            let middle = (range.start + range.end) as f64 / 2.0;
            let into_s = (dump.end_s - dump.start_s) * middle / dump.length() as f64;
            let taps = [&dump.early[..], &dump.prompt, &dump.late];
            let mut sum = CoherentSum::new(taps, range.clone(), &self.signs, noise_power);
            sum.middle_s = dump.start_s + into_s;
            sum.carrier_cycles = dump.carrier_cycles + dump.doppler_hz * into_s;
            sum.is_wiped = *is_wiped;
            sum
        })
    }

    /// The very-early, prompt and very-late powers of each sum, over that of the noise.
    pub fn side_powers(&self, dump: &Dump, noise_power: f64) -> impl Iterator<Item = [f64; 3]> {
        self.pieces.iter().map(move |(range, _)| {
            [&dump.very_early, &dump.prompt, &dump.very_late].map(|sums| {
                let sum: Complex32 = range.clone().map(|at| sums[at] * self.signs[at]).sum();
                f64::from(sum.norm_sqr()) / (noise_power * range.len() as f64)
            })
        })
    }

    /// Puts the sum of this `index` into `into`, with its periods' prompts and its further `taps`.
    pub fn fill(
        &self,
        into: &mut Correlation,
        index: usize,
        sum: &CoherentSum,
        dump: &Dump,
        taps: &[TapSums],
        noise_power: f64,
    ) {
        let range = self.pieces[index].0.clone();
        let scale = (noise_power * range.len() as f64).sqrt().recip() as f32;
        let signed = |sums: &[Complex32], at: usize| sums[at] * (self.signs[at] * scale);
        (into.t_s, into.carrier_cycles) = (sum.middle_s, sum.carrier_cycles);
        (into.periods, into.is_wiped) = (sum.periods as u32, sum.is_wiped.into());
        [into.early, into.prompt, into.late] = [sum.early, sum.prompt, sum.late].map(narrow);
        into.prompts.fill(Complex32::ZERO);
        into.prompts
            .iter_mut()
            .zip(range.clone())
            .for_each(|(own, at)| *own = signed(&dump.prompt, at));
        into.tap_count = taps.len().min(MAX_TAPS) as u32;
        for ((delay_chips, total), tap) in
            into.tap_delays_chips.iter_mut().zip(&mut into.taps).zip(taps)
        {
            (*delay_chips, *total) =
                (tap.delay_chips, range.clone().map(|at| signed(&tap.sums, at)).sum());
        }
    }
}

fn narrow(sum: Complex64) -> Complex32 {
    Complex32::new(sum.re as f32, sum.im as f32)
}
