//! When to search for a signal whose code lasts several periods.
//!
//! Such a search costs five to twenty times one for a C/A code. So it waits until other signals have
//! shown the oscillator's offset, and takes only a share of the codes until one of them is found.

use lockloom_gnss::Signal;
use lockloom_gnss::dsp::search::HIGH_SKY_HZ;
use lockloom_gnss::signal::L1_HZ;

use super::Settings;
use super::sky_search::{PLENTY, Share, SkySearch, around_seen, crowding};
use super::target::Target;

/// A look need find only one strong satellite. Once so many others show where the middle is, the first takes the
/// likely Dopplers, and the second only those of satellites that are high in the sky.
const LOOK_EFFORT: f32 = 0.6;
const LOOK_WITNESSES: usize = 5;
/// The channels of one search come into view within this of each other, and the first look waits for them.
const WITNESS_WAIT_S: f64 = 0.05;
/// The first looks take one of so many shares of the likeliest codes each, this far apart.
const LOOK_SHARES: u32 = 2;
const LOOK_INTERVAL_S: f64 = 2.0;
/// If they show nothing, the next look comes after so many search intervals, and is a routine search.
const ABSENT_INTERVALS: f64 = 6.0;
/// A routine search takes one of so many shares, and is deeper while few satellites are in view.
const ROUTINE_SHARES: u32 = 4;
const DEEP_EFFORT: f32 = 2.0;
/// On the ground, the Dopplers of these high orbits reach the first. A span about those seen allows the second more,
/// for speed and for lower orbits.
const LIKELY_HZ: f64 = 4e3;
const HORIZON_HZ: f64 = 2e3;
/// With nothing in view, cheaper signals get this long to show the oscillator. Blind searches then take
/// one of so many shares, this often.
const COLD_WAIT_S: f64 = 1.0;
const COLD_SHARES: u32 = 7;
const COLD_INTERVAL_S: f64 = 3.0;
/// If there are no cheaper signals, the first round over all offsets goes at this pace.
const FIRST_ROUND_INTERVAL_S: f64 = 0.3;

pub struct LongCodeSchedule {
    pub signal: &'static Signal,
    last_s: f64,
    /// When another signal first came into view.
    first_witness_s: Option<f64>,
    /// Searches with nothing in view, with only other signals in view, and since this one was seen.
    blind: u32,
    looks: u32,
    routine: u32,
}

impl LongCodeSchedule {
    /// One for each signal that needs one.
    pub fn all() -> Vec<Self> {
        let new = |signal| Self {
            signal,
            last_s: f64::NEG_INFINITY,
            first_witness_s: None,
            blind: 0,
            looks: 0,
            routine: 0,
        };
        Signal::all().filter(|signal| signal.has_long_code()).map(new).collect()
    }

    pub fn serves(&self, target: &Target) -> bool {
        std::ptr::eq(target.sat.signal(), self.signal)
    }

    /// The search that is due, if any.
    pub fn due(
        &mut self,
        targets: &[Target],
        settings: &Settings,
        now_s: f64,
    ) -> Option<SkySearch> {
        let mut own = targets.iter().filter(|it| self.serves(it)).peekable();
        own.peek()?;
        let is_seen = own.any(|it| it.was_seen() || it.is_pulling_in());
        let in_view = targets.iter().filter(|it| it.is_in_view()).count();
        let search = match around_seen(targets, now_s) {
            None => self.blind(targets, settings, now_s),
            Some(around) if is_seen && self.routine == 0 => Some(self.first_round(around, targets)),
            Some(around) if is_seen => self.routine(around, in_view, settings, now_s),
            Some(_) if self.awaits_witnesses(targets, now_s) => None,
            Some(around) => self.look(around, in_view, settings, now_s),
        }?;
        self.last_s = now_s;
        Some(search)
    }

    fn awaits_witnesses(&mut self, targets: &[Target], now_s: f64) -> bool {
        now_s < *self.first_witness_s.get_or_insert(now_s) + WITNESS_WAIT_S
            && targets.iter().any(|it| it.is_open() && !it.was_seen())
    }

