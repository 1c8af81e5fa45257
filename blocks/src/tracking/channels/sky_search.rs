//! When to search the whole sky, and over which Dopplers.

use std::ops::{Range, RangeInclusive};

use lockloom_gnss::dsp::search::{SKY_DOPPLER_HZ, window_beside};
use lockloom_gnss::signal::L1_HZ;
use lockloom_gnss::{Sat, System};
use lockloom_sdk::Output;
use lockloom_sdk::messages::{Event, EventKind};

use super::Settings;
use super::target::Target;

/// With this many satellites in view, more are not urgent.
pub const PLENTY: usize = 8;
/// The least time between searches; that while the Dopplers seen call for a range not yet covered;
/// and that while fewer than plenty are in view.
const LEAST_INTERVAL_S: f64 = 0.2;
const UNCOVERED_INTERVAL_S: f64 = 0.4;
const FEW_INTERVAL_S: f64 = 2.0;
/// With nothing in view, the interval starts as the first and grows by the second each time.
const COLD_INTERVAL_S: f64 = 0.13;
const COLD_GROWTH: f64 = 1.5;
/// How long a cold search waits for a channel that is pulling in.
const PULL_IN_WAIT_S: f64 = 1.0;
/// In each cycle of cold searches, one is wide and brief, and one is deep.
const COLD_CYCLE: u32 = 5;
const WIDE_TURN: u32 = 1;
const DEEP_TURN: u32 = 3;
const WIDE_EFFORT: f32 = 0.25;
const DEEP_EFFORT: f32 = 3.0;
/// A system of which nothing has ever been seen, as a regional one in most of the world, has a part
/// in only one of so many routine searches.
const ABSENT_CYCLE: u32 = 6;

/// Over how many routine searches the codes are dealt out. One more satellite is worth the less, the more are in view.
pub fn crowding(in_view: usize) -> u32 {
    (in_view / PLENTY).max(1) as u32
}

/// One search of everything that is not tracked. Its frequencies are those at L1.
pub struct SkySearch {
    pub doppler_hz: f64,
    pub span_hz: f64,
    pub effort: f32,
    /// The systems that it leaves out.
    pub skipped: Vec<System>,
    pub share: Share,
}

impl SkySearch {
    pub fn new(doppler_hz: f64, span_hz: f64, effort: f32) -> Self {
        Self { doppler_hz, span_hz, effort, skipped: Vec::new(), share: Share::new(0, 1) }
    }

    pub fn takes(&self, sat: Sat) -> bool {
        let Share { index, of, numbers } = &self.share;
        !self.skipped.contains(&sat.system)
            && (i32::from(sat.number) + i32::from(sat.k)).rem_euclid(*of as i32) == *index as i32
            && numbers.contains(&sat.number)
    }
}

/// The codes whose numbers, or frequency channels, leave a remainder, and lie in a range.
pub struct Share {
    index: u32,
    of: u32,
    numbers: RangeInclusive<u8>,
}

impl Share {
    fn new(index: u32, of: u32) -> Self {
        Self { index, of, numbers: 0..=u8::MAX }
    }

    /// The one whose turn it is, of so many. It counts the `turn` on.
    pub fn next(turn: &mut u32, of: u32) -> Self {
        *turn += 1;
        Self::new((*turn - 1) % of, of)
    }

    pub fn among(self, numbers: RangeInclusive<u8>) -> Self {
        Self { numbers, ..self }
    }
}

#[derive(Default)]
pub struct SearchSchedule {
    last_s: Option<f64>,
    /// The Dopplers that the last search at full effort covered.
    covered_hz: Range<f64>,
    /// Searches in a row with nothing in view.
    empty: u32,
    /// Searches with plenty in view.
    routine: u32,
    has_reported_oscillator: bool,
}

