//! `*.test.toml`: a run, its limits, and the snapshot beside it.

use std::collections::BTreeMap;
use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use anyhow::{Context, Result, bail, ensure};
use lockloom_flow::document::{Document, suggestion};
use lockloom_flow::{FilePath, NameOrPath, Registry};
use schemars::JsonSchema;
use serde::Deserialize;

use super::text::Pinned;
use super::{Pinning, Snapshot, cells};
use crate::catalog::provenance;
use crate::compare::experiment::{Settings, Window, arguments};
use crate::compare::measures;
use crate::output::write_whole;
use crate::{Catalog, Input, Level, Run};

const ENDING: &str = ".test.toml";
/// A folder with this file is a build's, as Cargo's `target` is.
const CACHE_MARK: &str = "CACHEDIR.TAG";

/// A run that is held to the snapshot beside this file, and to limits.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct TestFile {
    /// What it checks.
    #[serde(default, rename = "description")]
    _description: String,
    /// A built-in scenario or a file. Without it, the pipeline reads what it names itself.
    input: Option<NameOrPath>,
    /// A built-in pipeline or a file; by default as for `run`.
    pipeline: Option<NameOrPath>,
    /// How closely a scenario is simulated.
    level: Option<Level>,
    /// Replaces a scenario's seed.
    seed: Option<u64>,
    /// How much of the input to read.
    #[schemars(range(min = 0.001))]
    duration_s: Option<f64>,
    /// RINEX navigation files.
    #[serde(default)]
    nav: Files,
    /// An inertial log.
    imu: Option<FilePath>,
    /// The truth of a recording.
    truth: Option<FilePath>,
    /// Settings.
    #[serde(default)]
    set: Overrides,
    /// What part of the run is scored.
    #[serde(default)]
    score: Window,
    /// The blocks or `BLOCK.PORT`s to pin; by default all.
    #[serde(default)]
    ports: Vec<String>,
    /// The time that each column of the snapshot stands for.
    #[schemars(range(min = 0.02))]
    interval_s: Option<f64>,
    /// Scales every tolerance.
    #[schemars(range(min = 0.001, max = 100.0))]
    tolerance: Option<f64>,
    /// Limits on columns of `results.csv`.
    #[serde(default)]
    expect: BTreeMap<String, Limit>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(untagged)]
enum Files {
    /// One file.
    One(FilePath),
    /// Several.
    Many(Vec<FilePath>),
}

impl Default for Files {
    fn default() -> Self {
        Self::Many(Vec::new())
    }
}

#[derive(Deserialize, JsonSchema)]
#[serde(untagged)]
enum Overrides {
    /// Each `BLOCK.KEY=VALUE`, as for `--set`.
    List(Vec<String>),
    /// A table, as in an experiment.
    Table(Settings),
}

impl Default for Overrides {
    fn default() -> Self {
        Self::List(Vec::new())
    }
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Limit {
    /// The least that it may be.
    min: Option<f64>,
    /// The most.
    max: Option<f64>,
    /// What a column of text must be, such as `fix` for `result`.
    is: Option<String>,
}

impl Limit {
    /// How a cell breaks it, if it does.
    fn broken_by(&self, cell: &str) -> Option<String> {
        let value = cell.parse().unwrap_or(f64::NAN);
        let limits = [
            self.min
                .filter(|&min| value.is_nan() || value < min)
                .map(|min| format!("at least {min}")),
            self.max
                .filter(|&max| value.is_nan() || value > max)
                .map(|max| format!("at most {max}")),
            self.is.clone().filter(|text| text != cell),
        ];
        let cell = if cell.is_empty() { "empty" } else { cell };
        limits.into_iter().flatten().next().map(|limit| format!("is {cell}, and must be {limit}"))
    }
}

/// One `*.test.toml`, still to be run.
///
/// ```no_run
/// for test in lockloom::Test::find("tests")? {
///     assert!(test.execute()?.has_passed());
/// }
/// # anyhow::Ok(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Test {
    file: PathBuf,
    blesses: bool,
    catalog: Catalog,
    threads: Option<usize>,
    stop: Arc<AtomicBool>,
}

/// How a run stands to its snapshot.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outcome {
    /// It is within the tolerances. The file is left as it is.
    Same,
    /// It is not, in this way.
    Differs(String),
    /// There is no snapshot.
    Missing,
    /// The snapshot was missing or differed, and has been written.
    Blessed,
}

