//! A run with closures that follow it.

use anyhow::Result;
use lockloom_flow::plain::{Plain, Shape};
use lockloom_flow::{Bytes, Scheduler};
use lockloom_sdk::messages::{Solution, Status, Tick};

use super::{Run, Summary};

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
    /// Whether this is the first of two passes, which tells only how far it is.
    pub is_first_pass: bool,
    /// While deep searches go on, how much signal each takes.
    pub deep_search_s: Option<f64>,
}

impl Progress<'_> {
    /// With no news, for a tick that reaches back to the start.
    pub(super) fn at(span: Tick) -> Self {
        Self {
            done_s: span.end_s - span.start_s,
            total_s: (span.last_s > 0.0).then_some(span.last_s - span.start_s),
            tracked: 0,
            rows: &[],
            notes: &[],
            warnings: &[],
            is_first_pass: false,
            deep_search_s: None,
        }
    }
}

/// How a run goes, in the words beside its progress bar.
#[derive(Clone, Debug, Default)]
pub struct ProgressLine {
    status: Status,
    shown_s: Option<f64>,
}

impl ProgressLine {
    /// How much of the input passes between two lines.
    const EVERY_S: f64 = 0.1;

    /// Takes in a tick, and gives new words if they are due.
    pub fn update(&mut self, progress: &Progress) -> Option<String> {
        let Progress { done_s, tracked, .. } = *progress;
        self.status = progress.rows.last().map_or(self.status, |row| row.status);
        if self.shown_s.is_some_and(|shown_s| (done_s - shown_s).abs() < Self::EVERY_S) {
            return None;
        }
        self.shown_s = Some(done_s);
        let total = progress.total_s.map_or_else(String::new, |it| format!(" of {it:.0}"));
        if progress.is_first_pass {
            return Some(format!("{done_s:.1}{total} s, first pass"));
        }
        let status = self.status.name().filter(|_| self.status != Status::NONE);
        let (status, deep_s) = (status.unwrap_or("no fix yet"), progress.deep_search_s);
        let deep = deep_s.map(|it| format!("; searching deeper, through {it:.2} s of signal"));
        Some(format!(
            "{done_s:.1}{total} s, {tracked} satellites, {status}{}",
            deep.unwrap_or_default()
        ))
    }
}

/// Puts one watcher on its port.
pub(super) type Attach<'a> = Box<dyn FnOnce(&mut Scheduler<'a>) -> Result<()> + 'a>;

/// A [`Run`] with closures that follow it. They are called on the thread that executes it.
///
/// ```no_run
/// use lockloom::sdk::messages::Residual;
///
/// let mut worst_m = 0f64;
/// lockloom::Run::new("drive.sdrx")
///     .watch("estimator.residuals", |new: &[Residual]| {
///         worst_m = new.iter().fold(worst_m, |worst_m, it| worst_m.max(it.range_m.abs()));
///     })
///     .execute()?;
/// println!("the largest residual is {worst_m} m");
/// # anyhow::Ok(())
/// ```
#[must_use]
pub struct Watched<'a> {
    run: Run<'a>,
    watchers: Vec<Attach<'a>>,
    on_start: Box<dyn FnOnce() + 'a>,
    on_progress: Box<dyn FnMut(&Progress) + 'a>,
}

impl<'a> Watched<'a> {
    pub(super) fn new(run: Run<'a>) -> Self {
        Self { run, watchers: Vec::new(), on_start: Box::new(|| {}), on_progress: Box::new(|_| {}) }
    }

    /// Shows `watcher` the messages of `BLOCK.PORT` as they are sent. If there is no such port, or
    /// it carries another type, the run does not start.
    pub fn watch<T: Plain>(mut self, port: &str, mut watcher: impl FnMut(&[T]) + 'a) -> Self {
        let port = port.to_owned();
        self.watchers.push(Box::new(move |it| it.watch::<T>(&port, move |new| watcher(&new))));
        self
    }

    /// The same for a port of any type. `watcher` gets the layout of its messages, and then their
    /// bytes and those of their payload, such as samples.
    pub fn watch_bytes(
        mut self,
        port: &str,
        watcher: impl FnMut(&'static Shape, Bytes<'_>) + 'a,
    ) -> Self {
        let port = port.to_owned();
        self.watchers.push(Box::new(move |it| it.watch_bytes(&port, watcher)));
        self
    }

    /// Calls `action` once the run has been checked, before it touches any file.
    pub fn on_start(self, action: impl FnOnce() + 'a) -> Self {
        Self { on_start: Box::new(action), ..self }
    }

    /// Tells `listener` after every tick how the run goes.
    pub fn on_progress(self, listener: impl FnMut(&Progress) + 'a) -> Self {
        Self { on_progress: Box::new(listener), ..self }
    }

    /// As [`Run::execute`].
    pub fn execute(mut self) -> Result<Summary> {
        self.run.execute_watched(self.watchers, self.on_start, &mut self.on_progress)
    }
}
