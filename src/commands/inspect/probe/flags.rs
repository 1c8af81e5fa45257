//! The flags that make `run` read a stream in a certain way.

use anyhow::{Result, anyhow, ensure};
use clap::Parser;
use lockloom_blocks::sources::{RecordingSettings, RecordingSource};
use lockloom_formats::recording::{Flags, Recording, Stream, format_hz};
use lockloom_gnss::System;

use crate::input;

/// Flags give frequencies to the millihertz.
const SAME_HZ: f64 = 1e-3;

/// The part of `run`'s command line that describes its input.
#[derive(Parser)]
struct Line {
    #[command(flatten)]
    input: input::Args,
}

/// Flags that `run` takes for the input of `settings`, and with which it reads `stream`. They
/// replace all that describe the samples. The error says why there are none.
pub fn recommend(stream: &Stream, settings: &RecordingSettings) -> Result<String> {
    let metadata = Recording::open(&settings.input.0, &Flags::default()).ok();
    let mut described = metadata.iter().filter(|_| !stream.is_raw()).flat_map(|it| &it.streams);
    let described = described.find(|it| it.id == stream.id);
    let words = |in_full| words(stream, described, settings, in_full);
    let accepted = |words: Vec<String>| check(&words, stream, settings).map(|()| words.join(" "));
    // Streams that differ in a number refuse its flag, even if it changes nothing.
    accepted(words(true)).or_else(|_| accepted(words(false)))
}

/// What differs from the metadata or from the defaults. If `in_full`, what differs from either.
fn words(
    stream: &Stream,
    described: Option<&Stream>,
    settings: &RecordingSettings,
    in_full: bool,
) -> Vec<String> {
    let mut words = Vec::new();
    if let Some(format) = stream.format().filter(|_| stream.is_raw()) {
        words.extend(["--format".into(), format.to_string()]);
    }
    let l1_hz = System::GPS.signal().carrier_hz;
    for (flag, hz, default_hz, described_hz) in [
        ("--rate", stream.rate_hz, 0.0, described.map(|it| it.rate_hz)),
        ("--center", stream.center_hz, l1_hz, described.map(|it| it.center_hz)),
        ("--if", stream.if_hz, 0.0, described.map(|it| it.if_hz)),
    ] {
        if hz != described_hz.unwrap_or(default_hz) || in_full && hz != default_hz {
            words.extend([flag.into(), format_hz(hz).replace(' ', "")]);
        }
    }
    if stream.inverted && (in_full || described.is_none_or(|it| !it.inverted)) {
        words.push("--inverted".into());
    }
    if let Some(bytes) = settings.offset_bytes {
        words.extend(["--offset".into(), bytes.to_string()]);
    }
    let is_channel = stream.id != "1" && stream.id.parse::<u8>().is_ok();
    let names = settings.stream.as_ref().filter(|_| !stream.is_raw());
    if let Some(names) = names.or(is_channel.then_some(&stream.id)) {
        words.extend(["--stream".into(), names.clone()]);
    }
    words
}

/// Takes `words` the way that `run` does: through its parser and into its source.
fn check(words: &[String], stream: &Stream, settings: &RecordingSettings) -> Result<()> {
    let line = ["run", "INPUT"].into_iter().chain(words.iter().map(String::as_str));
    let first_line = |error: clap::Error| {
        let text = error.to_string();
        anyhow!("{}", text.lines().next().unwrap_or_default().trim_start_matches("error: "))
    };
    let given = Line::try_parse_from(line).map_err(first_line)?.input.settings().first;
    let settings = RecordingSettings {
        format: given.format,
        rate_hz: given.rate_hz,
        center_hz: given.center_hz,
        if_hz: given.if_hz,
        inverted: given.inverted,
        offset_bytes: given.offset_bytes,
        stream: given.stream,
        skip_s: 0.0,
        ..settings.clone()
    };
    let (_, choices) = settings.describe()?;
    RecordingSource::reading(&choices, &settings)?;
    let numbers = |it: &Stream| [it.rate_hz, it.center_hz, it.if_hz];
    let is_same = |read: &Stream| {
        (&read.id, read.format(), read.inverted) == (&stream.id, stream.format(), stream.inverted)
            && numbers(read).iter().zip(numbers(stream)).all(|(a, b)| (a - b).abs() < SAME_HZ)
    };
    ensure!(
        choices.iter().any(|choice| is_same(&choice.stream)),
        "no flag undoes what the metadata says; edit the metadata instead"
    );
    Ok(())
}
