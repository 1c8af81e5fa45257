//! What the terminal shows of a run.

use std::io::{self, ErrorKind, IsTerminal, Write};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::{Context, Result, bail};
use indicatif::{MultiProgress, ProgressBar, ProgressStyle};
use lockloom::{Progress, ProgressLine, Run, Summary};

use super::{Outcome, signals};

/// Makes a run, showing its warnings and, on a terminal, a progress bar. One run among several has
/// a `name`, and keeps its notes to its own summary.
pub(super) fn follow(
    run: Run,
    stop: &AtomicBool,
    bars: &MultiProgress,
    name: Option<&str>,
) -> Result<Summary> {
    let label = name.map_or_else(String::new, |name| format!("{name}: "));
    let bar = bars.add(ProgressBar::no_length().with_prefix(label.clone()));
    bar.set_style(ProgressStyle::with_template("{prefix}{bar:30} {wide_msg}")?);
    let mut line = ProgressLine::default();
    let listener = |progress: &Progress| {
        for note in progress.notes.iter().filter(|_| name.is_none()) {
            bar.suspend(|| remark(&format!("{note}\n")));
        }
        for warning in progress.warnings {
            bar.suspend(|| remark(&format!("{label}warning: {warning}\n")));
        }
        if !bar.is_hidden()
            && let Some(words) = line.update(progress)
        {
            show(&bar, progress, words);
        }
    };
    let watched = run.stop_on(stop).watched().on_start(signals::defer_exit);
    let summary = watched.on_progress(listener).execute();
    bar.finish_and_clear();
    // A source that was stopped while it waited for its first bytes has failed for that reason.
    if summary.is_err() && stop.load(Ordering::Relaxed) && name.is_none() {
        remark("Interrupted before the run began.\n");
        signals::exit_interrupted();
    }
    summary
}

fn show(bar: &ProgressBar, progress: &Progress, words: String) {
    bar.update(|state| {
        state.set_len((progress.total_s.unwrap_or(f64::MAX) * 1e3) as u64);
        state.set_pos((progress.done_s * 1e3) as u64);
    });
    bar.set_message(words);
}

/// The closing summary.
pub(super) fn closing(summary: &Summary, output: &Path) -> String {
    let replaced = if summary.replaced_results { ", in place of the earlier ones" } else { "" };
    let has_report = summary.files.iter().any(|name| name == "report.html");
    let report = if has_report { "; report.html shows them" } else { "" };
    format!("{summary}\nThe results are in {}{replaced}{report}.\n", output.display())
}

/// To standard output. A reader that has had enough is no error.
pub(super) fn print(text: &str) -> Result<Outcome> {
    match io::stdout().write_all(text.as_bytes()).and_then(|()| io::stdout().flush()) {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(Outcome::Done),
        written => written.map(|()| Outcome::Done).context("cannot write to standard output"),
    }
}

/// To standard error, which there is nowhere to complain about.
pub(super) fn remark(text: &str) {
    let _ = io::stderr().write_all(text.as_bytes());
}

/// The exit status that a run deserves. After Ctrl-C this ends the process.
pub(super) fn outcome(summary: &Summary) -> Result<Outcome> {
    if let Some(failure) = &summary.failure {
        bail!("{failure}");
    } else if summary.interrupted {
        signals::exit_interrupted();
    } else if let Some(reason) = &summary.reason {
        // A terminal shows the closing summary, which has said so.
        if !io::stdout().is_terminal() {
            remark(&format!("no fix: {reason}\n"));
        }
        return Ok(Outcome::Unmet);
    }
    Ok(Outcome::Done)
}
