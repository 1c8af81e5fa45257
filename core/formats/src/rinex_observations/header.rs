//! The header: which column holds what, and the time scale.

use lockloom_gnss::time::DateTime;
use lockloom_gnss::{GpsTime, Sat, System};

use super::lines::{Lines, field, number};
use super::records::parse_date;
use crate::text::Error;

/// The L1 signals of RINEX 3 that will do, best first. All share a carrier and nearly a delay.
const SIGNALS: [&str; 7] = ["1C", "1W", "1P", "1Y", "1X", "1L", "1S"];
const MOST_TYPES: usize = 999;
/// GPS time minus BeiDou time.
const BEIDOU_BEHIND_S: f64 = 14.0;

/// Where a value stands in a record, and what it has been multiplied by.
#[derive(Clone, Copy)]
pub(super) struct Column {
    pub index: usize,
    pub scale: f64,
}

/// The columns of one system's range, phase, Doppler and strength.
pub(super) type Columns = [Option<Column>; 4];

#[derive(Default)]
struct Layout {
    types: Vec<String>,
    /// Each with its type; an empty one stands for all.
    scales: Vec<(String, f64)>,
    columns: Columns,
}

impl Layout {
    fn choose_columns(&mut self) {
        let column = |name: &str| {
            let index = self.types.iter().position(|each| each == name)?;
            let scale = self.scales.iter().rfind(|each| each.0 == name || each.0.is_empty());
            Some(Column { index, scale: scale.map_or(1.0, |each| each.1) })
        };
        let signal = SIGNALS.into_iter().find(|signal| column(&format!("C{signal}")).is_some());
        let signal = signal.unwrap_or("1");
        let mut columns = ['C', 'L', 'D', 'S'].map(|kind| column(&format!("{kind}{signal}")));
        columns[0] = columns[0].or_else(|| column("P1"));
        self.columns = columns;
    }
}

#[derive(Default)]
pub(super) struct Header {
    pub is_version_2: bool,
    pub last: Option<DateTime>,
    time_system: String,
    /// For GPS and GLONASS. RINEX 2 has one for all systems, which is the first.
    layouts: [Layout; 2],
    /// The layout and the scale that a continuation line adds to.
    continued: (Option<usize>, f64),
    glonass: Vec<Sat>,
}

impl Header {
    pub fn read(lines: &mut Lines) -> Result<Self, Error> {
        let mut header = loop {
            match lines.next()? {
                None => return Err(Error::new("the file is empty")),
                Some("") => {}
                Some(line) => break Self::from_first_line(line)?,
            }
        };
        loop {
            match lines.next()? {
                None => return Err(Error::new("the header has no END OF HEADER line")),
                Some(line) if line.trim() == "END OF HEADER" => break,
                Some(line) => header.take(line)?,
            }
        }
        if header.layouts.iter().all(|layout| layout.columns[0].is_none()) {
            return Err(Error::new(
                "the header lists no GPS or GLONASS L1 pseudorange (C1C or C1)",
            ));
        }
        Ok(header)
    }

    fn from_first_line(line: &str) -> Result<Self, Error> {
        if line.contains("CRINEX") {
            return Err(Error::new("this is Compact RINEX (Hatanaka); expand it with `crx2rnx`"));
        }
        if !line.ends_with("RINEX VERSION / TYPE") {
            return Err(Error::new("this is not RINEX: it must start with RINEX VERSION / TYPE"));
        }
        if field(line, 20..21) != "O" {
            return Err(Error::new(
                "this RINEX file holds no observations; navigation data go with `--nav`",
            ));
        }
        let version: f64 = number(field(line, 0..9), "a RINEX version")?;
        if !(2.0..5.0).contains(&version) {
            return Err(Error::new(format!("RINEX {version} is not supported; 2, 3 and 4 are")));
        }
        let time_system = if field(line, 40..41) == "R" { "GLO" } else { "GPS" }.into();
        Ok(Self { is_version_2: version < 3.0, time_system, ..Self::default() })
    }

