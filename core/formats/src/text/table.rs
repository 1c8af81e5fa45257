//! CSV as spreadsheets and other programs save it.

use std::cell::Cell;

use super::Error;

/// How far down the header may be.
pub(crate) const MAX_TITLE_LINES: usize = 100;
pub(crate) const SEPARATORS: [u8; 5] = *b",;\t| ";

/// A table of numbers under a header.
///
/// Title rows, blank rows, a row of units, comments (`#`, `%`) and repeats of the header are passed over. Cells
/// are parted by commas, semicolons, tabs, bars or spaces, and numbers have either a decimal point
/// or a decimal comma throughout.
#[derive(Debug)]
pub struct Table<'a> {
    names: Vec<String>,
    header_line: usize,
    separator: u8,
    text: &'a str,
    /// The first decimal mark met, and its line.
    decimal_mark: Cell<Option<(char, usize)>>,
}

/// One row of a [`Table`].
#[derive(Debug)]
pub struct Row<'a> {
    table: &'a Table<'a>,
    line: usize,
    cells: Vec<String>,
}

impl<'a> Table<'a> {
    /// Finds the header: the first row that holds two or more of `known`. Names are compared in
    /// lower case with `_` between words, so that `Height (m)` is `height_m`.
    pub fn parse(text: &'a str, known: &[&str]) -> Result<Self, Error> {
        let count_known =
            |names: &[String]| names.iter().filter(|name| known.contains(&name.as_str())).count();
        let mut best: Option<(usize, Self)> = None;
        for (line, content) in (1..).zip(text.lines().take(MAX_TITLE_LINES)) {
            for separator in SEPARATORS {
                let table = Self { text, ..Self::of_header(line, content, separator) };
                let count = count_known(&table.names);
                // A title may happen to hold such words, so the row with most of them wins.
                if count > best.as_ref().map_or(1, |best| best.0) {
                    best = Some((count, table));
                }
            }
        }
        best.map(|(_, table)| table).ok_or_else(|| match text.trim() {
            "" => Error::new("the file is empty"),
            _ => Error::new("no row names the columns"),
        })
    }

    /// A table whose rows are given to [`Self::row_of`] one by one.
    pub(crate) fn of_header(header_line: usize, header: &str, separator: u8) -> Self {
        let (names, decimal_mark) = (names(header, separator), Cell::new(None));
        Self { names, header_line, separator, text: "", decimal_mark }
    }

    /// The same with other names for the columns.
    pub(crate) fn renamed(self, names: Vec<String>) -> Self {
        Self { names, ..self }
    }

    pub(crate) fn names(&self) -> &[String] {
        &self.names
    }

    /// The line of the header, counted from 1.
    pub fn header_line(&self) -> usize {
        self.header_line
    }

    /// The index of the column that has the first of `names` that any has.
    pub fn column(&self, names: &[&str]) -> Result<Option<usize>, Error> {
        for name in names {
            let mut indices = (0..self.names.len()).filter(|&index| self.names[index] == *name);
            match (indices.next(), indices.next()) {
                (None, _) => {}
                (first, None) => return Ok(first),
                _ => {
                    let error = Error::new(format!("two columns are named `{name}`; remove one"));
                    return Err(error.at_line(self.header_line));
                }
            }
        }
        Ok(None)
    }

