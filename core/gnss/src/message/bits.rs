//! Numbers in rows of bits, and the CRC that guards them.

use std::f64::consts::PI;

use super::{power_of_two, steps};
use crate::ephemeris::GpsEphemeris;

/// The generator of CRC-24Q, without its highest term.
const CRC_24Q: u32 = 0x86_4CFB;

/// Bits in the order of their sending, counted from 0. Arrays, vectors and slices of `bool` are such.
pub(crate) trait BitRow {
    /// `length` bits from `first` on, the first in the highest place.
    fn bits(&self, first: usize, length: usize) -> u64;
    /// Stores the `length` low bits of `bits` there.
    fn set_bits(&mut self, first: usize, length: usize, bits: u64);
}

impl<T: AsRef<[bool]> + AsMut<[bool]> + ?Sized> BitRow for T {
    fn bits(&self, first: usize, length: usize) -> u64 {
        self.as_ref()[first..first + length].iter().fold(0, |bits, &bit| bits << 1 | u64::from(bit))
    }

    fn set_bits(&mut self, first: usize, length: usize, bits: u64) {
        for (shift, bit) in self.as_mut()[first..first + length].iter_mut().rev().enumerate() {
            *bit = bits >> shift & 1 == 1;
        }
    }
}

/// A number in a row of bits, in two's complement if it has a sign.
#[derive(Clone, Copy)]
pub(crate) struct Field {
    first: usize,
    length: usize,
    is_signed: bool,
    step: f64,
}

/// Where an ephemeris keeps a real number, for tables that serve both reading and writing.
pub(crate) type Member = fn(&mut GpsEphemeris) -> &mut f64;

/// A field with steps of 2 to the power of `exponent`.
pub(crate) const fn unsigned(first: usize, length: usize, exponent: i32) -> Field {
    Field { first, length, is_signed: false, step: power_of_two(exponent) }
}

pub(crate) const fn signed(first: usize, length: usize, exponent: i32) -> Field {
    Field { is_signed: true, ..unsigned(first, length, exponent) }
}

/// Semicircles in the message, and radians outside it.
pub(crate) const fn angle(first: usize, length: usize, exponent: i32) -> Field {
    signed(first, length, exponent).times(PI)
}

impl Field {
    /// The same with steps that are larger by `factor`.
    pub const fn times(self, factor: f64) -> Self {
        Self { step: self.step * factor, ..self }
    }

    pub fn read(self, row: &(impl BitRow + ?Sized)) -> f64 {
        let bits = row.bits(self.first, self.length) as i64;
        let sign = if self.is_signed { bits >> (self.length - 1) } else { 0 };
        (bits - (sign << self.length)) as f64 * self.step
    }

    /// Stores the nearest step. An angle that fills the circle wraps round; all else saturates.
    pub fn write(self, row: &mut (impl BitRow + ?Sized), value: f64) {
        let range = 1_i64 << self.length;
        let least = if self.is_signed { -range / 2 } else { 0 };
        let count = if self.step * range as f64 == 2.0 * PI {
            (value / self.step).round() as i64
        } else {
            steps(value, self.step, least, least + range - 1)
        };
        row.set_bits(self.first, self.length, count as u64);
    }
}

/// CRC-24Q of any number of bits. It is 0 for data that are followed by their own CRC, which all
/// zeros are too.
pub(crate) fn crc24q(bits: impl IntoIterator<Item = bool>) -> u32 {
    bits.into_iter().fold(0, |crc, bit| {
        let feedback = crc >> 23 ^ u32::from(bit);
        (crc << 1 & 0xFF_FFFF) ^ (feedback * CRC_24Q)
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn the_crc_has_its_published_check_value() {
        let bits =
            b"123456789".iter().flat_map(|byte| (0..8).rev().map(move |n| byte >> n & 1 == 1));
        assert_eq!(crc24q(bits), 0xCD_E703);
    }

    proptest! {
        #[test]
        fn a_field_keeps_its_number_and_spares_its_neighbours(
            first in 1_usize..20, length in 2_usize..40, share in -0.99..0.49_f64,
        ) {
            let (mut row, field) = ([true; 64], signed(first, length, -3).times(0.1));
            let value = share * field.step * power_of_two(length as i32 - 1);
            field.write(&mut row, value);
            prop_assert!((field.read(&row) - value).abs() <= 0.501 * field.step);
            prop_assert!(row[first - 1] && row[first + length]);
        }
    }
}
