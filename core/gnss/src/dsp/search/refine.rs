//! From a peak to a fine Doppler, code delay and strength, with the correlators at the full rate.

use std::ops::Range;
use std::sync::Arc;

use num_complex::Complex32;

use super::detect::Peak;
use super::{Search, Signal};
use crate::Sat;
use crate::dsp::correlate::{CodeTable, Correlator, Course, Further, Sums};
use crate::dsp::{History, phasor};
use crate::signal::PERIOD_S;

/// The spacings of the steps that home in on the code.
const SPACINGS_CHIPS: [f32; 8] = [1.0, 1.0, 0.6, 0.6, 0.3, 0.3, 0.3, 0.3];
/// The same on a peak that a subcarrier has narrowed, and how many of them compare it with the next.
const NARROW_SPACING_CHIPS: f32 = 0.3;
const NARROW_STEPS: usize = 2;
/// Sums from which the noise is measured, which makes it good to 0.2 dB.
const NOISE_SUMS: usize = 512;
/// How many times more power a signal must show at its own delay than at the others. Symbols of fewer
/// periods than the second have less gain over the noise, and need less.
const PROMINENCE: f32 = 5.0;
const PROMINENT_PERIODS: f32 = 4.0;
/// Sums that are a period apart cannot tell frequencies apart that differ by this.
const ALIAS_HZ: f64 = 1.0 / PERIOD_S;
/// A leak from another frequency channel is looked for in this many codes on either side of the peak.
const LEAK_CODES: f64 = 4.0;
/// A data component is missing if it shows less than this share of its due, by so many sigmas.
const DATA_SHARE: f32 = 0.3;
const DATA_SIGMAS: f32 = 4.0;
/// How far the second fit of the frequency reaches, once the code is fine.
const FINE_REACH_HZ: f64 = 30.0;

/// A replica that is being fitted to the window.
pub(super) struct Fit<'a> {
    pub sat: Sat,
    history: &'a History,
    correlator: Correlator,
    pub start_s: f64,
    /// The Doppler in the middle of the sums, and its rate.
    pub doppler_hz: f64,
    pub drift_hzps: f64,
    /// The first period that begins a symbol.
    pub edge: usize,
    pub sums: Vec<Sums>,
    /// The data component's, beside a pilot.
    data: Vec<Complex32>,
}

/// What a replica sees.
pub(super) struct Levels {
    /// The energy of the symbols at its own delay, and its mean at others.
    pub here: f64,
    pub elsewhere: f64,
    /// The powers of the signal and of the floor in one period's sum. The floor includes the other
    /// satellites.
    pub signal: f64,
    pub floor: f64,
}

impl Search<'_> {
    /// The signal at `peak`, whose Doppler is within `error_hz`. `None` if there is none there, or
    /// if it belongs to another frequency channel.
    pub(super) fn refine(&self, sat: Sat, peak: Peak, error_hz: f64) -> Option<Signal> {
        let mut fit = Fit::new(self, sat, peak)?;
        let near_s =
            |offset_s: f64| (peak.start_s + offset_s).clamp(self.window_s.start, self.window_s.end);
        let reach_s = LEAK_CODES * sat.signal().code_s();
        if sat.signal().is_fdma() && fit.cover(near_s(-reach_s)..near_s(reach_s)) && fit.is_leak() {
            return None;
        }
        fit.cover(self.window_s.clone()).then_some(())?;
        fit.find_frequency(error_hz);
        match sat.signal().modulation.side_peak_chips() {
            None => {
                SPACINGS_CHIPS.into_iter().for_each(|spacing_chips| fit.step_code(spacing_chips))
            }
            Some(side_chips) => fit.find_main_peak(side_chips),
        }
        fit.fit_frequency(FINE_REACH_HZ);

        let (power, noise) =
            fit.powers().filter(|&(power, noise)| !fit.lacks_data(power, noise))?;
        fit.cover(self.window_s.clone());
        let cn0_dbhz = 10.0 * (power / noise / PERIOD_S).log10();
        let signal = Signal { start_s: fit.start_s, doppler_hz: fit.doppler_hz, cn0_dbhz, power };
        cn0_dbhz.is_finite().then_some(signal)
    }
}

