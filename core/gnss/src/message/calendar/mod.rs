//! The date and time, pieced together from all satellites and from what the user supplied.
//!
//! No subframe or string tells the whole time. So the latest of each piece is kept with the
//! receiver time to which it belongs, and the [`SignalClock`] is worked out afresh from them.

mod clock;
mod leap;
mod strings;

pub use self::clock::{Era, SignalClock};
use self::leap::HeardLeap;
use super::Part;
use super::lnav::Subframe;
use crate::orbit::{Ephemerides, Ephemeris};
use crate::time::{
    DAY_S, INTERVAL_DAYS, LeapSeconds, MOSCOW_AHEAD_S, MoscowTime, WEEK_S, resolve_week, wrapped,
};
use crate::{GpsTime, Sat, Vec3};

/// The middle of the era that is assumed if nothing tells it: 2019-04-07 to 2038-11-20.
const DEFAULT_ERA: GpsTime = GpsTime { week: 2560, tow_s: 0.0 };
const ERA_WEEKS: i64 = 1024;
const FRAME_S: f64 = super::FRAME_MS as f64 / 1e3;
/// How far two satellites' times may differ: in flight time, by drift, and by a few lost samples.
const AGREEMENT_S: f64 = 0.5;
/// The same for a time that has few checks of its own: under half of D2's subframe.
const WITNESS_S: f64 = 0.2;
/// How far off the user's time may be for it to confirm a GPS handover word.
const HINT_FOR_HEADERS_S: f64 = 30.0;
/// A time of week keeps the clock, whatever GLONASS says, until GPS would have missed two subframes.
const GPS_LEAD_S: f64 = 13.0;
/// A clock that moves by more than this has another date, and has not just lost samples.
pub const OTHER_DATE_S: f64 = 1000.0;
/// GPS time has been within the second of the first ahead of UTC since 2000.
const USUAL_LEAP_S: f64 = 17.0;
const LEAP_MARGIN_S: f64 = 5.0;
/// Times that differ by less than this differ by flight times alone.
const FLIGHTS_S: f64 = 0.1;
/// Ephemerides that are further than this from the signals' week in every era do not tell the era.
const SUPPLIED_WEEKS: i64 = 52;

/// A reading of a clock that wraps round, and the receiver time of it.
#[derive(Clone, Copy)]
struct Reading {
    t_s: f64,
    seconds: f64,
}

impl Reading {
    fn at(self, t_s: f64) -> f64 {
        self.seconds + (t_s - self.t_s)
    }
}

/// What GLONASS has said of the date and time.
#[derive(Clone, Copy, Default)]
struct MoscowDate {
    time_of_day: Option<Reading>,
    /// N_T.
    day: Option<(f64, i64)>,
    /// A time within months of the date that N4 gives.
    interval: Option<GpsTime>,
}

/// Works out the date and time. Times named `t_s` are the receiver's.
#[derive(Default)]
pub struct Calendar {
    /// The user's time of the first sample, and whether that is more than a date.
    hinted_time: Option<(GpsTime, bool)>,
    hinted_place_m: Option<Vec3>,
    supplied: Ephemerides,
    supplied_leap: Option<LeapSeconds>,
    /// What a message last said, and what is believed of the signals, which GLONASS may correct.
    page_leap: Option<LeapSeconds>,
    heard_leap: Option<HeardLeap>,
    time_of_week: Option<Reading>,
    /// Since when the times of week have agreed with each other.
    unbroken_since_s: f64,
    /// The time with the week, which counts modulo 1024.
    week: Option<(f64, GpsTime)>,
    /// The latest time that came with all of its week.
    full_week: Option<GpsTime>,
    moscow: MoscowDate,
    interval_is_blank: bool,
    last_string: Option<(f64, Part)>,
    /// The origin that one string has claimed against the date of earlier ones.
    disputed: Option<GpsTime>,
    clock: Option<SignalClock>,
}

impl Calendar {
    /// Takes the user's time of the first sample, to about 10 s. A date alone settles only the era.
    pub fn hint_time(&mut self, time: GpsTime, is_date_only: bool) {
        self.hinted_time = Some((time, !is_date_only));
        self.update();
    }

    /// Takes the user's place, which tells the satellite on a frequency channel.
    pub fn hint_place(&mut self, place_m: Vec3) {
        self.hinted_place_m = Some(place_m);
    }

    /// Takes ephemerides from a file, and its leap seconds.
    pub fn supply(&mut self, sets: impl Iterator<Item = Ephemeris>, leap: Option<LeapSeconds>) {
        self.supplied.extend(sets);
        self.supplied_leap = leap.or(self.supplied_leap);
        self.update();
    }

    /// The ephemerides that were supplied.
    pub fn supplied(&self) -> &Ephemerides {
        &self.supplied
    }

    /// `None` until the date is known.
    pub fn clock(&self) -> Option<SignalClock> {
        self.clock
    }

