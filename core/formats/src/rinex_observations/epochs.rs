//! Finds the epochs in the lines of a file, and its place again after damage.

use std::io::Read;

use lockloom_gnss::{GpsTime, Sat};

use super::Observation;
use super::header::{FIRST_LABEL, Header};
use super::input::Input;
use super::records::{self, Heading, LIST_COLUMN, NAME_COLUMNS, SATS_A_LINE};
use crate::text::{Error, Line, Loss, columns};

/// So many zero bytes in a row may stand where a whole line was, and so perhaps a heading.
const HOLE: &str = "\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0";

pub(super) struct Epoch {
    /// The line of its heading.
    pub number: usize,
    pub time: GpsTime,
    pub observations: Vec<Observation>,
}

/// A record's first line, and what it holds.
type Record = (usize, Result<Vec<Observation>, Error>);

pub(super) struct Epochs {
    pub input: Input,
    pub header: Header,
    header_lines: usize,
}

impl Epochs {
    pub fn new(bytes: impl Read + 'static) -> Result<Self, Error> {
        let mut input = Input::new(bytes)?;
        let header = Header::read(&mut input)?;
        Ok(Self { header_lines: input.count(), input, header })
    }

    /// The next epoch in the file, whatever its time.
    pub fn next(&mut self) -> Result<Option<Epoch>, Error> {
        while let Some(line) = self.input.next()? {
            if line.text.ends_with(FIRST_LABEL) {
                self.read_joined_header(line)?;
                continue;
            }
            match Heading::parse(&line.text, self.header.is_version_2) {
                Ok(heading) => match heading.date {
                    Some(date) => {
                        self.input.renew_allowance();
                        if let Some(observations) = self.read_epoch(&line, &heading)? {
                            let time = self.header.to_gps(date);
                            return Ok(Some(Epoch { number: line.number, time, observations }));
                        }
                    }
                    None => self.read_event(heading.count)?,
                },
                Err(_) if line.is_unended && !Header::has_label(&line.text) => {
                    self.input.ends_early |= !line.text.is_empty();
                }
                Err(why) => self.skip_strays(line, &why)?,
            }
        }
        self.input.damage.check(self.input.count().saturating_sub(self.header_lines))?;
        Ok(None)
    }

    fn read_joined_header(&mut self, mut first: Line) -> Result<(), Error> {
        // The file before may have no line end.
        first.text.drain(..first.text.len().saturating_sub(80));
        let start = first.number;
        self.input.put_back(first);
        self.header = Header::read(&mut self.input)?;
        self.header_lines += self.input.count() + 1 - start;
        Ok(())
    }

    /// The next line, unless it starts an epoch, an event or a header.
    fn next_inside(&mut self) -> Result<Option<Line>, Error> {
        let Some(line) = self.input.next()? else { return Ok(None) };
        let starts = if self.header.is_version_2 {
            Heading::parse(&line.text, true).is_ok()
        } else {
            line.text.starts_with('>')
        };
        if starts && !line.text.ends_with("COMMENT") || line.text.ends_with(FIRST_LABEL) {
            self.input.put_back(line);
            return Ok(None);
        }
        Ok(Some(line))
    }

    fn is_at_end(&mut self) -> Result<bool, Error> {
        Ok(self.input.next()?.map(|line| self.input.put_back(line)).is_none())
    }

    /// An event's lines are header lines, and may change the observation types.
    fn read_event(&mut self, count: usize) -> Result<(), Error> {
        for _ in 0..count {
            let Some(line) = self.next_inside()? else { break };
            self.header.take(&line)?;
        }
        Ok(())
    }

    /// Passes over lines up to the next heading. Header lines among them count as such.
    fn skip_strays(&mut self, first: Line, why: &Error) -> Result<(), Error> {
        let loss = if first.text.starts_with('>') { Loss::Epoch } else { Loss::Lines };
        let (mut next, mut start, mut count) = (Some(first), None, 0);
        while let Some(line) = next {
            if Header::has_label(&line.text) {
                self.header.take(&line)?;
            } else if !line.text.is_empty() {
                start.get_or_insert(line.number);
                count += 1;
            }
            next = self.next_inside()?;
        }
        if let Some(number) = start {
            self.input.damage.skip(number, loss, count, why);
        }
        Ok(())
    }

    fn read_epoch(
        &mut self,
        first: &Line,
        heading: &Heading,
    ) -> Result<Option<Vec<Observation>>, Error> {
        let records = if self.header.is_version_2 {
            self.read_version_2(first, heading.count)?
        } else {
            self.read_version_3(first, heading.count)?
        };
        let Some(records) = records.filter(|_| !heading.lists_slips) else { return Ok(None) };
        let mut observations: Vec<Observation> = Vec::new();
        for (number, record) in records {
            match record {
                Ok(mut signals) => {
                    signals.retain(|new| observations.iter().all(|old| old.sat != new.sat));
                    signals.iter_mut().for_each(|new| new.slipped |= heading.lost_power);
                    observations.append(&mut signals);
                }
                Err(why) => {
                    self.input.damage.skip(number, Loss::Record, self.header.record_lines(), why);
                }
            }
        }
        Ok(Some(observations))
    }