impl<'a> Fit<'a> {
    pub fn new(search: &Search<'a>, sat: Sat, peak: Peak) -> Option<Self> {
        let code = Arc::new(CodeTable::with_data(sat, search.history.tuning())?);
        Some(Self {
            sat,
            history: search.history,
            correlator: Correlator::new(sat, code, search.options.kernels),
            start_s: peak.start_s,
            doppler_hz: peak.doppler_hz,
            drift_hzps: 0.0,
            edge: 0,
            sums: Vec::new(),
            data: Vec::new(),
        })
    }

    fn code_rate_hz(&self) -> f64 {
        self.sat.code_rate_hz(self.doppler_hz)
    }

    /// Takes every whole repetition of the code within `span_s`. Returns whether there is any.
    pub fn cover(&mut self, span_s: Range<f64>) -> bool {
        let code_s = self.sat.code_length_s(self.doppler_hz);
        self.start_s = span_s.start + (self.start_s - span_s.start).rem_euclid(code_s);
        let codes = ((span_s.end - self.start_s) / code_s) as usize;
        self.sums.resize(codes * self.sat.signal().code_periods, Sums::default());
        !self.sums.is_empty()
    }

    /// Correlates, with the carrier alone moved by `offset_hz`.
    pub fn correlate(&mut self, offset_hz: f64, spacing_chips: f32, noise_offset_chips: u32) {
        let course = Course {
            start_s: self.start_s,
            code_rate_hz: self.code_rate_hz(),
            doppler_hz: self.doppler_hz + offset_hz,
            carrier_cycles: 0.0,
            spacing_chips,
            noise_offset_chips,
        };
        self.data.resize(self.sums.len(), Complex32::ZERO);
        let further = Further { taps: &mut [], data: &mut self.data };
        self.correlator.integrate_from(0, self.history, &course, &mut self.sums, further);
        for period in (0..self.sums.len()).filter(|_| self.drift_hzps != 0.0) {
            let turn = self.drift_turn(self.drift_hzps, period);
            let Sums { early, prompt, late, noise } = &mut self.sums[period];
            [early, prompt, late, noise].into_iter().for_each(|sum| *sum *= turn);
        }
    }

    /// What takes a drift out of one period's sums.
    pub fn drift_turn(&self, drift_hzps: f64, period: usize) -> Complex32 {
        let from_middle_s = (period as f64 - self.sums.len() as f64 / 2.0) * PERIOD_S;
        phasor(-drift_hzps * from_middle_s * from_middle_s / 2.0)
    }

    /// The power at the best of three taps half a chip apart.
    fn power_at(&mut self, offset_hz: f64) -> f32 {
        self.correlate(offset_hz, 1.0, 0);
        let power =
            |tap: fn(&Sums) -> Complex32| self.sums.iter().map(|s| tap(s).norm_sqr()).sum::<f32>();
        power(|s| s.early).max(power(|s| s.prompt)).max(power(|s| s.late))
    }

    /// A code times a slightly delayed copy has lines at the multiples of its chip rate. Where
    /// all satellites share a code, such a line can put one into its neighbour's channel.
    fn is_leak(&mut self) -> bool {
        let (own, rate_hz) = (self.power_at(0.0), self.code_rate_hz());
        [-3.0, -2.0, -1.0, 1.0, 2.0, 3.0].iter().any(|n| self.power_at(n * rate_hz) > 2.0 * own)
    }

