//! The blocks that replace all that touches samples: `simulated-clock`, `simulated-search` and
//! `simulated-correlators`.

use std::ops::Range;

use lockloom_gnss::Sat;
use lockloom_sdk::anyhow::ensure;
use lockloom_sdk::messages::{
    ChannelId, Command, Coverage, DeepRequest, DeepResult, Dump, Join, Leave, SearchRequest,
    SearchResult, TapRequest, TapSums, Tick,
};
use lockloom_sdk::{Block, Context, Inputs, Output, Outputs, Result, ports};
use lockloom_sim::{Channel, Correlators, Found, Integration, MoreTaps, Scenario, Searcher, Taps};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{check_scenario, offers, tick, world_of};
use crate::deep_queue::{DeepQueue, STRICTNESS, not_found};
use crate::replica::{FurtherTaps, Replica};

/// What the `band` block keeps by default.
const BANDWIDTH_HZ: f64 = 4.6e6;

/// Counts out a scenario's ticks, and says which signals its front end covers.
#[derive(Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct ClockSettings {
    /// The keys of a scenario file. `run SCENARIO` fills them in.
    scenario: Scenario,
    /// Replaces the scenario's seed.
    seed: Option<u64>,
    /// The two-sided bandwidth that channels are told to expect, if the front end has that much.
    #[schemars(range(min = 1e6, max = 100e6))]
    bandwidth_hz: f64,
}

impl Default for ClockSettings {
    fn default() -> Self {
        Self { scenario: Scenario::default(), seed: None, bandwidth_hz: BANDWIDTH_HZ }
    }
}

pub struct SimulatedClock {
    steps: Range<u32>,
    coverage: Vec<Coverage>,
}

ports! {
    SimulatedClock {
        out ticks: Tick, coverage: Coverage;
    }
}

impl Block for SimulatedClock {
    type Settings = ClockSettings;

    fn check_settings(settings: &ClockSettings) -> Result<()> {
        check_scenario(&settings.scenario)
    }

    fn new(settings: ClockSettings, _: &Context) -> Result<Self> {
        let world = world_of(settings.scenario, settings.seed)?;
        let front_end = &world.scenario().front_end;
        let bandwidth_hz = settings.bandwidth_hz.min(front_end.width_hz()) as f32;
        let offered = Sat::searchable().filter(|sat| offers(&world, sat.system));
        let covered = offered.filter(|sat| front_end.first_covering(sat.carrier_hz()).is_some());
        let coverage = covered.map(|sat| Coverage { sat, bandwidth_hz }).collect();
        Ok(Self { steps: 0..world.steps(), coverage })
    }

    fn work(&mut self, _: Inputs<Self>, mut output: Outputs<Self>) -> Result<()> {
        output.coverage.extend(self.coverage.drain(..));
        output.ticks.extend(self.steps.next().map(|step| tick(step, self.steps.end)));
        Ok(())
    }
}

/// Answers searches in a scenario from their statistics, a tick after they are asked for.
#[derive(Default, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct SearchSettings {
    /// The keys of a scenario file. `run SCENARIO` fills them in.
    scenario: Scenario,
    /// Replaces the scenario's seed.
    seed: Option<u64>,
}

pub struct SimulatedSearch {
    searcher: Searcher,
    /// The requests made during the tick that starts at `start_s`.
    waiting: Vec<SearchRequest>,
    start_s: f64,
    deep: DeepQueue,
}

ports! {
    SimulatedSearch {
        in ticks: Tick, requests: SearchRequest, optional deep_requests: DeepRequest;
        out results: SearchResult, deep_results: DeepResult;
    }
}

impl SimulatedSearch {
    fn answer_deep(&mut self, tick: &Tick, results: &mut Output<DeepResult>) {
        self.deep.keeps(tick.start_s);
        for request in self.deep.take_ready(tick.end_s) {
            let unfound = DeepResult { drift_hzps: 0.0, ..not_found(&request, 0.0) };
            let found = self.searcher.search_deep(&request, tick.start_s, STRICTNESS);
            results.push(found.map_or(
                unfound,
                |Found { start_s, doppler_hz, cn0_dbhz, peak_ratio, .. }| DeepResult {
                    found: true.into(),
                    start_s,
                    doppler_hz,
                    cn0_dbhz,
                    peak_ratio,
                    ..unfound
                },
            ));
        }
    }

    fn answer(&mut self, results: &mut Output<SearchResult>) {
        for SearchRequest { sat, effort, doppler_hz, doppler_span_hz } in self.waiting.drain(..) {
            let window_hz = [doppler_hz - doppler_span_hz, doppler_hz + doppler_span_hz];
            let effort = if effort > 0.0 { effort.into() } else { 1.0 };
            results.push(match self.searcher.search(sat, self.start_s, window_hz, effort) {
                Some(found) => SearchResult {
                    sat,
                    found: true.into(),
                    start_s: found.start_s,
                    doppler_hz: found.doppler_hz,
                    cn0_dbhz: found.cn0_dbhz,
                    peak_ratio: found.peak_ratio,
                    ..SearchResult::default()
                },
                None => SearchResult {
                    sat,
                    start_s: self.start_s,
                    doppler_hz: f64::NAN,
                    cn0_dbhz: f64::NAN,
                    ..SearchResult::default()
                },
            });
        }
    }
}

