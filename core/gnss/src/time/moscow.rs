//! GLONASS's clock and calendar.

use super::{DAY_S, DateTime, GpsTime, LeapSeconds};

/// Days from 1980-01-06 to 1996-01-01, where the first four-year interval begins.
const FIRST_INTERVAL_DAYS: i64 = 5839;
/// Days in a four-year interval.
pub(crate) const INTERVAL_DAYS: i64 = 1461;
/// How far Moscow time is ahead of UTC.
pub(crate) const MOSCOW_AHEAD_S: f64 = 10_800.0;

/// An instant in GLONASS time, which is UTC plus three hours and so has leap seconds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct MoscowTime {
    /// N4, the four-year interval: 1 for 1996 to 1999.
    pub n4: i64,
    /// N_T, the day in that interval: 1 for the first of January of its leap year.
    pub nt: i64,
    /// Seconds since midnight in Moscow. An inserted second reads as the one after it.
    pub second_of_day: f64,
}

impl MoscowTime {
    /// From GPS time.
    pub fn from_gps(time: GpsTime, leap: &LeapSeconds) -> Self {
        let local = (time + (MOSCOW_AHEAD_S - f64::from(leap.at(time)))).to_calendar();
        let days = local.days_since_gps_epoch() - FIRST_INTERVAL_DAYS;
        Self {
            n4: days.div_euclid(INTERVAL_DAYS) + 1,
            nt: days.rem_euclid(INTERVAL_DAYS) + 1,
            second_of_day: local.second_of_day(),
        }
    }

    /// To UTC.
    pub fn to_utc(self) -> DateTime {
        let second = self.second_of_day - MOSCOW_AHEAD_S;
        let carry = (second / DAY_S).floor();
        let days = FIRST_INTERVAL_DAYS + (self.n4 - 1) * INTERVAL_DAYS + self.nt - 1;
        DateTime::from_days(days + carry as i64, second - carry * DAY_S)
    }

    /// To GPS time.
    pub fn to_gps(self, leap: &LeapSeconds) -> GpsTime {
        leap.to_gps(self.to_utc())
    }

    /// The instant nearest to this one whose time of day is `second_of_day`. Its `nt` may lie a
    /// day outside the interval, which the conversions allow.
    pub fn nearest_with_time_of_day(self, second_of_day: f64) -> Self {
        let days = ((self.second_of_day - second_of_day) / DAY_S).round() as i64;
        Self { nt: self.nt + days, second_of_day, ..self }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn intervals_and_days_give_exact_dates() {
        let leap = LeapSeconds::constant(18);
        for (n4, nt, date) in [
            (6, 1438, "2019-12-08"),
            (7, 60, "2020-02-29"),
            (7, 366, "2020-12-31"),
            (7, 367, "2021-01-01"),
            (7, 692, "2021-11-22"),
        ] {
            let moscow = MoscowTime { n4, nt, second_of_day: 54_000.0 };
            assert_eq!(moscow.to_utc().to_string(), format!("{date}T12:00:00.000Z"));
            assert_eq!(MoscowTime::from_gps(moscow.to_gps(&leap), &leap), moscow);
        }
    }

    #[test]
    fn the_moscow_day_begins_at_21_utc() {
        let moscow = MoscowTime { n4: 8, nt: 1, second_of_day: 0.0 };
        assert_eq!(moscow.to_utc().to_string(), "2023-12-31T21:00:00.000Z");
    }
}
