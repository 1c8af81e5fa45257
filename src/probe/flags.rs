//! The description, and the flags, that make `run` read a stream in a certain way.

use anyhow::{Result, ensure};
use lockloom_blocks::sources::{RecordingSource, SourceSettings};
use lockloom_formats::recording::{Flags, Recording, Stream, format_hz, parse_hz};
use lockloom_gnss::signal::L1_HZ;

use crate::Input;

/// Flags give frequencies to the millihertz.
const SAME_HZ: f64 = 1e-3;

/// A description with which `run` reads `stream` from the input of `settings`. It replaces all that
/// describes the samples. The error says why there is none.
pub fn recommend(stream: &Stream, settings: &SourceSettings) -> Result<Input> {
    let metadata = Recording::open(&settings.input.0, &Flags::default()).ok();
    let mut described = metadata.iter().filter(|_| !stream.is_raw()).flat_map(|it| &it.streams);
    let described = described.find(|it| it.id == stream.id);
    let accepted = |in_full| {
        let input = describe(stream, described, settings, in_full)?;
        check(&input, stream, settings).map(|()| input)
    };
    // Streams that differ in a number refuse its flag, even if it changes nothing.
    accepted(true).or_else(|_| accepted(false))
}

/// A description of samples as the flags of `run`.
pub fn as_flags(input: &Input) -> String {
    let mut flags =
        Vec::from_iter(input.format.as_ref().map(|format| format!("--format {format}")));
    for (flag, hz) in
        [("--rate", input.rate_hz), ("--center", input.center_hz), ("--if", input.if_hz)]
    {
        flags.extend(hz.map(|hz| format!("{flag} {}", format_hz(hz).replace(' ', ""))));
    }
    flags.extend(input.inverted.then(|| "--inverted".into()));
    flags.extend(input.offset_bytes.map(|bytes| format!("--offset {bytes}")));
    flags.extend(input.streams.iter().map(|id| format!("--stream {id}")));
    flags.join(" ")
}

/// What differs from the metadata or from the defaults. If `in_full`, what differs from either.
fn describe(
    stream: &Stream,
    described: Option<&Stream>,
    settings: &SourceSettings,
    in_full: bool,
) -> Result<Input> {
    // Rounded as its flag is, so that both are checked at once.
    let needed = |of: fn(&Stream) -> f64, default_hz: f64| {
        let hz = of(stream);
        let differs = hz != described.map_or(default_hz, of) || in_full && hz != default_hz;
        differs.then(|| parse_hz(&format_hz(hz))).transpose()
    };
    let is_channel = stream.id != "1" && stream.id.parse::<u8>().is_ok();
    let names = settings.stream.as_ref().filter(|_| !stream.is_raw());
    Ok(Input {
        format: stream.format().filter(|_| stream.is_raw()),
        rate_hz: needed(|it| it.rate_hz, 0.0)?,
        center_hz: needed(|it| it.center_hz, L1_HZ)?,
        if_hz: needed(|it| it.if_hz, 0.0)?,
        inverted: stream.inverted && (in_full || described.is_none_or(|it| !it.inverted)),
        offset_bytes: settings.offset_bytes,
        streams: names.or(is_channel.then_some(&stream.id)).into_iter().cloned().collect(),
        ..Input::default()
    })
}

/// Takes `input` into a source, as `run` does.
fn check(input: &Input, stream: &Stream, settings: &SourceSettings) -> Result<()> {
    let given = input.settings().first;
    let settings = SourceSettings {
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
