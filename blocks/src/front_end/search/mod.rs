//! The `search` block.

mod deep;

use std::ops::Range;

use lockloom_gnss::codes::chips;
use lockloom_gnss::dsp::Kernels;
use lockloom_gnss::dsp::search::{self, Finding, Length, Options, Request, Threads};
use lockloom_gnss::signal::PERIOD_S;
use lockloom_sdk::anyhow::ensure;
use lockloom_sdk::messages::{
    Baseband, DeepRequest, DeepResult, SearchRequest, SearchResult, Surface,
};
use lockloom_sdk::{Block, Context, Input, Inputs, Output, Outputs, Result, Workers, ports};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use self::deep::DeepSearch;
use super::histories::Histories;

/// The most that a request's effort can lengthen a search by.
const MOST_EFFORT: f64 = 4.0;
/// The most periods in one search.
const MOST_PERIODS: usize = 400;
/// A result's start of the code is at most this old, so that a channel can still join there.
const OLDEST_S: f64 = 0.099;
/// Keeping samples takes memory, so it stops this long after the last request. The next then waits
/// for new ones.
const ALERT_S: f64 = 2.0;
/// The widest Doppler that can be asked for, which is an oscillator 300 ppm off.
const MOST_DOPPLER_HZ: f64 = 5e5;

/// How the grid of Doppler and code delay is filled. The results are the same.
#[derive(Clone, Copy, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Method {
    /// One transform tries every code delay. By far the fastest.
    ParallelCode,
    /// One transform tries every Doppler.
    ParallelFrequency,
    /// Every cell is a correlation of its own.
    Serial,
}

/// Searches the latest baseband for each satellite that is asked for, and gives its Doppler, code
/// delay and strength.
#[derive(Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// How the grid of Doppler and code delay is filled.
    method: Method,
    /// The length of a block, which is added up coherently. The Doppler bins are 500 Hz over this.
    #[schemars(range(min = 1, max = 20))]
    coherent_ms: u32,
    /// How many blocks' powers are added, times each request's effort.
    #[schemars(range(min = 1, max = 100))]
    noncoherent_blocks: u32,
    /// The most that the chance may be of noise passing the threshold, for one satellite's search.
    #[schemars(range(min = 1e-12, max = 0.5))]
    false_alarm_probability: f64,
    /// How much signal a peak is confirmed and measured on. The first search waits for it.
    #[schemars(range(min = 2, max = 96))]
    refine_ms: u32,
    /// Uses the portable code even where AVX2 or NEON is to be had, except in the transforms.
    portable: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            method: Method::ParallelCode,
            coherent_ms: 4,
            noncoherent_blocks: 4,
            false_alarm_probability: 1e-3,
            refine_ms: 76,
            portable: false,
        }
    }
}

impl Settings {
    fn length(&self, effort: f64) -> Length {
        let effort = if effort > 0.0 { effort.min(MOST_EFFORT) } else { 1.0 };
        let periods = (effort * f64::from(self.coherent_ms * self.noncoherent_blocks)).round();
        let periods = (periods as usize).clamp(1, MOST_PERIODS);
        let coherent_periods = periods.min(self.coherent_ms.max(1) as usize);
        Length { coherent_periods, blocks: periods / coherent_periods }
    }

    /// How much signal a search of `length` needs.
    fn window_s(&self, length: Length) -> f64 {
        length.periods().max(self.refine_ms as usize) as f64 * PERIOD_S
    }
}

pub struct Search {
    settings: Settings,
    options: Options,
    pool: Pool,
    histories: Histories,
    /// When samples began to be kept; `None` while they are not.
    first_s: Option<f64>,
    /// When a request was last waiting.
    busy_s: f64,
    waiting: Vec<Request>,
    surface_sent: bool,
    deep: DeepSearch,
}

pub(crate) struct Pool(pub Workers);

impl Threads for Pool {
    fn each<T: Send>(&self, items: &mut [T], job: impl Fn(&mut T) + Sync) {
        self.0.parallel_for(items, job);
    }
}

ports! {
    Search {
        in baseband: Baseband, requests: SearchRequest, optional deep_requests: DeepRequest;
        out results: SearchResult, surfaces: Surface, deep_results: DeepResult;
    }
}

impl Block for Search {
    type Settings = Settings;

    fn new(settings: Settings, context: &Context) -> Result<Self> {
        let method = match settings.method {
            Method::ParallelCode => search::Method::ParallelCode,
            Method::ParallelFrequency => search::Method::ParallelFrequency,
            Method::Serial => search::Method::Serial,
        };
        let Settings { false_alarm_probability, portable, .. } = settings;
        Ok(Self {
            options: Options {
                method,
                false_alarm_probability,
                kernels: Kernels::select(portable),
            },
            pool: Pool(context.workers.clone()),
            histories: Histories::new(settings.window_s(settings.length(MOST_EFFORT))),
            settings,
            first_s: None,
            busy_s: f64::NAN,
            waiting: Vec::new(),
            surface_sent: false,
            deep: DeepSearch::default(),
        })
    }

