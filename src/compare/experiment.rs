//! What an experiment file holds.

use std::path::Path;

use lockloom_flow::{FilePath, NameOrPath};
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Map, Value};

use crate::{Level, Score, Scoring, System};

/// Settings as for `--set`: each key is `BLOCK.KEY` or `scenario.KEY`.
pub type Settings = Map<String, Value>;

/// Runs every pipeline on every input, with every combination of variants and swept values, once
/// for each seed.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Experiment {
    /// What it shows.
    #[serde(default)]
    pub description: String,
    /// Scenarios, recordings or RINEX observations.
    pub inputs: Vec<Input>,
    /// The receivers.
    pub pipelines: Vec<Receiver>,
    /// How closely scenarios are simulated.
    #[serde(default = "correlators")]
    pub level: Level,
    /// How many seeds each scenario is run with.
    #[serde(default = "one")]
    #[schemars(range(min = 1, max = 1_000_000))]
    pub seeds: u64,
    /// The first of them.
    #[serde(default = "one")]
    #[schemars(range(min = 0, max = 1_000_000_000))]
    pub first_seed: u64,
    /// Settings for every run.
    #[serde(default)]
    pub set: Settings,
    /// For each key, a list of values.
    #[serde(default)]
    pub sweep: Settings,
    /// For each name, a table of labelled groups of settings.
    #[serde(default)]
    pub variants: Settings,
    /// What part of each run is scored.
    #[serde(default)]
    pub score: Window,
    /// What counts as holding lock.
    #[serde(default)]
    pub lock: Lock,
    /// The columns of `results.csv` to print and to draw, in place of the usual ones.
    #[serde(default)]
    pub measures: Vec<String>,
    /// The loops for which to draw the textbook's jitter against a swept C/N0.
    pub textbook: Option<Textbook>,
}

/// Loops, as the textbook's formulas take them.
#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Textbook {
    /// Whose code the DLL follows; by default GPS's.
    pub system: Option<System>,
    /// The PLL's noise bandwidth.
    #[schemars(range(min = 0.001, max = 1000.0))]
    pub pll_bandwidth_hz: Option<f64>,
    /// The DLL's.
    #[schemars(range(min = 0.001, max = 1000.0))]
    pub dll_bandwidth_hz: Option<f64>,
    /// The coherent integration.
    #[schemars(range(min = 1.0, max = 1000.0))]
    pub integration_ms: f64,
    /// The distance from the early to the late tap.
    #[schemars(range(min = 0.01, max = 1.0))]
    pub spacing_chips: f64,
    /// The front end's two-sided bandwidth.
    #[schemars(range(min = 1e6, max = 100e6))]
    pub bandwidth_hz: f64,
}

impl Default for Textbook {
    fn default() -> Self {
        let (system, pll_bandwidth_hz, dll_bandwidth_hz) = Default::default();
        Self {
            system,
            pll_bandwidth_hz,
            dll_bandwidth_hz,
            integration_ms: 20.0,
            spacing_chips: 0.25,
            bandwidth_hz: 4e6,
        }
    }
}

fn correlators() -> Level {
    Level::Correlators
}

fn one() -> u64 {
    1
}

/// An input.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(untagged)]
#[cfg_attr(windows, allow(clippy::large_enum_variant, reason = "an experiment has few inputs"))]
pub enum Input {
    /// A built-in scenario or a file.
    Bare(NameOrPath),
    /// One with more to it.
    Described(Box<DescribedInput>),
}

/// An input, with what belongs to it.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct DescribedInput {
    /// A built-in scenario or a file.
    pub input: NameOrPath,
    /// What the results call it.
    pub name: Option<String>,
    /// The truth of a recording.
    pub truth: Option<FilePath>,
    /// RINEX navigation files.
    #[serde(default)]
    pub nav: Vec<FilePath>,
    /// An inertial log, for the pipelines that read one.
    pub imu: Option<FilePath>,
    /// Runs it with this, in place of an experiment's one pipeline.
    pub pipeline: Option<NameOrPath>,
    /// Settings for its runs.
    #[serde(default)]
    pub set: Settings,
    /// Replaces the experiment's `score`.
    pub score: Option<Window>,
}

