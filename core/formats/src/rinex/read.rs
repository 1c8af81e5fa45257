//! Reading navigation files of RINEX 2, 3 and 4.

use std::io::Read;
use std::path::Path;

use lockloom_gnss::ephemeris::Klobuchar;
use lockloom_gnss::orbit::Ephemeris;
use lockloom_gnss::signal::{BEIDOU_B1C, Signal};
use lockloom_gnss::time::{DAY_S, LeapSeconds, resolve_week};
use lockloom_gnss::{GpsTime, System};

use super::kepler::{self, Record};
use super::nav_header::Header;
use super::numbers::{parse_date, parse_record};
use super::records::{self, Layout, Numbers};
use super::{Navigation, any_system};
use crate::text::{self, Damage, Error, Line, Lines, Loss, columns, field};

/// The largest file, unpacked: about 25 days of every system's messages.
const MOST_BYTES: u64 = 256 << 20;
/// More lines than any record has.
const MOST_RECORD_LINES: usize = 20;
const MOST_IONOSPHERE_MODELS: usize = 1000;
const ONLY_FNAV: &str =
    "its Galileo records are all of F/NAV, which does not tell E1's health; give a file with I/NAV";

/// All that a navigation file says of the systems that can be received.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct NavigationFile {
    /// The ephemerides and the rest.
    pub navigation: Navigation,
    /// Each of GPS's ionosphere models, with the time from which it was broadcast. One that the
    /// file does not date counts from the start of the file's day.
    pub ionosphere_models: Vec<(GpsTime, Klobuchar)>,
}

impl NavigationFile {
    /// Reads a file, or standard input for `-`, with [`from_bytes`](Self::from_bytes).
    pub fn read(path: &Path) -> Result<Self, Error> {
        Self::from_bytes(text::open(path)?).map_err(|error| error.in_file(path))
    }

    /// Reads the LNAV, FDMA, I/NAV, D1, D2 and B-CNAV1 records, and no others. The bytes may be
    /// packed with gzip, `compress`, bzip2 or zip. A damaged record is skipped with a warning; a
    /// file that is mostly damaged, or has nothing of use, is an error.
    pub fn from_bytes(bytes: impl Read) -> Result<Self, Error> {
        let mut bytes = bytes.take(MOST_BYTES + 1);
        let mut reader = Reader::default();
        let outcome = Lines::new(&mut bytes, MOST_BYTES).and_then(|lines| reader.read_all(lines));
        if bytes.limit() == 0 {
            return Err(text::too_large(MOST_BYTES as usize));
        }
        outcome?;
        reader.conclude()
    }
}

/// Reads the GPS and GLONASS records of a file, as [`NavigationFile::read`] does those of all.
pub fn read_navigation(path: &Path) -> Result<Navigation, Error> {
    NavigationFile::read(path).map(gps_and_glonass)
}

/// The same for the text of one.
pub fn parse_navigation(text: &str) -> Result<Navigation, Error> {
    NavigationFile::from_bytes(text.as_bytes()).map(gps_and_glonass)
}

fn gps_and_glonass(NavigationFile { mut navigation, .. }: NavigationFile) -> Navigation {
    navigation.warnings.retain(|warning| warning != ONLY_FNAV);
    navigation.ephemerides.retain(|set| [System::GPS, System::GLONASS].contains(&set.sat().system));
    navigation
}

#[derive(Default)]
struct Reader {
    header: Header,
    file: NavigationFile,
    damage: Damage,
    /// How many lines the records of our systems have.
    lines: usize,
    is_cut_short: bool,
    has_fnav: bool,
}

impl Reader {
    /// Files may be joined, each with its own header.
    fn read_all(&mut self, mut lines: Lines) -> Result<(), Error> {
        let mut next = Some(Header::find_first_line(&mut lines)?);
        while let Some(first) = next {
            self.header = Header::read(&first, &mut lines, &mut self.damage)?;
            let (sets, models) =
                (self.file.navigation.ephemerides.len(), self.file.ionosphere_models.len());
            next = self.read_records(&mut lines)?;
            self.date_header_models(sets, models);
        }
        self.is_cut_short = lines.is_cut_short();
        Ok(())
    }

