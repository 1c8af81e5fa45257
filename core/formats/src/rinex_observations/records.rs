//! The lines of an epoch.

use lockloom_gnss::Sat;
use lockloom_gnss::time::DateTime;

use super::Observation;
use super::header::{Column, Header};
use super::lines::{Lines, field, number};
use crate::text::Error;

/// A value takes 14 columns, and its two flags one each.
const VALUE_COLUMNS: usize = 14;
const FIELD_COLUMNS: usize = 16;
/// In RINEX 2: the values in one line of a record, and the satellites in one of the list.
const FIELDS_A_LINE: usize = 5;
const SATS_A_LINE: usize = 12;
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
            return Err(Error::new(
                "an epoch should start here, with `>`; the one before has more lines than it says",
            ));
        }
        let (start, at) = if is_version_2 { (0, 28) } else { (1, 31) };
        let flag = field(line, at..at + 1);
        let date = match flag {
            "" | "0" | "1" | "6" => Some(parse_date(field(line, start..at))?),
            "2" | "3" | "4" | "5" => None,
            _ => return Err(Error::new(format!("`{}` is not an epoch flag", flag.escape_debug()))),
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
    parse().ok_or_else(|| Error::new(format!("`{}` is not a date and time", text.escape_debug())))
}

/// Reads the satellites of a RINEX 2 epoch, from its heading on.
pub(super) fn read_list(
    lines: &mut Lines,
    count: usize,
    listed: &mut Vec<Option<Sat>>,
) -> Result<(), Error> {
    listed.clear();
    for index in 0..count {
        if index > 0 && index % SATS_A_LINE == 0 {
            lines.demand()?;
        }
        let start = 32 + 3 * (index % SATS_A_LINE);
        let name = lines.current().get(start..start + 3);
        let name =
            name.ok_or_else(|| Error::new("the epoch lists fewer satellites than it says"))?;
        listed.push(Header::sat(name)?);
    }
    Ok(())
}

pub(super) fn read_version_2(
    lines: &mut Lines,
    header: &Header,
    sat: Option<Sat>,
) -> Result<Option<Observation>, Error> {
    let mut values = [Value::MISSING; 4];
    for first in (0..header.version_2_types()).step_by(FIELDS_A_LINE) {
        let line = lines.demand()?;
        let Some(sat) = sat else { continue };
        for (value, column) in values.iter_mut().zip(header.columns(sat.system)) {
            if let Some(column) =
                column.filter(|it| it.index / FIELDS_A_LINE * FIELDS_A_LINE == first)
            {
                *value = Value::parse(line, 0, Column { index: column.index - first, ..column })?;
            }
        }
    }
    Ok(sat.and_then(|sat| observation(header.with_channel(sat), values)))
}

pub(super) fn read_version_3(
    lines: &mut Lines,
    header: &Header,
) -> Result<Option<Observation>, Error> {
    while lines.demand()?.is_empty() {}
    let line = lines.current();
    if line.starts_with('>') {
        return Err(Error::new("the epoch before this one has fewer satellites than it says"));
    }
    let Some(sat) = Header::sat(line.get(..3).unwrap_or(line))? else { return Ok(None) };
    let mut values = [Value::MISSING; 4];
    for (value, column) in values.iter_mut().zip(header.columns(sat.system)) {
        *value = column.map_or(Ok(Value::MISSING), |column| Value::parse(line, 3, column))?;
    }
    Ok(observation(header.with_channel(sat), values))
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

    fn parse(line: &str, margin: usize, column: Column) -> Result<Self, Error> {
        let start = margin + column.index * FIELD_COLUMNS;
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
        let number = if value == 0.0 { f64::NAN } else { value / column.scale };
        Ok(Self { number, lock_flags: digit(end), strength: digit(end + 1) })
    }
}

fn observation(sat: Sat, [range, phase, doppler, strength]: [Value; 4]) -> Option<Observation> {
    let cn0_dbhz = match range.strength.max(phase.strength) {
        _ if STRENGTHS_DBHZ.contains(&strength.number) => strength.number,
        0 => f64::NAN,
        steps => f64::from(steps) * 6.0 + 3.0,
    };
    range.number.is_finite().then_some(Observation {
        sat,
        range_m: range.number,
        phase_cycles: phase.number,
        doppler_hz: doppler.number,
        cn0_dbhz,
        slipped: phase.lock_flags & 1 != 0,
        half_cycle: phase.lock_flags & 2 != 0,
    })
}
