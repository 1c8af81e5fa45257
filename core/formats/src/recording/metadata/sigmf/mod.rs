//! SigMF: a JSON file beside the samples, or both in an archive.

pub mod archive;
mod listing;

use std::path::Path;

use serde::{Deserialize, Deserializer};

use super::{Given, check_stream_count, locate};
use crate::recording::frequency::is_same_hz;
use crate::recording::samples::{Extent, Storage};
use crate::recording::{Error, Format, Recording, Result, Stream, format_hz, refuse};

/// The most captures with headers of their own.
const MAX_HEADERS: usize = 4096;
/// The most jumps in the count of samples that get a warning each.
const MAX_JUMPS_NAMED: usize = 10;

#[derive(Clone, Deserialize)]
struct Document {
    global: Global,
    #[serde(default)]
    captures: Vec<Capture>,
}

#[derive(Clone, Deserialize)]
struct Global {
    #[serde(rename = "core:datatype")]
    datatype: String,
    #[serde(rename = "core:sample_rate")]
    rate_hz: Option<f64>,
    #[serde(default, rename = "core:num_channels")]
    channels: Count,
    /// The index of the dataset's first sample.
    #[serde(default, rename = "core:offset")]
    offset: Count,
    #[serde(rename = "core:dataset")]
    dataset: Option<String>,
    #[serde(default, rename = "core:trailing_bytes")]
    trailing_bytes: Count,
}

#[derive(Clone, Copy, Deserialize)]
struct Capture {
    #[serde(default, rename = "core:sample_start")]
    start: Count,
    #[serde(rename = "core:global_index")]
    global_index: Option<Count>,
    #[serde(rename = "core:frequency")]
    frequency_hz: Option<f64>,
    #[serde(default, rename = "core:header_bytes")]
    header_bytes: Count,
}

/// A count, which some writers give a decimal point. One that a clock sets is beyond an `f64`.
#[derive(Clone, Copy, Default)]
struct Count(u64);

impl<'de> Deserialize<'de> for Count {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let number = serde_json::Number::deserialize(deserializer)?;
        let with_point = || number.as_f64().filter(|it| *it >= 0.0 && it.fract() == 0.0);
        let count = number.as_u64().or_else(|| with_point().map(|count| count as u64));
        let fault =
            || serde::de::Error::custom(format!("{number} is not a whole number, 0 or more"));
        count.map(Self).ok_or_else(fault)
    }
}

pub fn parse(text: &str, path: &Path, given: Given) -> Result<Recording> {
    let document = Document::parse(text)?;
    let named = document.global.dataset.as_ref().map(|name| locate(path, name));
    let own = named.unwrap_or_else(|| path.with_extension("sigmf-data"));
    let is_other = |samples: &&Path| samples.canonicalize().ok() != own.canonicalize().ok();
    let other = given.samples.filter(is_other);
    let mut recording = document.recording(Extent::new(other.unwrap_or(&own), 0), given.rate_hz)?;
    let warning = other.map(|samples| {
        format!(
            "{} is read as {} describes {}; if it is stored otherwise, give --format and --rate",
            samples.display(),
            path.display(),
            own.display()
        )
    });
    recording.warnings.splice(..0, warning);
    Ok(recording)
}

impl Document {
    fn parse(text: &str) -> Result<Self> {
        let invalid = |error| Error::new(format!("this is not valid SigMF metadata: {error}"));
        let mut document: Self = serde_json::from_str(text).map_err(invalid)?;
        document.captures.sort_by_key(|capture| capture.start.0);
        Ok(document)
    }

