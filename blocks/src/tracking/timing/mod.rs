//! Keeps each channel's time of transmission, and the receiver's clock.

mod channel;
mod shift;
mod slip;
mod state;

use lockloom_gnss::message::OTHER_DATE_S;
use lockloom_gnss::signal::PERIOD_S;
use lockloom_gnss::tracking::gap::{self, Arrival, GapLengths};
use lockloom_gnss::{C_MPS, GpsTime};
use lockloom_sdk::messages::{
    Alignment, ChannelId, Event, EventKind, Join, Leave, Prediction, SymbolEdge, TimeMark, Tracking,
};
use lockloom_sdk::{Block, Context, Inputs, Output, Outputs, Result, ports};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use self::channel::Channel;
use self::shift::CodeShifts;
use self::slip::CodeEvidence;
use self::state::{SETTLE_S, Step, TimeState};
use super::{ChannelMap, open_and_close, with_built_in_code};

/// How often channels without a time are compared with the solution.
const RETRY_S: f64 = 0.05;
/// Edges that move within this time do so together.
const MOVES_S: f64 = 2.0;
/// The doubt outlasts the measuring of a gap, until the fixes that are held back from before are out.
const LINGERS_S: f64 = 0.25;
/// A prediction serves if it is this fresh, and keeps the receiver's clock to within this.
const FRESH_S: f64 = 1.0;
const SAME_CLOCK_S: f64 = 1e-4;
/// A range may be this far from its prediction, and so many of its standard deviations more.
const TOLERANCE_M: f64 = 100.0;
const TOLERANCE_SIGMAS: f64 = 5.0;
/// A prediction that is looser than this, or than this share of a symbol, cannot pick one.
const MOST_TOLERANCE_MS: f64 = 4.0;
const MOST_TOLERANCE_SHARE: f64 = 0.4;
/// Two times differ if they are more than this apart.
const SAME_MS: f64 = 0.5;
/// A gap that the ranges show is reported from this length on; a shorter one shows in the codes.
const REPORTED_MS: f64 = 0.99;
/// A gap of the same length within this time is the same gap.
const SAME_GAP_S: f64 = 3.0;

/// Works out when each channel's signal was sent: from the decoder's time marks, or sooner from the
/// bit edges and the solution. It notices when samples have been lost, and finds the time again.
#[derive(Default, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {}

#[derive(Default)]
pub struct Timing {
    channels: ChannelMap<Channel>,
    /// What the receiver's clock reads at the first sample; 0 until the first time mark.
    clock_ms: i64,
    sky: Vec<Prediction>,
    now_s: f64,
    retry_s: f64,
    state: TimeState,
    /// When the signals last showed a gap.
    gap_s: f64,
    /// The channels whose edges have lately moved, and when.
    moved_edges: Vec<(ChannelId, f64)>,
    shifts: CodeShifts,
    /// When they last showed a gap.
    shifted_s: Option<f64>,
    reported: Option<ReportedGap>,
}

#[derive(Clone, Copy)]
struct ReportedGap {
    t_s: f64,
    lost_ms: f64,
}

ports! {
    Timing {
        in tracking: Tracking, edges: SymbolEdge, marks: TimeMark, joins: Join, leaves: Leave,
            optional sky: Prediction, optional guessed_edges: SymbolEdge;
        out alignments: Alignment, events: Event;
    }
}

impl Block for Timing {
    type Settings = Settings;

    fn new(_: Settings, _: &Context) -> Result<Self> {
        Ok(Self::default())
    }

