//! What the decoder tells the user.

use lockloom_gnss::message::{Calendar, Coding, Era, SignalClock};
use lockloom_gnss::orbit::Ephemeris;
use lockloom_gnss::{GpsTime, Sat};
use lockloom_sdk::messages::{Event, EventKind};

use crate::decoding::assistance::wrong_time;

/// Leap seconds are compared this far ahead, beyond one that is just happening.
const LEAP_AHEAD_S: f64 = 3.0;
/// A clock that moves by less than this has its date still.
const SAME_DATE_S: f64 = 3600.0;

/// Remembers what has been said, so that it is said once.
#[derive(Default)]
pub(super) struct Notes {
    doubted_hint: bool,
    doubted_supplied: bool,
}

impl Notes {
    /// What there is to say of the calendar's clock, which took over from `old`.
    pub fn about(
        &mut self,
        calendar: &Calendar,
        old: Option<&SignalClock>,
        t_s: f64,
    ) -> Vec<Event> {
        let Some(clock) = calendar.clock().filter(|clock| clock.is_heard) else {
            return Vec::new();
        };
        let (now, old) = (clock.origin + t_s, old.filter(|old| old.is_heard));
        let moved_s = old.map(|old| (clock.origin - old.origin).abs());
        let mut events = Vec::new();
        let mut say = |kind, text: String| events.push(Event::new(t_s, kind, text));
        let before = old.map_or_else(|| calendar.expected_leap_seconds(now), |old| old.leap);
        let (from, to) = (before.at(now + LEAP_AHEAD_S), clock.leap.at(now + LEAP_AHEAD_S));
        if from != to {
            say(
                EventKind::NOTE,
                format!("GPS time is {to} s ahead of UTC by the signals, not {from} s"),
            );
        }
        if moved_s.is_some_and(|moved_s| moved_s < SAME_DATE_S) {
            return events;
        }

        let date = format!("{:.0} (GPS week {})", clock.leap.to_utc(now), now.week);
        match old {
            Some(_) => say(EventKind::WARNING, format!("the signals correct the date to {date}")),
            None => say(EventKind::NOTE, format!("the time is {date}; {}", era_source(clock.era))),
        }
        let late_s = calendar.hinted_origin().map_or(0.0, |hinted| hinted - clock.origin);
        if let Some(text) = wrong_time(late_s, now)
            && !std::mem::replace(&mut self.doubted_hint, true)
        {
            say(EventKind::WARNING, text);
        }
        let is_useless = !calendar.supplied().is_empty() && !covers(calendar, now);
        if is_useless && !std::mem::replace(&mut self.doubted_supplied, true) {
            let text = format!("no ephemeris given (--nav) covers {date}");
            say(EventKind::WARNING, format!("{text}, so the broadcast ones must be decoded"));
        }
        events
    }
}

fn covers(calendar: &Calendar, time: GpsTime) -> bool {
    calendar.supplied().iter().any(|set| set.covers(time))
}

fn era_source(era: Era) -> &'static str {
    match era {
        Era::Glonass => "GLONASS gives the year",
        Era::FullWeek => "Galileo or BeiDou gives the whole week number",
        Era::Hint => "the 1024-week era is the one nearest to the time given",
        Era::Supplied => "the 1024-week era is that of the ephemerides given",
        Era::LeapSeconds => "the 1024-week era is the one that had this many leap seconds",
        _ => {
            "the 1024-week era is assumed to be April 2019 to November 2038, as the signals have \
             not told it; for another, give a date with --time"
        }
    }
}

/// `is_overruled` says that the ephemeris itself is healthy, and a later flag is not.
pub(super) fn ephemeris(set: &Ephemeris, is_overruled: bool, t_s: f64) -> Event {
    let health = match set.sat().signal().message.coding {
        Coding::Lnav if is_overruled => "unhealthy by the alert flag or subframe 1",
        Coding::Strings if is_overruled => "unhealthy by the flag l_n or B_n",
        _ if is_overruled => "unhealthy by a later flag",
        _ if set.is_healthy() => "healthy",
        _ => "unhealthy",
    };
    let detail = match set {
        Ephemeris::Gps(set) => format!("issue {} for {:.0}, {health}", set.iode, set.toe.to_utc()),
        Ephemeris::Glonass(set) => format!("for {:.0}, {health}", set.toe.to_utc()),
    };
    Event::new(t_s, EventKind::EPHEMERIS, detail).about(set.sat())
}

pub(super) fn echo(sat: Sat, original: Sat, t_s: f64) -> Event {
    let detail =
        format!("it carries the data of the stronger {original}, so its ephemeris is not used");
    Event::new(t_s, EventKind::EXCLUDED, detail).about(sat)
}