/// What a [`Test`] came to.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Tested {
    /// How the run stands to the stored snapshot.
    pub outcome: Outcome,
    /// Each limit that it breaks, in words.
    pub broken_limits: Vec<String>,
    /// The run's, and about plugins whose sources have changed since they were installed.
    pub warnings: Vec<String>,
    /// The run.
    pub snapshot: Snapshot,
}

impl Tested {
    /// Whether the snapshot is now the run's, and every limit holds.
    pub fn has_passed(&self) -> bool {
        matches!(self.outcome, Outcome::Same | Outcome::Blessed) && self.broken_limits.is_empty()
    }
}

impl Test {
    /// The test in a file, or those in a folder and all below it, in order. Hidden folders and those of
    /// builds are left out. Finding none is an error.
    pub fn find(path: impl AsRef<Path>) -> Result<Vec<Self>> {
        let (path, mut files) = (path.as_ref(), Vec::new());
        if fs::metadata(path).with_context(|| format!("cannot read {}", path.display()))?.is_dir() {
            add_tests(path, &mut files)?;
            ensure!(!files.is_empty(), "there is no *{ENDING} in or below {}", path.display());
        } else {
            ensure!(
                is_test(path),
                "{} is no test: the name of one ends in {ENDING}",
                path.display()
            );
            files.push(path.into());
        }
        files.sort();
        Ok(files
            .into_iter()
            .map(|file| Self {
                file,
                blesses: false,
                catalog: Catalog::default(),
                threads: None,
                stop: Arc::default(),
            })
            .collect())
    }

    /// Its file.
    pub fn file(&self) -> &Path {
        &self.file
    }

    /// Its snapshot: `NAME.snapshot` for `NAME.test.toml`.
    pub fn snapshot_file(&self) -> PathBuf {
        self.file.with_extension("").with_extension("snapshot")
    }

    /// Whether to write the snapshot if it is missing or differs.
    pub fn bless(self, blesses: bool) -> Self {
        Self { blesses, ..self }
    }

    /// Offers the pipeline a program's own blocks, beside the built-in ones.
    pub fn registry(self, own: &Registry) -> Self {
        Self { catalog: self.catalog.registry(own), ..self }
    }

    /// Looks for plugins in this folder, and not in the usual places. It may be repeated.
    pub fn plugin_path(self, folder: impl Into<PathBuf>) -> Self {
        Self { catalog: self.catalog.plugin_path(folder), ..self }
    }

    /// How many threads to use; by default one for each core. No result depends on it.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Gives up, with an error, once `stop` is set.
    pub fn stop_on(self, stop: Arc<AtomicBool>) -> Self {
        Self { stop, ..self }
    }

    /// What it came to, as `lockloom test` prints that.
    pub fn describe(&self, tested: &Tested) -> String {
        let snapshot = self.snapshot_file();
        let detail = match &tested.outcome {
            Outcome::Differs(difference) => difference.clone(),
            Outcome::Missing => format!("there is no {}", snapshot.display()),
            Outcome::Blessed => format!("wrote {}", snapshot.display()),
            Outcome::Same => String::new(),
        };
        let word = if tested.has_passed() { "ok" } else { "FAILED" };
        let warnings: Vec<_> =
            tested.warnings.iter().map(|warning| format!("warning: {warning}")).collect();
        let lines =
            detail.lines().chain(tested.broken_limits.iter().chain(&warnings).map(String::as_str));
        format!(
            "{word:6} {}\n{}",
            self.file.display(),
            lines.map(|line| format!("       {line}\n")).collect::<String>()
        )
    }

