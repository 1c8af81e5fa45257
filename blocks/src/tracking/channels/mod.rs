//! Decides what is searched for and what is tracked.

mod deep_search;
mod long_codes;
mod sky_search;
mod target;
mod windows;

use std::collections::BTreeSet;

use lockloom_gnss::signal::{Band, SatPattern, Selection};
use lockloom_gnss::{Sat, System};
use lockloom_sdk::messages::{
    ChannelId, Coverage, DeepRequest, DeepResult, Event, EventKind, GlonassEphemeris, GpsEphemeris,
    Hint, Join, Leave, Prediction, SearchRequest, SearchResult, SymbolEdge, Tick, Tracking,
    ephemerides,
};
use lockloom_sdk::{Block, Context, Inputs, Outputs, Result, ports};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use self::deep_search::DeepSchedule;
use self::long_codes::LongCodeSchedule;
use self::sky_search::{SearchSchedule, SkySearch};
use self::target::Target;

/// A carrier offset is reported if it is larger than the first, and known to within the second.
const NOTABLE_OFFSET_HZ: f64 = 1.0;
const SETTLED_OFFSET_HZ: f64 = 0.15;
/// An input that is shorter than this has no time to wait with the long codes, and can get a fix only from
/// the satellites whose ephemerides were supplied.
const SNAPSHOT_S: f64 = 1.0;

/// Asks for searches, opens a channel for each satellite found, and closes those that are lost.
#[derive(Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// The systems to receive.
    systems: Vec<System>,
    /// Only these satellites or systems, such as ["G01", "glonass"]; if there are none, all.
    sats: Vec<SatPattern>,
    /// Not these.
    exclude: Vec<SatPattern>,
    /// How far from the nominal carrier a cold search looks.
    #[schemars(range(min = 500.0, max = 250e3))]
    doppler_span_hz: f64,
    /// If that finds nothing, allow for an oscillator this far off.
    #[schemars(range(min = 0.0, max = 150.0))]
    max_oscillator_ppm: f64,
    /// How often to look for new satellites while 8 or more are tracked. With 16 it looks for half of them each
    /// time, with 24 for a third, and so on.
    #[schemars(range(min = 0.1, max = 3600.0))]
    search_interval_s: f64,
    /// Search again for satellites that were lost. The thesis's receiver does not.
    reacquire: bool,
    /// Open channels where the solution expects a satellite, without waiting for a search to find
    /// it. The loops must be steered by predictions.
    start_from_solution: bool,
    /// The work that deep searches may do while there is no fix, as a multiple of 2.5 million transforms
    /// and 15,000 more for each second of signal. 0 turns them off.
    #[schemars(range(min = 0.0, max = 1000.0))]
    deep_budget: f64,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            systems: System::all().collect(),
            sats: Vec::new(),
            exclude: Vec::new(),
            doppler_span_hz: 15e3,
            max_oscillator_ppm: 100.0,
            search_interval_s: 10.0,
            reacquire: true,
            start_from_solution: false,
            deep_budget: 1.0,
        }
    }
}

impl Settings {
    /// Whether a satellite is wanted, or may turn out to be once its number is known.
    fn wants(&self, sat: Sat) -> bool {
        self.systems.contains(&sat.system)
            && Selection::new(&self.sats, &self.exclude).may_hold(sat)
    }
}

pub struct Channels {
    settings: Settings,
    targets: Vec<Target>,
    schedule: SearchSchedule,
    long_codes: Vec<LongCodeSchedule>,
    /// `None` if there are to be no deep searches.
    deep: Option<DeepSchedule>,
    /// The satellites whose ephemerides were supplied, and that have not been searched for.
    supplied: BTreeSet<Sat>,
    is_snapshot: bool,
    last_id: u32,
    now_s: f64,
    reported_offsets: BTreeSet<Band>,
}

ports! {
    Channels {
        in ticks: Tick, coverage: Coverage, results: SearchResult, tracking: Tracking,
            optional sky: Prediction, optional supplied: GpsEphemeris,
            optional deep_results: DeepResult, optional hints: Hint, optional gps: GpsEphemeris,
            optional glonass: GlonassEphemeris;
        out requests: SearchRequest, joins: Join, leaves: Leave, events: Event,
            deep_requests: DeepRequest, guessed_edges: SymbolEdge;
    }
}

impl Block for Channels {
    type Settings = Settings;

    fn new(settings: Settings, context: &Context) -> Result<Self> {
        let (targets, schedule, reported_offsets) = Default::default();
        let long_codes = LongCodeSchedule::all();
        let goes_deep = settings.deep_budget > 0.0 && context.is_connected("deep_results");
        Ok(Self {
            deep: goes_deep.then(DeepSchedule::default),
            settings,
            targets,
            schedule,
            long_codes,
            supplied: BTreeSet::new(),
            is_snapshot: false,
            last_id: 0,
            now_s: 0.0,
            reported_offsets,
        })
    }

