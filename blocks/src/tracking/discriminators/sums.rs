//! Cuts a dump into coherent sums: stretches over which the signal's sign is constant, or known.

use std::ops::Range;

use lockloom_gnss::signal::MAX_PERIODS;
use lockloom_gnss::tracking::coherent::CoherentSum;
use lockloom_sdk::messages::{Alignment, Dump};

use super::wipe_off::{Expected, PredictedSymbols};

/// Without edges, a symbol is cut into this many sums, so that few of them hold an edge.
const BLIND_SUMS_A_SYMBOL: usize = 5;

fn coherent_sum(dump: &Dump, range: Range<usize>, signs: &[f32], noise_power: f64) -> CoherentSum {
    let middle = (range.start + range.end) as f64 / 2.0;
    let into_s = (dump.end_s - dump.start_s) * middle / dump.length() as f64;
    let mut sum =
        CoherentSum::new([&dump.early, &dump.prompt, &dump.late], range, signs, noise_power);
    sum.middle_s = dump.start_s + into_s;
    sum.carrier_cycles = dump.carrier_cycles + dump.doppler_hz * into_s;
    sum
}

/// The parts of a dump that lie in different symbols.
pub fn pieces(dump: &Dump, edge_period: u32) -> impl Iterator<Item = Range<usize>> + use<> {
    let symbol = dump.sat.signal().symbol_periods;
    let into = (dump.first_period - i64::from(edge_period)).rem_euclid(symbol as i64) as usize;
    let length = dump.length();
    let piece = move |start: usize| start.saturating_sub(into)..(start + symbol - into).min(length);
    (0..length + into).step_by(symbol).map(piece)
}

/// For a channel whose edges are unknown.
pub fn blind(dump: &Dump, noise_power: f64, sums: &mut Vec<CoherentSum>) {
    let periods = (dump.sat.signal().symbol_periods / BLIND_SUMS_A_SYMBOL).clamp(1, dump.length());
    let ranges = (0..dump.length() / periods).map(|index| index * periods..(index + 1) * periods);
    sums.extend(ranges.map(|range| coherent_sum(dump, range, &[1.0; MAX_PERIODS], noise_power)));
}

/// With edges: one sum for each symbol, or for each bit whose symbols' relative signs are known.
pub fn aligned(
    dump: &Dump,
    alignment: &Alignment,
    predicted: &PredictedSymbols,
    noise_power: f64,
    sums: &mut Vec<CoherentSum>,
) {
    let signal = dump.sat.signal();
    let sent_ms = |index: usize| alignment.sent_ms + dump.first_period + index as i64;
    let mut signs = [1.0; MAX_PERIODS];
    let mut open: Option<(Range<usize>, Expected)> = None;
    let mut close = |(range, expected): (Range<usize>, Expected), signs: &[f32]| {
        let mut sum = coherent_sum(dump, range, signs, noise_power);
        sum.is_wiped = matches!(expected, Expected::Sign(_));
        sums.push(sum);
    };
    for piece in pieces(dump, alignment.edge_period) {
        let expected = if alignment.is_timed() {
            predicted.symbol(dump.sat, sent_ms(piece.start))
        } else {
            Expected::Nothing
        };
        if let Expected::Sign(sign) = expected {
            signs[piece.clone()].fill(sign);
        }
        let is_mid_bit = sent_ms(piece.start) % signal.bit_periods() as i64 != 0;
        match (&mut open, expected) {
            (Some((range, Expected::Sign(_))), Expected::Sign(_)) if is_mid_bit => {
                range.end = piece.end
            }
            (Some((range, Expected::Data)), Expected::Data) if is_mid_bit => {
                let [first, own] =
                    [range.start, piece.start].map(|at| signal.overlay_at(sent_ms(at)));
                signs[piece.clone()].fill((first * own).into());
                range.end = piece.end;
            }
            _ => open.replace((piece, expected)).into_iter().for_each(|sum| close(sum, &signs)),
        }
    }
    open.into_iter().for_each(|sum| close(sum, &signs));
}
