//! Text files as people save them.

mod damage;
mod decode;
mod lines;
mod table;
#[cfg(test)]
pub(crate) mod tests;
pub mod truth;
mod unpack;
mod zip;

use std::borrow::Borrow;
use std::fmt;
use std::fs::File;
use std::io::{self, ErrorKind, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

pub(crate) use damage::{Damage, Loss};
pub use decode::decode;
pub(crate) use decode::too_large;
pub(crate) use lines::{Line, Lines, columns, field, quoted};
pub(crate) use table::{MAX_TITLE_LINES, SEPARATORS, cells};
pub use table::{Row, Table};

use crate::peek::{Peeker, is_terminal};
use crate::pipe::{PipeReader, Queue, is_pipe};

/// The largest text file that [`read`] takes, packed or unpacked.
pub const MAX_BYTES: usize = 64 << 20;
/// How much text tells what kind a file is, and how much is waited for from a pipe.
pub(crate) const HEAD_BYTES: u64 = 1 << 16;
const PIPE_HEAD_BYTES: u64 = 512;
/// The most that is read to unpack that much.
const MOST_PEEKED_BYTES: u64 = 2 << 20;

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

    /// What is wrong, without the place.
    pub(crate) fn message(&self) -> &str {
        &self.message
    }

    /// A failure to open or read `path`.
    pub fn io(path: &Path, error: &io::Error) -> Self {
        // Windows answers the opening of a folder with "access denied".
        let is_folder = error.kind() == ErrorKind::PermissionDenied && path.is_dir();
        let as_folder = io::Error::from(ErrorKind::IsADirectory);
        Self::of_reading(if is_folder { &as_folder } else { error }).in_file(path)
    }

    fn of_reading(error: impl Borrow<io::Error>) -> Self {
        let error = error.borrow();
        match (error.get_ref().and_then(|inner| inner.downcast_ref::<Self>()), error.kind()) {
            (Some(worded), _) => worded.clone(),
            (_, ErrorKind::NotFound) => Self::new("there is no such file"),
            (_, ErrorKind::IsADirectory) => Self::new("this is a folder; name a file in it"),
            _ => Self::new(format!("cannot be read: {error}")),
        }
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
    decode::whole(open(path)?, max_bytes).map_err(|error| error.in_file(path))
}

/// The bytes of a file or a pipe, or of standard input for `-`.
pub(crate) fn open(path: &Path) -> Result<Box<dyn Read>, Error> {
    let unreadable = |error| Error::io(path, &error);
    if is_terminal(path) {
        Err(Error::new("standard input is a terminal; pipe the file into it"))
    } else if is_pipe(path) {
        Ok(Box::new(PipeReader::open(path, Queue::TEXT).map_err(unreadable)?))
    } else {
        Ok(Box::new(File::open(path).map_err(unreadable)?))
    }
}

/// The text that the first bytes of a file hold, for telling what kind of file it is. `None` if
/// they are not text. Unlike [`decode`], it does not mind that they end anywhere.
pub fn peek(head: &[u8]) -> Option<String> {
    decode::head(head, HEAD_BYTES).filter(|text| decode::is_text(text))
}

/// The first few lines of a file, or of a pipe, which keeps them for its reader. Whatever it holds
/// is taken as text. It reads as far as it must: bzip2 gives nothing of a block of up to 900 kB
/// before its end.
pub fn first_lines(path: &Path) -> String {
    let lines = match is_pipe(path) {
        true if is_terminal(path) => None,
        true => decode::head(Peeker::new(path).take(MOST_PEEKED_BYTES), PIPE_HEAD_BYTES),
        false => File::open(path)
            .ok()
            .and_then(|file| decode::head(file.take(MOST_PEEKED_BYTES), HEAD_BYTES)),
    };
    lines.unwrap_or_default()
}

/// The same for a file whose `head` has been read already.
pub fn first_lines_after(head: &[u8], path: &Path) -> String {
    let lines = File::open(path).ok().and_then(|mut rest| {
        rest.seek(SeekFrom::Start(head.len() as u64)).ok()?;
        decode::head(head.chain(rest).take(MOST_PEEKED_BYTES), HEAD_BYTES)
    });
    lines.unwrap_or_default()
}

fn size_text(bytes: u64) -> String {
    if bytes >> 30 > 0 { format!("{} GiB", bytes >> 30) } else { format!("{} MiB", bytes >> 20) }
}
