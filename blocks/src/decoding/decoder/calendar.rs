//! The date and time, pieced together from all satellites and from what the user supplied.
//!
//! No subframe or string tells the whole time. So the latest of each piece is kept with the
//! receiver time to which it belongs, and the [`Clock`] is worked out afresh from them.

use lockloom_gnss::message::Part;
use lockloom_gnss::message::glonass::NavString;
use lockloom_gnss::message::lnav::Subframe;
use lockloom_gnss::orbit::Ephemerides;
use lockloom_gnss::time::{DAY_S, LeapSeconds, MoscowTime, WEEK_S, resolve_week};
use lockloom_gnss::{GpsTime, Sat};
use lockloom_sdk::messages::Hint;

/// The middle of the era that is assumed if nothing tells it: 2019-04-07 to 2038-11-20.
const DEFAULT_ERA: GpsTime = GpsTime { week: 2560, tow_s: 0.0 };
const ERA_WEEKS: i64 = 1024;
const INTERVAL_DAYS: i64 = 1461;
/// How far two satellites' times may differ: in flight time, by drift, and by a few lost samples.
const AGREEMENT_S: f64 = 0.5;
/// How far off the user's time may be for it to confirm a GPS handover word.
const HINT_FOR_HEADERS_S: f64 = 30.0;
/// GPS keeps the clock, whatever GLONASS says, until it has missed two subframes.
const GPS_LEAD_S: f64 = 13.0;
/// A clock that moves by more than this has another date, and has not just lost samples.
const OTHER_DATE_S: f64 = 1000.0;

/// What settled the era of the weeks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Era {
    Glonass,
    Hint,
    Supplied,
    LeapSeconds,
    Assumed,
}

/// The link from receiver time to the time at which the signals were sent.
#[derive(Clone, Copy, Debug)]
pub(super) struct Clock {
    /// When the signals at receiver time 0 were sent.
    pub origin: GpsTime,
    /// Whether the satellites told the day and the time, and not only the user. If not, it serves to
    /// tell which satellites are in view, and dates nothing: a string's number gives the time
    /// modulo 30 s, so it can't show that the user is a frame or a minute off.
    pub is_heard: bool,
    pub era: Era,
    pub leap: LeapSeconds,
}

impl Clock {
    /// When a part was sent that began to arrive at `t_s`; `None` if this clock can't tell.
    pub fn sent_at(&self, t_s: f64, part: &Part) -> Option<GpsTime> {
        let about = self.is_heard.then_some(self.origin + t_s)?;
        match part {
            Part::Header(header) | Part::Subframe(header) => {
                Some(about.nearest_with_tow(header.tow_s().into()))
            }
            Part::String(_) => {
                let late_s = self.string_lateness_s(t_s, part);
                (late_s.abs() < AGREEMENT_S).then(|| GpsTime::from_ms((about - late_s).to_ms()))
            }
        }
    }

    /// How much later than expected a string came, within half a frame.
    fn string_lateness_s(&self, t_s: f64, string: &Part) -> f64 {
        let about = self.origin + t_s;
        let leap_s = f64::from(self.leap.at(about + AGREEMENT_S));
        wrapped(about.tow_s - leap_s - string.offset_s(), 30.0)
    }
}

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

/// Leap seconds that the signals told, and when. Both are dated in the era believed at the time.
#[derive(Clone, Copy)]
struct HeardLeap {
    time: GpsTime,
    leap: LeapSeconds,
}

impl HeardLeap {
    /// The same in the era nearest to `reference`.
    fn in_era_of(self, reference: GpsTime) -> Self {
        let (time, change) = (in_era_of(self.time, reference), self.leap.change);
        let change = if self.leap.changes() { in_era_of(change, time) } else { change };
        Self { time, leap: LeapSeconds { change, ..self.leap } }
    }

    fn agrees_with_table(&self) -> bool {
        self.leap.at(self.time) == LeapSeconds::built_in(self.time).at(self.time)
    }

