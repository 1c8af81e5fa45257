//! The block `recording`, whose recording may be in several files.

use std::ops::Deref;
use std::path::Path;

use lockloom_flow::{Batch, Detached, FilePath, PortSpec, Ports};
use lockloom_formats::recording::{Choice, Recording};
use lockloom_sdk::{Block, Context, Inputs, Outputs, Result};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{RecordingSource, SourceSettings};

/// Streams the samples of a recording: ION metadata, SigMF, Pocket SDR, WAV, a recording TOML or
/// raw samples. Settings that are given override the metadata.
#[derive(Clone, Debug, Default, Deserialize, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct PartsSettings {
    /// The first file, and what holds for all.
    #[serde(flatten)]
    pub first: SourceSettings,
    /// The files in which the recording goes on after `input`, in order of time.
    #[serde(default)]
    pub next_files: Vec<FilePath>,
}

impl PartsSettings {
    /// For a recording that begins in `first.input`.
    pub fn new(first: SourceSettings, next_files: Vec<FilePath>) -> Self {
        Self { first, next_files }
    }

    /// `input`, and the files after it.
    pub fn files(&self) -> Vec<&Path> {
        [&self.first.input].into_iter().chain(&self.next_files).map(AsRef::as_ref).collect()
    }

    /// Describes the whole recording, and chooses the streams to read. No sample is consumed.
    pub fn describe(&self) -> Result<(Recording, Vec<Choice>)> {
        self.first.describe_parts(&self.files())
    }
}

impl Deref for PartsSettings {
    type Target = SourceSettings;

    fn deref(&self) -> &SourceSettings {
        &self.first
    }
}

/// A [`RecordingSource`] under settings that its own, being public, cannot grow into.
pub(super) struct PartsSource(RecordingSource);

impl Ports for PartsSource {
    type In<'a> = Inputs<'a, RecordingSource>;
    type Out<'a> = Outputs<'a, RecordingSource>;
    const INPUTS: &'static [PortSpec] = RecordingSource::INPUTS;
    const OUTPUTS: &'static [PortSpec] = RecordingSource::OUTPUTS;

    fn inputs<'a>(batch: impl Fn(usize) -> (&'a [u8], &'a [u8])) -> Self::In<'a> {
        RecordingSource::inputs(batch)
    }

    fn outputs(batches: &mut [Batch]) -> Self::Out<'_> {
        RecordingSource::outputs(batches)
    }
}

impl Block for PartsSource {
    type Settings = PartsSettings;

    fn check_settings(settings: &PartsSettings) -> Result<()> {
        settings.check()
    }

    fn new(settings: PartsSettings, context: &Context) -> Result<Self> {
        RecordingSource::start(settings.describe()?, &settings, context).map(Self)
    }

    fn detach(self) -> Result<Detached, Self> {
        self.0.detach().map_err(Self)
    }

    fn work(&mut self, input: Inputs<Self>, output: Outputs<Self>) -> Result<()> {
        self.0.work(input, output)
    }
}
