//! Files of whole records between a header and an ending, whatever happens to the run or the disk.

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::time::Duration;

use anyhow::{Context as _, ensure};
use lockloom_flow::{Context, Result};

const BUFFER_BYTES: usize = 32 * 1024;
/// The longest that a record stays in the buffer. The clock decides when it is written, never what.
const FLUSH_INTERVAL: Duration = Duration::from_millis(250);

/// A file in the output folder. Every write ends with the ending, and the next writes over it.
pub(super) struct FramedFile {
    path: PathBuf,
    header_bytes: u64,
    shared: Arc<Mutex<Buffered>>,
}

/// Where a record ends, and the ending that must follow it there.
#[derive(Clone, Copy)]
struct Boundary {
    offset: u64,
    ending: &'static str,
}

struct Buffered {
    file: File,
    /// Of the last record in the file.
    written: Boundary,
    /// The records that are still to be written.
    text: String,
    boundaries: Vec<Boundary>,
    /// Once a write has failed nothing more is written, so that the file has no hole.
    failure: Option<Arc<io::Error>>,
}

impl FramedFile {
    /// Creates the file; `None` if the run has no output folder.
    pub fn create(
        context: &Context,
        name: &str,
        header: String,
        ending: &'static str,
    ) -> Result<Option<Self>> {
        let path = context.output_dir.as_ref().map(|folder| folder.join(name));
        path.map(|path| Self::create_at(path, header, ending)).transpose()
    }

    pub fn create_at(path: PathBuf, header: String, ending: &'static str) -> Result<Self> {
        let file =
            File::create(&path).with_context(|| format!("cannot create {}", path.display()))?;
        let header_bytes = header.len() as u64;
        let shared = Arc::new(Mutex::new(Buffered {
            file,
            written: Boundary { offset: 0, ending: "" },
            text: header,
            boundaries: vec![Boundary { offset: header_bytes, ending }],
            failure: None,
        }));
        flush_regularly(&shared).context("cannot start a thread")?;
        let mut framed = Self { path, header_bytes, shared };
        framed.flush()?;
        Ok(framed)
    }

    /// Appends the whole records that `write` writes. It returns the ending that must follow them.
    pub fn append(
        &mut self,
        write: impl FnOnce(&mut String) -> Result<&'static str>,
    ) -> Result<()> {
        let mut buffered = lock(&self.shared);
        let start = buffered.text.len();
        let ending = write(&mut buffered.text).inspect_err(|_| buffered.text.truncate(start))?;
        let offset = buffered.written.offset + buffered.text.len() as u64;
        buffered.boundaries.push(Boundary { offset, ending });
        if buffered.text.len() >= BUFFER_BYTES {
            buffered.flush();
        }
        self.named(buffered.failure.clone().map_or(Ok(()), Err))
    }

    /// Writes another header of the same length over the old one.
    pub fn set_header(&mut self, header: &str) -> Result<()> {
        ensure!(header.len() as u64 == self.header_bytes, "a header changed its length");
        self.named(write_at(&lock(&self.shared).file, 0, header))
    }

    /// Removes all records, from a file that has no ending.
    pub fn clear(&mut self) -> Result<()> {
        let mut buffered = lock(&self.shared);
        buffered.text.clear();
        buffered.boundaries.clear();
        buffered.written.offset = self.header_bytes;
        self.named(buffered.file.set_len(self.header_bytes))
    }

    /// Writes out what is buffered. If that fails, the file ends with the last record that fitted.
    pub fn flush(&mut self) -> Result<()> {
        let mut buffered = lock(&self.shared);
        buffered.flush();
        self.named(buffered.failure.clone().map_or(Ok(()), Err))
    }

    fn named<E>(&self, result: Result<(), E>) -> Result<()>
    where
        E: std::error::Error + Send + Sync + 'static,
    {
        result.with_context(|| format!("cannot write {}", self.path.display()))
    }
}

impl Drop for FramedFile {
    /// A run that is dropped has no `finish`, and nobody to tell of a failure.
    fn drop(&mut self) {
        let _ = self.flush();
    }
}

impl Buffered {
    fn flush(&mut self) {
        let (start, mut boundaries) = (self.written.offset, std::mem::take(&mut self.boundaries));
        if let Some(&last) = boundaries.last().filter(|_| self.failure.is_none())
            && self.write_until(last, start).is_err()
        {
            let one_by_one = boundaries.iter().try_for_each(|&next| self.write_until(next, start));
            self.failure = one_by_one.err().map(Arc::new);
        }
        self.text.clear();
        boundaries.clear();
        self.boundaries = boundaries;
    }

    /// Writes up to `boundary` of the text, which belongs at `start`, or leaves the file as it was.
    fn write_until(&mut self, boundary: Boundary, start: u64) -> io::Result<()> {
        let (file, old) = (&self.file, self.written);
        let records = &self.text[(old.offset - start) as usize..(boundary.offset - start) as usize];
        // One write, so that neither a reader nor a kill finds the file without its ending.
        let result = write_at(file, old.offset, &[records, boundary.ending].concat());
        if result.is_ok() {
            self.written = boundary;
        } else {
            // The old ending's room is still the file's. The first error is the one to report.
            let _ = file.set_len(old.offset + old.ending.len() as u64);
            let _ = write_at(file, old.offset, old.ending);
        }
        result
    }
}

fn write_at(mut file: &File, offset: u64, text: &str) -> io::Result<()> {
    file.seek(SeekFrom::Start(offset))?;
    file.write_all(text.as_bytes())
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Hands a file to the thread that flushes all that are open, which the graph's own thread cannot
/// do while it waits for input. The thread ends when none is left.
fn flush_regularly(file: &Arc<Mutex<Buffered>>) -> io::Result<()> {
    static OPEN: Mutex<Vec<Weak<Mutex<Buffered>>>> = Mutex::new(Vec::new());
    let flush_all = || {
        loop {
            std::thread::sleep(FLUSH_INTERVAL);
            let mut open = lock(&OPEN);
            open.retain(|file| file.upgrade().inspect(|file| lock(file).flush()).is_some());
            if open.is_empty() {
                return;
            }
        }
    };
    let mut open = lock(&OPEN);
    if open.is_empty() {
        std::thread::Builder::new().name("flush".into()).spawn(flush_all)?;
    }
    open.push(Arc::downgrade(file));
    Ok(())
}