    /// Each record names its satellite, so one that is missing or damaged leaves the others sound.
    /// But damage may have taken a heading with it, and what follows then belongs to a later epoch.
    fn read_version_3(&mut self, first: &Line, count: usize) -> Result<Option<Vec<Record>>, Error> {
        let (mut records, mut names): (Vec<Record>, Vec<String>) = Default::default();
        let (mut first_damaged, mut has_hole, mut is_cut) = (None, false, false);
        while names.len() < count && records.len() < 2 * count {
            let Some(line) = self.next_inside()? else {
                is_cut |= self.is_at_end()? && records.len() < count;
                break;
            };
            if line.text.is_empty() {
                continue;
            }
            let name = columns(&line.text, 0..NAME_COLUMNS).to_owned();
            let record = Header::sat(&name).and_then(|sat| self.parse(&[&line], sat, NAME_COLUMNS));
            has_hole |= line.text.contains(HOLE);
            if record.is_err() && line.is_unended {
                is_cut = true;
                continue;
            } else if record.is_err() || has_hole {
                first_damaged.get_or_insert(records.len());
            } else if first_damaged.is_some()
                && (names.contains(&name) || records.len() >= count && !self.is_last()?)
            {
                // The next epoch has begun with no heading.
                self.input.put_back(line);
                has_hole = records.len() != count;
                break;
            } else {
                names.push(name);
            }
            records.push((line.number, record));
        }
        self.input.ends_early |= is_cut;
        let adds_up = !has_hole && (records.len() == count || names.len() == count);
        if let Some(damaged) = first_damaged.filter(|_| !adds_up) {
            let why = Error::new("it follows damage, and may belong to a later epoch");
            records[damaged..]
                .iter_mut()
                .filter(|it| it.1.is_ok())
                .for_each(|it| it.1 = Err(why.clone()));
        } else if records.len() < count && !is_cut {
            let why = format!("the epoch has {} of the {count} that it says", records.len());
            self.input.damage.skip(first.number, Loss::Record, 0, why);
        }
        Ok((count == 0 || !records.is_empty()).then_some(records))
    }

    /// Whether the line just read is the last before a heading.
    fn is_last(&mut self) -> Result<bool, Error> {
        Ok(self.next_inside()?.map(|line| self.input.put_back(line)).is_none())
    }

    /// Records are known only by their place, so a line too few or too many costs the epoch.
    fn read_version_2(&mut self, first: &Line, count: usize) -> Result<Option<Vec<Record>>, Error> {
        let (list_lines, a_record) =
            (count.div_ceil(SATS_A_LINE).max(1), self.header.record_lines());
        let expected = list_lines + count * a_record;
        let mut lines = vec![first.clone()];
        while lines.len() < expected {
            let Some(line) = self.next_inside()? else { break };
            lines.push(line);
        }
        let mut fault = None;
        if lines.len() < expected && self.is_at_end()? {
            // Editors drop the blank lines at the end of a file.
            self.input.ends_early = true;
            if expected - lines.len() >= a_record {
                return Ok(None);
            }
            lines.resize(expected, Line::default());
        } else if lines.len() < expected {
            fault = Some("it has fewer lines than its satellites need");
        } else if lines.iter().any(|line| line.text.contains(HOLE)) {
            fault = Some("it has a stretch of zero bytes");
        } else if self.has_spare_record()? {
            fault = Some("it has more lines than its satellites need");
        }
        if let Some(why) = fault {
            self.input.damage.skip(first.number, Loss::Epoch, lines.len(), why);
            return Ok(None);
        }
        let (lists, bodies) = lines.split_at(list_lines);
        let records = bodies.chunks(a_record).enumerate().map(|(index, body)| {
            let start = LIST_COLUMN + NAME_COLUMNS * (index % SATS_A_LINE);
            let name = columns(&lists[index / SATS_A_LINE].text, start..start + NAME_COLUMNS);
            let body: Vec<_> = body.iter().collect();
            (body[0].number, Header::sat(name).and_then(|sat| self.parse(&body, sat, 0)))
        });
        Ok(Some(records.collect()))
    }

    /// Whether a line of values comes before the next heading.
    fn has_spare_record(&mut self) -> Result<bool, Error> {
        while let Some(line) = self.next_inside()? {
            if !line.text.is_empty() {
                let is_record = records::holds_values(&line.text);
                self.input.put_back(line);
                return Ok(is_record);
            }
        }
        Ok(false)
    }

    fn parse(
        &mut self,
        lines: &[&Line],
        sat: Option<Sat>,
        margin: usize,
    ) -> Result<Vec<Observation>, Error> {
        let Some(sat) = sat else { return Ok(Vec::new()) };
        records::parse(lines, margin, &self.header, sat, &mut self.input.damage)
    }
}