    fn work(&mut self, input: Inputs<Self>, mut output: Outputs<Self>) -> Result<()> {
        self.compare_codes(&input.joins, &input.leaves, &mut output.events);
        open_and_close(&mut self.channels, &input.joins, &input.leaves, Channel::new);
        for guess in input.guessed_edges {
            let channel = self.channels.get_mut(&guess.channel);
            if let Some(channel) = channel.filter(|it| !it.alignment.has_edge.is_set()) {
                channel.set_edge(guess.period, true);
            }
        }
        if !input.sky.is_empty() {
            let origin = GpsTime::from_ms(self.clock_ms);
            self.sky.clear();
            self.sky.extend(
                input.sky.iter().filter(|sky| (sky.clock - origin - sky.t_s).abs() < SAME_CLOCK_S),
            );
            self.name_from_sky();
        }
        input.tracking.iter().for_each(|tracking| self.follow(&with_built_in_code(tracking)));
        input.edges.iter().for_each(|edge| self.take_edge(edge, &mut output.events));
        input.marks.iter().for_each(|mark| self.take_mark(mark, &mut output.events));
        if !input.tracking.is_empty() {
            self.watch_carriers();
            self.judge_gap(&mut output.events);
        }
        if self.now_s >= self.retry_s {
            self.retry_s = self.now_s + RETRY_S;
            self.time_from_solution(&mut output.events);
        }
        let is_just_found = [self.reported.map(|gap| gap.t_s), self.shifted_s]
            .into_iter()
            .flatten()
            .any(|t_s| self.now_s - t_s < LINGERS_S);
        let in_doubt = (self.state.is_grave() || is_just_found).into();
        for channel in self.channels.values_mut() {
            let alignment = &mut channel.alignment;
            let has_news = alignment.in_doubt != in_doubt && alignment.has_edge.is_set();
            if std::mem::take(&mut channel.is_changed) || has_news {
                (alignment.clock_ms, alignment.in_doubt) = (self.clock_ms, in_doubt);
                output.alignments.push(*alignment);
            }
        }
        Ok(())
    }
}

impl Timing {
    /// Reports a gap if satellites that were lost are found again with their codes shifted.
    fn compare_codes(&mut self, joins: &[Join], leaves: &[Leave], events: &mut Output<Event>) {
        for channel in leaves.iter().filter_map(|leave| self.channels.get(&leave.channel)) {
            self.shifts.leave(channel.alignment.sat, &channel.code);
        }
        for join in joins {
            let Some(shift_s) = self.shifts.join(join) else { continue };
            self.shifted_s = Some(self.now_s);
            let detail = format!(
                "every code jumped: {:.3} ms of samples are missing, and perhaps whole \
                 milliseconds too",
                shift_s * 1e3
            );
            events.push(Event::new(self.now_s.max(join.start_s), EventKind::GAP, detail));
        }
    }

    /// The two satellites that share a frequency channel are never in view together, so the sky
    /// tells a channel's slot long before the signal does.
    fn name_from_sky(&mut self) {
        for channel in self.channels.values_mut() {
            let sat = channel.alignment.sat;
            if let Some(sky) = self.sky.iter().find(|sky| sky.sat.as_searched() == sat) {
                channel.name(sky.sat);
            }
        }
    }

    fn follow(&mut self, tracking: &Tracking) {
        self.now_s = self.now_s.max(tracking.end_s);
        if let Some(channel) = self.channels.get_mut(&tracking.channel) {
            channel.latest = *tracking;
            channel.monitor.follow(tracking);
            channel.code.follow(tracking);
        }
    }

    /// A gap of whole milliseconds leaves the codes in place, but makes every carrier jump.
    fn watch_carriers(&mut self) {
        let timed = self.channels.values().filter(|channel| channel.alignment.is_timed());
        let Some(is_grave) = slip::jumps(timed.map(|channel| &channel.monitor), self.now_s) else {
            return;
        };
        let is_news = match self.state {
            TimeState::Sure => true,
            TimeState::Suspected { is_grave: was_grave, .. } => is_grave && !was_grave,
            TimeState::Untimed { .. } => false,
        };
        if is_news {
            self.state = TimeState::Suspected { since_s: self.now_s, is_grave };
            self.channels.values_mut().for_each(|channel| channel.monitor.suspect());
        }
    }

    fn judge_gap(&mut self, events: &mut Output<Event>) {
        if matches!(self.state, TimeState::Sure) {
            return;
        }
        let codes = CodeEvidence::of(self.channels.values().map(|channel| &channel.monitor));
        match self.state.next_step(self.now_s, &codes) {
            Step::Wait => {}
            Step::Untime => {
                self.gap_s = self.state.since_s().unwrap_or(self.now_s);
                self.untime(GapLengths::WHOLE_BITS);
            }
            Step::Remeasure => self.channels.values_mut().for_each(|it| it.monitor.suspect()),
            Step::Resolve(lost_ms) => {
                for channel in self.channels.values_mut().filter(|it| it.doubted_ms != 0) {
                    channel.set_time(channel.doubted_ms + lost_ms as i64, self.now_s);
                }
                self.end_doubt(lost_ms != 0.0);
                if lost_ms != 0.0 {
                    self.report(lost_ms, "every code jumped against its carrier", events);
                }
            }
        }
    }

