//! Reading from a source that may fall silent, without keeping a run from being stopped.

use std::io::{self, Read};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel, sync_channel};
use std::time::Duration;

/// How often a wait looks whether it is to be given up.
const POLL: Duration = Duration::from_millis(50);

scoped_tls::scoped_thread_local!(static STOP: AtomicBool);

/// Calls `action`. While it runs, a reader that waits for a pipe on this thread ends its data once
/// `stop` is set.
pub fn stop_on<T>(stop: &AtomicBool, action: impl FnOnce() -> T) -> T {
    STOP.set(stop, action)
}

fn is_stopped() -> bool {
    STOP.is_set() && STOP.with(|stop| stop.load(Ordering::Relaxed))
}

/// Whether `path` is `-` for standard input, a named pipe or a device: what can be read only once.
pub fn is_pipe(path: &Path) -> bool {
    path == crate::peek::STDIN || path.metadata().is_ok_and(|it| !it.is_file() && !it.is_dir())
}

/// How far to read ahead.
#[derive(Clone, Copy)]
pub(crate) struct Queue {
    buffer_bytes: usize,
    buffers: usize,
    /// Whether the source may go on for ever, so that a stop ends it even while it sends.
    is_live: bool,
}

impl Queue {
    /// A radio loses samples whenever it has to wait, so its pipe gets 64 MiB: 16 s of an RTL-SDR.
    pub const PIPE: Self = Self { buffer_bytes: 1 << 16, buffers: 1024, is_live: true };
    /// Large buffers, so that the thread wakes seldom, and few, so that they stay in the cache.
    pub const FILE: Self = Self { buffer_bytes: 1 << 19, buffers: 2, is_live: false };
    /// Text is read more slowly than it comes, so a long queue would only fill.
    pub const TEXT: Self = Self { buffer_bytes: 1 << 16, buffers: 16, is_live: true };
}

/// A reader whose source is drained by a thread of its own, into a bounded queue. It waits for a
/// silent source only until the run is stopped: see [`stop_on`].
pub(crate) struct PipeReader {
    /// `None` once a wait has been given up, so that nothing follows the end.
    filled: Option<Receiver<io::Result<Vec<u8>>>>,
    emptied: Sender<Vec<u8>>,
    is_live: bool,
    current: io::Cursor<Vec<u8>>,
}

impl PipeReader {
    /// Reads a named pipe, or with `-` standard input. Opening a named pipe waits for its writer, so
    /// that is left to the thread too, and an error in it comes from the first read.
    pub(crate) fn open(path: &Path, queue: Queue) -> io::Result<Self> {
        let path = path.to_owned();
        Self::with_queue(move || crate::peek::open(&path), queue)
    }

    pub(crate) fn with_queue<R: Read>(
        open: impl FnOnce() -> io::Result<R> + Send + 'static,
        queue: Queue,
    ) -> io::Result<Self> {
        let (fill, filled) = sync_channel(queue.buffers);
        let (emptied, empty) = channel::<Vec<u8>>();
        std::thread::Builder::new().name("read-ahead".into()).spawn(move || {
            let drain = |mut source: R| loop {
                let mut buffer = empty.try_recv().unwrap_or_default();
                buffer.resize(queue.buffer_bytes, 0);
                match source.read(&mut buffer) {
                    Ok(count) => buffer.truncate(count),
                    Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                    Err(error) => return Err(error),
                }
                if buffer.is_empty() || fill.send(Ok(buffer)).is_err() {
                    return Ok(());
                }
            };
            if let Err(error) = open().and_then(drain) {
                // If the reader has gone, there is nobody to tell.
                let _ = fill.send(Err(error));
            }
        })?;
        let (filled, is_live) = (Some(filled), queue.is_live);
        Ok(Self { filled, emptied, is_live, current: io::Cursor::default() })
    }

    fn next_buffer(&mut self) -> Option<io::Result<Vec<u8>>> {
        loop {
            match self.filled.as_ref()?.recv_timeout(POLL) {
                Ok(next) if !(self.is_live && is_stopped()) => return Some(next),
                Err(RecvTimeoutError::Timeout) if !is_stopped() => {}
                _ => self.filled = None,
            }
        }
    }
}

impl Read for PipeReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.current.position() == self.current.get_ref().len() as u64 {
            let Some(next) = self.next_buffer() else { return Ok(0) };
            let used = std::mem::replace(&mut self.current, io::Cursor::new(next?));
            // The thread has gone if the source has ended, and then needs no buffer.
            let _ = self.emptied.send(used.into_inner());
        }
        self.current.read(buffer)
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    #[test]
    fn a_silent_source_is_waited_for_until_the_stop_and_then_has_ended() {
        let (source, mut writer) = io::pipe().unwrap();
        let mut reader = PipeReader::with_queue(|| Ok(source), Queue::TEXT).unwrap();
        let stop = AtomicBool::new(false);
        let mut bytes = [0; 4];
        std::thread::scope(|scope| {
            scope.spawn(|| {
                for half in [b"ab", b"cd"] {
                    std::thread::sleep(2 * POLL);
                    writer.write_all(half).unwrap();
                }
            });
            stop_on(&stop, || reader.read_exact(&mut bytes)).unwrap();
        });
        assert_eq!(&bytes, b"abcd");

        stop.store(true, Ordering::Relaxed);
        assert_eq!(stop_on(&stop, || reader.read(&mut bytes)).unwrap(), 0);
        writer.write_all(b"late").unwrap();
        assert_eq!(reader.read(&mut bytes).unwrap(), 0);
    }

    #[test]
    fn a_failure_to_open_comes_from_the_first_read() {
        let mut reader = PipeReader::open(Path::new("no/such/pipe"), Queue::TEXT).unwrap();
        assert_eq!(reader.read(&mut [0]).unwrap_err().kind(), io::ErrorKind::NotFound);
    }
}
