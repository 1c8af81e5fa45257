//! The ranging codes.

use std::sync::OnceLock;

use crate::{Sat, System};

/// The two stages of G2 that are added for each PRN (IS-GPS-200 table 3-Ia).
#[rustfmt::skip]
const G2_TAPS: [[u32; 2]; 32] = [
    [2, 6], [3, 7], [4, 8], [5, 9], [1, 9], [2, 10], [1, 8], [2, 9],
    [3, 10], [2, 3], [3, 4], [5, 6], [6, 7], [7, 8], [8, 9], [9, 10],
    [1, 4], [2, 5], [3, 6], [4, 7], [5, 8], [6, 9], [1, 3], [4, 6],
    [5, 7], [6, 8], [7, 9], [8, 10], [1, 6], [2, 7], [3, 8], [4, 9],
];

/// One period of the satellite's code, as +1 for a logical 0 and -1 for a logical 1.
///
/// It is empty for a GPS PRN outside 1 to 32.
pub fn chips(sat: Sat) -> &'static [i8] {
    static GPS: [OnceLock<Vec<i8>>; 32] = [const { OnceLock::new() }; 32];
    static GLONASS: OnceLock<Vec<i8>> = OnceLock::new();
    let length = sat.signal().code_chips;
    if sat.system == System::GLONASS {
        return GLONASS.get_or_init(|| register(&[5, 9], &[7]).take(length).collect());
    }
    let index = usize::from(sat.number).wrapping_sub(1);
    let Some(code) = GPS.get(index) else { return &[] };
    code.get_or_init(|| {
        let g1 = register(&[3, 10], &[10]);
        let g2 = register(&[2, 3, 6, 8, 9, 10], &G2_TAPS[index]);
        g1.zip(g2).map(|(a, b)| a * b).take(length).collect()
    })
}

/// The output of a shift register that starts as all ones. Stages are numbered from 1.
fn register(feedback: &[u32], output: &[u32]) -> impl Iterator<Item = i8> {
    let sum =
        |state: u32, stages: &[u32]| stages.iter().fold(0, |sum, n| sum ^ state >> (n - 1) & 1);
    std::iter::successors(Some(u32::MAX), move |&state| Some(state << 1 | sum(state, feedback)))
        .map(move |state| 1 - 2 * sum(state, output) as i8)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn first_chips(sat: Sat, count: usize) -> u32 {
        chips(sat)[..count].iter().fold(0, |bits, &chip| bits << 1 | u32::from(chip < 0))
    }

    #[test]
    fn gps_codes_start_as_published() {
        let octal = "1440 1620 1710 1744 1133 1455 1131 1454 1626 1504 1642 1750 1764 1772 1775 \
                     1776 1156 1467 1633 1715 1746 1763 1063 1706 1743 1761 1770 1774 1127 1453 \
                     1625 1712";
        for (prn, expected) in (1..).zip(octal.split(' ')) {
            assert_eq!(format!("{:o}", first_chips(Sat::gps(prn), 10)), expected, "PRN {prn}");
        }
    }

    #[test]
    fn the_glonass_code_is_maximal_and_starts_as_published() {
        let sat = Sat::glonass(0, 0);
        assert_eq!(first_chips(sat, 9), 0b1_1111_1100);
        let code = chips(sat);
        for lag in 1..511 {
            let sum: i32 = (0..511).map(|n| i32::from(code[n] * code[(n + lag) % 511])).sum();
            assert_eq!(sum, -1);
        }
    }
}