    /// When it was heard, if the count of leap seconds fits an era before the default one, and not that.
    fn earlier_era(self) -> Option<GpsTime> {
        let latest = self.in_era_of(DEFAULT_ERA);
        let earlier =
            |eras: i64| latest.in_era_of(latest.time - (eras * ERA_WEEKS) as f64 * WEEK_S);
        let fitting =
            (0..=latest.time.week / ERA_WEEKS).map(earlier).find(Self::agrees_with_table)?;
        (fitting.time < latest.time).then_some(fitting.time)
    }
}

#[derive(Default)]
pub(super) struct Calendar {
    pub hint: Hint,
    pub supplied: Ephemerides,
    pub supplied_leap: Option<LeapSeconds>,
    /// What page 18 last said, and what is believed of the signals, which GLONASS may correct.
    page_leap: Option<LeapSeconds>,
    heard_leap: Option<HeardLeap>,
    time_of_week: Option<Reading>,
    /// The time with the week modulo 1024.
    week: Option<(f64, GpsTime)>,
    moscow_time_of_day: Option<Reading>,
    /// N_T.
    day: Option<(f64, i64)>,
    /// A time within months of the date that N4 gives.
    interval: Option<GpsTime>,
    interval_is_blank: bool,
    last_string: Option<(f64, Part)>,
    /// The origin that one string has claimed against the date of earlier ones.
    disputed: Option<GpsTime>,
    clock: Option<Clock>,
}

impl Calendar {
    /// `None` until the date is known.
    pub fn clock(&self) -> Option<Clock> {
        self.clock
    }

    /// Whether something else bears out a handover word.
    pub fn confirms(&self, t_s: f64, header: &Subframe) -> bool {
        let tow_s = f64::from(header.tow_s());
        let is_near =
            |seconds: f64, period_s, most_s| wrapped(tow_s - seconds, period_s).abs() < most_s;
        // Leap seconds since 2000 lie within this margin.
        let from_moscow = |moscow: Reading| is_near(moscow.at(t_s) - 10_800.0 + 17.0, DAY_S, 5.0);
        self.time_of_week.is_some_and(|gps| is_near(gps.at(t_s), WEEK_S, AGREEMENT_S))
            || self.moscow_time_of_day.is_some_and(from_moscow)
            || self
                .hinted_origin()
                .is_some_and(|at| is_near(at.tow_s + t_s, WEEK_S, HINT_FOR_HEADERS_S))
    }

    /// The instant with this time of week that supplied ephemerides cover, if there is just one or
    /// the user's time is within a day of one.
    pub fn supplied_time(&self, tow_s: f64) -> Option<GpsTime> {
        let times = self.supplied.iter().map(|set| (set, set.toe().nearest_with_tow(tow_s)));
        let mut covered = times.filter(|(set, time)| set.covers(*time)).map(|(_, time)| time);
        let first = covered.next()?;
        let hinted = self.hint.has_time.is_set().then(|| self.hint.time.nearest_with_tow(tow_s));
        let hinted = hinted.filter(|&time| (time - self.hint.time).abs() < DAY_S);
        if covered.all(|time| time == first) { Some(first) } else { hinted }
    }

    /// The satellite with its slot, if the user's place and the supplied ephemerides tell it.
    pub fn with_slot(&self, sat: Sat, t_s: f64) -> Option<Sat> {
        let time = self.clock.filter(|_| self.hint.has_position.is_set())?.origin + t_s;
        Some(self.supplied.visible(sat, time, self.hint.position_m.into())?.sat())
    }

    /// Takes the time from a handover word that is beyond doubt.
    pub fn hear_header(&mut self, t_s: f64, header: &Subframe) {
        let reading = Reading { t_s, seconds: header.tow_s().into() };
        // Samples that were lost between two subframes would pass for leap seconds.
        let unbroken = self.time_of_week.filter(|last| {
            wrapped(last.at(t_s) - reading.seconds, WEEK_S).abs() < 0.1
                && t_s - last.t_s < GPS_LEAD_S
        });
        self.time_of_week = Some(reading);
        self.update();
        if let Some(last) = unbroken {
            self.measure_leap_seconds(last.t_s);
        }
    }

