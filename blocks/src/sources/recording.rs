//! The source of a receiver that works on samples.

use std::path::Path;

use lockloom_flow::{Detached, FilePath};
use lockloom_formats::recording::{Choice, Flags, Reader, Recording};
use lockloom_gnss::System;
use lockloom_sdk::anyhow::ensure;
use lockloom_sdk::messages::{Event, EventKind, SampleType, Samples, Tick};
use lockloom_sdk::{Block, Context, Inputs, Outputs, Result, ports};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::SystemName;
use crate::code_tables;

/// The most samples of one tick, over all streams. It bounds the memory.
const MAX_TICK_SAMPLES: f64 = 3e7;

/// Streams the samples of a recording: ION metadata, SigMF, Pocket SDR, WAV, a recording TOML or
/// raw samples. Settings that are given override the metadata.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[schemars(bound = "S: JsonSchema + Serialize, Self: Default")]
pub struct SettingsOf<S> {
    /// The metadata or the samples; "-" is standard input.
    pub input: FilePath,
    /// The format of raw samples, such as "ci8", "ci16_le" or "sx3".
    pub format: Option<String>,
    /// Samples a second.
    #[schemars(range(min = 5e5, max = 5e8))]
    pub rate_hz: Option<f64>,
    /// The radio frequency that appears at the IF. For raw samples the default is 1575.42e6.
    #[schemars(range(min = 0.0, max = 1e10))]
    pub center_hz: Option<f64>,
    /// The intermediate frequency, which may be above half the rate. Real samples need one.
    #[schemars(range(min = -2e9, max = 2e9))]
    pub if_hz: Option<f64>,
    /// Whether the spectrum is mirrored about the IF, as with I - jQ or with Q stored first.
    pub inverted: Option<bool>,
    /// The bytes before the first sample.
    pub offset_bytes: Option<u64>,
    /// Streams to prefer, by id or by number from 1, with commas between.
    pub stream: Option<String>,
    /// The systems to read streams for.
    pub systems: Vec<S>,
    /// Where to start. Times still count from the recording's first sample.
    #[schemars(range(min = 0.0, max = 1e8))]
    pub skip_s: f64,
    /// How much to read; by default all.
    #[schemars(range(min = 0.001, max = 1e8))]
    pub duration_s: Option<f64>,
    /// How much is read in one tick.
    #[schemars(range(min = 0.001, max = 0.1))]
    pub tick_s: f64,
}

/// The settings of a recording.
pub type SourceSettings = SettingsOf<System>;
/// The same, where only GPS and GLONASS can be named.
pub type RecordingSettings = SettingsOf<SystemName>;

impl Default for SourceSettings {
    fn default() -> Self {
        Self::for_systems(System::all().collect())
    }
}

impl Default for RecordingSettings {
    fn default() -> Self {
        Self::for_systems(SystemName::ALL.into())
    }
}

impl<S: Copy + Into<System>> SettingsOf<S> {
    fn for_systems(systems: Vec<S>) -> Self {
        Self {
            input: FilePath::default(),
            format: None,
            rate_hz: None,
            center_hz: None,
            if_hz: None,
            inverted: None,
            offset_bytes: None,
            stream: None,
            systems,
            skip_s: 0.0,
            duration_s: None,
            tick_s: 0.02,
        }
    }

    /// What the settings say about the recording.
    pub fn flags(&self) -> Result<Flags> {
        Ok(Flags {
            format: self.format.as_deref().map(str::parse).transpose()?,
            rate_hz: self.rate_hz,
            center_hz: self.center_hz,
            if_hz: self.if_hz,
            inverted: self.inverted,
            offset_bytes: self.offset_bytes,
        })
    }

    /// Finds what is wrong with them, short of the files that they name.
    pub(super) fn check(&self) -> Result<()> {
        let keys: Vec<_> = System::all().map(System::key).collect();
        ensure!(!self.systems.is_empty(), "no system is named; name some of {}", keys.join(", "));
        self.flags().map(drop)
    }

    /// Describes the recording, and chooses the streams to read. No sample is consumed.
    pub fn describe(&self) -> Result<(Recording, Vec<Choice>)> {
        self.describe_parts(&[&self.input])
    }

    /// The same for a recording in these files, of which `input` is the first.
    pub(super) fn describe_parts(&self, files: &[&Path]) -> Result<(Recording, Vec<Choice>)> {
        ensure!(
            !self.input.0.as_os_str().is_empty(),
            "there is no recording to read; name one as INPUT or in the setting `input`"
        );
        self.check()?;
        let mut recording = Recording::open_parts(files, &self.flags()?)?;
        let systems: Vec<_> = self.systems.iter().map(|&name| name.into()).collect();
        let choices = recording.choose(self.stream.as_deref(), &systems);
        let mut choices = choices.map_err(|error| error.in_file(&self.input.0))?;
        recording.notes.extend(leave_out_unknown_codes(&mut choices)?);
        Ok((recording, choices))
    }
}

/// Takes out the systems whose code tables the user lacks, and says so if there were any.
fn leave_out_unknown_codes(choices: &mut Vec<Choice>) -> Result<Option<String>> {
    let mut systems = choices.iter().flat_map(|choice| &choice.systems);
    if systems.all(has_true_codes) || code_tables::load()? {
        return Ok(None);
    }
    choices.iter_mut().for_each(|choice| choice.systems.retain(has_true_codes));
    choices.retain(|choice| !choice.systems.is_empty());
    let advice = code_tables::ADVICE;
    ensure!(!choices.is_empty(), "Galileo cannot be received without its code tables; {advice}");
    Ok(Some(format!("Galileo is left out for want of its code tables; {advice}")))
}

