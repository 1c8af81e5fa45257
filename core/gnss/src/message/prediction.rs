//! Predicts symbols from those received before, for wiping them off weak signals.

use std::collections::BTreeMap;
use std::ops::Range;

use super::glonass::{DATA_SYMBOLS, NavString, STRING_SYMBOLS};
use super::lnav::{SUBFRAME_BITS, Subframe, WORD_BITS};
use super::{Coding, FRAME_MS, MessageFormat, Part, Reader, Symbols};
use crate::time::{DAY_S, LeapSeconds, MOSCOW_AHEAD_S, WEEK_MS};
use crate::{GpsTime, Sat, System};

/// Different parts in a cycle: 3 + 2 × 25 for GPS, and 5 + 10 × 5 for GLONASS.
const PLACES: usize = 55;
/// The first parts of an ephemeris, whose bits change with it alone. String 4 has others too.
const STEADY_PLACES: usize = 3;
/// How long an almanac page or string is expected to stay as it is.
const ALMANAC_LIFE_MS: i64 = 3_600_000;

/// What is expected of one part of a message.
#[derive(Clone, Debug, Default)]
pub struct Forecast {
    /// When it starts and ends, in milliseconds since 1980-01-06 in the GPS scale.
    pub sent_ms: Range<i64>,
    symbol_ms: i64,
    symbols: Symbols,
    known: Range<usize>,
    /// What a reader foretells, in place of those two.
    listed: Vec<Option<bool>>,
}

impl Forecast {
    /// What the satellite's reader expects of the part that is on the air at `sent_ms`. Unless
    /// `with_data`, that is only what the format fixes.
    pub fn of_reader(reader: &dyn Reader, sat: Sat, sent_ms: i64, with_data: bool) -> Self {
        let format = &sat.signal().message;
        let behind_ms = format.codec.map_or(0, |codec| codec.behind_ms);
        let start_ms = sent_ms - (sent_ms - behind_ms).rem_euclid(format.part_ms);
        Self {
            sent_ms: start_ms..start_ms + format.part_ms,
            symbol_ms: sat.signal().symbol_periods as i64,
            listed: reader.forecast(start_ms, with_data),
            ..Self::default()
        }
    }

    /// The logical value of the symbol that is sent at `sent_ms`, if it is known.
    #[inline]
    pub fn symbol(&self, sent_ms: i64) -> Option<bool> {
        let offset_ms = self.sent_ms.contains(&sent_ms).then(|| sent_ms - self.sent_ms.start)?;
        let index = (offset_ms / self.symbol_ms) as usize;
        match self.listed.get(index) {
            Some(&listed) => listed,
            None => self.symbols.get(index).filter(|_| self.known.contains(&index)),
        }
    }
}

/// Where a subframe or string lies in its system's cycle.
struct Place {
    sent_ms: Range<i64>,
    /// Its start on the system's own clock, which for GLONASS steps with UTC.
    own_ms: i64,
    index: usize,
    format: &'static MessageFormat,
}

impl Place {
    fn of(sat: Sat, sent_ms: i64, leap: &LeapSeconds) -> Self {
        let format = &sat.signal().message;
        let (length_ms, behind_ms) = (format.part_ms, format.behind_ms(sent_ms, leap));
        let own_ms = (sent_ms - behind_ms).div_euclid(length_ms) * length_ms;
        // Cycles start anew with the week.
        let frame = own_ms.rem_euclid(WEEK_MS) / FRAME_MS % format.almanac_frames.unwrap_or(1);
        let (in_frame, immediate) =
            (own_ms.rem_euclid(FRAME_MS) / length_ms, format.immediate_parts as i64);
        let earlier =
            if in_frame < immediate { 0 } else { frame * (FRAME_MS / length_ms - immediate) };
        Self {
            sent_ms: own_ms + behind_ms..own_ms + behind_ms + length_ms,
            own_ms,
            index: (in_frame + earlier) as usize,
            format,
        }
    }

    /// Whether it repeats with every frame, and differs from one satellite to the next.
    fn is_immediate(&self) -> bool {
        self.index < self.format.immediate_parts
    }

    /// Whether what was sent in this place at `own_ms` should still be sent.
    fn repeats(&self, own_ms: i64) -> bool {
        if self.is_immediate() {
            own_ms / self.format.renewal_ms == self.own_ms / self.format.renewal_ms
        } else {
            self.format.almanac_frames.is_some() && (self.own_ms - own_ms).abs() <= ALMANAC_LIFE_MS
        }
    }
}

/// What one satellite has sent.
#[derive(Clone, Debug)]
struct Memory {
    /// By place: when, on the system's own clock, and what; nothing if a forecast was withdrawn.
    parts: [Option<(i64, Option<Part>)>; PLACES],
    /// LNAV: the latest telemetry and handover words.
    header: Option<Subframe>,
    /// GLONASS: whether the relative code starts from 1.
    starts_high: bool,
}

