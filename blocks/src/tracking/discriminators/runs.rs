//! Cuts a dump into runs: stretches over which the signal's sign is constant, or known.

use std::ops::Range;

use lockloom_gnss::signal::BIT_PERIODS;
use lockloom_sdk::messages::{Alignment, Dump};
use num_complex::{Complex32, Complex64};

use super::known::{Expected, Forecast};

/// The coherent sums of one run, scaled so that their noise has a mean |sum|² of 1.
#[derive(Clone, Copy, Default)]
pub struct Run {
    pub periods: usize,
    pub early: Complex64,
    pub prompt: Complex64,
    pub late: Complex64,
    /// The part of the prompt that the first half gave.
    pub first_half: Complex64,
    /// The prompt with each period weighted by its distance from the middle.
    pub ramp: Complex64,
    pub middle_s: f64,
    /// The replica's carrier phase at `middle_s`.
    pub carrier_cycles: f64,
    /// Whether the data have been wiped off, so that it adds coherently to other such runs.
    pub is_wiped: bool,
}

impl Run {
    /// Its length as a share of a bit.
    pub fn bits(&self) -> f64 {
        self.periods as f64 / BIT_PERIODS as f64
    }

    /// The signal-to-noise ratio that it shows by itself.
    pub fn snr(&self) -> f64 {
        self.prompt.norm_sqr() - 1.0
    }

    fn new(
        dump: &Dump,
        range: Range<usize>,
        signs: &[f32],
        noise_power: f64,
        is_wiped: bool,
    ) -> Self {
        let periods = range.len();
        let middle = (range.start + range.end) as f32 / 2.0;
        let [mut early, mut prompt, mut late, mut first_half, mut ramp] = [Complex32::ZERO; 5];
        for index in range.clone() {
            let wiped = dump.prompt[index] * signs[index];
            early += dump.early[index] * signs[index];
            late += dump.late[index] * signs[index];
            prompt += wiped;
            ramp += wiped * (index as f32 + 0.5 - middle);
            if index - range.start + 1 == periods / 2 {
                first_half = prompt;
            }
        }
        let scale = (noise_power * periods as f64).sqrt().recip();
        let [early, prompt, late, first_half, ramp] = [early, prompt, late, first_half, ramp]
            .map(|sum| Complex64::new(sum.re.into(), sum.im.into()) * scale);
        let into_s = (dump.end_s - dump.start_s) * f64::from(middle) / dump.length() as f64;
        let (middle_s, carrier_cycles) =
            (dump.start_s + into_s, dump.carrier_cycles + dump.doppler_hz * into_s);
        Self { periods, early, prompt, late, first_half, ramp, middle_s, carrier_cycles, is_wiped }
    }
}

/// The parts of a dump that lie in different symbols.
pub fn pieces(dump: &Dump, edge_period: u32) -> impl Iterator<Item = Range<usize>> + use<> {
    let symbol = dump.sat.signal().symbol_periods;
    let into = (dump.first_period - i64::from(edge_period)).rem_euclid(symbol as i64) as usize;
    let length = dump.length();
    let piece = move |start: usize| start.saturating_sub(into)..(start + symbol - into).min(length);
    (0..length + into).step_by(symbol).map(piece)
}

/// Without edges: runs short enough that few of them hold one.
pub fn blind(dump: &Dump, noise_power: f64, runs: &mut Vec<Run>) {
    let periods = (dump.sat.signal().symbol_periods / 5).min(dump.length());
    let run = |index| {
        Run::new(
            dump,
            index * periods..(index + 1) * periods,
            &[1.0; BIT_PERIODS],
            noise_power,
            false,
        )
    };
    runs.extend((0..dump.length() / periods).map(run));
}

/// With edges: one run for each symbol, or for each bit where its halves' relative sign is known.
pub fn aligned(
    dump: &Dump,
    alignment: &Alignment,
    forecast: &Forecast,
    noise_power: f64,
    runs: &mut Vec<Run>,
) {
    let mut signs = [1.0; BIT_PERIODS];
    let mut open: Option<(Range<usize>, Expected)> = None;
    let mut close = |(range, expected): (Range<usize>, Expected), signs: &[f32]| {
        runs.push(Run::new(dump, range, signs, noise_power, matches!(expected, Expected::Sign(_))));
    };
    for piece in pieces(dump, alignment.edge_period) {
        let sent_ms = alignment.sent_ms + dump.first_period + piece.start as i64;
        let expected = if alignment.is_timed() {
            forecast.symbol(dump.sat, sent_ms)
        } else {
            Expected::Nothing
        };
        if let Expected::Sign(sign) = expected {
            signs[piece.clone()].fill(sign);
        }
        let is_mid_bit = sent_ms % BIT_PERIODS as i64 != 0;
        match (&mut open, expected) {
            (Some((range, Expected::Sign(_))), Expected::Sign(_)) if is_mid_bit => {
                range.end = piece.end
            }
            (Some((range, Expected::Data)), Expected::Data) if is_mid_bit => {
                // The meander.
                signs[piece.clone()].fill(-1.0);
                range.end = piece.end;
            }
            _ => open.replace((piece, expected)).into_iter().for_each(|run| close(run, &signs)),
        }
    }
    open.into_iter().for_each(|run| close(run, &signs));
}
