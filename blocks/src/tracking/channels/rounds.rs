//! When to search the whole sky, and over which Dopplers.

use lockloom_gnss::signal::GPS_L1CA;
use lockloom_sdk::Output;
use lockloom_sdk::messages::{Event, EventKind};

use super::Settings;
use super::target::Target;

/// The most Doppler that a satellite's motion causes on the ground, with some for the receiver's.
const SKY_DOPPLER_HZ: f64 = 5e3;
/// With this many satellites in view, more are not urgent.
const PLENTY: usize = 8;

/// One search of everything that is not tracked. Its frequencies are those at the GPS carrier.
pub struct Round {
    pub doppler_hz: f64,
    pub span_hz: f64,
    pub effort: f32,
}

#[derive(Default)]
pub struct Rounds {
    last_s: Option<f64>,
    /// The Dopplers that the last round at full effort covered.
    covered_hz: (f64, f64),
    /// Rounds in a row with nothing in view.
    empty: u32,
    has_reported_oscillator: bool,
}

impl Rounds {
    /// The round that is due, if any.
    pub fn due(
        &mut self,
        targets: &[Target],
        settings: &Settings,
        now_s: f64,
        events: &mut Output<Event>,
    ) -> Option<Round> {
        let waited_s = self.last_s.map_or(f64::INFINITY, |last_s| now_s - last_s);
        if targets.is_empty() || waited_s < 0.2 {
            return None;
        }
        let dopplers_hz = targets.iter().filter_map(|target| target.recent_doppler_hz(now_s));
        let extremes_hz =
            dopplers_hz.map(|hz| (hz, hz)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        let round = match extremes_hz {
            None => self.cold(targets, settings, waited_s)?,
            Some((low_hz, high_hz)) => {
                let in_view = targets.iter().filter(|target| target.is_in_view()).count();
                let round = around(low_hz, high_hz, in_view);
                let is_covered = self.covered_hz.0 <= round.doppler_hz - SKY_DOPPLER_HZ
                    && self.covered_hz.1 >= round.doppler_hz + SKY_DOPPLER_HZ;
                let interval_s = match (is_covered, in_view) {
                    (false, _) => 0.4,
                    (true, ..PLENTY) => 2.0,
                    (true, _) => f64::INFINITY,
                };
                events.extend(
                    self.report_oscillator(round.doppler_hz, settings, now_s)
                        .filter(|_| in_view > 0),
                );
                self.empty = 0;
                (waited_s >= interval_s.min(settings.search_interval_s)).then_some(round)?
            }
        };
        self.last_s = Some(now_s);
        let span_hz = if round.effort < 1.0 { 0.0 } else { round.span_hz };
        self.covered_hz = (round.doppler_hz - span_hz, round.doppler_hz + span_hz);
        Some(round)
    }

    /// With nothing to go by: at first often, and now and then wider or deeper.
    fn cold(&mut self, targets: &[Target], settings: &Settings, waited_s: f64) -> Option<Round> {
        let interval_s = (0.13 * 1.5f64.powf(self.empty.into())).min(2.0);
        if waited_s < interval_s || targets.iter().any(Target::is_pulling_in) && waited_s < 1.0 {
            return None;
        }
        let wide_hz =
            settings.max_oscillator_ppm * 1e-6 * GPS_L1CA.carrier_hz + 2.0 * SKY_DOPPLER_HZ;
        let (span_hz, effort) = match self.empty {
            round if round % 5 == 1 && wide_hz > settings.doppler_span_hz => (wide_hz, 0.25),
            round if round % 5 == 3 => (settings.doppler_span_hz, 3.0),
            _ => (settings.doppler_span_hz, 1.0),
        };
        self.empty += 1;
        Some(Round { doppler_hz: 0.0, span_hz, effort })
    }

    fn report_oscillator(
        &mut self,
        common_hz: f64,
        settings: &Settings,
        now_s: f64,
    ) -> Option<Event> {
        let is_news = !self.has_reported_oscillator && common_hz.abs() > settings.doppler_span_hz;
        is_news.then(|| {
            self.has_reported_oscillator = true;
            let (khz, ppm) = (common_hz / 1e3, common_hz.abs() / GPS_L1CA.carrier_hz * 1e6);
            let way = if common_hz < 0.0 { "fast" } else { "slow" };
            let detail = format!(
                "the satellites share an offset of {khz:+.0} kHz: the oscillator is about {ppm:.0} ppm {way}"
            );
            Event::new(now_s, EventKind::WARNING, detail)
        })
    }
}

/// Where other satellites can be, given the lowest and the highest Doppler seen.
fn around(low_hz: f64, high_hz: f64, in_view: usize) -> Round {
    let half_hz = (high_hz - low_hz) / 2.0;
    Round {
        doppler_hz: low_hz + half_hz,
        span_hz: (2.0 * SKY_DOPPLER_HZ - half_hz).max(half_hz + 1e3),
        effort: if in_view < PLENTY { 3.0 } else { 1.0 },
    }
}
