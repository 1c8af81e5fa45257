//! What the terminal shows of a run.

use std::io::{self, ErrorKind, IsTerminal, Write};
use std::path::Path;

use anyhow::{Context, Result, bail};
use indicatif::{MultiProgress, ProgressBar, ProgressStyle};
use lockloom_sdk::messages::Status;

use super::Outcome;
use crate::run::wording::aligned;
use crate::run::{Progress, Run, Summary, Verdict};
use crate::signals;

/// Makes a run, showing its warnings and, on a terminal, a progress bar. One run among several has
/// a `name`, and keeps its notes to its own summary.
pub fn follow(run: &Run, bars: &MultiProgress, name: Option<&str>) -> Result<Summary> {
    let label = name.map_or_else(String::new, |name| format!("{name}: "));
    let bar = bars.add(ProgressBar::no_length().with_prefix(label.clone()));
    bar.set_style(ProgressStyle::with_template("{prefix}{bar:30} {wide_msg}")?);
    let (mut status, mut shown_s) = (Status::NONE, f64::MIN);
    let summary = run.execute_announcing(signals::defer_exit, &mut |progress| {
        for note in progress.notes.iter().filter(|_| name.is_none()) {
            bar.suspend(|| remark(&format!("{note}\n")));
        }
        for warning in progress.warnings {
            bar.suspend(|| remark(&format!("{label}warning: {warning}\n")));
        }
        status = progress.rows.last().map_or(status, |row| row.status);
        if !bar.is_hidden() && progress.done_s >= shown_s + 0.1 {
            shown_s = progress.done_s;
            show(&bar, progress, status);
        }
    });
    bar.finish_and_clear();
    // A source that was stopped while it waited for its first bytes has failed for that reason.
    if summary.is_err() && run.is_stopped() && name.is_none() {
        remark("Interrupted before the run began.\n");
        signals::exit_interrupted();
    }
    summary
}

fn show(bar: &ProgressBar, progress: &Progress, status: Status) {
    let Progress { done_s, tracked, .. } = progress;
    let total = progress.total_s.map_or_else(String::new, |total_s| format!(" of {total_s:.0}"));
    let status = if status == Status::NONE { "no fix yet".into() } else { status.to_string() };
    bar.update(|state| {
        state.set_len((progress.total_s.unwrap_or(f64::MAX) * 1e3) as u64);
        state.set_pos((done_s * 1e3) as u64);
    });
    bar.set_message(format!("{done_s:.1}{total} s, {tracked} satellites, {status}"));
}

/// The closing summary.
pub fn closing(summary: &Summary, output: &Path) -> String {
    let mut parts = vec![summary.headline() + "\n"];
    let facts = summary.facts().into_iter();
    parts[0] += &aligned(&facts.map(|(name, value)| vec![name.into(), value]).collect::<Vec<_>>());
    let mut satellites = summary.satellite_table();
    if summary.result == Verdict::Fix {
        // Those that were used need no comment.
        let mut never_used = summary.satellites.iter().map(|satellite| satellite.used_s == 0.0);
        let mut is_header = true;
        satellites.retain(|_| std::mem::take(&mut is_header) || never_used.next() == Some(true));
        satellites[0][0] = "Never used".into();
    }
    if satellites.len() > 1 && summary.rows != 1 {
        parts.push(aligned(&satellites));
    }
    if !summary.advice.is_empty() {
        parts.push(summary.advice.join("\n") + "\n");
    }
    let replaced = if summary.replaced_results { ", in place of the earlier ones" } else { "" };
    let has_report = summary.files.iter().any(|name| name == crate::run::folder::REPORT);
    let report = if has_report { "; report.html shows them" } else { "" };
    parts.push(format!("The results are in {}{replaced}{report}.\n", output.display()));
    parts.join("\n")
}

/// To standard output. A reader that has had enough is no error.
pub fn print(text: &str) -> Result<()> {
    match io::stdout().write_all(text.as_bytes()).and_then(|()| io::stdout().flush()) {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        written => written.context("cannot write to standard output"),
    }
}

/// To standard error, which there is nowhere to complain about.
pub fn remark(text: &str) {
    let _ = io::stderr().write_all(text.as_bytes());
}

/// The exit status that a run deserves. After Ctrl-C this ends the process.
pub fn outcome(summary: &Summary) -> Result<Outcome> {
    if let Some(failure) = &summary.failure {
        bail!("{failure}");
    } else if summary.interrupted {
        signals::exit_interrupted();
    } else if let Some(reason) = &summary.reason {
        // A terminal shows the closing summary, which has said so.
        if !io::stdout().is_terminal() {
            remark(&format!("no fix: {reason}\n"));
        }
        return Ok(Outcome::NothingFound);
    }
    Ok(Outcome::Done)
}
