//! Time scales: GPS time, UTC and Moscow time.

mod calendar;
mod leap;
mod moscow;

use std::ops::{Add, Sub};

use lockloom_plain::plain;

pub use calendar::{BadDate, DateTime};
pub use leap::LeapSeconds;
pub use moscow::MoscowTime;
pub(crate) use moscow::{INTERVAL_DAYS, MOSCOW_AHEAD_S};

/// Seconds in a week.
pub const WEEK_S: f64 = 604_800.0;
/// Seconds in a day.
pub const DAY_S: f64 = 86_400.0;
pub(crate) const WEEK_MS: i64 = 604_800_000;

plain! {
    /// An instant in GPS time, good to 0.1 ns.
    #[derive(PartialOrd)]
    pub struct GpsTime {
        /// Whole weeks since 1980-01-06, not modulo 1024.
        pub week: i64,
        /// Seconds into the week.
        pub tow_s: f64,
    }
}

impl GpsTime {
    /// The instant `tow_s` after the start of `week`; it may lie in another week.
    pub fn new(week: i64, tow_s: f64) -> Self {
        let weeks = (tow_s / WEEK_S).floor();
        Self { week: week.saturating_add(weeks as i64), tow_s: tow_s - weeks * WEEK_S }
    }

    /// From whole milliseconds since 1980-01-06.
    pub fn from_ms(ms: i64) -> Self {
        Self { week: ms.div_euclid(WEEK_MS), tow_s: ms.rem_euclid(WEEK_MS) as f64 / 1e3 }
    }

    /// The nearest whole millisecond since 1980-01-06.
    pub fn to_ms(self) -> i64 {
        self.week * WEEK_MS + (self.tow_s * 1e3).round() as i64
    }

    /// From seconds since 1980-01-06.
    pub fn from_seconds(seconds: f64) -> Self {
        Self::new(0, seconds)
    }

    /// Seconds since 1980-01-06, to a quarter of a microsecond.
    pub fn to_seconds(self) -> f64 {
        self.week as f64 * WEEK_S + self.tow_s
    }

    /// From a date and time that are in the GPS scale, as in RINEX.
    pub fn from_calendar(date: DateTime) -> Self {
        let days = date.days_since_gps_epoch();
        Self::new(days.div_euclid(7), days.rem_euclid(7) as f64 * DAY_S + date.second_of_day())
    }

    /// The date and time in the GPS scale, which has no leap seconds.
    pub fn to_calendar(self) -> DateTime {
        let day = (self.tow_s / DAY_S).floor();
        let days = self.week.saturating_mul(7).saturating_add(day as i64);
        DateTime::from_days(days, self.tow_s - day * DAY_S)
    }

    /// From UTC, by the built-in table of leap seconds.
    pub fn from_utc(utc: DateTime) -> Self {
        LeapSeconds::built_in(Self::from_calendar(utc)).to_gps(utc)
    }

    /// To UTC, by the built-in table of leap seconds. [`LeapSeconds::to_utc`] uses broadcast ones.
    pub fn to_utc(self) -> DateTime {
        LeapSeconds::built_in(self).to_utc(self)
    }

    /// The instant nearest to this one whose time of week is `tow_s`.
    pub fn nearest_with_tow(self, tow_s: f64) -> Self {
        let weeks = ((self.tow_s - tow_s) / WEEK_S).round() as i64;
        Self::new(self.week.saturating_add(weeks), tow_s)
    }
}

/// The full week nearest to `near_week` that is broadcast as `week`, modulo `modulus`.
pub fn resolve_week(week: i64, modulus: i64, near_week: i64) -> i64 {
    near_week + (week - near_week + modulus / 2).rem_euclid(modulus) - modulus / 2
}

/// A difference on a clock that wraps round: `seconds` less the nearest multiple of `period_s`.
pub fn wrapped(seconds: f64, period_s: f64) -> f64 {
    seconds - (seconds / period_s).round() * period_s
}

impl Add<f64> for GpsTime {
    type Output = Self;

    fn add(self, seconds: f64) -> Self {
        Self::new(self.week, self.tow_s + seconds)
    }
}

impl Sub<f64> for GpsTime {
    type Output = Self;

    fn sub(self, seconds: f64) -> Self {
        self + -seconds
    }
}

impl Sub for GpsTime {
    type Output = f64;

    fn sub(self, earlier: Self) -> f64 {
        (self.week - earlier.week) as f64 * WEEK_S + (self.tow_s - earlier.tow_s)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_week_resolves_to_the_nearest_era() {
        assert_eq!(resolve_week(205, 1024, 2400), 2253);
        assert_eq!(resolve_week(2438 % 1024, 1024, 2432), 2438);
        assert_eq!(resolve_week(1023, 1024, 2049), 2047);
        assert_eq!(resolve_week(710, 1024, 1700), 1734);
    }

    #[test]
    fn a_time_of_week_resolves_across_the_end_of_the_week() {
        assert_eq!(GpsTime::new(9, 604_790.0).nearest_with_tow(6.0), GpsTime::new(10, 6.0));
        assert_eq!(GpsTime::new(10, 6.0).nearest_with_tow(604_790.0), GpsTime::new(9, 604_790.0));
    }
}
