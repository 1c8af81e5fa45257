//! BeiDou time (BDT), and the leap seconds that are given in it.

use crate::GpsTime;
use crate::time::{DAY_S, LeapSeconds, WEEK_S, resolve_week};

pub(super) const BEHIND_GPS_S: i64 = 14;
pub(super) const BEHIND_GPS_MS: i64 = 1000 * BEHIND_GPS_S;
/// Ephemerides are renewed with each hour of BDT.
pub(super) const HOUR_S: i64 = 3600;
/// The GPS week in which BDT began, on 2006-01-01.
const FIRST_WEEK: i64 = 1356;
/// How early the simulator announces a leap second.
const NOTICE_S: f64 = 26.0 * WEEK_S;

/// An instant in BDT.
#[derive(Clone, Copy, Debug)]
pub(super) struct Bdt {
    pub week: i64,
    /// Seconds of the week.
    pub sow_s: f64,
}

impl Bdt {
    pub fn from_gps(time: GpsTime) -> Self {
        let own = time - BEHIND_GPS_S as f64;
        Self { week: own.week - FIRST_WEEK, sow_s: own.tow_s }
    }

    pub fn to_gps(self) -> GpsTime {
        GpsTime::new(self.week + FIRST_WEEK, self.sow_s + BEHIND_GPS_S as f64)
    }
}

/// The GPS time of week at a second of BeiDou's week.
pub(super) fn tow_s(sow_s: f64) -> f64 {
    (sow_s + BEHIND_GPS_S as f64).rem_euclid(WEEK_S)
}

/// A reference time as it is broadcast: the nearest second of the week that is a multiple of `step_s`.
pub(super) fn reference_s(time: GpsTime, step_s: f64) -> f64 {
    ((Bdt::from_gps(time).sow_s / step_s).round() * step_s).rem_euclid(WEEK_S)
}

/// Δt_LS, Δt_LSF, WN_LSF and DN: BDT minus UTC before and after the end of a day.
pub(super) struct LeapFields {
    pub current_s: f64,
    pub next_s: f64,
    /// Modulo 256, which is how satellites fill B-CNAV1's 13 bits too.
    pub week: u64,
    /// From 0 for Sunday, where GPS counts from 1.
    pub day: u64,
}

impl LeapFields {
    pub fn new(leap: &LeapSeconds, sent: GpsTime) -> Self {
        let is_announced = leap.changes() && (0.0..NOTICE_S).contains(&(leap.change - sent));
        let next_s = if is_announced { leap.next_s } else { leap.at(sent) };
        let last_day = Bdt::from_gps(leap.change - DAY_S / 2.0);
        Self {
            current_s: f64::from(leap.at(sent)) - BEHIND_GPS_S as f64,
            next_s: f64::from(next_s) - BEHIND_GPS_S as f64,
            week: last_day.week.rem_euclid(256) as u64,
            day: (last_day.sow_s / DAY_S) as u64,
        }
    }

    /// GPS time minus UTC, unless the fields are blank, as simulators leave them.
    pub fn leap_seconds(&self, sent: GpsTime) -> Option<LeapSeconds> {
        if self.current_s <= 0.0 {
            return None;
        }
        let [current_s, next_s] =
            [self.current_s, self.next_s].map(|seconds| seconds as i32 + BEHIND_GPS_S as i32);
        if current_s.abs_diff(next_s) != 1 || self.day > 6 {
            return Some(LeapSeconds::constant(current_s));
        }
        let week = resolve_week(self.week as i64, 256, Bdt::from_gps(sent).week);
        let change = Bdt { week, sow_s: (self.day + 1) as f64 * DAY_S + self.next_s }.to_gps();
        Some(LeapSeconds { change, current_s, next_s })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Satellites still name that leap second as week 61, day 6.
    #[test]
    fn the_leap_second_of_2016_is_announced_and_read() {
        let sent = GpsTime::new(1925, 0.0);
        let leap = LeapSeconds::built_in(sent);
        let fields = LeapFields::new(&leap, sent);
        assert_eq!((fields.current_s, fields.next_s, fields.week, fields.day), (3.0, 4.0, 61, 6));
        assert_eq!(fields.leap_seconds(sent), Some(leap));
    }
}
