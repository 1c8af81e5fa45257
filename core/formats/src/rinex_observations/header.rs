//! The header: which column holds what, and the time scale.

use std::collections::BTreeMap;
use std::str::FromStr;

use lockloom_gnss::signal::{PerSystem, Signal};
use lockloom_gnss::time::DateTime;
use lockloom_gnss::{GpsTime, Sat, System};

use super::input::Input;
use super::records::{FIELDS_A_LINE, parse_date};
use super::types::{Columns, Layout};
use crate::rinex::any_system;
use crate::text::{Error, Line, columns, field, quoted};

pub(super) const FIRST_LABEL: &str = "RINEX VERSION / TYPE";
pub(super) const TYPES_LABEL_2: &str = "# / TYPES OF OBSERV";
pub(super) const TYPES_LABEL_3: &str = "SYS / # / OBS TYPES";
pub(super) const MOST_TYPES: usize = 999;
const LABEL_COLUMN: usize = 60;

#[derive(Default)]
pub(super) struct Header {
    version: f64,
    pub is_version_2: bool,
    pub first: Option<DateTime>,
    pub last: Option<DateTime>,
    time_system: String,
    /// RINEX 2 has one list of types for all systems.
    layouts: PerSystem<Layout>,
    /// The layout and the scale that a continuation line adds to.
    continued: (Option<System>, f64),
    glonass: Vec<Sat>,
    /// Whether GPS's wavelength factor is 2, as that of a squaring receiver is: for all satellites
    /// under none, and for some by their numbers.
    half_cycles: BTreeMap<Option<u8>, bool>,
}

impl Header {
    pub fn read(input: &mut Input) -> Result<Self, Error> {
        let mut header = loop {
            match input.next()? {
                None => return Err(Error::new("the file is empty")),
                Some(line) if line.text.is_empty() => {}
                Some(line) => {
                    break Self::from_first_line(&line.text)
                        .map_err(|it| it.at_line(line.number))?;
                }
            }
        };
        let end = loop {
            match input.next()? {
                None => return Err(Error::new("the header has no END OF HEADER line")),
                Some(line) if line.text.trim() == "END OF HEADER" => break line.number,
                Some(line) => header.take(&line)?,
            }
        };
        if header.layouts.iter().all(|(_, layout)| layout.signals.is_empty()) {
            let message =
                format!("the header lists no {} L1 pseudorange (C1C or C1)", any_system());
            return Err(Error::new(message).at_line(end));
        }
        Ok(header)
    }

