//! Writing RINEX 3.04 observation files.

use std::collections::BTreeSet;
use std::fmt::{self, Write};

use lockloom_gnss::signal::{BEIDOU_B1C, BEIDOU_B1I, GALILEO_E1, Signal};
use lockloom_gnss::time::{DateTime, LeapSeconds};
use lockloom_gnss::{GpsTime, Sat, System, Vec3};

use super::write::{closed, header_line, leap_line, opening_lines};
use crate::rinex_observations::Observation;

/// The most lines that a header needs: with all systems, and all GLONASS slots.
const HEADER_LINES: usize = 23 + 2 * System::COUNT;

/// The columns of one signal's four values.
const SIGNAL_COLUMNS: usize = 64;

/// How the names of a signal's types end, and the cycles that align the phase of its pilot with that
/// of its data component, which is RINEX's reference.
fn code(signal: &Signal) -> (&'static str, f64) {
    match signal.name {
        name if name == GALILEO_E1.name => ("1C", 0.5),
        name if name == BEIDOU_B1C.name => ("1P", 0.25),
        name if name == BEIDOU_B1I.name => ("2I", 0.0),
        _ => ("1C", 0.0),
    }
}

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
        for system in &present {
            let types = system.signals().iter().map(|signal| code(signal).0);
            let types: String = types.map(|it| format!(" C{it} L{it} D{it} S{it}")).collect();
            let (letter, count) = (system.signal().letter, 4 * system.signals().len());
            add(&format!("{letter}{count:5}{types}"), "SYS / # / OBS TYPES");
        }
        add("DBHZ", "SIGNAL STRENGTH UNIT");
        add(&format!("{:10.3}", self.interval_s), "INTERVAL");
        let first = self.first.unwrap_or_default();
        let DateTime { year, month, day, hour, minute, second } = first.to_calendar().rounded(7);
        add(
            &format!("{year:6}{month:6}{day:6}{hour:6}{minute:6}{second:13.7}     GPS"),
            "TIME OF FIRST OBS",
        );
        for signal in present.iter().flat_map(|system| system.signals()) {
            let (ending, shift_cycles) = code(signal);
            add(&format!("{} L{ending} {shift_cycles:8.5}", signal.letter), "SYS / PHASE SHIFT");
        }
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

/// Appends one epoch. `time` is what the receiver's clock read, in the GPS scale. A
/// satellite's signals share a line.
pub fn observation_epoch(
    text: &mut String,
    time: GpsTime,
    observations: &[Observation],
) -> fmt::Result {
    let DateTime { year, month, day, hour, minute, second } = time.to_calendar().rounded(7);
    let is_first = |&(index, it): &(usize, &Observation)| {
        observations[..index].iter().all(|other| other.sat.spacecraft() != it.sat.spacecraft())
    };
    let sats = observations.iter().enumerate().filter(is_first).map(|(_, it)| it.sat);
    let count = sats.clone().count();
    writeln!(
        text,
        "> {year:04} {month:02} {day:02} {hour:02} {minute:02}{second:11.7}  0{count:3}"
    )?;
    for sat in sats {
        write!(text, "{sat}")?;
        let mut blanks = 0;
        for signal in sat.system.signals() {
            match observations.iter().find(|it| it.sat == signal.sat(sat.number, sat.k)) {
                Some(it) => {
                    write!(text, "{:1$}", "", std::mem::take(&mut blanks))?;
                    values(text, it)?;
                }
                None => blanks += SIGNAL_COLUMNS,
            }
        }
        text.push('\n');
    }
    Ok(())
}

fn values(text: &mut String, it: &Observation) -> fmt::Result {
    let lock = u8::from(it.slipped) | u8::from(it.half_cycle) << 1;
    let strength =
        if it.cn0_dbhz.is_finite() { (it.cn0_dbhz / 6.0).clamp(1.0, 9.0) as u8 } else { 0 };
    field(text, it.range_m, [0, strength])?;
    field(text, it.phase_cycles + code(it.sat.signal()).1, [lock, strength])?;
    field(text, it.doppler_hz, [0, strength])?;
    field(text, it.cn0_dbhz, [0, 0])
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
    fn a_satellite_on_two_signals_is_one_line_and_pilots_are_aligned_with_their_data() {
        let [b1i, b1c] = [&BEIDOU_B1I, &BEIDOU_B1C].map(|it| it.sat(21, 0));
        let sats = [b1c, GALILEO_E1.sat(4, 0), b1i, BEIDOU_B1C.sat(22, 0), BEIDOU_B1I.sat(5, 0)];
        let mut text = ObservationHeader { sats: sats.into(), ..Default::default() }.to_string();
        assert!(text.contains("C    8 C2I L2I D2I S2I C1P L1P D1P S1P"));
        let time = GpsTime::new(2253, 70_260.0);
        observation_epoch(&mut text, time, &sats.map(|sat| observation(sat, 1.0))).unwrap();
        assert!(text.contains("0.0000000  0  4\nC21"));
        let mut reader = Reader::new(std::io::Cursor::new(text), "obs.rnx".as_ref()).unwrap();
        reader.next_epoch().unwrap();
        let read: Vec<_> =
            reader.observations().iter().map(|it| (it.sat, it.phase_cycles)).collect();
        assert_eq!(
            read,
            [(b1i, 1.0), (b1c, 1.25), (sats[1], 1.5), (sats[3], 1.25), (sats[4], 1.0)]
        );
    }

    #[test]
    fn the_fullest_header_is_as_long_as_the_emptiest_and_reads_back() {
        let time = GpsTime::new(2253, 70_260.0);
        let sats = (1..=31)
            .map(|slot| Sat::glonass(slot, slot as i8 % 14 - 7))
            .chain(System::all().filter(|it| *it != System::GLONASS).map(|it| Sat::new(it, 1)));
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