    /// Whether something else bears out a handover word.
    pub fn confirms(&self, t_s: f64, header: &Subframe) -> bool {
        let tow_s = f64::from(header.tow_s());
        let is_near =
            |seconds: f64, period_s, most_s| wrapped(tow_s - seconds, period_s).abs() < most_s;
        let from_moscow = |moscow: Reading| {
            is_near(moscow.at(t_s) - MOSCOW_AHEAD_S + USUAL_LEAP_S, DAY_S, LEAP_MARGIN_S)
        };
        self.time_of_week.is_some_and(|gps| is_near(gps.at(t_s), WEEK_S, AGREEMENT_S))
            || self.moscow.time_of_day.is_some_and(from_moscow)
            || self
                .hinted_origin()
                .is_some_and(|at| is_near(at.tow_s + t_s, WEEK_S, HINT_FOR_HEADERS_S))
    }

    /// Whether other signals bear out a time of week that a [`Reader`](super::Reader) is unsure of.
    /// The user's time is too rough for that.
    pub fn bears_out(&self, t_s: f64, tow_s: f64) -> bool {
        let by_clock = self.clock.filter(|it| it.is_heard).map(|it| it.origin.tow_s + t_s);
        let expected_s = by_clock.or(self.time_of_week.map(|reading| reading.at(t_s)));
        expected_s.is_some_and(|expected_s| wrapped(tow_s - expected_s, WEEK_S).abs() < WITNESS_S)
    }

    /// The instant with this time of week that supplied ephemerides cover, if there is just one or
    /// the user's time is within a day of one.
    pub fn supplied_time(&self, tow_s: f64) -> Option<GpsTime> {
        let times = self.supplied.iter().map(|set| (set, set.toe().nearest_with_tow(tow_s)));
        let mut covered = times.filter(|(set, time)| set.covers(*time)).map(|(_, time)| time);
        let first = covered.next()?;
        let hinted = self.hinted_time.and_then(|(hint, _)| {
            Some(hint.nearest_with_tow(tow_s)).filter(|&time| (time - hint).abs() < DAY_S)
        });
        if covered.all(|time| time == first) { Some(first) } else { hinted }
    }

    /// The satellite with its slot, if the user's place and the supplied ephemerides tell it.
    pub fn with_slot(&self, sat: Sat, t_s: f64) -> Option<Sat> {
        Some(self.supplied.visible(sat, self.clock?.origin + t_s, self.hinted_place_m?)?.sat())
    }

    /// Takes the time from a handover word that is beyond doubt.
    pub fn hear_header(&mut self, t_s: f64, header: &Subframe) {
        self.hear_time_of_week(t_s, header.tow_s().into());
    }

    /// Takes a time with its full week, which is beyond doubt.
    pub fn hear_time(&mut self, t_s: f64, time: GpsTime) {
        (self.week, self.full_week) = (Some((t_s, time)), Some(time));
        self.hear_time_of_week(t_s, time.tow_s);
    }

    /// Takes a time of week in the GPS scale, which is beyond doubt.
    pub fn hear_time_of_week(&mut self, t_s: f64, tow_s: f64) {
        let reading = Reading { t_s, seconds: tow_s };
        // Samples that were lost between two subframes would pass for leap seconds.
        let is_unbroken = self.time_of_week.replace(reading).is_some_and(|last| {
            wrapped(last.at(t_s) - reading.seconds, WEEK_S).abs() < FLIGHTS_S
                && t_s - last.t_s < GPS_LEAD_S
        });
        self.update();
        if is_unbroken {
            self.measure_leap_seconds(self.unbroken_since_s.max(t_s - GPS_LEAD_S));
        } else {
            self.unbroken_since_s = t_s;
        }
    }

    /// Takes the week and the leap seconds from a trusted subframe.
    pub fn hear_subframe(&mut self, t_s: f64, subframe: &Subframe) {
        if let Some(week) = subframe.week() {
            self.week = Some((t_s, GpsTime::new(week, subframe.tow_s().into())));
        }
        if let Some(leap) = self.heard_time(t_s).and_then(|time| subframe.leap_seconds(time.week)) {
            self.hear_leap_seconds(t_s, leap);
        }
        self.update();
        self.measure_leap_seconds(t_s);
    }

    /// Takes leap seconds from trusted data. They count once the date is known.
    pub fn hear_leap_seconds(&mut self, t_s: f64, leap: LeapSeconds) {
        if let Some(time) = self.heard_time(t_s)
            && self.page_leap.replace(leap) != Some(leap)
        {
            self.heard_leap = Some(HeardLeap { time, leap });
            self.update();
        }
    }

    fn heard_time(&self, t_s: f64) -> Option<GpsTime> {
        self.clock.filter(|clock| clock.is_heard).map(|clock| clock.origin + t_s)
    }

