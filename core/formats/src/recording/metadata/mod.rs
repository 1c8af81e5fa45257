//! The files that describe recordings.

pub(super) mod ion;
mod pocket_sdr;
mod sigmf;
mod streams_toml;
mod wav;

use std::fmt;
use std::fs::File;
use std::io::{self, BufRead, Read};
use std::path::{Path, PathBuf};

use super::{Error, MAX_STREAMS, Recording, Result, refuse};
use crate::peek::{self, STDIN};
use crate::text::{self, HEAD_BYTES};

/// The largest metadata file, packed or unpacked. SigMF's annotations can run to megabytes.
const MAX_BYTES: usize = 16 << 20;
/// The most files of a folder that are looked through for one.
const MAX_FILES_BESIDE: usize = 10_000;

/// A kind of file that describes a recording.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Metadata {
    /// XML of the ION GNSS SDR metadata standard.
    Ion,
    /// SigMF's JSON.
    SigMf,
    /// A tar file, perhaps packed with gzip or xz, or a zip file, that holds SigMF's JSON and the
    /// samples.
    SigMfArchive,
    /// Pocket SDR's `.tag`.
    PocketSdr,
    /// A TOML file of `[[streams]]`.
    Toml,
    /// The header of a WAV file.
    Wav,
}

/// What the user has said that bears on how metadata is read.
#[derive(Clone, Copy, Default)]
pub(super) struct Given<'a> {
    pub rate_hz: Option<f64>,
    /// The file that was named, if the metadata was found beside it.
    pub samples: Option<&'a Path>,
}

/// The first bytes of a file. A named pipe gives none, and standard input keeps those it gives
/// (those of a WAV header, for a [`Reader`](super::Reader) only).
pub fn head(path: &Path) -> Result<Vec<u8>> {
    let read = || {
        let mut head = Vec::new();
        if peek::is_terminal(path) {
            return Err(io::Error::other("standard input is a terminal; pipe samples into it"));
        } else if path == STDIN {
            head = peek::peeked(path);
            if head.is_empty() {
                head.extend_from_slice(io::stdin().lock().fill_buf()?);
            }
            if head.len() < wav::MARK_BYTES && wav::may_start_with(&head) {
                head = peek::peek(path, 0, wav::MARK_BYTES as u64)?;
            }
        } else if path.metadata()?.is_file() || path.is_dir() {
            File::open(path)?.take(HEAD_BYTES).read_to_end(&mut head)?;
        }
        Ok(head)
    };
    read().map_err(|error| Error::io(path, &error))
}

impl Metadata {
    /// Tells the kind from the [`head`] of a file, and from its name only if that is not enough.
    pub fn recognise(path: &Path, head: &[u8]) -> Option<Self> {
        if wav::is_wav(head) {
            return Some(Self::Wav);
        } else if path == STDIN {
            return None;
        } else if sigmf::archive::is_archive(path, head) {
            return Some(Self::SigMfArchive);
        }
        let text = text::peek(head).unwrap_or_default().to_lowercase();
        let lines = || text.lines().map(|line| line.replace([' ', '\t', '"'], ""));
        let has_line = |start| lines().any(|line| line.starts_with(start));
        let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
        match (text.trim_start().chars().next(), extension.to_str()) {
            (Some('<'), _) if text.contains("metadata") => Some(Self::Ion),
            (Some('{'), _) if text.contains("\"core:") => Some(Self::SigMf),
            _ if ["[[stream", "[stream", "streams="].into_iter().any(has_line) => Some(Self::Toml),
            _ if has_line("fmt=") && has_line("f_s=") => Some(Self::PocketSdr),
            (_, Some("sdrx" | "smfx" | "xml")) => Some(Self::Ion),
            (_, Some("sigmf-meta")) => Some(Self::SigMf),
            (_, Some("tag")) => Some(Self::PocketSdr),
            (_, Some("toml")) => Some(Self::Toml),
            _ => None,
        }
    }

    /// The metadata that by its name belongs to the samples at `path`.
    pub(super) fn beside(path: &Path) -> Option<(Self, PathBuf)> {
        let mut candidates = vec![
            (Self::PocketSdr, path.with_added_extension("tag")),
            (Self::SigMf, path.with_added_extension("sigmf-meta")),
        ];
        // A mistyped name must not lead to another file's samples.
        candidates.extend(path.exists().then(|| (Self::SigMf, path.with_extension("sigmf-meta"))));
        candidates.into_iter().find(|(_, beside)| beside.is_file() && path != STDIN)
    }

    pub(super) fn read(self, path: &Path, given: Given) -> Result<Recording> {
        let recording = match self {
            Self::Wav => wav::read(path),
            Self::SigMfArchive => sigmf::archive::read(path, given.rate_hz),
            _ => match text::read_up_to(path, MAX_BYTES)? {
                text if self == Self::Ion && !text.trim().is_empty() => ion::read(&text, path),
                text => self.parse_text(&text, path, given),
            },
        };
        recording.and_then(Recording::without_absent_files).map_err(|error| error.in_file(path))
    }