    /// Takes the week and the leap seconds from a trusted subframe.
    pub fn hear_subframe(&mut self, t_s: f64, subframe: &Subframe) {
        if let Some(week) = subframe.week() {
            self.week = Some((t_s, GpsTime::new(week, subframe.tow_s().into())));
        }
        if let Some(time) =
            self.clock.filter(|clock| clock.is_heard).map(|clock| clock.origin + t_s)
            && let Some(leap) = subframe.leap_seconds(time.week)
            && self.page_leap.replace(leap) != Some(leap)
        {
            self.heard_leap = Some(HeardLeap { time, leap });
        }
        self.update();
        self.measure_leap_seconds(t_s);
    }

    /// Takes the time and the date from a trusted string. With a carrier that slips, one strong
    /// string in a few hundred passes its check bits by chance. So it takes two to change a date that
    /// GLONASS has given.
    pub fn hear_string(&mut self, t_s: f64, string: &NavString) {
        let held = (self.moscow_time_of_day, self.day, self.interval, self.clock);
        self.take_string(t_s, string);
        let dated = held.3.filter(|clock| clock.is_heard && clock.era == Era::Glonass);
        let Some((old, new)) = dated.zip(self.clock) else { return };
        let is_claimed = |origin: GpsTime| (origin - new.origin).abs() < OTHER_DATE_S;
        if !is_claimed(old.origin) && !self.disputed.replace(new.origin).is_some_and(is_claimed) {
            (self.moscow_time_of_day, self.day, self.interval, self.clock) = held;
        }
    }

    fn take_string(&mut self, t_s: f64, string: &NavString) {
        self.last_string = Some((t_s, Part::String(*string)));
        if let Some(seconds) = string.frame_start_s().map(f64::from) {
            self.notice_leap_second(t_s, &Part::String(*string));
            self.moscow_time_of_day = Some(Reading { t_s, seconds });
        } else if let Some(day) = string.day() {
            self.day = Some((t_s, day));
        } else if let Some((n4, almanac_day)) = string.interval() {
            self.interval_is_blank = n4 == 0;
            // At the turn of an interval, the almanac's day may still be of the one before.
            let day = self.day.filter(|&(day_t_s, _)| t_s - day_t_s < 3.0).map(|(_, day)| day);
            let day = day.or(match almanac_day {
                0 => Some(INTERVAL_DAYS / 2),
                _ => (almanac_day < INTERVAL_DAYS - 1).then_some(almanac_day),
            });
            if let Some(nt) = day.filter(|_| n4 != 0) {
                let noon = MoscowTime { n4, nt, second_of_day: DAY_S / 2.0 };
                self.interval = Some(GpsTime::from_utc(noon.to_utc()));
            }
        } else {
            return;
        }
        self.update();
    }

    /// Works out the clock from what is known.
    pub fn update(&mut self) {
        let (reference, era) = self.era();
        let heard = self.rough_origin(reference, era).and_then(|rough| {
            let leap = self.leap_seconds(rough);
            Some(Clock { origin: self.heard_origin(rough, &leap)?, is_heard: true, era, leap })
        });
        self.clock = heard.or_else(|| {
            let origin = self.hinted_origin().filter(|_| !self.supplied.is_empty())?;
            Some(Clock { origin, is_heard: false, era, leap: self.leap_seconds(origin) })
        });
    }

    pub fn hinted_origin(&self) -> Option<GpsTime> {
        (self.hint.has_time.is_set() && !self.hint.date_only.is_set()).then_some(self.hint.time)
    }

