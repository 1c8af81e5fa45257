//! Streams the samples of a recording.

use super::storage::{SampleBytes, Storage};
use super::unpack::Unpacker;
use crate::recording::{Error, Result, Stream, refuse};

/// The most that can be skipped, which keeps every index of a sample within 64 bits.
const MOST_SKIP_S: f64 = 1e9;
/// Allow for rounding: of an instant, of its index in samples, of two streams' lengths, and of the
/// ratio of two rates that were worked out from one.
const ROUNDING_S: f64 = 1e-10;
const ROUNDING_SAMPLES: f64 = 1e-3;
const SAME_LENGTH_S: f64 = 1e-9;
const SAME_RATE_SHARE: f64 = 1e-14;

/// Reads several streams side by side, a stretch of time at once. Times count from the first
/// sample of the recording. A stream that ends before the others goes on as zeros.
pub struct Reader {
    files: Vec<OpenFile>,
    streams: Vec<OpenStream>,
    start_s: f64,
    now_s: f64,
    stop_s: f64,
    last_s: Option<f64>,
    warnings: Vec<String>,
}

/// One stream's share of what [`Reader::advance`] has read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stretch {
    /// The index of the first sample.
    pub first_sample: u64,
    /// How many samples there are.
    pub count: usize,
    /// Whether the values are `f32` rather than `i8`.
    pub floats: bool,
    /// The room that [`Reader::unpack`] needs, which may be more than the samples take.
    pub bytes: usize,
}

/// A file, which several streams may share, and the frames last read from it.
struct OpenFile {
    storage: Storage,
    source: SampleBytes,
    frame_bytes: usize,
    frame_rate_hz: f64,
    first_frame: u64,
    /// How many frames the stretch spans, and how many of them the file had.
    spanned_frames: usize,
    read_frames: usize,
    /// When the file ended, once it has.
    end_s: Option<f64>,
    buffer: Vec<u8>,
}

struct OpenStream {
    file: usize,
    unpacker: Unpacker,
    rate_hz: f64,
    frame_samples: usize,
    sample_bytes: usize,
    has_warned: bool,
}

impl Reader {
    /// Opens `streams` at `skip_s`, to read at most `duration_s` of them.
    pub fn open(streams: &[Stream], skip_s: f64, duration_s: Option<f64>) -> Result<Self> {
        let duration_s = duration_s.unwrap_or(f64::INFINITY);
        if !(0.0..MOST_SKIP_S).contains(&skip_s) || duration_s.is_nan() || duration_s <= 0.0 {
            refuse!("the time to skip must be 0 or more, and the duration more than 0");
        }
        let (length_s, warnings) = check_lengths(streams)?;
        if let Some(length_s) = length_s.filter(|&length_s| length_s <= skip_s) {
            refuse!("the recording is {length_s:.3} s long, so skipping {skip_s} s leaves nothing");
        }
        let stop_s = skip_s + duration_s;
        let last_s = Some(length_s.unwrap_or(stop_s).min(stop_s)).filter(|s| s.is_finite());
        let (files, start_s, now_s) = (Vec::new(), skip_s, skip_s);
        let mut reader =
            Self { files, streams: Vec::new(), start_s, now_s, stop_s, last_s, warnings };
        streams.iter().try_for_each(|stream| reader.add(stream))?;
        Ok(reader)
    }

