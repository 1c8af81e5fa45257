//! Reading navigation files of RINEX 2, 3 and 4.

use std::ops::Range;
use std::path::Path;

use lockloom_gnss::ephemeris::Klobuchar;
use lockloom_gnss::orbit::Ephemeris;
use lockloom_gnss::time::{DAY_S, DateTime, LeapSeconds, resolve_week};
use lockloom_gnss::{GpsTime, System};

use super::Navigation;
use super::records::{self, Numbers};
use crate::text::{self, Error};

/// How many faulty records are described one by one.
const MOST_WARNINGS: usize = 3;
/// More lines than any record has.
const MOST_RECORD_LINES: usize = 12;

/// Reads a navigation file, which may be gzipped, with [`parse_navigation`].
pub fn read_navigation(path: &Path) -> Result<Navigation, Error> {
    parse_navigation(&text::read(path)?).map_err(|error| error.in_file(path))
}

/// Reads the GPS LNAV and GLONASS FDMA records, and passes over all others. A faulty record is left
/// out with a warning; a file with nothing of use is an error.
pub fn parse_navigation(text: &str) -> Result<Navigation, Error> {
    let mut lines = (1..).zip(text.lines()).filter(|(_, line)| !line.trim().is_empty()).peekable();
    let mut reader = Reader::from_header(&mut lines)?;
    let (mut faults, mut fault_count, mut record) = (Vec::new(), 0, Vec::new());
    while let Some((number, first)) = lines.next() {
        record.clear();
        record.push(first);
        while let Some((_, line)) = lines.next_if(|(_, line)| !reader.starts_record(line)) {
            record.extend((record.len() < MOST_RECORD_LINES).then_some(line));
        }
        if let Err(fault) = reader.read_record(&record) {
            fault_count += 1;
            faults.extend((fault_count <= MOST_WARNINGS).then_some((number, fault)));
        }
    }

    let mut navigation = reader.navigation;
    if navigation.ephemerides.is_empty() {
        if let Some((number, fault)) = faults.first() {
            let message = format!("no GPS or GLONASS record can be used; the first {fault}");
            return Err(Error::new(message).at_line(*number));
        } else if navigation.ionosphere.is_none() {
            return Err(Error::new("it has no GPS or GLONASS ephemeris; give a file that has"));
        }
    }
    let described =
        faults.iter().map(|(n, fault)| format!("left out the record at line {n}: it {fault}"));
    navigation.warnings.extend(described);
    if fault_count > MOST_WARNINGS {
        navigation.warnings.push(format!("left out {fault_count} faulty records in all"));
    }
    Ok(navigation)
}

struct Reader {
    version: u32,
    /// The system of a RINEX 2 file, whose records name none.
    letter: char,
    /// The numbers of the LEAP SECONDS line, until a record's date settles their week.
    leap_line: Option<[Option<i32>; 4]>,
    navigation: Navigation,
}

