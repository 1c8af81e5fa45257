//! A run pinned in a small text file: the library calls behind `lockloom test`.
//!
//! A [`Snapshot`] holds a run's settings, events and scores, and the mean and the spread of each field
//! of each port over time. Two are compared within tolerances, so that one passes on any processor.
//!
//! ```no_run
//! use lockloom::{Level, Run};
//!
//! let snapshot = Run::new("open-sky").level(Level::Correlators).pipeline("mine.toml").snapshot()?;
//! assert_eq!(snapshot.difference_from(&std::fs::read_to_string("mine.snapshot")?), None);
//! # anyhow::Ok(())
//! ```
//!
//! With insta, use [`assert_snapshot!`](crate::assert_snapshot).

mod difference;
mod digest;
mod settings;
mod test;
mod text;
mod tolerance;

use std::cell::{Cell, RefCell};
use std::fmt;
use std::path::Path;

use anyhow::{Result, bail, ensure};
use lockloom_blocks::code_tables;
use lockloom_flow::document::suggestion;
use lockloom_flow::plain::{Plain, Shape};
use lockloom_sdk::messages::{Event, EventKind, Samples};
pub use test::{Outcome, Test, Tested};

use self::digest::Digest;
use self::text::{EventLine, Pinned};
use crate::compare::experiment::Lock;
use crate::compare::measures;
use crate::compare::record::Record;
use crate::{Run, Summary};

/// The events that are listed. Later ones are only counted.
const MAX_EVENTS: usize = 200;
/// The tolerance of a run that makes no use of samples, whose arithmetic is nearly the same everywhere.
const EXACT_TOLERANCE: f64 = 0.1;

/// What goes into a snapshot.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Pinning {
    ports: Vec<String>,
    interval_s: Option<f64>,
    tolerance: Option<f64>,
}

/// A run, pinned. It displays as the text to store.
#[derive(Clone, Debug)]
pub struct Snapshot {
    pinned: Pinned,
    tolerance: f64,
    summary: Summary,
    /// The ports that the pipeline has, and that were not asked for.
    unpinned: Vec<String>,
}

impl Run<'_> {
    /// Makes the run, and pins every port. A run that breaks off is an error.
    pub fn snapshot(&self) -> Result<Snapshot> {
        Pinning::default().of(self)
    }
}

impl Pinning {
    /// Pins this `BLOCK.PORT`, or all of a `BLOCK`, and no port that is not named likewise.
    pub fn port(mut self, name: impl Into<String>) -> Self {
        self.ports.push(name.into());
        self
    }

    /// The time that each column stands for; by default what makes at most eight of them.
    pub fn interval_s(self, interval_s: f64) -> Self {
        Self { interval_s: Some(interval_s), ..self }
    }

    /// Scales every tolerance. By default it is 1 for a run on samples, and else 0.1.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance: Some(tolerance), ..self }
    }

    /// Makes a run, and pins it.
    pub fn of(&self, run: &Run) -> Result<Snapshot> {
        for (key, value) in [("interval", self.interval_s), ("tolerance", self.tolerance)] {
            ensure!(
                value.is_none_or(|it| it.is_finite() && it > 0.0),
                "a snapshot's {key} must be above 0"
            );
        }
        let graph = run.check()?;
        let blocks = graph.order().iter().map(|&index| &graph.blocks()[index]);
        let ports = blocks.flat_map(|block| {
            block
                .block_type
                .outputs
                .iter()
                .map(|port| (format!("{}.{}", block.name, port.name), port.shape))
        });
        let (event_ports, mut ports): (Vec<_>, Vec<_>) =
            ports.partition(|(_, shape)| shape.matches(&Event::SHAPE));
        let has_samples = ports.iter().any(|(_, shape)| shape.matches(&Samples::SHAPE));
        let unpinned = self.choose(&mut ports)?;

        let (now_s, events) = (Cell::new(0.0), RefCell::new((Vec::new(), 0)));
        let digests: Vec<_> = ports
            .iter()
            .map(|(_, shape)| RefCell::new(Digest::new(shape, self.interval_s)))
            .collect();
        let mut watched = run.clone().watched().on_progress(|progress| now_s.set(progress.done_s));
        for ((port, _), digest) in ports.iter().zip(&digests) {
            watched = watched
                .watch_bytes(port, |_, (bytes, _)| digest.borrow_mut().add(now_s.get(), bytes));
        }
        for (port, _) in &event_ports {
            watched = watched.watch(port, |new: &[Event]| {
                let (listed, count) = &mut *events.borrow_mut();
                // Notes tell of this machine and its files.
                for event in new.iter().filter(|event| event.kind != EventKind::NOTE) {
                    listed.extend((*count < MAX_EVENTS).then(|| EventLine::of(port, event)));
                    *count += 1;
                }
            });
        }
        let summary = watched.execute()?;
        if let Some(failure) = &summary.failure {
            bail!("{failure}");
        }
        ensure!(!summary.interrupted, "the run was interrupted");

        let tolerance = self.tolerance.unwrap_or(if has_samples { 1.0 } else { EXACT_TOLERANCE });
        let mut digests: Vec<_> = digests.into_iter().map(RefCell::into_inner).collect();
        let interval_s = digest::align(&mut digests);
        let ports =
            ports.into_iter().zip(digests).map(|((name, _), it)| (name, it.into_rows(tolerance)));
        let (events, event_count) = events.into_inner();
        let mut scores = scores(&summary);
        scores.push(("events".into(), event_count.to_string()));
        let ports = ports.filter(|(_, rows)| !rows.is_empty()).collect();
        let mut settings = settings::of(&graph);
        if summary.notes.contains(&code_tables::stand_in_note()) {
            settings.push(("galileo.codes".into(), "stand-ins".into()));
        }
        let pinned = Pinned { interval_s, settings, events, scores, ports };
        Ok(Snapshot { pinned, tolerance, summary, unpinned })
    }

    /// Keeps the ports that were asked for, and returns the names of the others.
    fn choose(&self, ports: &mut Vec<(String, &'static Shape)>) -> Result<Vec<String>> {
        let names =
            |wanted: &str, port: &str| port == wanted || port.split('.').next() == Some(wanted);
        for wanted in &self.ports {
            let hint = || suggestion(wanted, ports.iter().map(|(port, _)| &port[..]));
            ensure!(
                ports.iter().any(|(port, _)| names(wanted, port)),
                "the pipeline has no output `{wanted}` to pin{}",
                hint()
            );
        }
        let is_left = |(port, _): &mut (String, _)| {
            !self.ports.is_empty() && !self.ports.iter().any(|wanted| names(wanted, port))
        };
        Ok(ports.extract_if(.., is_left).map(|(port, _)| port).collect())
    }
}

