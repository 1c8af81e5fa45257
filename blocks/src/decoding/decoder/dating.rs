//! Dates the channels' parts by the calendar, and sends their time marks.

use lockloom_flow::Outputs;
use lockloom_gnss::Signal;
use lockloom_gnss::message::SymbolFeed;

use super::Decoder;
use super::heard::Heard;

/// A clock that moves by more than this dates everything anew.
const MOVED_S: f64 = 0.5;

impl Decoder {
    /// Takes a part's time of week as true, and with it those of any signal that lacked a witness.
    /// A false one is off by seconds, so even the flight times of all orbits leave it no room.
    pub(super) fn confirm(&mut self, index: usize, heard: Heard) {
        let spread_s = Signal::flight_spread_s();
        for channel in &mut self.channels {
            let confirmed =
                channel.unconfirmed.take_if(|own| own.keeps_time_with(&heard, spread_s));
            channel.latest = confirmed.or(channel.latest);
        }
        let channel = &mut self.channels[index];
        (channel.latest, channel.unconfirmed) = (Some(heard), None);
    }

    /// Sends the marks that are due. If the date is new or has moved, all else is dated again too.
    pub(super) fn follow_clock(&mut self, output: &mut Outputs<Self>) {
        let Some(clock) = self.calendar.clock() else { return };
        let old = self.dated_by.replace(clock);
        output.events.extend(self.notes.about(&self.calendar, old.as_ref(), self.now_s));
        let has_new_leap = old.is_none_or(|old| old.leap != clock.leap);
        output.leap_seconds.extend(has_new_leap.then_some(clock.leap));
        let has_moved = has_new_leap
            || old.is_none_or(|old| {
                old.is_heard != clock.is_heard || (clock.origin - old.origin).abs() > MOVED_S
            });
        if has_moved {
            self.next_prediction_s = 0.0;
        }
        for index in 0..self.channels.len() {
            if has_moved {
                self.date_again(index, output);
            }
            if let Some(mark) = self.channels[index].new_mark(&clock, self.now_s) {
                output.marks.push(mark);
                self.report(index, output);
            }
        }
    }

    fn date_again(&mut self, index: usize, output: &mut Outputs<Self>) {
        let channel = &mut self.channels[index];
        channel.feed = SymbolFeed::default();
        for (t_s, part) in channel.assembler.clone().parts() {
            self.remember(index, t_s, part);
        }
        self.publish_ephemeris(index, output);
    }
}
