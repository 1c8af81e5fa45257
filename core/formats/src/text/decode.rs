//! From the bytes of a text file to a string.

use std::io::Read;

use flate2::read::MultiGzDecoder;

use super::Error;

const GZIP_MAGIC: &[u8] = b"\x1f\x8b";
const UTF8_BOM: &[u8] = b"\xef\xbb\xbf";

/// Archives that are not unpacked here: how each starts, and its name.
const OTHER_ARCHIVES: [(&[u8], &str); 5] = [
    (b"\x1f\x9d", "Unix compress (.Z)"),
    (b"PK\x03\x04", "zip (as spreadsheets are: save one as CSV)"),
    (b"BZh91AY", "bzip2"),
    (b"\xfd7zXZ", "xz"),
    (b"\x28\xb5\x2f\xfd", "Zstandard"),
];

/// What Windows-1252 has at 0x80 to 0x9f, where Latin-1 has only control codes.
const WINDOWS_1252: &str = "€?‚ƒ„…†‡ˆ‰Š‹Œ?Ž??‘’“”•–—˜™š›œ?žŸ";

/// Unpacks gzip, decodes UTF-8, UTF-16 or else Latin-1, drops the byte-order mark and ends every
/// line with `\n` alone. The size may be `max_bytes`, before and after unpacking.
///
/// A Latin-1 letter becomes several bytes, so fixed columns must be counted in characters.
pub fn decode(mut bytes: Vec<u8>, max_bytes: usize) -> Result<String, Error> {
    if bytes.len() > max_bytes {
        return Err(too_large(max_bytes));
    }
    if bytes.starts_with(GZIP_MAGIC) {
        bytes = gunzip(&bytes, max_bytes)?;
    }
    if let Some((_, name)) = OTHER_ARCHIVES.iter().find(|(magic, _)| bytes.starts_with(magic)) {
        return Err(Error::new(format!("this is packed with {name}; unpack it first")));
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

pub(super) fn head(bytes: &[u8]) -> Option<String> {
    let mut unpacked = Vec::new();
    let bytes = if bytes.starts_with(GZIP_MAGIC) {
        // The stream is cut off, so it ends in an error after giving what it can.
        let _ = MultiGzDecoder::new(bytes).take(1 << 16).read_to_end(&mut unpacked);
        unpacked
    } else {
        bytes.to_vec()
    };
    let text = characters(bytes);
    let text = text.trim_end_matches('\x1a');
    let is_binary = |letter: char| letter.is_ascii_control() && !letter.is_ascii_whitespace();
    let ascii = text.chars().filter(char::is_ascii).count();
    let is_text = !text.contains(is_binary) && 4 * ascii > text.chars().count();
    is_text.then(|| text.replace("\r\n", "\n").replace('\r', "\n"))
}

pub(super) fn too_large(max_bytes: usize) -> Error {
    Error::new(format!("this is larger than the limit of {} MiB for such a file", max_bytes >> 20))
}

fn gunzip(packed: &[u8], max_bytes: usize) -> Result<Vec<u8>, Error> {
    let mut bytes = Vec::new();
    MultiGzDecoder::new(packed)
        .take(max_bytes as u64 + 1)
        .read_to_end(&mut bytes)
        .map_err(|error| Error::new(format!("the gzip data is damaged or cut short: {error}")))?;
    if bytes.len() > max_bytes {
        return Err(Error::new(format!("unpacked, {}", too_large(max_bytes))));
    }
    Ok(bytes)
}

fn characters(mut bytes: Vec<u8>) -> String {
    // Without a byte-order mark, UTF-16 shows in the zero halves of its ASCII letters.
    match bytes[..] {
        [0xff, 0xfe, ..] => return utf16(&bytes[2..], u16::from_le_bytes),
        [0xfe, 0xff, ..] => return utf16(&bytes[2..], u16::from_be_bytes),
        [1..=127, 0, 1..=127, 0, ..] => return utf16(&bytes, u16::from_le_bytes),
        [0, 1..=127, 0, 1..=127, ..] => return utf16(&bytes, u16::from_be_bytes),
        _ => {}
    }
    let marks = bytes.chunks(UTF8_BOM.len()).take_while(|&chunk| chunk == UTF8_BOM).count();
    bytes.drain(..marks * UTF8_BOM.len());
    String::from_utf8(bytes).unwrap_or_else(|error| error.as_bytes().iter().map(latin1).collect())
}

fn latin1(&byte: &u8) -> char {
    let index = usize::from(byte).checked_sub(0x80).filter(|&index| index < 32);
    index.and_then(|index| WINDOWS_1252.chars().nth(index)).unwrap_or(char::from(byte))
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> String {
    char::decode_utf16(bytes.as_chunks().0.iter().map(|&pair| unit(pair)))
        .map(|letter| letter.unwrap_or(char::REPLACEMENT_CHARACTER))
        .collect()
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    fn gzip(bytes: &[u8]) -> Vec<u8> {
        let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        encoder.write_all(bytes).unwrap();
        encoder.finish().unwrap()
    }

    #[test]
    fn every_way_of_saving_gives_the_same_text() {
        let text = "name = é€\nb\n";
        let little: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big: Vec<u8> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
        for saved in [
            [UTF8_BOM, text.as_bytes()].concat(),
            [b"\xff\xfe", &little[..]].concat(),
            [b"\xfe\xff", &big[..]].concat(),
            gzip(&little),
            big,
            b"name = \xe9\x80\r\nb\r\n\x1a".to_vec(),
            text.replace('\n', "\r").into_bytes(),
        ] {
            assert_eq!(head(&saved).unwrap(), text);
            assert_eq!(decode(saved, 1000).unwrap(), text);
        }
    }

    #[test]
    fn what_is_too_large_damaged_or_not_text_is_refused() {
        let message = |bytes: Vec<u8>| decode(bytes, 1 << 20).unwrap_err().to_string();
        assert!(message(gzip(&vec![b' '; 2 << 20])).contains("unpacked, this is larger"));
        assert!(message(gzip(b"some text")[..15].to_vec()).contains("cut short"));
        assert!(message(vec![1, 2, 0, 3]).contains("binary"));
        assert!(message(b"\x1f\x9dabc".to_vec()).contains("(.Z)"));
    }
}