    fn work(&mut self, input: Inputs<Self>, mut output: Outputs<Self>) -> Result<()> {
        for request in input.requests {
            let &SearchRequest { sat, effort, doppler_hz, doppler_span_hz } = request;
            ensure!(
                !chips(sat).is_empty()
                    && doppler_span_hz >= 0.0
                    && doppler_hz.abs() + doppler_span_hz <= MOST_DOPPLER_HZ,
                "a search needs a known satellite and a Doppler within ±500 kHz: {request:?}"
            );
            let length = self.settings.length(effort.into());
            self.waiting.push(Request { sat, doppler_hz, doppler_span_hz, length });
        }
        self.keep(input.baseband)?;
        self.deep.keep(&input.deep_requests, input.baseband)?;
        output.deep_results.extend(self.deep.answer(self.options, &self.pool));
        self.answer(false, output);
        Ok(())
    }

    fn finish(&mut self, mut output: Outputs<Self>) -> Result<()> {
        output.deep_results.extend(self.deep.queue.give_up());
        self.answer(true, output);
        Ok(())
    }
}

impl Search {
    /// Takes in a tick's baseband, unless nothing has been asked for a while.
    fn keep(&mut self, baseband: Input<Baseband>) -> Result<()> {
        let starts_s = baseband.iter().map(|band| band.first_sample as f64 / band.rate_hz);
        let Some(t_s) = starts_s.reduce(f64::max) else { return Ok(()) };
        if !self.waiting.is_empty() || self.busy_s.is_nan() {
            self.busy_s = t_s;
        }
        if t_s > self.busy_s + ALERT_S {
            self.first_s = None;
            self.histories.clear();
            return Ok(());
        }
        self.first_s.get_or_insert(t_s);
        self.histories.push(baseband)
    }

    /// Answers the requests for which there is enough signal, or at the `end`, all of them.
    fn answer(&mut self, end: bool, mut output: Outputs<Self>) {
        // A band that is missing, or has ended before the others, will never have more.
        let lasted_s = self.first_s.map_or(0.0, |first_s| self.histories.latest_s() - first_s);
        let is_ready = |request: &mut Request| {
            let needs_s = self.settings.window_s(request.length);
            let held_s = self.histories.get(request.sat).map_or(0.0..0.0, |band| band.1.held_s());
            end || held_s.end - held_s.start >= needs_s || lasted_s >= 2.0 * needs_s
        };
        let mut ready: Vec<_> = self.waiting.extract_if(.., is_ready).collect();
        if !ready.is_empty() {
            self.busy_s = self.histories.latest_s();
        }
        let band = |request: &Request| self.histories.get(request.sat).map(|(band, _)| band);
        ready.sort_by_key(band);
        for requests in ready.chunk_by(|a, b| band(a) == band(b)) {
            let Some((_, history)) = self.histories.get(requests[0].sat) else {
                output.results.extend(requests.iter().map(|request| not_found(request, 0.0)));
                continue;
            };
            let needs_s = requests.iter().map(|request| self.settings.window_s(request.length));
            let window_s = self.window_s(history.held_s(), needs_s.fold(0.0, f64::max));
            let search = search::Search { history, window_s, options: self.options };
            let findings = search.run(requests, &self.pool);
            let oldest_s = self.histories.latest_s() - OLDEST_S;
            let answers = requests.iter().zip(&findings);
            output.results.extend(answers.map(|(request, found)| result(request, found, oldest_s)));
            self.surface_sent = self.surface_sent
                || send_surface(&search, requests, &findings, &mut output.surfaces);
        }
    }

    /// All that is held while that includes the first sample kept, and afterwards the latest.
    fn window_s(&self, held_s: Range<f64>, length_s: f64) -> Range<f64> {
        match self.first_s {
            Some(first_s) if held_s.start <= first_s + 1e-6 => held_s,
            _ => held_s.start.max(held_s.end - length_s)..held_s.end,
        }
    }
}

fn not_found(request: &Request, peak_ratio: f64) -> SearchResult {
    let (start_s, doppler_hz, cn0_dbhz) = (f64::NAN, f64::NAN, f64::NAN);
    SearchResult {
        sat: request.sat,
        start_s,
        doppler_hz,
        cn0_dbhz,
        peak_ratio,
        ..Default::default()
    }
}

fn result(request: &Request, finding: &Finding, oldest_s: f64) -> SearchResult {
    let (sat, unfound) = (request.sat, not_found(request, finding.peak_ratio));
    let Some(signal) = finding.signal else { return unfound };
    let code_s = sat.code_length_s(signal.doppler_hz);
    let stale_codes = ((oldest_s - signal.start_s) / code_s).ceil().max(0.0);
    SearchResult {
        found: true.into(),
        start_s: signal.start_s + stale_codes * code_s,
        doppler_hz: signal.doppler_hz,
        cn0_dbhz: signal.cn0_dbhz,
        ..unfound
    }
}

/// Sends the surface of the strongest satellite. Returns whether there was one.
fn send_surface(
    search: &search::Search,
    requests: &[Request],
    findings: &[Finding],
    surfaces: &mut Output<Surface>,
) -> bool {
    let found = requests.iter().zip(findings).filter_map(|(r, found)| Some((r.sat, found.signal?)));
    let strongest = found.max_by(|a, b| a.1.cn0_dbhz.total_cmp(&b.1.cn0_dbhz));
    let surface = strongest.and_then(|(sat, signal)| {
        let mut surface = Surface { sat, ..Surface::default() };
        surface.step_chips = sat.signal().code_chips as f32 / surface.power[0].len() as f32;
        (surface.first_doppler_hz, surface.step_hz) =
            search.surface(sat, signal.doppler_hz, &mut surface.power)?;
        Some(surface)
    });
    surfaces.extend(surface);
    surface.is_some()
}
