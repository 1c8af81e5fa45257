//! WAV files, and their 64-bit forms RF64 and BW64. Two channels are I and Q.

use std::fs::File;
use std::io::{self, Cursor, Read, Seek, SeekFrom};
use std::path::Path;

use crate::peek::{STDIN, peek};
use crate::recording::samples::Extent;
use crate::recording::{Error, Format, Recording, Result, Stream, format_hz, refuse};

/// How many bytes tell a WAV file from any other.
pub const MARK_BYTES: usize = 12;
const MARKS: [&[u8]; 3] = [b"RIFF", b"RF64", b"BW64"];
/// How many chunks may come before the samples, and how many after.
const MAX_CHUNKS: usize = 256;
/// No field that is needed lies further into its chunk.
const BODY_BYTES: u64 = 1 << 16;
/// A pipe's header is held in memory.
const MAX_PIPED_HEADER_BYTES: u64 = 16 << 20;
/// Chunks that are taken as such after the samples, even if what follows them is not in order.
const USUAL_LAST_CHUNKS: [&[u8]; 6] = [b"LIST", b"id3 ", b"ID3 ", b"auxi", b"JUNK", b"cue "];
/// Where a binary `auxi` chunk has the centre frequency. A lower one than the least is a blank.
const AUXI_CENTER_AT: usize = 32;
const LEAST_CENTER_HZ: f64 = 1e8;

const PCM: u64 = 1;
const IEEE_FLOAT: u64 = 3;
const EXTENSIBLE: u64 = 0xfffe;

pub fn is_wav(head: &[u8]) -> bool {
    may_start_with(head) && head.get(8..MARK_BYTES) == Some(b"WAVE")
}

/// Whether a WAV file could begin with these bytes, however few they are.
pub fn may_start_with(head: &[u8]) -> bool {
    !head.is_empty() && MARKS.iter().any(|mark| mark.starts_with(&head[..head.len().min(4)]))
}

/// Reads the header of the file at `path`, or of standard input.
pub fn read(path: &Path) -> Result<Recording> {
    let unreadable = |error| Error::io(path, &error);
    if path == STDIN {
        return Wav { fetch: &mut fetch_piped, length: None, path }.recording();
    }
    let mut file = File::open(path).map_err(unreadable)?;
    let length = Some(file.metadata().map_err(unreadable)?.len());
    Wav { fetch: &mut |start, count| fetch(&mut file, start, count), length, path }.recording()
}

/// The same for a file in memory, as if it were at `path`.
pub fn parse(content: &[u8], path: &Path) -> Result<Recording> {
    let (mut file, length) = (Cursor::new(content), Some(content.len() as u64));
    Wav { fetch: &mut |start, count| fetch(&mut file, start, count), length, path }.recording()
}

fn fetch(file: &mut (impl Read + Seek), start: u64, count: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.seek(SeekFrom::Start(start))?;
    file.take(count).read_to_end(&mut bytes)?;
    Ok(bytes)
}

fn fetch_piped(start: u64, count: u64) -> io::Result<Vec<u8>> {
    if start > MAX_PIPED_HEADER_BYTES {
        let limit = MAX_PIPED_HEADER_BYTES >> 20;
        return Err(io::Error::other(format!("its WAV header is past the limit of {limit} MiB")));
    }
    peek(Path::new(STDIN), start, count)
}

struct Wav<'a> {
    /// Gives a count of bytes from a start on, or as many as there are.
    fetch: &'a mut dyn FnMut(u64, u64) -> io::Result<Vec<u8>>,
    /// Not known for a pipe.
    length: Option<u64>,
    path: &'a Path,
}

#[derive(Clone, Copy)]
struct Chunk {
    id: [u8; 4],
    /// Of its body.
    start: u64,
    size: u64,
}

impl Chunk {
    /// Where the next begins, after any byte of padding.
    fn end(&self) -> u64 {
        self.start.saturating_add(self.size).saturating_add(self.size % 2)
    }
}