    fn look(
        &mut self,
        around: SkySearch,
        in_view: usize,
        settings: &Settings,
        now_s: f64,
    ) -> Option<SkySearch> {
        let interval_s = match self.looks {
            0 => 0.0,
            1..LOOK_SHARES => LOOK_INTERVAL_S,
            _ => ABSENT_INTERVALS * settings.search_interval_s,
        };
        if now_s - self.last_s < interval_s {
            return None;
        }
        if self.looks >= LOOK_SHARES {
            let share = Share::next(&mut self.looks, ROUTINE_SHARES);
            return Some(SkySearch { effort: 1.0, share, ..around });
        }
        let span_hz = match (in_view, self.looks) {
            (..LOOK_WITNESSES, _) => around.span_hz,
            (_, 0) => likely_hz(around.span_hz),
            _ => HIGH_SKY_HZ,
        };
        let share = Share::next(&mut self.looks, LOOK_SHARES).among(self.signal.busiest_numbers());
        Some(SkySearch { effort: LOOK_EFFORT, span_hz, share, ..around })
    }

    /// All codes at once. With a crowd of channels, what is unlikely is left to the routine searches.
    fn first_round(&mut self, around: SkySearch, targets: &[Target]) -> SkySearch {
        let all = SkySearch { effort: 1.0, share: Share::next(&mut self.routine, 1), ..around };
        if crowding(targets.iter().filter(|it| it.is_open()).count()) == 1 {
            return all;
        }
        let span_hz = likely_hz(all.span_hz);
        SkySearch { span_hz, share: all.share.among(self.signal.busiest_numbers()), ..all }
    }

    fn routine(
        &mut self,
        around: SkySearch,
        in_view: usize,
        settings: &Settings,
        now_s: f64,
    ) -> Option<SkySearch> {
        let shares = ROUTINE_SHARES * crowding(in_view);
        let effort = if in_view < PLENTY { DEEP_EFFORT } else { 1.0 };
        (now_s - self.last_s >= settings.search_interval_s).then(|| SkySearch {
            effort,
            share: Share::next(&mut self.routine, shares),
            ..around
        })
    }

    /// Without cheaper signals to do so, it also tries the offsets of a poor oscillator: the usual span
    /// twice, and then one beside the other, outwards.
    fn blind(&mut self, targets: &[Target], settings: &Settings, now_s: f64) -> Option<SkySearch> {
        let (waited_s, span_hz) = (now_s - self.last_s, settings.doppler_span_hz);
        let is_alone = targets.iter().all(|it| it.sat.signal().has_long_code());
        let spans_a_side = (settings.max_oscillator_ppm * 1e-6 * L1_HZ / (2.0 * span_hz)).round();
        let round = if is_alone { LOOK_SHARES + 2 * spans_a_side as u32 } else { 1 };
        let is_first_round = is_alone && self.blind < round;
        let interval_s = if is_first_round { FIRST_ROUND_INTERVAL_S } else { COLD_INTERVAL_S };
        let is_awaited = targets.iter().any(Target::is_pulling_in) && waited_s < COLD_INTERVAL_S;
        if waited_s < interval_s || is_awaited || !is_alone && now_s < COLD_WAIT_S {
            return None;
        }
        // After the first round, every other search is of the usual span.
        let turn = match is_first_round {
            true => self.blind,
            false => self.blind % 2 * (self.blind / 2 % round),
        };
        let outwards = (turn + 1).saturating_sub(LOOK_SHARES);
        let side = if outwards % 2 == 0 { -1.0 } else { 1.0 };
        let doppler_hz = side * f64::from(outwards.div_ceil(2)) * 2.0 * span_hz;
        let shares = if is_first_round { LOOK_SHARES } else { COLD_SHARES };
        let share = Share::next(&mut self.blind, shares).among(self.signal.busiest_numbers());
        Some(SkySearch { share, ..SkySearch::new(doppler_hz, span_hz, LOOK_EFFORT) })
    }
}

/// The part of a span about the Dopplers seen in which a long code is likely to be.
fn likely_hz(span_hz: f64) -> f64 {
    (span_hz - HORIZON_HZ).max(LIKELY_HZ)
}
