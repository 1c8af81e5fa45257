//! Standard input, whose start can be looked at before it is read.

use std::io::{self, Cursor, Read};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// What has been taken out of the pipe to be looked at.
struct Start {
    bytes: Vec<u8>,
    /// Whether a reader has it, and the pipe with it.
    is_handed_on: bool,
}

fn start() -> MutexGuard<'static, Start> {
    static START: Mutex<Start> = Mutex::new(Start { bytes: Vec::new(), is_handed_on: false });
    START.lock().unwrap_or_else(PoisonError::into_inner)
}

/// What [`peek`] has taken out of the pipe so far.
pub fn peeked() -> Vec<u8> {
    start().bytes.clone()
}

/// The `count` bytes from `offset` on, however many writes they come in; fewer if the input ends.
pub fn peek(offset: u64, count: u64) -> io::Result<Vec<u8>> {
    let mut start = start();
    if !start.is_handed_on {
        let missing = (offset + count).saturating_sub(start.bytes.len() as u64);
        io::stdin().take(missing).read_to_end(&mut start.bytes)?;
    }
    Ok(start.bytes.iter().skip(offset as usize).take(count as usize).copied().collect())
}

/// All of standard input, with what has been looked at.
pub fn open() -> impl Read + Send {
    let mut start = start();
    let is_first = !std::mem::replace(&mut start.is_handed_on, true);
    Cursor::new(if is_first { start.bytes.clone() } else { Vec::new() }).chain(io::stdin())
}
