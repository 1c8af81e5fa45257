//! Keeps each channel's time of transmission, and the receiver's clock.

mod gap;

use lockloom_gnss::signal::{BIT_PERIODS, CODE_PERIOD_S};
use lockloom_gnss::{C_MPS, GpsTime, Sat};
use lockloom_sdk::messages::{
    Alignment, Event, EventKind, Join, Leave, Prediction, Presence, Stage, SymbolEdge, TimeMark,
    Tracking,
};
use lockloom_sdk::{Block, Context, Inputs, Output, Outputs, Result, ports};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use self::gap::{Alarm, Arrival};
use super::{Roster, admit};

/// The flight time that the first time mark is taken to have.
const FLIGHT_MS: i64 = 75;
/// How often channels without a time are compared with the solution.
const RETRY_S: f64 = 0.05;
/// How long a code loop needs to settle to a metre or two.
const SETTLE_S: f64 = 0.4;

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
    /// Whether samples seem to be missing, so that the solution's clock is not to be trusted.
    is_in_doubt: bool,
    moved_edges: Alarm,
    phase_jumps: Alarm,
    /// The last gap that was reported: when, and how long it was.
    reported: Option<(f64, f64)>,
}

struct Channel {
    alignment: Alignment,
    is_changed: bool,
    latest: Tracking,
    /// When it last gained or lost its time.
    since_s: f64,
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
        if self.now_s >= self.retry_s {
            self.retry_s = self.now_s + RETRY_S;
            self.time_from_solution(&mut output.events);
        }
        for channel in self.channels.values_mut().filter(|channel| channel.is_changed) {
            channel.is_changed = false;
            channel.alignment.clock_ms = self.clock_ms;
            output.alignments.push(channel.alignment);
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

    /// A cut of whole bits leaves code and edges in place, but makes every carrier jump.
    fn follow(&mut self, tracking: &Tracking) {
        self.now_s = self.now_s.max(tracking.end_s);
        self.channels.entry(tracking.channel).and_modify(|channel| channel.latest = *tracking);
        if tracking.phase_jumped.is_set() && !self.sky.is_empty() {
            let clear = self.channels.values().filter(|channel| channel.is_clear()).count();
            if self.phase_jumps.raise(tracking.channel, self.now_s, 0.07)
                >= clear.div_ceil(3).max(3)
            {
                self.doubt();
            }
        }
    }

    fn take_edge(&mut self, edge: &SymbolEdge, events: &mut Output<Event>) {
        let Some(channel) = self.channels.get_mut(&edge.channel) else { return };
        let before = channel.alignment;
        channel.set_time(0, self.now_s);
        channel.alignment.edge_period = edge.period;
        channel.alignment.has_edge = true.into();
        if before.has_edge.is_set() && self.moved_edges.raise(edge.channel, self.now_s, 2.0) == 2 {
            self.doubt();
            let length = before.sat.signal().symbol_periods as i64;
            let lost_ms =
                (i64::from(before.edge_period) - i64::from(edge.period)).rem_euclid(length);
            self.report(lost_ms as f64, "the bit edges moved", events);
        }
    }

    fn take_mark(&mut self, mark: &TimeMark, events: &mut Output<Event>) {
        let Some(channel) = self.channels.get(&mark.channel) else { return };
        let (sent_ms, held_ms) = (mark.sent_ms - mark.period, channel.alignment.sent_ms);
        let received_ms =
            (channel.latest.start_s * 1e3).round() as i64 - channel.latest.first_period;
        let clock_ms = sent_ms + FLIGHT_MS - received_ms;
        if (clock_ms - self.clock_ms).abs() > 1_000_000 {
            // The first mark, or a corrected date.
            self.doubt();
            self.sky.clear();
            self.clock_ms = clock_ms;
        } else if held_ms != 0 && held_ms != sent_ms {
            self.doubt();
            self.report((sent_ms - held_ms) as f64, "the satellites' time jumped", events);
        } else if held_ms == 0 && self.lateness_ms().next().is_none() {
            let arrival =
                self.arrival(channel).map(|arrival| (arrival.lateness_ms(sent_ms), arrival));
            if let Some((lost_ms, _)) =
                arrival.filter(|(ms, arrival)| *ms > 0.5 + arrival.tolerance_ms)
            {
                self.report(lost_ms, "the satellites' time jumped", events);
            }
        }
        self.is_in_doubt = false;
        self.channels.entry(mark.channel).and_modify(|channel| {
            channel.name(mark.sat);
            channel.set_time(sent_ms, self.now_s);
        });
    }

    /// Gives a time to channels that agree with the solution, or with each other.
    fn time_from_solution(&mut self, events: &mut Output<Event>) {
        let untimed = self.channels.values().filter(|channel| !channel.alignment.is_timed());
        let waiting: Vec<_> = untimed.filter_map(|channel| self.arrival(channel)).collect();
        if waiting.is_empty() {
            return;
        }
        let mut candidates_ms: Vec<_> = self.lateness_ms().collect();
        if candidates_ms.is_empty() {
            candidates_ms.extend((!self.is_in_doubt).then_some(0.0));
            let settled: Vec<_> =
                waiting.iter().filter(|arrival| arrival.age_s > SETTLE_S).copied().collect();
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
                self.is_in_doubt = false;
            }
        }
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

    fn doubt(&mut self) {
        self.is_in_doubt = true;
        self.channels.values_mut().for_each(|channel| channel.set_time(0, self.now_s));
    }

    /// Reports a gap, unless it is the last one again.
    fn report(&mut self, lost_ms: f64, sign: &str, events: &mut Output<Event>) {
        let is_known = self
            .reported
            .is_some_and(|(t_s, ms)| self.now_s - t_s < 3.0 && (lost_ms - ms).abs() < 0.5);
        if !is_known {
            self.reported = Some((self.now_s, lost_ms));
            let detail = format!("{sign}: about {lost_ms:.0} ms of samples are missing");
            events.push(Event::new(self.now_s, EventKind::GAP, detail));
        }
    }
}

impl Channel {
    fn new(join: &Join) -> Self {
        let alignment = Alignment { channel: join.channel, sat: join.sat, ..Alignment::default() };
        let mut channel = Self {
            alignment,
            is_changed: false,
            latest: Tracking::default(),
            since_s: join.start_s,
        };
        channel.set_time(join.sent_ms, join.start_s);
        channel
    }

    fn is_clear(&self) -> bool {
        self.latest.presence == Presence::CLEAR && self.latest.stage != Stage::PULL_IN
    }

    /// Takes the slot, once there is one.
    fn name(&mut self, sat: Sat) {
        if sat.number != 0 && sat != self.alignment.sat {
            self.alignment.sat = sat;
            self.is_changed = true;
        }
    }

    /// Sets when period 0 was sent; 0 forgets it.
    fn set_time(&mut self, sent_ms: i64, now_s: f64) {
        if sent_ms != self.alignment.sent_ms {
            self.since_s = now_s;
        }
        self.is_changed = true;
        self.alignment.sent_ms = sent_ms;
        if sent_ms != 0 {
            self.alignment.edge_period = (-sent_ms).rem_euclid(BIT_PERIODS as i64) as u32;
            self.alignment.has_edge = true.into();
        }
    }
}