    fn add(&mut self, stream: &Stream) -> Result<()> {
        let (frame_bytes, frame_samples) =
            (stream.packing.frame_bytes, stream.packing.frame_samples());
        let frame_rate_hz = stream.rate_hz / frame_samples as f64;
        let shared = self.files.iter().position(|file| {
            (&file.storage, file.frame_bytes) == (&stream.storage, frame_bytes)
                && (file.frame_rate_hz / frame_rate_hz - 1.0).abs() < SAME_RATE_SHARE
        });
        let file = shared.unwrap_or(self.files.len());
        if shared.is_none() {
            let first_frame = index_at(self.start_s, stream.rate_hz) / frame_samples as u64;
            self.files.push(OpenFile {
                storage: stream.storage.clone(),
                source: stream.storage.open(first_frame.saturating_mul(frame_bytes as u64))?,
                frame_bytes,
                frame_rate_hz,
                first_frame,
                spanned_frames: 0,
                read_frames: 0,
                end_s: None,
                buffer: Vec::new(),
            });
        }
        let unpacker = Unpacker::new(&stream.packing);
        let value_bytes = if unpacker.gives_floats() { size_of::<f32>() } else { 1 };
        self.streams.push(OpenStream {
            file,
            unpacker,
            rate_hz: stream.rate_hz,
            frame_samples,
            sample_bytes: value_bytes * stream.packing.components.count(),
            has_warned: false,
        });
        Ok(())
    }

    /// Has each file read by a thread of its own from here on, which pays if a core is free.
    pub fn read_ahead(&mut self) -> Result<()> {
        self.files.iter_mut().try_for_each(|file| file.source.read_ahead())
    }

    /// When the samples will end, if that is known.
    pub fn last_s(&self) -> Option<f64> {
        self.last_s
    }

    /// What has been found wrong since the last call.
    pub fn take_warnings(&mut self) -> Vec<String> {
        std::mem::take(&mut self.warnings)
    }

    /// Reads on to `end_s`. Returns the time reached, which is earlier only at the end of the
    /// recording, or `None` if there was nothing left.
    pub fn advance(&mut self, end_s: f64) -> Result<Option<f64>> {
        let mut end_s = end_s.min(self.stop_s);
        for file in &mut self.files {
            self.warnings.extend(file.read_to(end_s)?);
        }
        let ends_s = self.files.iter().map(|file| file.end_s.unwrap_or(end_s));
        end_s = end_s.min(ends_s.fold(0.0, f64::max));
        if end_s > self.now_s + ROUNDING_S {
            self.now_s = end_s;
            return Ok(Some(end_s));
        }
        if let Some(file) = self.files.first().filter(|_| self.now_s == self.start_s) {
            let after = if self.start_s > 0.0 { " after those skipped" } else { "" };
            return Err(Error::new(format!("no samples came{after}")).in_file(file.storage.path()));
        }
        Ok(None)
    }

    /// What the last [`advance`](Self::advance) read of a stream, by its index in those opened.
    pub fn stretch(&self, stream: usize) -> Stretch {
        let stream = &self.streams[stream];
        let file = &self.files[stream.file];
        let (first, samples) = (
            file.first_frame * stream.frame_samples as u64,
            file.spanned_frames * stream.frame_samples,
        );
        let first_sample = first.max(index_at(self.start_s, stream.rate_hz));
        let stop_s = self.files.iter().map(|file| file.end_s.unwrap_or(self.stop_s));
        let stop = index_at(stop_s.fold(0.0, f64::max).min(self.stop_s), stream.rate_hz);
        Stretch {
            first_sample,
            count: (first + samples as u64).min(stop).saturating_sub(first_sample) as usize,
            floats: stream.unpacker.gives_floats(),
            bytes: samples * stream.sample_bytes,
        }
    }

    /// Puts the values of a [`stretch`](Self::stretch) at the start of `out`, I before Q. `out`
    /// must have the stretch's size and be aligned for `f32`.
    pub fn unpack(&mut self, stream: usize, out: &mut [u8]) {
        let first_sample = self.stretch(stream).first_sample;
        let stream = &mut self.streams[stream];
        let file = &self.files[stream.file];
        let (read, silent) =
            out.split_at_mut(file.read_frames * stream.frame_samples * stream.sample_bytes);
        silent.fill(0);
        let frames = &file.buffer[..file.read_frames * file.frame_bytes];
        let unusable = if frames.is_empty() { 0 } else { stream.unpacker.unpack(frames, read) };
        if unusable > 0 && !std::mem::replace(&mut stream.has_warned, true) {
            self.warnings.push(format!(
                "{} holds values that are not numbers or are absurdly large, which are taken as 0; \
                 are the format and the byte order right?",
                file.storage.path().display()
            ));
        }
        let skipped = (first_sample - file.first_frame * stream.frame_samples as u64) as usize;
        if skipped > 0 {
            out.copy_within((skipped * stream.sample_bytes).min(out.len()).., 0);
        }
    }

