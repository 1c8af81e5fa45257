//! From the bytes of a text file to a string.

use std::io::Read;

use super::unpack::unpack;
use super::{Error, MAX_BYTES, size_text};

const UTF8_BOM: &[u8] = b"\xef\xbb\xbf";

/// What Windows-1252 has at 0x80 to 0x9f, where Latin-1 has only control codes.
const WINDOWS_1252: &str = "€?‚ƒ„…†‡ˆ‰Š‹Œ?Ž??‘’“”•–—˜™š›œ?žŸ";

/// Undoes gzip, `.Z`, bzip2 or zip, decodes UTF-8, UTF-16 or else Latin-1, drops the byte-order
/// mark and ends every line with `\n` alone. The size may be `max_bytes`, before and after unpacking.
///
/// A Latin-1 letter becomes several bytes, so fixed columns must be counted in characters.
pub fn decode(bytes: Vec<u8>, max_bytes: usize) -> Result<String, Error> {
    if bytes.len() > max_bytes {
        return Err(too_large(max_bytes));
    }
    whole(&bytes[..], max_bytes)
}

/// The same for any source of bytes.
pub(super) fn whole(input: impl Read, max_bytes: usize) -> Result<String, Error> {
    let (mut bytes, limit) = (Vec::new(), max_bytes as u64);
    unpack(input, limit)
        .and_then(|input| input.take(limit.saturating_add(1)).read_to_end(&mut bytes))
        .map_err(Error::of_reading)?;
    if bytes.len() > max_bytes {
        return Err(too_large(max_bytes));
    }
    let mut text = characters(bytes);
    // DOS ended files with Ctrl-Z, and a copy that was cut short may end in zeros.
    text.truncate(text.trim_end_matches(['\0', '\x1a']).len());
    if text.contains('\0') {
        return Err(Error::new("this is binary data, and a text file was expected"));
    }
    if text.contains('\r') {
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
    }
    Ok(text)
}

pub(super) fn head(input: impl Read, count: u64) -> Option<String> {
    let mut bytes = Vec::new();
    // A stream that is cut off ends in an error, after giving what it can.
    let _ = unpack(input, MAX_BYTES as u64).ok()?.take(count).read_to_end(&mut bytes);
    let text = characters(bytes);
    Some(text.trim_end_matches('\x1a').replace("\r\n", "\n").replace('\r', "\n"))
}

pub(super) fn is_text(text: &str) -> bool {
    let is_binary = |letter: char| letter.is_ascii_control() && !letter.is_ascii_whitespace();
    let ascii = text.chars().filter(char::is_ascii).count();
    !text.contains(is_binary) && 4 * ascii > text.chars().count()
}

pub(crate) fn too_large(max_bytes: usize) -> Error {
    let limit = size_text(max_bytes as u64);
    Error::new(format!("this is larger than the limit of {limit} for such a file"))
}

pub(super) fn is_utf16(bytes: &[u8]) -> bool {
    utf16_form(bytes).is_some()
}

type Utf16Unit = fn([u8; 2]) -> u16;

/// The length of the byte-order mark, and the order.
fn utf16_form(bytes: &[u8]) -> Option<(usize, Utf16Unit)> {
    // Without a mark, UTF-16 shows in the zero halves of its ASCII letters.
    match bytes {
        [0xff, 0xfe, ..] => Some((2, u16::from_le_bytes)),
        [0xfe, 0xff, ..] => Some((2, u16::from_be_bytes)),
        [1..=127, 0, 1..=127, 0, ..] => Some((0, u16::from_le_bytes)),
        [0, 1..=127, 0, 1..=127, ..] => Some((0, u16::from_be_bytes)),
        _ => None,
    }
}

fn characters(mut bytes: Vec<u8>) -> String {
    if let Some((mark, unit)) = utf16_form(&bytes) {
        return utf16(&bytes[mark..], unit);
    }
    let marks = bytes.chunks(UTF8_BOM.len()).take_while(|&chunk| chunk == UTF8_BOM).count();
    bytes.drain(..marks * UTF8_BOM.len());
    String::from_utf8(bytes).unwrap_or_else(|error| error.as_bytes().iter().map(latin1).collect())
}

fn latin1(&byte: &u8) -> char {
    let index = usize::from(byte).checked_sub(0x80).filter(|&index| index < 32);
    index.and_then(|index| WINDOWS_1252.chars().nth(index)).unwrap_or(char::from(byte))
}

fn utf16(bytes: &[u8], unit: Utf16Unit) -> String {
    char::decode_utf16(bytes.as_chunks().0.iter().map(|&pair| unit(pair)))
        .map(|letter| letter.unwrap_or(char::REPLACEMENT_CHARACTER))
        .collect()
}