/// A receiver.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(untagged)]
pub enum Receiver {
    /// A built-in pipeline or a file.
    Bare(NameOrPath),
    /// One with settings of its own.
    Described(DescribedReceiver),
}

/// A pipeline with settings of its own.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct DescribedReceiver {
    /// A built-in pipeline or a file.
    pub pipeline: NameOrPath,
    /// What the results call it.
    pub name: Option<String>,
    /// Settings for its runs.
    #[serde(default)]
    pub set: Settings,
}

/// What part of each run is scored.
#[derive(Clone, Copy, Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Window {
    /// Its start; by default the first fix.
    #[schemars(range(min = 0.0))]
    pub from_s: Option<f64>,
    /// Its end; by default that of the input.
    #[schemars(range(min = 0.0))]
    pub to_s: Option<f64>,
    /// The start and the end of the outage to recover from; by default a scenario's first jammer's.
    pub outage_s: Option<[f64; 2]>,
}

impl From<Window> for Scoring {
    fn from(Window { from_s, to_s, outage_s }: Window) -> Self {
        Self { from_s, to_s, outage_s }
    }
}

/// What counts as holding lock through the scoring window.
#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Lock {
    /// No row, fix or coast, may be further from the truth.
    #[schemars(range(min = 0.0))]
    pub error_m: f64,
    /// The share of the rows that must be a fix.
    #[schemars(range(min = 0.0, max = 1.0))]
    pub availability: f64,
    /// The greatest RMS error of the velocity; by default any.
    #[schemars(range(min = 0.0))]
    pub velocity_mps: Option<f64>,
}

impl Default for Lock {
    fn default() -> Self {
        Self { error_m: 30.0, availability: 0.9, velocity_mps: None }
    }
}

impl Lock {
    pub fn is_held(&self, score: &Score) -> bool {
        let is_steady =
            |limit_mps| score.velocity_mps.is_some_and(|spread| spread.rms <= limit_mps);
        score.worst_m.is_some_and(|worst_m| worst_m <= self.error_m)
            && score.availability >= self.availability
            && self.velocity_mps.is_none_or(is_steady)
    }
}

impl Input {
    pub fn label(&self) -> String {
        let DescribedInput { name, input, .. } = self.described();
        name.unwrap_or_else(|| stem(&input))
    }

    pub fn described(&self) -> DescribedInput {
        match self {
            Self::Bare(input) => DescribedInput { input: input.clone(), ..Default::default() },
            Self::Described(input) => (**input).clone(),
        }
    }
}

impl Receiver {
    pub fn label(&self) -> String {
        let DescribedReceiver { name, pipeline, .. } = self.described();
        name.unwrap_or_else(|| stem(&pipeline))
    }

    pub fn described(&self) -> DescribedReceiver {
        match self {
            Self::Bare(name) => DescribedReceiver { pipeline: name.clone(), ..Default::default() },
            Self::Described(receiver) => receiver.clone(),
        }
    }
}

/// A built-in name, or a file's name without its folder and extension.
pub fn stem(name_or_path: &str) -> String {
    Path::new(name_or_path).file_stem().unwrap_or_default().to_string_lossy().into()
}

/// Each value that is not a table, under its dotted key. So a key may be quoted or not.
pub fn flatten(settings: &Settings) -> Vec<(String, &Value)> {
    let mut flat = Vec::new();
    for (key, value) in settings {
        match value {
            Value::Object(inner) => {
                flat.extend(
                    flatten(inner)
                        .into_iter()
                        .map(|(rest, value)| (format!("{key}.{rest}"), value)),
                );
            }
            _ => flat.push((key.clone(), value)),
        }
    }
    flat
}

/// A setting as `--set` takes it.
pub fn argument(key: &str, value: &Value) -> String {
    let text =
        toml::Value::try_from(value).map_or_else(|_| value.to_string(), |value| value.to_string());
    format!("{key}={text}")
}

/// Settings as `--set` takes them.
pub fn arguments(settings: &Settings) -> Vec<String> {
    flatten(settings).iter().map(|(key, value)| argument(key, value)).collect()
}
