//! Expands Compact RINEX 1 and 3 (Hatanaka, Bulletin of the Geographical Survey Institute 55, 2008).
//!
//! An epoch is a line with the heading and all satellites, a line with the clock's offset, and a
//! line for each satellite. Each is a difference from the epoch before, unless the heading is marked
//! as a fresh start. The clock's offset is checked and left out, since nothing here uses it.

mod differences;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, VecDeque};

use self::differences::{Field, Record, patch};
use super::header::{MOST_TYPES, TYPES_LABEL_2, TYPES_LABEL_3};
use super::records::{FIELDS_A_LINE, Heading, LIST_COLUMN, NAME_COLUMNS, SATS_A_LINE};
use crate::text::{Damage, Error, Line, Loss, columns, field, quoted};

/// Where the satellites begin in a heading of version 3.
const LIST_COLUMN_3: usize = 41;

/// What the next line should be.
#[derive(Clone, Copy, PartialEq)]
enum Expected {
    Header,
    Heading,
    Clock,
    Record(usize),
    /// One of so many lines of an event, which are not compressed.
    Event(usize),
    /// After a break, only a fresh start can be used. The break was at this line.
    FreshStart(usize),
}

pub(super) struct Expander {
    /// Compact RINEX 1 holds RINEX 2.
    is_version_2: bool,
    expected: Expected,
    /// The number of observation types for each system's letter; in RINEX 2, for a blank.
    types: BTreeMap<u8, usize>,
    heading: String,
    heading_number: usize,
    sats: Vec<String>,
    /// By satellite, for the epoch before and for this one.
    old: BTreeMap<String, Record>,
    new: BTreeMap<String, Record>,
    /// The latest epoch. If a line of it is missing, the differences go to the wrong satellites, and
    /// only the next heading shows that. So it is held until then.
    held: Vec<Line>,
    /// The last line that was not blank.
    last_number: usize,
}

impl Expander {
    /// If `line` is the first of a compact file.
    pub fn starting_with(line: &str) -> Result<Option<Self>, Error> {
        if !line.ends_with("CRINEX VERS   / TYPE") {
            return Ok(None);
        }
        let version = field(&line[line.len().saturating_sub(80)..], 0..20);
        if !version.starts_with(['1', '3']) {
            let version = quoted(version);
            return Err(Error::new(format!(
                "Compact RINEX {version} is not supported; 1 and 3 are"
            )));
        }
        let (types, heading, sats, old, new, held) = Default::default();
        Ok(Some(Self {
            is_version_2: version.starts_with('1'),
            expected: Expected::Header,
            types,
            heading,
            heading_number: 0,
            sats,
            old,
            new,
            held,
            last_number: 0,
        }))
    }

    pub fn is_in_header(&self) -> bool {
        self.expected == Expected::Header
    }

    /// Takes one compact line, and adds to `ready` the RINEX lines that are certain by now.
    pub fn take(&mut self, line: Line, ready: &mut VecDeque<Line>, damage: &mut Damage) {
        let is_fresh = line.text.starts_with(if self.is_version_2 { '&' } else { '>' });
        let number = line.number;
        // A number that is cut short would still be a number.
        let is_cut = line.is_unended && matches!(self.expected, Expected::Record(_));
        match self.expected {
            _ if is_cut => {}
            Expected::Header | Expected::Event(_) => self.pass_on(&line, ready),
            Expected::Heading if !self.is_version_2 && line.text.starts_with('&') => {}
            Expected::Heading => self.take_heading(&line, is_fresh, ready),
            _ if is_fresh => {
                self.give_up(number);
                self.count_loss(damage);
                self.take_heading(&line, true, ready);
            }
            Expected::FreshStart(_) => {}
            Expected::Clock if Field::parse(&line.text).is_some() => self.begin_epoch(ready),
            Expected::Clock => self.give_up(number),
            Expected::Record(index) => self.take_record(&line, index, damage),
        }
        if !line.text.is_empty() {
            self.last_number = number;
        }
    }

    /// Returns whether the file has ended between epochs.
    pub fn finish(mut self, ready: &mut VecDeque<Line>, damage: &mut Damage) -> bool {
        self.count_loss(damage);
        match self.expected {
            Expected::Record(_) => {}
            _ => ready.extend(self.held),
        }
        !matches!(self.expected, Expected::Clock | Expected::Record(_))
            || self.last_number < self.heading_number
    }

    fn pass_on(&mut self, line: &Line, ready: &mut VecDeque<Line>) {
        let text = line.text.as_str();
        let count = |range| field(text, range).parse().ok().filter(|count| *count <= MOST_TYPES);
        if text.ends_with(TYPES_LABEL_2) && self.is_version_2 {
            self.types.extend(count(0..6).map(|count| (b' ', count)));
        } else if text.ends_with(TYPES_LABEL_3) && !self.is_version_2 {
            self.types.extend(count(3..6).map(|count| (text.as_bytes()[0], count)));
        }
        self.expected = match self.expected {
            Expected::Header if text.trim() != "END OF HEADER" => Expected::Header,
            Expected::Event(left @ 2..) => Expected::Event(left - 1),
            _ => Expected::Heading,
        };
        ready.extend((!text.ends_with("CRINEX PROG / DATE")).then(|| line.clone()));
    }

