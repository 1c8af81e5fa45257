//! A part of a message, as far as it tells the time.

use lockloom_gnss::GpsTime;
use lockloom_gnss::message::{Part, SignalClock, Told};
use lockloom_gnss::time::{WEEK_S, wrapped};

/// What a part says of when it was sent.
#[derive(Clone, Copy)]
pub(super) enum Stamp {
    /// A subframe or string.
    Part(Part),
    /// What a reader made of its part.
    Told(Told),
}

/// A part that passed its checks, with the place of its start in the channel's signal.
#[derive(Clone, Copy)]
pub(super) struct Heard {
    pub stamp: Stamp,
    pub period: i64,
    pub t_s: f64,
    pub is_sure: bool,
    pub is_inverted: bool,
    /// The mean size of its symbols.
    pub level: f64,
}

impl Heard {
    /// Whether both tell a time of week, and keep the same to within `most_s`.
    pub fn keeps_time_with(&self, other: &Self, most_s: f64) -> bool {
        let clocks_s = self.clock_s().zip(other.clock_s());
        clocks_s.is_some_and(|(a_s, b_s)| wrapped(a_s - b_s, WEEK_S).abs() < most_s)
    }

    /// When it was sent; `None` if the clock can't tell.
    pub fn sent(&self, clock: &SignalClock) -> Option<GpsTime> {
        match self.stamp {
            Stamp::Part(part) => clock.sent_at(self.t_s, &part),
            Stamp::Told(told) => clock.told_at(self.t_s, told),
        }
    }

    /// The time of week at receiver time 0.
    fn clock_s(&self) -> Option<f64> {
        let tow_s = match self.stamp {
            Stamp::Part(Part::Header(header) | Part::Subframe(header)) => header.tow_s().into(),
            Stamp::Part(Part::String(_)) => return None,
            Stamp::Told(told) => told.tow_s()?,
        };
        Some(tow_s - self.t_s)
    }
}
