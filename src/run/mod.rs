//! Runs a receiver on an input: the library call behind `lockloom run`.

mod advice;
mod error_files;
mod estimators;
mod execute;
mod first_pass;
mod flags;
mod imu;
mod observer;
mod plan;
pub(crate) mod prior;
pub(crate) mod satellites;
mod source;
mod summary;
pub(crate) mod thinning;
mod track;
mod wanted;
mod watched;
mod wording;

use std::path::PathBuf;
use std::sync::atomic::AtomicBool;

use anyhow::Result;
pub use estimators::EstimatorResult;
use flags::Flags;
pub use imu::{ImuLog, ImuUse};
use lockloom_flow::Registry;
use lockloom_flow::plain::Plain;
use lockloom_gnss::System;
use lockloom_gnss::signal::SatPattern;
pub use satellites::Satellite;
pub use summary::{BlockTime, Fix, LoadedPlugin, Summary, Verdict};
pub(crate) use track::Series;
pub use track::{Place, Track};
pub use watched::{Progress, ProgressLine, Watched};

use crate::{Catalog, Input, Level, Scoring};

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
    pub(crate) input: Input,
    /// Whether the input names a built-in scenario, whatever files there are.
    pub(crate) is_built_in_scenario: bool,
    pub(crate) pipeline: Option<String>,
    overlays: Vec<String>,
    pub(crate) overrides: Vec<String>,
    flags: Flags,
    pub(crate) seed: Option<u64>,
    pub(crate) level: Option<Level>,
    pub(crate) output: Option<PathBuf>,
    pub(crate) truth: Option<PathBuf>,
    pub(crate) scoring: Scoring,
    writes_errors: bool,
    pub(crate) threads: Option<usize>,
    pub(crate) catalog: Catalog,
    pub(crate) stop: Option<&'a AtomicBool>,
}

impl<'a> Run<'a> {
    /// A run on a recording, a scenario or RINEX observations: a path, or an [`Input`] that says
    /// more. [`Run::default`] is one whose pipeline names its own input.
    pub fn new(input: impl Into<Input>) -> Self {
        Self { input: input.into(), ..Self::default() }
    }

    /// A built-in pipeline or a file; by default `vector`, or `observations` for RINEX. With an
    /// [IMU](Self::imu) it is `inertial`, or `observations-inertial`.
    pub fn pipeline(self, name_or_path: impl Into<String>) -> Self {
        Self { pipeline: Some(name_or_path.into()), ..self }
    }

    /// Lays the text of a pipeline file over the pipeline, to add, rewire or set its blocks.
    pub fn overlay(mut self, toml: impl Into<String>) -> Self {
        self.overlays.push(toml.into());
        self
    }

    /// Offers the pipeline a program's own blocks, beside the built-in ones.
    pub fn registry(self, own: &Registry) -> Self {
        Self { catalog: self.catalog.registry(own), ..self }
    }

    /// Overrides a setting, given as `BLOCK.KEY=VALUE` or `scenario.KEY=VALUE`.
    pub fn set(mut self, setting: impl Into<String>) -> Self {
        self.overrides.push(setting.into());
        self
    }

    /// Receives this system, and none that is not named likewise. By default it receives all.
    pub fn system(mut self, system: System) -> Self {
        self.flags.systems.push(system);
        self
    }

    /// Tracks this satellite or system, and none that is not named likewise.
    pub fn sat(mut self, sat: SatPattern) -> Self {
        self.flags.wanted.sats.push(sat);
        self
    }

    /// Does not track this satellite or system. It may be repeated.
    pub fn exclude(mut self, sat: SatPattern) -> Self {
        self.flags.wanted.exclude.push(sat);
        self
    }

    /// What the antenna is on: `static`, `pedestrian`, `car`, `aircraft` or `rocket`.
    pub fn platform(mut self, platform: impl Into<String>) -> Self {
        self.flags.platform = Some(platform.into());
        self
    }

    /// The elevation below which satellites are not used.
    pub fn mask_deg(mut self, mask_deg: f64) -> Self {
        self.flags.mask_deg = Some(mask_deg);
        self
    }

    /// Takes ephemerides from a RINEX navigation file. It may be repeated.
    pub fn nav(mut self, file: impl Into<PathBuf>) -> Self {
        self.flags.nav.push(file.into());
        self
    }

    /// The time of the first sample, to about 10 s, such as `2023-03-12T19:30:36Z`.
    pub fn time(mut self, utc: impl Into<String>) -> Self {
        self.flags.time = Some(utc.into());
        self
    }

    /// The place, to about 50 km.
    pub fn near(mut self, lat_deg: f64, lon_deg: f64, height_m: f64) -> Self {
        self.flags.near = Some([lat_deg, lon_deg, height_m]);
        self
    }

    /// With 2, reads the input twice. The second pass has the first one's ephemerides, ionosphere, time
    /// and place, and so has a fix from the start.
    pub fn passes(mut self, passes: u8) -> Self {
        self.flags.passes = Some(passes);
        self
    }

    /// Couples in an inertial log: a path, or an [`ImuLog`] that says more.
    pub fn imu(mut self, log: impl Into<ImuLog>) -> Self {
        self.flags.imu = Some(log.into());
        self
    }

    /// Where the IMU's x, y and z point, from forward, back, right, left, up and down; by default `frd`.
    pub fn imu_axes(mut self, axes: impl Into<String>) -> Self {
        self.flags.imu_axes = Some(axes.into());
        self
    }

    /// The IMU's class: `consumer`, which is the default, `industrial` or `tactical`.
    pub fn imu_grade(mut self, grade: impl Into<String>) -> Self {
        self.flags.imu_grade = Some(grade.into());
        self
    }

    /// Where the antenna is from the IMU.
    pub fn lever_arm(mut self, forward_m: f64, right_m: f64, down_m: f64) -> Self {
        self.flags.lever_arm_m = Some([forward_m, right_m, down_m]);
        self
    }

    /// Writes the messages of `BLOCK.PORT` to `tap-BLOCK-PORT.csv`. It may be repeated.
    pub fn tap(mut self, port: impl Into<String>) -> Self {
        self.flags.taps.push(port.into());
        self
    }

    /// Has the pipeline stream NMEA to standard output too.
    pub fn nmea_to_stdout(mut self) -> Self {
        self.flags.streams_nmea = true;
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

    /// Also writes the truth and the errors: `errors.csv`, and for a scenario `channel-errors.csv`.
    pub fn errors(self) -> Self {
        Self { writes_errors: true, ..self }
    }

    /// How many threads to use; by default one for each core. No result depends on it.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Looks for plugins in this folder, and not in the usual places. It may be repeated.
    pub fn plugin_path(self, folder: impl Into<PathBuf>) -> Self {
        Self { catalog: self.catalog.plugin_path(folder), ..self }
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

    /// Like [`execute`](Self::execute), and tells `listener` after every tick how it goes.
    pub fn execute_with(&self, listener: impl FnMut(&Progress)) -> Result<Summary> {
        self.clone().watched().on_progress(listener).execute()
    }

    /// Shows `watcher` the messages of `BLOCK.PORT` as they are sent. See [`Watched::watch`].
    pub fn watch<T: Plain>(self, port: &str, watcher: impl FnMut(&[T]) + 'a) -> Watched<'a> {
        self.watched().watch(port, watcher)
    }

    /// The same run, ready for closures that follow it.
    pub fn watched(self) -> Watched<'a> {
        Watched::new(self)
    }
}
