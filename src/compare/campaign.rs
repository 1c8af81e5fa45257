//! Makes the runs of a grid that are not yet in the output folder.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::{fs, thread};

use anyhow::{Context, Result, bail, ensure};
use lockloom_flow::document::list_faults;

use super::grid::{Grid, INPUT, Job};
use super::record::{Fingerprints, Record};
use super::worker::{Order, Workers};
use crate::Catalog;
use crate::catalog::provenance;

/// The folder of the records.
pub const RUNS: &str = "runs";
/// More runs than this make an overlay unreadable.
const MOST_TRACKS: usize = 12;
/// How much of its labels goes into the name of a kept run's folder.
const MAX_NAME_LETTERS: usize = 100;

/// How runs are made.
pub struct Means<'a> {
    pub threads: usize,
    /// Whether each also writes all its files.
    pub keep: bool,
    pub workers: Workers,
    pub stop: &'a AtomicBool,
}

/// Some jobs of a grid, all of which have been checked.
pub struct Campaign<'a> {
    grid: &'a Grid,
    folder: PathBuf,
    catalog: &'a Catalog,
    /// By cell.
    fingerprints: BTreeMap<usize, u64>,
    /// The cells that have a block in Python.
    in_python: BTreeSet<usize>,
    /// The cells whose first seed the report draws.
    drawn: Vec<usize>,
    /// About plugins whose sources have changed, and connections that were dropped.
    pub notes: Vec<String>,
}

impl<'a> Campaign<'a> {
    /// Checks the cells of `jobs`, so that a fault shows before the first run and not in each.
    pub fn new(grid: &'a Grid, jobs: &[Job], output: &Path, catalog: &'a Catalog) -> Result<Self> {
        let (folder, fingerprints) = (output.join(RUNS), BTreeMap::new());
        let (in_python, drawn, notes) = (BTreeSet::new(), drawn(grid), Vec::new());
        let mut campaign = Self { grid, folder, catalog, fingerprints, in_python, drawn, notes };
        let (mut hashes, mut faults) = (Fingerprints::default(), Vec::<(String, String)>::new());
        let mut warnings = BTreeSet::new();
        let mut cells: Vec<usize> = jobs.iter().map(|job| job.cell).collect();
        cells.sort_unstable();
        cells.dedup();
        for cell in cells {
            let labels: Vec<_> = grid.choices(cell).map(|choice| &choice.label[..]).collect();
            match hashes
                .of(&Order::of(Job { cell, seed: None }).run(grid, catalog), &labels)
                .map_err(|error| format!("{error:#}"))
            {
                Ok((fingerprint, graph)) => {
                    campaign.fingerprints.insert(cell, fingerprint);
                    campaign
                        .in_python
                        .extend(graph.plugins().iter().any(|it| it.is_python).then_some(cell));
                    warnings.extend(graph.warnings().iter().map(|it| format!("warning: {it}")));
                }
                Err(fault) if faults.iter().any(|(_, known)| *known == fault) => {}
                Err(fault) => faults.push((grid.describe(cell, None), fault)),
            }
        }
        let placed = faults.iter().map(|(cell, fault)| format!("in the runs of {cell}: {fault}"));
        ensure!(faults.is_empty(), list_faults(placed));
        campaign.notes =
            hashes.files().filter_map(provenance::stale_note).chain(warnings).collect();
        Ok(campaign)
    }

    /// A job's record, if it is done.
    pub fn record(&self, job: Job) -> Option<Record> {
        let mut record = Record::read(&self.path(job))?;
        record.track = record.track.filter(|_| self.is_drawn(job));
        Some(record)
    }

    /// Makes the runs, each on a thread of its own unless there are threads to spare. `ended` is called
    /// after each.
    pub fn make(&self, jobs: &[Job], means: &Means, ended: &(dyn Fn() + Sync)) -> Result<()> {
        let Means { threads, keep, workers, stop } = means;
        let folder = &self.folder;
        fs::create_dir_all(folder)
            .with_context(|| format!("cannot create {}", folder.display()))?;
        let next = AtomicUsize::new(0);
        let work = || {
            let mut worker = None;
            while let Some(&job) = jobs.get(next.fetch_add(1, Ordering::Relaxed)) {
                let (output, keeps_track) = (keep.then(|| self.kept_path(job)), self.is_drawn(job));
                let threads = (threads / jobs.len()).max(1);
                let order = Order { threads, output, keeps_track, ..Order::of(job) };
                let record = match self.in_python.contains(&job.cell) && workers.can_start() {
                    true => workers.make(&mut worker, &order, stop).with_context(|| {
                        format!("in the run of {}", self.grid.describe(job.cell, None))
                    }),
                    false => order.make(self.grid, self.catalog, stop),
                };
                let written = record.and_then(|record| record.write(&self.path(job)));
                written.inspect_err(|_| next.store(jobs.len(), Ordering::Relaxed))?;
                ended();
            }
            anyhow::Ok(())
        };
        thread::scope(|scope| {
            let others: Vec<_> = (1..jobs.len().min(*threads)).map(|_| scope.spawn(work)).collect();
            let joined = others
                .into_iter()
                .map(|other| other.join().unwrap_or_else(|_| bail!("a thread panicked")));
            work().and(joined.collect())
        })
    }

    /// The folder of all the files of a run that was made with `keep`.
    pub fn kept_path(&self, job: Job) -> PathBuf {
        let seed = job.seed.map(|seed| seed.to_string());
        let words =
            self.grid.varied().map(|axis| self.grid.label(job.cell, axis)).chain(seed.as_deref());
        let name = words.collect::<Vec<_>>().join("_");
        let is_safe = |letter: char| letter.is_alphanumeric() || "-_+".contains(letter);
        let name: String = name
            .chars()
            .take(MAX_NAME_LETTERS)
            .map(|letter| if is_safe(letter) { letter } else { '-' })
            .collect();
        self.folder.join(format!("{}_{name}", job.cell + 1))
    }

    fn path(&self, job: Job) -> PathBuf {
        let seed = job.seed.map(|seed| format!("-{seed}")).unwrap_or_default();
        self.folder.join(format!("{:016x}{seed}.json", self.fingerprints[&job.cell]))
    }

    fn is_drawn(&self, job: Job) -> bool {
        job.seed.is_none_or(|seed| seed == self.grid.experiment.first_seed)
            && self.drawn.contains(&job.cell)
    }
}

/// The cells of the first input. If those are too many, later axes are held at their middles.
fn drawn(grid: &Grid) -> Vec<usize> {
    let mut cells: Vec<usize> =
        (0..grid.cells.len()).filter(|&cell| grid.cells[cell][INPUT] == 0).collect();
    for (index, axis) in grid.axes.iter().enumerate().skip(2).rev() {
        if cells.len() > MOST_TRACKS {
            cells.retain(|&cell| grid.cells[cell][index] == axis.choices.len() / 2);
        }
    }
    cells.truncate(MOST_TRACKS);
    cells
}