    /// `rate_hz` goes before the document's own.
    fn recording(&self, data: Extent, rate_hz: Option<f64>) -> Result<Recording> {
        let channels = usize::try_from(self.global.channels.0.max(1)).unwrap_or(usize::MAX);
        check_stream_count(channels)?;
        let format: Format = self.global.datatype.parse()?;
        if format.bits() < 8 && channels > 1 {
            refuse!("several channels of {format} cannot be interleaved");
        }
        let Some(rate_hz) = rate_hz.or(self.global.rate_hz) else {
            refuse!("the metadata has no core:sample_rate; add --rate HZ");
        };
        let format = format.interleaved(channels);
        let frequency_hz = self.captures.iter().find_map(|capture| capture.frequency_hz);
        let is_retuned = |capture: &Capture| {
            capture.frequency_hz.zip(frequency_hz).is_some_and(|(now, then)| !is_same_hz(now, then))
        };
        let tuned = self.captures.iter().position(is_retuned).unwrap_or(self.captures.len());
        let (captures, retuned) = (&self.captures[..tuned], self.captures.get(tuned));

        let mut recording =
            Recording { warnings: self.jumps(captures, rate_hz), ..Recording::default() };
        if let Some(capture @ &Capture { frequency_hz: Some(hz), .. }) = retuned {
            let (to, at_s) = (format_hz(hz), self.place(capture) as f64 / rate_hz);
            let warning =
                format!("the radio was retuned to {to} at {at_s:.3} s; reading ends there");
            recording.warnings.push(warning);
        }
        let storage = self.storage(data, &format, captures, retuned)?;
        recording.streams = Stream::channels(&format, &storage, rate_hz);
        match frequency_hz {
            Some(hz) => recording.streams.iter_mut().for_each(|stream| stream.tune(hz)),
            None => recording.notes.push("there is no core:frequency, so it is taken as L1".into()),
        }
        recording.part.first_index = self.global.offset.0;
        recording.part.is_self_contained = true;
        recording.part.ends_early = retuned.is_some();
        Ok(recording)
    }

    /// How many samples of the dataset come before a capture. The schema has indices count from
    /// `core:offset`, but does not insist; one below it shows that they count from 0.
    fn place(&self, capture: &Capture) -> u64 {
        let Count(offset) = self.global.offset;
        capture.start.0 - if self.captures[0].start.0 >= offset { offset } else { 0 }
    }

    /// A warning wherever `core:global_index` moves against `core:sample_start`.
    fn jumps(&self, captures: &[Capture], rate_hz: f64) -> Vec<String> {
        let lead = |it: &Capture| Some(i128::from(it.global_index?.0) - i128::from(it.start.0));
        // The schema takes a missing index as the capture's start. Later on, that would undo a gap.
        let mut before = captures.first().and_then(lead).unwrap_or(0);
        let mut jumps = captures.iter().filter_map(|capture| {
            let now = lead(capture)?;
            let (lost, at_s) = (now - before, self.place(capture) as f64 / rate_hz);
            before = now;
            let what = if lost > 0 { "a gap" } else { "an overlap" };
            (lost != 0).then(|| {
                format!("the metadata shows {what} of {} samples at {at_s:.3} s", lost.abs())
            })
        });
        let mut warnings: Vec<_> = jumps.by_ref().take(MAX_JUMPS_NAMED).collect();
        let more = jumps.count();
        warnings.extend((more > 0).then(|| format!("the metadata shows {more} more such jumps")));
        warnings
    }

    /// The samples between the headers of `captures`, up to the start of `end`.
    fn storage(
        &self,
        data: Extent,
        format: &Format,
        captures: &[Capture],
        end: Option<&Capture>,
    ) -> Result<Storage> {
        let (frame_bytes, frame_samples) = (format.chunk.bytes(), format.chunk.slots[0].samples);
        let bytes_before = |capture| {
            (self.place(capture) / frame_samples as u64).saturating_mul(frame_bytes as u64)
        };
        let mut current = Extent { trailer: self.global.trailing_bytes.0, ..data };
        let (mut extents, mut done) = (Vec::new(), 0);
        for capture in captures.iter().filter(|capture| capture.header_bytes.0 > 0) {
            let limit = bytes_before(capture) - done;
            extents.extend((limit > 0).then(|| Extent { limit, ..current.clone() }));
            current.offset =
                current.offset.saturating_add(limit).saturating_add(capture.header_bytes.0);
            done += limit;
            if extents.len() >= MAX_HEADERS {
                refuse!("more captures have headers than the limit of {MAX_HEADERS}");
            }
        }
        let limit = end.map_or(u64::MAX, |capture| bytes_before(capture) - done);
        extents.push(Extent { limit, ..current });
        Ok(Storage { extents, blocks: None, period: None })
    }
}
