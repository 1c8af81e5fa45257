//! What a run, a search or a probe reads.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};
use lockloom_blocks::sources::{PartsSettings, SourceSettings};
use lockloom_flow::{FilePath, Pipeline};
use lockloom_formats::pipe::is_pipe;
use lockloom_formats::recording::{Format, Metadata, head};
use lockloom_formats::text;

use crate::catalog::SCENARIOS;

/// The source's setting for each INPUT after the first.
const NEXT_FILES: &str = "next_files";
/// How far into a file RINEX's first line is looked for.
const RINEX_LINES: usize = 20;

/// What INPUT is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    /// Samples, or metadata that leads to them.
    Recording,
    /// A scenario file, or the name of a built-in scenario.
    Scenario,
    /// A RINEX observation file.
    Observations,
}

impl Kind {
    fn name(self) -> &'static str {
        match self {
            Self::Recording => "a recording of samples",
            Self::Scenario => "a scenario",
            Self::Observations => "RINEX observations",
        }
    }
}

/// A recording, a scenario or RINEX observations, and what is known about it. Any path converts
/// into one. What is given here overrides a recording's metadata.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Input {
    /// Metadata, samples, a scenario's file or built-in name, RINEX observations, or `-` for
    /// standard input. Without it, a pipeline reads what it names itself.
    pub path: Option<PathBuf>,
    /// More files of the same recording, in order of time.
    pub next_files: Vec<PathBuf>,
    /// The format of raw samples.
    pub format: Option<Format>,
    /// Samples a second.
    pub rate_hz: Option<f64>,
    /// The radio frequency that appears at the IF.
    pub center_hz: Option<f64>,
    /// The intermediate frequency, which real samples need.
    pub if_hz: Option<f64>,
    /// Whether the spectrum is mirrored (I - jQ, or Q stored first).
    pub inverted: bool,
    /// The bytes before the first sample.
    pub offset_bytes: Option<u64>,
    /// The streams to prefer, by id or by number from 1.
    pub streams: Vec<String>,
    /// Where to start.
    pub skip_s: Option<f64>,
    /// How much to read.
    pub duration_s: Option<f64>,
}

impl<P: Into<PathBuf>> From<P> for Input {
    fn from(path: P) -> Self {
        Self { path: Some(path.into()), ..Self::default() }
    }
}

impl Input {
    /// Samples without metadata, in a format such as `ci8`.
    pub fn raw(path: impl Into<PathBuf>, format: &str, rate_hz: f64) -> Result<Self> {
        Ok(Self { format: Some(format.parse()?), rate_hz: Some(rate_hz), ..path.into().into() })
    }

    /// Tells what INPUT is, and refuses flags that make no sense for it.
    pub(crate) fn kind(&self) -> Result<Kind> {
        let Some(input) = &self.path else { return Ok(Kind::Recording) };
        // A radio may be slow to start, and its samples are not looked at before the run.
        let is_raw_pipe = self.format.is_some() && is_pipe(input);
        let kind = if is_raw_pipe { Kind::Recording } else { kind(input)? };
        self.check_next_files(input, kind)?;
        let flags = [
            ("--format", self.format.is_some()),
            ("--rate", self.rate_hz.is_some()),
            ("--center", self.center_hz.is_some()),
            ("--if", self.if_hz.is_some()),
            ("--inverted", self.inverted),
            ("--offset", self.offset_bytes.is_some()),
            ("--stream", !self.streams.is_empty()),
        ];
        if let Some((flag, _)) = flags.iter().find(|(_, given)| *given && kind != Kind::Recording) {
            bail!("{flag} describes samples, but {} is {}", input.display(), kind.name());
        }
        Ok(kind)
    }

    /// Refuses later files that cannot go on from the `first`.
    fn check_next_files(&self, first: &Path, first_kind: Kind) -> Result<()> {
        let first = first.display();
        for next in &self.next_files {
            let name = next.display();
            ensure!(
                first_kind != Kind::Scenario,
                "{first} is a scenario, which is a whole INPUT, but {name} follows it"
            );
            ensure!(
                !next.is_dir(),
                "{name} is a folder, and each INPUT is a file; the folder for results goes after -o"
            );
            let next_kind = kind(next)?;
            ensure!(
                next_kind == first_kind,
                "several files as INPUT are one recording, but {first} is {} and {name} is {}",
                first_kind.name(),
                next_kind.name()
            );
        }
        Ok(())
    }

