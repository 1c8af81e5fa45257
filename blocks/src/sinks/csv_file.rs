//! CSV files that hold whole rows, whatever happens to the run or the disk.

use std::fmt::{self, Write as _};

use lockloom_flow::{Context, Result};

use super::framed_file::FramedFile;

/// A CSV file in the output folder. A row reaches it within a second, and if the disk fills, it
/// ends with the last row that fitted.
pub struct CsvFile(FramedFile);

impl CsvFile {
    /// Creates the file with this line of column names; `None` if the run has no output folder.
    pub fn create(context: &Context, name: &str, header: &str) -> Result<Option<Self>> {
        Ok(FramedFile::create(context, name, format!("{header}\n"), "")?.map(Self))
    }

    /// Appends what `write` adds to the text, and a line end.
    pub fn line(&mut self, write: impl FnOnce(&mut String) -> fmt::Result) -> Result<()> {
        self.0.append(|text| {
            write(text)?;
            text.push('\n');
            Ok("")
        })
    }

    /// Writes out what is buffered, and tells of any write that has failed.
    pub fn flush(&mut self) -> Result<()> {
        self.0.flush()
    }
}

/// Appends a comma and a number with so many decimals, or only the comma if it is not known.
pub fn number(line: &mut String, value: f64, decimals: usize) -> fmt::Result {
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

/// Appends free text as one cell, on one line and such that no spreadsheet runs it as a formula.
/// A number stays one.
pub fn csv_cell(line: &mut String, value: &str) {
    let quoted = value.contains([',', '"']);
    if quoted {
        line.push('"');
    }
    let start = value.trim_start_matches(|it: char| it.is_whitespace() || it.is_control());
    if start.starts_with(['=', '+', '-', '@']) && !value.parse().is_ok_and(f64::is_finite) {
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
        for value in ["=cmd(\"a,b\")\r\nnext", "-2.5", "-2+3", "-inf", "\0@A1"] {
            line.push(',');
            csv_cell(&mut line, value);
        }
        let mut reader = csv::ReaderBuilder::new().has_headers(false).from_reader(line.as_bytes());
        let records: Vec<_> = reader.records().map(Result::unwrap).collect();
        assert_eq!(records, [vec!["1", "'=cmd(\"a,b\")  next", "-2.5", "'-2+3", "'-inf", "' @A1"]]);
    }
}
