//! SigMF archives: tar, tar packed with gzip or xz, and zip. Nothing is unpacked to disk.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read, Seek};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::time::SystemTime;

use super::Document;
use super::listing::{self, Entry, META};
use crate::container::Container;
use crate::recording::metadata::MAX_BYTES;
use crate::recording::samples::{BUFFER_BYTES, Codec, Compression, Extent, Member};
use crate::recording::{Error, Recording, Result, refuse};

const TAR_HEADER_BYTES: u64 = 512;
const TAR_MARK_AT: usize = 257;
/// Each header between compressed samples means unpacking them from the start again.
const MAX_PACKED_HEADERS: usize = 16;
/// A smaller archive is looked through again rather than remembered.
const REMEMBERED_BYTES: u64 = 1 << 20;
const MAX_REMEMBERED: usize = 1024;

/// Tells one state of a file from any other.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Version {
    path: PathBuf,
    bytes: u64,
    modified: SystemTime,
}

/// The recording that is read from an archive.
#[derive(Clone)]
struct Content {
    document: Document,
    data: Member,
    note: Option<String>,
}

/// Tells from the `head` of a file, or where that cannot show it from the file itself.
pub fn is_archive(path: &Path, head: &[u8]) -> bool {
    let is_tar = |start: &[u8]| start.get(TAR_MARK_AT..).is_some_and(|it| it.starts_with(b"ustar"));
    let file = || path.is_file().then(|| File::open(path).ok().map(BufReader::new)).flatten();
    if let Some(codec) = Codec::of(head) {
        // xz gives nothing until it has a whole chunk.
        let source = file().map_or_else(|| codec.unpack(head), |file| codec.unpack(file));
        let mut start = Vec::new();
        source.take(TAR_HEADER_BYTES).read_to_end(&mut start).is_ok() && is_tar(&start)
    } else if Container::Zip.marks(head) {
        head.windows(7).any(|bytes| bytes == b".sigmf-")
            || file().is_some_and(listing::zip_has_meta)
    } else {
        is_tar(head)
    }
}

/// Reads the first recording of the archive at `path`.
pub fn read(path: &Path, rate_hz: Option<f64>) -> Result<Recording> {
    // The metadata comes after the samples, so finding it means unpacking them all, and a run
    // describes its input more than once.
    static KNOWN: Mutex<BTreeMap<Version, Content>> = Mutex::new(BTreeMap::new());
    let known = || KNOWN.lock().unwrap_or_else(PoisonError::into_inner);
    let unreadable = |error| Error::io(path, &error);
    let file = File::open(path).map_err(unreadable)?;
    let metadata = file.metadata().map_err(unreadable)?;
    let bytes = metadata.len();
    let key = path.canonicalize().ok().zip(metadata.modified().ok());
    let key = key.filter(|_| bytes > REMEMBERED_BYTES).map(|(path, modified)| Version {
        path,
        bytes,
        modified,
    });
    if let Some(content) = key.as_ref().and_then(|key| known().get(key).cloned()) {
        return content.recording(path, bytes, rate_hz);
    }
    let content = Content::find(BufReader::with_capacity(BUFFER_BYTES, file), bytes)?;
    let mut known = known();
    if known.len() >= MAX_REMEMBERED {
        known.clear();
    }
    known.extend(key.map(|key| (key, content.clone())));
    content.recording(path, bytes, rate_hz)
}

/// The same for an archive in memory, as if it were at `path`.
pub fn parse(archive: &[u8], path: &Path) -> Result<Recording> {
    let bytes = archive.len() as u64;
    Content::find(Cursor::new(archive), bytes)?.recording(path, bytes, None)
}

impl Content {
    fn find(archive: impl BufRead + Seek + Send, archive_bytes: u64) -> Result<Self> {
        let unreadable =
            |error: io::Error| Error::new(format!("the archive cannot be read: {error}"));
        let entries = listing::list(archive, archive_bytes).map_err(unreadable)?;
        let metas: Vec<_> = entries.iter().filter(|entry| entry.name.ends_with(META)).collect();
        let mut first_fault = None;
        for meta in &metas {
            match Self::of(meta, &entries) {
                Ok(content) if metas.len() == 1 => return Ok(content),
                Ok(content) => {
                    let note = format!(
                        "the archive holds {} recordings, and {} is read; unpack it to read another",
                        metas.len(),
                        meta.name
                    );
                    return Ok(Self { note: Some(note), ..content });
                }
                Err(fault) => first_fault = first_fault.or(Some(fault)),
            }
        }
        let is_cut = |entry: &Entry| entry.member.bytes_within(archive_bytes) < entry.member.bytes;
        Err(first_fault.unwrap_or_else(|| match entries.last().filter(|last| is_cut(last)) {
            Some(last) => Error::new(format!(
                "the archive is cut short inside {}, before any {META} file",
                last.name
            )),
            None => Error::new(format!("this archive holds no {META} file; unpack it")),
        }))
    }

    fn of(meta: &Entry, entries: &[Entry]) -> Result<Self> {
        let within = |error| Error::new(format!("{}: {error}", meta.name));
        let text = crate::text::decode(meta.content.clone(), MAX_BYTES).map_err(within)?;
        let document = Document::parse(&text).map_err(within)?;
        let folder = &meta.name[..meta.name.rfind('/').map_or(0, |slash| slash + 1)];
        let named = document.global.dataset.as_ref().map(|name| format!("{folder}{name}"));
        let usual = format!("{}.sigmf-data", &meta.name[..meta.name.len() - META.len()]);
        let find = |name: &String| entries.iter().find(|entry| entry.name == *name);
        let Some(data) = named.as_ref().and_then(find).or_else(|| find(&usual)) else {
            refuse!("this archive holds {}, but no {}", meta.name, named.unwrap_or(usual));
        };
        Ok(Self { document, data: data.member, note: None })
    }

    fn recording(self, path: &Path, archive_bytes: u64, rate_hz: Option<f64>) -> Result<Recording> {
        let data = Extent { member: Some(self.data), ..Extent::new(path, 0) };
        let mut recording = self.document.recording(data, rate_hz)?;
        let has_many_headers = |it: &super::Stream| it.storage.extents.len() > MAX_PACKED_HEADERS;
        if self.data.compression != Compression::None
            && recording.streams.iter().any(has_many_headers)
        {
            refuse!(
                "more captures have headers than the limit of {MAX_PACKED_HEADERS} for a \
                 compressed archive; unpack it"
            );
        }
        let (there, all) = (self.data.bytes_within(archive_bytes), self.data.bytes);
        if there < all {
            let warning =
                format!("the archive is cut short: it has {there} of {all} bytes of samples");
            recording.warnings.insert(0, warning);
        }
        recording.notes.extend(self.note);
        Ok(recording)
    }
}
