//! The `aided-time` block.

use std::collections::VecDeque;

use lockloom_gnss::message::Coding;
use lockloom_gnss::message::lnav::JointBits;
use lockloom_gnss::signal::{Band, MAX_PERIODS, PERIOD_S};
use lockloom_gnss::time::wrapped;
use lockloom_gnss::{GpsTime, Sat};
use lockloom_sdk::messages::{
    Alignment, ChannelId, Event, EventKind, GlonassEphemeris, GpsEphemeris, Hint, Leave,
    Prediction, Symbol, SymbolEdge, Tick, TimeMark, ephemerides,
};
use lockloom_sdk::{Block, Context, Inputs, Outputs, Result, ports};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::ChannelMap;
use crate::rough_sky::RoughSky;

const BIT_MS: f64 = MAX_PERIODS as f64;
/// Bits are kept for four headers, and are looked through this often.
const KEPT_BITS: usize = 1260;
const INTERVAL_S: f64 = 0.5;
/// So many satellites' edges must agree, and most of those in their band.
const QUORUM: usize = 3;
/// How far an edge may lie from where the others put it. That lets the place be 350 km off, since it only
/// has to tell one bit from the next.
const ROUGH_MS: f64 = 2.5;
/// An exact time, or another channel's, has each edge to within the first. The former serves for the second,
/// in which a poor oscillator does not drift by a symbol.
const EXACT_MS: f64 = 0.45;
const EXACT_S: f64 = 10.0;

/// Gives channels their time of transmission without decoding it, from a rough time and place and from
/// ephemerides. It adds up the subframes' headers of all GPS and QZSS satellites, or after a first pass
/// needs only the bit edges. Until there is a solution, it also passes one channel's time on to the others.
#[derive(Default, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {}

#[derive(Default)]
pub struct AidedTime {
    sky: RoughSky,
    /// Those whose edges are sure.
    channels: ChannelMap<Channel>,
    /// When period 0 was sent, for each channel that knows it.
    timed: ChannelMap<i64>,
    /// Whether there has been a solution, by which `timing` then does that.
    has_solution: bool,
    was_in_doubt: bool,
    /// When the input begins.
    start_s: Option<f64>,
    due_s: f64,
}

struct Channel {
    edge_period: i64,
    latest: Option<Symbol>,
    /// The values of its symbols, up to the latest.
    values: VecDeque<f64>,
}

/// A channel beside what the hints expect of it.
struct Placed<'a> {
    id: ChannelId,
    channel: &'a Channel,
    sat: Sat,
    latest: Symbol,
    /// When they have period 0 sent: whole milliseconds, and the rest.
    sent_ms: i64,
    rest_ms: f64,
}

ports! {
    AidedTime {
        in ticks: Tick, symbols: Symbol, edges: SymbolEdge, leaves: Leave, alignments: Alignment, optional sky: Prediction,
            optional hints: Hint, optional gps: GpsEphemeris, optional glonass: GlonassEphemeris,
            optional ephemerides: GpsEphemeris;
        out aided_marks: TimeMark, events: Event;
    }
}

impl Block for AidedTime {
    type Settings = Settings;

    fn new(_: Settings, _: &Context) -> Result<Self> {
        Ok(Self::default())
    }

    fn work(&mut self, input: Inputs<Self>, mut output: Outputs<Self>) -> Result<()> {
        self.sky.hint.update(&input.hints);
        if self.sky.hint.time_and_place().is_none() {
            return Ok(());
        }
        self.sky.ephemerides.extend(ephemerides(&input.gps, &input.glonass, &input.ephemerides));
        self.start_s = self.start_s.or(input.ticks.first().map(|tick| tick.start_s));
        self.follow(&input);
        self.has_solution |= !input.sky.is_empty();
        let Some(t_s) = input.symbols.last().map(|it| it.t_s).filter(|_| !self.is_idle()) else {
            return Ok(());
        };
        let is_exact =
            self.sky.hint.is_exact.is_set() && t_s < self.start_s.unwrap_or(0.0) + EXACT_S;
        let mut marks =
            if is_exact && self.timed.is_empty() { self.by_edges() } else { Vec::new() };
        if marks.is_empty() && t_s >= self.due_s {
            self.due_s = t_s + INTERVAL_S;
            marks = if self.timed.is_empty() {
                self.by_headers().unwrap_or_default()
            } else {
                self.by_others()
            };
            let detail =
                format!("the headers of {} satellites together have given the time", marks.len());
            let is_news = self.timed.is_empty() && !marks.is_empty();
            output.events.extend(is_news.then(|| Event::new(t_s, EventKind::NOTE, detail)));
        }
        output.aided_marks.extend(marks);
        Ok(())
    }
}

impl AidedTime {
    fn is_idle(&self) -> bool {
        self.has_solution && !self.timed.is_empty()
    }

    fn follow(&mut self, input: &Inputs<Self>) {
        for &SymbolEdge { channel, period } in input.edges {
            let (edge_period, values) = (period.into(), VecDeque::new());
            self.channels.insert(channel, Channel { edge_period, latest: None, values });
        }
        for alignment in input.alignments {
            match alignment.is_timed() {
                true => self.timed.insert(alignment.channel, alignment.sent_ms),
                false => self.timed.remove(&alignment.channel),
            };
        }
        for leave in input.leaves {
            self.channels.remove(&leave.channel);
            self.timed.remove(&leave.channel);
        }
        // Symbols from before a gap in the samples would give the time from before it.
        if input.alignments.iter().any(|it| it.in_doubt.is_set())
            && !std::mem::replace(&mut self.was_in_doubt, true)
        {
            self.channels.values_mut().for_each(|channel| channel.latest = None);
        }
        self.was_in_doubt &= input.alignments.last().is_none_or(|it| it.in_doubt.is_set());
        if self.is_idle() {
            return;
        }
        for symbol in input.symbols {
            self.channels.entry(symbol.channel).and_modify(|channel| channel.push(symbol));
        }
    }

