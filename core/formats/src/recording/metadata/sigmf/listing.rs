//! The files in a tar or zip archive.

use std::io::{self, BufRead, Read, Seek, SeekFrom};

use zip::{CompressionMethod, ZipArchive};

use crate::container::Container;
use crate::recording::metadata::MAX_BYTES;
use crate::recording::samples::{Codec, Compression, Member};

pub const META: &str = ".sigmf-meta";
/// The most files looked at in an archive.
const MAX_ENTRIES: usize = 1000;
/// The most of an archive that is held in memory: its names, headers and metadata files.
const MAX_HELD_BYTES: u64 = 4 * MAX_BYTES as u64;
/// Noise hardly packs, so an archive that is past both of these holds no recording.
const MAX_UNPACKED_BYTES: u64 = 16 << 30;
const MAX_RATIO: u64 = 200;

pub struct Entry {
    pub name: String,
    pub member: Member,
    /// Of a metadata file only, and one byte past the limit at most.
    pub content: Vec<u8>,
}

pub fn zip_has_meta(archive: impl Read + Seek) -> bool {
    let has_meta =
        |zip: ZipArchive<_>| zip.file_names_raw().any(|it| it.ends_with(META.as_bytes()));
    ZipArchive::new(archive).is_ok_and(has_meta)
}

pub fn list(mut archive: impl BufRead + Seek + Send, archive_bytes: u64) -> io::Result<Vec<Entry>> {
    let max_unpacked = archive_bytes.saturating_mul(MAX_RATIO).max(MAX_UNPACKED_BYTES);
    let head = archive.fill_buf()?;
    let mut entries = if Container::Zip.marks(head) {
        list_zip(archive)?
    } else if let Some(codec) = Codec::of(head) {
        let mut tar = Forward { source: codec.unpack(archive), position: 0, max_unpacked };
        let entries = list_tar(&mut tar, Compression::Whole(codec))?;
        // The checksum follows the padding at the end.
        io::copy(&mut tar.take(MAX_HELD_BYTES), &mut io::sink())?;
        entries
    } else {
        list_tar(archive, Compression::None)?
    };
    let is_packed = |entry: &&Entry| entry.member.compression != Compression::None;
    if entries.iter().filter(is_packed).any(|entry| entry.member.bytes > max_unpacked) {
        return Err(unpacks_too_far());
    }
    // macOS adds a file of attributes, `._NAME`, for each real one.
    entries.retain(|entry| !entry.name.starts_with("._") && !entry.name.contains("/._"));
    Ok(entries)
}

fn list_tar(source: impl Read + Seek, compression: Compression) -> io::Result<Vec<Entry>> {
    let mut archive = tar::Archive::new(Metered { source, left: MAX_HELD_BYTES });
    let mut entries = Vec::new();
    for entry in archive.entries_with_seek()?.take(MAX_ENTRIES) {
        let entry = entry?;
        if entry.header().entry_type().is_file() {
            let name = String::from_utf8_lossy(&entry.path_bytes()).into_owned();
            let member =
                Member { start: entry.raw_file_position(), bytes: entry.size(), compression };
            entries.push(Entry { content: content(&name, entry)?, name, member });
        }
    }
    Ok(entries)
}

fn list_zip(source: impl Read + Seek) -> io::Result<Vec<Entry>> {
    let mut archive = ZipArchive::new(source)?;
    let (mut entries, mut left) = (Vec::new(), MAX_HELD_BYTES);
    for index in 0..archive.len().min(MAX_ENTRIES) {
        // This refuses a password, and any method but the two below.
        let file = archive.by_index(index)?;
        let name = file.name()?.replace('\\', "/");
        let compression = match file.compression() {
            CompressionMethod::Stored => Compression::None,
            CompressionMethod::Deflated => Compression::Deflate { crc32: file.crc32() },
            other => return Err(io::Error::other(format!("{name} is packed with {other}"))),
        };
        let Some(start) = file.data_start().filter(|_| file.is_file()) else { continue };
        let member = Member { start, bytes: file.size(), compression };
        let mut source = Metered { source: file, left };
        entries.push(Entry { content: content(&name, &mut source)?, name, member });
        left = source.left;
    }
    Ok(entries)
}

fn content(name: &str, file: impl Read) -> io::Result<Vec<u8>> {
    let mut content = Vec::new();
    if name.ends_with(META) {
        file.take(MAX_BYTES as u64 + 1).read_to_end(&mut content)?;
    }
    Ok(content)
}

fn unpacks_too_far() -> io::Error {
    io::Error::other(format!(
        "it unpacks to more than the limits of {} GiB and {MAX_RATIO} times its size",
        MAX_UNPACKED_BYTES >> 30
    ))
}

/// Limits what is read, but not what is passed over. A tar header may claim a name of any length.
struct Metered<R> {
    source: R,
    left: u64,
}

impl<R: Read> Read for Metered<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.source.read(buffer)?;
        self.left = self.left.checked_sub(count as u64).ok_or_else(|| {
            let limit = MAX_HELD_BYTES >> 20;
            io::Error::other(format!("its names and metadata are past the limit of {limit} MiB"))
        })?;
        Ok(count)
    }
}

impl<R: Seek> Seek for Metered<R> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.source.seek(to)
    }
}

/// An unpacker that seeks forward, by reading.
struct Forward<R> {
    source: R,
    position: u64,
    max_unpacked: u64,
}

impl<R: Read> Read for Forward<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.source.read(buffer)?;
        self.position += count as u64;
        Ok(count)
    }
}

impl<R: Read> Seek for Forward<R> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let SeekFrom::Current(bytes @ 0..) = to else {
            return Err(io::ErrorKind::NotSeekable.into());
        };
        if self.position.saturating_add(bytes as u64) > self.max_unpacked {
            return Err(unpacks_too_far());
        }
        if io::copy(&mut self.take(bytes as u64), &mut io::sink())? < bytes as u64 {
            return Err(io::Error::other("it is cut short"));
        }
        Ok(self.position)
    }
}