    /// Makes the run and judges it. An error means bad input, or a run that broke off.
    pub fn execute(&self) -> Result<Tested> {
        let document = Document::read(&self.file)?;
        let test: TestFile = document.check()?;
        for (column, limit) in &test.expect {
            let (place, own) = (
                document.place(&format!("expect.{column}")),
                column.rsplit('.').next().unwrap_or_default(),
            );
            let hint = || suggestion(own, measures::columns());
            ensure!(
                measures::columns().any(|known| known == own),
                "{place}: results.csv has no column `{own}`{}",
                hint()
            );
            let is_given = limit.min.or(limit.max).is_some() || limit.is.is_some();
            ensure!(is_given, "{place}: give `{column}` a `min`, a `max` or an `is`");
        }
        let stored = self.stored()?;
        let pinning = Pinning {
            ports: test.ports.clone(),
            interval_s: test.interval_s,
            tolerance: test.tolerance,
        };
        let snapshot = pinning
            .of(&self.run(&test).stop_on(&self.stop))
            .with_context(|| self.file.display().to_string())?;
        ensure!(!snapshot.summary().interrupted, "{} was stopped", self.file.display());

        let cells: BTreeMap<_, _> = cells(snapshot.summary()).into_iter().collect();
        if let Some(column) = test.expect.keys().find(|column| !cells.contains_key(*column)) {
            let hint = suggestion(column, cells.keys().map(String::as_str));
            bail!("{}: `{column}` names no second estimator{hint}", document.place("expect"));
        }
        let end_s = snapshot.summary().track.places().last().map(|place| place.t_s);
        if let Some((from_s, end_s)) =
            test.score.from_s.zip(end_s).filter(|(from_s, end_s)| from_s > end_s)
        {
            bail!(
                "{}: the window begins at {from_s} s, and the rows end at {end_s:.1} s",
                document.place("score")
            );
        }
        let broken = |(column, limit): (&String, &Limit)| {
            Some(format!(
                "`{column}` {}",
                limit.broken_by(cells.get(column).map_or("", String::as_str))?
            ))
        };
        let mut outcome = match stored {
            Some(stored) => {
                snapshot.difference_from(&stored).map_or(Outcome::Same, Outcome::Differs)
            }
            None => Outcome::Missing,
        };
        if self.blesses && outcome != Outcome::Same {
            write_whole(&self.snapshot_file(), &snapshot.to_string())?;
            outcome = Outcome::Blessed;
        }
        let plugins = snapshot.summary().plugins.iter();
        let stale = plugins.filter_map(|plugin| provenance::stale_note(plugin.path.as_ref()));
        let warnings = snapshot.summary().warnings.iter().cloned().chain(stale).collect();
        Ok(Tested {
            outcome,
            broken_limits: test.expect.iter().filter_map(broken).collect(),
            warnings,
            snapshot,
        })
    }

    fn stored(&self) -> Result<Option<String>> {
        let file = self.snapshot_file();
        let text = match fs::read(&file) {
            Ok(bytes) => String::from_utf8_lossy(&bytes).into_owned(),
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            Err(error) => {
                return Err(error).with_context(|| format!("cannot read {}", file.display()));
            }
        };
        if let Some(version) = Pinned::later_version(&text) {
            bail!(
                "{} has version {version} of the format; install a later release",
                file.display()
            );
        }
        Ok(Some(text))
    }

    fn run(&self, test: &TestFile) -> Run<'static> {
        let path = test.input.as_ref().map(|input| PathBuf::from(&input.0));
        let mut run = Run::new(Input { path, duration_s: test.duration_s, ..Input::default() })
            .scoring(test.score.into());
        run.pipeline = test.pipeline.as_ref().map(|pipeline| pipeline.0.clone());
        run.truth = test.truth.as_ref().map(|file| file.to_path_buf());
        (run.level, run.seed, run.catalog, run.threads) =
            (test.level, test.seed, self.catalog.clone(), self.threads);
        run.overrides = match &test.set {
            Overrides::List(settings) => settings.clone(),
            Overrides::Table(settings) => arguments(settings),
        };
        let nav = match &test.nav {
            Files::One(file) => std::slice::from_ref(file),
            Files::Many(files) => files,
        };
        let run = test.imu.iter().map(|file| file.to_path_buf()).fold(run, Run::imu);
        nav.iter().map(|file| file.to_path_buf()).fold(run, Run::nav)
    }
}

fn is_test(file: &Path) -> bool {
    file.file_name().is_some_and(|name| name.to_string_lossy().ends_with(ENDING))
}

/// Links to folders are not followed, since they may go round in a circle.
fn add_tests(folder: &Path, files: &mut Vec<PathBuf>) -> Result<()> {
    for entry in
        fs::read_dir(folder).with_context(|| format!("cannot read {}", folder.display()))?
    {
        let entry = entry?;
        let path = entry.path();
        if entry.file_name().to_string_lossy().starts_with('.') {
            continue;
        } else if entry.file_type()?.is_dir() && !path.join(CACHE_MARK).exists() {
            add_tests(&path, files)?;
        } else if is_test(&path) && path.is_file() {
            files.push(path.strip_prefix(".").unwrap_or(&path).into());
        }
    }
    Ok(())
}
