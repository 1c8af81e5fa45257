//! Dates and times of day.

use std::fmt;
use std::str::FromStr;

/// Days from 0000-03-01 to 1980-01-06.
const GPS_EPOCH_DAYS: i64 = 723_125;
const DAYS_IN_400_YEARS: i64 = 146_097;

/// A Gregorian date and a time of day. It is UTC unless its source says otherwise.
///
/// It prints as `2023-03-12T16:30:05.250Z`; a precision sets the number of decimals.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct DateTime {
    /// The year.
    pub year: i32,
    /// From 1 to 12.
    pub month: u8,
    /// From 1.
    pub day: u8,
    /// From 0 to 23.
    pub hour: u8,
    /// From 0 to 59.
    pub minute: u8,
    /// Below 60, except in a leap second.
    pub second: f64,
}

/// Text that is no date.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("`{text}` {problem}; write UTC like 2023-03-12T16:30:05Z, or a date like 2023-03-12")]
pub struct BadDate {
    text: String,
    problem: &'static str,
}

impl DateTime {
    /// The date and time, if there is such a one between the years 1980 and 2199.
    pub fn new(year: i32, month: u8, day: u8, hour: u8, minute: u8, second: f64) -> Option<Self> {
        let date = Self { year, month, day, hour, minute, second };
        let in_range = (1980..2200).contains(&year)
            && (1..=12).contains(&month)
            && hour < 24
            && minute < 60
            && (0.0..61.0).contains(&second);
        (in_range && Self::from_days(date.days_since_gps_epoch(), 0.0).day == day).then_some(date)
    }

    /// Seconds since midnight.
    pub fn second_of_day(self) -> f64 {
        f64::from(self.hour) * 3600.0 + f64::from(self.minute) * 60.0 + self.second
    }

    /// Rounded to so many decimals of a second, with the carry taken into minutes and beyond.
    pub fn rounded(self, decimals: usize) -> Self {
        let scale = 10_f64.powi(decimals.min(12) as i32);
        let second = (self.second * scale).round() / scale;
        if second < if self.second < 60.0 { 60.0 } else { 61.0 } {
            return Self { second, ..self };
        }
        self.plus_minutes(1, 0.0)
    }

    /// Whether `text`, if it parses, names a day and no time of day.
    pub fn is_date_only(text: &str) -> bool {
        split_date(&text.trim().to_ascii_uppercase()).is_some_and(|(_, rest)| rest.is_empty())
    }

    /// Moves by whole minutes and sets the second, so that a leap second survives.
    fn plus_minutes(self, minutes: i64, second: f64) -> Self {
        let minutes = i64::from(self.hour) * 60 + i64::from(self.minute) + minutes;
        let days = self.days_since_gps_epoch() + minutes.div_euclid(1440);
        Self { second, ..Self::from_days(days, minutes.rem_euclid(1440) as f64 * 60.0) }
    }

    // Both conversions count years from March, which puts the leap day last.
    pub(super) fn days_since_gps_epoch(self) -> i64 {
        let year = i64::from(self.year) - i64::from(self.month < 3);
        let month = (i64::from(self.month) + 9) % 12;
        days_before_year(year) + (153 * month + 2) / 5 + i64::from(self.day) - 1 - GPS_EPOCH_DAYS
    }

    pub(super) fn from_days(days_since_gps_epoch: i64, second_of_day: f64) -> Self {
        let days = days_since_gps_epoch.clamp(-700_000, 2_900_000) + GPS_EPOCH_DAYS;
        let late_guess = (days + 2) * 400 / DAYS_IN_400_YEARS;
        let year = late_guess - i64::from(days_before_year(late_guess) > days);
        let day_of_year = days - days_before_year(year);
        let month = (5 * day_of_year + 2) / 153;
        let minutes = (second_of_day / 60.0).floor().clamp(0.0, 1439.0);
        Self {
            year: (year + i64::from(month >= 10)) as i32,
            month: ((month + 2) % 12 + 1) as u8,
            day: (day_of_year - (153 * month + 2) / 5 + 1) as u8,
            hour: (minutes / 60.0) as u8,
            minute: (minutes % 60.0) as u8,
            second: second_of_day - minutes * 60.0,
        }
    }
}

fn days_before_year(year: i64) -> i64 {
    365 * year + year / 4 - year / 100 + year / 400
}

impl fmt::Display for DateTime {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let decimals = formatter.precision().unwrap_or(3);
        let width = if decimals == 0 { 2 } else { decimals + 3 };
        let Self { year, month, day, hour, minute, second } = self.rounded(decimals);
        write!(formatter, "{year:04}-{month:02}-{day:02}T")?;
        write!(formatter, "{hour:02}:{minute:02}:{second:0width$.decimals$}Z")
    }
}

/// Reads ISO 8601 and its common variants: the year first; `-`, `/`, `.` or nothing within the
/// date; `T`, a space, `_` or a comma before the time; then `Z`, `UTC` or an offset, if any.
impl FromStr for DateTime {
    type Err = BadDate;