    fn take_heading(&mut self, line: &Line, is_fresh: bool, ready: &mut VecDeque<Line>) {
        if is_fresh {
            (self.heading, self.new) = Default::default();
        } else if self.heading.is_empty() && line.text.is_empty() {
            return;
        }
        let may_follow =
            is_fresh || !self.heading.is_empty() && columns(&line.text, 0..1).trim().is_empty();
        patch(&mut self.heading, &line.text);
        match Heading::parse(&self.heading, self.is_version_2).ok().filter(|_| may_follow) {
            Some(Heading { date, count, lists_slips, .. }) if date.is_none() || lists_slips => {
                ready.extend(self.held.drain(..));
                ready.push_back(Line { text: std::mem::take(&mut self.heading), ..*line });
                self.expected = if count > 0 { Expected::Event(count) } else { Expected::Heading };
            }
            Some(Heading { count, .. }) if self.read_list(count) => {
                (self.expected, self.heading_number) = (Expected::Clock, line.number);
            }
            _ => self.give_up(line.number),
        }
    }

    /// Returns whether the heading lists `count` satellites, of systems that the header has.
    fn read_list(&mut self, count: usize) -> bool {
        let first = if self.is_version_2 { LIST_COLUMN } else { LIST_COLUMN_3 };
        let starts = (first..).step_by(NAME_COLUMNS).take(count);
        let names = starts.map_while(|start| self.heading.get(start..start + NAME_COLUMNS));
        self.sats = names.map(String::from).collect();
        self.sats.len() == count && self.sats.iter().all(|sat| self.types_of(sat) > 0)
    }

    fn types_of(&self, sat: &str) -> usize {
        let letter = if self.is_version_2 { b' ' } else { sat.as_bytes()[0] };
        self.types.get(&letter).copied().unwrap_or(0)
    }

    fn begin_epoch(&mut self, ready: &mut VecDeque<Line>) {
        ready.extend(self.held.drain(..));
        self.old = std::mem::take(&mut self.new);
        let end = if self.is_version_2 { LIST_COLUMN } else { LIST_COLUMN_3 };
        let mut lines = vec![columns(&self.heading, 0..end).to_owned()];
        if self.is_version_2 {
            let mut lists = self.sats.chunks(SATS_A_LINE).map(<[String]>::concat);
            lines[0] += &lists.next().unwrap_or_default();
            lines.extend(lists.map(|list| format!("{:LIST_COLUMN$}{list}", "")));
        }
        lines.into_iter().for_each(|text| self.hold(self.heading_number, text));
        self.expect_record(0);
    }

    fn take_record(&mut self, line: &Line, index: usize, damage: &mut Damage) {
        let sat = self.sats[index].clone();
        let (mut record, types) = (self.old.remove(&sat).unwrap_or_default(), self.types_of(&sat));
        if let Err(why) = record.advance(&line.text, types) {
            damage.skip(line.number, Loss::Record, 1, why);
        }
        if self.is_version_2 {
            record.clear_flags_of_blanks();
        }
        let a_line = if self.is_version_2 { FIELDS_A_LINE } else { types };
        for first in (0..types).step_by(a_line) {
            let mut text = if self.is_version_2 { String::new() } else { sat.clone() };
            (first..types.min(first + a_line)).for_each(|index| record.write(index, &mut text));
            self.hold(line.number, text);
        }
        self.new.insert(sat, record);
        self.expect_record(index + 1);
    }

    fn hold(&mut self, number: usize, mut text: String) {
        text.truncate(text.trim_end().len());
        self.held.push(Line { number, text, is_unended: false });
    }

    fn expect_record(&mut self, index: usize) {
        let is_over = index == self.sats.len();
        self.expected = if is_over { Expected::Heading } else { Expected::Record(index) };
    }

    /// Drops the epoch that is held, since the break that shows at line `number` may be in it.
    fn give_up(&mut self, number: usize) {
        if !matches!(self.expected, Expected::FreshStart(_)) {
            self.expected = Expected::FreshStart(self.held.first().map_or(number, |it| it.number));
            self.held.clear();
        }
    }

    fn count_loss(&mut self, damage: &mut Damage) {
        if let Expected::FreshStart(first) = self.expected {
            let why = "the Compact RINEX breaks here, and each epoch builds on the one before";
            damage.skip(first, Loss::Lines, (self.last_number + 1).saturating_sub(first), why);
            self.expected = Expected::Heading;
        }
    }
}
