//! Finished runs, each in a small file that is named after all that decides its result.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::Read;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use lockloom_blocks::code_tables;
use lockloom_flow::Graph;
use serde::{Deserialize, Serialize};

use super::experiment::Lock;
use crate::Host;
use crate::output::InUse;
use crate::output::write_whole;
use crate::roles::{self, types};
use crate::run::{EstimatorResult, Run, Summary, Track};
use crate::score::{Score, Stanford};
use crate::simulate::Simulation;

/// A file is known by its length and by this much of its start.
const HASHED_BYTES: u64 = 128 << 20;

pub const STOPPED: &str = "the experiment was stopped";

/// What a run came to.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Record {
    pub first_fix_s: Option<f64>,
    pub score: Option<Score>,
    /// Why there was never a fix.
    pub reason: Option<String>,
    /// Why the run broke off.
    pub failure: Option<String>,
    /// Kept for the few runs that the report draws.
    pub track: Option<Track>,
    #[serde(default)]
    pub stanford: Stanford,
    #[serde(default)]
    pub estimators: Vec<EstimatorResult>,
}

impl From<&Summary> for Record {
    fn from(summary: &Summary) -> Self {
        Self {
            first_fix_s: summary.first_fix_s,
            stanford: summary.score.as_ref().map(|it| it.stanford.clone()).unwrap_or_default(),
            score: summary.score.clone(),
            reason: summary.reason.clone(),
            failure: summary.failure.clone(),
            track: None,
            estimators: summary.estimators.clone(),
        }
    }
}

impl Record {
    /// Makes a run. Whatever goes wrong in it is its result, unless it is stopped, or another holds
    /// its folder.
    pub fn of(run: &Run, keeps_track: bool) -> Result<Self> {
        let failed = |failure: String| Self { failure: Some(failure), ..Self::default() };
        Ok(match catch_unwind(AssertUnwindSafe(|| run.execute())) {
            Ok(Ok(summary)) if summary.interrupted => bail!(STOPPED),
            Ok(Ok(summary)) => {
                let record = Self::from(&summary);
                Self { track: keeps_track.then_some(summary.track), ..record }
            }
            Ok(Err(error)) if error.is::<InUse>() => return Err(error),
            Ok(Err(error)) => failed(format!("{error:#}")),
            Err(_) => failed("the run panicked".into()),
        })
    }

    /// `None` if the run is still to be made. A damaged file counts as none.
    pub fn read(path: &Path) -> Option<Self> {
        serde_json::from_slice(&fs::read(path).ok()?).ok()
    }

    pub fn write(&self, path: &Path) -> Result<()> {
        write_whole(path, &serde_json::to_string(self)?)
    }

    /// Those of the estimators beside the main one, each with its name.
    pub fn asides(&self) -> impl Iterator<Item = (&str, Self)> {
        self.estimators.iter().map(|EstimatorResult { name, first_fix_s, score, .. }| {
            let (score, failure) = (score.clone(), self.failure.clone());
            (&name[..], Self { first_fix_s: *first_fix_s, score, failure, ..Self::default() })
        })
    }

    /// Whether the run held lock.
    pub fn holds(&self, lock: &Lock) -> bool {
        self.failure.is_none() && self.score.as_ref().is_some_and(|score| lock.is_held(score))
    }

    /// The `result` column.
    pub fn verdict(&self) -> &'static str {
        match (&self.failure, self.first_fix_s) {
            (Some(_), _) => "failed",
            (None, Some(_)) => "fix",
            (None, None) => "no fix",
        }
    }
}

/// Tells runs apart by their settings, their files and the program itself, so that a change to
/// any of them is never answered with an old result.
#[derive(Default)]
pub struct Fingerprints(BTreeMap<PathBuf, u64>);

impl Fingerprints {
    /// Checks a run without making it, and also gives its graph. The labels keep apart two cells
    /// that come to the same run, which would else write one file at once.
    pub fn of(&mut self, run: &Run, labels: &[&str]) -> Result<(u64, Graph)> {
        let (graph, files) = run.resolve()?;
        let mut hasher = DefaultHasher::new();
        (labels, graph.to_toml(), format!("{:?}", run.scoring)).hash(&mut hasher);
        // The pipeline holds the faults that one seed drew, and not the odds by which others do.
        run.overrides.iter().filter(|it| Simulation::takes(it)).for_each(|it| it.hash(&mut hasher));
        // Samples are made and received with Galileo's code tables, or else without.
        let source = roles::SOURCE.in_graph(&graph).map(|block| &block.block_type.name[..]);
        if matches!(source, Some(types::RECORDING | types::SIMULATED_SAMPLES)) {
            code_tables::load().ok().hash(&mut hasher);
        }
        for class in graph.plugins().into_iter().filter(|plugin| plugin.is_python) {
            class.sha256.hash(&mut hasher);
        }
        let program = Some(Host::current().file.clone()).filter(|it| !it.as_os_str().is_empty());
        for path in files.into_iter().chain(program) {
            let known = self.0.get(&path).copied();
            let content = known.map_or_else(|| hash_file(&path), Ok)?;
            self.0.insert(path, content);
            content.hash(&mut hasher);
        }
        Ok((hasher.finish(), graph))
    }

    /// Every file that the runs so far would read or load.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.0.keys().map(PathBuf::as_path)
    }
}

fn hash_file(path: &Path) -> Result<u64> {
    let hash = || {
        let mut hasher = DefaultHasher::new();
        let metadata = fs::metadata(path)?;
        anyhow::ensure!(metadata.is_file(), "it is not a file, and `compare` reads it many times");
        metadata.len().hash(&mut hasher);
        let (mut file, mut chunk) = (File::open(path)?.take(HASHED_BYTES), Vec::new());
        while file.by_ref().take(1 << 20).read_to_end(&mut chunk)? > 0 {
            hasher.write(&chunk);
            chunk.clear();
        }
        Ok(hasher.finish())
    };
    hash().with_context(|| format!("cannot read {}", path.display()))
}