    fn from_str(text: &str) -> Result<Self, BadDate> {
        let bad = |problem| BadDate { text: text.chars().take(60).collect(), problem };
        let upper = text.trim().to_ascii_uppercase();
        let ((year, month, day), rest) =
            split_date(&upper).ok_or_else(|| bad("does not start with year, month and day"))?;
        let rest = rest.trim_start_matches(['T', ' ', '_', ',', '-']);
        let (clock, zone) = rest.split_at(rest.find(|c| !is_in_clock(c)).unwrap_or(rest.len()));
        let (hour, minute, second) =
            parse_clock(clock).ok_or_else(|| bad("has a time of day that can't be read"))?;
        let offset_minutes = parse_zone(zone).ok_or_else(|| bad("has an unknown time zone"))?;
        let local = Self::new(year, month, day, hour, minute, second)
            .ok_or_else(|| bad("is no date and time between 1980 and 2199"))?;
        Ok(local.plus_minutes(-offset_minutes, second))
    }
}

fn is_in_clock(character: char) -> bool {
    character.is_ascii_digit() || ":.,".contains(character)
}

/// Takes a number of at most `most` digits from the front.
fn take_number<T: FromStr>(text: &str, most: usize) -> Option<(T, &str)> {
    let length = text.bytes().take(most).take_while(u8::is_ascii_digit).count();
    Some((text[..length].parse().ok()?, &text[length..]))
}

fn split_date(text: &str) -> Option<((i32, u8, u8), &str)> {
    let separators = ['-', '/', '.'];
    let (year, rest) = take_number(text, 4).filter(|&(year, _)| year >= 1000)?;
    let (month, rest) = take_number(rest.strip_prefix(separators).unwrap_or(rest), 2)?;
    let (day, rest) = take_number(rest.strip_prefix(separators).unwrap_or(rest), 2)?;
    Some(((year, month, day), rest))
}

fn parse_clock(text: &str) -> Option<(u8, u8, f64)> {
    if text.is_empty() {
        return Some((0, 0, 0.0));
    }
    let (hour, rest) = take_number(text, 2)?;
    let (minute, rest) = take_number(rest.strip_prefix(':').unwrap_or(rest), 2)?;
    if rest.is_empty() {
        return Some((hour, minute, 0.0));
    }
    let second = rest.strip_prefix(':').unwrap_or(rest).replace(',', ".");
    take_number::<u8>(&second, 2)?;
    Some((hour, minute, second.parse().ok()?))
}

/// Minutes ahead of UTC.
fn parse_zone(text: &str) -> Option<i64> {
    let text = text.trim();
    let text = ["Z", "UTC", "GMT"].iter().find_map(|name| text.strip_prefix(name)).unwrap_or(text);
    if text.is_empty() {
        return Some(0);
    }
    let (hours, rest) = take_number::<i64>(text.strip_prefix(['+', '-'])?, 2)?;
    let rest = rest.strip_prefix(':').unwrap_or(rest);
    let (minutes, rest) = if rest.is_empty() { (0, rest) } else { take_number(rest, 2)? };
    let sign = if text.starts_with('-') { -1 } else { 1 };
    (rest.is_empty() && hours <= 14 && minutes < 60).then_some(sign * (hours * 60 + minutes))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::GpsTime;

    #[test]
    fn common_spellings_mean_the_same() {
        for text in [
            "2013-04-04T06:23:07Z",
            "2013-04-04 06:23:07",
            " 2013-04-04t06:23:07.000z ",
            "2013/4/4,6:23:07",
            "2013.04.04 06:23:07,0 UTC",
            "20130404T062307Z",
            "2013-04-04T08:23:07+02:00",
            "2013-04-03T23:53:07-0630",
        ] {
            let date: DateTime = text.parse().unwrap();
            assert_eq!(date.to_string(), "2013-04-04T06:23:07.000Z", "{text}");
            assert_eq!(GpsTime::from_utc(date), GpsTime::new(1734, 368_603.0));
            assert!(!DateTime::is_date_only(text));
        }
        assert!(DateTime::is_date_only("2013-04-04"));
    }

    #[test]
    fn what_is_ambiguous_or_impossible_is_refused() {
        for text in
            ["", "now", "04/04/2013", "2013-02-29", "2013-04-04 25:00", "2013-04-04 6:00 PM"]
        {
            assert!(text.parse::<DateTime>().is_err(), "{text}");
        }
    }

    #[test]
    fn rounding_carries_into_the_year() {
        let date = DateTime::new(2020, 12, 31, 23, 59, 59.9996).unwrap();
        assert_eq!(date.to_string(), "2021-01-01T00:00:00.000Z");
        assert_eq!(format!("{date:.4}"), "2020-12-31T23:59:59.9996Z");
    }

    #[test]
    fn every_day_converts_both_ways() {
        assert_eq!(format!("{:.0}", DateTime::from_days(0, 0.0)), "1980-01-06T00:00:00Z");
        for days in 0..80_000 {
            let DateTime { year, month, day, .. } = DateTime::from_days(days, 0.0);
            let date = DateTime::new(year, month, day, 0, 0, 0.0).unwrap();
            assert_eq!(date.days_since_gps_epoch(), days);
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]
        #[test]
        fn whatever_parses_prints_as_itself(text in "20[0-9]{2}-?0[1-9]-?1[0-9][T0-9:.+Zé-]{0,9}") {
            if let Ok(date) = text.parse::<DateTime>() {
                prop_assert_eq!(date.to_string().parse(), Ok(date.rounded(3)));
            }
        }
    }
}
