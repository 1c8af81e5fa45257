//! Runs that are made in other processes. Each is sent a line of JSON that gives the experiment, then
//! one for each run, and answers each run with one.

use std::ffi::OsString;
use std::io::{self, BufRead, BufReader, Write};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::thread;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail, ensure};
use serde::{Deserialize, Serialize};

use super::Terms;
use super::grid::{Grid, Job};
use super::record::{Record, STOPPED};
use crate::{Catalog, Run};

/// How often a wait looks whether it is to be given up.
const POLL: Duration = Duration::from_millis(50);

/// What a worker is told first.
#[derive(Deserialize, Serialize)]
pub(super) struct Brief {
    pub terms: Terms,
    pub plugin_path: Vec<PathBuf>,
}

/// One run, and how to make it.
#[derive(Deserialize, Serialize)]
pub(super) struct Order {
    pub cell: usize,
    pub seed: Option<u64>,
    pub threads: usize,
    pub output: Option<PathBuf>,
    pub keeps_track: bool,
}

type Answer = Result<Record, String>;

impl Order {
    pub fn of(Job { cell, seed }: Job) -> Self {
        Self { cell, seed, threads: 1, output: None, keeps_track: false }
    }

    pub fn run(&self, grid: &Grid, catalog: &Catalog) -> Run<'static> {
        let mut run = grid.run(self.cell).threads(self.threads);
        (run.seed, run.catalog, run.output) = (self.seed, catalog.clone(), self.output.clone());
        run
    }

    pub fn make(&self, grid: &Grid, catalog: &Catalog, stop: &AtomicBool) -> Result<Record> {
        Record::of(&self.run(grid, catalog).stop_on(stop), self.keeps_track)
    }
}

/// The way to start workers.
pub struct Workers {
    pub(super) command: Vec<OsString>,
    pub(super) brief: Brief,
}

/// One that is running. It ends when this is dropped.
pub(super) struct Worker {
    process: Child,
    answers: Receiver<String>,
}

impl Workers {
    pub(super) fn can_start(&self) -> bool {
        !self.command.is_empty()
    }

    /// Has a worker make a run, and first starts one if there is none.
    pub(super) fn make(
        &self,
        worker: &mut Option<Worker>,
        order: &Order,
        stop: &AtomicBool,
    ) -> Result<Record> {
        let worker = match worker {
            Some(worker) => worker,
            None => worker.insert(self.start().context("cannot start a process")?),
        };
        worker.send(order)?;
        loop {
            ensure!(!stop.load(Ordering::Relaxed), STOPPED);
            match worker.answers.recv_timeout(POLL) {
                Ok(line) => {
                    return serde_json::from_str::<Answer>(&line)?.map_err(|it| anyhow!(it));
                }
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => {
                    bail!("the process that made it has ended ({})", worker.process.wait()?)
                }
            }
        }
    }

    fn start(&self) -> Result<Worker> {
        let mut command = Command::new(&self.command[0]);
        command.args(&self.command[1..]).stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut process = command.spawn()?;
        let output = BufReader::new(process.stdout.take().context("it has no output")?);
        let mut worker = Worker { process, answers: lines_of(output, || {}) };
        worker.send(&self.brief)?;
        Ok(worker)
    }
}

impl Worker {
    fn send(&mut self, message: &impl Serialize) -> Result<()> {
        let line = serde_json::to_string(message)? + "\n";
        // If it has ended, the wait for its answer tells how.
        let _ = self.process.stdin.as_mut().map(|input| input.write_all(line.as_bytes()));
        Ok(())
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        // Waiting closes its input.
        let _ = self.process.wait();
    }
}

/// Reads on a thread of its own, which calls `at_end` last.
fn lines_of(reader: impl BufRead + Send + 'static, at_end: fn()) -> Receiver<String> {
    let (sender, lines) = channel();
    thread::spawn(move || {
        let _ = reader.lines().map_while(Result::ok).try_for_each(|line| sender.send(line));
        at_end();
    });
    lines
}

/// Is the process that [`Compare::worker`](super::Compare::worker) starts. `answer` must write its line
/// to the standard output that the process began with, which nothing else may use. `quit` is called when
/// standard input ends, even within a run, and must end the process so that it never outlives its parent.
pub fn serve(
    mut catalog: Catalog,
    mut answer: impl FnMut(&str) -> Result<()>,
    quit: fn(),
) -> Result<()> {
    let lines = lines_of(BufReader::new(io::stdin()), quit);
    let Brief { terms, plugin_path } = serde_json::from_str(&lines.recv()?)?;
    catalog.plugin_path = plugin_path;
    let (grid, never) = (terms.grid()?, AtomicBool::new(false));
    for line in lines {
        let order: Order = serde_json::from_str(&line)?;
        ensure!(order.cell < grid.cells.len(), "the experiment has changed since it began");
        let made: Answer =
            order.make(&grid, &catalog, &never).map_err(|error| format!("{error:#}"));
        answer(&(serde_json::to_string(&made)? + "\n"))?;
    }
    Ok(())
}