    fn work(&mut self, input: Inputs<Self>, mut output: Outputs<Self>) -> Result<()> {
        if let Some(tick) = input.ticks.last() {
            self.now_s = tick.end_s;
            self.is_snapshot = tick.last_s > 0.0 && tick.last_s < SNAPSHOT_S;
        }
        self.supplied.extend(input.supplied.iter().flat_map(|set| set.sat.on_each_signal()));
        for coverage in input.coverage {
            if self.settings.wants(coverage.sat) && self.index(coverage.sat).is_none() {
                let place = self.targets.partition_point(|target| target.sat < coverage.sat);
                self.targets.insert(place, Target::new(coverage));
            }
        }
        for tracking in input.tracking {
            self.index(tracking.sat)
                .into_iter()
                .for_each(|index| self.targets[index].follow(tracking));
            self.tell_other_signals(tracking);
        }
        for band in Band::all() {
            if let Some(latest) = input.tracking.iter().rfind(|each| each.sat.band() == band) {
                let own = self.targets.iter_mut().filter(|target| target.band == band);
                own.for_each(|target| target.carrier_offset_hz = latest.carrier_offset_hz);
                output.events.extend(self.report_offset(latest));
            }
        }
        for prediction in input.sky.iter().filter(|it| self.settings.wants(it.sat)) {
            self.index(prediction.sat)
                .into_iter()
                .for_each(|index| self.targets[index].expect(prediction));
        }
        input.results.iter().for_each(|result| self.take_result(result, &mut output));
        if let Some(deep) = &mut self.deep {
            deep.sky.hint.update(&input.hints);
            deep.sky.ephemerides.extend(ephemerides(&input.gps, &input.glonass, &input.supplied));
            input.deep_results.iter().for_each(|result| deep.take(result));
        }
        input.deep_results.iter().for_each(|result| self.take_deep_result(result, &mut output));
        if !input.ticks.is_empty() || !input.coverage.is_empty() {
            self.review(&mut output);
        }
        Ok(())
    }
}

impl Channels {
    fn index(&self, sat: Sat) -> Option<usize> {
        self.targets.binary_search_by_key(&sat.as_searched(), |target| target.sat).ok()
    }

    /// A satellite's Doppler on one signal is where to look for its others.
    fn tell_other_signals(&mut self, tracking: &Tracking) {
        if tracking.sat.system.signals().len() == 1 {
            return;
        }
        for sat in tracking.sat.on_each_signal().filter(|&sat| sat != tracking.sat) {
            self.index(sat).into_iter().for_each(|index| self.targets[index].hear_of(tracking));
        }
    }

    fn take_result(&mut self, result: &SearchResult, output: &mut Outputs<Self>) {
        let Some(index) = self.index(result.sat) else { return };
        let target = &mut self.targets[index];
        if !target.accepts(result, self.now_s) {
            return;
        }
        target.close(self.now_s, "a search found it elsewhere", output);
        self.open(index, result, output);
    }

    /// A deep search starts its find at what it takes for an edge.
    fn take_deep_result(&mut self, result: &DeepResult, output: &mut Outputs<Self>) {
        let &DeepResult { sat, found, start_s, doppler_hz, cn0_dbhz, .. } = result;
        let index =
            self.index(sat).filter(|&index| found.is_set() && !self.targets[index].is_open());
        let is_echo = || self.targets.iter().any(|it| it.could_pass_for(result));
        let Some(index) = index.filter(|_| !is_echo()) else { return };
        let result =
            SearchResult { sat, found, start_s, doppler_hz, cn0_dbhz, ..Default::default() };
        self.open(index, &result, output);
        output
            .guessed_edges
            .push(SymbolEdge { channel: ChannelId { id: self.last_id }, period: 0 });
    }

    fn open(&mut self, index: usize, result: &SearchResult, output: &mut Outputs<Self>) {
        let target = &mut self.targets[index];
        self.last_id += 1;
        let join = target.open_from_search(ChannelId { id: self.last_id }, result);
        let SearchResult { doppler_hz, cn0_dbhz, .. } = result;
        let detail =
            format!("{}Doppler {doppler_hz:.0} Hz, {cn0_dbhz:.0} dB-Hz", target.channel_label());
        output.events.push(Event::new(self.now_s, EventKind::ACQUIRED, detail).about(join.sat));
        output.joins.push(join);
    }

    /// Tells of a band's carrier offset, once that has settled.
    fn report_offset(&mut self, tracking: &Tracking) -> Option<Event> {
        let (band, offset_hz) = (tracking.sat.band(), tracking.carrier_offset_hz);
        let is_settled = offset_hz.abs() > NOTABLE_OFFSET_HZ
            && tracking.carrier_offset_variance_hz2 < SETTLED_OFFSET_HZ.powi(2);
        (is_settled && self.reported_offsets.insert(band)).then(|| {
            let detail = format!(
                "the {band} carriers lie {offset_hz:+.0} Hz from what their codes imply: the \
                 tuner or the sample rate is off by that much, which is allowed for"
            );
            Event::new(self.now_s, EventKind::NOTE, detail)
        })
    }

    /// Once a tick: closes dead channels, starts expected ones, and asks for searches.
    fn review(&mut self, output: &mut Outputs<Self>) {
        let Self { settings, now_s, .. } = self;
        let sky_search = self.schedule.due(&self.targets, settings, *now_s, &mut output.events);
        let due = |it: &mut LongCodeSchedule| it.due(&self.targets, settings, *now_s);
        let long_searches: Vec<_> = self.long_codes.iter_mut().map(due).collect();
        let first = Some(SkySearch::new(0.0, settings.doppler_span_hz, 1.0));
        for target in &mut self.targets {
            target.close_if_unwanted(settings, *now_s, output);
            if let Some(reason) = target.reason_to_close(*now_s) {
                target.close(*now_s, reason, output);
            }
            let id = ChannelId { id: self.last_id + 1 };
            if settings.start_from_solution
                && let Some(join) = target.open_from_solution(id, *now_s)
            {
                self.last_id += 1;
                output.joins.push(join);
            }
            let own = self.long_codes.iter().position(|schedule| schedule.serves(target));
            let sky_search = match own {
                Some(_) if self.is_snapshot && self.supplied.remove(&target.sat) => &first,
                Some(index) => &long_searches[index],
                None => &sky_search,
            };
            output.requests.extend(target.request(sky_search.as_ref(), settings, *now_s));
        }
        if let Some(deep) = &mut self.deep {
            output.deep_requests.extend(deep.due(&self.targets, settings, *now_s));
        }
    }
}
