//! What strings 1 to 5 say (GLONASS ICD tables 4.5, 4.6, 4.9 and 4.11).

use super::NavString;
use crate::ephemeris::GlonassEphemeris;
use crate::message::{power_of_two, steps};
use crate::time::{DAY_S, LeapSeconds, MoscowTime};
use crate::{GpsTime, Sat};

/// A number in sign and magnitude.
#[derive(Clone, Copy)]
struct Field {
    lowest: u32,
    length: u32,
    step: f64,
}

impl Field {
    fn read(self, string: &NavString) -> f64 {
        let magnitude = i64::from(string.get(self.lowest, self.length - 1));
        let is_negative = string.get(self.lowest + self.length - 1, 1) == 1;
        (if is_negative { -magnitude } else { magnitude }) as f64 * self.step
    }

    fn write(self, string: &mut NavString, value: f64) {
        let most = (1 << (self.length - 1)) - 1;
        let count = steps(value, self.step, -most, most);
        string.set(self.lowest, self.length - 1, count.unsigned_abs() as u32);
        string.set(self.lowest + self.length - 1, 1, u32::from(count < 0));
    }
}

// Strings 1, 2 and 3 each hold one axis.
const POSITION: Field = Field { lowest: 9, length: 27, step: 1e3 * power_of_two(-11) };
const ACCELERATION: Field = Field { lowest: 36, length: 5, step: 1e3 * power_of_two(-30) };
const VELOCITY: Field = Field { lowest: 41, length: 24, step: 1e3 * power_of_two(-20) };
const GAMMA: Field = Field { lowest: 69, length: 11, step: power_of_two(-40) };
const TAU: Field = Field { lowest: 59, length: 22, step: power_of_two(-30) };

/// The unit of t_b.
const QUARTER_HOUR_S: f64 = 900.0;
/// The accuracy for each value of F_T; the last gives none.
const ACCURACIES_M: [f64; 16] =
    [1.0, 2.0, 2.5, 4.0, 5.0, 7.0, 10.0, 12.0, 14.0, 16.0, 32.0, 64.0, 128.0, 256.0, 512.0, 0.0];

/// The ephemeris in strings 1 to 4 of the frame that started at `sent`, heard on channel `k`.
pub fn ephemeris(
    k: i8,
    strings: &[NavString; 4],
    sent: GpsTime,
    leap: &LeapSeconds,
) -> Option<GlonassEphemeris> {
    let [_, second, third, fourth] = strings;
    let axes = |field: Field| [0, 1, 2].map(|axis| field.read(&strings[axis]));
    // The ICD's t_b ends at 23:45, but 24:00 can mean only one thing.
    let tb_s = Some(f64::from(second.get(70, 7)) * QUARTER_HOUR_S).filter(|&s| s <= DAY_S)?;
    let toe = MoscowTime::from_gps(sent, leap).nearest_with_time_of_day(tb_s).to_gps(leap);
    Some(GlonassEphemeris {
        sat: Sat::glonass(fourth.slot()?, k),
        health: second.get(80, 1) | third.get(65, 1),
        age_days: fourth.get(49, 5),
        leap_s: leap.at(toe),
        toe,
        sent,
        tau_s: TAU.read(fourth),
        gamma: GAMMA.read(third),
        position_m: axes(POSITION),
        velocity_mps: axes(VELOCITY),
        acceleration_mps2: axes(ACCELERATION),
        accuracy_m: ACCURACIES_M[fourth.get(30, 4) as usize],
    })
}

/// Strings 1 to 5 of the frame that starts at `frame`, a multiple of 30 s.
pub fn immediate_strings(
    set: &GlonassEphemeris,
    frame: MoscowTime,
    leap: &LeapSeconds,
) -> [NavString; 5] {
    let mut strings = [1, 2, 3, 4, 5].map(NavString::numbered);
    for (axis, string) in strings[..3].iter_mut().enumerate() {
        POSITION.write(string, set.position_m[axis]);
        VELOCITY.write(string, set.velocity_mps[axis]);
        ACCELERATION.write(string, set.acceleration_mps2[axis]);
    }
    let tb = (MoscowTime::from_gps(set.toe, leap).second_of_day / QUARTER_HOUR_S).round() as u32;
    let unhealthy = u32::from(set.health != 0);
    let accuracy = ACCURACIES_M.iter().position(|&most| set.accuracy_m <= most);
    let accuracy = accuracy.filter(|_| set.accuracy_m > 0.0).unwrap_or(15);

    let [_, second, third, fourth, fifth] = &mut strings;
    second.set(80, 1, unhealthy);
    second.set(77, 1, tb & 1);
    second.set(70, 7, tb % 96);
    GAMMA.write(third, set.gamma);
    third.set(65, 1, unhealthy);
    TAU.write(fourth, set.tau_s);
    fourth.set(49, 5, set.age_days.min(31));
    fourth.set(30, 4, accuracy as u32);
    fourth.set(16, 11, frame.nt as u32);
    fourth.set(11, 5, set.sat.number.into());
    // A GLONASS-M satellite.
    fourth.set(9, 2, 1);
    fifth.set(70, 11, frame.nt as u32);
    fifth.set(32, 5, frame.n4 as u32);
    fifth.set(9, 1, unhealthy);
    strings.map(|string| string.moved_to(frame.second_of_day as u32))
}

impl NavString {
    /// t_k, the Moscow time of day at which this frame started, if this is string 1.
    pub fn frame_start_s(&self) -> Option<u32> {
        let (hours, minutes) = (self.get(72, 5), self.get(66, 6));
        (self.number() == 1 && hours < 24 && minutes < 60)
            .then(|| hours * 3600 + minutes * 60 + self.get(65, 1) * 30)
    }

    /// The same string in the frame that starts at another time of day.
    #[must_use]
    pub fn moved_to(mut self, frame_start_s: u32) -> Self {
        if self.number() == 1 {
            self.set(72, 5, frame_start_s / 3600);
            self.set(66, 6, frame_start_s / 60 % 60);
            self.set(65, 1, frame_start_s / 30 % 2);
        } else if self.number() == 3 {
            // P3: the last frame of a superframe has four almanacs, and the others five.
            self.set(80, 1, u32::from(frame_start_s / 30 % 5 != 4));
        }
        self
    }

    /// Whether the satellite may be used, if this is string 2.
    pub fn is_healthy(&self) -> Option<bool> {
        (self.number() == 2).then(|| self.get(80, 1) == 0)
    }

    /// l_n, which is set within seconds of a malfunction, if this is an odd string from 3 on.
    pub fn malfunction_flag(&self) -> Option<bool> {
        match self.number() {
            3 => Some(self.get(65, 1) == 1),
            5 | 7 | 9 | 11 | 13 | 15 => Some(self.get(9, 1) == 1),
            _ => None,
        }
    }

    /// The satellite's slot, if this is string 4 and gives it.
    pub fn slot(&self) -> Option<u8> {
        Some(self.get(11, 5) as u8).filter(|&slot| self.number() == 4 && slot != 0)
    }

    /// N_T, the day in the four-year interval, if this is string 4 and gives it.
    pub fn day(&self) -> Option<i64> {
        Some(self.get(16, 11).into()).filter(|day| self.number() == 4 && (1..=1461).contains(day))
    }

    /// N4, the four-year interval, and N^A, the almanac's day in it, if this is string 5. Either is
    /// 0 if the satellite leaves it blank.
    pub fn interval(&self) -> Option<(i64, i64)> {
        (self.number() == 5).then(|| (self.get(32, 5).into(), self.get(70, 11).into()))
    }
}
