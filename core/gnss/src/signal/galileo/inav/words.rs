//! What the words of types 0 to 6 say (ICD sections 4.3.5 and 5.1).

use std::array::from_fn;

use crate::ephemeris::GpsEphemeris;
use crate::message::bits::{BitRow, Field, Member, angle, signed, unsigned};
use crate::message::{LeapFields, Told};
use crate::time::{LeapSeconds, WEEK_S, resolve_week};
use crate::{GpsTime, Sat};

/// Types 1 to 4 have the orbit and the clock, and type 5 the group delays and the health.
pub(super) const EPHEMERIS_WORDS: usize = 5;
pub(super) const SPARE: usize = 0;
const STATUS: usize = 5;
pub(super) const UTC: usize = 6;
/// What a satellite sends when it has no message.
pub(super) const DUMMY: usize = 63;

/// The GPS week in which Galileo's count began.
const FIRST_WEEK: i64 = 1024;
/// The count has twelve bits, and is read as lying within 39 years of this GPS week, in 2029.
const MIDDLE_WEEK: i64 = 2560;
/// What a spare word starts with if it has the time.
const HAS_TIME: u64 = 0b10;

/// E1-B's "out of service" in the health, which is packed as in RINEX.
const OUT_OF_SERVICE: u32 = 0b010;
/// The health flags in word 5: where each starts, its length, and its place when packed.
const FLAGS: [(usize, usize, u32); 4] = [(72, 1, 0), (69, 2, 1), (71, 1, 6), (67, 2, 7)];

/// The real numbers of an ephemeris, each with the type of its word.
const REALS: [(usize, Field, Member); 22] = [
    (1, unsigned(16, 14, 0).times(60.0), |set| &mut set.toe.tow_s),
    (1, angle(30, 32, -31), |set| &mut set.m0),
    (1, unsigned(62, 32, -33), |set| &mut set.e),
    (1, unsigned(94, 32, -19), |set| &mut set.sqrt_a),
    (2, angle(16, 32, -31), |set| &mut set.omega0),
    (2, angle(48, 32, -31), |set| &mut set.i0),
    (2, angle(80, 32, -31), |set| &mut set.omega),
    (2, angle(112, 14, -43), |set| &mut set.i_dot),
    (3, angle(16, 24, -43), |set| &mut set.omega_dot),
    (3, angle(40, 16, -43), |set| &mut set.delta_n),
    (3, signed(56, 16, -29), |set| &mut set.cuc),
    (3, signed(72, 16, -29), |set| &mut set.cus),
    (3, signed(88, 16, -5), |set| &mut set.crc),
    (3, signed(104, 16, -5), |set| &mut set.crs),
    (4, signed(22, 16, -29), |set| &mut set.cic),
    (4, signed(38, 16, -29), |set| &mut set.cis),
    (4, unsigned(54, 14, 0).times(60.0), |set| &mut set.toc.tow_s),
    (4, signed(68, 31, -34), |set| &mut set.af0),
    (4, signed(99, 21, -46), |set| &mut set.af1),
    (4, signed(120, 6, -59), |set| &mut set.af2),
    (5, signed(47, 10, -32), |set| &mut set.other_tgd_s),
    (5, signed(57, 10, -32), |set| &mut set.tgd_s),
];

const LEAP: LeapFields = LeapFields {
    current: signed(62, 8, 0),
    week: unsigned(86, 8, 0),
    day: unsigned(94, 3, 0),
    next: signed(97, 8, 0),
};

/// The last SISA index that stands for an accuracy.
const WORST_SISA: u64 = 125;
/// The index for "no accuracy prediction available", and what RINEX writes for it.
const NAPA: u64 = 255;
const NAPA_M: f64 = -1.0;

/// The 128 bits of data in a page.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Word(pub [bool; 128]);

impl Word {
    /// A word that holds only its type, and the time if its type has that.
    pub fn new(word_type: usize, start: GpsTime) -> Self {
        let mut word = Self([false; 128]);
        word.0.set_bits(0, 6, word_type as u64);
        if word_type == SPARE {
            word.0.set_bits(6, 2, HAS_TIME);
            word.0[8..].iter_mut().skip(1).step_by(2).for_each(|bit| *bit = true);
        }
        if let Some((week, tow)) = word.time_places() {
            word.0.set_bits(tow, 20, start.tow_s as u64);
            if let Some(week) = week {
                word.0.set_bits(week, 12, (start.week - FIRST_WEEK) as u64);
            }
        }
        word
    }

    /// Word 6. It gives UTC no offset but the leap seconds.
    pub fn of_leap_seconds(leap: &LeapSeconds, start: GpsTime) -> Self {
        let mut word = Self::new(UTC, start);
        word.0.set_bits(78, 8, start.week as u64);
        LEAP.write(&mut word.0, leap, start);
        word
    }

