//! SigMF: a JSON file beside the samples, or both in a tar archive.

use std::io::{Read, Seek, SeekFrom};
use std::path::Path;

use serde::{Deserialize, Deserializer};

use super::{MAX_BYTES, check_stream_count, locate};
use crate::recording::samples::{Extent, Storage};
use crate::recording::{Error, Format, Recording, Result, Stream, format_hz, refuse};

/// The most captures with headers of their own.
const MAX_HEADERS: usize = 4096;
/// The most files looked at in an archive.
const MAX_MEMBERS: usize = 1000;
const TAR_BLOCK: u64 = 512;

#[derive(Deserialize)]
struct Document {
    global: Global,
    #[serde(default)]
    captures: Vec<Capture>,
}

#[derive(Deserialize)]
struct Global {
    #[serde(rename = "core:datatype")]
    datatype: String,
    #[serde(rename = "core:sample_rate")]
    rate_hz: f64,
    #[serde(default, rename = "core:num_channels", deserialize_with = "whole")]
    channels: u64,
    #[serde(rename = "core:dataset")]
    dataset: Option<String>,
    #[serde(default, rename = "core:trailing_bytes", deserialize_with = "whole")]
    trailing_bytes: u64,
}

#[derive(Clone, Copy, Default, Deserialize)]
struct Capture {
    #[serde(default, rename = "core:sample_start", deserialize_with = "whole")]
    start: u64,
    #[serde(rename = "core:global_index")]
    global_index: Option<f64>,
    #[serde(rename = "core:frequency")]
    frequency_hz: Option<f64>,
    #[serde(default, rename = "core:header_bytes", deserialize_with = "whole")]
    header_bytes: u64,
}

/// A count, which some writers give a decimal point.
fn whole<'de, D: Deserializer<'de>>(deserializer: D) -> Result<u64, D::Error> {
    match f64::deserialize(deserializer)? {
        count if count >= 0.0 && count.fract() == 0.0 => Ok(count as u64),
        other => Err(serde::de::Error::custom(format!("{other} is not a whole number, 0 or more"))),
    }
}

pub fn parse(text: &str, path: &Path) -> Result<Recording> {
    let document = Document::parse(text)?;
    let named = document.global.dataset.as_ref().map(|name| locate(path, name));
    document.recording(Extent::new(named.unwrap_or_else(|| path.with_extension("sigmf-data")), 0))
}

pub fn is_archive(head: &[u8]) -> bool {
    head.get(257..262) == Some(b"ustar")
}

/// Reads the first recording of an archive. Its samples are read where they lie.
pub fn read_archive(mut file: impl Read + Seek, path: &Path) -> Result<Recording> {
    let mut read = |start: u64, count: u64| {
        let mut bytes = Vec::new();
        file.seek(SeekFrom::Start(start))
            .and_then(|_| file.by_ref().take(count).read_to_end(&mut bytes))
            .map(|_| bytes)
            .map_err(|error| Error::io(path, &error))
    };
    let (mut members, mut start) = (Vec::new(), 0);
    while members.len() < MAX_MEMBERS
        && let Some((name, size)) = tar_member(&read(start, TAR_BLOCK)?)
    {
        members.push((name, start + TAR_BLOCK, size));
        start += TAR_BLOCK + size.next_multiple_of(TAR_BLOCK);
    }
    // macOS adds a file of attributes, `._NAME`, for each real one.
    members.retain(|(name, ..)| !name.starts_with("._") && !name.contains("/._"));
    let pair = members.iter().find_map(|meta| {
        let name = format!("{}.sigmf-data", meta.0.strip_suffix(".sigmf-meta")?);
        Some((meta, members.iter().find(|data| data.0 == name)?))
    });
    let Some((&(_, meta_start, meta_bytes), &(_, start, limit))) = pair else {
        refuse!("this tar archive holds no .sigmf-meta file with its .sigmf-data; unpack it");
    };
    let json = read(meta_start, meta_bytes.min(MAX_BYTES as u64 + 1))?;
    let document = Document::parse(&crate::text::decode(json, MAX_BYTES)?)?;
    document.recording(Extent { limit, ..Extent::new(path, start) })
}