    /// Returns the first line of the next header, if there is one.
    fn read_records(&mut self, lines: &mut Lines) -> Result<Option<Line>, Error> {
        let (mut record, mut number) = (Vec::new(), 0);
        loop {
            let line = lines.next()?;
            if line.as_ref().is_some_and(|line| line.text.is_empty()) {
                continue;
            }
            let is_over = line.as_ref().is_none_or(Header::is_first_line);
            if !record.is_empty()
                && (is_over || line.as_ref().is_some_and(|it| self.starts_record(&it.text)))
            {
                if let Err(why) = self.read_record(&record, number) {
                    self.lines += record.len();
                    self.damage.skip(number, Loss::Record, record.len(), why);
                }
                record.clear();
            }
            match line {
                Some(line) if !is_over => {
                    number = if record.is_empty() { line.number } else { number };
                    record.extend((record.len() < MOST_RECORD_LINES).then_some(line.text));
                }
                line => return Ok(line),
            }
        }
    }

    fn conclude(mut self) -> Result<NavigationFile, Error> {
        self.damage.check(self.lines)?;
        let NavigationFile { navigation, ionosphere_models } = &mut self.file;
        navigation.ionosphere = ionosphere_models.first().map(|&(_, model)| model);
        if navigation.ephemerides.is_empty() && navigation.ionosphere.is_none() {
            let message = format!("it has no {} ephemeris; give a file that has", any_system());
            return Err(Error::new(if self.has_fnav { ONLY_FNAV.into() } else { message }));
        }
        let has_inav = navigation.ephemerides.iter().any(|set| set.sat().system == System::GALILEO);
        navigation.warnings.extend((self.has_fnav && !has_inav).then(|| ONLY_FNAV.into()));
        navigation.warnings.extend(self.damage.take_described());
        navigation.warnings.extend(self.damage.total());
        navigation.warnings.extend(self.is_cut_short.then(|| "it is cut short".into()));
        Ok(self.file)
    }

    fn starts_record(&self, line: &str) -> bool {
        match self.header.version {
            2 => !field(line, 0..2).is_empty(),
            3 => !line.starts_with(' '),
            _ => line.starts_with('>'),
        }
    }

    fn read_record(&mut self, lines: &[String], number: usize) -> Result<(), String> {
        if self.header.version < 4 {
            return self.read_ephemeris(lines, number, System::signal);
        }
        match lines[0].split_whitespace().collect::<Vec<_>>()[..] {
            [">", "EPH", _, "LNAV" | "FDMA" | "INAV" | "FNAV" | "D1" | "D2", ..] => {
                self.read_ephemeris(&lines[1..], number + 1, System::signal)
            }
            [">", "EPH", _, "CNV1", ..] => {
                self.read_ephemeris(&lines[1..], number + 1, |_| &BEIDOU_B1C)
            }
            [">", "ION", sat, "LNAV", ..] if sat.starts_with('G') => {
                let numbers = self.numbers(&lines[1..], number + 1, &records::IONOSPHERE)?;
                let [a0, a1, a2, a3, b0, b1, b2, b3, ..] = numbers;
                let sent = parse_date(columns(&lines[1], 4..23)).ok_or("it has no date")?;
                let model = Klobuchar { alpha: [a0, a1, a2, a3], beta: [b0, b1, b2, b3] };
                let place = self.file.ionosphere_models.len();
                self.keep_ionosphere(place, GpsTime::from_calendar(sent), model);
                self.lines += lines.len();
                Ok(())
            }
            [">", "EPH" | "ION" | "STO" | "EOP", _, _, ..] => Ok(()),
            _ => Err("it has no title".into()),
        }
    }