impl Block for SimulatedSearch {
    type Settings = SearchSettings;

    fn check_settings(settings: &SearchSettings) -> Result<()> {
        check_scenario(&settings.scenario)
    }

    fn new(settings: SearchSettings, _: &Context) -> Result<Self> {
        let searcher = Searcher::new(world_of(settings.scenario, settings.seed)?);
        Ok(Self { searcher, waiting: Vec::new(), start_s: 0.0, deep: DeepQueue::default() })
    }

    fn work(&mut self, input: Inputs<Self>, mut output: Outputs<Self>) -> Result<()> {
        for tick in input.ticks {
            self.answer(&mut output.results);
            self.answer_deep(tick, &mut output.deep_results);
            self.start_s = tick.start_s;
        }
        input.deep_requests.iter().try_for_each(|request| self.deep.push(request))?;
        self.waiting.extend(input.requests);
        Ok(())
    }

    fn finish(&mut self, mut output: Outputs<Self>) -> Result<()> {
        self.answer(&mut output.results);
        output.deep_results.extend(self.deep.give_up());
        Ok(())
    }
}

/// Draws the sums of a scenario's signals from their statistics, in answer to the NCO commands.
#[derive(Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct CorrelatorSettings {
    /// The keys of a scenario file. `run SCENARIO` fills them in.
    scenario: Scenario,
    /// Replaces the scenario's seed.
    seed: Option<u64>,
    /// The two-sided bandwidth that is kept about each carrier, if the front end has that much.
    #[schemars(range(min = 1e6, max = 100e6))]
    bandwidth_hz: f64,
}

impl Default for CorrelatorSettings {
    fn default() -> Self {
        Self { scenario: Scenario::default(), seed: None, bandwidth_hz: BANDWIDTH_HZ }
    }
}

pub struct SimulatedCorrelators {
    correlators: Correlators,
    channels: Vec<(ChannelId, Replica, Channel, FurtherTaps)>,
    available_s: f64,
}

ports! {
    SimulatedCorrelators {
        in ticks: Tick, joins: Join, leaves: Leave, commands: Command,
            optional tap_requests: TapRequest;
        out dumps: Dump;
    }
}

impl Block for SimulatedCorrelators {
    type Settings = CorrelatorSettings;

    fn check_settings(settings: &CorrelatorSettings) -> Result<()> {
        check_scenario(&settings.scenario)
    }

    fn new(settings: CorrelatorSettings, _: &Context) -> Result<Self> {
        let world = world_of(settings.scenario, settings.seed)?;
        let correlators = Correlators::new(world, settings.bandwidth_hz);
        Ok(Self { correlators, channels: Vec::new(), available_s: 0.0 })
    }

    fn work(&mut self, input: Inputs<Self>, mut output: Outputs<Self>) -> Result<()> {
        self.available_s = input.ticks.last().map_or(self.available_s, |tick| tick.end_s);
        for join in input.joins {
            let is_recent = join.start_s > self.available_s - 1.0;
            ensure!(is_recent, "{} joins at {} s, too long ago", join.sat, join.start_s);
            let channel = self.correlators.open(join.sat, self.available_s);
            self.channels.push((join.channel, Replica::new(join), channel, FurtherTaps::default()));
        }
        for leave in input.leaves {
            self.channels.retain(|(id, ..)| *id != leave.channel);
        }
        for command in input.commands {
            // A command may cross its channel's leave.
            if let Some((_, replica, ..)) =
                self.channels.iter_mut().find(|(id, ..)| *id == command.channel)
            {
                replica.command(command)?;
            }
        }
        for request in input.tap_requests {
            let own = self.channels.iter_mut().find(|(id, ..)| *id == request.channel);
            own.map_or(Ok(()), |(.., taps)| taps.request(request))?;
        }
        for (_, replica, channel, further) in &mut self.channels {
            let Some((mut dump, noise_offset_chips)) = replica.take_due(self.available_s) else {
                continue;
            };
            let integration = Integration {
                start_s: dump.start_s,
                period_s: (dump.end_s - dump.start_s) / f64::from(dump.periods),
                doppler_hz: dump.doppler_hz,
                carrier_cycles: dump.carrier_cycles,
                spacing_chips: dump.spacing_chips.into(),
            };
            let periods = dump.periods as usize;
            let taps = Taps {
                signal: [&mut dump.early, &mut dump.prompt, &mut dump.late]
                    .map(|tap| &mut tap[..periods]),
                noise: &mut dump.noise[..if noise_offset_chips == 0 { 0 } else { periods }],
            };
            let side_chips = dump.side_chips as f32;
            let mut sides = [-side_chips, side_chips]
                .map(|delay_chips| TapSums { delay_chips, ..TapSums::default() });
            let mut more = MoreTaps::default();
            more.further = &mut further.sums;
            if dump.sat.signal().pilot.is_some() {
                more.data = &mut dump.data[..periods];
            }
            if side_chips != 0.0 {
                more.sides = &mut sides;
            }
            self.correlators.correlate_with(channel, &integration, taps, more);
            [dump.very_early, dump.very_late] = sides.map(|tap| tap.sums);
            further.send(dump, &mut output.dumps);
        }
        Ok(())
    }
}
