//! Time scales.

use std::ops::{Add, Sub};

use lockloom_plain::plain;

/// Seconds in a week.
pub const WEEK_S: f64 = 604_800.0;
const WEEK_MS: i64 = 604_800_000;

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
