//! What GLONASS's strings tell the calendar.

use super::{AGREEMENT_S, Calendar, Era, FLIGHTS_S, HeardLeap, OTHER_DATE_S, Reading};
use crate::GpsTime;
use crate::message::Part;
use crate::message::glonass::NavString;
use crate::time::{DAY_S, INTERVAL_DAYS, LeapSeconds, MoscowTime};

/// A string that is whole seconds off, within these limits, shows the count of leap seconds.
const LEAP_ERROR_S: std::ops::Range<f64> = 0.5..6.5;
/// For how long after midnight a leap second is looked for.
const LEAP_WATCH_S: f64 = 600.0;
/// String 5 follows the string 4 of its own frame within this time.
const SAME_FRAME_S: f64 = 3.0;

impl Calendar {
    /// Takes the time and the date from a trusted string. With a carrier that slips, one strong
    /// string in a few hundred passes its check bits by chance. So it takes two to change a date that
    /// the signals have given.
    pub fn hear_string(&mut self, t_s: f64, string: &NavString) {
        let (moscow, clock) = (self.moscow, self.clock);
        self.take_string(t_s, string);
        let dated = clock
            .filter(|clock| clock.is_heard && matches!(clock.era, Era::Glonass | Era::FullWeek));
        let Some((old, new)) = dated.zip(self.clock) else { return };
        let is_claimed = |origin: GpsTime| (origin - new.origin).abs() < OTHER_DATE_S;
        if !is_claimed(old.origin) && !self.disputed.replace(new.origin).is_some_and(is_claimed) {
            (self.moscow, self.clock) = (moscow, clock);
        }
    }

    fn take_string(&mut self, t_s: f64, string: &NavString) {
        self.last_string = Some((t_s, Part::String(*string)));
        if let Some(seconds) = string.frame_start_s().map(f64::from) {
            self.notice_leap_second(t_s, &Part::String(*string));
            self.moscow.time_of_day = Some(Reading { t_s, seconds });
        } else if let Some(day) = string.day() {
            self.moscow.day = Some((t_s, day));
        } else if let Some((n4, almanac_day)) = string.interval() {
            self.interval_is_blank = n4 == 0;
            // At the turn of an interval, the almanac's day may still be of the one before.
            let day = self
                .moscow
                .day
                .filter(|&(day_t_s, _)| t_s - day_t_s < SAME_FRAME_S)
                .map(|(_, day)| day);
            let day = day.or(match almanac_day {
                0 => Some(INTERVAL_DAYS / 2),
                _ => (almanac_day < INTERVAL_DAYS - 1).then_some(almanac_day),
            });
            if let Some(nt) = day.filter(|_| n4 != 0) {
                let noon = MoscowTime { n4, nt, second_of_day: DAY_S / 2.0 };
                self.moscow.interval = Some(GpsTime::from_utc(noon.to_utc()));
            }
        } else {
            return;
        }
        self.update();
    }

    /// GLONASS keeps UTC, so a string that came since `since_s` shows the leap seconds against GPS.
    pub(super) fn measure_leap_seconds(&mut self, since_s: f64) {
        let clock = self.clock.filter(|clock| clock.is_heard);
        let Some((clock, (t_s, string))) = clock.zip(self.last_string) else { return };
        let late_s = clock.string_lateness_s(t_s, &string);
        let is_whole = (late_s - late_s.round()).abs() < FLIGHTS_S;
        if t_s > since_s && is_whole && LEAP_ERROR_S.contains(&late_s.abs()) {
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
        let is_due = utc.month % 3 == 1 && utc.day == 1 && utc.second_of_day() < LEAP_WATCH_S;
        if is_due && (late_s.abs() - 1.0).abs() < FLIGHTS_S {
            let current_s = clock.leap.at(now);
            let next_s = current_s + late_s.round() as i32;
            let midnight = GpsTime::from_calendar(utc) - utc.second_of_day();
            let change = GpsTime::from_ms(midnight.to_ms()) + f64::from(next_s);
            let leap = LeapSeconds { change, current_s, next_s };
            self.heard_leap = Some(HeardLeap { time: now, leap });
        }
    }
}