    fn take_edge(&mut self, edge: &SymbolEdge, events: &mut Output<Event>) {
        let Some(channel) = self.channels.get_mut(&edge.channel) else { return };
        let before = channel.alignment;
        let length = before.sat.signal().edge_periods() as i64;
        let part_ms = (i64::from(before.edge_period) - i64::from(edge.period)).rem_euclid(length);
        let was_known = before.has_edge.is_set() && !channel.is_guessed;
        if was_known && part_ms == 0 {
            return;
        }
        channel.untime(self.now_s);
        channel.set_edge(edge.period, false);
        if !was_known {
            return;
        }
        self.moved_edges
            .retain(|&(other, t_s)| other != edge.channel && self.now_s - t_s < MOVES_S);
        self.moved_edges.push((edge.channel, self.now_s));
        if self.moved_edges.len() == 2 {
            self.gap_s = self.state.since_s().unwrap_or(self.gap_s);
            self.untime(GapLengths::new(part_ms as f64, length as f64));
            self.report(part_ms as f64, "the bit edges moved", events);
        }
    }

    fn take_mark(&mut self, mark: &TimeMark, events: &mut Output<Event>) {
        let Some(channel) = self.channels.get(&mark.channel).filter(|it| !it.is_guessed) else {
            return;
        };
        let (sent_ms, held_ms) = (mark.sent_ms - mark.period, channel.alignment.sent_ms);
        let received_ms =
            (channel.latest.start_s * 1e3).round() as i64 - channel.latest.first_period;
        let marked_s = (received_ms + mark.period) as f64 * PERIOD_S;
        // A subframe or string that began before a gap tells the time from before it.
        if marked_s < self.gap_s {
            return;
        }
        let flight_ms = (mark.sat.signal().usual_flight_s / PERIOD_S).round() as i64;
        let clock_ms = sent_ms + flight_ms - received_ms;
        if (clock_ms - self.clock_ms).abs() as f64 * PERIOD_S > OTHER_DATE_S {
            // The first mark, or a corrected date.
            self.untime(GapLengths::WHOLE_BITS);
            self.sky.clear();
            // A date moves by whole seconds, and the clock's bias is to stay as it is.
            let moved_ms = (clock_ms - self.clock_ms + 500).div_euclid(1000) * 1000;
            self.clock_ms = if self.clock_ms == 0 { clock_ms } else { self.clock_ms + moved_ms };
        } else if held_ms != 0 && held_ms != sent_ms {
            self.untime(GapLengths::WHOLE_BITS);
            self.report((sent_ms - held_ms) as f64, "the satellites' time jumped", events);
        } else if let Some(arrival) = self.arrival(channel).filter(|_| held_ms == 0) {
            // The solution still has the old time, and so may the other channels.
            let own_ms = arrival.lateness_ms(sent_ms);
            let is_other = |late_ms: f64| own_ms - late_ms > SAME_MS + arrival.tolerance_ms;
            let (all, other) = self
                .lateness_ms()
                .fold((0, 0), |(all, other), ms| (all + 1, other + usize::from(is_other(ms))));
            if 2 * other > all {
                self.untime(GapLengths::WHOLE_BITS);
            }
            if (all == 0 || 2 * other > all) && is_other(0.0) {
                self.report(own_ms, "the satellites' time jumped", events);
            }
        }
        match self.state {
            TimeState::Untimed { .. } => self.end_doubt(true),
            TimeState::Suspected { since_s, .. } if marked_s > since_s && held_ms != 0 => {
                self.end_doubt(false)
            }
            _ => {}
        }
        self.channels.entry(mark.channel).and_modify(|channel| {
            channel.name(mark.sat);
            channel.set_time(sent_ms, self.now_s);
        });
    }

