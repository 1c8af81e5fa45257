//! Correlators whose replicas follow the truth, so that their sums show the signal and no loop.

use std::collections::BTreeMap;
use std::sync::Arc;

use lockloom_flow::Pipeline;
use lockloom_gnss::{C_MPS, Sat};
use lockloom_sdk::messages::{ChannelId, Command, Dump, Join, Leave, Tick};
use lockloom_sdk::num_complex::{Complex32, Complex64};
use lockloom_sdk::{Block, Context, Inputs, Outputs, Result, ports};
use lockloom_sim::{Scenario, World};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

const SAMPLES: &str = r#"
[blocks.source]
type = "simulated-samples"
[blocks.band]
type = "band"
inputs = { samples = "source.samples" }
bandwidth_hz = 40e6
notch = false
blank = false
[blocks.correlators]
type = "correlators"
inputs = { baseband = "band.baseband" }
"#;

const CORRELATORS: &str = r#"
[blocks.source]
type = "simulated-clock"
[blocks.correlators]
type = "simulated-correlators"
inputs = { ticks = "source.ticks" }
bandwidth_hz = 40e6
"#;

const LOOP: &str = r#"
[blocks.steering]
type = "steering"
inputs = { ticks = "source.ticks" }
feedback = { dumps = "correlators.dumps" }
[blocks.correlators]
inputs = { joins = "steering.joins", leaves = "steering.leaves", commands = "steering.commands" }
"#;

/// How the replicas are steered.
#[derive(Clone, Copy, Default, Deserialize, Serialize, JsonSchema)]
pub struct Replicas {
    pub spacing_chips: f32,
    /// The share of the code discriminator that moves the replica off the truth; 0 for none.
    pub loop_gain: f64,
}

#[derive(Deserialize, Serialize, JsonSchema)]
struct Settings {
    scenario: Scenario,
    replicas: Replicas,
}

/// Each satellite's dumps, one a symbol, with how far the replica then lagged the direct signal
/// in chips: first from samples, then from the correlator level.
pub fn at_both_levels(world: &World, replicas: Replicas) -> [BTreeMap<Sat, Vec<(Dump, f64)>>; 2] {
    [SAMPLES, CORRELATORS].map(|front| {
        let mut registry = lockloom::catalog::registry(&[]);
        registry.add::<Steering>("steering");
        let mut pipeline = Pipeline::parse(Arc::new(registry), "front", front).unwrap();
        pipeline.overlay_text("loop", LOOP).unwrap();
        pipeline.set("test", "steering", "replicas", replicas);
        for block in ["source", "correlators", "steering"] {
            if pipeline.has_setting(block, "scenario") {
                pipeline.set("test", block, "scenario", world.scenario());
            }
        }
        let mut dumps = BTreeMap::<_, Vec<_>>::new();
        let graph = pipeline.check().unwrap();
        let mut run = graph.start(&Context::default()).unwrap();
        let keep = |batch: lockloom_sdk::Input<Dump>| {
            for dump in batch {
                let periods = arriving(world, dump.sat, dump.end_s);
                let lag_chips = (periods - periods.round()) * dump.sat.signal().code_chips as f64;
                dumps.entry(dump.sat).or_default().push((*dump, lag_chips));
            }
        };
        run.watch("correlators.dumps", keep).unwrap();
        run.complete().unwrap();
        drop(run);
        dumps
    })
}

pub fn sum(sums: &[Complex32]) -> Complex64 {
    sums.iter().map(|sum| Complex64::new(sum.re.into(), sum.im.into())).sum()
}

/// How far the signal's code is ahead of the replica's, by thesis (3.6).
pub fn code_error_chips(dump: &Dump) -> f64 {
    let (early, late) = (sum(&dump.early).norm(), sum(&dump.late).norm());
    (1.0 - f64::from(dump.spacing_chips) / 2.0) * (early - late) / (early + late)
}

/// The code period that arrives at `t_s`. The scenario must start on a whole second.
fn arriving(world: &World, sat: Sat, t_s: f64) -> f64 {
    1e3 * (t_s - world.range(sat, t_s).unwrap().code_m / C_MPS)
}

fn arrival_s(world: &World, sat: Sat, period: f64) -> f64 {
    (0..4).fold(period / 1e3, |t_s, _| t_s + (period - arriving(world, sat, t_s)) / 1e3)
}

struct Steering {
    world: World,
    replicas: Replicas,
    /// For each channel, the code period that the replica has reached, with its lag.
    periods: Vec<f64>,
}

ports! {
    Steering {
        in ticks: Tick, dumps: Dump;
        out joins: Join, leaves: Leave, commands: Command;
    }
}

impl Steering {
    fn command(&mut self, channel: ChannelId, sat: Sat, from_s: f64) -> Command {
        let (signal, period) = (sat.signal(), &mut self.periods[channel.id as usize - 1]);
        *period += signal.symbol_periods as f64;
        let to_s = arrival_s(&self.world, sat, *period);
        let [from_m, to_m] =
            [from_s, to_s].map(|t_s| self.world.range(sat, t_s).unwrap().carrier_m);
        let front_end = &self.world.scenario().front_end;
        let tuner_hz =
            front_end.tuner_offset_hz(front_end.first_covering(sat.carrier_hz()).unwrap());
        Command {
            channel,
            periods: signal.symbol_periods as u32,
            code_rate_hz: (signal.symbol_periods * signal.code_chips) as f64 / (to_s - from_s),
            doppler_hz: (from_m - to_m) / (to_s - from_s) / sat.wavelength_m() - tuner_hz,
            spacing_chips: self.replicas.spacing_chips,
            noise_offset_chips: 200,
            ..Command::default()
        }
    }
}

impl Block for Steering {
    type Settings = Settings;

    fn new(Settings { mut scenario, replicas }: Settings, _: &Context) -> Result<Self> {
        // Like a receiver's, the replicas run straight through a gap.
        scenario.front_end.lost_samples.clear();
        let world = lockloom_blocks::simulation::build_world(scenario).unwrap();
        Ok(Self { world, replicas, periods: Vec::new() })
    }

    fn work(&mut self, input: Inputs<Self>, mut output: Outputs<Self>) -> Result<()> {
        if self.periods.is_empty() {
            for (id, sat) in (1..).zip(self.world.sats().collect::<Vec<_>>()) {
                let period = (arriving(&self.world, sat, 0.0) / 20.0).ceil() * 20.0;
                let (channel, start_s) = (ChannelId { id }, arrival_s(&self.world, sat, period));
                self.periods.push(period);
                output.joins.push(Join { channel, sat, start_s, ..Join::default() });
                output.commands.push(self.command(channel, sat, start_s));
            }
        }
        for dump in input.dumps {
            let step_chips = self.replicas.loop_gain * code_error_chips(dump);
            self.periods[dump.channel.id as usize - 1] -=
                step_chips / dump.sat.signal().code_chips as f64;
            output.commands.push(self.command(dump.channel, dump.sat, dump.end_s));
        }
        Ok(())
    }
}
