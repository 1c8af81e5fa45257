//! Writing RINEX 3.04 navigation files, and the header lines that all RINEX files have.

use lockloom_gnss::GpsTime;
use lockloom_gnss::ephemeris::Klobuchar;
use lockloom_gnss::orbit::Ephemeris;
use lockloom_gnss::time::{DAY_S, DateTime, LeapSeconds};

use super::records::{self, GLONASS_NUMBERS, LNAV_NUMBERS};

/// A header line. Whatever `content` holds, it stays printable ASCII within its 60 columns.
pub(super) fn header_line(content: &str, label: &str) -> String {
    let printable = |c: char| if c.is_ascii_graphic() || c == ' ' { c } else { '?' };
    let content: String = content.chars().take(60).map(printable).collect();
    format!("{content:60}{label:20}\n")
}

/// The first two lines of a file. Its date is that of its data, so that runs repeat exactly.
pub(super) fn opening_lines(kind: &str, system: &str, date: Option<GpsTime>) -> String {
    let date = date.map_or(String::new(), |time| {
        let DateTime { year, month, day, hour, minute, second } = time.to_utc().rounded(0);
        format!("{year:04}{month:02}{day:02} {hour:02}{minute:02}{second:02.0} UTC")
    });
    let program = concat!("Lockloom ", env!("CARGO_PKG_VERSION"));
    header_line(&format!("{:>9}{:11}{kind:20}{system}", "3.04", ""), "RINEX VERSION / TYPE")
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
    let mut text = opening_lines("N: GNSS NAV DATA", "M: MIXED", date);
    for (name, terms) in ionosphere.iter().flat_map(|m| [("GPSA", m.alpha), ("GPSB", m.beta)]) {
        let terms = terms.map(|term| scientific(term, 4)).concat();
        text += &header_line(&format!("{name} {:>48}", terms), "IONOSPHERIC CORR");
    }
    if let Some(leap) = leap {
        text += &leap_line(leap, date.unwrap_or(leap.change));
    }
    closed(text, 6)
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

/// One record of a navigation file.
pub fn navigation_record(ephemeris: &Ephemeris) -> String {
    let (time, numbers, count) = match ephemeris {
        Ephemeris::Gps(set) => (set.toc, records::lnav_numbers(set), LNAV_NUMBERS),
        Ephemeris::Glonass(set) => {
            (set.toe - f64::from(set.leap_s), records::glonass_numbers(set), GLONASS_NUMBERS)
        }
    };
    let DateTime { year, month, day, hour, minute, second } = time.to_calendar().rounded(0);
    let sat = ephemeris.sat();
    let mut text =
        format!("{sat} {year:04} {month:02} {day:02} {hour:02} {minute:02} {second:02.0}");
    for (index, &number) in numbers[..count].iter().enumerate() {
        text += if index % 4 == 3 { "\n    " } else { "" };
        text += &scientific(number, 12);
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
