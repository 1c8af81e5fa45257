//! A scenario, read and checked, as the input of a pipeline and as its truth.

use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, bail, ensure};
use lockloom_blocks::simulation::build_world;
use lockloom_flow::Pipeline;
use lockloom_flow::document::{is_path, list_faults};
use lockloom_formats::text::truth::Point;
use lockloom_gnss::inertial::EulerAngles;
use lockloom_sim::{Fault, STEP_S, Scenario, SignalTruth, World};
use serde::Deserialize;

use crate::Level;
use crate::catalog::SCENARIOS;
use crate::roles::{self, types};
use crate::run::prior::Prior;
use crate::score::{Timeline, Truth};

/// What marks a `--set` argument as the scenario's.
const PREFIX: &str = "scenario.";
/// The built-in part that puts the correlator-level simulator into a receiver.
const BENCH: &str = "bench";

/// A scenario whose world has been built.
pub(crate) struct Simulation {
    world: World,
    files: Vec<PathBuf>,
}

impl Simulation {
    /// Whether a `--set` argument is one for [`open`](Self::open), and not for a block.
    pub fn takes(setting: &str) -> bool {
        setting.trim_start().starts_with(PREFIX)
    }

    /// A `--set` argument of a command that has no blocks, where the prefix may be left out.
    pub(super) fn prefixed(setting: String) -> String {
        if Self::takes(&setting) { setting } else { format!("{PREFIX}{setting}") }
    }

    /// Opens a scenario file or a built-in one. Of `settings` it applies those that it
    /// [`takes`](Self::takes), each `scenario.KEY=VALUE`. An error lists every fault with its line.
    pub fn open(input: &Path, seed: Option<u64>, settings: &[String]) -> Result<Self> {
        let is_file = input.is_file() && !is_path(&input.to_string_lossy());
        Self::load(&Path::new(if is_file { "." } else { "" }).join(input), seed, settings)
    }

    /// Opens a built-in scenario, even if a file has its name.
    pub fn built_in(name: &str) -> Result<Self> {
        Self::load(Path::new(name), None, &[])
    }

    /// The scenario that a saved pipeline holds.
    pub fn of(scenario: Scenario) -> Result<Self> {
        let world = build_world(scenario)
            .map_err(|faults| anyhow!(list_faults(faults.iter().map(ToString::to_string))))?;
        Ok(Self { world, files: Vec::new() })
    }

    fn load(name_or_path: &Path, seed: Option<u64>, settings: &[String]) -> Result<Self> {
        let name = name_or_path.to_string_lossy();
        let (mut document, mut files) = SCENARIOS.shelf().open_extended(&name)?;
        ensure!(!document.is_empty(), "{name} is empty; `lockloom scenarios` has examples");
        for setting in settings.iter().filter(|setting| Self::takes(setting)) {
            let Some((key, value)) = setting.trim_start()[PREFIX.len()..].split_once('=') else {
                bail!("--set {setting}: write it as scenario.KEY=VALUE");
            };
            document.set(&format!("--set {setting}"), key.trim(), parse_value(value.trim()))?;
        }
        let scenario: Scenario = document.check()?;
        let scenario = Scenario { extends: None, seed: seed.unwrap_or(scenario.seed), ..scenario };
        files.extend(
            [&scenario.trajectory, &scenario.satellites.nav].into_iter().flatten().cloned(),
        );
        let world = build_world(scenario).map_err(|faults| {
            let placed = |fault: &Fault| format!("{}: {fault}", document.place(&fault.key));
            anyhow!(list_faults(faults.iter().map(placed)))
        })?;
        Ok(Self { world, files })
    }

