//! Leap seconds.

use lockloom_plain::plain;

use super::{DateTime, GpsTime};

/// The months that began after a leap second (IERS Bulletin C).
#[rustfmt::skip]
const LEAP_MONTHS: [(i32, u8); 18] = [
    (1981, 7), (1982, 7), (1983, 7), (1985, 7), (1988, 1), (1990, 1), (1991, 1), (1992, 7),
    (1993, 7), (1994, 7), (1996, 1), (1997, 7), (1999, 1), (2006, 1), (2009, 1), (2012, 7),
    (2015, 7), (2017, 1),
];

plain! {
    /// GPS time minus UTC, as broadcast or supplied.
    pub struct LeapSeconds {
        /// When `next_s` takes over, at midnight UTC; zeros if no change is announced.
        pub change: GpsTime,
        /// The difference until then.
        pub current_s: i32,
        /// The difference from then on.
        pub next_s: i32,
    }
}

impl LeapSeconds {
    /// The built-in table is known to be whole until this time, in June 2025. After it, what is
    /// broadcast or supplied may know better.
    pub const TABLE_ENDS: GpsTime = GpsTime { week: 2372, tow_s: 0.0 };

    /// A difference that does not change.
    pub fn constant(seconds: i32) -> Self {
        Self { change: GpsTime::default(), current_s: seconds, next_s: seconds }
    }

    /// The known leap second nearest to `time`, which holds for months around it.
    pub fn built_in(time: GpsTime) -> Self {
        let leaps = LEAP_MONTHS.iter().zip(1..).map(|(&(year, month), next_s)| {
            let midnight = DateTime { year, month, day: 1, hour: 0, minute: 0, second: 0.0 };
            let change = GpsTime::from_calendar(midnight) + f64::from(next_s);
            Self { change, current_s: next_s - 1, next_s }
        });
        let distance_s = |leap: &Self| (leap.change - time).abs();
        leaps.min_by(|a, b| distance_s(a).total_cmp(&distance_s(b))).unwrap_or_default()
    }

    /// GPS time minus UTC at `time`.
    pub fn at(&self, time: GpsTime) -> i32 {
        if self.changes() && time >= self.change { self.next_s } else { self.current_s }
    }

    /// Whether a leap second is announced, or past.
    pub fn changes(&self) -> bool {
        self.change != GpsTime::default() && self.current_s != self.next_s
    }

    /// To UTC. An inserted second reads 23:59:60.
    pub fn to_utc(&self, time: GpsTime) -> DateTime {
        let offset_s = f64::from(self.at(time));
        let is_inserted = self.at(time + 1.0) > self.at(time);
        if is_inserted {
            let before = (time - offset_s - 1.0).to_calendar();
            return DateTime { second: before.second + 1.0, ..before };
        }
        (time - offset_s).to_calendar()
    }

    /// From UTC.
    pub fn to_gps(&self, utc: DateTime) -> GpsTime {
        // The offset is constant within a minute of UTC, its 61st second included.
        let minute = GpsTime::from_calendar(DateTime { second: 0.0, ..utc });
        let offset_s = self.at(minute + f64::from(self.next_s));
        minute + f64::from(offset_s) + utc.second
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_leap_second_of_2016_reads_as_second_60() {
        for (tow_s, text) in [
            (16.5, "2016-12-31T23:59:59.500Z"),
            (17.0, "2016-12-31T23:59:60.000Z"),
            (17.5, "2016-12-31T23:59:60.500Z"),
            (18.0, "2017-01-01T00:00:00.000Z"),
        ] {
            let time = GpsTime::new(1930, tow_s);
            assert_eq!(time.to_utc().to_string(), text);
            assert_eq!(GpsTime::from_utc(text.parse().unwrap()), time);
        }
    }

    #[test]
    fn the_table_gives_the_published_offsets() {
        for (week, seconds) in [(1, 0), (1042, 13), (1734, 16), (1900, 17), (2500, 18)] {
            let time = GpsTime::new(week, 0.0);
            assert_eq!(LeapSeconds::built_in(time).at(time), seconds);
        }
    }
}
