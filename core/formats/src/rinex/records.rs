//! The order of the numbers in a navigation record, for reading and for writing.

use std::ops::RangeInclusive;

use lockloom_gnss::ephemeris::{GlonassEphemeris, GpsEphemeris};
use lockloom_gnss::time::{DAY_S, DateTime, LeapSeconds, WEEK_S};
use lockloom_gnss::{GpsTime, Sat, System};

/// A record's numbers after its date: three in the first line, and four in each of the others.
pub(super) type Numbers = [f64; 31];

/// How many numbers an LNAV record has, without its spares.
pub(super) const LNAV_NUMBERS: usize = 29;
/// The same for GLONASS before RINEX 3.05.
pub(super) const GLONASS_NUMBERS: usize = 15;

/// What a reader needs of one kind of record.
pub(super) struct Layout {
    pub lines: RangeInclusive<usize>,
    /// The record must reach as far as this number.
    pub last_needed: usize,
    /// Numbers that no position depends on, so that damage to them costs nothing.
    pub unused: &'static [usize],
}

pub(super) const LNAV: Layout =
    Layout { lines: 8..=8, last_needed: 26, unused: &[20, 21, 22, 29, 30] };
pub(super) const GLONASS: Layout =
    Layout { lines: 4..=5, last_needed: 13, unused: &[14, 15, 16, 17] };
pub(super) const IONOSPHERE: Layout = Layout { lines: 3..=3, last_needed: 7, unused: &[8, 9, 10] };

/// The longest fit interval that IS-GPS-200 has ever had.
const MOST_FIT_H: f64 = 146.0;

/// The place of GLONASS's health flags, in the line that RINEX 3.05 adds.
const GLONASS_HEALTH_FLAGS: usize = 18;

type Member = fn(&mut GpsEphemeris) -> &mut f64;

/// The places of the numbers that an LNAV record and an ephemeris hold alike.
const LNAV_REALS: [(usize, Member); 20] = [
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
    (23, |set| &mut set.accuracy_m),
    (25, |set| &mut set.tgd_s),
];

pub(super) fn lnav(sat: Sat, date: DateTime, numbers: &Numbers) -> GpsEphemeris {
    let (toc, orbits) = (GpsTime::from_calendar(date), &sat.signal().orbits);
    // Writers disagree on the week's number, so the date decides.
    let toe = toc.nearest_with_tow(numbers[11]);
    let sent = Some(toe.nearest_with_tow(numbers[27])).filter(|&sent| {
        numbers[27] != 0.0 && is_known(numbers[27]) && (sent - toe).abs() < 5.0 * 3600.0
    });
    let mut set = GpsEphemeris {
        sat,
        toc,
        toe,
        sent: sent.unwrap_or(toe - orbits.usual_fit_h() * 1800.0),
        iode: numbers[3] as u32,
        l2_codes: numbers[20] as u32,
        l2_p_flag: numbers[22] as u32,
        health: numbers[24] as u32,
        iodc: numbers[26] as u32,
        fit_h: match numbers[28] {
            hours @ 4.0..=MOST_FIT_H => hours,
            // Some write the message's flag in place of hours. Anything else stands for unknown.
            flag => (orbits.fit_h)(flag == 1.0, numbers[26] as u32),
        },
        ..Default::default()
    };
    for (place, member) in LNAV_REALS {
        *member(&mut set) = numbers[place];
    }
    set
}

/// A time of transmission that is not known is written as 0.9999E9.
fn is_known(time_of_week_s: f64) -> bool {
    time_of_week_s.abs() < 2.0 * WEEK_S
}

pub(super) fn lnav_numbers(set: &GpsEphemeris) -> Numbers {
    let mut numbers = Numbers::default();
    for (place, member) in LNAV_REALS {
        numbers[place] = *member(&mut { *set });
    }
    numbers[3] = set.iode.into();
    numbers[11] = set.toe.tow_s;
    numbers[20] = set.l2_codes.into();
    numbers[21] = set.toe.week as f64;
    numbers[22] = set.l2_p_flag.into();
    numbers[24] = set.health.into();
    numbers[26] = set.iodc.into();
    numbers[27] = set.sent - GpsTime::new(set.toe.week, 0.0);
    // QZSS has the flag for a long interval in place of hours.
    numbers[28] = if set.sat.system == System::QZSS { 0.0 } else { set.fit_h };
    numbers
}

pub(super) fn glonass(
    slot: u8,
    utc: DateTime,
    numbers: &Numbers,
    leap: &LeapSeconds,
) -> GlonassEphemeris {
    let toe = leap.to_gps(utc);
    // The frame's time is of the day in RINEX 2, and of the week later.
    let after_toe_s =
        (numbers[2] - utc.second_of_day() + DAY_S / 2.0).rem_euclid(DAY_S) - DAY_S / 2.0;
    let axes = |first: usize| [0, 4, 8].map(|line| numbers[first + line] * 1e3);
    // Some write the channel as an unsigned byte.
    let k = if numbers[10] > 128.0 { numbers[10] - 256.0 } else { numbers[10] };
    GlonassEphemeris {
        sat: Sat::glonass(slot, k as i8),
        health: u32::from(numbers[6] != 0.0 || flags_malfunction(numbers[GLONASS_HEALTH_FLAGS])),
        age_days: numbers[14] as u32,
        leap_s: leap.at(toe),
        toe,
        sent: toe
            + if is_known(numbers[2]) && after_toe_s.abs() <= 3600.0 {
                after_toe_s
            } else {
                -900.0
            },
        tau_s: -numbers[0],
        gamma: numbers[1],
        position_m: axes(3),
        velocity_mps: axes(4),
        acceleration_mps2: axes(5),
        accuracy_m: 0.0,
    }
}

/// Bit 2 is l_n, which is 1 for a malfunction. Bit 0 is the almanac's C_n, which is 0 for one, and
/// counts only if bit 1 says that it is given. A number beyond three bits stands for unknown.
fn flags_malfunction(health_flags: f64) -> bool {
    let bits = health_flags as u32;
    bits < 8 && (bits & 0b100 != 0 || bits & 0b011 == 0b010)
}

pub(super) fn glonass_numbers(set: &GlonassEphemeris) -> Numbers {
    let mut numbers = Numbers::default();
    numbers[..3].copy_from_slice(&[
        -set.tau_s,
        set.gamma,
        (set.sent - f64::from(set.leap_s)).tow_s,
    ]);
    let last_column = [set.health.into(), set.sat.k.into(), set.age_days.into()];
    for (axis, line) in numbers[3..GLONASS_NUMBERS].chunks_mut(4).enumerate() {
        let [p, v, a] = [set.position_m, set.velocity_mps, set.acceleration_mps2].map(|x| x[axis]);
        line.copy_from_slice(&[p / 1e3, v / 1e3, a / 1e3, last_column[axis]]);
    }
    numbers
}
