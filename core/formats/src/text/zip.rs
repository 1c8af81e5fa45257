//! The one file in a zip archive (PKWARE's APPNOTE, section 4.3).
//!
//! The archive is read from its front, so that it can come down a pipe. The `zip` crate cannot do
//! that where sizes follow the data, as they do in the archives of macOS and Java.

use std::io::{self, BufRead, Read, Take};

use flate2::Crc;
use flate2::bufread::DeflateDecoder;

use super::unpack::refusal;

const ENTRY_SIGNATURE: [u8; 4] = *b"PK\x03\x04";
const DIRECTORY_SIGNATURE: [u8; 4] = *b"PK\x01\x02";
const DESCRIPTOR_SIGNATURE: [u8; 4] = *b"PK\x07\x08";
/// The sizes in a descriptor, and the signature after them.
const MOST_BYTES_TO_SIGNATURE: usize = 16 + 4;
const IS_ENCRYPTED: u32 = 1;
const HAS_DESCRIPTOR: u32 = 1 << 3;
const STORED: u32 = 0;
const DEFLATED: u32 = 8;
/// The most folders and files of an operating system's own in a row, and their greatest size.
const MOST_CLUTTER: usize = 100;
const MOST_CLUTTER_BYTES: u64 = 1 << 20;

pub(super) struct OnlyFile<R> {
    unopened: Option<R>,
    entry: Option<Entry<R>>,
}

impl<R> OnlyFile<R> {
    pub fn new(archive: R) -> Self {
        Self { unopened: Some(archive), entry: None }
    }
}

impl<R: BufRead> Read for OnlyFile<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if let Some(archive) = self.unopened.take() {
            self.entry = Entry::next_file(archive)?;
        }
        let count = self.entry.as_mut().map_or(Ok(0), |entry| entry.read(buffer))?;
        let Some(ended) = self.entry.take_if(|_| count == 0 && !buffer.is_empty()) else {
            return Ok(count);
        };
        let name = ended.name.clone();
        match Entry::next_file(ended.close()?)? {
            None => Ok(0),
            Some(other) => Err(refusal(format!(
                "this zip archive holds `{name:.60}`, `{:.60}` and perhaps more; unpack it, and \
                 name one file (save a spreadsheet as CSV)",
                other.name
            ))),
        }
    }
}

enum Data<R> {
    Stored(Take<R>),
    Deflated(DeflateDecoder<R>),
}

struct Entry<R> {
    name: String,
    data: Data<R>,
    crc: Crc,
    /// None if it follows the data.
    stated_crc: Option<u32>,
}

impl<R: BufRead> Entry<R> {
    fn next_file(mut archive: R) -> io::Result<Option<Self>> {
        for _ in 0..MOST_CLUTTER {
            if next_signature(&mut archive)? == DIRECTORY_SIGNATURE {
                return Ok(None);
            }
            let mut entry = Self::open(archive)?;
            let name = &entry.name;
            if !(name.ends_with('/')
                || name.starts_with("__MACOSX/")
                || name.ends_with(".DS_Store"))
            {
                return Ok(Some(entry));
            }
            io::copy(&mut (&mut entry).take(MOST_CLUTTER_BYTES), &mut io::sink())?;
            archive = entry.close()?;
        }
        Err(io::Error::other("it holds only folders"))
    }

    /// Reads a local header, from after its signature.
    fn open(mut archive: R) -> io::Result<Self> {
        let header: [u8; 26] = bytes(&mut archive)?;
        let number = |at: usize, length: usize| {
            header[at..at + length].iter().rfold(0, |sum, &byte| sum << 8 | u32::from(byte))
        };
        let (flags, method, crc, size) = (number(2, 2), number(4, 2), number(10, 4), number(14, 4));
        let mut name = vec![0; number(22, 2) as usize];
        archive.read_exact(&mut name)?;
        archive.read_exact(&mut vec![0; number(24, 2) as usize])?;
        let name: String = String::from_utf8_lossy(&name).replace(char::is_control, "?");
        let has_descriptor = flags & HAS_DESCRIPTOR != 0;
        let has_size = size != u32::MAX && (size > 0 || !has_descriptor || name.ends_with('/'));
        let data = match (method, flags & IS_ENCRYPTED) {
            (DEFLATED, 0) => Data::Deflated(DeflateDecoder::new(archive)),
            (STORED, 0) if has_size => Data::Stored(archive.take(size.into())),
            _ => {
                return Err(refusal(format!(
                    "`{name:.60}` in this zip archive is encrypted or not deflated; unpack it first"
                )));
            }
        };
        Ok(Self { name, data, crc: Crc::new(), stated_crc: (!has_descriptor).then_some(crc) })
    }

    /// Checks what has been read, and gives the rest of the archive.
    fn close(self) -> io::Result<R> {
        let mut archive = match self.data {
            Data::Stored(data) => data.into_inner(),
            Data::Deflated(data) => data.into_inner(),
        };
        if archive.fill_buf()?.is_empty() {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        let stated_crc = match self.stated_crc {
            Some(crc) => crc,
            None => match bytes(&mut archive)? {
                DESCRIPTOR_SIGNATURE => u32::from_le_bytes(bytes(&mut archive)?),
                crc => u32::from_le_bytes(crc),
            },
        };
        if stated_crc != self.crc.sum() {
            return Err(io::Error::other("its checksum is wrong"));
        }
        Ok(archive)
    }
}

impl<R: BufRead> Read for Entry<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = match &mut self.data {
            Data::Stored(data) => data.read(buffer)?,
            Data::Deflated(data) => data.read(buffer)?,
        };
        self.crc.update(&buffer[..count]);
        Ok(count)
    }
}

/// That of an entry, or of the directory after the last one.
fn next_signature(archive: &mut impl Read) -> io::Result<[u8; 4]> {
    let mut window = [0; 4];
    for _ in 0..MOST_BYTES_TO_SIGNATURE {
        window.rotate_left(1);
        [window[3]] = bytes(archive)?;
        if window == ENTRY_SIGNATURE || window == DIRECTORY_SIGNATURE {
            return Ok(window);
        }
    }
    Err(io::Error::other("an entry has no header"))
}

fn bytes<const N: usize>(archive: &mut impl Read) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    archive.read_exact(&mut bytes).map(|()| bytes)
}
