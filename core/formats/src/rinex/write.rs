//! Writing navigation files of RINEX 3.04 and 4.00, and the header lines that all RINEX files have.

use lockloom_gnss::GpsTime;
use lockloom_gnss::ephemeris::Klobuchar;
use lockloom_gnss::orbit::Ephemeris;
use lockloom_gnss::time::{DAY_S, DateTime, LeapSeconds};

use super::kepler::{self, Record};
use super::records::{self, GLONASS_NUMBERS};

/// The line that version 4 adds to a GLONASS record, with every value unknown.
const GLONASS_FIFTH_LINE: [f64; 4] = [f64::NAN, 0.999_999_999_999e9, 15.0, f64::NAN];

/// A header line. Whatever `content` holds, it stays printable ASCII within its 60 columns.
pub(super) fn header_line(content: &str, label: &str) -> String {
    let printable = |c: char| if c.is_ascii_graphic() || c == ' ' { c } else { '?' };
    let content: String = content.chars().take(60).map(printable).collect();
    format!("{content:60}{label:20}\n")
}

/// The first two lines of a file. Its date is that of its data, so that runs repeat exactly.
pub(super) fn opening_lines(
    version: &str,
    kind: &str,
    system: &str,
    date: Option<GpsTime>,
) -> String {
    let date = date.map_or(String::new(), |time| {
        let DateTime { year, month, day, hour, minute, second } = time.to_utc().rounded(0);
        format!("{year:04}{month:02}{day:02} {hour:02}{minute:02}{second:02.0} UTC")
    });
    let program = concat!("Lockloom ", env!("CARGO_PKG_VERSION"));
    header_line(&format!("{version:>9}{:11}{kind:20}{system}", ""), "RINEX VERSION / TYPE")
        + &header_line(&format!("{program:40}{date}"), "PGM / RUN BY / DATE")
}

/// Ends a header, with blank comments to make it `lines` long. A header whose length never changes
/// can be written again, over itself, when more is known.
pub(super) fn closed(mut header: String, lines: usize) -> String {
    header += &header_line("", "COMMENT").repeat(lines.saturating_sub(header.lines().count() + 1));
    header + &header_line("", "END OF HEADER")
}

/// The header of a navigation file whose data begin at `date`. Its length is always the same.
pub fn navigation_header(
    ionosphere: Option<&Klobuchar>,
    leap: Option<&LeapSeconds>,
    date: Option<GpsTime>,
) -> String {
    let mut text = opening_lines("3.04", "N: GNSS NAV DATA", "M: MIXED", date);
    for (name, terms) in ionosphere.iter().flat_map(|m| [("GPSA", m.alpha), ("GPSB", m.beta)]) {
        let terms = terms.map(|term| scientific(term, 4)).concat();
        text += &header_line(&format!("{name} {:>48}", terms), "IONOSPHERIC CORR");
    }
    if let Some(leap) = leap {
        text += &leap_line(leap, date.unwrap_or(leap.change));
    }
    closed(text, 6)
}

/// The same in version 4, where the ionosphere model is a record that follows the header. Its
/// length too is always the same.
pub fn navigation_header_4(leap: Option<&LeapSeconds>, date: Option<GpsTime>) -> String {
    let mut text = opening_lines("4.00", "N: GNSS NAV DATA", "M: MIXED", date);
    if let Some(leap) = leap {
        text += &leap_line(leap, date.unwrap_or(leap.change));
    }
    closed(text, 4)
}

pub(super) fn leap_line(leap: &LeapSeconds, date: GpsTime) -> String {
    let mut content = format!("{:6}", leap.at(date));
    if leap.changes() && date < leap.change {
        let last_day = leap.change - DAY_S;
        let day = (last_day.tow_s / DAY_S) as u32 + 1;
        content += &format!("{:6}{:6}{day:6}", leap.next_s, last_day.week);
    }
    header_line(&content, "LEAP SECONDS")
}

/// Whether version 3 has no record for it, as for B-CNAV1. A record of D1 would lose the rates of
/// its elements, and so up to 15 m in half an hour.
pub fn needs_version_4(ephemeris: &Ephemeris) -> bool {
    kepler::is_cnav1(ephemeris.sat())
}

/// One record of a navigation file; nothing for a set that [needs version 4](needs_version_4).
pub fn navigation_record(ephemeris: &Ephemeris) -> String {
    if needs_version_4(ephemeris) { String::new() } else { untitled_record(ephemeris, &[]) }
}

/// One record of a navigation file of version 4.
pub fn navigation_record_4(ephemeris: &Ephemeris) -> String {
    let (sat, name) = (ephemeris.sat(), kepler::message_name(ephemeris.sat()));
    format!("> EPH {sat} {name}\n{}", untitled_record(ephemeris, &GLONASS_FIFTH_LINE))
}

/// GPS's ionosphere model as a record of version 4. It does not say which satellite sent it.
pub fn ionosphere_record_4(model: &Klobuchar, sent: GpsTime) -> String {
    format!("> ION G   LNAV\n{}", record("", sent, &[model.alpha, model.beta].concat()))
}

fn untitled_record(ephemeris: &Ephemeris, more_of_glonass: &[f64]) -> String {
    let name = ephemeris.sat().to_string();
    match ephemeris {
        Ephemeris::Gps(set) => {
            let kind = Record::of(set.sat);
            let (time, numbers) = kind.numbers(set);
            record(&name, time, &numbers[..kind.count])
        }
        Ephemeris::Glonass(set) => {
            let numbers = [&records::glonass_numbers(set)[..GLONASS_NUMBERS], more_of_glonass];
            record(&name, set.toe - f64::from(set.leap_s), &numbers.concat())
        }
    }
}

/// A number that is NaN is left blank.
fn record(name: &str, time: GpsTime, numbers: &[f64]) -> String {
    let DateTime { year, month, day, hour, minute, second } = time.to_calendar().rounded(0);
    let mut text =
        format!("{name:3} {year:04} {month:02} {day:02} {hour:02} {minute:02} {second:02.0}");
    for (index, &number) in numbers.iter().enumerate() {
        text += if index % 4 == 3 { "\n    " } else { "" };
        text += &if number.is_nan() { " ".repeat(19) } else { scientific(number, 12) };
    }
    text + "\n"
}

/// Fortran's notation, with a sign or a space in front and two digits of exponent. The header's
/// shorter numbers have a space more.
fn scientific(number: f64, decimals: usize) -> String {
    let number = if (1e-99..1e99).contains(&number.abs()) { number } else { 0.0 };
    let text = format!("{number:.decimals$E}");
    let (mantissa, exponent) = text.split_once('E').unwrap_or((&text, "0"));
    let width = (decimals + 3).max(8);
    format!("{mantissa:>width$}E{:+03}", exponent.parse().unwrap_or(0))
}