    pub fn word_type(&self) -> usize {
        self.0.bits(0, 6) as usize
    }

    /// When the first symbol of its page was sent.
    pub fn told(&self) -> Told {
        let Some((week, tow)) = self.time_places() else { return Told::Nothing };
        let tow_s = self.0.bits(tow, 20) as f64;
        match week.map(|week| FIRST_WEEK + self.0.bits(week, 12) as i64) {
            _ if tow_s >= WEEK_S => Told::Nothing,
            Some(week) => Told::Time(GpsTime::new(resolve_week(week, 4096, MIDDLE_WEEK), tow_s)),
            None => Told::TimeOfWeek(tow_s),
        }
    }

    /// Where its week and its time of week start.
    fn time_places(&self) -> Option<(Option<usize>, usize)> {
        match self.word_type() {
            SPARE if self.0.bits(6, 2) == HAS_TIME => Some((Some(96), 108)),
            STATUS => Some((Some(73), 85)),
            UTC => Some((None, 105)),
            _ => None,
        }
    }

    /// The health, packed as in RINEX. By the Open Service's definition, a signal that carries dummy
    /// words is unhealthy.
    pub fn health(&self) -> Option<u32> {
        let flag = |&(first, length, shift): &_| (self.0.bits(first, length) as u32) << shift;
        match self.word_type() {
            STATUS => Some(FLAGS.iter().map(flag).sum()),
            DUMMY => Some(OUT_OF_SERVICE),
            _ => None,
        }
    }

    /// The leap seconds, if it has them. `week` is the full GPS week of its sending.
    pub fn leap_seconds(&self, week: i64) -> Option<LeapSeconds> {
        LEAP.read(&self.0, week).filter(|_| self.word_type() == UTC)
    }

    /// IODnav, which types 1 to 4 have.
    pub fn issue(&self) -> Option<u32> {
        (1..STATUS).contains(&self.word_type()).then(|| self.0.bits(6, 10) as u32)
    }
}

/// The ephemeris in words 1 to 5, if they are of one issue and name `sat`. `sent` settles the weeks.
pub(super) fn ephemeris(
    sat: Sat,
    words: &[Word; EPHEMERIS_WORDS],
    sent: GpsTime,
) -> Option<GpsEphemeris> {
    let [first, second, third, fourth, fifth] = words;
    let is_one_issue = [second, third, fourth].iter().all(|word| word.issue() == first.issue());
    if !is_one_issue || fourth.0.bits(16, 6) != u64::from(sat.number) {
        return None;
    }
    let mut set = GpsEphemeris {
        sat,
        sent,
        iode: first.issue()?,
        iodc: first.issue()?,
        accuracy_m: sisa_m(third.0.bits(120, 8)).unwrap_or(NAPA_M),
        health: fifth.health()?,
        fit_h: sat.signal().orbits.usual_fit_h(),
        ..Default::default()
    };
    for (word_type, field, member) in REALS {
        *member(&mut set) = field.read(&words[word_type - 1].0);
    }
    set.toc = sent.nearest_with_tow(set.toc.tow_s);
    set.toe = sent.nearest_with_tow(set.toe.tow_s);
    Some(set)
}

/// Words 1 to 5, the last with the time `start`. Its ionosphere coefficients are zero.
pub(super) fn of_ephemeris(set: &GpsEphemeris, start: GpsTime) -> [Word; EPHEMERIS_WORDS] {
    let mut words = from_fn(|index| Word::new(index + 1, start));
    for (word_type, field, member) in REALS {
        field.write(&mut words[word_type - 1].0, *member(&mut { *set }));
    }
    for word in &mut words[..STATUS - 1] {
        word.0.set_bits(6, 10, set.iode.into());
    }
    let [_, _, third, fourth, fifth] = &mut words;
    third.0.set_bits(120, 8, sisa_index(set.accuracy_m));
    fourth.0.set_bits(16, 6, set.sat.number.into());
    for (first, length, shift) in FLAGS {
        fifth.0.set_bits(first, length, (set.health >> shift).into());
    }
    words
}

/// The signal-in-space accuracy that an index stands for (ICD section 5.1.12).
fn sisa_m(index: u64) -> Option<f64> {
    let centimetres = match index {
        0..50 => index,
        50..75 => 50 + 2 * (index - 50),
        75..100 => 100 + 4 * (index - 75),
        100..=WORST_SISA => 200 + 16 * (index - 100),
        _ => return None,
    };
    Some(centimetres as f64 / 100.0)
}

/// The first index that claims no better accuracy, to within the rounding of a file.
fn sisa_index(accuracy_m: f64) -> u64 {
    let covers = |&index: &u64| sisa_m(index).is_some_and(|sisa_m| sisa_m + 0.005 > accuracy_m);
    (0..=WORST_SISA).find(covers).filter(|_| accuracy_m >= 0.0).unwrap_or(NAPA)
}