impl SearchSchedule {
    /// The search that is due, if any.
    pub fn due(
        &mut self,
        targets: &[Target],
        settings: &Settings,
        now_s: f64,
        events: &mut Output<Event>,
    ) -> Option<SkySearch> {
        let waited_s = self.last_s.map_or(f64::INFINITY, |last_s| now_s - last_s);
        if waited_s < LEAST_INTERVAL_S || targets.iter().all(|it| it.sat.signal().has_long_code()) {
            return None;
        }
        let search = match around_seen(targets, now_s) {
            None => self.cold(targets, settings, waited_s)?,
            Some(search) => {
                let in_view = targets.iter().filter(|target| target.is_in_view()).count();
                let is_covered = self.covered_hz.start <= search.doppler_hz - SKY_DOPPLER_HZ
                    && self.covered_hz.end >= search.doppler_hz + SKY_DOPPLER_HZ;
                let interval_s = match (is_covered, in_view) {
                    (false, _) => UNCOVERED_INTERVAL_S,
                    (true, ..PLENTY) => FEW_INTERVAL_S,
                    (true, _) => f64::INFINITY,
                };
                events.extend(
                    self.report_oscillator(search.doppler_hz, settings, now_s)
                        .filter(|_| in_view > 0),
                );
                self.empty = 0;
                if waited_s < interval_s.min(settings.search_interval_s) {
                    return None;
                }
                match interval_s.is_infinite() {
                    true => self.routine(search, targets, crowding(in_view)),
                    false => search,
                }
            }
        };
        self.last_s = Some(now_s);
        let span_hz = if search.effort < 1.0 { 0.0 } else { search.span_hz };
        self.covered_hz = search.doppler_hz - span_hz..search.doppler_hz + span_hz;
        Some(search)
    }

    /// The part of `search` that is the next routine one, of so many `shares`.
    fn routine(&mut self, search: SkySearch, targets: &[Target], shares: u32) -> SkySearch {
        let share = Share::next(&mut self.routine, shares);
        let is_seen = |system| targets.iter().any(|it| it.sat.system == system && it.was_seen());
        let is_due = self.routine.div_ceil(shares).is_multiple_of(ABSENT_CYCLE);
        let skipped = System::all().filter(|&system| !is_due && !is_seen(system)).collect();
        SkySearch { skipped, share, ..search }
    }

    /// With nothing to go by: at first often, and now and then wider or deeper.
    fn cold(
        &mut self,
        targets: &[Target],
        settings: &Settings,
        waited_s: f64,
    ) -> Option<SkySearch> {
        let interval_s =
            (COLD_INTERVAL_S * COLD_GROWTH.powf(self.empty.into())).min(FEW_INTERVAL_S);
        if waited_s < interval_s
            || targets.iter().any(Target::is_pulling_in) && waited_s < PULL_IN_WAIT_S
        {
            return None;
        }
        let wide_hz = settings.max_oscillator_ppm * 1e-6 * L1_HZ + 2.0 * SKY_DOPPLER_HZ;
        let (span_hz, effort) = match self.empty % COLD_CYCLE {
            WIDE_TURN if wide_hz > settings.doppler_span_hz => (wide_hz, WIDE_EFFORT),
            DEEP_TURN => (settings.doppler_span_hz, DEEP_EFFORT),
            _ => (settings.doppler_span_hz, 1.0),
        };
        self.empty += 1;
        Some(SkySearch::new(0.0, span_hz, effort))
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
            let (khz, ppm) = (common_hz / 1e3, common_hz.abs() / L1_HZ * 1e6);
            let way = if common_hz < 0.0 { "fast" } else { "slow" };
            let detail = format!(
                "the satellites share an offset of {khz:+.0} kHz: the oscillator is about {ppm:.0} ppm {way}"
            );
            Event::new(now_s, EventKind::WARNING, detail)
        })
    }
}

/// Where other satellites can be, given the Dopplers lately seen, if any was.
pub fn around_seen(targets: &[Target], now_s: f64) -> Option<SkySearch> {
    let seen_hz: Vec<_> = targets.iter().filter_map(|it| it.recent_doppler_hz(now_s)).collect();
    let (doppler_hz, span_hz) = window_beside(&seen_hz)?;
    let in_view = targets.iter().filter(|target| target.is_in_view()).count();
    Some(SkySearch::new(doppler_hz, span_hz, if in_view < PLENTY { DEEP_EFFORT } else { 1.0 }))
}