/// The name and size in a tar header. A size of 8 GiB or more is binary rather than octal.
fn tar_member(header: &[u8]) -> Option<(String, u64)> {
    let text = |bytes: &[u8]| {
        String::from_utf8_lossy(bytes.split(|&byte| byte == 0).next().unwrap_or_default())
            .to_string()
    };
    let size = match header.get(124..136).filter(|_| is_archive(header))? {
        [0x80, binary @ ..] => {
            binary[5..].iter().fold(0, |size, &byte| size << 8 | u64::from(byte))
        }
        octal => u64::from_str_radix(text(octal).trim(), 8).ok()?,
    };
    Some((text(&header[..100]), size))
}

impl Document {
    fn parse(text: &str) -> Result<Self> {
        let invalid = |error| Error::new(format!("this is not valid SigMF metadata: {error}"));
        serde_json::from_str(text).map_err(invalid)
    }

    fn recording(mut self, data: Extent) -> Result<Recording> {
        let channels = usize::try_from(self.global.channels.max(1)).unwrap_or(usize::MAX);
        check_stream_count(channels)?;
        let format: Format = self.global.datatype.parse()?;
        if format.bits() < 8 && channels > 1 {
            refuse!("several channels of {format} cannot be interleaved");
        }
        let format = format.interleaved(channels);
        self.captures.sort_by_key(|capture| capture.start);
        let mut recording = Recording::default();
        let data = Extent { trailer: self.global.trailing_bytes, ..data };
        let storage = self.storage(data, format.chunk.bytes() as u64, &mut recording.warnings)?;
        recording.streams = Stream::channels(&format, &storage, self.global.rate_hz);
        match self.captures.first().and_then(|capture| capture.frequency_hz) {
            Some(hz) => recording.streams.iter_mut().for_each(|stream| stream.tune(hz)),
            None => recording.notes.push("there is no core:frequency, so it is taken as L1".into()),
        }
        Ok(recording)
    }

    /// The samples between the captures' headers, up to the first change of frequency.
    fn storage(
        &self,
        data: Extent,
        frame_bytes: u64,
        warnings: &mut Vec<String>,
    ) -> Result<Storage> {
        let first = self.captures.first().copied().unwrap_or_default();
        let offset = data.offset.saturating_add(first.header_bytes);
        let (mut current, mut start) = (Extent { offset, ..data }, 0);
        let mut extents = Vec::new();
        for pair in self.captures.windows(2) {
            let [before, capture] = [pair[0], pair[1]];
            let at_s = capture.start as f64 / self.global.rate_hz;
            let bytes = (capture.start - start).saturating_mul(frame_bytes);
            if let Some(hz) = capture.frequency_hz.filter(|&hz| Some(hz) != first.frequency_hz) {
                let to = format_hz(hz);
                warnings.push(format!(
                    "the radio was retuned to {to} at {at_s:.3} s; reading ends there"
                ));
                current.limit = current.limit.min(bytes);
                break;
            }
            let lag = |capture: Capture| {
                Some(i128::from(capture.global_index? as i64) - i128::from(capture.start))
            };
            let lost = lag(capture).zip(lag(before)).map_or(0, |(now, before)| now - before);
            if lost > 0 && warnings.len() < 10 {
                warnings.push(format!("the metadata shows a gap of {lost} samples at {at_s:.3} s"));
            }
            if capture.header_bytes > 0 {
                let passed = bytes.saturating_add(capture.header_bytes);
                extents.push(Extent { limit: current.limit.min(bytes), ..current.clone() });
                current.offset = current.offset.saturating_add(passed);
                current.limit = current.limit.saturating_sub(passed);
                start = capture.start;
            }
            if extents.len() >= MAX_HEADERS {
                refuse!("more captures have headers than the limit of {MAX_HEADERS}");
            }
        }
        extents.push(current);
        Ok(Storage { extents, blocks: None })
    }
}