    fn find_frequency(&mut self, error_hz: f64) {
        let signal = self.sat.signal();
        // Changes of sign within most blocks of a short code make the grid's peak flat and wide.
        if signal.flips_every_code() && !signal.has_long_code() {
            self.take_strongest([0.0, -0.25, 0.25, -0.5, 0.5, -0.75, 0.75].map(|n| n * ALIAS_HZ));
        }
        self.fit_frequency(error_hz.min(ALIAS_HZ / 2.0));
        // Where every sum may have either sign, half a turn from one to the next does not show.
        let alias_hz = if signal.steady_periods() == 1 { ALIAS_HZ / 2.0 } else { ALIAS_HZ };
        self.take_strongest([0.0, -alias_hz, alias_hz]);
    }

    /// Moves the Doppler by whichever offset gives the most power.
    fn take_strongest<const N: usize>(&mut self, offsets_hz: [f64; N]) {
        let powers = offsets_hz.map(|offset_hz| (offset_hz, self.power_at(offset_hz)));
        self.doppler_hz +=
            powers.into_iter().fold(powers[0], |a, b| if b.1 > a.1 { b } else { a }).0;
    }

    /// The grid's highest cell may be on a side peak. So this climbs that peak and both of its
    /// neighbours, and stays on the highest.
    fn find_main_peak(&mut self, side_chips: f64) {
        let (_, first_s) = self.climb(self.start_s);
        let side_s = side_chips / self.code_rate_hz();
        let tops = [first_s, first_s - side_s, first_s + side_s].map(|start_s| self.climb(start_s));
        let (_, best_s) = tops.into_iter().fold(tops[0], |a, b| if b.0 > a.0 { b } else { a });
        self.climb(best_s);
    }

    /// The power near the top of the peak at `start_s`, and where that top is.
    fn climb(&mut self, start_s: f64) -> (f32, f64) {
        self.start_s = start_s;
        (0..NARROW_STEPS).for_each(|_| self.step_code(NARROW_SPACING_CHIPS));
        (self.symbol_sums(|s| s.prompt).map(|sum| sum.norm_sqr()).sum(), self.start_s)
    }

    /// Finds the frequency, symbol edge and signs that together explain the prompt sums best.
    fn fit_frequency(&mut self, reach_hz: f64) {
        self.correlate(0.0, 1.0, 0);
        let step_hz = (ALIAS_HZ / (6 * self.sums.len()) as f64).min(10.0);
        let steps = (reach_hz / step_hz).ceil() as i32;
        let mut totals = vec![Complex32::ZERO; self.sums.len() + 1];
        let (signal, mut best) = (self.sat.signal(), (0.0, 0.0, 0));
        for offset_hz in (-steps..=steps).map(|step| f64::from(step) * step_hz) {
            let (step, mut turn) = (phasor(-offset_hz / ALIAS_HZ), Complex32::ONE);
            for (period, sums) in self.sums.iter().enumerate() {
                totals[period + 1] = totals[period] + sums.prompt * turn;
                turn *= step;
            }
            // A few sums are explained as well by a change of sign as by 500 Hz more.
            let preference = 1.0 - 0.2 * (offset_hz / ALIAS_HZ).powi(2) as f32;
            for edge in
                (0..signal.steady_periods().min(self.sums.len())).step_by(signal.code_periods)
            {
                let symbols =
                    self.symbols(edge).map(|range| totals[range.end] - totals[range.start]);
                let size = preference * size_with_best_signs(symbols);
                if size > best.0 {
                    best = (size, offset_hz, edge);
                }
            }
        }
        self.doppler_hz += best.1;
        self.edge = best.2;
    }

    /// The periods of each symbol, if one begins at period `edge`.
    pub fn symbols(&self, edge: usize) -> impl Iterator<Item = Range<usize>> + Clone + use<> {
        let (count, length) = (self.sums.len(), self.sat.signal().steady_periods());
        let whole =
            (edge..count).step_by(length).map(move |first| first..count.min(first + length));
        std::iter::once(0..edge).chain(whole)
    }

    /// One tap's sum over each symbol.
    fn symbol_sums(&self, tap: fn(&Sums) -> Complex32) -> impl Iterator<Item = Complex32> {
        self.symbols(self.edge).map(move |periods| self.sums[periods].iter().map(tap).sum())
    }

