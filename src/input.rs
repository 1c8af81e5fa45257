//! INPUT and the flags that describe it, which `run`, `acquire` and `probe` share.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};
use lockloom_blocks::sources::{PartsSettings, RecordingSettings};
use lockloom_flow::{FilePath, Pipeline};
use lockloom_formats::pipe::is_pipe;
use lockloom_formats::recording::{Format, Metadata, RATES_HZ, format_hz, head, parse_hz};
use lockloom_formats::text;

use crate::catalog::SCENARIOS;

/// The name of the block that reads the input.
const SOURCE: &str = "source";
/// Its setting for each INPUT after the first.
const NEXT_FILES: &str = "next_files";

/// What INPUT is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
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

/// INPUT, and what the user says about it.
#[derive(Clone, Debug, Default, clap::Args)]
#[group(id = "input-flags")]
pub struct Args {
    /// Metadata (ION, SigMF, Pocket SDR, recording TOML), a WAV or raw file, a scenario, RINEX
    /// observations, or - for standard input
    #[arg(required = true, index = 1)]
    pub input: Option<PathBuf>,
    /// More files of the same recording, in order of time
    #[arg(value_name = "INPUT", index = 2)]
    pub next_files: Vec<PathBuf>,
    /// The format of raw samples: ci8, cu8, ci16_le, cf32_le, ri8, sx3, ...
    #[arg(long, help_heading = "Input")]
    pub format: Option<Format>,
    /// Samples a second, such as 4e6, 4M or 4MHz
    #[arg(long, value_name = "HZ", value_parser = rate, help_heading = "Input")]
    pub rate: Option<f64>,
    /// The radio frequency that appears at the IF [default: 1575.42e6]
    #[arg(long, alias = "centre", value_name = "HZ", value_parser = parse_hz)]
    #[arg(help_heading = "Input")]
    pub center: Option<f64>,
    /// The intermediate frequency, which real samples need [default: 0]
    #[arg(long = "if", value_name = "HZ", value_parser = parse_hz, allow_hyphen_values = true)]
    #[arg(help_heading = "Input")]
    pub if_hz: Option<f64>,
    /// The spectrum is mirrored (I - jQ, or Q stored first)
    #[arg(long, help_heading = "Input")]
    pub inverted: bool,
    /// The bytes before the first sample
    #[arg(long, value_name = "BYTES", help_heading = "Input")]
    pub offset: Option<u64>,
    /// Prefer this stream, by id or by number from 1; may repeat
    #[arg(long, value_name = "ID", help_heading = "Input")]
    pub stream: Vec<String>,
    /// Start this many seconds in
    #[arg(long, value_name = "S", value_parser = seconds, allow_negative_numbers = true)]
    #[arg(help_heading = "Input")]
    pub skip: Option<f64>,
    /// Read only this many seconds
    #[arg(long, value_name = "S", value_parser = seconds, allow_negative_numbers = true)]
    #[arg(help_heading = "Input")]
    pub duration: Option<f64>,
}

impl Args {
    /// Tells what INPUT is, and refuses flags that make no sense for it.
    pub fn kind(&self) -> Result<Kind> {
        let Some(input) = &self.input else { return Ok(Kind::Recording) };
        // A radio may be slow to start, and its samples are not looked at before the run.
        let is_raw_pipe = self.format.is_some() && is_pipe(input);
        let kind = if is_raw_pipe { Kind::Recording } else { kind(input)? };
        self.check_next_files(input, kind)?;
        let flags = [
            ("--format", self.format.is_some()),
            ("--rate", self.rate.is_some()),
            ("--center", self.center.is_some()),
            ("--if", self.if_hz.is_some()),
            ("--inverted", self.inverted),
            ("--offset", self.offset.is_some()),
            ("--stream", !self.stream.is_empty()),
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
    pub fn settings(&self) -> PartsSettings {
        let first = RecordingSettings {
            input: FilePath(self.input.clone().unwrap_or_default()),
            format: self.format.as_ref().map(Format::to_string),
            rate_hz: self.rate,
            center_hz: self.center,
            if_hz: self.if_hz,
            inverted: self.inverted.then_some(true),
            offset_bytes: self.offset,
            stream: (!self.stream.is_empty()).then(|| self.stream.join(",")),
            skip_s: self.skip.unwrap_or(0.0),
            duration_s: self.duration,
            ..RecordingSettings::default()
        };
        PartsSettings::new(first, self.next_files.iter().cloned().map(FilePath).collect())
    }

    /// Puts INPUT and the flags that were given into the settings of the block `source`, whose
    /// type must already suit a recording or observations.
    pub fn configure(&self, pipeline: &mut Pipeline) -> Result<()> {
        if let Some(input) = &self.input {
            let next: Vec<_> =
                self.next_files.iter().map(|it| unicode(it)).collect::<Result<_>>()?;
            // The later files that a saved pipeline lists belong to its own input.
            let is_saved =
                ["input", NEXT_FILES].iter().all(|it| pipeline.setting(SOURCE, it).is_some());
            if is_saved || !next.is_empty() {
                pipeline.set("INPUT", SOURCE, NEXT_FILES, next);
            }
            pipeline.set("INPUT", SOURCE, "input", unicode(input)?);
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
                pipeline.set(flag, SOURCE, key, &settings[key]);
            }
        }
        if let Some(skip_s) = self.skip {
            pipeline.set("--skip", SOURCE, "skip_s", skip_s);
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
pub fn kind(input: &Path) -> Result<Kind> {
    let name = input.to_str().unwrap_or_default();
    if input.with_added_extension("sigmf-meta").is_file() {
        return Ok(Kind::Recording);
    } else if is_pipe(input) {
        return Ok(rinex_kind(input)?.unwrap_or(Kind::Recording));
    } else if !input.is_file() && SCENARIOS.get(name).is_some() {
        return Ok(Kind::Scenario);
    } else if !input.exists() && !lockloom_flow::document::is_path(name) {
        let names: Vec<_> = SCENARIOS.files().iter().map(|(name, _)| *name).collect();
        let (input, names) = (input.display(), names.join(", "));
        bail!("there is no file `{input}`, and no such scenario; the built-in ones are {names}");
    }
    if let Some(kind) = rinex_kind(input)? {
        return Ok(kind);
    }
    let head = head(input)?;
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

fn rinex_kind(input: &Path) -> Result<Option<Kind>> {
    let text = text::first_lines(input).to_uppercase();
    let is_first = |line: &&str| line.contains("RINEX VERS");
    let Some(line) = text.lines().take(20).find(is_first) else { return Ok(None) };
    ensure!(
        !line.contains("NAV"),
        "{} holds RINEX navigation data; give it with --nav, and a recording or observations as INPUT",
        input.display()
    );
    Ok(Some(Kind::Observations))
}

fn rate(text: &str) -> Result<f64> {
    let rate_hz = parse_hz(text)?;
    let [low, high] = [*RATES_HZ.start(), *RATES_HZ.end()].map(format_hz);
    ensure!(
        RATES_HZ.contains(&rate_hz),
        "the rate must be from {low} to {high}; write megahertz as 4M, 4MHz or 4e6"
    );
    Ok(rate_hz)
}

fn seconds(text: &str) -> Result<f64> {
    let number = text.trim().trim_end_matches('s');
    let (number, per_second) = number.strip_suffix('m').map_or((number, 1.0), |ms| (ms, 1e3));
    match number.trim().parse::<f64>() {
        Ok(number) if (0.0..1e8).contains(&number) => Ok(number / per_second),
        _ => bail!("this should be a time of 0 or more, such as 1.5 (seconds) or 20ms"),
    }
}