    /// The values of a [`stretch`](Self::stretch), I before Q, whatever their type in the file.
    pub fn values(&mut self, stream: usize) -> Vec<f32> {
        let stretch = self.stretch(stream);
        let mut room = vec![0f32; stretch.bytes.div_ceil(size_of::<f32>())];
        self.unpack(stream, &mut bytemuck::cast_slice_mut(&mut room)[..stretch.bytes]);
        let bytes = stretch.count * self.streams[stream].sample_bytes;
        if stretch.floats {
            room.truncate(bytes / size_of::<f32>());
            return room;
        }
        bytemuck::cast_slice::<_, i8>(&room)[..bytes].iter().map(|&value| value.into()).collect()
    }
}

impl OpenFile {
    /// Reads the frames that begin before `end_s`. Returns a warning if the last is incomplete.
    fn read_to(&mut self, end_s: f64) -> Result<Option<String>> {
        self.first_frame += self.spanned_frames as u64;
        let wanted = index_at(end_s, self.frame_rate_hz).saturating_sub(self.first_frame) as usize;
        (self.spanned_frames, self.read_frames) = (wanted, 0);
        if self.end_s.is_some() {
            return Ok(None);
        }
        self.buffer.resize(wanted * self.frame_bytes, 0);
        let filled = self.source.fill(&mut self.buffer)?;
        self.read_frames = filled / self.frame_bytes;
        if self.read_frames < wanted {
            self.end_s =
                Some((self.first_frame + self.read_frames as u64) as f64 / self.frame_rate_hz);
        }
        let spare = (filled % self.frame_bytes) as u64;
        // A file of known length has had this warning at the start.
        let is_news = spare > 0 && self.storage.sample_bytes()?.is_none();
        Ok(is_news.then(|| partial_sample(&self.storage, spare)))
    }
}

/// The index of the first sample at or after `t_s`, allowing for the rounding of `t_s`.
fn index_at(t_s: f64, rate_hz: f64) -> u64 {
    (t_s * rate_hz - ROUNDING_SAMPLES).ceil() as u64
}

fn partial_sample(storage: &Storage, spare: u64) -> String {
    format!(
        "{} ends in a partial sample, which is left out ({spare} bytes); if it starts with a \
         header, give the header's size with --offset",
        storage.extents[storage.extents.len() - 1].path.display()
    )
}

/// The length of the longest stream if all are known, and warnings about the lengths.
fn check_lengths(streams: &[Stream]) -> Result<(Option<f64>, Vec<String>)> {
    let (mut lengths, mut warnings) = (Vec::new(), Vec::new());
    for stream in streams {
        let Some(bytes) = stream.storage.sample_bytes()? else { return Ok((None, warnings)) };
        let (frame_bytes, path) = (stream.packing.frame_bytes as u64, stream.storage.path());
        if bytes < frame_bytes {
            let is_empty = path.metadata().is_ok_and(|metadata| metadata.len() == 0);
            let fault = if is_empty { "is empty" } else { "ends before its first whole sample" };
            return Err(Error::new(format!("the file {fault}")).in_file(path));
        }
        if bytes % frame_bytes > 0 {
            warnings.push(partial_sample(&stream.storage, bytes % frame_bytes));
        }
        lengths.extend(stream.duration_s().map(|length_s| (length_s, &stream.id)));
    }
    warnings.dedup();
    lengths.sort_by(|a, b| a.0.total_cmp(&b.0));
    if let [(short_s, short), .., (long_s, long)] = lengths[..]
        && long_s - short_s > SAME_LENGTH_S
    {
        warnings.push(format!(
            "the streams are of unequal length: `{short}` has {short_s:.6} s and `{long}` \
             {long_s:.6} s; the shorter is silent after its end"
        ));
    }
    Ok((lengths.last().map(|longest| longest.0), warnings))
}