    /// Makes the scenario the pipeline's input.
    pub fn feed(&self, pipeline: &mut Pipeline, level: Level) -> Result<()> {
        let source = roles::SOURCE.require(pipeline, "a scenario")?;
        let mut simulators = vec![source.clone()];
        if level == Level::Samples && pipeline.type_of(&source) != Some(types::SIMULATED_CLOCK) {
            pipeline.set("INPUT", &source, "type", types::SIMULATED_SAMPLES);
        } else {
            let search = roles::SEARCH.require(pipeline, "the correlator level")?;
            let correlators = roles::CORRELATORS.require(pipeline, "the correlator level")?;
            let band = roles::BAND.find(pipeline).unwrap_or(roles::BAND.usual_name.into());
            let renames = [
                (roles::SOURCE.usual_name, &source[..]),
                (roles::BAND.usual_name, &band),
                (roles::SEARCH.usual_name, &search),
                (roles::CORRELATORS.usual_name, &correlators),
            ];
            pipeline.overlay_renamed(BENCH, &renames)?;
            simulators.extend([search, correlators]);
        }
        for block in &simulators {
            pipeline.set("INPUT", block, "scenario", self.world.scenario());
        }
        Ok(())
    }

    /// Puts the scenario's IMU in place of a log, if the pipeline reads one.
    pub fn feed_imu(&self, pipeline: &mut Pipeline) {
        for block in roles::IMU.find_all(pipeline) {
            if matches!(pipeline.type_of(&block), Some(types::IMU_LOG | types::SIMULATED_IMU)) {
                pipeline.set("INPUT", &block, "type", types::SIMULATED_IMU);
                pipeline.set("INPUT", &block, "scenario", self.world.scenario());
            }
        }
    }

    /// Where the antenna is and how it is turned, fifty times a second.
    pub(super) fn points(&self) -> impl Iterator<Item = (Point, EulerAngles)> {
        (0..=self.world.steps() as usize)
            .map(|step| (point(&self.world, step), self.world.attitude(step as f64 * STEP_S)))
    }

    /// The same without the attitude, to score a run by.
    pub(crate) fn into_truth(self) -> Truth {
        Truth::computed(self.world.steps() as usize + 1, move |step| point(&self.world, step))
    }

    /// Each satellite's signal, to score the channels by.
    pub(crate) fn signal_truth(&self) -> Result<SignalTruth> {
        Ok(SignalTruth::new(Self::of(self.scenario().clone())?.world))
    }

    /// What it tells the receiver beforehand, if anything.
    pub(crate) fn prior(&self) -> Option<Prior> {
        Prior::of(&self.world)
    }

    /// The true time of every instant of the recording.
    pub(crate) fn timeline(&self) -> Timeline {
        let times_s = (0..=self.world.steps()).map(|step| f64::from(step) * STEP_S);
        Timeline::of(times_s.map(|t_s| (t_s, self.world.truth(t_s).time)))
    }

    /// When the first jammer that is switched off again is on.
    pub fn outage_s(&self) -> Option<[f64; 2]> {
        let jammers = self.world.scenario().events.values().filter(|event| event.jams());
        jammers
            .filter_map(|event| Some([event.from_s, event.to_s?]))
            .min_by(|a, b| a[0].total_cmp(&b[0]))
    }

    /// The scenario, with all that it extends, all that was set and all that its seed drew.
    pub fn scenario(&self) -> &Scenario {
        self.world.scenario()
    }

    /// The files that it was read from, which no output may replace.
    pub fn files(&self) -> &[PathBuf] {
        &self.files
    }

    pub(super) fn into_world(self) -> World {
        self.world
    }
}

fn point(world: &World, step: usize) -> Point {
    let lockloom_sim::Truth { time, position_m, velocity_mps, .. } =
        world.truth(step as f64 * STEP_S);
    Point { time, position_m, velocity_mps: Some(velocity_mps) }
}

/// A TOML value, or else the text itself. A date stays text.
pub(crate) fn parse_value(text: &str) -> toml::Value {
    let value = toml::de::ValueDeserializer::parse(text)
        .ok()
        .and_then(|it| toml::Value::deserialize(it).ok());
    value.filter(|value| !value.is_datetime()).unwrap_or_else(|| text.into())
}