    fn era(&self) -> (GpsTime, Era) {
        let hinted = self.hint.has_time.is_set().then_some((self.hint.time, Era::Hint));
        // A file that is years from the signals' week in every era says nothing about theirs.
        let is_near = |toe: &GpsTime| {
            let weeks_apart = |week| (resolve_week(week, ERA_WEEKS, toe.week) - toe.week).abs();
            self.week.is_none_or(|(_, time)| weeks_apart(time.week) <= 52)
        };
        let toe = self.supplied.iter().map(|set| set.toe()).find(is_near);
        let supplied = toe.map(|toe| (toe, Era::Supplied));
        let glonass = self.interval.map(|time| (time, Era::Glonass));
        let by_leap = || Some((self.heard_leap?.earlier_era()?, Era::LeapSeconds));
        glonass.or(hinted).or(supplied).or_else(by_leap).unwrap_or((DEFAULT_ERA, Era::Assumed))
    }

    /// The clock's origin to within half a day.
    fn rough_origin(&self, reference: GpsTime, era: Era) -> Option<GpsTime> {
        if let Some((t_s, time)) = self.week {
            // The era is that of the first sample, so a recording may run on into the next. The
            // margin covers the signal's flight.
            return Some(in_era_of(time - t_s + AGREEMENT_S, reference) - AGREEMENT_S);
        }
        if let Some((t_s, day)) = self.day.filter(|_| era != Era::Assumed || self.interval_is_blank)
        {
            let near = MoscowTime::from_gps(reference, &LeapSeconds::default());
            let second_of_day =
                self.moscow_time_of_day.map_or(DAY_S / 2.0, |time| time.at(t_s).rem_euclid(DAY_S));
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
        let moscow = self.moscow_time_of_day;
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

    /// GLONASS keeps UTC, so a string that came since `since_s` shows the leap seconds against GPS.
    fn measure_leap_seconds(&mut self, since_s: f64) {
        let clock = self.clock.filter(|clock| clock.is_heard);
        let Some((clock, (t_s, string))) = clock.zip(self.last_string) else { return };
        let late_s = clock.string_lateness_s(t_s, &string);
        let is_whole = (late_s - late_s.round()).abs() < 0.1;
        if t_s > since_s && is_whole && (0.5..6.5).contains(&late_s.abs()) {
            let time = clock.origin + t_s + AGREEMENT_S;
            let leap = LeapSeconds::constant(clock.leap.at(time) + late_s.round() as i32);
            self.heard_leap = Some(HeardLeap { time, leap });
            self.update();
        }
    }

    /// A frame that is a second out, just after a quarter of the year began, shows a leap second.
    fn notice_leap_second(&mut self, t_s: f64, string: &Part) {
        let Some(clock) = self.clock.filter(|clock| clock.is_heard) else { return };
        let late_s = clock.string_lateness_s(t_s, string);
        let now = clock.origin + t_s;
        let utc = clock.leap.to_utc(now + 2.0);
        let is_due = utc.month % 3 == 1 && utc.day == 1 && utc.second_of_day() < 600.0;
        if is_due && (late_s.abs() - 1.0).abs() < 0.1 {
            let current_s = clock.leap.at(now);
            let next_s = current_s + late_s.round() as i32;
            let midnight = GpsTime::from_calendar(utc) - utc.second_of_day();
            let change = GpsTime::from_ms(midnight.to_ms()) + f64::from(next_s);
            let leap = LeapSeconds { change, current_s, next_s };
            self.heard_leap = Some(HeardLeap { time: now, leap });
        }
    }
}

/// `time`, moved by whole eras to lie nearest to `reference`.
fn in_era_of(time: GpsTime, reference: GpsTime) -> GpsTime {
    GpsTime { week: resolve_week(time.week, ERA_WEEKS, reference.week), ..time }
}

/// `value` less the nearest multiple of `period`.
pub(super) fn wrapped(value: f64, period: f64) -> f64 {
    value - (value / period).round() * period
}
