//! CSV files, through a stock reader.

use std::ops::RangeBounds;
use std::path::Path;

use csv::StringRecord;

pub struct Table {
    header: StringRecord,
    records: Vec<StringRecord>,
}

#[derive(Clone, Copy)]
pub struct Row<'a> {
    header: &'a StringRecord,
    record: &'a StringRecord,
}

impl Table {
    #[track_caller]
    pub fn read(path: impl AsRef<Path>) -> Self {
        let path = path.as_ref();
        let text = std::fs::read_to_string(path);
        Self::parse(&text.unwrap_or_else(|error| panic!("{}: {error}", path.display())))
    }

    /// Insists on as many cells in each row as in the header.
    pub fn parse(text: &str) -> Self {
        let mut reader = csv::Reader::from_reader(text.as_bytes());
        let header = reader.headers().unwrap().clone();
        Self { header, records: reader.records().map(Result::unwrap).collect() }
    }

    pub fn columns(&self) -> Vec<&str> {
        self.header.iter().collect()
    }

    pub fn rows(&self) -> impl DoubleEndedIterator<Item = Row<'_>> + Clone {
        self.records.iter().map(|record| Row { header: &self.header, record })
    }

    /// The rows whose `t_s` lies in `window`.
    pub fn during(&self, window: impl RangeBounds<f64>) -> impl Iterator<Item = Row<'_>> {
        self.rows().filter(move |row| window.contains(&row.t_s()))
    }

    /// The rows that hold `value` in `column`.
    pub fn with(&self, column: &str, value: &str) -> impl Iterator<Item = Row<'_>> {
        self.rows().filter(move |row| row.text(column) == value)
    }
}

impl<'a> Row<'a> {
    #[track_caller]
    pub fn text(&self, column: &str) -> &'a str {
        let index = self.header.iter().position(|name| name == column);
        &self.record[index.unwrap_or_else(|| panic!("no column {column} in {:?}", self.header))]
    }

    /// NaN for an empty cell.
    #[track_caller]
    pub fn number(&self, column: &str) -> f64 {
        match self.text(column) {
            "" => f64::NAN,
            text => text.parse().unwrap_or_else(|_| panic!("{column} holds {text:?}")),
        }
    }

    pub fn t_s(&self) -> f64 {
        self.number("t_s")
    }
}

impl std::fmt::Debug for Row<'_> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_map().entries(self.header.iter().zip(self.record)).finish()
    }
}
