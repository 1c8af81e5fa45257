//! Navigation records of Keplerian elements, for reading and for writing.
//!
//! Their times are in the system's own scale, and those of an ephemeris in GPS's.

use lockloom_gnss::ephemeris::GpsEphemeris;
use lockloom_gnss::signal::BEIDOU_B1C;
use lockloom_gnss::time::DateTime;
use lockloom_gnss::{GpsTime, Sat, System};

use super::records::{Layout, Numbers, is_known};

type Real = (usize, fn(&mut GpsEphemeris) -> &mut f64);
type Whole = (usize, fn(&mut GpsEphemeris) -> &mut u32);

/// The record of one message: the places of what is not [`COMMON`] to all.
pub(super) struct Record {
    pub layout: Layout,
    /// How many numbers are written.
    pub count: usize,
    reals: &'static [Real],
    wholes: &'static [Whole],
    sent: usize,
    /// How long before its reference time a set is first sent, as a share of the fit interval.
    lead_share: f64,
}

const COMMON: [Real; 18] = [
    (0, |set| &mut set.af0),
    (1, |set| &mut set.af1),
    (2, |set| &mut set.af2),
    (4, |set| &mut set.crs),
    (5, |set| &mut set.delta_n),
    (6, |set| &mut set.m0),
    (7, |set| &mut set.cuc),
    (8, |set| &mut set.e),
    (9, |set| &mut set.cus),
    (10, |set| &mut set.sqrt_a),
    (12, |set| &mut set.cic),
    (13, |set| &mut set.omega0),
    (14, |set| &mut set.cis),
    (15, |set| &mut set.i0),
    (16, |set| &mut set.crc),
    (17, |set| &mut set.omega),
    (18, |set| &mut set.omega_dot),
    (19, |set| &mut set.i_dot),
];
const TOE: usize = 11;
const GALILEO_SOURCES: usize = 20;
/// B-CNAV1 has the kind of orbit here.
const WEEK: usize = 21;
const CNAV1_PREDICTED: usize = 22;
const CNAV1_INTEGRITY: usize = 33;
const LNAV_FIT: usize = 28;

const LNAV: Record = Record {
    layout: Layout { lines: 8..=8, last_needed: 26, unused: &[20, 21, 22, 29, 30] },
    count: 29,
    reals: &[(23, |set| &mut set.accuracy_m), (25, |set| &mut set.tgd_s)],
    wholes: &[
        (3, |set| &mut set.iode),
        (20, |set| &mut set.l2_codes),
        (22, |set| &mut set.l2_p_flag),
        (24, |set| &mut set.health),
        (26, |set| &mut set.iodc),
    ],
    sent: 27,
    lead_share: 0.5,
};

/// Its clock is that of E1 with E5b, so its group delay is the second of the two.
const INAV: Record = Record {
    layout: Layout { lines: 8..=8, last_needed: 26, unused: &[21, 22, 28, 29, 30] },
    count: 28,
    reals: &[
        (23, |set| &mut set.accuracy_m),
        (25, |set| &mut set.other_tgd_s),
        (26, |set| &mut set.tgd_s),
    ],
    wholes: &[(3, |set| &mut set.iodc), (3, |set| &mut set.iode), (24, |set| &mut set.health)],
    sent: 27,
    lead_share: 0.0,
};

const D1_D2: Record = Record {
    layout: Layout { lines: 8..=8, last_needed: 26, unused: &[20, 21, 22, 29, 30] },
    count: 29,
    reals: &[
        (23, |set| &mut set.accuracy_m),
        (25, |set| &mut set.tgd_s),
        (26, |set| &mut set.other_tgd_s),
    ],
    wholes: &[(3, |set| &mut set.iode), (24, |set| &mut set.health), (28, |set| &mut set.iodc)],
    sent: 27,
    lead_share: 0.0,
};

/// Only version 4 has it. Its accuracy indices are not kept, and are written as 0.
const CNAV1: Record = Record {
    layout: Layout {
        lines: 10..=10,
        last_needed: 38,
        unused: &[21, 22, 23, 24, 25, 26, 28, 31, 36, 37],
    },
    count: 39,
    reals: &[
        (3, |set| &mut set.a_dot),
        (20, |set| &mut set.delta_n_dot),
        (27, |set| &mut set.isc_s),
        (29, |set| &mut set.tgd_s),
        (30, |set| &mut set.other_tgd_s),
    ],
    wholes: &[(32, |set| &mut set.health), (34, |set| &mut set.iodc), (38, |set| &mut set.iode)],
    sent: 35,
    lead_share: 0.0,
};

/// The longest fit interval that IS-GPS-200 has ever had.
const MOST_FIT_H: f64 = 146.0;
/// A time of transmission further than this from the reference time is a writer's mistake.
const MOST_SENT_FROM_TOE_S: f64 = 5.0 * 3600.0;
const BEIDOU_FIRST_WEEK: i64 = 1356;
/// Between the roots of the semi-major axes of BeiDou's medium and geosynchronous orbits.
const LEAST_GEOSYNCHRONOUS_SQRT_A: f64 = 6000.0;