    /// Reads the whole content of a file of this kind, and no other metadata that it may name.
    /// `path` only says where the samples are, and they need not exist.
    pub fn parse(self, content: &[u8], path: &Path) -> Result<Recording> {
        match self {
            Self::Wav => wav::parse(content, path),
            Self::SigMfArchive => sigmf::archive::parse(content, path),
            _ => {
                self.parse_text(&text::decode(content.to_vec(), MAX_BYTES)?, path, Given::default())
            }
        }
    }

    fn parse_text(self, text: &str, path: &Path, given: Given) -> Result<Recording> {
        let recording = match self {
            _ if text.trim().is_empty() => refuse!("the file is empty"),
            Self::Ion => ion::parse(text, path)?,
            Self::PocketSdr => pocket_sdr::parse(text, path)?,
            Self::Toml => streams_toml::parse(text, path)?,
            _ => sigmf::parse(text, path, given)?,
        };
        check_stream_count(recording.streams.len())?;
        Ok(recording)
    }
}

impl fmt::Display for Metadata {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Self::Ion => "ION metadata",
            Self::SigMf => "SigMF metadata",
            Self::SigMfArchive => "a SigMF archive",
            Self::PocketSdr => "a Pocket SDR tag",
            Self::Toml => "a recording TOML",
            Self::Wav => "a WAV file",
        })
    }
}

impl Recording {
    /// Metadata may list files that were not copied with it. The rest is still of use.
    fn without_absent_files(mut self) -> Result<Self> {
        let mut absent = Vec::new();
        for stream in &mut self.streams {
            let is_absent = |path: &Path| path != STDIN && !path.exists();
            let Some(first) = stream.files().position(is_absent) else { continue };
            let path = stream.storage.extents[first].path.display().to_string();
            let effect = if first == 0 { "is left out" } else { "ends before it" };
            let list = if stream.is_useful() { &mut self.warnings } else { &mut self.notes };
            list.push(format!("there is no file {path}, so stream `{}` {effect}", stream.id));
            stream.storage.extents.truncate(first);
            self.part.ends_early |= first > 0;
            absent.push(path);
        }
        self.streams.retain(|stream| !stream.storage.extents.is_empty());
        if self.streams.is_empty() {
            absent.dedup();
            refuse!("its samples are missing: there is no file {}", absent.join(" or "));
        }
        Ok(self)
    }
}

fn check_stream_count(count: usize) -> Result<()> {
    if !(1..=MAX_STREAMS).contains(&count) {
        refuse!("it describes {count} streams, and the limits are 1 to {MAX_STREAMS}");
    }
    Ok(())
}

/// Finds a file that the metadata at `metadata` names. The name may be a URL or a path from the
/// machine that recorded it, so a file of that name beside the metadata serves too.
fn locate(metadata: &Path, name: &str) -> PathBuf {
    let folder = metadata.parent().unwrap_or(Path::new(""));
    let plain = name.strip_prefix("file://").unwrap_or(name).replace('\\', "/");
    let decoded = percent_decoded(&plain);
    let last = |name: &str| name.rsplit('/').next().unwrap_or_default().to_owned();
    let names = [name.to_owned(), plain.clone(), decoded.clone(), last(&plain), last(&decoded)];
    let in_other_case = || {
        let names = files_beside(metadata).filter_map(|path| Some(path.file_name()?.to_owned()));
        let wanted = last(&decoded);
        names.filter(|name| name.eq_ignore_ascii_case(&wanted)).min().map(|name| folder.join(name))
    };
    let found = names.iter().map(|name| folder.join(name)).find(|path| path.exists());
    found.or_else(in_other_case).unwrap_or_else(|| folder.join(plain))
}

/// What the folder of `path` holds; nothing if it cannot be read.
pub(super) fn files_beside(path: &Path) -> impl Iterator<Item = PathBuf> {
    let folder = path.parent().filter(|it| !it.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let entries = folder.read_dir().into_iter().flatten().flatten();
    entries.take(MAX_FILES_BESIDE).map(|entry| entry.path())
}

fn percent_decoded(text: &str) -> String {
    let mut parts = text.split('%');
    let mut bytes = parts.next().unwrap_or_default().as_bytes().to_vec();
    for part in parts {
        match part.get(..2).and_then(|digits| u8::from_str_radix(digits, 16).ok()) {
            Some(byte) => bytes.extend([byte].into_iter().chain(part.bytes().skip(2))),
            None => bytes.extend([b'%'].into_iter().chain(part.bytes())),
        }
    }
    String::from_utf8_lossy(&bytes).into_owned()
}

/// The line, counted from 1, that a byte of `text` is on.
fn line_at(text: &str, offset: usize) -> usize {
    1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
}
