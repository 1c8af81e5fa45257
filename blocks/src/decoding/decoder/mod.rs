//! From symbols to times, ephemerides and predicted symbols.

mod channel;
mod health;
mod notes;
#[cfg(test)]
mod tests;

use lockloom_flow::{Block, Context, Inputs, Outputs, Result, ports};
use lockloom_gnss::message::lnav::Subframe;
use lockloom_gnss::message::{Calendar, Part, Predictor, SignalClock, SymbolFeed};
use lockloom_gnss::orbit::{Ephemerides, Ephemeris};
use lockloom_gnss::{Sat, Signal};
use lockloom_sdk::messages::{
    Decoding, Event, GlonassEphemeris, GpsEphemeris, Hint, Klobuchar, KnownSymbols, LeapSeconds,
    Leave, Symbol, TimeMark, ephemerides, send_ephemeris,
};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use self::channel::{Channel, Heard};
use self::notes::Notes;

/// How often predicted symbols are sent.
const PREDICTION_INTERVAL_S: f64 = 0.2;
/// Two handover words of one channel keep the same time to within this.
const OWN_DRIFT_S: f64 = 0.01;
/// Satellites send their ionosphere models within this time of each other.
const SAME_PAGE_S: f64 = 1.0;
/// A clock that moves by more than this dates everything anew.
const MOVED_S: f64 = 0.5;

/// Decodes LNAV subframes and GLONASS strings: the time, ephemerides, the ionosphere and leap
/// seconds. It also predicts the symbols to come.
#[derive(Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// Predict data from what was received before. Without it, only what the format fixes is
    /// predicted: preambles and time marks.
    predict_data: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self { predict_data: true }
    }
}

#[derive(Default)]
pub struct Decoder {
    settings: Settings,
    channels: Vec<Channel>,
    calendar: Calendar,
    /// The clock by which marks and ephemerides were last dated.
    dated_by: Option<SignalClock>,
    decoded: Ephemerides,
    /// The model in use, and when it was last heard.
    ionosphere: Option<(f64, Klobuchar)>,
    predictor: Predictor,
    notes: Notes,
    now_s: f64,
    next_prediction_s: f64,
}

ports! {
    Decoder {
        in symbols: Symbol, leaves: Leave, optional gps: GpsEphemeris,
            optional glonass: GlonassEphemeris, optional leap_seconds: LeapSeconds,
            optional hints: Hint, optional ephemerides: GpsEphemeris;
        out marks: TimeMark, gps: GpsEphemeris, glonass: GlonassEphemeris, ionosphere: Klobuchar,
            leap_seconds: LeapSeconds, known: KnownSymbols, progress: Decoding, events: Event,
            ephemerides: GpsEphemeris;
    }
}

impl Block for Decoder {
    type Settings = Settings;

    fn new(settings: Settings, _: &Context) -> Result<Self> {
        Ok(Self { settings, ..Self::default() })
    }

    fn work(&mut self, input: Inputs<Self>, mut output: Outputs<Self>) -> Result<()> {
        self.take_assistance(&input);
        for symbol in input.symbols {
            self.take_symbol(symbol, &mut output);
        }
        for leave in input.leaves {
            self.channels.retain(|channel| channel.id != leave.channel);
        }
        if self.now_s >= self.next_prediction_s {
            self.next_prediction_s = self.now_s + PREDICTION_INTERVAL_S;
            self.send_known_symbols(&mut output);
        }
        Ok(())
    }
}

impl Decoder {
    fn take_assistance(&mut self, input: &Inputs<Self>) {
        let mut sets = ephemerides(&input.gps, &input.glonass, &input.ephemerides).peekable();
        if sets.peek().is_some() || !input.leap_seconds.is_empty() {
            self.calendar.supply(sets, input.leap_seconds.last().copied());
        }
        let Some(hint) = input.hints.last() else { return };
        if hint.has_time.is_set() {
            self.calendar.hint_time(hint.time, hint.date_only.is_set());
        }
        if hint.has_position.is_set() {
            self.calendar.hint_place(hint.position_m.into());
        }
    }

    fn take_symbol(&mut self, symbol: &Symbol, output: &mut Outputs<Self>) {
        self.now_s = self.now_s.max(symbol.t_s);
        let index = self.channels.iter().position(|channel| channel.id == symbol.channel);
        let index = index.unwrap_or_else(|| {
            self.channels.push(Channel::new(symbol));
            self.next_prediction_s = 0.0;
            self.report(self.channels.len() - 1, output);
            self.channels.len() - 1
        });
        let heard = self.channels[index].push(symbol);
        self.check_forecast(index, symbol);
        let Some(heard) = heard else { return };
        let is_trusted = match heard.reception.part {
            Part::Header(subframe) | Part::Subframe(subframe) => {
                self.take_subframe(index, heard, &subframe, output)
            }
            Part::String(_) => self.take_string(index, heard),
        };
        if is_trusted {
            self.channels[index].health.hear(symbol.sat.signal(), &heard.reception.part);
        }
        self.follow_clock(output);
        if is_trusted {
            self.remember(index, heard.t_s, heard.reception.part);
            self.publish_ephemeris(index, output);
        }
        self.report(index, output);
    }