    /// Moves the code to the top of the parabola through the three taps.
    pub fn step_code(&mut self, spacing_chips: f32) {
        self.correlate(0.0, spacing_chips, 0);
        let along_prompt = |tap| {
            let pairs = self.symbol_sums(tap).zip(self.symbol_sums(|s| s.prompt));
            pairs.map(|(sum, prompt)| (sum * prompt.conj()).re).sum::<f32>()
        };
        let (early, late) = (along_prompt(|s| s.early), along_prompt(|s| s.late));
        let bend = (2.0 * along_prompt(|s| s.prompt) - early - late).max(f32::MIN_POSITIVE);
        let ahead_chips = spacing_chips / 2.0 * ((early - late) / (2.0 * bend)).clamp(-1.0, 1.0);
        self.start_s -= f64::from(ahead_chips) / self.code_rate_hz();
    }

    /// Whether a pilot with these powers has no data beside it. It is then some other signal that shares
    /// its code, as the test signals of BeiDou's experimental satellites did.
    fn lacks_data(&self, power: f64, noise: f64) -> bool {
        let signal = self.sat.signal();
        let Some(pilot) = signal.pilot else { return false };
        let (codes, length) = (self.data.chunks(signal.code_periods), signal.code_periods as f64);
        let due = (length * power / noise * pilot.data_power_share / pilot.power_share) as f32;
        let count = codes.len() as f32;
        let total: f32 = codes.map(|sums| sums.iter().sum::<Complex32>().norm_sqr()).sum();
        let seen = total / count / (length * noise) as f32 - 1.0;
        seen < DATA_SHARE * due && due - seen > DATA_SIGMAS * ((2.0 * due + 1.0) / count).sqrt()
    }

    /// The powers of the signal and of the floor; `None` if other delays show nearly as much, as they do
    /// for a tone.
    fn powers(&mut self) -> Option<(f64, f64)> {
        let Levels { here, elsewhere, signal, floor } =
            self.levels(NOISE_SUMS.div_ceil(self.sums.len()));
        let share = (self.sat.signal().steady_periods() as f32 / PROMINENT_PERIODS).min(1.0);
        (here > f64::from(1.0 + (PROMINENCE - 1.0) * share) * elsewhere).then_some((signal, floor))
    }

    /// Compares its own delay with so many others.
    pub fn levels(&mut self, rounds: usize) -> Levels {
        let chips = self.sat.signal().code_chips;
        let by_symbol =
            |fit: &Self, tap| fit.symbol_sums(tap).map(|sum| sum.norm_sqr()).sum::<f32>();
        let (mut floor, mut elsewhere) = (0.0, 0.0);
        for round in 0..rounds {
            self.correlate(0.0, 1.0, (5 + round * (chips - 10) / rounds) as u32);
            floor += self.sums.iter().map(|sums| sums.noise.norm_sqr()).sum::<f32>();
            elsewhere += by_symbol(self, |s| s.noise) / rounds as f32;
        }
        let here = by_symbol(self, |s| s.prompt);
        let gain: usize = self.symbols(self.edge).map(|periods| periods.len().pow(2)).sum();
        Levels {
            here: here.into(),
            elsewhere: elsewhere.into(),
            signal: f64::from(here - elsewhere) / gain as f64,
            floor: f64::from(floor) / (rounds * self.sums.len()) as f64,
        }
    }
}

/// The size of the sum when each term may be negated. Their squares show the line they lie along.
fn size_with_best_signs(terms: impl Iterator<Item = Complex32> + Clone) -> f32 {
    let squares: Complex32 = terms.clone().map(|term| term * term).sum();
    let size = squares.norm_sqr().sqrt();
    // Either sum lies at half the angle of `squares`; the longer is the more exact.
    let line = if squares.re >= 0.0 { squares + size } else { (squares - size) * Complex32::I };
    terms.map(|term| (term * line.conj()).re.abs()).sum::<f32>() / line.norm_sqr().sqrt()
}
