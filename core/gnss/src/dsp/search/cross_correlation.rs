//! Tells a weak signal from what a strong one leaves in the grid of another code.

use super::{
    Finding, Length, Method, Request, SKY_SPREAD_HZ, SUSPECT_DBHZ, Search, Signal, Threads,
};

/// Gold codes of so many chips correlate at most 19 dB down at any Doppler; this is 16 dB. Longer
/// codes do less in proportion.
const GOLD_CHIPS: f64 = 1023.0;
const CROSS_CORRELATION: f64 = 1.0 / 40.0;
/// The length that finds any satellite that is strong enough to pass for another.
const SURVEY: Length = Length { coherent_periods: 1, blocks: 2 };
/// The error of a fine Doppler, besides what the window's length allows.
const DOPPLER_ERROR_HZ: f64 = 60.0;

impl Search<'_> {
    /// A strong satellite shows in the grids of other codes on its carrier, a whole number of
    /// spectral lines from its own Doppler. It need not be among the requests, so it is looked for.
    pub(super) fn reject_cross_correlations(
        &self,
        requests: &[Request],
        findings: &mut [Finding],
        threads: &impl Threads,
    ) {
        let found: Vec<_> = (requests.iter().zip(&*findings))
            .filter_map(|(request, finding)| Some((request.sat, finding.signal?)))
            .filter(|(sat, _)| !sat.signal().is_fdma())
            .collect();
        let suspects_hz = found.iter().filter(|(_, signal)| signal.cn0_dbhz < SUSPECT_DBHZ);
        let suspects_hz = suspects_hz.map(|(_, signal)| signal.doppler_hz);
        let Some(low_hz) = suspects_hz.clone().reduce(f64::min) else { return };
        let high_hz = suspects_hz.fold(low_hz, f64::max);

        // Longer codes are too far down in each other's grids for a survey to be worth its cost.
        let has_short_codes = !found[0].0.signal().has_long_code();
        let known =
            |sat| found.iter().any(|other| other.0 == sat && other.1.cn0_dbhz >= SUSPECT_DBHZ);
        let survey: Vec<_> = (found[0].0.band().searchable())
            .filter(|&sat| !known(sat) && !sat.signal().has_long_code() && has_short_codes)
            .map(|sat| Request {
                sat,
                doppler_hz: (low_hz + high_hz) / 2.0,
                doppler_span_hz: (high_hz - low_hz) / 2.0 + SKY_SPREAD_HZ,
                length: SURVEY,
            })
            .collect();
        let surveyed = self.find(&survey, Method::ParallelCode, threads);
        let others = surveyed.iter().filter_map(|finding| finding.signal);
        let others: Vec<_> = others.chain(found.iter().map(|&(_, signal)| signal)).collect();

        let tolerance_hz = DOPPLER_ERROR_HZ + 0.5 / (self.window_s.end - self.window_s.start);
        let explains = |strong: &Signal, weak: &Signal, signal: &crate::Signal| {
            let line_hz = signal.code_s().recip();
            let share = CROSS_CORRELATION * (GOLD_CHIPS / signal.code_chips as f64).min(1.0);
            let apart = (strong.doppler_hz - weak.doppler_hz) / line_hz;
            weak.power < share * strong.power
                && (apart - apart.round()).abs() * line_hz < tolerance_hz
        };
        for (request, finding) in requests.iter().zip(findings) {
            let signal = request.sat.signal();
            finding.signal.take_if(|weak| others.iter().any(|it| explains(it, weak, signal)));
        }
    }
}
