//! Reads one channel's subframes, and foretells those to come.

use super::assembly::{Assembly, Doubted};
use super::framing::{self, Found};
use super::subframe::{PREAMBLE_BITS, SUBFRAME_SYMBOLS, Subframe, WORD_SYMBOLS, places};
use super::{CYCLE_S, Kind};
use crate::message::{Reader, Recent, Report, SURE_ODDS, Told};
use crate::signal::beidou::time::tow_s;
use crate::time::WEEK_MS;
use crate::{GpsTime, Sat};

#[derive(Debug)]
pub(super) struct SubframeReader {
    kind: Kind,
    sat: Sat,
    recent: Recent,
    /// When the first symbol was sent, by the latest whole subframe, in milliseconds of the week.
    origin_ms: Option<i64>,
    /// The latest subframe that was sure, for its reserved bits.
    header: Option<Subframe>,
    assembly: Assembly,
    utc_page: Doubted,
}

impl Reader for SubframeReader {
    fn push(&mut self, value: f64) -> Option<Report> {
        self.recent.push(value);
        let found = framing::find(self.kind, &self.recent)?;
        let mut report = Report {
            symbols_ago: found.symbols_ago,
            told: Told::TimeOfWeek(tow_s(found.start_ms as f64 / 1e3)),
            is_inverted: found.is_inverted,
            level: found.level,
            ..Report::default()
        };
        if found.is_whole {
            self.take(&found, &mut report);
        }
        report.parts = self.assembly.numbers();
        report.ephemeris_in_s = self.ephemeris_in_s(&found);
        Some(report)
    }

    fn restart(&mut self) {
        (self.recent, self.origin_ms) = (Recent::default(), None);
    }

    fn forecast(&self, start_ms: i64, with_data: bool) -> Vec<Option<bool>> {
        let start = GpsTime::from_ms(start_ms);
        let blank = Subframe::starting_at(self.kind, start);
        let first = |subframe: Subframe, count: usize| -> Vec<_> {
            subframe.moved_to(start).symbols().into_iter().take(count).map(Some).collect()
        };
        let Some(header) = self.header.filter(|_| with_data) else {
            return first(blank, PREAMBLE_BITS);
        };
        if let Some(piece) = self.assembly.expected(&blank) {
            return first(piece, piece.used_codewords().div_ceil(2) * WORD_SYMBOLS);
        }
        // The second word's first codeword holds only the time.
        let mut symbols = first(header, 2 * WORD_SYMBOLS);
        places(2).into_iter().for_each(|place| symbols[place] = None);
        symbols
    }

    fn withdraw(&mut self, _start_ms: i64) {
        self.header = None;
        self.assembly.expect_nothing();
    }
}

impl SubframeReader {
    pub fn new(kind: Kind, sat: Sat) -> Self {
        let (recent, utc_page) = Default::default();
        let assembly = Assembly::new(kind);
        Self { kind, sat, recent, origin_ms: None, header: None, assembly, utc_page }
    }

    fn symbol_ms(&self) -> i64 {
        self.kind.subframe_ms() / SUBFRAME_SYMBOLS as i64
    }

    /// Takes a whole subframe, and adds what is trusted of it to its report.
    fn take(&mut self, found: &Found, report: &mut Report) {
        let Found { subframe, odds, .. } = found;
        let first = self.recent.count as i64 - found.symbols_ago as i64;
        let origin_ms = (found.start_ms - first * self.symbol_ms()).rem_euclid(WEEK_MS);
        let is_on_time = self.origin_ms.replace(origin_ms) == Some(origin_ms);
        report.is_sure = *odds < SURE_ODDS || is_on_time;
        if !report.is_sure {
            return;
        }
        if *odds < SURE_ODDS || self.header.is_none() {
            self.header = Some(*subframe);
        }
        if subframe.is_utc_page() && self.utc_page.confirms(subframe, *odds) {
            report.leap = self.assembly.time().and_then(|time| subframe.leap_seconds(time));
        }
        let Some(has_changed) = self.assembly.add(subframe, *odds) else { return };
        report.has_changed = has_changed;
        report.ephemeris = self.assembly.ephemeris(self.sat);
        if let Some((time, health)) = subframe.time_and_health() {
            (report.told, report.health) = (Told::Time(time), Some(health));
        }
    }

    /// How long until the last of the lacking pieces has been read.
    fn ephemeris_in_s(&self, found: &Found) -> f64 {
        let (symbol_ms, cycle_ms) = (self.symbol_ms(), 1000 * CYCLE_S);
        let now_ms = found.start_ms + found.symbols_ago as i64 * symbol_ms;
        let read_ms = (SUBFRAME_SYMBOLS + PREAMBLE_BITS) as i64 * symbol_ms;
        let wait_ms = |index: usize| {
            let due_ms = 1000 * index as i64 * self.kind.piece_s() + read_ms;
            cycle_ms - (now_ms - due_ms).rem_euclid(cycle_ms)
        };
        self.assembly.lacking().map(wait_ms).max().unwrap_or(0) as f64 / 1e3
    }
}