    /// Works out the clock from what is known.
    fn update(&mut self) {
        let (reference, era) = self.era();
        let heard = self.rough_origin(reference, era).and_then(|rough| {
            let leap = self.leap_seconds(rough);
            Some(SignalClock {
                origin: self.heard_origin(rough, &leap)?,
                is_heard: true,
                era,
                leap,
            })
        });
        self.clock = heard.or_else(|| {
            let origin = self.hinted_origin().filter(|_| !self.supplied.is_empty())?;
            Some(SignalClock { origin, is_heard: false, era, leap: self.leap_seconds(origin) })
        });
    }

    /// The user's time of the first sample, if it is more than a date.
    pub fn hinted_origin(&self) -> Option<GpsTime> {
        self.hinted_time.filter(|&(_, has_time_of_day)| has_time_of_day).map(|(time, _)| time)
    }

    fn era(&self) -> (GpsTime, Era) {
        let hinted = self.hinted_time.map(|(time, _)| (time, Era::Hint));
        let is_near = |toe: &GpsTime| {
            let weeks_apart = |week| (resolve_week(week, ERA_WEEKS, toe.week) - toe.week).abs();
            self.week.is_none_or(|(_, time)| weeks_apart(time.week) <= SUPPLIED_WEEKS)
        };
        let toe = self.supplied.iter().map(|set| set.toe()).find(is_near);
        let supplied = toe.map(|toe| (toe, Era::Supplied));
        let glonass = self.moscow.interval.map(|time| (time, Era::Glonass));
        let by_leap = || Some((self.heard_leap?.earlier_era()?, Era::LeapSeconds));
        let full_week = self.full_week.map(|time| (time, Era::FullWeek));
        full_week
            .or(glonass)
            .or(hinted)
            .or(supplied)
            .or_else(by_leap)
            .unwrap_or((DEFAULT_ERA, Era::Assumed))
    }

    /// The clock's origin to within half a day.
    fn rough_origin(&self, reference: GpsTime, era: Era) -> Option<GpsTime> {
        if let Some((t_s, time)) = self.week {
            // The era is that of the first sample, so a recording may run on into the next. The
            // margin covers the signal's flight.
            return Some(in_era_of(time - t_s + AGREEMENT_S, reference) - AGREEMENT_S);
        }
        if let Some((t_s, day)) =
            self.moscow.day.filter(|_| era != Era::Assumed || self.interval_is_blank)
        {
            let near = MoscowTime::from_gps(reference, &LeapSeconds::default());
            let second_of_day =
                self.moscow.time_of_day.map_or(DAY_S / 2.0, |time| time.at(t_s).rem_euclid(DAY_S));
            let nt = resolve_week(day, INTERVAL_DAYS, near.nt);
            return Some(
                GpsTime::from_utc(MoscowTime { nt, second_of_day, ..near }.to_utc()) - t_s,
            );
        }
        // A guess at the week is worth its risk only with ephemerides to use it on.
        let reading = self.time_of_week?;
        Some(self.supplied_time(reading.seconds)? - reading.t_s)
    }

    fn heard_origin(&self, rough: GpsTime, leap: &LeapSeconds) -> Option<GpsTime> {
        let moscow = self.moscow.time_of_day;
        let is_current =
            |gps: &Reading| moscow.is_none_or(|moscow| gps.t_s + GPS_LEAD_S > moscow.t_s);
        if let Some(Reading { t_s, seconds }) = self.time_of_week.filter(is_current) {
            return Some((rough + t_s).nearest_with_tow(seconds) - t_s);
        }
        let Reading { t_s, seconds } = moscow?;
        let sent = MoscowTime::from_gps(rough + t_s, leap).nearest_with_time_of_day(seconds);
        Some(sent.to_gps(leap) - t_s)
    }

    fn leap_seconds(&self, time: GpsTime) -> LeapSeconds {
        let table = LeapSeconds::built_in(time);
        // A count that the table has too says nothing against the table's next leap second.
        let heard = self.heard_leap.map(|heard| heard.in_era_of(time)).map(|heard| {
            if heard.leap.changes() || !heard.agrees_with_table() { heard.leap } else { table }
        });
        heard.unwrap_or_else(|| self.expected_leap_seconds(time))
    }

    /// What holds until the signals tell otherwise.
    pub fn expected_leap_seconds(&self, time: GpsTime) -> LeapSeconds {
        let table = LeapSeconds::built_in(time);
        let is_later =
            |leap: &LeapSeconds| time > LeapSeconds::TABLE_ENDS && leap.next_s >= table.next_s;
        self.supplied_leap.filter(is_later).unwrap_or(table)
    }
}

/// `time`, moved by whole eras to lie nearest to `reference`.
fn in_era_of(time: GpsTime, reference: GpsTime) -> GpsTime {
    GpsTime { week: resolve_week(time.week, ERA_WEEKS, reference.week), ..time }
}
