//! Reads ahead on a thread of its own.

use std::io::{self, Read};
use std::sync::mpsc::{Receiver, Sender, channel, sync_channel};

/// How far to read ahead.
#[derive(Clone, Copy)]
pub struct Queue {
    buffer_bytes: usize,
    buffers: usize,
}

impl Queue {
    /// A radio loses samples whenever it has to wait, so its pipe gets 64 MiB: 16 s of an RTL-SDR.
    pub const PIPE: Self = Self { buffer_bytes: 1 << 16, buffers: 1024 };
    /// Large buffers, so that the thread wakes seldom, and few, so that they stay in the cache.
    pub const FILE: Self = Self { buffer_bytes: 1 << 19, buffers: 2 };
}

/// A reader whose source is drained by a thread of its own, into a bounded queue.
pub struct ReadAhead {
    filled: Receiver<io::Result<Vec<u8>>>,
    emptied: Sender<Vec<u8>>,
    current: io::Cursor<Vec<u8>>,
}

impl ReadAhead {
    pub fn new(mut source: impl Read + Send + 'static, queue: Queue) -> io::Result<Self> {
        let (fill, filled) = sync_channel(queue.buffers);
        let (emptied, empty) = channel::<Vec<u8>>();
        std::thread::Builder::new().name("read-ahead".into()).spawn(move || {
            loop {
                let mut buffer = empty.try_recv().unwrap_or_default();
                buffer.resize(queue.buffer_bytes, 0);
                let result = match source.read(&mut buffer) {
                    Ok(0) => return,
                    Ok(count) => {
                        buffer.truncate(count);
                        Ok(buffer)
                    }
                    Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                    Err(error) => Err(error),
                };
                let failed = result.is_err();
                if fill.send(result).is_err() || failed {
                    return;
                }
            }
        })?;
        Ok(Self { filled, emptied, current: io::Cursor::default() })
    }
}

impl Read for ReadAhead {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.current.position() == self.current.get_ref().len() as u64 {
            let Ok(next) = self.filled.recv() else { return Ok(0) };
            let used = std::mem::replace(&mut self.current, io::Cursor::new(next?));
            // The thread has gone if the source has ended, and then needs no buffer.
            let _ = self.emptied.send(used.into_inner());
        }
        self.current.read(buffer)
    }
}
