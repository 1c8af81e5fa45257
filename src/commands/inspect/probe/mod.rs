//! `lockloom probe`, and the diagnosis that `run` and `acquire` share with it.

mod blind;
mod flags;
mod formats;
mod levels;
mod nominal;
mod report;
mod rivals;
mod signals;
mod usual;
mod verdict;

use std::num::NonZero;

use anyhow::{Result, bail, ensure};
use lockloom_blocks::sources::{PartsSettings, RecordingSettings};
use lockloom_flow::Context;
use lockloom_formats::pipe::is_pipe;
use lockloom_formats::recording::{Choice, Flags, Recording};
use lockloom_sdk::messages::SearchResult;

use self::blind::Hunt;
use self::formats::Candidate;
use self::levels::Levels;
use self::report::Report;
use self::rivals::Catch;
use self::signals::Signals;
use self::verdict::Verdict;
use super::Outcome;
use super::excerpt::context;
use crate::commands::receive::console::print;
use crate::input::{self, Kind};

/// How much is followed when nobody asked for a probe.
const QUICK_SPAN_S: f64 = 0.2;

#[derive(clap::Args)]
#[command(mut_arg("input", |arg| arg.value_name("FILE").help("Samples, described or not, or their metadata")))]
pub struct Args {
    #[command(flatten)]
    input: input::Args,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// How many threads to use [default: all cores]
    #[arg(long, value_name = "N")]
    threads: Option<NonZero<usize>>,
}

impl Args {
    pub fn run(self) -> Result<Outcome> {
        let settings = self.input.settings();
        let path = &settings.input.0;
        ensure!(
            !is_pipe(path),
            "probe reads a file several times over, which a pipe does not allow; save a few \
             seconds to a file first"
        );
        ensure!(self.input.kind()? == Kind::Recording, "{} is not a recording", path.display());
        let reports = Probe::new(&settings, self.threads).reports()?;
        print(&if self.json { report::json(&reports) } else { report::text(&reports) })?;
        let is_confirmed = reports.iter().any(|report| report.verdict.is_confirmed());
        Ok(if is_confirmed { Outcome::Done } else { Outcome::NothingFound })
    }
}

/// Why no satellite was found in a recording, and what to try, as sentences.
pub fn diagnose(settings: &PartsSettings) -> Vec<String> {
    if is_pipe(&settings.input.0) {
        return vec![
            "Check the format, the rate and the IF: save a few seconds to a file, and `lockloom \
             probe` will search for them."
                .into(),
        ];
    }
    let mut settings = settings.clone();
    settings.first.duration_s = Some(QUICK_SPAN_S);
    let reports = Probe::new(&settings, None).reports().unwrap_or_default();
    reports.iter().flat_map(Report::advice).collect()
}

/// What is wrong with the start of a recording that has satellites: a mirrored spectrum, a wrong
/// IF or lost samples. `found` spares a search.
pub fn diagnose_signals(settings: &PartsSettings, found: Option<&[SearchResult]>) -> Vec<String> {
    let choices = settings.describe().ok().filter(|_| !is_pipe(&settings.input.0));
    let span_s = settings.duration_s.unwrap_or(QUICK_SPAN_S).min(QUICK_SPAN_S);
    let examine = |choice: &Choice| {
        let start_s = levels::live_start_s(&choice.stream, settings.skip_s).ok()?;
        let mut found = match found {
            Some(found) => found.to_vec(),
            None => signals::find(choice, start_s, &context(None)).ok()?,
        };
        found.retain(|result| choice.systems.contains(&result.sat.system));
        Signals::follow(&choice.stream, found, start_s, Some(span_s)).ok()?
    };
    let signals = choices.iter().flat_map(|(_, choices)| choices).filter_map(examine);
    let mut lines: Vec<_> = signals.flat_map(|signals| signals.faults()).collect();
    lines.dedup();
    lines
}

struct Probe<'a> {
    settings: &'a PartsSettings,
    context: Context,
}

impl<'a> Probe<'a> {
    fn new(settings: &'a PartsSettings, threads: Option<NonZero<usize>>) -> Self {
        Self { settings, context: context(threads) }
    }

