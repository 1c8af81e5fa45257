//! GPS L1 C/A (IS-GPS-200).

pub mod lnav;

use std::sync::OnceLock;

use super::system::Constellation;
use super::{Frame, L1_HZ, Modulation, Orbits, Signal, System};
use crate::codes::{cached, shift_register};
use crate::ephemeris::GpsEphemeris;
use crate::message::{Coding, MessageFormat};

pub(super) static GPS: Constellation =
    Constellation { key: "gps", time_of: System::GPS, behind_gps_s: 0, signals: &[&GPS_L1CA] };

/// GPS L1 C/A.
pub static GPS_L1CA: Signal = L1CA;

/// For signals that differ little from it to start from.
pub(super) const L1CA: Signal = Signal {
    name: "L1CA",
    system: System::GPS,
    letter: 'G',
    carrier_hz: L1_HZ,
    channel_step_hz: 0.0,
    channels: 0..=0,
    numbers: 1..=32,
    busiest_numbers: None,
    code_chips: CHIPS,
    code_periods: 1,
    modulation: Modulation::Bpsk,
    secondary: None,
    pilot: None,
    symbol_periods: 20,
    overlay: &[1],
    message: MessageFormat {
        coding: Coding::Lnav,
        part_ms: lnav::SUBFRAME_MS,
        ephemeris_parts: 3,
        immediate_parts: 3,
        almanac_frames: Some(25),
        renewal_ms: 7_200_000,
        keeps_utc: false,
        has_global_models: true,
        codec: None,
    },
    frame: Frame::Wgs84,
    orbits: Orbits {
        radius_m: 1.9e7..3.4e7,
        speed_mps: 1e3..6e3,
        usual_accuracy_m: 2.0,
        health_mask: u32::MAX,
        fit_h: GpsEphemeris::fit_interval_h,
        fit_share_before: 0.5,
        needs_accuracy: false,
        mu_m3ps2: 3.986_005e14,
        earth_rate_radps: crate::EARTH_RATE_RADPS,
        tilt_rad: None,
    },
    flight_s: 0.064..=0.089,
    usual_flight_s: 0.075,
    has_true_codes: || true,
    variant: None,
    code: |prn| {
        static CODES: [OnceLock<Vec<i8>>; 32] = [const { OnceLock::new() }; 32];
        gold_code(&G2_DELAYS, &CODES, prn)
    },
};

const CHIPS: usize = 1023;

/// The delay of G2 in chips, for each PRN (table 3-Ia).
const G2_DELAYS: [usize; 32] = [
    5, 6, 7, 8, 17, 18, 139, 140, 141, 251, 252, 254, 255, 256, 257, 258, 469, 470, 471, 472, 473,
    474, 509, 512, 513, 514, 515, 516, 859, 860, 861, 862,
];

/// A C/A code: G1 plus G2, delayed by the entry of `delays` for `number`, which counts from 1.
pub(super) fn gold_code<const N: usize>(
    delays: &[usize; N],
    cache: &'static [OnceLock<Vec<i8>>; N],
    number: u8,
) -> &'static [i8] {
    cached(cache, number, |index| {
        let g1 = shift_register(&[3, 10], &[10]);
        let g2 = shift_register(&[2, 3, 6, 8, 9, 10], &[10]).skip(CHIPS - delays[index]);
        g1.zip(g2).map(|(a, b)| a * b).take(CHIPS).collect()
    })
}

#[cfg(test)]
mod tests {
    use crate::Sat;
    use crate::codes::first_chips;

    #[test]
    fn the_codes_start_as_published() {
        let octal = "1440 1620 1710 1744 1133 1455 1131 1454 1626 1504 1642 1750 1764 1772 1775 \
                     1776 1156 1467 1633 1715 1746 1763 1063 1706 1743 1761 1770 1774 1127 1453 \
                     1625 1712";
        for (prn, expected) in (1..).zip(octal.split(' ')) {
            assert_eq!(format!("{:o}", first_chips(Sat::gps(prn), 10)), expected, "PRN {prn}");
        }
    }
}
