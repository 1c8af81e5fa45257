//! Logs with a row for each reading.

use lockloom_gnss::time::{DateTime, WEEK_S};
use lockloom_gnss::{GpsTime, Vec3};

use super::Record;
use super::columns::{Columns, Meaning, count_channels};
use super::tags::Tags;
use crate::text::{Error, Line, MAX_TITLE_LINES, Row, SEPARATORS, Table, cells};

/// The columns of KF-GINS's text files.
const KF_GINS: &str = "tow_s dtheta_x_rad dtheta_y_rad dtheta_z_rad dv_x_mps dv_y_mps dv_z_mps";
/// Where `ros2 topic echo --csv` puts the fields of an `Imu` message, and how many it has.
const ROS_2: [(usize, &str); 3] = [
    (0, "stamp_sec stamp_nanosec"),
    (16, "gx_radps gy_radps gz_radps"),
    (28, "ax_mps2 ay_mps2 az_mps2"),
];
const ROS_2_FIELDS: usize = 40;
/// A time and six axes.
const LEAST_COLUMNS: usize = 7;
const ADVICE: &str = "name the columns with --imu-columns, such as \
    gps_week,tow_s,gx_dps,gy_dps,gz_dps,ax_g,ay_g,az_g";

pub(super) struct Rows {
    table: Table<'static>,
    columns: Columns,
    /// The lines before this hold no data.
    first_line: usize,
    tags: Tags,
    /// Whether the time is a date, and not a number.
    has_dates: bool,
}

impl Rows {
    /// From a log's first lines, and any names that the user has `given` to its columns.
    pub fn of(head: &[Line], given: &[String]) -> Result<(Self, Meaning), Error> {
        let head = &head[..head.len().min(MAX_TITLE_LINES)];
        let (first, separator, row) = first_row(head).ok_or_else(|| {
            Error::new("it is no inertial log: no row has a time and six numbers")
        })?;
        let (table, is_guessed) = match header(&head[..first], separator)
            .filter(|_| given.is_empty())
        {
            Some(table) => (table, false),
            None => {
                let (names, is_guessed) = names_without_header(given, row.len())?;
                (Table::of_header(head[first].number - 1, "", separator).renamed(names), is_guessed)
            }
        };
        let (columns, meaning) = Columns::find(table.names()).map_err(|error| {
            let error = Error::new(format!("{error}; {ADVICE}"));
            if given.is_empty() { error.at_line(table.header_line()) } else { error }
        })?;
        let has_dates = row.get(columns.time).is_some_and(|cell| cell.contains(':'));
        let tags = meaning.tags;
        let whole = Tags { unit_s: Some(1.0), is_whole: true, ..tags };
        let meaning = Meaning {
            tags: if has_dates || columns.week.is_some() { whole } else { tags },
            is_guessed,
            ..meaning
        };
        Ok((Self { table, columns, first_line: head[first].number, tags, has_dates }, meaning))
    }

    /// None for a line that holds no data.
    pub fn read(&self, line: &Line) -> Option<Result<Record, Error>> {
        let row = self.table.row_of(line.number, &line.text);
        let row = row.filter(|_| line.number >= self.first_line)?;
        Some(row.and_then(|row| {
            let vector = |[x, y, z]: [usize; 3]| {
                Ok::<_, Error>(Vec3::new(row.number(x)?, row.number(y)?, row.number(z)?))
            };
            let (rate, force) = (vector(self.columns.rate)?, vector(self.columns.force)?);
            Ok(Record { line: line.number, tag: self.tag(&row)?, rate, force })
        }))
    }

    fn tag(&self, row: &Row) -> Result<f64, Error> {
        let Columns { time, week, date, nanoseconds, .. } = self.columns;
        if self.has_dates {
            let text = format!("{} {}", date.map_or("", |date| row.text(date)), row.text(time));
            let date: DateTime = text.parse().map_err(Error::new)?;
            let from = if self.tags.is_gps { GpsTime::from_calendar } else { GpsTime::from_utc };
            return Ok(from(date).to_seconds());
        }
        let tag = row.number(time)? + nanoseconds.map_or(Ok(0.0), |it| row.number(it))? / 1e9;
        let tag_s = tag * self.tags.unit_s.unwrap_or(1.0);
        // Seconds since 1980 may have the week beside them too.
        week.map_or(Ok(tag), |week| match tag_s < 2.0 * WEEK_S {
            true => Ok(row.number(week)? * WEEK_S + tag_s),
            false => Ok(tag_s),
        })
    }
}

/// The place, the separator and the cells of the first line that is mostly numbers.
fn first_row(head: &[Line]) -> Option<(usize, u8, Vec<String>)> {
    let is_number = |cell: &&String| cell.replace(',', ".").parse::<f64>().is_ok();
    // Commas come last, since they may be decimal ones.
    let separators = SEPARATORS.into_iter().cycle().skip(1).take(SEPARATORS.len());
    let rows = head.iter().enumerate().filter(|(_, line)| !line.text.starts_with(['#', '%']));
    rows.flat_map(|(place, line)| {
        separators.clone().map(move |separator| (place, separator, cells(&line.text, separator)))
    })
    .find(|(.., cells)| {
        !cells.iter().any(|cell| cell.ends_with(','))
            && cells.iter().filter(is_number).count() >= LEAST_COLUMNS - 1
            && cells.len() >= LEAST_COLUMNS
    })
}

/// Of these lines, the one that names most axes, or else the last that has as many cells as a header needs.
fn header(lines: &[Line], separator: u8) -> Option<Table<'static>> {
    let tables = lines.iter().map(|line| {
        // What is not ASCII has become question marks.
        let text = (line.text.replace("??", "?"))
            .replace("?/S", "DEG/S")
            .replace("S?", "S2")
            .replace("?S", "US");
        let is_comment = line.text.starts_with(['#', '%']);
        (Table::of_header(line.number, &text, separator), is_comment)
    });
    let is_header = |(table, is_comment): &(Table, bool)| {
        count_channels(table.names()) > 0 || table.names().len() >= LEAST_COLUMNS && !is_comment
    };
    tables.filter(is_header).map(|(table, _)| table).max_by_key(|it| count_channels(it.names()))
}

/// Names for so many columns, and whether they are a guess.
fn names_without_header(given: &[String], count: usize) -> Result<(Vec<String>, bool), Error> {
    let mut names = vec![String::new(); count];
    let mut put = |first: usize, words: Vec<&str>| {
        names[first..].iter_mut().zip(words).for_each(|(name, word)| *name = word.into());
    };
    match (given.len(), count) {
        (0, ROS_2_FIELDS) => ROS_2.iter().for_each(|(at, it)| put(*at, it.split(' ').collect())),
        (0, _) => put(0, KF_GINS.split(' ').collect()),
        (named, _) if named > count => {
            let message = format!("--imu-columns names {named} columns, and its rows have {count}");
            return Err(Error::new(message));
        }
        _ => put(0, given.iter().map(String::as_str).collect()),
    }
    Ok((names, given.is_empty() && count != ROS_2_FIELDS))
}

/// The refusal of a log that was taken for KF-GINS's, and is not.
pub(super) fn lacks_header() -> Error {
    Error::new(format!(
        "it has no header, and its numbers are not the increments of a KF-GINS file; {ADVICE}"
    ))
}