    fn read_ephemeris(
        &mut self,
        lines: &[String],
        number: usize,
        signal_of: fn(System) -> &'static Signal,
    ) -> Result<(), String> {
        let first = lines.first().ok_or("it is cut short")?;
        let (letter, rest) = match self.header.version {
            2 => (self.header.letter, columns(first, 0..22)),
            _ => (first.chars().next().unwrap_or(' '), columns(first, 1..23)),
        };
        let Some(system) = System::from_letter(letter) else {
            return if "IS".contains(letter) { Ok(()) } else { Err("it names no system".into()) };
        };
        let opening = rest.trim_start().split_once(' ');
        let opening = opening.and_then(|(sat, date)| sat.parse().ok().zip(parse_date(date)));
        let (sat, date) = opening.ok_or("it has no satellite and date")?;
        let signal = signal_of(system);
        if signal.system != system || !signal.numbers.contains(&sat) {
            return Ok(());
        }
        let leap = self.leap_seconds(GpsTime::from_calendar(date));
        let ephemeris: Ephemeris = if system == System::GLONASS {
            let numbers = self.numbers(lines, number, &records::GLONASS)?;
            records::glonass(sat, date, &numbers, &leap).into()
        } else {
            let sat = signal.sat(sat, 0);
            let numbers = self.numbers(lines, number, &Record::of(sat).layout)?;
            if system == System::GALILEO && kepler::is_fnav(&numbers) {
                self.has_fnav = true;
                return Ok(());
            }
            Record::of(sat).ephemeris(sat, date, &numbers).into()
        };
        if !ephemeris.is_plausible() || !(-7..=13).contains(&ephemeris.sat().k) {
            return Err(format!(
                "it describes no orbit and clock that {} could have",
                ephemeris.sat()
            ));
        }
        self.file.navigation.ephemerides.push(ephemeris);
        self.lines += lines.len();
        Ok(())
    }

    /// Lines beyond a record's own are those of the next, which has lost its first. If they are not
    /// all of those, the hole may be anywhere, and the numbers may be of two satellites.
    fn numbers(
        &mut self,
        lines: &[String],
        number: usize,
        layout: &Layout,
    ) -> Result<Numbers, String> {
        let own = layout.lines.clone().rfind(|own| [*own, 2 * own - 1].contains(&lines.len()));
        let (own, spare) = lines.split_at(own.ok_or_else(|| match lines.len() {
            count if count < *layout.lines.start() => "it is cut short".into(),
            count => format!("it has {count} lines"),
        })?);
        let numbers = parse_record(own, if self.header.version == 2 { 3 } else { 4 }, layout)?;
        if !spare.is_empty() {
            self.damage.skip(number + own.len(), Loss::Record, spare.len(), "it has no first line");
        }
        Ok(numbers)
    }

    /// Puts the header's models at `place`, dated by the day of the ephemerides from `first_set` on.
    fn date_header_models(&mut self, first_set: usize, place: usize) {
        let sets = &self.file.navigation.ephemerides[first_set..];
        let mut times: Vec<_> = sets.iter().map(Ephemeris::toe).collect();
        times.sort_by(|a, b| (*a - *b).total_cmp(&0.0));
        let median = times.get(times.len() / 2).copied().unwrap_or_default();
        let day = median - median.tow_s % DAY_S;
        for (hour, model) in std::mem::take(&mut self.header.ionosphere).into_iter().rev() {
            self.keep_ionosphere(place, day + 3600.0 * f64::from(hour), model);
        }
    }

    /// Satellites go on sending an old model for hours after others have a new one, so only the
    /// first time of each counts.
    fn keep_ionosphere(&mut self, place: usize, sent: GpsTime, model: Klobuchar) {
        // Within what the message's eight bits can hold.
        let is_sound = model != Klobuchar::default()
            && model.alpha.iter().all(|term| term.abs() < 1e-5)
            && model.beta.iter().all(|term| term.abs() < 1e7);
        let models = &mut self.file.ionosphere_models;
        if let Some((first, _)) = models.iter_mut().find(|(_, known)| *known == model) {
            *first = if sent < *first { sent } else { *first };
        } else if is_sound && models.len() < MOST_IONOSPHERE_MODELS {
            models.insert(place, (sent, model));
        }
    }

    /// The built-in table, unless the header knows of a later leap second: headers are often wrong
    /// about earlier ones.
    fn leap_seconds(&mut self, date: GpsTime) -> LeapSeconds {
        let table = LeapSeconds::built_in(date);
        if let Some([Some(current_s @ 1..100), next_s, week, day]) = self.header.leap_line.take() {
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
            self.file.navigation.leap_seconds = Some(if is_later { stated } else { table });
        }
        self.file
            .navigation
            .leap_seconds
            .filter(|_| date > LeapSeconds::TABLE_ENDS)
            .unwrap_or(table)
    }
}
