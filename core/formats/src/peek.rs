//! Standard input and named pipes, whose start can be looked at before they are read.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::fs::File;
use std::io::{self, Cursor, IsTerminal, Read};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// The path that stands for standard input.
pub const STDIN: &str = "-";

type Source = Box<dyn Read + Send>;

/// What has been taken out of a pipe to be looked at.
struct Start {
    bytes: Vec<u8>,
    /// The rest of the pipe, until a reader has it.
    rest: Option<Source>,
}

fn starts() -> MutexGuard<'static, BTreeMap<PathBuf, Start>> {
    static STARTS: Mutex<BTreeMap<PathBuf, Start>> = Mutex::new(BTreeMap::new());
    STARTS.lock().unwrap_or_else(PoisonError::into_inner)
}

fn source(path: &Path) -> io::Result<Source> {
    Ok(if path == STDIN { Box::new(io::stdin()) } else { Box::new(File::open(path)?) })
}

/// Whether `path` is standard input and that is a terminal, so that reading would wait for typing.
pub fn is_terminal(path: &Path) -> bool {
    path == STDIN && io::stdin().is_terminal()
}

/// What [`peek`] has taken out of the pipe so far.
pub fn peeked(path: &Path) -> Vec<u8> {
    starts().get(path).map(|start| start.bytes.clone()).unwrap_or_default()
}

/// The `count` bytes from `offset` on, however many writes they come in; fewer if the input ends.
pub fn peek(path: &Path, offset: u64, count: u64) -> io::Result<Vec<u8>> {
    let mut starts = starts();
    let Start { bytes, rest } = match starts.entry(path.into()) {
        Entry::Occupied(known) => known.into_mut(),
        Entry::Vacant(new) => new.insert(Start { bytes: Vec::new(), rest: Some(source(path)?) }),
    };
    if let Some(rest) = rest {
        rest.take((offset + count).saturating_sub(bytes.len() as u64)).read_to_end(bytes)?;
    }
    Ok(bytes.iter().skip(offset as usize).take(count as usize).copied().collect())
}

/// All of a pipe, with what has been looked at.
pub fn open(path: &Path) -> io::Result<Source> {
    let mut starts = starts();
    let start = starts.get_mut(path);
    let whole =
        start.and_then(|start| Some(Cursor::new(start.bytes.clone()).chain(start.rest.take()?)));
    // A named pipe can be opened again, and then has another start.
    starts.retain(|known, _| known != path || known == STDIN);
    drop(starts);
    whole.map_or_else(|| source(path), |whole| Ok(Box::new(whole)))
}

/// Reads a pipe by peeking, so that nothing of it is lost.
pub struct Peeker<'a> {
    path: &'a Path,
    position: u64,
}

impl<'a> Peeker<'a> {
    /// A live writer may be slow, so no more is waited for at once.
    const STEP_BYTES: usize = 256;

    pub fn new(path: &'a Path) -> Self {
        Self { path, position: 0 }
    }
}

impl Read for Peeker<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let bytes = peek(self.path, self.position, buffer.len().min(Self::STEP_BYTES) as u64)?;
        self.position += bytes.len() as u64;
        (&bytes[..]).read(buffer)
    }
}
