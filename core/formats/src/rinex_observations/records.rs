//! An epoch's heading, and one satellite's record.

use lockloom_gnss::Sat;
use lockloom_gnss::time::DateTime;

use super::Observation;
use super::header::{Header, number};
use super::types::{Column, Columns};
use crate::text::{Damage, Error, Line, Loss, field, quoted};

/// A value takes 14 columns, and its two flags one each.
const VALUE_COLUMNS: usize = 14;
const FIELD_COLUMNS: usize = 16;
pub(super) const NAME_COLUMNS: usize = 3;
/// In RINEX 2: the values in one line of a record, the satellites in one line of the list, and
/// where the list starts.
pub(super) const FIELDS_A_LINE: usize = 5;
pub(super) const SATS_A_LINE: usize = 12;
pub(super) const LIST_COLUMN: usize = 32;
/// Strengths outside this are in some receiver's own units.
const STRENGTHS_DBHZ: std::ops::Range<f64> = 9.5..70.0;

/// The first line of an epoch.
pub(super) struct Heading {
    /// None for an event.
    pub date: Option<DateTime>,
    /// How many records follow.
    pub count: usize,
    pub lost_power: bool,
    /// Whether the records hold cycle slips and not observations.
    pub lists_slips: bool,
}

impl Heading {
    pub fn parse(line: &str, is_version_2: bool) -> Result<Self, Error> {
        if !is_version_2 && !line.starts_with('>') {
            return Err(Error::new("an epoch should start here, with `>`"));
        }
        let (start, at) = if is_version_2 { (0, 28) } else { (1, 31) };
        let flag = field(line, at..at + 1);
        let date = match flag {
            "" | "0" | "1" | "6" => Some(parse_date(field(line, start..at))?),
            // In a record of RINEX 2, the flag's column holds a decimal.
            "2" | "3" | "4" | "5" if field(line, at - 2..at).is_empty() => None,
            _ => return Err(Error::new(format!("{} is not an epoch's heading", quoted(line)))),
        };
        let count = match field(line, at + 1..at + 4) {
            "" if date.is_none() => 0,
            count => number(count, "a number of records")?,
        };
        Ok(Self { date, count, lost_power: flag == "1", lists_slips: flag == "6" })
    }
}

/// Six numbers from the year to the second.
pub(super) fn parse_date(text: &str) -> Result<DateTime, Error> {
    let mut words = text.split_whitespace();
    let mut parse = || {
        let year = match words.next()?.parse().ok()? {
            year @ 0..80 => 2000 + year,
            year @ 80..100 => 1900 + year,
            year => year,
        };
        let mut part = || words.next()?.parse().ok();
        let (month, day, hour, minute) = (part()?, part()?, part()?, part()?);
        let second = words.next()?.parse().ok()?;
        DateTime::new(year, month, day, hour, minute, second).filter(|_| year >= 1980)
    };
    parse().ok_or_else(|| Error::new(format!("{} is not a date and time", quoted(text))))
}

/// Whether a line of RINEX 2 has nothing but values in their columns.
pub(super) fn holds_values(line: &str) -> bool {
    (0..FIELDS_A_LINE).all(|index| Value::parse(line, index * FIELD_COLUMNS, 1.0).is_ok())
}

/// The signals in a satellite's record, whose values start after `margin` columns.
pub(super) fn parse(
    lines: &[&Line],
    margin: usize,
    header: &Header,
    sat: Sat,
    damage: &mut Damage,
) -> Result<Vec<Observation>, Error> {
    let a_line = if header.is_version_2 { FIELDS_A_LINE } else { usize::MAX };
    let mut read = |column: Option<Column>| {
        let Some(Column { index, scale }) = column else { return Ok(Value::MISSING) };
        let (line, start) = (lines[index / a_line], margin + index % a_line * FIELD_COLUMNS);
        // Fortran fills the columns of a number that is too large with stars.
        if line
            .text
            .get(start..start + VALUE_COLUMNS)
            .is_some_and(|it| it.bytes().all(|byte| byte == b'*'))
        {
            damage.skip(line.number, Loss::Value, 0, format_args!("one of {sat} has overflowed"));
            return Ok(Value::MISSING);
        }
        Value::parse(&line.text, start, scale)
    };
    let mut observations = Vec::new();
    for (signal, codes) in header.signals(sat.system) {
        if signal.numbers.contains(&sat.number) {
            let sat = signal.sat(sat.number, sat.k);
            let values = best_values(codes, &mut read)?;
            observations.extend(values.map(|values| observation(header, sat, values)));
        }
    }
    Ok(observations)
}

/// The range is that of the best code that has one. The other values are the same code's, or
/// failing that the best one's.
fn best_values(
    codes: &[Columns],
    mut read: impl FnMut(Option<Column>) -> Result<Value, Error>,
) -> Result<Option<[Value; 4]>, Error> {
    for own in codes {
        let mut values = [read(own[0])?, Value::MISSING, Value::MISSING, Value::MISSING];
        if values[0].number.is_nan() {
            continue;
        }
        for (kind, value) in values.iter_mut().enumerate().skip(1) {
            let others = codes.iter().map(|other| other[kind]).filter(|other| *other != own[kind]);
            for column in [own[kind]].into_iter().chain(others) {
                *value = if value.number.is_nan() { read(column)? } else { *value };
            }
        }
        return Ok(Some(values));
    }
    Ok(None)
}

#[derive(Clone, Copy)]
struct Value {
    number: f64,
    lock_flags: u8,
    /// From 1 to 9 in steps of 6 dB; 0 if unknown.
    strength: u8,
}

impl Value {
    const MISSING: Self = Self { number: f64::NAN, lock_flags: 0, strength: 0 };

    fn parse(line: &str, start: usize, scale: f64) -> Result<Self, Error> {
        let end = start + VALUE_COLUMNS;
        let text = field(line, start..end);
        if text.is_empty() {
            return Ok(Self::MISSING);
        }
        let value: f64 = number(text, "a number")?;
        // A value ends in its last column. One that does not has lost digits, or is shifted.
        if field(line, end - 1..end).is_empty() || !(0.0..1e11).contains(&value.abs()) {
            return Err(Error::new(format!("`{text}` does not fit columns {}-{end}", start + 1)));
        }
        let digit = |at: usize| field(line, at..at + 1).parse().unwrap_or(0);
        // The format writes 0 or nothing for a value that is missing.
        let number = if value == 0.0 { f64::NAN } else { value / scale };
        Ok(Self { number, lock_flags: digit(end), strength: digit(end + 1) })
    }
}

fn observation(header: &Header, sat: Sat, values: [Value; 4]) -> Observation {
    let [range, phase, doppler, strength] = values;
    let cn0_dbhz = match range.strength.max(phase.strength) {
        _ if STRENGTHS_DBHZ.contains(&strength.number) => strength.number,
        0 => f64::NAN,
        steps => f64::from(steps) * 6.0 + 3.0,
    };
    Observation {
        sat: header.with_channel(sat),
        range_m: range.number,
        phase_cycles: phase.number,
        doppler_hz: doppler.number,
        cn0_dbhz,
        slipped: phase.lock_flags & 1 != 0,
        // In RINEX 2 the flag means the opposite of the satellite's wavelength factor.
        half_cycle: (phase.lock_flags & 2 != 0) != header.has_half_cycles(sat),
    }
}
