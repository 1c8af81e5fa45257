//! The `simulated-imu` block.

use lockloom_sdk::messages::{Epoch, ImuSample};
use lockloom_sdk::{Block, Context, Inputs, Outputs, Result, ports};
use lockloom_sim::{ImuReadings, Scenario, World};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::pace::Pacer;
use crate::simulation::{check_scenario, world_of};

/// Gives the readings of a scenario's IMU, as `imu-log` gives those of a file.
#[derive(Default, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// The keys of a scenario file. `run SCENARIO` fills them in.
    scenario: Scenario,
    /// Replaces the scenario's seed.
    seed: Option<u64>,
}

pub struct SimulatedImu {
    world: World,
    readings: ImuReadings,
    pacer: Pacer,
}

ports! { SimulatedImu { in epochs: Epoch; out readings: ImuSample; } }

impl Block for SimulatedImu {
    type Settings = Settings;

    fn check_settings(settings: &Settings) -> Result<()> {
        check_scenario(&settings.scenario)
    }

    fn new(settings: Settings, _: &Context) -> Result<Self> {
        let world = world_of(settings.scenario, settings.seed)?;
        Ok(Self { readings: ImuReadings::new(&world), world, pacer: Pacer::default() })
    }

    fn work(&mut self, input: Inputs<Self>, mut output: Outputs<Self>) -> Result<()> {
        let Self { world, readings, pacer } = self;
        pacer.send(&input.epochs, |_| Ok(readings.read(world)), &mut output.readings)
    }
}