    /// Returns whether the subframe, or its header, is trusted.
    fn take_subframe(
        &mut self,
        index: usize,
        heard: Heard,
        subframe: &Subframe,
        output: &mut Outputs<Self>,
    ) -> bool {
        if !self.is_beyond_doubt(index, &heard, subframe) {
            self.channels[index].unconfirmed = Some(heard);
            return false;
        }
        self.calendar.hear_header(heard.t_s, subframe);
        for channel in &mut self.channels {
            let confirmed = channel
                .unconfirmed
                .take_if(|own| own.keeps_time_with(&heard, Signal::flight_spread_s()));
            channel.latest = confirmed.or(channel.latest);
        }
        let channel = &mut self.channels[index];
        (channel.latest, channel.unconfirmed) = (Some(heard), None);
        let (part, is_sure) = (heard.reception.part, heard.reception.is_sure);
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
    fn is_beyond_doubt(&self, index: usize, heard: &Heard, header: &Subframe) -> bool {
        let Heard { reception, period, t_s } = *heard;
        let follows =
            |last: Heard| last.period != period && last.keeps_time_with(heard, OWN_DRIFT_S);
        // All satellites send the same almanac, so for two that agree the time must be likely too.
        let agrees = |other: &Channel| {
            let theirs = other.unconfirmed.filter(|_| other.sat != self.channels[index].sat);
            theirs.is_some_and(|it| {
                it.reception.is_sure && it.keeps_time_with(heard, Signal::flight_spread_s())
            })
        };
        let is_witnessed = || {
            self.channels.iter().any(agrees)
                && self.calendar.supplied_time(header.tow_s().into()).is_some()
        };
        self.calendar.confirms(t_s, header)
            || self.channels[index].unconfirmed.is_some_and(follows)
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
    fn take_string(&mut self, index: usize, heard: Heard) -> bool {
        let (channel, Heard { reception, t_s, .. }) = (&mut self.channels[index], heard);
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

    /// Sends the marks that are due. If the date is new or has moved, all else is dated again too.
    fn follow_clock(&mut self, output: &mut Outputs<Self>) {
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

    /// Tells the predictor of a trusted part.
    fn remember(&mut self, index: usize, t_s: f64, part: Part) {
        let Some(clock) = self.dated_by.filter(|_| self.settings.predict_data) else { return };
        let (Some(sent), channel) = (clock.sent_at(t_s, &part), &mut self.channels[index]) else {
            return;
        };
        if self.predictor.learn(channel.sat, sent.to_ms(), part, &clock.leap) {
            channel.feed.take_back();
            self.next_prediction_s = 0.0;
        }
    }

    /// Sends the channel's ephemeris, if it is whole and new, or if the satellite's flags overrule it.
    fn publish_ephemeris(&mut self, index: usize, output: &mut Outputs<Self>) {
        let Some(clock) = self.dated_by.filter(|clock| clock.is_heard) else { return };
        let assembled = self.assemble(index, &clock, output);
        let (channel, now) = (&self.channels[index], clock.origin + self.now_s);
        let is_flagged = channel.health.is_usable() == Some(false);
        // A flag withdraws any ephemeris, but only a whole one brings the satellite back.
        let withdrawn =
            || self.at_hand(channel.sat).copied().filter(|_| is_flagged && !channel.is_echo);
        let Some(mut set) = assembled.or_else(withdrawn) else { return };
        let is_overruled = is_flagged && set.is_healthy();
        if is_overruled || self.decoded.get(set.sat(), now).is_some_and(|old| !old.is_healthy()) {
            set = health::restated(set, now, is_flagged);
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
        let sent_at = |t_s, part: &Part| clock.sent_at(t_s, part);
        let set = channel.assembler.ephemeris(channel.sat, &clock.leap, sent_at)?;
        // A strong signal leaks into other codes and channels, with its own data on it.
        let level = |channel: &Channel| channel.latest.map_or(0.0, |heard| heard.reception.level);
        let original = self.channels.iter().find(|other| {
            other.sat.as_searched() != channel.sat.as_searched()
                && level(other) > level(channel)
                && other.assembler.shares_orbit_with(&channel.assembler)
        });
        let Some(original) = original else { return Some(set) };
        output
            .events
            .extend((!channel.is_echo).then(|| notes::echo(channel.sat, original.sat, self.now_s)));
        self.channels[index].is_echo = true;
        None
    }

    /// The satellite's ephemeris for now, decoded or else supplied.
    fn at_hand(&self, sat: Sat) -> Option<&Ephemeris> {
        let now = self.dated_by?.origin + self.now_s;
        self.decoded.get(sat, now).or_else(|| self.calendar.supplied().get(sat, now))
    }

    fn report(&mut self, index: usize, output: &mut Outputs<Self>) {
        let health = self.at_hand(self.channels[index].sat).map(Ephemeris::is_healthy);
        output.progress.extend(self.channels[index].new_progress(health, self.now_s));
    }

    /// Withdraws predicted symbols that received ones contradict.
    fn check_forecast(&mut self, index: usize, symbol: &Symbol) {
        let channel = &mut self.channels[index];
        let (Some(mark), Some(clock)) = (&channel.mark, &self.dated_by) else { return };
        let sent_ms = mark.sent_ms + (symbol.first_period - mark.period);
        let forecast = || self.predictor.forecast(mark.sat, sent_ms, &clock.leap);
        if channel.feed.is_refuted_by(sent_ms, symbol.value, forecast) {
            self.predictor.withdraw(channel.sat, sent_ms, &clock.leap);
            channel.feed.take_back();
            self.next_prediction_s = 0.0;
        }
    }

    fn send_known_symbols(&mut self, output: &mut Outputs<Self>) {
        let Some(clock) = self.dated_by.filter(|clock| clock.is_heard) else { return };
        let now_ms = (clock.origin + self.now_s).to_ms();
        for Channel { sat, feed, .. } in &mut self.channels {
            let groups = feed.due(*sat, now_ms, &self.predictor, &clock.leap);
            output.known.extend(groups.map(|group| KnownSymbols {
                sat: *sat,
                count: group.count,
                sent_ms: group.sent_ms,
                values: group.values,
                known: group.known,
            }));
        }
    }
}
