//! What the calendar makes of its pieces.

use super::{AGREEMENT_S, FRAME_S, WITNESS_S};
use crate::GpsTime;
use crate::message::{Part, Told};
use crate::time::{LeapSeconds, wrapped};

const HOUR_S: f64 = 3600.0;

/// What settled the 1024-week era.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Era {
    /// GLONASS, which sends the year.
    Glonass,
    /// The time that the user gave.
    Hint,
    /// The ephemerides that the user gave.
    Supplied,
    /// The count of leap seconds.
    LeapSeconds,
    /// Nothing: it is April 2019 to November 2038.
    Assumed,
    /// Galileo or BeiDou, whose counts of weeks last for 78 years or more.
    FullWeek,
}

/// The link from receiver time to the time at which the signals were sent.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct SignalClock {
    /// When the signals at receiver time 0 were sent.
    pub origin: GpsTime,
    /// Whether the satellites told the day and the time, and not only the user. If not, it serves to
    /// tell which satellites are in view, and dates nothing: a string's number gives the time
    /// modulo 30 s, so it can't show that the user is a frame or a minute off.
    pub is_heard: bool,
    /// What settled the era.
    pub era: Era,
    /// GPS time minus UTC.
    pub leap: LeapSeconds,
}

impl SignalClock {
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

    /// The same for a part of which a reader has `told` this.
    pub fn told_at(&self, t_s: f64, told: Told) -> Option<GpsTime> {
        let about = self.is_heard.then_some(self.origin + t_s)?;
        match told {
            Told::Nothing => None,
            Told::TimeOfHour(seconds) => {
                let late_s = wrapped(about.tow_s - seconds, HOUR_S);
                (late_s.abs() < WITNESS_S).then(|| GpsTime::from_ms((about - late_s).to_ms()))
            }
            Told::TimeOfWeek(tow_s) | Told::Time(GpsTime { tow_s, .. }) => {
                Some(about.nearest_with_tow(tow_s))
            }
        }
    }

    /// How much later than expected a string came, within half a frame.
    pub(super) fn string_lateness_s(&self, t_s: f64, string: &Part) -> f64 {
        let about = self.origin + t_s;
        let leap_s = f64::from(self.leap.at(about + AGREEMENT_S));
        wrapped(about.tow_s - leap_s - string.offset_s(), FRAME_S)
    }
}
