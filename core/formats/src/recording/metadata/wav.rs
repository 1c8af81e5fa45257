//! WAV files, and their 64-bit forms RF64 and BW64. Two channels are I and Q.

use std::io::{Read, Seek, SeekFrom};
use std::path::Path;

use crate::recording::samples::Extent;
use crate::recording::{Error, Format, Recording, Result, Stream, format_hz, refuse};

/// How many chunks may come before the samples.
const MAX_CHUNKS: usize = 256;
/// No field that is needed lies further into its chunk.
const BODY_BYTES: u64 = 40;

const PCM: u64 = 1;
const IEEE_FLOAT: u64 = 3;
const EXTENSIBLE: u64 = 0xfffe;

pub fn is_wav(head: &[u8]) -> bool {
    matches!(head.get(..4), Some(b"RIFF" | b"RF64" | b"BW64")) && head.get(8..12) == Some(b"WAVE")
}

/// Reads the header. The length of the file is not known for a pipe.
pub fn read(mut file: impl Read + Seek, file_bytes: Option<u64>, path: &Path) -> Result<Recording> {
    let (mut layout, mut long_size, mut center_hz, mut start) = (None, None, None, 12);
    for _ in 0..MAX_CHUNKS {
        let mut chunk = Vec::new();
        file.seek(SeekFrom::Start(start))
            .and_then(|_| file.by_ref().take(8 + BODY_BYTES).read_to_end(&mut chunk))
            .map_err(|error| Error::io(path, &error))?;
        let Some(size) = number(&chunk, 4, 4) else { break };
        let body = &chunk[8..chunk.len().min(8 + size as usize)];
        start += 8;
        match &chunk[..4] {
            b"fmt " => layout = Some(sample_layout(body)?),
            b"ds64" => long_size = number(body, 8, 8),
            // SpectraVue's chunk, which other SDR programs write too: two times, then the centre.
            b"auxi" if !body.starts_with(b"<") => center_hz = number(body, 32, 4),
            b"data" => {
                let Some((format, rate_hz)) = layout else { break };
                let mut recording = Recording::default();
                let size = long_size.filter(|_| size == u64::from(u32::MAX)).unwrap_or(size);
                let left = file_bytes.map(|bytes| bytes.saturating_sub(start));
                let limit = data_limit(size, left, &mut recording.warnings);
                let storage = Extent { limit, ..Extent::new(path, start) }.into();
                recording.streams = Stream::channels(&format, &storage, rate_hz);
                tune(&mut recording, center_hz);
                return Ok(recording);
            }
            _ => {}
        }
        start += size.next_multiple_of(2);
    }
    refuse!("this WAV file is damaged: no `fmt` chunk followed by a `data` chunk was found")
}

/// A writer that streams, or is stopped, cannot go back to fill in the size. Beyond 4 GiB a plain
/// WAV file cannot hold it. In these cases the samples run to the end of the file.
fn data_limit(size: u64, left: Option<u64>, warnings: &mut Vec<String>) -> u64 {
    let is_placeholder = matches!(size, 0 | 0x7fff_0000..=0x8000_0000 | 0xffff_0000..=0xffff_ffff);
    match left {
        _ if is_placeholder => u64::MAX,
        Some(left) if left < size => {
            warnings.push(format!("the WAV file is cut short: it has {left} of {size} bytes"));
            u64::MAX
        }
        Some(left) if left - size >= 1 << 32 => u64::MAX,
        _ => size,
    }
}

fn tune(recording: &mut Recording, center_hz: Option<u64>) {
    let Some(stream) = recording.streams.first_mut() else { return };
    match center_hz.filter(|&hz| hz >= 100_000_000) {
        Some(hz) => stream.tune(hz as f64),
        None => recording.notes.push(format!(
            "the WAV file gives no centre frequency; without --center it is taken as {}",
            format_hz(stream.center_hz)
        )),
    }
}

fn sample_layout(body: &[u8]) -> Result<(Format, f64)> {
    let field = |at, bytes| {
        number(body, at, bytes).ok_or_else(|| Error::new("the WAV file's `fmt` chunk is cut short"))
    };
    let kind = match field(2, 2)? {
        1 => 'r',
        2 => 'c',
        count => refuse!("this WAV file has {count} channels; two (I and Q) or one can be read"),
    };
    let coding = if field(0, 2)? == EXTENSIBLE { field(24, 2)? } else { field(0, 2)? };
    let name = match (coding, field(14, 2)?.next_multiple_of(8)) {
        (PCM, 8) => format!("{kind}u8"),
        (PCM, bits @ (16 | 24 | 32)) => format!("{kind}i{bits}_le"),
        (IEEE_FLOAT, bits @ (32 | 64)) => format!("{kind}f{bits}_le"),
        (_, bits) => refuse!(
            "this WAV file has coding {coding} with {bits} bits; PCM of 8 to 32 bits and floating \
             point can be read"
        ),
    };
    Ok((name.parse()?, field(4, 4)? as f64))
}

/// The little-endian number of `count` bytes at `at`.
fn number(bytes: &[u8], at: usize, count: usize) -> Option<u64> {
    let bytes = bytes.get(at..at + count)?;
    Some(bytes.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte)))
}