    /// One for each stream that a run would read.
    fn reports(&self) -> Result<Vec<Report>> {
        let (path, flags) = (&self.settings.input.0, self.settings.flags()?);
        match self.settings.describe() {
            Ok((recording, choices)) => {
                let reports = choices.iter().map(|choice| self.described(choice, &flags));
                let mut reports = reports.collect::<Result<Vec<_>>>()?;
                reports[0].remarks.extend(recording.warnings.into_iter().chain(recording.notes));
                Ok(reports)
            }
            // What stands in the way may be what the hunt finds: an IF, or a centre frequency.
            Err(error) if Recording::is_described(path) => {
                match Recording::open_parts(&self.settings.files(), &flags) {
                    Ok(recording) if self.settings.stream.is_none() => {
                        let hunt = Hunt::new(&Flags::default(), self.settings, &self.context);
                        let streams = recording.streams.into_iter().map(Candidate::described);
                        let report = self.hunted(hunt, &streams.collect::<Vec<_>>())?;
                        if report.verdict.readings.is_empty() {
                            Err(error)
                        } else {
                            Ok(vec![report])
                        }
                    }
                    _ => Err(error),
                }
            }
            Err(error) => {
                let head = lockloom_formats::recording::head(path)?;
                let is_text =
                    lockloom_formats::text::peek(&head).is_some_and(|it| it.contains('\n'));
                if is_text || head.is_empty() {
                    bail!(error);
                }
                let candidates = formats::candidates(&self.settings.files(), &flags)?;
                Ok(vec![self.hunted(Hunt::new(&flags, self.settings, &self.context), &candidates)?])
            }
        }
    }

    /// Examines a stream as described, and hunts for a better reading if it shows no satellite or
    /// another shows them better.
    fn described(&self, choice: &Choice, flags: &Flags) -> Result<Report> {
        let (stream, skip_s) = (&choice.stream, self.settings.skip_s);
        let levels = Levels::of(stream, skip_s, self.settings.duration_s)?;
        let look = |start_s| {
            let found = signals::find(choice, start_s, &self.context)?;
            Signals::follow(stream, found, start_s, self.settings.duration_s)
        };
        let mut signals = look(levels.live_s)?;
        let mut report = Report { declared: Some(stream.clone()), ..Report::default() };
        if let Some(length_s) = stream.duration_s().filter(|&it| it > levels.live_s + 0.2)
            && signals.is_none()
        {
            let middle_s = ((levels.live_s + length_s) * 5.0).floor() / 10.0;
            signals = look(middle_s)?;
            report.remarks.extend(signals.is_some().then(|| {
                format!(
                    "There are no satellites at the start, but some at {middle_s} s; try --skip."
                )
            }));
        }
        let offset = Flags { offset_bytes: flags.offset_bytes, ..Flags::default() };
        let mut own = Candidate::described(stream.clone());
        let mut candidates = vec![own.clone()];
        if flags.format.is_some() {
            let files = &self.settings.files();
            own = Candidate { stream: own.stream, ..formats::candidates(files, flags)?.remove(0) };
            candidates = formats::candidates(files, &offset)?;
            report.worth_trying = formats::names(&candidates);
        }
        let at_start = RecordingSettings { skip_s: levels.live_s, ..self.settings.first.clone() };
        let hunt = Hunt::new(&offset, &at_start, &self.context).after(stream);
        let catch = signals.as_ref().and_then(|it| Catch::new(own, it.from_s, it.found.clone()));
        let findings = match catch {
            Some(catch) => hunt.challenge(catch, &candidates)?,
            None => levels.varies().then(|| hunt.run(&candidates)).transpose()?,
        };
        report.is_outdone = signals.is_some() && findings.is_some();
        report.is_hunted = findings.is_some();
        let findings = findings.unwrap_or_else(|| signals.into());
        Ok(Report {
            levels: Some(levels),
            verdict: Verdict::new(findings, self.settings),
            ..report
        })
    }

    fn hunted(&self, hunt: Hunt, candidates: &[Candidate]) -> Result<Report> {
        let findings = hunt.run(candidates)?;
        let (stream, skip_s) = match findings.readings.first() {
            Some(reading) => (Some(&reading.stream), self.settings.skip_s),
            None => (candidates.first().map(|likeliest| &likeliest.stream), 0.0),
        };
        let levels = stream.map(|stream| Levels::of(stream, skip_s, self.settings.duration_s));
        Ok(Report {
            levels: levels.transpose()?,
            verdict: Verdict::new(findings, self.settings),
            worth_trying: formats::names(candidates),
            is_hunted: true,
            ..Report::default()
        })
    }
}
