//! Gathers one satellite's pieces into ephemerides.
//!
//! Pieces carry no issue number. But an ephemeris is replaced only between two cycles, and t_oe and
//! t_oc then both change (BDS-SIS-ICD-B1I-3.0 section 5.2.4.12). So all cycles from one in which
//! either was heard to another in which either had the same value hold one ephemeris.

use super::subframe::Subframe;
use super::{CYCLE_S, Kind, data};
use crate::ephemeris::GpsEphemeris;
use crate::message::SURE_ODDS;
use crate::signal::beidou::time::HOUR_S;
use crate::time::{WEEK_S, wrapped};
use crate::{GpsTime, Sat};

/// The most that two copies with errors are likely to have the same ones. A subframe has 665 sets of
/// three errors that its code misses.
const ALIKE: f64 = 1e-2;

/// A trusted piece, with the first and the last cycle in which it was heard. Those are seconds of the
/// week that run on past its end.
#[derive(Clone, Copy, Debug)]
struct Piece {
    subframe: Subframe,
    first_s: i64,
    last_s: i64,
    /// Whether it is expected to come again.
    is_current: bool,
}

/// Copies of one subframe that are not trusted yet.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Doubted(Option<(Subframe, f64)>);

impl Doubted {
    /// Takes a copy with these odds of errors. Returns whether it and those before rule errors out.
    pub fn confirms(&mut self, subframe: &Subframe, odds: f64) -> bool {
        let earlier = self.0.filter(|(copy, _)| copy.has_data_of(subframe));
        let odds = odds.min(1.0) * earlier.map_or(1.0, |(_, odds)| odds * ALIKE);
        self.0 = Some((*subframe, odds));
        odds < SURE_ODDS
    }
}

#[derive(Debug)]
pub(super) struct Assembly {
    kind: Kind,
    pieces: Vec<Option<Piece>>,
    doubted: Vec<Doubted>,
    latest_s: i64,
    /// The latest cycle in which the orbit was seen to change. Simulators do that under the same t_oe.
    changed_s: i64,
}

impl Assembly {
    pub fn new(kind: Kind) -> Self {
        let count = data::pieces(kind).len();
        let doubted = vec![Doubted::default(); count];
        Self { kind, pieces: vec![None; count], doubted, latest_s: 0, changed_s: i64::MIN }
    }

    /// Takes a subframe whose time is right. If it is a piece and is trusted, returns whether it differs
    /// from the one that was at hand.
    pub fn add(&mut self, subframe: &Subframe, odds: f64) -> Option<bool> {
        let (index, cycle_s) = (subframe.piece()?, subframe.cycle_s()?);
        let old = self.pieces[index];
        let same = old.filter(|old| old.subframe.has_data_of(subframe));
        if !self.doubted[index].confirms(subframe, odds) && same.is_none() {
            return None;
        }
        self.latest_s += wrapped((cycle_s - self.latest_s) as f64, WEEK_S).round() as i64;
        let has_changed = old.is_some() && same.is_none();
        if has_changed {
            self.expect_nothing();
            // The first piece changes with the health and the week too.
            if index > 0 && data::is_needed(self.kind, index) {
                self.changed_s = self.latest_s;
            }
        }
        let (first_s, last_s) = (same.map_or(self.latest_s, |old| old.first_s), self.latest_s);
        self.pieces[index] = Some(Piece { subframe: *subframe, first_s, last_s, is_current: true });
        Some(has_changed)
    }

    /// Foretells no piece until it has been heard again.
    pub fn expect_nothing(&mut self) {
        self.pieces.iter_mut().flatten().for_each(|piece| piece.is_current = false);
    }

    /// The piece that is expected in the place of a blank subframe.
    pub fn expected(&self, blank: &Subframe) -> Option<Subframe> {
        let piece = self.pieces[blank.piece()?].filter(|piece| piece.is_current)?;
        let (heard_ms, due_ms) = (piece.subframe.start_ms()?, blank.start_ms()?);
        let is_same_hour = heard_ms / (1000 * HOUR_S) == due_ms / (1000 * HOUR_S);
        (is_same_hour && (due_ms - heard_ms) % (1000 * CYCLE_S) == 0).then_some(piece.subframe)
    }

    /// Bit n is set if subframe or page n is at hand.
    pub fn numbers(&self) -> u32 {
        self.pieces.iter().rev().fold(0, |bits, piece| (bits | u32::from(piece.is_some())) << 1)
    }

    /// When the first piece was last sent.
    pub fn time(&self) -> Option<GpsTime> {
        Some(self.pieces[0]?.subframe.time_and_health()?.0)
    }

    /// The needed pieces that are missing, or are not known to belong to those that hold the dates.
    pub fn lacking(&self) -> impl Iterator<Item = usize> {
        let [clock, orbit] = data::dated_pieces(self.kind).map(|index| self.pieces[index]);
        let span =
            clock.zip(orbit).map(|(a, b)| (a.first_s.min(b.first_s), a.last_s.max(b.last_s)));
        let belongs = move |piece: Piece| {
            piece.last_s >= self.changed_s
                && span.is_none_or(|(first_s, last_s)| {
                    piece.first_s <= last_s && piece.last_s >= first_s
                })
        };
        (0..self.pieces.len()).filter(move |&index| {
            data::is_needed(self.kind, index) && !self.pieces[index].is_some_and(belongs)
        })
    }

    pub fn ephemeris(&self, sat: Sat) -> Option<GpsEphemeris> {
        let sent = self.time().filter(|_| self.lacking().next().is_none())?;
        let mut bits = Vec::new();
        for (index, (piece, range)) in self.pieces.iter().zip(data::pieces(self.kind)).enumerate() {
            match piece {
                Some(piece) => bits.extend(piece.subframe.payload(index)),
                None => bits.resize(bits.len() + range.len(), false),
            }
        }
        data::ephemeris(self.kind, sat, &bits, sent)
    }
}
