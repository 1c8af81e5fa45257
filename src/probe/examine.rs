//! Examines each stream of a recording as it is described, and where that fails, blindly.

use anyhow::{Result, bail};
use lockloom_blocks::code_tables;
use lockloom_blocks::sources::{PartsSettings, SourceSettings};
use lockloom_flow::Context;
use lockloom_formats::recording::{Choice, Flags, Recording};

use super::blind::BlindSearch;
use super::formats::{self, Candidate};
use super::levels::Levels;
use super::report::Report;
use super::rivals::Detection;
use super::signals::{self, Signals};
use super::verdict::Verdict;
use crate::threads;

/// A recording that is longer than this is also searched in its middle, if its start shows nothing.
const SECOND_LOOK_S: f64 = 0.2;

pub struct Examination<'a> {
    settings: &'a PartsSettings,
    context: Context,
    /// Whether long codes are searched for too, which takes seconds.
    is_thorough: bool,
}

impl<'a> Examination<'a> {
    pub fn new(settings: &'a PartsSettings, threads: Option<usize>) -> Self {
        Self { settings, context: threads::context(threads), is_thorough: false }
    }

    /// The same as [`reports`](Self::reports), with the satellites of every signal in those whose
    /// description holds.
    pub fn thorough_reports(mut self) -> Result<Vec<Report>> {
        self.is_thorough = true;
        let mut reports = self.reports()?;
        for report in
            reports.iter_mut().filter(|report| !report.is_blind && report.verdict.is_confirmed())
        {
            let Some(Signals { stream, found, from_s, .. }) = &mut report.verdict.signals else {
                continue;
            };
            if found.iter().all(|it| !it.sat.signal().has_long_code()) {
                let choice =
                    Choice { stream: stream.clone(), systems: self.settings.systems.clone() };
                found.extend(signals::find_long(&choice, *from_s, found, &self.context)?);
            }
        }
        Ok(reports)
    }

    /// One for each stream that a run would read.
    pub fn reports(&self) -> Result<Vec<Report>> {
        let (path, flags) = (&self.settings.input.0, self.settings.flags()?);
        match self.settings.describe() {
            Ok((recording, choices)) => {
                let reports = choices.iter().map(|choice| self.described(choice, &flags));
                let mut reports = reports.collect::<Result<Vec<_>>>()?;
                // Missing code tables are no fault of the recording.
                let notes =
                    recording.notes.into_iter().filter(|it| !it.contains(code_tables::ADVICE));
                reports[0].remarks.extend(recording.warnings.into_iter().chain(notes));
                Ok(reports)
            }
            // What stands in the way may be what the blind search finds: an IF, or a centre frequency.
            Err(error) if Recording::is_described(path) => {
                match Recording::open_parts(&self.settings.files(), &flags) {
                    Ok(recording) if self.settings.stream.is_none() => {
                        let search =
                            BlindSearch::new(&Flags::default(), self.settings, &self.context);
                        let streams = recording.streams.into_iter().map(Candidate::described);
                        let report = self.searched_blindly(search, &streams.collect::<Vec<_>>())?;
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
                Ok(vec![self.searched_blindly(
                    BlindSearch::new(&flags, self.settings, &self.context),
                    &candidates,
                )?])
            }
        }
    }

    /// Examines a stream as described, and searches blindly for a better reading if it shows no satellite or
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
        if let Some(length_s) = stream.duration_s().filter(|&it| it > levels.live_s + SECOND_LOOK_S)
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
        if self.is_thorough && signals.is_none() && levels.varies() {
            let found = signals::find_long(choice, levels.live_s, &[], &self.context)?;
            let signals = Signals::follow(stream, found, levels.live_s, self.settings.duration_s)?;
            // Rival readings are weighed on short codes, so this one stands unchallenged.
            if signals.is_some() {
                let verdict = Verdict::new(signals.into(), self.settings);
                return Ok(Report { levels: Some(levels), verdict, ..report });
            }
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
        let at_start = SourceSettings { skip_s: levels.live_s, ..self.settings.first.clone() };
        let search = BlindSearch::new(&offset, &at_start, &self.context).after(stream);
        let detection =
            signals.as_ref().and_then(|it| Detection::new(own, it.from_s, it.found.clone()));
        let findings = match detection {
            Some(detection) => search.challenge(detection, &candidates)?,
            None => levels.varies().then(|| search.run(&candidates)).transpose()?,
        };
        report.is_outdone = signals.is_some() && findings.is_some();
        report.is_blind = findings.is_some();
        let findings = findings.unwrap_or_else(|| signals.into());
        Ok(Report {
            levels: Some(levels),
            verdict: Verdict::new(findings, self.settings),
            ..report
        })
    }

    fn searched_blindly(&self, search: BlindSearch, candidates: &[Candidate]) -> Result<Report> {
        let findings = search.run(candidates)?;
        let (stream, skip_s) = match findings.readings.first() {
            Some(reading) => (Some(&reading.stream), self.settings.skip_s),
            None => (candidates.first().map(|likeliest| &likeliest.stream), 0.0),
        };
        let levels = stream.map(|stream| Levels::of(stream, skip_s, self.settings.duration_s));
        Ok(Report {
            levels: levels.transpose()?,
            verdict: Verdict::new(findings, self.settings),
            worth_trying: formats::names(candidates),
            is_blind: true,
            ..Report::default()
        })
    }
}
