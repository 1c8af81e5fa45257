//! Inertial logs: tables with or without a header, and Android's GnssLogger.

mod android;
mod columns;
mod scales;
mod table;
mod tags;
#[cfg(test)]
mod tests;
mod units;

use std::collections::VecDeque;
use std::io::Read;
use std::path::{Path, PathBuf};

use lockloom_gnss::inertial::{LONGEST_INTERVAL_S, Reading};
use lockloom_gnss::{GpsTime, Vec3};

use self::android::Android;
use self::columns::Meaning;
use self::scales::Scales;
use self::table::Rows;
use self::tags::Clock;
pub use self::units::Units;
use crate::text::{self, Damage, Error, Line, Lines, Loss};

/// What a compressed log may come to: a week at 200 Hz.
const MOST_UNPACKED_BYTES: u64 = 16 << 30;
/// So many lines tell the format, and so many records the rate and the units.
const HEAD_LINES: usize = 1000;
const PREVIEW_RECORDS: usize = 200;
/// The most lines in a row that may give no record.
const MOST_IDLE_LINES: usize = 1_000_000;
/// No IMU reads more than these.
const MOST_RATE_RADPS: f64 = 1e3;
const MOST_FORCE_MPS2: f64 = 1e5;

/// What a log does not say itself.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// Names for its columns, in place of any header's.
    pub columns: Vec<String>,
    /// Its units, in place of any that the names give.
    pub units: Units,
    /// The time of its first row, in place of what the tags say.
    pub start: Option<GpsTime>,
}

/// One row, in the log's own units.
#[derive(Clone, Copy, Debug)]
struct Record {
    line: usize,
    tag: f64,
    rate: Vec3,
    force: Vec3,
}

enum Format {
    Table(Box<Rows>),
    Android(Box<Android>),
}

/// Streams the readings of a log, in SI units and GPS time, along the log's own axes.
pub struct Reader {
    path: PathBuf,
    records: Records,
    ahead: VecDeque<Record>,
    clock: Clock,
    scales: Scales,
    last_s: Option<f64>,
    warnings: Vec<String>,
}

struct Records {
    head: VecDeque<Line>,
    lines: Lines<'static>,
    format: Format,
    damage: Damage,
    /// How many lines have held data, sound or not.
    data_lines: usize,
}

impl Reader {
    /// Opens a file, which may be compressed, and works out its format and units from its start.
    pub fn open(path: &Path, options: &Options) -> Result<Self, Error> {
        Self::new(text::open(path)?, path, options).map_err(|error| error.in_file(path))
    }

    /// The same for bytes that are called `path`.
    pub fn new(bytes: impl Read + 'static, path: &Path, options: &Options) -> Result<Self, Error> {
        let (mut records, meaning) = Records::new(bytes, options)?;
        let mut ahead = VecDeque::new();
        while let Some(record) = (ahead.len() < PREVIEW_RECORDS).then(|| records.next()) {
            let Some(record) = record? else { break };
            ahead.push_back(record);
        }
        records.damage.check(records.data_lines)?;
        if ahead.len() < 2 {
            return Err(Error::new("it has no readings of both the gyros and the accelerometers"));
        }
        let preview = ahead.make_contiguous();
        let clock = Clock::new(meaning.tags, preview, options.start)
            .map_err(|error| if meaning.is_guessed { table::lacks_header() } else { error })?;
        let (scales, warning) = Scales::new(&meaning, options.units, preview, clock.interval_s)?;
        let warnings = Vec::from_iter(warning);
        Ok(Self { path: path.into(), records, ahead, clock, scales, last_s: None, warnings })
    }

    /// The next reading. Tags that name no week, or no time scale, are taken to lie `near` a time.
    pub fn read(&mut self, near: GpsTime) -> Result<Option<Reading>, Error> {
        self.next_reading(near).map_err(|error| error.in_file(&self.path))
    }

