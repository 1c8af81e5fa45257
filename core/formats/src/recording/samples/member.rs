//! A file inside an archive, which is read where it lies.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::path::Path;

use flate2::CrcReader;
use flate2::bufread::{DeflateDecoder, MultiGzDecoder};
use lzma_rust2::XzReader;

use crate::container::Container;

/// How much of an archive is read at once.
pub const BUFFER_BYTES: usize = 1 << 16;
/// `xz -9` needs 65 MiB.
const MAX_XZ_MEMORY_KIB: u32 = 256 << 10;

/// How a whole tar archive is compressed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Codec {
    Gzip,
    Xz,
}

impl Codec {
    /// The one whose mark `head` starts with.
    pub fn of(head: &[u8]) -> Option<Self> {
        match Container::of(head)? {
            Container::Gzip => Some(Self::Gzip),
            Container::Xz => Some(Self::Xz),
            _ => None,
        }
    }

    pub fn unpack<'a>(self, packed: impl BufRead + Send + 'a) -> Box<dyn Read + Send + 'a> {
        match self {
            Self::Gzip => Box::new(MultiGzDecoder::new(packed)),
            Self::Xz => Box::new(XzReader::new_mem_limit(packed, true, MAX_XZ_MEMORY_KIB)),
        }
    }
}

/// How an archive holds a member.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Compression {
    None,
    /// With all the others, so the member's start counts unpacked bytes.
    Whole(Codec),
    /// On its own, as zip has it.
    Deflate {
        crc32: u32,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Member {
    pub start: u64,
    /// Its unpacked size.
    pub bytes: u64,
    pub compression: Compression,
}

impl Member {
    /// How much of it there is in an archive of this size, which may have been cut short.
    pub fn bytes_within(&self, archive_bytes: u64) -> u64 {
        match self.compression {
            Compression::None => self.bytes.min(archive_bytes.saturating_sub(self.start)),
            _ => self.bytes,
        }
    }

    /// Opens it `skip` bytes in. Compressed bytes can be skipped only by unpacking them.
    pub fn open(&self, archive: &Path, skip: u64) -> io::Result<Box<dyn Read + Send>> {
        let mut file = BufReader::with_capacity(BUFFER_BYTES, File::open(archive)?);
        let (skip, length) = (skip.min(self.bytes), file.get_ref().metadata()?.len());
        let (mut source, before): (Box<dyn Read + Send>, _) = match self.compression {
            Compression::None => {
                file.seek(SeekFrom::Start(self.start.saturating_add(skip).min(length)))?;
                (Box::new(file), 0)
            }
            Compression::Whole(codec) => (codec.unpack(file), self.start.saturating_add(skip)),
            Compression::Deflate { crc32 } => {
                file.seek(SeekFrom::Start(self.start.min(length)))?;
                let source = CrcReader::new(DeflateDecoder::new(file).take(self.bytes));
                (Box::new(Checked { source, crc32 }), skip)
            }
        };
        io::copy(&mut source.by_ref().take(before), &mut io::sink())?;
        Ok(Box::new(source.take(self.bytes - skip)))
    }
}

/// Fails at the end of a member whose content is not what was packed.
struct Checked<R> {
    source: CrcReader<io::Take<R>>,
    crc32: u32,
}

impl<R: Read> Read for Checked<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.source.read(buffer)?;
        let has_ended = self.source.get_ref().limit() == 0 || count == 0 && !buffer.is_empty();
        if has_ended && self.source.crc().sum() != self.crc32 {
            return Err(io::Error::other("the zip archive is damaged: a checksum is wrong"));
        }
        Ok(count)
    }
}
