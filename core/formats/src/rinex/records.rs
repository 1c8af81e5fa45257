//! The order of the numbers in a navigation record, and GLONASS's for reading and for writing.

use std::ops::RangeInclusive;

use lockloom_gnss::Sat;
use lockloom_gnss::ephemeris::GlonassEphemeris;
use lockloom_gnss::time::{DAY_S, DateTime, LeapSeconds, WEEK_S};

/// A record's numbers after its date: three in the first line, and four in each of the others.
pub(super) type Numbers = [f64; 39];

/// How many numbers a GLONASS record has before RINEX 3.05.
pub(super) const GLONASS_NUMBERS: usize = 15;

/// What a reader needs of one kind of record.
pub(super) struct Layout {
    pub lines: RangeInclusive<usize>,
    /// The record must reach as far as this number.
    pub last_needed: usize,
    /// Numbers that no position depends on, so that damage to them costs nothing.
    pub unused: &'static [usize],
}

pub(super) const GLONASS: Layout =
    Layout { lines: 4..=5, last_needed: 13, unused: &[14, 15, 16, 17] };
pub(super) const IONOSPHERE: Layout = Layout { lines: 3..=3, last_needed: 7, unused: &[8, 9, 10] };

/// The place of GLONASS's health flags, in the line that RINEX 3.05 adds.
const GLONASS_HEALTH_FLAGS: usize = 18;

/// A time of transmission that is not known is written as 0.9999E9.
pub(super) fn is_known(time_of_week_s: f64) -> bool {
    time_of_week_s.abs() < 2.0 * WEEK_S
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
    let mut numbers: Numbers = [0.0; _];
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