impl Reader {
    fn from_header<'a>(lines: &mut impl Iterator<Item = (usize, &'a str)>) -> Result<Self, Error> {
        let has = |line: &str, label| columns(line, 55..90).to_ascii_uppercase().contains(label);
        let Some((_, first)) = lines.take(20).find(|(_, line)| has(line, "RINEX VERSION")) else {
            return Err(Error::new(
                "this is no RINEX navigation file: it has no line `RINEX VERSION / TYPE`",
            ));
        };
        let mut reader = Self::from_first_line(first)?;
        let (mut alpha, mut beta) = (None, None);
        for (number, line) in lines {
            let terms = |first: usize| {
                let read =
                    |n: usize| parse_number(columns(line, first + 12 * n..first + 12 * (n + 1)));
                let terms = [0, 1, 2, 3].map(read);
                let fault = || Error::new("the ionosphere's terms can't be read").at_line(number);
                terms
                    .iter()
                    .all(Option::is_some)
                    .then(|| terms.map(Option::unwrap_or_default))
                    .ok_or_else(fault)
            };
            let is_terms = |name| {
                has(line, "IONOSPHERIC CORR") && columns(line, 0..4).eq_ignore_ascii_case(name)
            };
            if has(line, "END OF HEADER") {
                let model = alpha.zip(beta).map(|(alpha, beta)| Klobuchar { alpha, beta });
                reader.keep_ionosphere(model);
                return Ok(reader);
            } else if has(line, "ION ALPHA") || is_terms("GPSA") {
                alpha = alpha.or(Some(terms(if is_terms("GPSA") { 5 } else { 2 })?));
            } else if has(line, "ION BETA") || is_terms("GPSB") {
                beta = beta.or(Some(terms(if is_terms("GPSB") { 5 } else { 2 })?));
            } else if has(line, "LEAP SECONDS") && columns(line, 24..27) != "BDS" {
                reader.leap_line =
                    Some([0, 6, 12, 18].map(|n| columns(line, n..n + 6).trim().parse().ok()));
            }
        }
        Err(Error::new("the header has no line `END OF HEADER`; the file may be cut short"))
    }

    fn from_first_line(line: &str) -> Result<Self, Error> {
        let version = columns(line, 0..9).trim();
        let Some(version) = parse_number(version).filter(|version| (2.0..5.0).contains(version))
        else {
            return Err(Error::new(format!("RINEX version `{version}` is not 2, 3 or 4")));
        };
        let letter = match columns(line, 20..21).to_ascii_uppercase().as_str() {
            "N" => 'G',
            "G" => 'R',
            "O" => return Err(Error::new("this holds observations; give the navigation file")),
            _ => return Err(Error::new("this is not a GPS or GLONASS navigation file")),
        };
        Ok(Self {
            version: version as u32,
            letter,
            leap_line: None,
            navigation: Navigation::default(),
        })
    }

    fn starts_record(&self, line: &str) -> bool {
        match self.version {
            2 => !columns(line, 0..2).trim().is_empty(),
            3 => !line.starts_with(' '),
            _ => line.starts_with('>'),
        }
    }

    /// A fault completes the sentence "the record ...".
    fn read_record(&mut self, lines: &[&str]) -> Result<(), String> {
        if self.version < 4 {
            return self.read_ephemeris(lines);
        }
        let title = lines[0].to_ascii_uppercase();
        match title.split_whitespace().collect::<Vec<_>>()[..] {
            [">", "EPH", _, "LNAV" | "FDMA", ..] => self.read_ephemeris(&lines[1..]),
            [">", "ION", sat, "LNAV", ..] if sat.starts_with('G') => {
                let [a0, a1, a2, a3, b0, b1, b2, b3, ..] = self.numbers(&lines[1..], 8)?;
                self.keep_ionosphere(Some(Klobuchar {
                    alpha: [a0, a1, a2, a3],
                    beta: [b0, b1, b2, b3],
                }));
                Ok(())
            }
            _ => Ok(()),
        }
    }

    fn read_ephemeris(&mut self, lines: &[&str]) -> Result<(), String> {
        let first = lines.first().ok_or("is cut short")?;
        let (letter, rest) = match self.version {
            2 => (self.letter, columns(first, 0..22)),
            _ => (first.chars().next().unwrap_or(' ').to_ascii_uppercase(), columns(first, 1..23)),
        };
        let Some(system) = System::ALL.into_iter().find(|s| s.signal().letter == letter) else {
            return if "ECJIS".contains(letter) { Ok(()) } else { Err("names no system".into()) };
        };
        let (number, date) = parse_epoch(rest).ok_or("has no satellite and date")?;
        if !system.signal().numbers.contains(&number) {
            return Ok(());
        }
        let leap = self.leap_seconds(GpsTime::from_calendar(date));
        let ephemeris: Ephemeris = if system == System::GPS {
            records::gps(number, date, &self.numbers(lines, 27)?).into()
        } else {
            records::glonass(number, date, &self.numbers(lines, 14)?, &leap).into()
        };
        if !ephemeris.is_plausible() || !(-7..=13).contains(&ephemeris.sat().k) {
            return Err(format!(
                "describes no orbit and clock that {} could have",
                ephemeris.sat()
            ));
        }
        self.navigation.ephemerides.push(ephemeris);
        Ok(())
    }

    /// The record's numbers, which must reach as far as number `needed`. A blank is 0.
    fn numbers(&self, lines: &[&str], needed: usize) -> Result<Numbers, String> {
        let margin = if self.version == 2 { 3 } else { 4 };
        let mut numbers = Numbers::default();
        let last_needed = margin + needed % 4 * 19;
        if lines.get(needed / 4).is_none_or(|line| columns(line, last_needed..80).trim().is_empty())
        {
            return Err("is cut short".into());
        }
        for (index, number) in numbers.iter_mut().enumerate() {
            let start = margin + (index + 1) % 4 * 19;
            let Some(line) = lines.get((index + 1) / 4) else { break };
            let field = columns(line, start..start + 19).trim_end();
            // Numbers end at their last column, so one that ends sooner has lost digits.
            let value = parse_number(field).filter(|_| field.len() == 19 || has_exponent(field));
            match value {
                Some(value) => *number = value,
                None if field.is_empty() => {}
                None => return Err(format!("has `{}` in place of a number", field.trim())),
            }
        }
        Ok(numbers)
    }

    fn keep_ionosphere(&mut self, model: Option<Klobuchar>) {
        // Within what the message's eight bits can hold.
        let is_sound = |model: &Klobuchar| {
            *model != Klobuchar::default()
                && model.alpha.iter().all(|term| term.abs() < 1e-5)
                && model.beta.iter().all(|term| term.abs() < 1e7)
        };
        self.navigation.ionosphere = self.navigation.ionosphere.or(model.filter(is_sound));
    }

    /// The built-in table, unless the header knows of a later leap second: headers are often wrong
    /// about earlier ones.
    fn leap_seconds(&mut self, date: GpsTime) -> LeapSeconds {
        let table = LeapSeconds::built_in(date);
        if let Some([Some(current_s @ 1..100), next_s, week, day]) = self.leap_line.take() {
            let stated = match (next_s, week, day) {
                (Some(next_s), Some(week), Some(day @ 1..=7))
                    if next_s.abs_diff(current_s) == 1 =>
                {
                    let week = resolve_week(week.into(), 256, date.week);
                    let change = GpsTime::new(week, f64::from(day) * DAY_S + f64::from(next_s));
                    LeapSeconds { change, current_s, next_s }
                }
                _ => LeapSeconds::constant(current_s),
            };
            let is_later = date > LeapSeconds::TABLE_ENDS && current_s >= table.next_s;
            self.navigation.leap_seconds = Some(if is_later { stated } else { table });
        }
        self.navigation.leap_seconds.filter(|_| date > LeapSeconds::TABLE_ENDS).unwrap_or(table)
    }
}