    /// The rows under the header.
    pub fn rows(&self) -> impl Iterator<Item = Result<Row<'_>, Error>> {
        let lines = (1..).zip(self.text.lines()).skip(self.header_line);
        lines.filter_map(|(line, content)| self.row_of(line, content))
    }

    /// The row that a line holds, unless it is one to pass over.
    pub(crate) fn row_of(&self, line: usize, content: &str) -> Option<Result<Row<'_>, Error>> {
        let cells = cells(content, self.separator);
        let is_comment = content.trim_start().starts_with(['#', '%'])
            && !matches!(&cells[..], [first, _, ..] if is_spreadsheet_error(first));
        let is_header = cells.iter().map(|cell| name(cell)).eq(self.names.iter().cloned());
        let is_units = line == self.header_line + 1 && !content.contains(char::is_numeric);
        let is_data = !cells.is_empty() && !is_comment && !is_header && !is_units;
        is_data.then(|| self.row(line, cells))
    }

    fn row(&self, line: usize, cells: Vec<String>) -> Result<Row<'_>, Error> {
        let (found, expected) = (cells.len(), self.names.len());
        if found > expected {
            return Err(Error::new(format!(
                "this row has {found} cells and the header {expected}; \
                 numbers with decimal commas need semicolons between them"
            ))
            .at_line(line));
        }
        Ok(Row { table: self, line, cells })
    }
}

impl Row<'_> {
    /// Its line, counted from 1.
    pub fn line(&self) -> usize {
        self.line
    }

    /// The text in a column; empty if the row ends before it.
    pub fn text(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    /// The finite number in a column.
    pub fn number(&self, column: usize) -> Result<f64, Error> {
        let text = self.text(column);
        let name = self.table.names.get(column).map_or("", String::as_str);
        let fault = |what: String| Error::new(format!("`{name}` {what}")).at_line(self.line);
        if text.is_empty() {
            return Err(fault("is empty".into()));
        }
        let number = text.replace(',', ".").replace('−', "-").parse::<f64>().ok();
        let number = number.filter(|number| number.is_finite()).ok_or_else(|| {
            let is_grouped =
                text.chars().all(|it| it.is_ascii_digit() || "-.,' \u{a0}".contains(it));
            let hint = if is_grouped { "; leave out thousands separators" } else { "" };
            fault(format!("is `{text:.40}`, which is not a number{hint}"))
        })?;
        if let Some(mark) = text.chars().find(|letter| ".,".contains(*letter)) {
            let (first, line) = self.table.decimal_mark.get().unwrap_or((mark, self.line));
            self.table.decimal_mark.set(Some((first, line)));
            if mark != first {
                return Err(fault(format!(
                    "is `{text:.40}`, but line {line} has `{first}` as its decimal mark; \
                     use one mark throughout, and no thousands separators"
                )));
            }
        }
        Ok(number)
    }
}

/// Whether a cell is like `#DIV/0!`, `#NAME?`, `#N/A` or `#####`, in any language.
fn is_spreadsheet_error(cell: &str) -> bool {
    let Some(word) = cell.strip_prefix('#').filter(|word| !word.is_empty()) else { return false };
    let is_capitals = !word.contains(|letter: char| letter.is_lowercase() || letter == ' ');
    is_capitals && (word.ends_with(['!', '?', '#']) || ["N/A", "N/D", "NV", "N/B"].contains(&word))
}

fn names(line: &str, separator: u8) -> Vec<String> {
    let line = line.trim_start_matches(['#', '%']);
    cells(line, separator).iter().map(|cell| name(cell)).collect()
}

fn name(cell: &str) -> String {
    let cell = cell.to_lowercase().replace("m/s", "mps").replace('°', "deg");
    let words = cell.split(|letter: char| !letter.is_alphanumeric());
    words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join("_")
}

/// The trimmed cells of a line, without the empty ones at its end.
pub(crate) fn cells(line: &str, separator: u8) -> Vec<String> {
    let mut cells = vec![String::new()];
    let mut quoted = false;
    let line = if separator == b' ' { line.trim() } else { line };
    for letter in line.chars() {
        let Some(cell) = cells.last_mut() else { break };
        match letter {
            '"' => quoted = !quoted,
            _ if quoted || letter != char::from(separator) => cell.push(letter),
            ' ' if cell.is_empty() => {}
            _ => cells.push(String::new()),
        }
    }
    for cell in cells.iter_mut().filter(|cell| cell.trim().len() < cell.len()) {
        *cell = cell.trim().to_owned();
    }
    cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
    cells
}
