//! Files with a header and an ending, which are whole whatever happens to the run or the disk.

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};
use std::path::PathBuf;

use anyhow::Context as _;
use lockloom_flow::{Context, Result};

const BUFFER_BYTES: usize = 16 * 1024;

/// A file in the output folder. Every write ends with the ending, and the next writes over it.
pub(super) struct FramedFile {
    path: PathBuf,
    file: File,
    header_bytes: u64,
    /// Where the ending starts in the file, and what it is.
    written: (u64, &'static str),
    /// Whole records that are still to be written, and the ending that must follow them.
    pending: (String, &'static str),
}

impl FramedFile {
    /// Creates the file; `None` if the run has no output folder.
    pub fn create(
        context: &Context,
        name: &str,
        header: String,
        ending: &'static str,
    ) -> Result<Option<Self>> {
        let Some(path) = context.output_dir.as_ref().map(|folder| folder.join(name)) else {
            return Ok(None);
        };
        let file =
            File::create(&path).with_context(|| format!("cannot create {}", path.display()))?;
        let header_bytes = header.len() as u64;
        let mut framed =
            Self { path, file, header_bytes, written: (0, ""), pending: (header, ending) };
        framed.flush()?;
        Ok(Some(framed))
    }

    /// Appends the whole records that `write` writes. It returns the ending that must follow them.
    pub fn append(
        &mut self,
        write: impl FnOnce(&mut String) -> Result<&'static str>,
    ) -> Result<()> {
        self.pending.1 = write(&mut self.pending.0)?;
        if self.pending.0.len() < BUFFER_BYTES { Ok(()) } else { self.flush() }
    }

    /// Writes another header of the same length over the old one.
    pub fn set_header(&mut self, header: &str) -> Result<()> {
        anyhow::ensure!(header.len() as u64 == self.header_bytes, "a header changed its length");
        let result = self.write_at(0, header);
        self.named(result)
    }

    /// Removes all records, from a file that has no ending.
    pub fn clear(&mut self) -> Result<()> {
        self.pending.0.clear();
        self.written.0 = self.header_bytes;
        self.named(self.file.set_len(self.header_bytes))
    }

    /// Writes out what is buffered. If that fails, the file is put back as it was.
    pub fn flush(&mut self) -> Result<()> {
        let (mut text, ending) = (std::mem::take(&mut self.pending.0), self.pending.1);
        let (start, old_ending) = self.written;
        let end = start + text.len() as u64;
        text.push_str(ending);
        let result = self.write_at(start, &text);
        if result.is_ok() {
            self.written = (end, ending);
        } else {
            // The old ending's room is still the file's. The first error is the one to report.
            let _ = self.file.set_len(start + old_ending.len() as u64);
            let _ = self.write_at(start, old_ending);
        }
        text.clear();
        self.pending = (text, self.written.1);
        self.named(result)
    }

    fn write_at(&mut self, offset: u64, text: &str) -> io::Result<()> {
        self.file.seek(SeekFrom::Start(offset))?;
        self.file.write_all(text.as_bytes())
    }

    fn named(&self, result: io::Result<()>) -> Result<()> {
        result.with_context(|| format!("cannot write {}", self.path.display()))
    }
}

impl Drop for FramedFile {
    /// After another block's failure there is no `finish`, and nobody to tell of a second one.
    fn drop(&mut self) {
        let _ = self.flush();
    }
}