    fn placed(&self) -> impl Iterator<Item = Placed<'_>> {
        self.channels.iter().filter_map(|(&id, channel)| {
            let latest = channel.latest?;
            let expected = self.sky.expects(latest.sat, latest.t_s)?;
            let whole_ms = expected.sent.to_ms();
            let rest_ms = (expected.sent - GpsTime::from_ms(whole_ms)) / PERIOD_S;
            let sent_ms = whole_ms - next_period(&latest);
            Some(Placed { id, channel, sat: expected.sat, latest, sent_ms, rest_ms })
        })
    }

    /// The marks of the first band whose edges lie where an exact time has them.
    fn by_edges(&self) -> Vec<TimeMark> {
        let placed: Vec<_> = self.placed().collect();
        let in_band = |band: Band| {
            let own = placed.iter().filter(|it| it.sat.band() == band);
            let agreeing = own.clone().filter(|it| it.beside(0.0).0.abs() < EXACT_MS);
            let marks: Vec<_> = agreeing.map(|it| it.mark(it.beside(0.0).1)).collect();
            (marks.len() >= QUORUM && 2 * marks.len() > own.count()).then_some(marks)
        };
        Band::all().find_map(in_band).unwrap_or_default()
    }

    /// The marks of the channels whose edges lie where a timed one in their band puts them.
    fn by_others(&self) -> Vec<TimeMark> {
        let placed: Vec<_> = self.placed().collect();
        let lateness_ms =
            |it: &Placed| Some((self.timed.get(&it.id)? - it.sent_ms) as f64 - it.rest_ms);
        let mark = |it: &Placed| {
            let late_ms = placed
                .iter()
                .filter(|other| other.sat.band() == it.sat.band())
                .find_map(lateness_ms)?;
            let (apart_ms, sent_ms) = it.beside(late_ms);
            (apart_ms.abs() < EXACT_MS).then(|| it.mark(sent_ms))
        };
        placed
            .iter()
            .filter(|it| !self.timed.contains_key(&it.id) && !self.was_in_doubt)
            .filter_map(mark)
            .collect()
    }

    fn by_headers(&self) -> Option<Vec<TimeMark>> {
        let placed: Vec<_> =
            self.placed().filter(|it| it.sat.signal().message.coding == Coding::Lnav).collect();
        let agreeing = |late_ms: f64| {
            let besides = placed.iter().map(move |it| (it, it.beside(late_ms)));
            besides
                .filter(|(_, beside)| beside.0.abs() < ROUGH_MS)
                .map(|(it, beside)| (it, beside.1))
        };
        let late_ms =
            placed.iter().map(Placed::lateness_ms).max_by_key(|&it| agreeing(it).count())?;
        let count = agreeing(late_ms).count();
        (count >= QUORUM && 2 * count > placed.len()).then_some(())?;

        let end_bit =
            |it: &Placed, sent_ms: i64| (sent_ms + next_period(&it.latest)) / BIT_MS as i64;
        let first_bit = |(it, sent_ms)| end_bit(it, sent_ms) - it.channel.values.len() as i64;
        let last = agreeing(late_ms).map(|(it, sent_ms)| end_bit(it, sent_ms)).max()?;
        let mut bits = JointBits::new(last - KEPT_BITS as i64, KEPT_BITS);
        for (it, sent_ms) in agreeing(late_ms) {
            bits.add(first_bit((it, sent_ms)), &Vec::from(it.channel.values.clone()));
        }
        let more_ms = bits.lateness_bits()? * BIT_MS as i64;
        Some(agreeing(late_ms).map(|(it, sent_ms)| it.mark(sent_ms + more_ms)).collect())
    }
}

impl Channel {
    fn push(&mut self, symbol: &Symbol) {
        // For a moment, symbols may still be cut at an edge that was only guessed.
        let length = symbol.sat.signal().symbol_periods as i64;
        if (symbol.first_period - self.edge_period) % length != 0 {
            return;
        }
        if self.latest.replace(*symbol).is_none_or(|it| next_period(&it) != symbol.first_period) {
            self.values.clear();
        }
        self.values.drain(..(self.values.len() + 1).saturating_sub(KEPT_BITS));
        self.values.push_back(symbol.value);
    }
}

impl Placed<'_> {
    /// How much later than expected its signal was sent, as far as its edges tell.
    fn lateness_ms(&self) -> f64 {
        let signal = self.sat.signal();
        let whole_ms = i64::from(signal.first_edge(self.sent_ms)) - self.channel.edge_period;
        wrapped(whole_ms as f64 - self.rest_ms, signal.edge_periods() as f64)
    }

    /// Of the times for period 0 that its edges allow, the one nearest to being `late_ms` late; and first, by
    /// how much it misses that.
    fn beside(&self, late_ms: f64) -> (f64, i64) {
        let apart_ms =
            wrapped(self.lateness_ms() - late_ms, self.sat.signal().edge_periods() as f64);
        (apart_ms, self.sent_ms + (self.rest_ms + late_ms + apart_ms).round() as i64)
    }

    fn mark(&self, first_sent_ms: i64) -> TimeMark {
        let Symbol { first_period: period, t_s, .. } = self.latest;
        let (channel, sat, sent_ms) = (self.id, self.sat, first_sent_ms + period);
        TimeMark { channel, sat, t_s, period, sent_ms, ..TimeMark::default() }
    }
}

fn next_period(symbol: &Symbol) -> i64 {
    symbol.first_period + symbol.sat.signal().symbol_periods as i64
}