fn has_true_codes(system: &System) -> bool {
    system.signals().iter().all(|signal| signal.has_true_codes())
}

/// The block `recording`, for a recording that one path names.
pub struct RecordingSource {
    reader: Reader,
    /// Each stream's message, but for what changes from tick to tick.
    streams: Vec<Samples>,
    complex: Vec<bool>,
    /// Whether the samples come from a pipe, which may keep it waiting.
    is_live: bool,
    /// What is to be said in the first tick.
    opening: Vec<Event>,
    skip_s: f64,
    tick_s: f64,
    ticks: u64,
}

ports! {
    RecordingSource {
        out samples: Samples, ticks: Tick, events: Event;
    }
}

impl RecordingSource {
    /// A source for streams that are described already. Of `settings`, only the times count.
    pub fn reading<S>(choices: &[Choice], settings: &SettingsOf<S>) -> Result<Self> {
        let &SettingsOf { skip_s, tick_s, duration_s, .. } = settings;
        let streams: Vec<_> = choices.iter().map(|choice| choice.stream.clone()).collect();
        ensure!(
            tick_s * streams.iter().map(|stream| stream.rate_hz).sum::<f64>() <= MAX_TICK_SAMPLES,
            "a tick would hold more than {MAX_TICK_SAMPLES:e} samples; make `tick_s` shorter"
        );
        Ok(Self {
            reader: Reader::open(&streams, skip_s, duration_s)?,
            streams: (0..).zip(choices).map(|(index, choice)| message(index, choice)).collect(),
            complex: streams.iter().map(|stream| stream.is_complex()).collect(),
            is_live: streams.iter().any(|stream| stream.duration_s().is_none()),
            opening: Vec::new(),
            skip_s,
            tick_s,
            ticks: 0,
        })
    }

    /// A source that says at the start what the recording is.
    pub(super) fn start<S>(
        (recording, choices): (Recording, Vec<Choice>),
        settings: &SettingsOf<S>,
        context: &Context,
    ) -> Result<Self> {
        let described =
            choices.iter().map(|it| format!("stream `{}`: {}", it.stream.id, it.stream));
        let notes = described.chain(recording.notes).map(|note| (EventKind::NOTE, note));
        let warnings = recording.warnings.into_iter().map(|warning| (EventKind::WARNING, warning));
        let event = |(kind, text)| Event::new(settings.skip_s, kind, text);
        let opening = notes.chain(warnings).map(event).collect();
        let mut source = Self::reading(&choices, settings)?;
        // With two threads, the second is busy enough with the blocks that run ahead.
        if context.workers.threads() > 2 {
            source.reader.read_ahead()?;
        }
        Ok(Self { opening, ..source })
    }
}

impl Block for RecordingSource {
    type Settings = RecordingSettings;

    fn check_settings(settings: &RecordingSettings) -> Result<()> {
        settings.check()
    }

    fn new(settings: RecordingSettings, context: &Context) -> Result<Self> {
        Self::start(settings.describe()?, &settings, context)
    }

    fn detach(self) -> Result<Detached, Self> {
        if self.is_live { Err(self) } else { Ok(Detached::new(self)) }
    }

    fn work(&mut self, _: Inputs<Self>, mut output: Outputs<Self>) -> Result<()> {
        output.events.extend(self.opening.drain(..));
        let [start_s, end_s] = [0, 1].map(|n| self.skip_s + (self.ticks + n) as f64 * self.tick_s);
        if let Some(end_s) = self.reader.advance(end_s)? {
            self.ticks += 1;
            output.ticks.push(Tick { start_s, end_s, last_s: self.reader.last_s().unwrap_or(0.0) });
            for (index, stream) in self.streams.iter().enumerate() {
                let stretch = self.reader.stretch(index);
                let (offset, room) = output.samples.payload(stretch.bytes);
                self.reader.unpack(index, room);
                output.samples.push(Samples {
                    first_sample: stretch.first_sample,
                    count: stretch.count as u32,
                    offset: offset as u32,
                    sample_type: match (self.complex[index], stretch.floats) {
                        (false, false) => SampleType::REAL_I8,
                        (true, false) => SampleType::COMPLEX_I8,
                        (false, true) => SampleType::REAL_F32,
                        (true, true) => SampleType::COMPLEX_F32,
                    },
                    ..*stream
                });
            }
        }
        let warning = |text| Event::new(start_s, EventKind::WARNING, text);
        output.events.extend(self.reader.take_warnings().into_iter().map(warning));
        Ok(())
    }
}

fn message(index: u32, Choice { stream, systems, .. }: &Choice) -> Samples {
    let systems: Vec<_> = systems.iter().copied().filter(has_true_codes).collect();
    Samples {
        rate_hz: stream.rate_hz,
        center_hz: stream.center_hz,
        if_hz: stream.if_hz,
        bandwidth_hz: stream.bandwidth_hz.unwrap_or(0.0),
        stream: index,
        inverted: stream.inverted.into(),
        ..Samples::default()
    }
    .with_systems(&systems)
}
