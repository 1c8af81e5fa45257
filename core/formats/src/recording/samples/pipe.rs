//! Reads ahead from a pipe, whose writer (a radio) loses samples whenever it has to wait.

use std::io::{self, Read};
use std::sync::mpsc::{Receiver, Sender, channel, sync_channel};

/// What a pipe gives at one time.
const BUFFER_BYTES: usize = 1 << 16;
/// At most 64 MiB wait, which is 16 s of an RTL-SDR.
const MAX_BUFFERS: usize = 1024;

/// A reader whose source is drained by a thread of its own, into a bounded queue.
pub struct Pipe {
    filled: Receiver<io::Result<Vec<u8>>>,
    emptied: Sender<Vec<u8>>,
    current: io::Cursor<Vec<u8>>,
}

impl Pipe {
    pub fn new(mut source: impl Read + Send + 'static) -> io::Result<Self> {
        let (fill, filled) = sync_channel(MAX_BUFFERS);
        let (emptied, empty) = channel::<Vec<u8>>();
        std::thread::Builder::new().name("read-ahead".into()).spawn(move || {
            loop {
                let mut buffer = empty.try_recv().unwrap_or_default();
                buffer.resize(BUFFER_BYTES, 0);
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

impl Read for Pipe {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.current.position() == self.current.get_ref().len() as u64 {
            let Ok(next) = self.filled.recv() else { return Ok(0) };
            let used = std::mem::replace(&mut self.current, io::Cursor::new(next?));
            // The thread has gone if the pipe has ended, and then needs no buffer.
            let _ = self.emptied.send(used.into_inner());
        }
        self.current.read(buffer)
    }
}