    /// The settings of a `recording` block that reads INPUT.
    pub(crate) fn settings(&self) -> PartsSettings {
        let first = SourceSettings {
            input: FilePath(self.path.clone().unwrap_or_default()),
            format: self.format.as_ref().map(Format::to_string),
            rate_hz: self.rate_hz,
            center_hz: self.center_hz,
            if_hz: self.if_hz,
            inverted: self.inverted.then_some(true),
            offset_bytes: self.offset_bytes,
            stream: (!self.streams.is_empty()).then(|| self.streams.join(",")),
            skip_s: self.skip_s.unwrap_or(0.0),
            duration_s: self.duration_s,
            ..SourceSettings::default()
        };
        PartsSettings::new(first, self.next_files.iter().cloned().map(FilePath).collect())
    }

    /// Puts INPUT and the flags that were given into the settings of the block `source`, whose
    /// type must already suit a recording or observations.
    pub(crate) fn configure(&self, pipeline: &mut Pipeline, source: &str) -> Result<()> {
        if let Some(input) = &self.path {
            let next: Vec<_> =
                self.next_files.iter().map(|it| unicode(it)).collect::<Result<_>>()?;
            // The later files that a saved pipeline lists belong to its own input.
            let is_saved =
                ["input", NEXT_FILES].iter().all(|it| pipeline.setting(source, it).is_some());
            if is_saved || !next.is_empty() {
                pipeline.set("INPUT", source, NEXT_FILES, next);
            }
            pipeline.set("INPUT", source, "input", unicode(input)?);
        }
        let settings = serde_json::to_value(self.settings())?;
        for (flag, key) in [
            ("--format", "format"),
            ("--rate", "rate_hz"),
            ("--center", "center_hz"),
            ("--if", "if_hz"),
            ("--inverted", "inverted"),
            ("--offset", "offset_bytes"),
            ("--stream", "stream"),
            ("--duration", "duration_s"),
        ] {
            if !settings[key].is_null() {
                pipeline.set(flag, source, key, &settings[key]);
            }
        }
        if let Some(skip_s) = self.skip_s {
            pipeline.set("--skip", source, "skip_s", skip_s);
        }
        Ok(())
    }
}

fn unicode(path: &Path) -> Result<&str> {
    let Some(name) = path.to_str() else {
        bail!("the name {} is not Unicode; rename the file or link to it", path.display());
    };
    Ok(name)
}

/// Tells what `input` is by its content. A file goes before a built-in scenario of its name.
pub(crate) fn kind(input: &Path) -> Result<Kind> {
    let name = input.to_str().unwrap_or_default();
    if input.with_added_extension("sigmf-meta").is_file() {
        return Ok(Kind::Recording);
    } else if is_pipe(input) {
        return Ok(rinex_kind(input, &text::first_lines(input))?.unwrap_or(Kind::Recording));
    } else if !input.is_file() && SCENARIOS.get(name).is_some() {
        return Ok(Kind::Scenario);
    } else if !input.exists() && !lockloom_flow::document::is_path(name) {
        let names: Vec<_> = SCENARIOS.files().iter().map(|(name, _)| *name).collect();
        let (input, names) = (input.display(), names.join(", "));
        bail!("there is no file `{input}`, and no such scenario; the built-in ones are {names}");
    }
    let head = head(input)?;
    if let Some(kind) = rinex_kind(input, &text::first_lines_after(&head, input))? {
        return Ok(kind);
    }
    let text = text::peek(&head).unwrap_or_default().to_uppercase();
    let lines = || text.lines().map(|line| line.replace([' ', '\t', '"'], ""));
    let has = |starts: &[&str]| lines().any(|line| starts.iter().any(|it| line.starts_with(it)));
    ensure!(
        !has(&["[BLOCKS.", "[BLOCKS]"]),
        "{} is a pipeline; give it with -p, and a recording as INPUT",
        input.display()
    );
    let has_streams = has(&["[[STREAM", "[STREAM", "STREAMS=", "FILE="]);
    let is_scenario = match Metadata::recognise(input, &head) {
        Some(Metadata::Toml) => !has_streams && !text.trim().is_empty(),
        Some(_) => false,
        None => has(&["DURATION_S=", "START=", "PLACE=", "DESCRIPTION=", "SEED=", "[[SEGMENTS]]"]),
    };
    Ok(if is_scenario { Kind::Scenario } else { Kind::Recording })
}

fn rinex_kind(input: &Path, first_lines: &str) -> Result<Option<Kind>> {
    let text = first_lines.to_uppercase();
    let is_first = |line: &&str| line.contains("RINEX VERS");
    let Some(line) = text.lines().take(RINEX_LINES).find(is_first) else { return Ok(None) };
    ensure!(
        !line.contains("NAV"),
        "{} holds RINEX navigation data; give it with --nav, and a recording or observations as INPUT",
        input.display()
    );
    Ok(Some(Kind::Observations))
}
