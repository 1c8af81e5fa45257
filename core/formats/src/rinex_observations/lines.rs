//! The lines of a file of any length, and their fixed columns.

use std::io::{BufRead, BufReader, Cursor, ErrorKind, Read};
use std::ops::Range;
use std::str::FromStr;

use flate2::read::MultiGzDecoder;

use crate::text::{self, Error};

/// Room for the 999 observation types that the format allows.
const MOST_LINE_BYTES: u64 = 16 << 10;
/// The most text in the header, or from one epoch to the next.
const ALLOWANCE_BYTES: usize = 4 << 20;

pub(super) struct Lines {
    input: BufReader<Box<dyn Read>>,
    bytes: Vec<u8>,
    line: String,
    number: usize,
    allowance_bytes: usize,
    is_cut_short: bool,
}

impl Lines {
    pub fn new(bytes: impl Read + 'static) -> Result<Self, Error> {
        let (mut mark, mut input) = peek(Box::new(bytes))?;
        if mark == [0x1f, 0x8b] {
            (mark, input) = peek(Box::new(MultiGzDecoder::new(input)))?;
        }
        if mark == [0x1f, 0x9d] {
            return Err(Error::new("this file is packed with `compress`; unpack it with `gunzip`"));
        }
        if mark == [0xff, 0xfe] || mark == [0xfe, 0xff] {
            // UTF-16 comes from editors, so such a file is small enough to be decoded whole.
            let mut all = Vec::new();
            input.take(text::MAX_BYTES as u64 + 1).read_to_end(&mut all).map_err(unreadable)?;
            input = Box::new(Cursor::new(text::decode(all, text::MAX_BYTES)?));
        }
        let (bytes, line, number, is_cut_short) = Default::default();
        let input = BufReader::new(input);
        Ok(Self { input, bytes, line, number, allowance_bytes: ALLOWANCE_BYTES, is_cut_short })
    }

    /// The next line in upper case, without trailing blanks and with `?` for all but ASCII.
    pub fn next(&mut self) -> Result<Option<&str>, Error> {
        self.bytes.clear();
        match (&mut self.input).take(MOST_LINE_BYTES).read_until(b'\n', &mut self.bytes) {
            Err(error) if error.kind() == ErrorKind::UnexpectedEof => {
                self.is_cut_short = true;
                return Ok(None);
            }
            Err(error) => return Err(unreadable(error)),
            Ok(0) => return Ok(None),
            Ok(_) => self.number += 1,
        }
        if self.bytes.len() as u64 == MOST_LINE_BYTES {
            return Err(Error::new("this is not RINEX: the line is longer than 16 KiB"));
        }
        self.allowance_bytes = (self.allowance_bytes.checked_sub(self.bytes.len()))
            .ok_or_else(|| Error::new("4 MiB of text have gone by without a new epoch"))?;
        let bytes = self.bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&self.bytes);
        let plain = |byte: &u8| if byte.is_ascii() { byte.to_ascii_uppercase() } else { b'?' };
        self.line.clear();
        self.line.extend(bytes.trim_ascii_end().iter().map(plain).map(char::from));
        Ok(Some(&self.line))
    }

    /// The next line, which must be there.
    pub fn demand(&mut self) -> Result<&str, Error> {
        if self.next()?.is_none() {
            self.is_cut_short = true;
            return Err(Error::new("the file ends too early"));
        }
        Ok(&self.line)
    }

    /// The line that was last read.
    pub fn current(&self) -> &str {
        &self.line
    }

    pub fn renew_allowance(&mut self) {
        self.allowance_bytes = ALLOWANCE_BYTES;
    }

    /// Whether the file has ended where it should not, which includes the middle of a line.
    pub fn is_cut_short(&self) -> bool {
        let is_partial = self.bytes.last().is_some_and(|last| *last != b'\n');
        self.is_cut_short || (is_partial && (self.bytes.len() as u64) < MOST_LINE_BYTES)
    }

    /// Puts an error at the line that was last read.
    pub fn place(&self, error: Error) -> Error {
        if self.number == 0 { error } else { error.at_line(self.number) }
    }
}

/// The first two bytes, and the input with them put back.
fn peek(mut input: Box<dyn Read>) -> Result<(Vec<u8>, Box<dyn Read>), Error> {
    let mut mark = Vec::new();
    (&mut input).take(2).read_to_end(&mut mark).map_err(unreadable)?;
    Ok((mark.clone(), Box::new(Cursor::new(mark).chain(input))))
}

fn unreadable(error: std::io::Error) -> Error {
    Error::new(format!("cannot be read: {error}"))
}

/// The text in some columns of a line, without blanks around it.
pub(super) fn field(line: &str, columns: Range<usize>) -> &str {
    line.get(columns.start..columns.end.min(line.len())).unwrap_or_default().trim()
}

/// The number in `text`, which stands for `what`.
pub(super) fn number<T: FromStr>(text: &str, what: &str) -> Result<T, Error> {
    text.parse().map_err(|_| Error::new(format!("`{}` is not {what}", text.escape_debug())))
}
