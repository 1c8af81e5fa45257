//! Keeps each channel's time of transmission, and the receiver's clock.

mod channel;
mod doubt;
mod gap;
mod slip;

use lockloom_gnss::signal::CODE_PERIOD_S;
use lockloom_gnss::{C_MPS, GpsTime};
use lockloom_sdk::messages::{
    Alignment, Event, EventKind, Join, Leave, Prediction, SymbolEdge, TimeMark, Tracking,
};
use lockloom_sdk::{Block, Context, Inputs, Output, Outputs, Result, ports};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use self::channel::Channel;
use self::doubt::{Doubt, Lattice, SETTLE_S, Step};
use self::gap::{Alarm, Arrival};
use self::slip::Evidence;
use super::{Roster, admit};

/// The flight time that the first time mark is taken to have.
const FLIGHT_MS: i64 = 75;
/// How often channels without a time are compared with the solution.
const RETRY_S: f64 = 0.05;
/// Edges that move within this time do so together.
const MOVES_S: f64 = 2.0;
/// The doubt outlasts the measuring of a gap, until the fixes that are held back from before are out.
const LINGERS_S: f64 = 0.25;
/// A time mark that is further than this from the receiver's clock corrects the date.
const OTHER_DATE_MS: i64 = 1_000_000;

/// Works out when each channel's signal was sent: from the decoder's time marks, or sooner from the
/// bit edges and the solution. It notices when samples have been lost, and finds the time again.
#[derive(Default, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {}

#[derive(Default)]
pub struct Timing {
    channels: Roster<Channel>,
    /// What the receiver's clock reads at the first sample; 0 until the first time mark.
    clock_ms: i64,
    sky: Vec<Prediction>,
    now_s: f64,
    retry_s: f64,
    doubt: Doubt,
    /// When the signals last showed a gap.
    gap_s: f64,
    moved_edges: Alarm,
    /// The last gap that was reported: when, and how long it was.
    reported: Option<(f64, f64)>,
}

ports! {
    Timing {
        in tracking: Tracking, edges: SymbolEdge, marks: TimeMark, joins: Join, leaves: Leave,
            optional sky: Prediction;
        out alignments: Alignment, events: Event;
    }
}

impl Block for Timing {
    type Settings = Settings;

    fn new(_: Settings, _: &Context) -> Result<Self> {
        Ok(Self::default())
    }