    /// Takes in one line. Labels are sought from the end, since accents shift the columns.
    pub fn take(&mut self, line: &str) -> Result<(), Error> {
        let labelled = |label| line.strip_suffix(label);
        if let Some(body) = labelled("# / TYPES OF OBSERV").filter(|_| self.is_version_2) {
            self.add_types(Some(0), body)?;
        } else if let Some(body) = labelled("SYS / # / OBS TYPES").filter(|_| !self.is_version_2) {
            let layout = self.layout_of(body);
            self.add_types(layout, body)?;
        } else if let Some(body) = labelled("SYS / SCALE FACTOR") {
            self.add_scales(body)?;
        } else if let Some(body) = labelled("GLONASS SLOT / FRQ #") {
            self.add_channels(body)?;
        } else if let Some(body) = labelled("TIME OF FIRST OBS") {
            match field(body, 48..51) {
                "" => {}
                name @ ("GPS" | "GAL" | "QZS" | "IRN" | "BDT" | "GLO" | "UTC") => {
                    self.time_system = name.into();
                }
                name => return Err(Error::new(format!("`{name}` is not a known time system"))),
            }
        } else if let Some(body) = labelled("TIME OF LAST OBS") {
            self.last = parse_date(field(body, 0..43)).ok();
        }
        Ok(())
    }

    /// The layout that a line names or continues; none for another system.
    fn layout_of(&mut self, body: &str) -> Option<usize> {
        let letter = field(body, 0..1);
        if !letter.is_empty() {
            self.continued.0 = ["G", "R"].iter().position(|known| *known == letter);
        }
        self.continued.0
    }

    fn add_types(&mut self, layout: Option<usize>, body: &str) -> Result<(), Error> {
        let Some(layout) = layout.map(|index| &mut self.layouts[index]) else { return Ok(()) };
        if !field(body, 0..6).is_empty() {
            layout.types.clear();
        }
        layout.types.extend(field(body, 6..60).split_whitespace().map(String::from));
        if layout.types.len() > MOST_TYPES {
            return Err(Error::new(format!("there are more than {MOST_TYPES} observation types")));
        }
        layout.choose_columns();
        Ok(())
    }

    fn add_scales(&mut self, body: &str) -> Result<(), Error> {
        let Some(index) = self.layout_of(body) else { return Ok(()) };
        if !field(body, 0..1).is_empty() {
            let factor: std::num::NonZeroU16 = number(field(body, 2..6), "a scale factor")?;
            self.continued.1 = factor.get().into();
        }
        let (layout, names) = (&mut self.layouts[index], field(body, 10..60));
        for name in names.split_whitespace().chain(names.is_empty().then_some("")) {
            if name.is_empty() || SIGNALS.iter().any(|signal| name.get(1..) == Some(signal)) {
                layout.scales.retain(|each| each.0 != name);
                layout.scales.push((name.into(), self.continued.1.max(1.0)));
            }
        }
        layout.choose_columns();
        Ok(())
    }

    fn add_channels(&mut self, body: &str) -> Result<(), Error> {
        for start in (4..60).step_by(7).filter(|start| field(body, *start..start + 1) == "R") {
            let slot = number(field(body, start + 1..start + 3), "a GLONASS slot")?;
            let k = number(field(body, start + 3..start + 6), "a GLONASS frequency channel")?;
            self.glonass.retain(|sat| sat.number != slot);
            self.glonass.push(Sat::glonass(slot, k));
        }
        Ok(())
    }

    /// The satellite with a name such as `G07`; none if it is of another system or out of range.
    pub fn sat(name: &str) -> Result<Option<Sat>, Error> {
        let fault = || Error::new(format!("`{}` is not a satellite", name.escape_debug()));
        let number: u8 = field(name, 1..3).parse().map_err(|_| fault())?;
        let sat = match name.as_bytes()[0] {
            b'G' | b' ' => Sat::gps(number),
            b'R' => Sat::glonass(number, 0),
            b'A'..=b'Z' => return Ok(None),
            _ => return Err(fault()),
        };
        Ok(sat.signal().numbers.contains(&number).then_some(sat))
    }

    /// The same satellite with its frequency channel, if that is known.
    pub fn with_channel(&self, sat: Sat) -> Sat {
        let mut known = self.glonass.iter().filter(|_| sat.system == System::GLONASS);
        *known.find(|known| known.number == sat.number).unwrap_or(&sat)
    }

    pub fn columns(&self, system: System) -> &Columns {
        &self.layouts[usize::from(system == System::GLONASS && !self.is_version_2)].columns
    }

    /// How many values a RINEX 2 record has.
    pub fn version_2_types(&self) -> usize {
        self.layouts[0].types.len()
    }

    pub fn to_gps(&self, date: DateTime) -> GpsTime {
        match self.time_system.as_str() {
            "GLO" | "UTC" => GpsTime::from_utc(date),
            "BDT" => GpsTime::from_calendar(date) + BEIDOU_BEHIND_S,
            _ => GpsTime::from_calendar(date),
        }
    }
}
