//! Writing RINEX 3.04 observation files.

use std::collections::BTreeSet;
use std::fmt::{self, Write};

use lockloom_gnss::time::{DateTime, LeapSeconds};
use lockloom_gnss::{GpsTime, Sat, System, Vec3};

use super::write::{closed, header_line, leap_line, opening_lines};
use crate::rinex_observations::Observation;

/// The most lines that a header needs: with two for each system, and all GLONASS slots.
const HEADER_LINES: usize = 23 + 2 * System::COUNT;

/// What the header of an observation file says. As text, its length is always the same.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ObservationHeader {
    /// The name of the place.
    pub marker: String,
    /// Roughly where it is; zeros if unknown.
    pub position_m: Vec3,
    /// The time between epochs.
    pub interval_s: f64,
    /// The first epoch.
    pub first: Option<GpsTime>,
    /// GPS time minus UTC.
    pub leap_seconds: Option<LeapSeconds>,
    /// The satellites that have observations.
    pub sats: BTreeSet<Sat>,
}

impl ObservationHeader {
    /// Whether a system has observations.
    pub fn has(&self, system: System) -> bool {
        self.sats.iter().any(|sat| sat.system == system)
    }

    fn glonass_lines(&self) -> String {
        let mut sats: Vec<_> =
            self.sats.iter().filter(|sat| sat.system == System::GLONASS).collect();
        sats.dedup_by_key(|sat| sat.number);
        let mut text = String::new();
        for (index, line) in sats.chunks(8).enumerate() {
            let count = if index == 0 { sats.len().to_string() } else { String::new() };
            let content = line
                .iter()
                .fold(format!("{count:>3}"), |text, sat| format!("{text} {sat} {:2}", sat.k));
            text += &header_line(&content, "GLONASS SLOT / FRQ #");
        }
        // Blank biases say that they are unknown.
        text + &header_line(
            &format!("{:13}{:13}{:13} C2P", " C1C", " C1P", " C2C"),
            "GLONASS COD/PHS/BIS",
        )
    }

    /// The header for an antenna on what one of RINEX's keywords names, such as `GROUND_CRAFT`.
    pub fn with_marker_type(&self, marker_type: &str) -> String {
        let (present, absent): (Vec<_>, Vec<_>) =
            System::all().partition(|&system| self.sats.is_empty() || self.has(system));
        let systems = match present[..] {
            [only] => format!("{}: {only}", only.signal().letter),
            _ => "M: MIXED".into(),
        };
        let mut text = opening_lines("3.04", "OBSERVATION DATA", &systems, self.first);
        let mut add = |content: &str, label| text += &header_line(content, label);
        let triple = |v: Vec3| format!("{:14.4}{:14.4}{:14.4}", v.x, v.y, v.z);
        absent
            .iter()
            .for_each(|system| add(&format!("There are no {system} observations."), "COMMENT"));
        add(&self.marker, "MARKER NAME");
        add(&format!("{marker_type:.20}"), "MARKER TYPE");
        add("", "OBSERVER / AGENCY");
        add(
            &format!("{:20}{:20}{}", "", "LOCKLOOM", env!("CARGO_PKG_VERSION")),
            "REC # / TYPE / VERS",
        );
        add("", "ANT # / TYPE");
        add(&triple(self.position_m), "APPROX POSITION XYZ");
        add(&triple(Vec3::zeros()), "ANTENNA: DELTA H/E/N");
        let letters = || present.iter().map(|system| system.signal().letter);
        letters().for_each(|letter| {
            add(&format!("{letter}    4 C1C L1C D1C S1C"), "SYS / # / OBS TYPES")
        });
        add("DBHZ", "SIGNAL STRENGTH UNIT");
        add(&format!("{:10.3}", self.interval_s), "INTERVAL");
        let first = self.first.unwrap_or_default();
        let DateTime { year, month, day, hour, minute, second } = first.to_calendar().rounded(7);
        add(
            &format!("{year:6}{month:6}{day:6}{hour:6}{minute:6}{second:13.7}     GPS"),
            "TIME OF FIRST OBS",
        );
        letters().for_each(|letter| add(&format!("{letter} L1C  0.00000"), "SYS / PHASE SHIFT"));
        if self.has(System::GLONASS) {
            text += &self.glonass_lines();
        }
        text +=
            &leap_line(&self.leap_seconds.unwrap_or_else(|| LeapSeconds::built_in(first)), first);
        closed(text, HEADER_LINES)
    }
}

