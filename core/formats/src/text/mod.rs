//! Text files as people save them.

mod decode;
mod table;
pub mod truth;

use std::fmt;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

pub use decode::decode;
pub use table::{Row, Table};

/// The largest text file that [`read`] takes, packed or unpacked.
pub const MAX_BYTES: usize = 64 << 20;

/// What is wrong with a file, and where.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub struct Error {
    path: Option<PathBuf>,
    line: Option<usize>,
    message: String,
}

impl Error {
    /// A fault whose place is still to be added.
    pub fn new(message: impl fmt::Display) -> Self {
        Self { path: None, line: None, message: message.to_string() }
    }

    /// Names the line, counted from 1, unless one is named already.
    #[must_use]
    pub fn at_line(self, line: usize) -> Self {
        Self { line: self.line.or(Some(line)), ..self }
    }

    /// Names the file, unless one is named already.
    #[must_use]
    pub fn in_file(self, path: &Path) -> Self {
        Self { path: self.path.or_else(|| Some(path.to_owned())), ..self }
    }

    /// A failure to open or read `path`.
    pub fn io(path: &Path, error: &std::io::Error) -> Self {
        match error.kind() {
            std::io::ErrorKind::NotFound => Self::new("there is no such file"),
            std::io::ErrorKind::IsADirectory => Self::new("this is a folder; name a file in it"),
            _ => Self::new(format!("cannot be read: {error}")),
        }
        .in_file(path)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.path, self.line) {
            (Some(path), Some(line)) => write!(formatter, "{}, line {line}: ", path.display())?,
            (Some(path), None) => write!(formatter, "{}: ", path.display())?,
            (None, Some(line)) => write!(formatter, "line {line}: ")?,
            (None, None) => {}
        }
        formatter.write_str(&self.message)
    }
}

/// Reads a text file of up to [`MAX_BYTES`], as [`decode`] describes.
pub fn read(path: &Path) -> Result<String, Error> {
    read_up_to(path, MAX_BYTES)
}

/// Reads a text file of up to `max_bytes`, as [`decode`] describes.
pub fn read_up_to(path: &Path, max_bytes: usize) -> Result<String, Error> {
    let unreadable = |error| Error::io(path, &error);
    let file = File::open(path).map_err(unreadable)?;
    if file.metadata().map_err(unreadable)?.len() > max_bytes as u64 {
        return Err(decode::too_large(max_bytes).in_file(path));
    }
    let mut bytes = Vec::new();
    file.take(max_bytes as u64 + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    decode(bytes, max_bytes).map_err(|error| error.in_file(path))
}

/// The text that the first bytes of a file hold, for telling what kind of file it is. `None` if
/// they are not text. Unlike [`decode`], it does not mind that they end anywhere.
pub fn peek(head: &[u8]) -> Option<String> {
    decode::head(head)
}