    /// What the user should be told of the rows so far, each once.
    pub fn take_warnings(&mut self) -> Vec<String> {
        let mut all = std::mem::take(&mut self.warnings);
        all.extend(self.records.damage.take_described());
        all.iter().map(|text| format!("{}: {text}", self.path.display())).collect()
    }

    /// Adds to the warnings what has been skipped in all. Fails if that is most of the log.
    pub fn sum_up(&mut self) -> Result<(), Error> {
        let Records { damage, lines, data_lines, .. } = &self.records;
        self.warnings.extend(damage.total());
        self.warnings.extend(lines.is_cut_short().then(|| "it is cut short".into()));
        damage.check(*data_lines).map_err(|error| error.in_file(&self.path))
    }

    fn next_reading(&mut self, near: GpsTime) -> Result<Option<Reading>, Error> {
        loop {
            if self.ahead.len() < 2 {
                self.ahead.extend(self.records.next()?);
            }
            let Some(record) = self.ahead.pop_front() else { return Ok(None) };
            let near_s = self.last_s.unwrap_or(near.to_seconds());
            let time_s = self.clock.time_s(record.tag, near_s)?;
            let next_s = self.ahead.front().map(|next| self.clock.time_s(next.tag, near_s));
            let since_s = self.last_s.map_or(f64::INFINITY, |last_s| time_s - last_s);
            let reading = self.scales.reading(&record, time_s, since_s);
            let is_possible = reading.rate_radps.amax() < MOST_RATE_RADPS
                && reading.force_mps2.amax() < MOST_FORCE_MPS2;
            // One tag from the future would put all rows after it in the past.
            let is_stray = since_s > LONGEST_INTERVAL_S
                && next_s.transpose()?.is_some_and(|next_s| next_s < time_s);
            let why = match (since_s > 0.0, is_stray, is_possible) {
                (false, ..) => "its time is no later than that of the row before",
                (_, true, _) => "its time is later than that of the row after",
                (.., false) => "no IMU reads that much",
                _ => {
                    self.last_s = Some(time_s);
                    return Ok(Some(reading));
                }
            };
            self.records.damage.skip(record.line, Loss::Row, 1, why);
        }
    }
}

impl Records {
    fn new(bytes: impl Read + 'static, options: &Options) -> Result<(Self, Meaning), Error> {
        let (mut lines, mut head) = (Lines::new(bytes, MOST_UNPACKED_BYTES)?, Vec::new());
        while let Some(line) = (head.len() < HEAD_LINES).then(|| lines.next()) {
            let Some(line) = line? else { break };
            head.push(line);
        }
        if head.iter().all(|line| line.text.is_empty()) {
            return Err(Error::new("the file is empty"));
        }
        let (format, meaning) = match Android::of(&head) {
            Some(android) => (Format::Android(android.into()), Android::MEANING),
            None => {
                let (rows, meaning) = Rows::of(&head, &options.columns)?;
                (Format::Table(rows.into()), meaning)
            }
        };
        let (head, damage) = (head.into(), Damage::default());
        Ok((Self { head, lines, format, damage, data_lines: 0 }, meaning))
    }

    fn next(&mut self) -> Result<Option<Record>, Error> {
        for _ in 0..MOST_IDLE_LINES {
            if let Format::Android(android) = &mut self.format
                && let Some(record) = android.paired()
            {
                return Ok(Some(record));
            }
            let line = self.head.pop_front().map_or_else(|| self.lines.next(), |it| Ok(Some(it)));
            let Some(line) = line? else { return Ok(None) };
            let read = match &mut self.format {
                Format::Table(rows) => rows.read(&line).map(|record| record.map(Some)),
                Format::Android(android) => android.read(&line).map(|done| done.map(|()| None)),
            };
            self.data_lines += usize::from(read.is_some());
            match read {
                Some(Ok(Some(record))) => return Ok(Some(record)),
                Some(Err(error)) => self.damage.skip(line.number, Loss::Row, 1, error.message()),
                _ => {}
            }
        }
        let error = Error::new("a million lines have gone by with no reading");
        Err(error.at_line(self.lines.count()))
    }
}
