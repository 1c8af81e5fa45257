//! Text files that hold whole lines, whatever happens to the run or the disk.

use std::fmt::{self, Write as _};
use std::fs::File;
use std::io::Write as _;
use std::path::PathBuf;

use anyhow::Context as _;
use lockloom_flow::{Context, Result};

const BUFFER_BYTES: usize = 32 * 1024;

/// A buffered file in the output folder.
pub(super) struct LineFile {
    path: PathBuf,
    file: File,
    pending: String,
    written_bytes: u64,
}

impl LineFile {
    /// Creates the file; `None` if the run has no output folder.
    pub fn create(context: &Context, name: &str) -> Result<Option<Self>> {
        let Some(folder) = &context.output_dir else { return Ok(None) };
        let path = folder.join(name);
        let file =
            File::create(&path).with_context(|| format!("cannot create {}", path.display()))?;
        Ok(Some(Self { path, file, pending: String::new(), written_bytes: 0 }))
    }

    /// Creates a CSV file with these column names.
    pub fn with_header(context: &Context, name: &str, header: &str) -> Result<Option<Self>> {
        let Some(mut file) = Self::create(context, name)? else { return Ok(None) };
        file.line(|text| text.write_str(header))?;
        file.flush()?;
        Ok(Some(file))
    }

    /// Appends what `write` writes, and a line end.
    pub fn line(&mut self, write: impl FnOnce(&mut String) -> fmt::Result) -> Result<()> {
        write(&mut self.pending)?;
        self.pending.push('\n');
        if self.pending.len() < BUFFER_BYTES { Ok(()) } else { self.flush() }
    }

    /// Writes out what is buffered. If that fails, the file is cut back to its last whole line.
    pub fn flush(&mut self) -> Result<()> {
        let result = self.file.write_all(self.pending.as_bytes());
        match result {
            Ok(()) => self.written_bytes += self.pending.len() as u64,
            Err(_) => self.cut_back(),
        }
        self.pending.clear();
        result.with_context(|| format!("cannot write {}", self.path.display()))
    }

    fn cut_back(&mut self) {
        use std::io::{Seek, SeekFrom};
        // The write's own error is the one to report.
        let _ = self.file.set_len(self.written_bytes);
        let _ = self.file.seek(SeekFrom::Start(self.written_bytes));
    }
}

impl Drop for LineFile {
    /// Saves what it can when another block has failed, so that `finish` is never called.
    fn drop(&mut self) {
        let _ = self.flush();
    }
}

/// Appends a comma and a number with so many decimals, or only the comma if it is not known.
pub(super) fn number(line: &mut String, value: f64, decimals: usize) -> fmt::Result {
    line.push(',');
    if !value.is_finite() {
        return Ok(());
    }
    let start = line.len();
    write!(line, "{value:.decimals$}")?;
    if line[start..].strip_prefix('-').is_some_and(|rest| rest.trim_matches(['0', '.']).is_empty())
    {
        line.remove(start);
    }
    Ok(())
}

/// Appends a comma and free text, on one line and such that no spreadsheet runs it as a formula.
pub(super) fn text(line: &mut String, value: &str) {
    let quoted = value.contains([',', '"']);
    line.push_str(if quoted { ",\"" } else { "," });
    if value.trim_start().starts_with(['=', '+', '-', '@']) {
        line.push('\'');
    }
    for character in value.chars() {
        match character {
            '"' => line.push_str("\"\""),
            control if control.is_control() => line.push(' '),
            other => line.push(other),
        }
    }
    if quoted {
        line.push('"');
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn unknown_numbers_are_empty_and_zero_has_no_sign() {
        let mut line = String::new();
        for value in [f64::NAN, -0.0004, -0.0006, f64::INFINITY, 100.0] {
            number(&mut line, value, 3).unwrap();
        }
        assert_eq!(line, ",,0.000,-0.001,,100.000");
    }

    #[test]
    fn text_stays_one_cell_and_no_formula() {
        let mut line = String::from("1");
        text(&mut line, "=cmd(\"a,b\")\r\nnext");
        let mut reader = csv::ReaderBuilder::new().has_headers(false).from_reader(line.as_bytes());
        let records: Vec<_> = reader.records().map(Result::unwrap).collect();
        assert_eq!(records, [vec!["1", "'=cmd(\"a,b\")  next"]]);
    }
}
