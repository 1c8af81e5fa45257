//! The lines of a file of any length, for formats with fixed columns.

use std::io::{BufRead, BufReader, Cursor, ErrorKind, Read};
use std::ops::Range;

use super::unpack::{Bytes, unpack, with_magic};
use super::{Error, MAX_BYTES, decode, size_text};

/// So much of a line is kept: room for the 999 observation types that RINEX allows.
const KEPT_LINE_BYTES: usize = 16 << 10;
/// A longer line is an error. A crash can leave a shorter stretch of zeros in a file.
const MOST_LINE_BYTES: usize = 16 << 20;

/// A line in upper case, without trailing blanks, and with `?` for each byte that is not ASCII.
#[derive(Clone, Debug, Default)]
pub(crate) struct Line {
    /// Counted from 1.
    pub number: usize,
    pub text: String,
    /// Whether the file ends in it, with no line end.
    pub is_unended: bool,
}

/// Undoes any compression, and takes LF, CRLF, CR and CRCRLF as line ends.
pub(crate) struct Lines<'a> {
    input: BufReader<Bytes<'a>>,
    count: usize,
    is_after_cr: bool,
    is_cut_short: bool,
}

impl<'a> Lines<'a> {
    /// What is compressed may come to `max_bytes`.
    pub fn new(bytes: impl Read + 'a, max_bytes: u64) -> Result<Self, Error> {
        let (magic, mut input) =
            unpack(bytes, max_bytes).and_then(with_magic).map_err(Error::of_reading)?;
        if decode::is_utf16(&magic) {
            // UTF-16 comes from editors, so such a file is small enough to be decoded whole.
            input = Box::new(Cursor::new(decode::whole(input, MAX_BYTES)?));
        }
        Ok(Self { input: BufReader::new(input), count: 0, is_after_cr: false, is_cut_short: false })
    }

    /// It waits for nothing beyond the line's end, so a live stream is not held up.
    pub fn next(&mut self) -> Result<Option<Line>, Error> {
        let number = self.count + 1;
        let mut bytes = Vec::new();
        let is_ended = self.read_line(&mut bytes).map_err(|error| error.at_line(number))?;
        let mut bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes);
        if !is_ended {
            // DOS ended files with Ctrl-Z, and a copy that was cut short may end in zeros.
            while let [rest @ .., 0 | 0x1a] = bytes {
                bytes = rest;
            }
            if bytes.is_empty() {
                return Ok(None);
            }
        }
        self.count = number;
        let plain = |byte: &u8| if byte.is_ascii() { byte.to_ascii_uppercase() } else { b'?' };
        let bytes = bytes.trim_ascii_end().iter().map(plain).collect();
        let text = String::from_utf8(bytes).unwrap_or_default();
        Ok(Some(Line { number, text, is_unended: !is_ended }))
    }

    /// How many lines have been read.
    pub fn count(&self) -> usize {
        self.count
    }

    /// Whether compressed data has ended too early.
    pub fn is_cut_short(&self) -> bool {
        self.is_cut_short
    }

    /// Returns whether the line has an end.
    fn read_line(&mut self, line: &mut Vec<u8>) -> Result<bool, Error> {
        if std::mem::take(&mut self.is_after_cr) {
            let has_second_cr = self.skip(b'\r')?;
            if !self.skip(b'\n')? && has_second_cr {
                self.is_after_cr = true;
                return Ok(true);
            }
        }
        let mut length = 0;
        while length <= MOST_LINE_BYTES {
            let bytes = self.fill()?;
            let end = memchr::memchr2(b'\n', b'\r', bytes);
            let count = end.unwrap_or(bytes.len());
            line.extend_from_slice(&bytes[..count.min(KEPT_LINE_BYTES - line.len())]);
            if let Some(end) = end {
                self.is_after_cr = bytes[end] == b'\r';
                self.input.consume(end + 1);
                return Ok(true);
            } else if count == 0 {
                return Ok(false);
            }
            self.input.consume(count);
            length += count;
        }
        let limit = size_text(MOST_LINE_BYTES as u64);
        Err(Error::new(format!("the line is longer than the limit of {limit}")))
    }

    /// Passes over the next byte if it is this one.
    fn skip(&mut self, byte: u8) -> Result<bool, Error> {
        let is_next = self.fill()?.first() == Some(&byte);
        self.input.consume(is_next.into());
        Ok(is_next)
    }

    /// Some of the next bytes; none at the end.
    fn fill(&mut self) -> Result<&[u8], Error> {
        while !self.is_cut_short {
            match self.input.fill_buf() {
                Ok(_) => break,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) if error.kind() == ErrorKind::UnexpectedEof => self.is_cut_short = true,
                Err(error) => return Err(Error::of_reading(error)),
            }
        }
        Ok(self.input.buffer())
    }
}

/// The text in some columns of a line, as far as the line reaches.
pub(crate) fn columns(line: &str, range: Range<usize>) -> &str {
    line.get(range.start..range.end.min(line.len())).unwrap_or_default()
}

/// The same without blanks around it.
pub(crate) fn field(line: &str, range: Range<usize>) -> &str {
    columns(line, range).trim_ascii()
}

/// Text from a file, made fit for a message.
pub(crate) fn quoted(text: &str) -> String {
    format!("`{:.30}`", text.trim().replace(char::is_control, "?"))
}