    fn from_first_line(line: &str) -> Result<Self, Error> {
        if !line.ends_with(FIRST_LABEL) {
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
        let time_system = match field(line, 40..41) {
            "R" => "GLO",
            "C" => "BDT",
            _ => "GPS",
        };
        Ok(Self {
            version,
            is_version_2: version < 3.0,
            time_system: time_system.into(),
            ..Self::default()
        })
    }

    /// Whether a line ends in words, as those of a header do and those of an epoch do not.
    pub fn has_label(line: &str) -> bool {
        let mut words = line.get(LABEL_COLUMN..).unwrap_or_default().split_whitespace();
        words.any(|word| word.len() > 2 && word.bytes().all(|letter| letter.is_ascii_alphabetic()))
    }

    /// Takes in one line.
    pub fn take(&mut self, line: &Line) -> Result<(), Error> {
        self.take_text(&line.text).map_err(|error| error.at_line(line.number))
    }

    /// Labels are sought from the end, since accents shift the columns.
    fn take_text(&mut self, line: &str) -> Result<(), Error> {
        let labelled = |label| line.strip_suffix(label);
        if let Some(body) = labelled(TYPES_LABEL_2).filter(|_| self.is_version_2) {
            System::all().try_for_each(|system| self.add_types(Some(system), body))?;
        } else if let Some(body) = labelled(TYPES_LABEL_3).filter(|_| !self.is_version_2) {
            let layout = self.layout_of(body);
            self.add_types(layout, body)?;
        } else if let Some(body) = labelled("WAVELENGTH FACT L1/2").filter(|_| self.is_version_2) {
            self.add_wavelength_factors(body);
        } else if let Some(body) = labelled("SYS / SCALE FACTOR") {
            self.add_scales(body)?;
        } else if let Some(body) = labelled("GLONASS SLOT / FRQ #") {
            self.add_channels(body);
        } else if let Some(body) = labelled("TIME OF FIRST OBS") {
            self.first = parse_date(field(body, 0..43)).ok();
            match body.trim_start_matches(|letter: char| !letter.is_ascii_alphabetic()).trim() {
                "" => {}
                name @ ("GPS" | "GAL" | "QZS" | "IRN" | "BDT" | "BDS" | "GLO" | "UTC") => {
                    self.time_system = name.into();
                }
                name => {
                    return Err(Error::new(format!("{} is not a known time system", quoted(name))));
                }
            }
        } else if let Some(body) = labelled("TIME OF LAST OBS") {
            self.last = parse_date(field(body, 0..43)).ok();
        }
        Ok(())
    }

    /// The layout that a line names or continues; none for another system.
    fn layout_of(&mut self, body: &str) -> Option<System> {
        let letter = field(body, 0..1);
        if !letter.is_empty() {
            self.continued.0 = letter.chars().next().and_then(System::from_letter);
        }
        self.continued.0
    }

    fn add_types(&mut self, system: Option<System>, body: &str) -> Result<(), Error> {
        let Some(system) = system else { return Ok(()) };
        let layout = &mut self.layouts[system];
        if !field(body, 0..6).is_empty() {
            layout.types.clear();
        }
        layout.types.extend(field(body, 6..60).split_whitespace().map(String::from));
        if layout.types.len() > MOST_TYPES {
            return Err(Error::new(format!("there are more than {MOST_TYPES} observation types")));
        }
        layout.choose_columns(system, self.version);
        Ok(())
    }

    fn add_scales(&mut self, body: &str) -> Result<(), Error> {
        let Some(system) = self.layout_of(body) else { return Ok(()) };
        if !field(body, 0..1).is_empty() {
            let factor: std::num::NonZeroU16 = number(field(body, 2..6), "a scale factor")?;
            self.continued.1 = factor.get().into();
        }
        let (layout, names) = (&mut self.layouts[system], field(body, 10..60));
        for name in names.split_whitespace().chain(names.is_empty().then_some("")) {
            layout.set_scale(name, self.continued.1.max(1.0));
        }
        layout.choose_columns(system, self.version);
        Ok(())
    }

    /// An entry that can't be read is passed over, since the ephemeris gives the channel too.
    fn add_channels(&mut self, body: &str) {
        for start in (4..60).step_by(7).filter(|start| field(body, *start..start + 1) == "R") {
            let slot = field(body, start + 1..start + 3).parse();
            if let (Ok(slot), Ok(k)) = (slot, field(body, start + 3..start + 6).parse()) {
                self.glonass.retain(|sat| sat.number != slot);
                self.glonass.push(Sat::glonass(slot, k));
            }
        }
    }

    /// A line with no satellites sets the default (RINEX 2.11, table A1).
    fn add_wavelength_factors(&mut self, body: &str) {
        let is_half = field(body, 0..6) == "2";
        let names = (21..LABEL_COLUMN).step_by(6).map(|start| columns(body, start..start + 3));
        let sats: Vec<_> = names.filter_map(|name| Self::sat(name).ok()?).collect();
        if matches!(field(body, 12..18), "" | "0") {
            self.half_cycles.insert(None, is_half);
        }
        let gps = sats.iter().filter(|sat| sat.system == System::GPS);
        self.half_cycles.extend(gps.map(|sat| (Some(sat.number), is_half)));
    }

    pub fn has_half_cycles(&self, sat: Sat) -> bool {
        let factor = self.half_cycles.get(&Some(sat.number)).or(self.half_cycles.get(&None));
        sat.system == System::GPS && factor == Some(&true)
    }

    /// The satellite with a name such as `G07`; none if it is of another system or out of range.
    pub fn sat(name: &str) -> Result<Option<Sat>, Error> {
        let fault = || Error::new(format!("{} is not a satellite", quoted(name)));
        let number: u8 = field(name, 1..3).parse().map_err(|_| fault())?;
        let system = match name.as_bytes()[0] {
            b' ' => Some(System::GPS),
            letter @ b'A'..=b'Z' => System::from_letter(letter.into()),
            _ => return Err(fault()),
        };
        let system = system.filter(|system| system.signal().numbers.contains(&number));
        Ok(system.map(|system| Sat::new(system, number)))
    }

    /// The same satellite with its frequency channel, if that is known.
    pub fn with_channel(&self, sat: Sat) -> Sat {
        let mut known = self.glonass.iter().filter(|_| sat.system == System::GLONASS);
        *known.find(|known| known.number == sat.number).unwrap_or(&sat)
    }

    pub fn signals(&self, system: System) -> &[(&'static Signal, Vec<Columns>)] {
        &self.layouts[system].signals
    }

    /// How many lines a record has.
    pub fn record_lines(&self) -> usize {
        if self.is_version_2 {
            self.layouts[System::GPS].types.len().div_ceil(FIELDS_A_LINE).max(1)
        } else {
            1
        }
    }

    pub fn to_gps(&self, date: DateTime) -> GpsTime {
        match self.time_system.as_str() {
            "GLO" | "UTC" => GpsTime::from_utc(date),
            "BDT" | "BDS" => GpsTime::from_calendar(date) + System::BEIDOU.behind_gps_s() as f64,
            _ => GpsTime::from_calendar(date),
        }
    }
}

/// The number in `text`, which stands for `what`.
pub(super) fn number<T: FromStr>(text: &str, what: &str) -> Result<T, Error> {
    text.parse().map_err(|_| Error::new(format!("{} is not {what}", quoted(text))))
}
