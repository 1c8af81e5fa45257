//! When deep requests are answered, at either level of simulation.

use lockloom_gnss::codes::chips;
use lockloom_gnss::dsp::search::{self, CodeWindow};
use lockloom_sdk::Result;
use lockloom_sdk::anyhow::ensure;
use lockloom_sdk::messages::{DeepRequest, DeepResult};

/// The most signal that one request can ask for, and the least.
pub const LONGEST_S: f64 = 2.5;
const SHORTEST_S: f64 = 0.04;
/// Samples are kept for this long after the last answer, in case a deeper request follows.
const ALERT_S: f64 = 0.3;
/// Far wider than any oscillator's error, and than its drift.
const MOST_DOPPLER_HZ: f64 = 5e5;
const MOST_DRIFT_HZPS: f64 = 1e3;
/// A request is a tenth as likely as a usual one to find noise, since a channel takes longer to tell.
pub const STRICTNESS: f64 = 0.1;

/// The requests that wait for their samples.
#[derive(Default)]
pub struct DeepQueue {
    waiting: Vec<search::DeepRequest>,
    /// Since when samples have been kept; `None` while they are not.
    since_s: Option<f64>,
    busy_s: f64,
}

impl DeepQueue {
    /// Checks a request, which can come from a user's block.
    pub fn push(&mut self, request: &DeepRequest) -> Result<()> {
        let &DeepRequest { sat, doppler_hz, doppler_span_hz, drift_hzps, start_s, .. } = request;
        let (length_s, span_s) = (f64::from(request.length_s), request.start_span_s);
        ensure!(
            !chips(sat).is_empty() && !sat.signal().flips_every_code(),
            "a deep search needs a signal whose symbols last several codes, and {sat} has none"
        );
        ensure!(
            (SHORTEST_S..=LONGEST_S).contains(&length_s)
                && doppler_span_hz >= 0.0
                && doppler_hz.abs() + doppler_span_hz <= MOST_DOPPLER_HZ
                && drift_hzps.abs() <= MOST_DRIFT_HZPS
                && (span_s == 0.0 || span_s > 0.0 && start_s.is_finite()),
            "a deep search takes {SHORTEST_S} to {LONGEST_S} s of signal, a Doppler within ±500 kHz \
             and a drift within ±1 kHz/s: {request:?}"
        );
        self.waiting.push(as_searched(request));
        Ok(())
    }

    /// Whether the samples of the tick that begins at `start_s` are to be kept. If not, no earlier
    /// ones are needed either.
    pub fn keeps(&mut self, start_s: f64) -> bool {
        if !self.waiting.is_empty() {
            self.busy_s = start_s;
            self.since_s.get_or_insert(start_s);
        }
        self.since_s.take_if(|_| start_s > self.busy_s + ALERT_S);
        self.since_s.is_some()
    }

    /// Those for which enough has been kept by `end_s`.
    pub fn take_ready(&mut self, end_s: f64) -> Vec<search::DeepRequest> {
        let kept_s = self.since_s.map_or(0.0, |since_s| end_s - since_s);
        self.waiting.extract_if(.., |request| request.length_s < kept_s).collect()
    }

    /// The answers to those that the input has ended before.
    pub fn give_up(&mut self) -> impl Iterator<Item = DeepResult> {
        self.waiting.drain(..).map(|request| not_found(&request, 0.0))
    }
}

/// The message as the mathematics takes it.
pub fn as_searched(message: &DeepRequest) -> search::DeepRequest {
    let &DeepRequest { sat, length_s, doppler_hz, doppler_span_hz, start_s, .. } = message;
    let mut request = search::DeepRequest::new(sat, length_s.into(), doppler_hz, doppler_span_hz);
    let span_s = message.start_span_s;
    request.drift_hzps = message.drift_hzps;
    request.code = (span_s > 0.0).then_some(CodeWindow { start_s, span_s });
    request
}

pub fn not_found(request: &search::DeepRequest, peak_ratio: f64) -> DeepResult {
    let [start_s, doppler_hz, drift_hzps, cn0_dbhz] = [f64::NAN; 4];
    let sat = request.sat;
    DeepResult { sat, start_s, doppler_hz, drift_hzps, cn0_dbhz, peak_ratio, ..Default::default() }
}