    fn work(&mut self, input: Inputs<Self>, mut output: Outputs<Self>) -> Result<()> {
        admit(&mut self.channels, &input.joins, &input.leaves, Channel::new);
        if !input.sky.is_empty() {
            let origin = GpsTime::from_ms(self.clock_ms);
            self.sky.clear();
            self.sky
                .extend(input.sky.iter().filter(|sky| (sky.clock - origin - sky.t_s).abs() < 1e-4));
            self.name_from_sky();
        }
        input.tracking.iter().for_each(|tracking| self.follow(tracking));
        input.edges.iter().for_each(|edge| self.take_edge(edge, &mut output.events));
        input.marks.iter().for_each(|mark| self.take_mark(mark, &mut output.events));
        if !input.tracking.is_empty() {
            self.watch_carriers();
            self.weigh_doubt(&mut output.events);
        }
        if self.now_s >= self.retry_s {
            self.retry_s = self.now_s + RETRY_S;
            self.time_from_solution(&mut output.events);
        }
        let is_just_found = self.reported.is_some_and(|(t_s, _)| self.now_s - t_s < LINGERS_S);
        let in_doubt = (self.doubt.is_grave() || is_just_found).into();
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
    /// The two GLONASS satellites that share a frequency are never in view together, so the sky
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
            channel.watch.follow(tracking);
        }
    }

    /// A gap of whole milliseconds leaves the codes in place, but makes every carrier jump.
    fn watch_carriers(&mut self) {
        let timed = self.channels.values().filter(|channel| channel.alignment.is_timed());
        let Some(is_grave) = slip::jumps(timed.map(|channel| &channel.watch), self.now_s) else {
            return;
        };
        let is_news = match self.doubt {
            Doubt::None => true,
            Doubt::Suspected { is_grave: was_grave, .. } => is_grave && !was_grave,
            Doubt::Untimed { .. } => false,
        };
        if is_news {
            self.doubt = Doubt::Suspected { since_s: self.now_s, is_grave };
            self.channels.values_mut().for_each(|channel| channel.watch.suspect());
        }
    }

    fn weigh_doubt(&mut self, events: &mut Output<Event>) {
        if matches!(self.doubt, Doubt::None) {
            return;
        }
        let codes = Evidence::of(self.channels.values().map(|channel| &channel.watch));
        match self.doubt.next_step(self.now_s, &codes) {
            Step::Wait => {}
            Step::Untime => {
                self.gap_s = self.doubt.since_s().unwrap_or(self.now_s);
                self.untime(Lattice::WHOLE_BITS);
            }
            Step::Remeasure => self.channels.values_mut().for_each(|it| it.watch.suspect()),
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
        let length = before.sat.signal().symbol_periods as i64;
        let part_ms = (i64::from(before.edge_period) - i64::from(edge.period)).rem_euclid(length);
        if before.has_edge.is_set() && part_ms == 0 {
            return;
        }
        channel.untime(self.now_s);
        channel.alignment.edge_period = edge.period;
        channel.alignment.has_edge = true.into();
        if before.has_edge.is_set()
            && self.moved_edges.raise(edge.channel, self.now_s, MOVES_S) == 2
        {
            self.gap_s = self.doubt.since_s().unwrap_or(self.gap_s);
            self.untime(Lattice { part_ms: part_ms as f64, symbol_ms: length as f64 });
            self.report(part_ms as f64, "the bit edges moved", events);
        }
    }

    fn take_mark(&mut self, mark: &TimeMark, events: &mut Output<Event>) {
        let Some(channel) = self.channels.get(&mark.channel) else { return };
        let (sent_ms, held_ms) = (mark.sent_ms - mark.period, channel.alignment.sent_ms);
        let received_ms =
            (channel.latest.start_s * 1e3).round() as i64 - channel.latest.first_period;
        let marked_s = (received_ms + mark.period) as f64 * CODE_PERIOD_S;
        // A subframe or string that began before a gap tells the time from before it.
        if marked_s < self.gap_s {
            return;
        }
        let clock_ms = sent_ms + FLIGHT_MS - received_ms;
        if (clock_ms - self.clock_ms).abs() > OTHER_DATE_MS {
            // The first mark, or a corrected date.
            self.untime(Lattice::WHOLE_BITS);
            self.sky.clear();
            // A date moves by whole seconds, and the clock's bias is to stay as it is.
            let moved_ms = (clock_ms - self.clock_ms + 500).div_euclid(1000) * 1000;
            self.clock_ms = if self.clock_ms == 0 { clock_ms } else { self.clock_ms + moved_ms };
        } else if held_ms != 0 && held_ms != sent_ms {
            self.untime(Lattice::WHOLE_BITS);
            self.report((sent_ms - held_ms) as f64, "the satellites' time jumped", events);
        } else if let Some(arrival) = self.arrival(channel).filter(|_| held_ms == 0) {
            // The solution still has the old time, and so may the other channels.
            let own_ms = arrival.lateness_ms(sent_ms);
            let is_other = |late_ms: f64| own_ms - late_ms > 0.5 + arrival.tolerance_ms;
            let (all, other) = self
                .lateness_ms()
                .fold((0, 0), |(all, other), ms| (all + 1, other + usize::from(is_other(ms))));
            if 2 * other > all {
                self.untime(Lattice::WHOLE_BITS);
            }
            if (all == 0 || 2 * other > all) && is_other(0.0) {
                self.report(own_ms, "the satellites' time jumped", events);
            }
        }
        match self.doubt {
            Doubt::Untimed { .. } => self.end_doubt(true),
            Doubt::Suspected { since_s, .. } if marked_s > since_s && held_ms != 0 => {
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
        let is_in_doubt = matches!(self.doubt, Doubt::Untimed { .. });
        let waiting: Vec<_> = untimed.filter_map(|channel| self.arrival(channel)).collect();
        if waiting.is_empty() {
            return;
        }
        let mut candidates_ms: Vec<_> = self.lateness_ms().collect();
        if candidates_ms.is_empty() {
            candidates_ms.extend((!is_in_doubt).then_some(0.0));
            let settled: Vec<_> =
                waiting.iter().filter(|arrival| self.is_witness(arrival)).copied().collect();
            if let Some(lost_ms) = gap::common_lateness_ms(&settled) {
                candidates_ms.insert(0, lost_ms);
                if lost_ms > 0.99 {
                    self.report(lost_ms, "every range jumped", events);
                }
            }
        }
        for arrival in waiting {
            let sent_ms = candidates_ms.iter().find_map(|&late_ms| arrival.sent_ms(late_ms));
            if let (Some(sent_ms), Some(channel)) =
                (sent_ms, self.channels.get_mut(&arrival.channel))
            {
                channel.name(arrival.sat);
                channel.set_time(sent_ms, self.now_s);
                if is_in_doubt {
                    self.end_doubt(true);
                }
            }
        }
    }

    /// Whether an arrival may show the length of a gap. A channel that tracked through the gap may
    /// not, since its ranges may have drawn the solution after them.
    fn is_witness(&self, arrival: &Arrival) -> bool {
        arrival.age_s > SETTLE_S && self.channels[&arrival.channel].doubted_ms == 0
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
        let tolerance_ms = (5.0 * sky.range_sigma_m + 100.0) / C_MPS / CODE_PERIOD_S;
        let is_usable = channel.is_clear() && self.now_s - sky.t_s < 1.0 && tolerance_ms < 4.0;
        is_usable.then(|| Arrival {
            channel: latest.channel,
            sat: sky.sat,
            clock_ms: self.clock_ms,
            expected_ms: (latest.start_s - expected.range_m / C_MPS) * 1e3
                - latest.first_period as f64,
            edge_period: channel.alignment.edge_period,
            rate_mps: expected.rate_mps,
            tolerance_ms,
            age_s: self.now_s - channel.since_s,
        })
    }

    /// Takes every channel's time away.
    fn untime(&mut self, lattice: Lattice) {
        let is_watching = !matches!(self.doubt, Doubt::None);
        self.doubt = Doubt::Untimed { since_s: self.now_s, lattice, has_settled: false };
        for channel in self.channels.values_mut() {
            channel.untime(self.now_s);
            if !is_watching {
                channel.watch.suspect();
            }
        }
    }

    fn end_doubt(&mut self, has_moved: bool) {
        self.doubt = Doubt::None;
        for channel in self.channels.values_mut() {
            channel.doubted_ms = 0;
            channel.watch.resume(has_moved);
        }
    }

    /// Reports a gap, unless it is the last one again.
    fn report(&mut self, lost_ms: f64, sign: &str, events: &mut Output<Event>) {
        let is_known = self
            .reported
            .is_some_and(|(t_s, ms)| self.now_s - t_s < 3.0 && (lost_ms - ms).abs() < 0.5);
        if !is_known {
            self.reported = Some((self.now_s, lost_ms));
            let (size_ms, fate) =
                (lost_ms.abs(), if lost_ms < 0.0 { "too many" } else { "missing" });
            let detail = format!("{sign}: about {size_ms:.0} ms of samples are {fate}");
            events.push(Event::new(self.now_s, EventKind::GAP, detail));
        }
    }
}
