//! From a path and flags to a [`Recording`].

use std::path::{Path, PathBuf};

use super::metadata::{Given, Metadata, files_beside, head};
use super::samples::Extent;
use super::{Error, Format, Recording, Result, Stream, parts, refuse};
use crate::container::Container;

/// The most seams between files that get a warning each.
const MAX_SEAMS_NAMED: usize = 10;

/// What the user says about a recording. It describes a raw file, and overrides metadata.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Flags {
    /// How the samples are stored. With it, a metadata file beside them is not read.
    pub format: Option<Format>,
    /// Samples a second.
    pub rate_hz: Option<f64>,
    /// The radio frequency that appears at the IF.
    pub center_hz: Option<f64>,
    /// The intermediate frequency.
    pub if_hz: Option<f64>,
    /// Whether the spectrum is mirrored.
    pub inverted: Option<bool>,
    /// Bytes before the first sample.
    pub offset_bytes: Option<u64>,
}

impl Recording {
    /// Describes the recording at `path`: metadata of any kind, samples with metadata beside them,
    /// or raw samples. The path `-` is standard input, of which nothing is consumed.
    pub fn open(path: &Path, flags: &Flags) -> Result<Self> {
        Self::open_parts(&[path], flags)
    }

    /// Describes one recording whose parts follow one another in the order of `paths`. Each is what
    /// [`open`](Self::open) takes, and all must agree. The flags hold for each, except that
    /// `offset_bytes` is the first's.
    pub fn open_parts(paths: &[impl AsRef<Path>], flags: &Flags) -> Result<Self> {
        let paths: Vec<_> = paths.iter().map(AsRef::as_ref).collect();
        let mut recording = match paths[..] {
            [] => refuse!("a recording needs at least one file"),
            [path] => Self::describe(path, flags).map_err(|error| error.in_file(path))?,
            [first, ref others @ ..] => parts::join(first, others, flags)?,
        };
        for stream in &mut recording.streams {
            for warning in stream.storage.close_seams()?.into_iter().take(MAX_SEAMS_NAMED) {
                if !recording.warnings.contains(&warning) {
                    recording.warnings.push(warning);
                }
            }
        }
        Ok(recording)
    }

    /// Whether `path` describes itself or has metadata beside it, so that it needs no flags.
    pub fn is_described(path: &Path) -> bool {
        let is_metadata = |head: Vec<u8>| Metadata::recognise(path, &head).is_some();
        Metadata::beside(path).is_some() || head(path).is_ok_and(is_metadata)
    }

    pub(super) fn describe(path: &Path, flags: &Flags) -> Result<Self> {
        let beside = Metadata::beside(path);
        let head = match beside {
            // SigMF names a pair of files by their stem, which is no file itself.
            Some(_) if !path.exists() && flags.format.is_none() => Vec::new(),
            _ => head(path)?,
        };
        let given = Given { rate_hz: flags.rate_hz, samples: None };
        let mut recording = match (Metadata::recognise(path, &head), &flags.format, beside) {
            (None, Some(format), _) => raw(path, &head, format, flags)?,
            (Some(Metadata::Wav), Some(format), _) => {
                let wav = Metadata::Wav.read(path, given).ok();
                match wav.as_ref().and_then(|wav| wav.streams.first()) {
                    Some(old) => recording_of(Stream::channels(format, &old.storage, old.rate_hz)),
                    None => raw(path, &head, format, flags)?,
                }
            }
            (Some(kind), Some(_), _) => {
                refuse!("this is {kind}, which gives the format itself; leave out --format")
            }
            (Some(kind), None, _) => kind.read(path, given)?,
            (None, None, Some((kind, beside))) if !path.exists() => kind.read(&beside, given)?,
            (None, None, Some((kind, beside))) if may_be_samples(path, &head) => {
                kind.read(&beside, Given { samples: Some(path), ..given })?
            }
            (None, None, _) => return Err(undescribed(path, &head)),
        };
        recording.apply(flags)?;
        Ok(recording)
    }

