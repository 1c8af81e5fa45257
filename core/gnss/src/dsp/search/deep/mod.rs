//! Searches through seconds of signal, for satellites that are too weak for a short one.

mod fit;
mod sums;

use super::detect::{Peak, Row};
use super::slice::Shape;
use super::{Extent, Search, Threads};
use crate::Sat;
use crate::signal::PERIOD_S;

/// The fine fit must see at least this share of the grid's signal-to-noise ratio.
const CONFIRMATION: f64 = 0.7;

/// What to look for. Its signal must keep its sign over [several codes](crate::Signal::flips_every_code).
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct DeepRequest {
    /// The PRN or frequency channel.
    pub sat: Sat,
    /// How much of the latest signal to use.
    pub length_s: f64,
    /// The middle of the Doppler range.
    pub doppler_hz: f64,
    /// How far to search on either side.
    pub doppler_span_hz: f64,
    /// How fast the oscillator is taken to move the Doppler.
    pub drift_hzps: f64,
    /// Where the code can be; `None` for anywhere.
    pub code: Option<CodeWindow>,
}

/// A range of code delays.
#[derive(Clone, Copy, Debug)]
pub struct CodeWindow {
    /// When a repetition of the code begins, at the middle of the range. The Doppler carries it to the
    /// time of the search.
    pub start_s: f64,
    /// How far to search on either side.
    pub span_s: f64,
}

/// A weak signal, as it is at the end of the search's window.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct WeakSignal {
    /// A start of the code, at which a symbol most likely begins too.
    pub start_s: f64,
    /// The Doppler.
    pub doppler_hz: f64,
    /// Its rate.
    pub drift_hzps: f64,
    /// The strength.
    pub cn0_dbhz: f64,
}

/// The answer to a [`DeepRequest`].
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct DeepFinding {
    /// The power of the grid's highest cell over the threshold.
    pub peak_ratio: f64,
    /// The signal, if that cell passed the threshold and every check.
    pub signal: Option<WeakSignal>,
}

impl DeepRequest {
    /// For any code delay, and a steady oscillator.
    pub fn new(sat: Sat, length_s: f64, doppler_hz: f64, doppler_span_hz: f64) -> Self {
        Self { sat, length_s, doppler_hz, doppler_span_hz, drift_hzps: 0.0, code: None }
    }

    /// The size of its grid.
    pub fn extent(&self) -> Extent {
        let shape = self.shape();
        let mut extent =
            Extent::new(shape, shape.bins(self.doppler_hz, self.doppler_span_hz).count());
        let share = self.code.map_or(1.0, |code| 2.0 * code.span_s / self.sat.signal().code_s());
        extent.cells = (extent.cells * share.min(1.0)).max(1.0);
        extent
    }

    /// Whether a code that begins at `start_s` with this Doppler lies in its window of delays.
    pub fn admits(&self, start_s: f64, doppler_hz: f64) -> bool {
        let code_s = self.sat.code_length_s(doppler_hz);
        self.code.is_none_or(|code| {
            let codes = (start_s - code.start_s) / code_s;
            (codes - codes.round()).abs() * code_s <= code.span_s
        })
    }

    /// Blocks of half a symbol. Longer ones lose as much to changes of sign as they gain.
    fn shape(&self) -> Shape {
        let signal = self.sat.signal();
        let coherent_codes = (signal.steady_periods() / 2 / signal.code_periods).max(1);
        let coherent_s = (coherent_codes * signal.code_periods) as f64 * PERIOD_S;
        Shape::new(signal, coherent_codes, ((self.length_s / coherent_s).round() as usize).max(1))
    }

    /// Makes the highest of a row's cells that it admits the `best`, if that is higher.
    fn raise(&self, best: &mut Peak, row: &Row) {
        if f64::from(row.highest / row.mean) <= best.over_noise {
            return;
        }
        let admitted = (0..row.powers.len())
            .filter(|&delay| self.admits(row.first_s + delay as f64 * row.step_s, row.doppler_hz));
        let Some(delay) = admitted.max_by(|&a, &b| row.powers[a].total_cmp(&row.powers[b])) else {
            return;
        };
        row.raise(best, delay);
    }
}

impl Search<'_> {
    /// Answers each request from the end of the window.
    pub fn run_deep(&self, requests: &[DeepRequest], threads: &impl Threads) -> Vec<DeepFinding> {
        let peaks = self.deep_peaks(requests, threads);
        let mut jobs: Vec<_> =
            requests.iter().zip(peaks).map(|job| (job, DeepFinding::default())).collect();
        threads.each(&mut jobs, |((request, peak), finding)| {
            let extent = request.extent();
            let threshold = extent.threshold(self.options.false_alarm_probability);
            finding.peak_ratio = peak.over_noise / threshold;
            let least_hz = CONFIRMATION * (peak.over_noise - 1.0) / extent.coherent_s;
            finding.signal = (finding.peak_ratio >= 1.0)
                .then(|| self.fit_weak(request, *peak))
                .flatten()
                .filter(|signal| signal.cn0_dbhz >= 10.0 * least_hz.log10());
        });
        jobs.into_iter().map(|(_, finding)| finding).collect()
    }
}
