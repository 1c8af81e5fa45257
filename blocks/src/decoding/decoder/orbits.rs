//! Sends the ephemerides that are whole and their satellites' own, and withdraws flagged ones.

use lockloom_flow::Outputs;
use lockloom_gnss::Sat;
use lockloom_gnss::message::SignalClock;
use lockloom_gnss::orbit::Ephemeris;
use lockloom_sdk::messages::send_ephemeris;

use super::channel::Channel;
use super::{Decoder, notes};

impl Decoder {
    /// Sends the channel's ephemeris, if it is whole and new, or if the satellite's flags overrule it.
    pub(super) fn publish_ephemeris(&mut self, index: usize, output: &mut Outputs<Self>) {
        let Some(clock) = self.dated_by.filter(|clock| clock.is_heard) else { return };
        let assembled = self.assemble(index, &clock, output);
        let (channel, now) = (&self.channels[index], clock.origin + self.now_s);
        let is_flagged = channel.health.is_usable() == Some(false);
        // A flag withdraws any ephemeris, but only a whole one brings the satellite back.
        let withdrawn = || {
            let set = self.at_hand(channel.sat).filter(|_| is_flagged && !channel.is_echo)?;
            // Under this signal's name, so that this signal can take the flag back.
            Some(set.heard_on(channel.sat))
        };
        let Some(mut set) = assembled.or_else(withdrawn) else { return };
        let is_overruled = is_flagged && set.is_healthy();
        if is_overruled || self.decoded.get_own(set.sat(), now).is_some_and(|old| !old.is_healthy())
        {
            set = channel.health.restated(set, now);
        }
        let is_new = self.decoded.insert(set);
        output.events.extend(is_new.then(|| notes::ephemeris(&set, is_overruled, self.now_s)));
        // A flag is sent again and again, to stay later than any supplied ephemeris that takes over.
        if is_new || is_overruled {
            send_ephemeris(set, &mut output.gps, &mut output.glonass, &mut output.ephemerides);
        }
    }

    /// The channel's ephemeris, if it is whole and the satellite's own.
    fn assemble(
        &mut self,
        index: usize,
        clock: &SignalClock,
        output: &mut Outputs<Self>,
    ) -> Option<Ephemeris> {
        let channel = &self.channels[index];
        let set = channel.ephemeris(clock)?;
        // A strong signal leaks into other codes and channels, with its own data on it.
        let level = |channel: &Channel| channel.latest.map_or(0.0, |heard| heard.level);
        let original = self.channels.iter().find(|other| {
            other.sat.as_searched().spacecraft() != channel.sat.as_searched().spacecraft()
                && level(other) > level(channel)
                && other.shares_orbit_with(channel)
        });
        let Some(original) = original else { return Some(set) };
        output
            .events
            .extend((!channel.is_echo).then(|| notes::echo(channel.sat, original.sat, self.now_s)));
        self.channels[index].is_echo = true;
        None
    }

    /// The satellite's ephemeris for now, decoded or else supplied.
    pub(super) fn at_hand(&self, sat: Sat) -> Option<&Ephemeris> {
        let now = self.dated_by?.origin + self.now_s;
        self.decoded.get(sat, now).or_else(|| self.calendar.supplied().get(sat, now))
    }
}