/// Remembers a cycle of each satellite's subframes or strings. Other messages are left to their
/// [readers](Forecast::of_reader).
#[derive(Clone, Debug, Default)]
pub struct Predictor {
    memories: BTreeMap<Sat, Memory>,
}

impl Predictor {
    /// Remembers a part that was sent from `sent_ms` on. Returns whether it shows that the
    /// ephemeris has changed, which makes earlier forecasts wrong.
    pub fn learn(&mut self, sat: Sat, sent_ms: i64, part: Part, leap: &LeapSeconds) -> bool {
        let (place, memory) = (Place::of(sat, sent_ms, leap), self.memory(sat));
        if let Part::Header(header) | Part::Subframe(header) = part {
            memory.header = Some(header);
        }
        if matches!(part, Part::Header(_)) {
            return false;
        }
        let old = memory.parts[place.index].and_then(|(_, old)| old);
        let has_changed =
            place.index < STEADY_PLACES && old.is_some_and(|old| !old.has_data_of(&part));
        if has_changed {
            memory.parts[..place.format.ephemeris_parts].fill(None);
        }
        memory.parts[place.index] = Some((place.own_ms, Some(part)));
        has_changed
    }

    /// Remembers how a GLONASS satellite's data are signed against its time marks.
    pub fn learn_start(&mut self, sat: Sat, starts_high: bool) {
        self.memory(sat).starts_high = starts_high;
    }

    /// Forgets the part that was expected at `sent_ms`, and the rest of its ephemeris.
    pub fn withdraw(&mut self, sat: Sat, sent_ms: i64, leap: &LeapSeconds) {
        if sat.signal().message.codec.is_some() {
            return;
        }
        let (place, memory) = (Place::of(sat, sent_ms, leap), self.memory(sat));
        if place.index < place.format.ephemeris_parts {
            memory.parts[..place.format.ephemeris_parts].fill(None);
        }
        memory.parts[place.index] = Some((place.own_ms, None));
    }

    /// What is expected of the subframe or string that is on the air at `sent_ms`.
    pub fn forecast(&self, sat: Sat, sent_ms: i64, leap: &LeapSeconds) -> Forecast {
        if sat.signal().message.codec.is_some() {
            return Forecast::default();
        }
        let place = Place::of(sat, sent_ms, leap);
        let memory = self.memories.get(&sat.as_searched());
        let own = memory.and_then(|memory| memory.parts[place.index]);
        let part = match own.filter(|&(own_ms, _)| place.repeats(own_ms)) {
            Some((_, part)) => part,
            None => self.common_part(sat.system, &place),
        };
        let tow_s = GpsTime::from_ms(place.own_ms).tow_s as u32;
        let (symbols, known) = match (part, memory.and_then(|memory| memory.header)) {
            (Some(Part::String(string)), _) => {
                let string = string.moved_to((tow_s + MOSCOW_AHEAD_S as u32) % DAY_S as u32);
                let starts_high = memory.is_some_and(|memory| memory.starts_high);
                (string.symbols_from(starts_high), 0..STRING_SYMBOLS)
            }
            (Some(Part::Subframe(data)), Some(header)) => {
                (data.under(&header).moved_to(tow_s).symbols(), 0..SUBFRAME_BITS)
            }
            (_, Some(header)) => (header.moved_to(tow_s).symbols(), 0..2 * WORD_BITS),
            // Only the preamble or the time mark is known.
            _ => match place.format.coding {
                Coding::Lnav => (Subframe::starting_at(tow_s).symbols(), 0..8),
                Coding::Strings => (NavString::default().symbols(), DATA_SYMBOLS..STRING_SYMBOLS),
                _ => (Symbols::default(), 0..0),
            },
        };
        let (mut sent_ms, symbol_ms) = (place.sent_ms, sat.signal().symbol_periods as i64);
        // The leap second cuts short the string that would run into it.
        if leap.changes() && place.format.keeps_utc {
            let change_ms = leap.change.to_ms();
            if (sent_ms.start + 1..sent_ms.end).contains(&change_ms) {
                sent_ms.end = change_ms;
                return Forecast { sent_ms, symbol_ms, ..Forecast::default() };
            }
        }
        Forecast { sent_ms, symbol_ms, symbols, known, listed: Vec::new() }
    }

    /// The almanac page or string that several satellites have sent here, with none differing.
    fn common_part(&self, system: System, place: &Place) -> Option<Part> {
        let memories = self.memories.iter().filter(|(sat, _)| sat.system == system);
        let mut copies = memories
            .filter_map(|(_, memory)| memory.parts[place.index])
            .filter(|&(own_ms, _)| !place.is_immediate() && place.repeats(own_ms))
            .filter_map(|(_, part)| part);
        let (first, second) = (copies.next()?, copies.next()?);
        copies.chain([second]).all(|copy| copy.has_data_of(&first)).then_some(first)
    }

    fn memory(&mut self, sat: Sat) -> &mut Memory {
        let blank = || Memory { parts: [None; PLACES], header: None, starts_high: false };
        self.memories.entry(sat.as_searched()).or_insert_with(blank)
    }
}
