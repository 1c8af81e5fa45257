//! Says what a recording is, and what is wrong with it: the library call behind `lockloom probe`.
//!
//! This reads the samples in each way that they may be meant, and weighs what the signal processing
//! of [`lockloom_gnss::survey`] finds in them.

mod blind;
mod examine;
mod flags;
mod formats;
mod levels;
mod report;
mod rivals;
mod signals;
mod verdict;

use std::fmt;

use anyhow::{Result, ensure};
use lockloom_blocks::sources::PartsSettings;
use lockloom_formats::pipe::is_pipe;
use lockloom_formats::recording::Choice;
use lockloom_sdk::messages::SearchResult;

use self::examine::Examination;
use self::report::Report;
use self::signals::Signals;
use crate::acquire::Satellite;
use crate::input::Kind;
use crate::{Input, threads};

/// How much is followed when nobody asked for a probe.
const QUICK_SPAN_S: f64 = 0.2;

/// A probe that is still to be made.
///
/// ```no_run
/// let probed = lockloom::Probe::new("unknown.bin").execute()?;
/// match probed.input() {
///     Some(input) => println!("{}", lockloom::Run::new(input).execute()?),
///     None => println!("{probed}"),
/// }
/// # anyhow::Ok(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Probe {
    input: Input,
    threads: Option<usize>,
}

/// What a probe found, for each stream that a run would read. It displays as `lockloom probe`
/// prints it.
#[derive(Debug)]
pub struct Probed {
    given: Input,
    /// There is at least one.
    reports: Vec<Report>,
}

impl Probe {
    /// Of samples, described or not, or of their metadata. What an [`Input`] says is taken as known.
    pub fn new(input: impl Into<Input>) -> Self {
        Self { input: input.into(), threads: None }
    }

    /// How many threads to use; by default one for each core. No result depends on it.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Makes the probe. Confirming nothing is no error.
    pub fn execute(&self) -> Result<Probed> {
        let settings = self.input.settings();
        let path = &settings.input.0;
        ensure!(
            !is_pipe(path),
            "probe reads a file several times over, which a pipe does not allow; save a few \
             seconds to a file first"
        );
        ensure!(self.input.kind()? == Kind::Recording, "{} is not a recording", path.display());
        let reports = Examination::new(&settings, self.threads).thorough_reports()?;
        Ok(Probed { given: self.input.clone(), reports })
    }
}

impl Probed {
    /// Whether satellites confirm one way to read some stream.
    pub fn is_confirmed(&self) -> bool {
        self.reports.iter().any(|report| report.verdict.is_confirmed())
    }

    /// The input, described so that a run reads the first confirmed stream in that way.
    pub fn input(&self) -> Option<Input> {
        let confirmed = self.reports.iter().find_map(|report| report.verdict.confirmed())?;
        let Input { path, next_files, skip_s, duration_s, .. } = self.given.clone();
        Some(Input { path, next_files, skip_s, duration_s, ..confirmed.input.clone().ok()? })
    }

    /// The satellites that were found, stream by stream.
    pub fn satellites(&self) -> Vec<Satellite> {
        self.reports.iter().flat_map(Report::satellites).collect()
    }

    /// What is wrong or in doubt, and what to try.
    pub fn warnings(&self) -> Vec<String> {
        self.reports.iter().flat_map(Report::warnings).collect()
    }

    /// What `lockloom probe --json` prints: the first stream's findings, with every stream's under
    /// `streams` and all their warnings.
    pub fn to_json(&self) -> serde_json::Value {
        let mut all = self.reports[0].json();
        all["warnings"] = self.warnings().into();
        if self.reports.len() > 1 {
            all["streams"] = self.reports.iter().map(Report::json).collect();
        }
        all
    }
}

impl fmt::Display for Probed {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.reports.iter().map(Report::text).collect::<Vec<_>>().join("\n"))
    }
}

/// Why no satellite was found in a recording, and what to try, as sentences.
pub(crate) fn diagnose(settings: &PartsSettings) -> Vec<String> {
    if is_pipe(&settings.input.0) {
        return vec![
            "Check the format, the rate and the IF: save a few seconds to a file, and `lockloom \
             probe` will search for them."
                .into(),
        ];
    }
    let mut settings = settings.clone();
    settings.first.duration_s = Some(QUICK_SPAN_S);
    let reports = Examination::new(&settings, None).reports().unwrap_or_default();
    reports.iter().flat_map(Report::advice).collect()
}

/// What is wrong with the start of a recording that has satellites: a mirrored spectrum, a wrong
/// IF or lost samples. `found` spares a search.
pub(crate) fn diagnose_signals(
    settings: &PartsSettings,
    found: Option<&[SearchResult]>,
) -> Vec<String> {
    let choices = settings.describe().ok().filter(|_| !is_pipe(&settings.input.0));
    let span_s = settings.duration_s.unwrap_or(QUICK_SPAN_S).min(QUICK_SPAN_S);
    let examine = |choice: &Choice| {
        let start_s = levels::live_start_s(&choice.stream, settings.skip_s).ok()?;
        let mut found = match found {
            Some(found) => found.to_vec(),
            None => signals::find(choice, start_s, &threads::context(None)).ok()?,
        };
        found.retain(|result| choice.systems.contains(&result.sat.system));
        Signals::follow(&choice.stream, found, start_s, Some(span_s)).ok()?
    };
    let signals = choices.iter().flat_map(|(_, choices)| choices).filter_map(examine);
    let mut lines: Vec<_> = signals.flat_map(|signals| signals.faults()).collect();
    lines.dedup();
    lines
}
