//! Decides what is searched for and what is tracked.

mod rounds;
mod target;

use std::collections::BTreeSet;

use lockloom_gnss::{Sat, System};
use lockloom_sdk::messages::{
    ChannelId, Coverage, Event, EventKind, Join, Leave, Prediction, SearchRequest, SearchResult,
    Tick, Tracking,
};
use lockloom_sdk::{Block, Context, Inputs, Outputs, Result, ports};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use self::rounds::Rounds;
use self::target::Target;
use crate::sources::SystemName;

/// So many satellites must come back with the same shift of code phase to show a gap.
const GAP_QUORUM: usize = 3;
/// Shifts agree, or count as none, within this: about a chip.
const SHIFT_TOLERANCE_S: f64 = 1e-6;
/// A carrier offset is reported if it is larger than the first, and known to within the second.
const NOTABLE_OFFSET_HZ: f64 = 1.0;
const SETTLED_OFFSET_HZ: f64 = 0.15;

/// Asks for searches, opens a channel for each satellite found, and closes those that are lost.
#[derive(Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// The systems to receive.
    systems: Vec<SystemName>,
    /// How far from the nominal carrier a cold search looks.
    #[schemars(range(min = 500.0, max = 250e3))]
    doppler_span_hz: f64,
    /// If that finds nothing, allow for an oscillator this far off.
    #[schemars(range(min = 0.0, max = 150.0))]
    max_oscillator_ppm: f64,
    /// How often to look for new satellites while plenty are tracked.
    #[schemars(range(min = 0.1, max = 3600.0))]
    search_interval_s: f64,
    /// Search again for satellites that were lost. The thesis's receiver does not.
    reacquire: bool,
    /// Open channels where the solution expects a satellite, without waiting for a search to find
    /// it. The loops must be steered by predictions.
    start_from_solution: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            systems: SystemName::ALL.to_vec(),
            doppler_span_hz: 15e3,
            max_oscillator_ppm: 100.0,
            search_interval_s: 10.0,
            reacquire: true,
            start_from_solution: false,
        }
    }
}

pub struct Channels {
    settings: Settings,
    targets: Vec<Target>,
    rounds: Rounds,
    last_id: u32,
    now_s: f64,
    /// When lost satellites were found again with a shifted code, and by how much.
    shifts: Vec<(f64, f64)>,
    reported_offsets: BTreeSet<System>,
}

ports! {
    Channels {
        in ticks: Tick, coverage: Coverage, results: SearchResult, tracking: Tracking,
            optional sky: Prediction;
        out requests: SearchRequest, joins: Join, leaves: Leave, events: Event;
    }
}

impl Block for Channels {
    type Settings = Settings;

    fn new(settings: Settings, _: &Context) -> Result<Self> {
        let (targets, rounds, shifts, reported_offsets) = Default::default();
        Ok(Self { settings, targets, rounds, last_id: 0, now_s: 0.0, shifts, reported_offsets })
    }

    fn work(&mut self, input: Inputs<Self>, mut output: Outputs<Self>) -> Result<()> {
        self.now_s = input.ticks.last().map_or(self.now_s, |tick| tick.end_s);
        for coverage in input.coverage {
            let is_wanted =
                self.settings.systems.iter().any(|name| name.system() == coverage.sat.system);
            if is_wanted && self.index(coverage.sat).is_none() {
                let place = self.targets.partition_point(|target| target.sat < coverage.sat);
                self.targets.insert(place, Target::new(coverage));
            }
        }
        for tracking in input.tracking {
            self.index(tracking.sat)
                .into_iter()
                .for_each(|index| self.targets[index].follow(tracking));
        }
        for system in System::ALL {
            if let Some(latest) = input.tracking.iter().rfind(|each| each.sat.system == system) {
                let own = self.targets.iter_mut().filter(|target| target.sat.system == system);
                own.for_each(|target| target.carrier_offset_hz = latest.carrier_offset_hz);
                output.events.extend(self.report_offset(latest));
            }
        }
        for prediction in input.sky {
            self.index(prediction.sat)
                .into_iter()
                .for_each(|index| self.targets[index].expect(prediction));
        }
        input.results.iter().for_each(|result| self.take_result(result, &mut output));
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

    fn take_result(&mut self, result: &SearchResult, output: &mut Outputs<Self>) {
        let Some(index) = self.index(result.sat) else { return };
        let target = &mut self.targets[index];
        if !target.accepts(result, self.now_s) {
            return;
        }
        let shift_s = target.code_shift_s(result);
        target.close(self.now_s, "a search found it elsewhere", output);
        self.last_id += 1;
        let join = target.open_from_search(ChannelId { id: self.last_id }, result);
        let SearchResult { doppler_hz, cn0_dbhz, .. } = result;
        let detail =
            format!("{}Doppler {doppler_hz:.0} Hz, {cn0_dbhz:.0} dB-Hz", target.channel_label());
        output.events.push(Event::new(self.now_s, EventKind::ACQUIRED, detail).about(join.sat));
        output.joins.push(join);
        output.events.extend(shift_s.and_then(|shift_s| self.gap(shift_s)));
    }

    /// Tells of a system's carrier offset, once that has settled.
    fn report_offset(&mut self, tracking: &Tracking) -> Option<Event> {
        let (system, offset_hz) = (tracking.sat.system, tracking.carrier_offset_hz);
        let is_settled = offset_hz.abs() > NOTABLE_OFFSET_HZ
            && tracking.carrier_offset_variance_hz2 < SETTLED_OFFSET_HZ.powi(2);
        (is_settled && self.reported_offsets.insert(system)).then(|| {
            let detail = format!(
                "the {system} carriers lie {offset_hz:+.0} Hz from what their codes imply: the \
                 tuner or the sample rate is off by that much, which is allowed for"
            );
            Event::new(self.now_s, EventKind::NOTE, detail)
        })
    }

    /// Notes a shift of code phase, and reports a gap when enough satellites share it.
    fn gap(&mut self, shift_s: f64) -> Option<Event> {
        if !(SHIFT_TOLERANCE_S..1e-3 - SHIFT_TOLERANCE_S).contains(&shift_s) {
            return None;
        }
        self.shifts.retain(|&(t_s, _)| self.now_s - t_s < 3.0);
        self.shifts.push((self.now_s, shift_s));
        let alike =
            self.shifts.iter().filter(|(_, other_s)| (other_s - shift_s).abs() < SHIFT_TOLERANCE_S);
        (alike.count() == GAP_QUORUM).then(|| {
            let lost_ms = shift_s * 1e3;
            let detail = format!("every code jumped: {lost_ms:.3} ms of samples are missing, and perhaps whole milliseconds too");
            Event::new(self.now_s, EventKind::GAP, detail)
        })
    }

    /// Once a tick: closes dead channels, starts expected ones, and asks for searches.
    fn review(&mut self, output: &mut Outputs<Self>) {
        let Self { settings, now_s, .. } = self;
        let round = self.rounds.due(&self.targets, settings, *now_s, &mut output.events);
        for target in &mut self.targets {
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
            output.requests.extend(target.request(round.as_ref(), settings, *now_s));
        }
    }
}