impl Wav<'_> {
    fn recording(&mut self) -> Result<Recording> {
        let mut whole_size = self.chunk(0)?.map_or(0, |whole| whole.size);
        let (mut layout, mut long_size, mut center_hz) = (None, None, None);
        let mut start = MARK_BYTES as u64;
        for _ in 0..MAX_CHUNKS {
            let Some(chunk) = self.chunk(start)? else { break };
            match &chunk.id {
                b"fmt " => layout = Some(sample_layout(&self.body(chunk)?)?),
                b"ds64" => {
                    let body = self.body(chunk)?;
                    (whole_size, long_size) =
                        (number(&body, 0, 8).unwrap_or(0), number(&body, 8, 8));
                }
                b"auxi" => center_hz = auxi_center_hz(&self.body(chunk)?),
                b"data" => {
                    let Some((format, rate_hz)) = layout else { break };
                    let size = long_size.filter(|_| chunk.size == u64::from(u32::MAX));
                    let data = Chunk { size: size.unwrap_or(chunk.size), ..chunk };
                    let mut recording = Recording::default();
                    let after = self.chunks_after(data)?;
                    if let Some(&auxi) = after.iter().flatten().find(|it| &it.id == b"auxi") {
                        center_hz = center_hz.or(auxi_center_hz(&self.body(auxi)?));
                    }
                    let limit = match self.length {
                        Some(length) => file_limit(data, length, after, &mut recording.warnings),
                        None => pipe_limit(data, whole_size),
                    };
                    let storage = Extent { limit, ..Extent::new(self.path, data.start) }.into();
                    recording.streams = Stream::channels(&format, &storage, rate_hz);
                    recording.part.is_self_contained = limit == u64::MAX;
                    tune(&mut recording, center_hz);
                    return Ok(recording);
                }
                _ => {}
            }
            start = chunk.end();
        }
        refuse!("this WAV file is damaged: no `fmt` chunk followed by a `data` chunk was found")
    }

    /// The chunks from the stated end of the samples to the end of the file. `None` if the file
    /// ends before it, or holds something else there.
    fn chunks_after(&mut self, data: Chunk) -> Result<Option<Vec<Chunk>>> {
        let unpadded = data.start.saturating_add(data.size);
        let Some(length) = self.length.filter(|&length| length >= unpadded) else {
            return Ok(None);
        };
        // Not every writer pads a chunk of an odd size.
        for mut start in [data.end(), unpadded] {
            let mut chunks = Vec::new();
            while start < length
                && chunks.len() < MAX_CHUNKS
                && let Some(chunk) = self.chunk(start)?
                && chunk.id.iter().all(|letter| matches!(letter, b' '..=b'~'))
            {
                start = chunk.end();
                chunks.push(chunk);
            }
            let is_usual = |first: &Chunk| {
                USUAL_LAST_CHUNKS.contains(&&first.id[..]) || MARKS.contains(&&first.id[..])
            };
            if (length..=length + 1).contains(&start) || chunks.first().is_some_and(is_usual) {
                return Ok(Some(chunks));
            }
        }
        Ok(None)
    }

    fn chunk(&mut self, start: u64) -> Result<Option<Chunk>> {
        let header = self.bytes(start, 8)?;
        let fields = header.first_chunk().zip(number(&header, 4, 4));
        Ok(fields.map(|(&id, size)| Chunk { id, start: start + 8, size }))
    }

    fn body(&mut self, chunk: Chunk) -> Result<Vec<u8>> {
        self.bytes(chunk.start, chunk.size.min(BODY_BYTES))
    }

    fn bytes(&mut self, start: u64, count: u64) -> Result<Vec<u8>> {
        (self.fetch)(start, count).map_err(|error| Error::io(self.path, &error))
    }
}

/// What a writer that streams puts where it cannot go back to fill in a size.
fn is_placeholder(size: u64) -> bool {
    matches!(size, 0 | 0x7fff_0000..=0x8000_0000 | 0xffff_0000..=0xffff_ffff)
}

/// The most bytes of samples. Their stated size holds only if chunks fill the rest of the file: a
/// writer that is stopped leaves an old one, and beyond 4 GiB a plain WAV file cannot hold it.
fn file_limit(
    data: Chunk,
    length: u64,
    after: Option<Vec<Chunk>>,
    warnings: &mut Vec<String>,
) -> u64 {
    let (size, left) = (data.size, length.saturating_sub(data.start));
    if let Some(chunks) = after {
        if chunks.iter().any(|chunk| MARKS.contains(&&chunk.id[..])) {
            let warning = "another WAV file is joined on to this one, and is not read; give the \
                           files one after another as INPUT";
            warnings.push(warning.into());
        }
        return size;
    }
    if left < size && !is_placeholder(size) {
        warnings.push(format!("the WAV file is cut short: it has {left} of {size} bytes"));
    } else if left < 1 << 32 && !is_placeholder(size) {
        warnings.push(format!(
            "the WAV header gives {size} bytes of samples, but {left} follow; all are read"
        ));
    }
    u64::MAX
}

/// The same for a pipe, whose end cannot be seen. The stated size holds only if the size of the
/// whole leaves room for a chunk after the samples.
fn pipe_limit(data: Chunk, whole_size: u64) -> u64 {
    // That size leaves out the first 8 bytes, and a chunk's header has 8 too.
    let has_last_chunk = whole_size > data.end() && !is_placeholder(whole_size);
    if has_last_chunk && !is_placeholder(data.size) { data.size } else { u64::MAX }
}

/// SpectraVue's chunk, which other SDR programs write too, has two times and then the centre. SDR
/// Console's is XML, in UTF-16 or in single bytes.
fn auxi_center_hz(body: &[u8]) -> Option<f64> {
    let is_ascii = |byte: &&u8| (1..0x80).contains(*byte);
    let text: String = body.iter().filter(is_ascii).map(|&byte| char::from(byte)).collect();
    if !text.contains("<?xml") && !text.contains("<SDR-XML") {
        return number(body, AUXI_CENTER_AT, 4).map(|hz| hz as f64);
    }
    let value = text.split_once("RadioCenterFreq")?.1.split(['"', '\'']).nth(1)?;
    value.trim().parse().ok().filter(|hz: &f64| hz.is_finite())
}

fn tune(recording: &mut Recording, center_hz: Option<f64>) {
    let Some(stream) = recording.streams.first_mut() else { return };
    match center_hz.filter(|&hz| hz >= LEAST_CENTER_HZ) {
        Some(hz) => stream.tune(hz),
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