/// The run's cells of `results.csv`, and those of any further estimator as `NAME.COLUMN`.
fn cells(summary: &Summary) -> Vec<(String, String)> {
    let (record, lock) = (Record::from(summary), Lock::default());
    let of = |prefix: String, record: &Record| {
        let cells = measures::cells(record, &lock, record.score.is_some()).into_iter();
        cells.map(move |(column, cell)| (format!("{prefix}{column}"), cell))
    };
    let asides = record.asides().flat_map(|(name, own)| of(format!("{name}."), &own));
    of(String::new(), &record).chain(asides).collect()
}

fn scores(summary: &Summary) -> Vec<(String, String)> {
    let mut cells = cells(summary);
    cells.retain(|(column, cell)| !cell.is_empty() && !column.ends_with("detail"));
    cells
}

impl Snapshot {
    /// What the run came to, for assertions against the truth.
    pub fn summary(&self) -> &Summary {
        &self.summary
    }

    /// The first thing in which it differs from the text of a stored snapshot, beyond the tolerances.
    pub fn difference_from(&self, stored: &str) -> Option<String> {
        match Pinned::parse(stored) {
            Ok(mut stored) => {
                stored.ports.retain(|(port, _)| !self.unpinned.contains(port));
                difference::first(&stored, &self.pinned, self.tolerance)
            }
            Err(error) => Some(format!("the snapshot cannot be read: {error:#}")),
        }
    }

    /// For a tool that compares text exactly: the snapshot in `file`, which may have a header as
    /// insta's have, if this one is within its tolerances. Otherwise its own text, and the difference.
    pub fn settle(&self, file: impl AsRef<Path>) -> (String, Option<String>) {
        let stored = std::fs::read_to_string(file).unwrap_or_default().replace("\r\n", "\n");
        let Some(stored) = stored.find(text::TITLE).map(|start| &stored[start..]) else {
            return (self.to_string(), None);
        };
        match self.difference_from(stored) {
            None => (stored.into(), None),
            difference => (self.to_string(), difference),
        }
    }
}

impl fmt::Display for Snapshot {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.pinned.fmt(out)
    }
}

/// Holds a [`Snapshot`] to `tests/snapshots/NAME.snap` with insta, which the calling crate must
/// depend on. It passes within the tolerances, and else insta shows the first difference as the description.
///
/// ```no_run
/// let snapshot = lockloom::Run::new("open-sky").pipeline("mine.toml").snapshot()?;
/// lockloom::assert_snapshot!("mine", snapshot);
/// # anyhow::Ok(())
/// ```
#[macro_export]
macro_rules! assert_snapshot {
    ($name:expr, $snapshot:expr $(,)?) => {{
        let name = ::std::string::ToString::to_string(&$name);
        let folder = ::std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/snapshots");
        let (text, difference) = $snapshot.settle(folder.join(format!("{name}.snap")));
        let mut settings = ::insta::Settings::clone_current();
        settings.set_snapshot_path(folder);
        settings.set_prepend_module_to_snapshot(false);
        settings.set_omit_expression(true);
        difference.into_iter().for_each(|difference| settings.set_description(difference));
        settings.bind(|| ::insta::assert_snapshot!(name, text));
    }};
}
