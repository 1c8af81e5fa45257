//! What is packed in a PDF, a zip archive or a gzip file.

use std::io::{Cursor, Read};

use flate2::read::{MultiGzDecoder, ZlibDecoder};
use zip::ZipArchive;

/// Enough for a zip that holds a PDF with a zip attached.
const MAX_DEPTH: usize = 3;
/// The most that is unpacked from one file, and of one of its members.
const MAX_BYTES: u64 = 2 << 30;
const MAX_MEMBER_BYTES: u64 = 256 << 20;

/// Shows `look` the bytes and all that they hold, until it says that it has seen enough. What is
/// damaged is shown as far as it can be read.
pub(super) fn open(bytes: &[u8], look: &mut dyn FnMut(&[u8]) -> bool) {
    Unpacker { look, left_bytes: MAX_BYTES }.open(bytes, 0);
}

struct Unpacker<'a> {
    look: &'a mut dyn FnMut(&[u8]) -> bool,
    left_bytes: u64,
}

impl Unpacker<'_> {
    /// Returns whether to stop.
    fn open(&mut self, bytes: &[u8], depth: usize) -> bool {
        if (self.look)(bytes) || self.left_bytes == 0 {
            return true;
        }
        match bytes {
            _ if depth == MAX_DEPTH => false,
            [0x1f, 0x8b, ..] => self.unpack(MultiGzDecoder::new(bytes), depth),
            [b'P', b'K', ..] => ZipArchive::new(Cursor::new(bytes)).is_ok_and(|mut zip| {
                (0..zip.len()).any(|at| zip.by_index(at).is_ok_and(|it| self.unpack(it, depth)))
            }),
            // An attachment is a stream object, which is deflated with zlib (ISO 32000-1, 7.11.4).
            [b'%', b'P', b'D', b'F', ..] => (0..bytes.len()).any(|at| {
                let stream = bytes[at..].strip_prefix(b"stream").map(<[u8]>::trim_ascii_start);
                stream.is_some_and(|stream| self.unpack(ZlibDecoder::new(stream), depth))
            }),
            _ => false,
        }
    }

    fn unpack(&mut self, member: impl Read, depth: usize) -> bool {
        let mut bytes = Vec::new();
        let _ = member.take(MAX_MEMBER_BYTES.min(self.left_bytes)).read_to_end(&mut bytes);
        self.left_bytes -= bytes.len() as u64;
        self.open(&bytes, depth + 1)
    }
}