/// The characters in a range of columns, as far as the line reaches.
fn columns(line: &str, range: Range<usize>) -> &str {
    if line.is_ascii() {
        return &line[range.start.min(line.len())..range.end.min(line.len())];
    }
    let offset = |column| line.char_indices().nth(column).map_or(line.len(), |(at, _)| at);
    &line[offset(range.start)..offset(range.end)]
}

fn parse_number(field: &str) -> Option<f64> {
    let text = field.trim().replace(['D', 'd'], "e").replace(',', ".");
    text.parse().ok().filter(|number: &f64| number.is_finite())
}

fn has_exponent(field: &str) -> bool {
    field.rfind(['D', 'd', 'E', 'e']).is_some_and(|at| field.len() - at >= 4)
}

/// The satellite's number and the date that open a record.
fn parse_epoch(text: &str) -> Option<(u8, DateTime)> {
    let mut words = text.split_whitespace();
    let mut whole = || words.next()?.parse::<u16>().ok();
    let (number, year) = (whole()?.try_into().ok()?, i32::from(whole()?));
    let year = if year < 100 { 1980 + (year + 20) % 100 } else { year };
    let [month, day, hour, minute] = [(); 4].map(|()| u8::try_from(whole()?).ok());
    let date = DateTime::new(year, month?, day?, hour?, minute?, parse_number(words.next()?)?)?;
    Some((number, date))
}
