//! Runs a receiver on an input: the library call behind `lockloom run`.

mod advice;
mod execute;
pub(crate) mod folder;
pub(crate) mod lock;
mod observer;
mod plan;
pub(crate) mod satellites;
mod source;
mod summary;
pub(crate) mod thinning;
mod track;
pub(crate) mod wording;

use std::path::PathBuf;
use std::sync::atomic::AtomicBool;

use anyhow::Result;
pub(crate) use execute::all_cores;
use lockloom_sdk::messages::Solution;
pub use satellites::Satellite;
pub use summary::{BlockTime, Fix, LoadedPlugin, Summary, Verdict};
pub(crate) use track::Series;
pub use track::{Place, Track};

use crate::input;
use crate::score::Scoring;

/// A run that is still to be made. Only the input must be given.
///
/// ```no_run
/// let summary = lockloom::Run::new("drive.sdrx")
///     .pipeline("scalar")
///     .set("measurements.mask_deg=15")
///     .truth("truth.csv")
///     .execute()?;
/// println!("first fix at {:?} s, {:?}", summary.first_fix_s, summary.score);
/// # anyhow::Ok(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Run<'a> {
    pub(crate) input: input::Args,
    /// Whether the input names a built-in scenario, whatever files there are.
    pub(crate) is_built_in_scenario: bool,
    pub(crate) pipeline: Option<String>,
    pub(crate) overrides: Vec<String>,
    pub(crate) flags: Flags,
    pub(crate) seed: Option<u64>,
    pub(crate) level: Option<Level>,
    pub(crate) output: Option<PathBuf>,
    pub(crate) truth: Option<PathBuf>,
    pub(crate) scoring: Scoring,
    pub(crate) threads: Option<usize>,
    pub(crate) plugin_path: Vec<PathBuf>,
    pub(crate) stop: Option<&'a AtomicBool>,
}

/// The flags of `lockloom run` that are short for settings.
#[derive(Clone, Debug, Default)]
pub(crate) struct Flags {
    pub systems: Vec<String>,
    pub platform: Option<String>,
    pub nav: Vec<PathBuf>,
    pub time: Option<String>,
    pub near: Option<[f64; 3]>,
    pub mask_deg: Option<f64>,
    pub taps: Vec<String>,
    pub streams_nmea: bool,
}

/// How closely a scenario is simulated.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Level {
    /// Every sample is made and correlated
    #[default]
    Samples,
    /// Correlator sums are drawn from their statistics, which is far faster
    Correlators,
}

/// How a run goes, after one tick.
#[non_exhaustive]
pub struct Progress<'a> {
    /// How much of the input has been processed.
    pub done_s: f64,
    /// How much there is, if that is known.
    pub total_s: Option<f64>,
    /// How many channels are open.
    pub tracked: usize,
    /// The new rows of `pvt.csv`.
    pub rows: &'a [Solution],
    /// The new notes.
    pub notes: &'a [String],
    /// The new warnings.
    pub warnings: &'a [String],
}

impl<'a> Run<'a> {
    /// A run on a recording, a scenario or RINEX observations. Raw samples are described by
    /// settings, such as `source.format=ci8` and `source.rate_hz=4e6`.
    pub fn new(input: impl Into<PathBuf>) -> Self {
        let input = input::Args { input: Some(input.into()), ..Default::default() };
        Self { input, ..Self::default() }
    }

    /// A built-in pipeline or a file; by default `vector`, or `observations` for RINEX.
    pub fn pipeline(self, name_or_path: impl Into<String>) -> Self {
        Self { pipeline: Some(name_or_path.into()), ..self }
    }

    /// Overrides a setting, given as `BLOCK.KEY=VALUE` or `scenario.KEY=VALUE`.
    pub fn set(mut self, setting: impl Into<String>) -> Self {
        self.overrides.push(setting.into());
        self
    }

    /// Replaces a scenario's seed.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed: Some(seed), ..self }
    }

    /// How closely a scenario is simulated; by default, sample by sample.
    pub fn level(self, level: Level) -> Self {
        Self { level: Some(level), ..self }
    }

    /// Writes the result files into a folder, in place of those of an earlier run.
    pub fn output(self, folder: impl Into<PathBuf>) -> Self {
        Self { output: Some(folder.into()), ..self }
    }

    /// Scores the run against a truth CSV. A scenario brings its own truth.
    pub fn truth(self, file: impl Into<PathBuf>) -> Self {
        Self { truth: Some(file.into()), ..self }
    }

    /// Scores only a part of the run.
    pub fn scoring(self, scoring: Scoring) -> Self {
        Self { scoring, ..self }
    }

    /// How many threads to use; by default one for each core. No result depends on it.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Looks for plugins in this folder, and not in the usual places. It may be repeated.
    pub fn plugin_path(mut self, folder: impl Into<PathBuf>) -> Self {
        self.plugin_path.push(folder.into());
        self
    }

    /// Ends the run early, with valid results, once `stop` is set, even while its input is silent.
    pub fn stop_on(self, stop: &'a AtomicBool) -> Self {
        Self { stop: Some(stop), ..self }
    }

    /// Makes the run. An error means that it could not start; a later one is a
    /// [`Summary::failure`].
    pub fn execute(&self) -> Result<Summary> {
        self.execute_with(|_| {})
    }
}
