//! Streaming decompression, with the method told from the first bytes.

use std::io::{self, BufRead, BufReader, Cursor, ErrorKind, Read};

use bzip2::bufread::BzDecoder;
use flate2::bufread::GzDecoder;
use oxiarc_lzw::z::ZReader;

use super::zip::OnlyFile;
use super::{Error, size_text};
use crate::container::Container;

pub(super) type Bytes<'a> = Box<dyn Read + 'a>;

/// Enough for a gzipped file in a zip archive.
const MOST_LAYERS: usize = 2;
/// The most zeros after a member, and the most members in a row that hold nothing.
const MOST_PADDING_BYTES: usize = 16 << 20;
const MOST_EMPTY_MEMBERS: usize = 1000;
/// LZW is decoded a whole read at a time, and two bytes of it can stand for 64 KiB.
const LZW_READ_BYTES: usize = 256;

fn open<'a>(container: Container, packed: Bytes<'a>) -> io::Result<Bytes<'a>> {
    let packed = BufReader::new(packed);
    Ok(match container {
        Container::Gzip => Box::new(Members(Some(Member::Gzip(GzDecoder::new(packed))))),
        Container::Bzip2 => Box::new(Members(Some(Member::Bzip2(BzDecoder::new(packed))))),
        Container::Compress => Box::new(ZReader::new(ShortReads(packed))),
        Container::Zip => Box::new(OnlyFile::new(packed)),
        Container::Xz | Container::Zstandard => {
            return Err(refusal(format!("this is packed with {container}; unpack it first")));
        }
    })
}

/// The bytes with any compression undone. What was compressed may come to `max_bytes`.
pub(super) fn unpack<'a>(input: impl Read + 'a, max_bytes: u64) -> io::Result<Bytes<'a>> {
    let mut input: Bytes = Box::new(input);
    for _ in 0..=MOST_LAYERS {
        let (magic, whole) = with_magic(input)?;
        let Some(container) = Container::of(&magic) else { return Ok(whole) };
        input = Box::new(Layer { bytes: open(container, whole)?, container, given: 0, max_bytes });
    }
    Err(refusal(format!("this is packed more than {MOST_LAYERS} times over; unpack it first")))
}

/// The first few bytes, and the input with them put back.
pub(super) fn with_magic(mut input: Bytes<'_>) -> io::Result<(Vec<u8>, Bytes<'_>)> {
    let mut magic = Vec::new();
    (&mut input).take(Container::MARK_BYTES).read_to_end(&mut magic)?;
    Ok((magic.clone(), Box::new(Cursor::new(magic).chain(input))))
}

/// An error whose words reach the user as they are.
pub(super) fn refusal(message: String) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, Error::new(message))
}

/// Limits what a decompressor gives, and names it in its errors.
struct Layer<'a> {
    bytes: Bytes<'a>,
    container: Container,
    given: u64,
    max_bytes: u64,
}

impl Read for Layer<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.bytes.read(buffer).map_err(|error| {
            let is_worded = error.get_ref().is_some_and(|inner| inner.is::<Error>());
            if is_worded || error.raw_os_error().is_some() {
                return error;
            }
            let message = format!("the {} data is damaged or cut short: {error}", self.container);
            io::Error::new(error.kind(), Error::new(message))
        })?;
        self.given += count as u64;
        if self.given > self.max_bytes {
            let limit = size_text(self.max_bytes);
            let message =
                format!("unpacked, this is larger than the limit of {limit} for such a file");
            return Err(refusal(message));
        }
        Ok(count)
    }
}

enum Member<R> {
    Gzip(GzDecoder<R>),
    Bzip2(BzDecoder<R>),
}

/// Compressed files that follow each other, as `cat` joins them. Tapes and some archives pad them
/// with zeros.
struct Members<R>(Option<Member<R>>);

impl<R: BufRead> Read for Members<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        for _ in 0..MOST_EMPTY_MEMBERS {
            let count = match &mut self.0 {
                None => return Ok(0),
                Some(Member::Gzip(member)) => member.read(buffer)?,
                Some(Member::Bzip2(member)) => member.read(buffer)?,
            };
            if count > 0 || buffer.is_empty() {
                return Ok(count);
            }
            self.0 = match self.0.take() {
                Some(Member::Gzip(ended)) => {
                    after_padding(ended.into_inner())?.map(GzDecoder::new).map(Member::Gzip)
                }
                Some(Member::Bzip2(ended)) => {
                    after_padding(ended.into_inner())?.map(BzDecoder::new).map(Member::Bzip2)
                }
                None => None,
            };
        }
        Err(io::Error::other("its members are empty"))
    }
}

/// The input from its next byte that is not zero; none if it has no such byte.
fn after_padding<R: BufRead>(mut input: R) -> io::Result<Option<R>> {
    let mut padding = 0;
    while padding <= MOST_PADDING_BYTES {
        let bytes = input.fill_buf()?;
        match (bytes.len(), bytes.iter().take_while(|&&byte| byte == 0).count()) {
            (0, _) => return Ok(None),
            (_, 0) => return Ok(Some(input)),
            (_, zeros) => {
                input.consume(zeros);
                padding += zeros;
            }
        }
    }
    Err(io::Error::other("it goes on with nothing but zeros"))
}

struct ShortReads<R>(R);

impl<R: Read> Read for ShortReads<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = buffer.len().min(LZW_READ_BYTES);
        self.0.read(&mut buffer[..length])
    }
}
