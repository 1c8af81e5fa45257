//! Leap seconds as GPS and Galileo send them (IS-GPS-200 section 20.3.3.5.2.4).

use super::bits::{BitRow, Field};
use crate::GpsTime;
use crate::time::{DAY_S, LeapSeconds, WEEK_S, resolve_week};

/// The week of a leap second is sent modulo this.
const WEEKS: i64 = 256;
/// How long before it happens a leap second is announced.
const NOTICE_S: f64 = 26.0 * WEEK_S;

/// Where a message has them.
pub(crate) struct LeapFields {
    pub current: Field,
    /// The week and its day, from 1 to 7, at whose end the count changes.
    pub week: Field,
    pub day: Field,
    pub next: Field,
}

impl LeapFields {
    /// `week` is the full GPS week of their sending. Simulators leave them blank, which gives `None`.
    pub fn read(&self, row: &impl BitRow, week: i64) -> Option<LeapSeconds> {
        let (current_s, next_s) = (self.current.read(row) as i32, self.next.read(row) as i32);
        if current_s <= 0 {
            return None;
        }
        let day = self.day.read(row);
        if current_s.abs_diff(next_s) != 1 || !(1.0..=7.0).contains(&day) {
            return Some(LeapSeconds::constant(current_s));
        }
        let week = resolve_week(self.week.read(row) as i64, WEEKS, week);
        let change = GpsTime::new(week, day * DAY_S + f64::from(next_s));
        Some(LeapSeconds { change, current_s, next_s })
    }

    /// Stores what is sent at `time`.
    pub fn write(&self, row: &mut impl BitRow, leap: &LeapSeconds, time: GpsTime) {
        let is_announced = leap.changes() && (0.0..NOTICE_S).contains(&(leap.change - time));
        self.current.write(row, leap.at(time).into());
        self.next.write(row, if is_announced { leap.next_s } else { leap.at(time) }.into());
        let last_day = leap.change - DAY_S;
        self.week.write(row, last_day.week.rem_euclid(WEEKS) as f64);
        self.day.write(row, (last_day.tow_s / DAY_S).floor() + 1.0);
    }
}
