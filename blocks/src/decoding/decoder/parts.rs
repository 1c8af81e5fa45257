//! Takes LNAV subframes and GLONASS strings.

use lockloom_flow::Outputs;
use lockloom_gnss::message::lnav::Subframe;
use lockloom_gnss::message::{Part, Reception};
use lockloom_gnss::{Sat, Signal};
use lockloom_sdk::messages::Klobuchar;

use super::Decoder;
use super::channel::Channel;
use super::heard::{Heard, Stamp};

/// Satellites send their ionosphere models within this time of each other.
const SAME_PAGE_S: f64 = 1.0;

impl Decoder {
    pub(super) fn take_part(
        &mut self,
        index: usize,
        heard: Heard,
        reception: &Reception,
        output: &mut Outputs<Self>,
    ) {
        let is_trusted = match reception.part {
            Part::Header(subframe) | Part::Subframe(subframe) => {
                self.take_subframe(index, heard, reception, &subframe, output)
            }
            Part::String(_) => self.take_string(index, heard, reception),
        };
        if is_trusted {
            let channel = &mut self.channels[index];
            channel.health.hear(channel.sat.signal(), &reception.part);
        }
        self.follow_clock(output);
        if is_trusted {
            self.remember(index, heard.t_s, reception.part);
            self.publish_ephemeris(index, output);
        }
    }

    /// Returns whether the subframe, or its header, is trusted.
    fn take_subframe(
        &mut self,
        index: usize,
        heard: Heard,
        reception: &Reception,
        subframe: &Subframe,
        output: &mut Outputs<Self>,
    ) -> bool {
        if !self.is_beyond_doubt(index, &heard, reception, subframe) {
            self.channels[index].unconfirmed = Some(heard);
            return false;
        }
        self.calendar.hear_header(heard.t_s, subframe);
        self.confirm(index, heard);
        let (channel, Reception { part, is_sure, .. }) = (&mut self.channels[index], *reception);
        if matches!(part, Part::Header(_)) {
            return is_sure;
        }
        let is_trusted = channel.assembler.add(heard.t_s, part, is_sure);
        // The pages of a regional system's subframes 4 and 5 are its own.
        let format = &channel.sat.signal().message;
        if is_trusted
            && (format.has_global_models || subframe.id() as usize <= format.immediate_parts)
        {
            self.calendar.hear_subframe(heard.t_s, subframe);
            if let Some(model) = subframe.ionosphere() {
                self.take_ionosphere(model, output);
            }
        }
        is_trusted
    }

    /// A header's checks pass by chance about once in 20,000 words of data, so it needs a witness.
    fn is_beyond_doubt(
        &self,
        index: usize,
        heard: &Heard,
        reception: &Reception,
        header: &Subframe,
    ) -> bool {
        // All satellites send the same almanac, so for two that agree the time must be likely too.
        let agrees = |other: &Channel| {
            let theirs = other.unconfirmed.filter(|_| other.sat != self.channels[index].sat);
            theirs.is_some_and(|it| {
                matches!(it.stamp, Stamp::Part(_))
                    && it.is_sure
                    && it.keeps_time_with(heard, Signal::flight_spread_s())
            })
        };
        let is_witnessed = || {
            self.channels.iter().any(agrees)
                && self.calendar.supplied_time(header.tow_s().into()).is_some()
        };
        self.calendar.confirms(heard.t_s, header)
            || self.channels[index].bears_out(heard)
            || reception.is_sure && (reception.is_aligned || is_witnessed())
    }

    /// All satellites send their model at once, and some an older one: only the first is taken.
    fn take_ionosphere(&mut self, model: Klobuchar, output: &mut Outputs<Self>) {
        let is_new_page = self.ionosphere.is_none_or(|(t_s, _)| self.now_s - t_s > SAME_PAGE_S);
        if is_new_page
            && self.ionosphere.replace((self.now_s, model)).is_none_or(|(_, old)| old != model)
        {
            output.ionosphere.push(model);
        }
    }

    /// Returns whether the string is trusted.
    fn take_string(&mut self, index: usize, heard: Heard, reception: &Reception) -> bool {
        let (channel, t_s) = (&mut self.channels[index], heard.t_s);
        let Part::String(string) = reception.part else { return false };
        let clock = self.calendar.clock();
        let is_on_time = clock.is_some_and(|clock| clock.sent_at(t_s, &reception.part).is_some());
        let is_trusted = channel.assembler.add(t_s, reception.part, reception.is_sure);
        if channel.sat.number == 0 {
            channel.sat = self.calendar.with_slot(channel.sat, t_s).unwrap_or(channel.sat);
        }
        if is_trusted || is_on_time {
            channel.latest = Some(heard);
        }
        if is_trusted {
            channel.sat =
                string.slot().map_or(channel.sat, |slot| Sat::glonass(slot, channel.sat.k));
            self.predictor.learn_start(channel.sat, reception.starts_high);
            self.calendar.hear_string(t_s, &string);
        }
        is_trusted
    }
}