/// B-CNAV1's flags for a faulty signal (SIF) and for faulty data (DIF). They are kept as ill health.
const SIF_AND_DIF: u32 = 0b110;

// The bits of a Galileo record's data sources.
const FROM_E1B: u32 = 1;
const FROM_E5A: u32 = 1 << 1;
const CLOCK_OF_E5A: u32 = 1 << 8;
const CLOCK_OF_E5B: u32 = 1 << 9;

/// The message that `sat`'s signal carries, as version 4 names it.
pub(super) fn message_name(sat: Sat) -> &'static str {
    match sat.system {
        System::GLONASS => "FDMA",
        System::GALILEO => "INAV",
        System::BEIDOU if is_cnav1(sat) => "CNV1",
        System::BEIDOU if sat.signal().orbits.tilt_rad.is_some() => "D2",
        System::BEIDOU => "D1",
        _ => "LNAV",
    }
}

pub(super) fn is_cnav1(sat: Sat) -> bool {
    sat.signal().name == BEIDOU_B1C.name
}

/// Whether a Galileo record is of F/NAV, which has neither E1's health nor I/NAV's clock.
pub(super) fn is_fnav(numbers: &Numbers) -> bool {
    let sources = numbers[GALILEO_SOURCES] as u32;
    sources & CLOCK_OF_E5B == 0 && sources & (FROM_E5A | CLOCK_OF_E5A) != 0
}

impl Record {
    pub fn of(sat: Sat) -> &'static Self {
        match sat.system {
            System::GALILEO => &INAV,
            System::BEIDOU if is_cnav1(sat) => &CNAV1,
            System::BEIDOU => &D1_D2,
            _ => &LNAV,
        }
    }

    pub fn ephemeris(&self, sat: Sat, date: DateTime, numbers: &Numbers) -> GpsEphemeris {
        let (toc, orbits) = (GpsTime::from_calendar(date), &sat.signal().orbits);
        // Writers disagree on the week's number, so the date decides.
        let toe = toc.nearest_with_tow(numbers[TOE]);
        let sent_s = numbers[self.sent];
        let sent = Some(toe.nearest_with_tow(sent_s))
            .filter(|&sent| {
                sent_s != 0.0 && is_known(sent_s) && (sent - toe).abs() < MOST_SENT_FROM_TOE_S
            })
            .unwrap_or(toe - orbits.usual_fit_h() * 3600.0 * self.lead_share);
        let [toc, toe, sent] = [toc, toe, sent].map(|time| time + sat.system.behind_gps_s() as f64);
        let mut set = GpsEphemeris { sat, toc, toe, sent, ..Default::default() };
        for &(place, member) in COMMON.iter().chain(self.reals) {
            *member(&mut set) = numbers[place];
        }
        for &(place, member) in self.wholes {
            *member(&mut set) = numbers[place] as u32;
        }
        if is_cnav1(sat) && numbers[CNAV1_INTEGRITY] as u32 & SIF_AND_DIF != 0 {
            set.health = set.health.max(1);
        }
        set.fit_h = match (sat.system, numbers[LNAV_FIT]) {
            (System::GALILEO | System::BEIDOU, _) => orbits.usual_fit_h(),
            (_, hours @ 4.0..=MOST_FIT_H) => hours,
            // Some write the message's flag in place of hours. Anything else stands for unknown.
            (_, flag) => (orbits.fit_h)(flag == 1.0, set.iodc),
        };
        set
    }

    /// The record's date, and its numbers.
    pub fn numbers(&self, set: &GpsEphemeris) -> (GpsTime, Numbers) {
        let behind_s = set.sat.system.behind_gps_s() as f64;
        let [toc, toe, sent] = [set.toc, set.toe, set.sent].map(|time| time - behind_s);
        let mut numbers: Numbers = [0.0; _];
        for &(place, member) in COMMON.iter().chain(self.reals) {
            numbers[place] = *member(&mut { *set });
        }
        for &(place, member) in self.wholes {
            numbers[place] = (*member(&mut { *set })).into();
        }
        numbers[TOE] = toe.tow_s;
        numbers[WEEK] = toe.week as f64;
        numbers[self.sent] = sent - GpsTime::new(toe.week, 0.0);
        match set.sat.system {
            System::GALILEO => numbers[GALILEO_SOURCES] = (FROM_E1B | CLOCK_OF_E5B).into(),
            System::BEIDOU if is_cnav1(set.sat) => {
                numbers[WEEK] = if set.sqrt_a < LEAST_GEOSYNCHRONOUS_SQRT_A { 3.0 } else { 2.0 };
                numbers[CNAV1_PREDICTED] = toe.tow_s;
            }
            System::BEIDOU => numbers[WEEK] = (toe.week - BEIDOU_FIRST_WEEK) as f64,
            // QZSS has the flag for a long interval in place of hours.
            System::QZSS => {}
            _ => numbers[LNAV_FIT] = set.fit_h,
        }
        (toc, numbers)
    }
}