    /// Gives a time to channels that agree with the solution, or with each other.
    fn time_from_solution(&mut self, events: &mut Output<Event>) {
        let untimed = self.channels.values().filter(|channel| !channel.alignment.is_timed());
        let is_in_doubt = matches!(self.state, TimeState::Untimed { .. });
        let waiting: Vec<_> =
            untimed.filter_map(|it| Some((it.alignment.channel, self.arrival(it)?))).collect();
        if waiting.is_empty() {
            return;
        }
        let mut candidates_ms: Vec<_> = self.lateness_ms().collect();
        if candidates_ms.is_empty() {
            candidates_ms.extend((!is_in_doubt).then_some(0.0));
            let witnesses = waiting.iter().filter(|(id, _)| self.is_witness(&self.channels[id]));
            let settled: Vec<_> = witnesses.map(|&(_, arrival)| arrival).collect();
            if let Some(lost_ms) = gap::common_lateness_ms(&settled) {
                candidates_ms.insert(0, lost_ms);
                if lost_ms > REPORTED_MS {
                    self.report(lost_ms, "every range jumped", events);
                }
            }
        }
        for (id, arrival) in waiting {
            let sent_ms = candidates_ms.iter().find_map(|&late_ms| arrival.sent_ms(late_ms));
            if let (Some(sent_ms), Some(channel)) = (sent_ms, self.channels.get_mut(&id)) {
                channel.name(arrival.sat);
                channel.set_time(sent_ms, self.now_s);
                if is_in_doubt {
                    self.end_doubt(true);
                }
            }
        }
    }

    /// Whether a channel may show the length of a gap. One that tracked through the gap may
    /// not, since its ranges may have drawn the solution after them.
    fn is_witness(&self, channel: &Channel) -> bool {
        self.now_s - channel.since_s > SETTLE_S && channel.doubted_ms == 0 && !channel.is_guessed
    }

    /// How much later than the solution expects, each timed channel's signal was sent.
    fn lateness_ms(&self) -> impl Iterator<Item = f64> {
        let timed = self.channels.values().filter(|channel| channel.alignment.is_timed());
        timed.filter_map(|channel| {
            Some(self.arrival(channel)?.lateness_ms(channel.alignment.sent_ms))
        })
    }

    /// Compares a channel that sees its signal and its edges with the solution.
    fn arrival(&self, channel: &Channel) -> Option<Arrival> {
        let (latest, sat) = (&channel.latest, channel.alignment.sat);
        let sky = self.sky.iter().find(|sky| sky.sat.as_searched() == sat.as_searched())?;
        let expected = sky.at(latest.start_s);
        let mut arrival = Arrival::default();
        arrival.tolerance_ms =
            (TOLERANCE_SIGMAS * sky.range_sigma_m + TOLERANCE_M) / C_MPS / PERIOD_S;
        arrival.expected_ms =
            (latest.start_s - expected.range_m / C_MPS) * 1e3 - latest.first_period as f64;
        (arrival.sat, arrival.rate_mps) = (sky.sat, expected.rate_mps);
        (arrival.clock_ms, arrival.edge_period) = (self.clock_ms, channel.alignment.edge_period);
        let is_usable = channel.is_clear()
            && self.now_s - sky.t_s < FRESH_S
            && arrival.tolerance_ms
                < MOST_TOLERANCE_MS.min(MOST_TOLERANCE_SHARE * sat.signal().edge_periods() as f64);
        is_usable.then_some(arrival)
    }

    /// Takes every channel's time away.
    fn untime(&mut self, lengths: GapLengths) {
        let is_watching = !matches!(self.state, TimeState::Sure);
        self.state = TimeState::Untimed { since_s: self.now_s, lengths, has_settled: false };
        for channel in self.channels.values_mut() {
            channel.untime(self.now_s);
            if !is_watching {
                channel.monitor.suspect();
            }
        }
    }

    fn end_doubt(&mut self, has_moved: bool) {
        self.state = TimeState::Sure;
        for channel in self.channels.values_mut() {
            channel.doubted_ms = 0;
            channel.monitor.resume(has_moved);
        }
    }

    /// Reports a gap, unless it is the last one again.
    fn report(&mut self, lost_ms: f64, sign: &str, events: &mut Output<Event>) {
        let is_known = self.reported.is_some_and(|gap| {
            self.now_s - gap.t_s < SAME_GAP_S && (lost_ms - gap.lost_ms).abs() < SAME_MS
        });
        if !is_known {
            self.reported = Some(ReportedGap { t_s: self.now_s, lost_ms });
            let (size_ms, how) =
                (lost_ms.abs(), if lost_ms < 0.0 { "too many" } else { "missing" });
            let detail = format!("{sign}: about {size_ms:.0} ms of samples are {how}");
            events.push(Event::new(self.now_s, EventKind::GAP, detail));
        }
    }
}