    fn apply(&mut self, flags: &Flags) -> Result<()> {
        let numbers = [flags.rate_hz, flags.center_hz, flags.if_hz];
        if numbers.iter().flatten().any(|hz| !hz.is_finite()) {
            refuse!("the rate, the centre and the IF must be finite numbers");
        }
        let has_useful = self.streams.iter().any(Stream::is_useful);
        let mut streams: Vec<_> = self.streams.iter_mut().collect();
        streams.retain(|stream| stream.is_useful() || !has_useful);
        let numbers_of = |stream: &Stream| [stream.rate_hz, stream.center_hz, stream.if_hz];
        for (index, flag) in ["--rate", "--center", "--if"].into_iter().enumerate() {
            let differs =
                |pair: &[&mut Stream]| numbers_of(pair[0])[index] != numbers_of(pair[1])[index];
            if numbers[index].is_some() && streams.windows(2).any(differs) {
                refuse!("its streams differ in what {flag} would set; edit the metadata instead");
            }
        }
        for stream in streams {
            stream.raw = flags.format.is_some();
            stream.rate_hz = flags.rate_hz.unwrap_or(stream.rate_hz);
            stream.center_hz = flags.center_hz.unwrap_or(stream.center_hz);
            stream.if_hz = flags.if_hz.unwrap_or(stream.if_hz);
            stream.inverted = flags.inverted.unwrap_or(stream.inverted);
            if let (Some(offset), Some(first)) =
                (flags.offset_bytes, stream.storage.extents.first_mut())
            {
                first.limit = first.limit.saturating_add(first.offset).saturating_sub(offset);
                first.offset = offset;
            }
        }
        Ok(())
    }
}

fn recording_of(streams: Vec<Stream>) -> Recording {
    Recording { streams, ..Recording::default() }
}

/// Whether a file can be the samples of the metadata beside it. Notes and packed copies share a
/// recording's stem too.
fn may_be_samples(path: &Path, head: &[u8]) -> bool {
    let is_its_own = path.extension().is_some_and(|it| it == "sigmf-data")
        || path.with_added_extension("tag").is_file();
    is_its_own || !Container::Gzip.marks(head) && !is_text(head)
}

fn is_text(head: &[u8]) -> bool {
    crate::text::peek(head).is_some_and(|text| text.contains('\n'))
}

fn raw(path: &Path, head: &[u8], format: &Format, flags: &Flags) -> Result<Recording> {
    check_not_gzip(head)?;
    let Some(rate_hz) = flags.rate_hz else {
        refuse!("raw samples need their rate; add --rate HZ (`lockloom probe` can search for it)");
    };
    Ok(recording_of(Stream::channels(format, &Extent::new(path, 0).into(), rate_hz)))
}

fn check_not_gzip(head: &[u8]) -> Result<()> {
    if Container::Gzip.marks(head) {
        refuse!(
            "this is packed with gzip; unpack it, or pipe it in: zcat FILE | lockloom run - ..."
        );
    }
    Ok(())
}

fn undescribed(path: &Path, head: &[u8]) -> Error {
    if let Err(error) = check_not_gzip(head) {
        return error;
    } else if head.is_empty() && path.is_file() {
        return Error::new("the file is empty");
    }
    let mut message = String::from(
        "nothing describes these samples; give --format and --rate (and --if for real samples), \
         or let `lockloom probe` search for them",
    );
    if is_text(head) {
        message = "this is text, but not metadata (ION, SigMF, Pocket SDR or recording TOML), \
                   a scenario or RINEX observations"
            .into();
    } else if let Some(metadata) = ion_metadata_beside(path) {
        message += &format!("; if {} is their metadata, name that instead", metadata.display());
    }
    Error::new(message)
}

fn ion_metadata_beside(path: &Path) -> Option<PathBuf> {
    let is_metadata = |other: &PathBuf| match other.extension().and_then(|text| text.to_str()) {
        Some("sdrx" | "smfx") => true,
        extension => extension == Some("xml") && other.file_stem() == path.file_stem(),
    };
    files_beside(path).filter(is_metadata).min().filter(|_| path.is_file())
}
