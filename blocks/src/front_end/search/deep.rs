//! The `search` block's answers to deep requests.

use lockloom_gnss::dsp::search::{self, DeepFinding, Options, WeakSignal};
use lockloom_sdk::messages::{Baseband, DeepRequest, DeepResult};
use lockloom_sdk::{Input, Result};

use super::{Histories, Pool};
use crate::deep_queue::{DeepQueue, LONGEST_S, STRICTNESS, not_found};

#[derive(Default)]
pub struct DeepSearch {
    pub queue: DeepQueue,
    /// Seconds of samples, which are held only while they are wanted.
    histories: Option<Histories>,
}

impl DeepSearch {
    pub fn keep(&mut self, requests: &[DeepRequest], baseband: Input<Baseband>) -> Result<()> {
        requests.iter().try_for_each(|request| self.queue.push(request))?;
        let starts_s = baseband.iter().map(|band| band.first_sample as f64 / band.rate_hz);
        let Some(start_s) = starts_s.reduce(f64::max) else { return Ok(()) };
        if !self.queue.keeps(start_s) {
            self.histories = None;
            return Ok(());
        }
        self.histories.get_or_insert_with(|| Histories::new(LONGEST_S)).push(baseband)
    }

    /// Answers the requests for which there is enough signal.
    pub fn answer(&mut self, mut options: Options, pool: &Pool) -> Vec<DeepResult> {
        let Some(histories) = &self.histories else { return Vec::new() };
        options.false_alarm_probability *= STRICTNESS;
        let mut ready = self.queue.take_ready(histories.latest_s());
        let band = |request: &search::DeepRequest| histories.get(request.sat).map(|it| it.0);
        ready.sort_by_key(band);
        let mut results = Vec::new();
        for requests in ready.chunk_by(|a, b| band(a) == band(b)) {
            // A band that has ended before the others has nothing for a channel to take up.
            let live = histories.get(requests[0].sat).map(|it| it.1);
            let live =
                live.filter(|it| it.held_s().end > histories.latest_s() - super::OLDEST_S / 2.0);
            let findings = live.map_or(vec![DeepFinding::default(); requests.len()], |history| {
                search::Search { history, window_s: history.held_s(), options }
                    .run_deep(requests, pool)
            });
            results.extend(requests.iter().zip(findings).map(|(request, it)| result(request, it)));
        }
        results
    }
}

fn result(request: &search::DeepRequest, finding: DeepFinding) -> DeepResult {
    let unfound = not_found(request, finding.peak_ratio);
    finding.signal.map_or(
        unfound,
        |WeakSignal { start_s, doppler_hz, drift_hzps, cn0_dbhz, .. }| DeepResult {
            found: true.into(),
            start_s,
            doppler_hz,
            drift_hzps,
            cn0_dbhz,
            ..unfound
        },
    )
}
