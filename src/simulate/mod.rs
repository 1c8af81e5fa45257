//! Scenarios, and the recordings that are made of them: the library call behind `lockloom simulate`.

mod files;
mod listing;
mod simulation;

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::{Context, Result, ensure};
pub use listing::list;
use lockloom_blocks::code_tables;
use lockloom_blocks::simulation::has_stand_in_codes;
use lockloom_formats::recording::ion_metadata;
use lockloom_formats::rinex::{Navigation, needs_version_4};
use lockloom_sim::Synthesizer;
pub(crate) use simulation::{Simulation, parse_value};

use crate::output::{FolderLock, is_among, write_whole, write_whole_with};
use crate::threads;

const METADATA: &str = "recording.sdrx";
const TRUTH: &str = "truth.csv";
const IMU: &str = "imu.csv";
const NAVIGATION: &str = "nav.rnx";
const NAVIGATION_4: &str = "nav_v4.rnx";
const SCENARIO: &str = "scenario.toml";
/// The first line of that file, which marks a folder as holding a simulation.
const MARK: &str = "# Written by `lockloom simulate`, which makes the same recording from it.\n";

/// A recording that is still to be simulated.
///
/// ```no_run
/// let files = lockloom::Simulate::new("open-sky").duration_s(40.0).execute("drive")?;
/// let summary = lockloom::Run::new(&files.recording).truth(&files.truth).execute()?;
/// # anyhow::Ok(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Simulate {
    scenario: PathBuf,
    seed: Option<u64>,
    overrides: Vec<String>,
    threads: Option<usize>,
    stop: Arc<AtomicBool>,
}

/// What a simulation wrote.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Simulated {
    /// The metadata, which a run takes as its input.
    pub recording: PathBuf,
    /// The antenna's true course, as CSV.
    pub truth: PathBuf,
    /// The ephemerides, as RINEX.
    pub nav: PathBuf,
    /// The inertial log, if the scenario has an `imu`.
    pub imu: Option<PathBuf>,
    /// The length of the recording.
    pub duration_s: f64,
    /// How many satellites are in it.
    pub satellites: usize,
    /// The size of its samples.
    pub bytes: u64,
    /// What its user should know.
    pub notes: Vec<String>,
}

impl Simulate {
    /// Of a built-in scenario or a file.
    pub fn new(scenario: impl Into<PathBuf>) -> Self {
        Self { scenario: scenario.into(), ..Self::default() }
    }

    /// Replaces the scenario's seed.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed: Some(seed), ..self }
    }

    /// Overrides a key of the scenario, given as `KEY=VALUE`.
    pub fn set(mut self, setting: impl Into<String>) -> Self {
        self.overrides.push(Simulation::prefixed(setting.into()));
        self
    }

    /// Replaces the scenario's length.
    pub fn duration_s(self, duration_s: f64) -> Self {
        self.set(format!("duration_s={duration_s}"))
    }

    /// How many threads to use; by default one for each core. No result depends on it.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Gives up, with an error, once `stop` is set. It leaves a shorter recording.
    pub fn stop_on(self, stop: Arc<AtomicBool>) -> Self {
        Self { stop, ..self }
    }

    /// Writes the recording, its truth and its navigation data into a folder, in place of those of
    /// an earlier simulation.
    pub fn execute(&self, folder: impl AsRef<Path>) -> Result<Simulated> {
        self.execute_with(folder, |_| {})
    }

    /// The same, and tells `progress` what share of the samples has been written.
    pub fn execute_with(
        &self,
        folder: impl AsRef<Path>,
        mut progress: impl FnMut(f64),
    ) -> Result<Simulated> {
        let (folder, simulation) = (folder.as_ref(), self.open()?);
        let streams = files::streams(&simulation.scenario().front_end)?;
        let _lock = FolderLock::exclusive(folder)?;
        let samples = streams.iter().map(|stream| &stream.file[..]);
        let names = samples.chain([METADATA, TRUTH, NAVIGATION, NAVIGATION_4, SCENARIO]);
        let imu = simulation.scenario().imu.is_some().then_some(IMU);
        check_replaceable(folder, names.chain(imu), simulation.files())?;

        // These come first, so that an interrupted run leaves a shorter recording.
        let write = |name: &str, text: String| write_whole(&folder.join(name), &text);
        write(SCENARIO, MARK.to_owned() + &toml::to_string(simulation.scenario())?)?;
        write_whole_with(&folder.join(TRUTH), |file| {
            files::write_truth(file, simulation.points())
        })?;
        let world = simulation.into_world();
        let imu = imu.map(|name| folder.join(name));
        if let Some(path) = &imu {
            write_whole_with(path, |file| files::write_imu(file, &world))?;
        }
        let nav = write_navigation(folder, &files::navigation(&world))?;
        let start = world.leap_seconds().to_utc(world.truth(0.0).time);
        write(METADATA, ion_metadata(&streams, &start.to_string()))?;

        let (duration_s, satellites) = (world.scenario().duration_s, world.spacecraft().count());
        let notes = Vec::from_iter(has_stand_in_codes(&world).then(code_tables::stand_in_note));
        let (synthesizer, workers) =
            (Synthesizer::new(world), threads::context(self.threads).workers);
        let mut written = |share| {
            progress(share);
            ensure!(!self.stop.load(Ordering::Relaxed), "it was stopped");
            Ok(())
        };
        let bytes = files::write_samples(synthesizer, &streams, folder, &workers, &mut written)
            .with_context(|| format!("cannot write the samples to {}", folder.display()))?;
        let [recording, truth, nav] = [METADATA, TRUTH, nav].map(|name| folder.join(name));
        Ok(Simulated { recording, truth, nav, imu, duration_s, satellites, bytes, notes })
    }

    fn open(&self) -> Result<Simulation> {
        Simulation::open(&self.scenario, self.seed, &self.overrides)
    }
}

/// Adds a file of version 4 if version 3 cannot hold every set. Returns the name of the one that does.
fn write_navigation(folder: &Path, navigation: &Navigation) -> Result<&'static str> {
    write_whole(&folder.join(NAVIGATION), &navigation.to_rinex())?;
    let path = folder.join(NAVIGATION_4);
    if navigation.ephemerides.iter().any(needs_version_4) {
        write_whole(&path, &navigation.to_rinex_4())?;
        return Ok(NAVIGATION_4);
    }
    if path.exists() {
        fs::remove_file(&path).with_context(|| format!("cannot remove {}", path.display()))?;
    }
    Ok(NAVIGATION)
}

/// Only what an earlier `simulate` wrote may be replaced, and not if this one reads it.
fn check_replaceable<'a>(
    folder: &Path,
    names: impl Iterator<Item = &'a str>,
    inputs: &[PathBuf],
) -> Result<()> {
    let is_ours =
        fs::read_to_string(folder.join(SCENARIO)).is_ok_and(|text| text.starts_with(MARK));
    for path in names.map(|name| folder.join(name)).filter(|path| path.exists()) {
        let (file, is_input) = (path.display(), is_among(&path, inputs));
        ensure!(!is_input, "{file} is an input, and would be replaced; give -o another folder");
        ensure!(
            is_ours,
            "{file} is not from an earlier `simulate`, and would be replaced; give -o another folder"
        );
    }
    Ok(())
}