impl fmt::Display for ObservationHeader {
    /// For an antenna at rest.
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.with_marker_type("NON_GEODETIC"))
    }
}

/// Appends one epoch. `time` is what the receiver's clock read, in the GPS scale.
pub fn observation_epoch(
    text: &mut String,
    time: GpsTime,
    observations: &[Observation],
) -> fmt::Result {
    let DateTime { year, month, day, hour, minute, second } = time.to_calendar().rounded(7);
    let count = observations.len();
    writeln!(
        text,
        "> {year:04} {month:02} {day:02} {hour:02} {minute:02}{second:11.7}  0{count:3}"
    )?;
    for it in observations {
        let lock = u8::from(it.slipped) | u8::from(it.half_cycle) << 1;
        let strength =
            if it.cn0_dbhz.is_finite() { (it.cn0_dbhz / 6.0).clamp(1.0, 9.0) as u8 } else { 0 };
        write!(text, "{}", it.sat)?;
        field(text, it.range_m, [0, strength])?;
        field(text, it.phase_cycles, [lock, strength])?;
        field(text, it.doppler_hz, [0, strength])?;
        field(text, it.cn0_dbhz, [0, 0])?;
        text.push('\n');
    }
    Ok(())
}

/// Sixteen columns, which are blank for a value that is unknown or too long. A flag of 0 is blank.
fn field(text: &mut String, value: f64, flags: [u8; 2]) -> fmt::Result {
    if !(-999_999_999.0..9_999_999_999.0).contains(&value) {
        return write!(text, "{:16}", "");
    }
    write!(text, "{value:14.3}")?;
    text.extend(flags.map(|flag| if flag == 0 { ' ' } else { char::from(b'0' + flag) }));
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rinex_observations::Reader;

    fn observation(sat: Sat, phase_cycles: f64) -> Observation {
        let (range_m, doppler_hz, cn0_dbhz) = (21_234_567.891, -1234.5, 44.25);
        Observation {
            sat,
            range_m,
            phase_cycles,
            doppler_hz,
            cn0_dbhz,
            slipped: true,
            half_cycle: false,
        }
    }

    #[test]
    fn a_missing_value_keeps_its_sixteen_columns() {
        let mut text = String::new();
        let observations =
            [observation(Sat::gps(7), f64::NAN), observation(Sat::glonass(5, 1), -1.5)];
        observation_epoch(&mut text, GpsTime::new(2253, 70_259.999_999_99), &observations).unwrap();
        let expected = [
            "> 2023 03 12 19 31  0.0000000  0  2",
            "G07  21234567.891 7                     -1234.500 7        44.250  ",
            "R05  21234567.891 7        -1.50017     -1234.500 7        44.250  ",
        ];
        assert_eq!(text.lines().collect::<Vec<_>>(), expected);
    }

    #[test]
    fn the_fullest_header_is_as_long_as_the_emptiest_and_reads_back() {
        let time = GpsTime::new(2253, 70_260.0);
        let sats =
            (1..=31).map(|slot| Sat::glonass(slot, slot as i8 % 14 - 7)).chain([Sat::gps(1)]);
        let marker = format!("é\nEND OF HEADER{:>80}", "x");
        let header = ObservationHeader {
            marker,
            first: Some(time),
            sats: sats.collect(),
            ..Default::default()
        };
        let mut text = header.to_string();
        assert_eq!(text.len(), ObservationHeader::default().to_string().len());
        assert!(text.is_ascii() && text.lines().all(|line| line.len() == 80));

        let written = observation(Sat::glonass(31, -4), 1e8);
        observation_epoch(&mut text, time, &[written]).unwrap();
        let mut reader = Reader::new(std::io::Cursor::new(text), "obs.rnx".as_ref()).unwrap();
        assert_eq!(reader.next_epoch().unwrap(), Some(time));
        let read = reader.observations()[0];
        assert_eq!(
            (read.sat, read.range_m, read.phase_cycles, read.slipped),
            (written.sat, written.range_m, 1e8, true)
        );
    }
}
