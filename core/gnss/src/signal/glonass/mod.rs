//! GLONASS L1OF (GLONASS ICD edition 5.1).

pub(crate) mod orbit;
pub mod strings;

use std::sync::LazyLock;

use super::system::Constellation;
use super::{Frame, Modulation, Orbits, Signal, System};
use crate::codes::shift_register;
use crate::message::{Coding, MessageFormat};

pub(super) static GLONASS: Constellation = Constellation {
    key: "glonass",
    time_of: System::GLONASS,
    behind_gps_s: 0,
    signals: &[&GLONASS_L1OF],
};

/// GLONASS L1OF. Its symbols are the halves of a bit, which the meander makes opposite.
pub static GLONASS_L1OF: Signal = Signal {
    name: "L1OF",
    system: System::GLONASS,
    letter: 'R',
    carrier_hz: 1602e6,
    channel_step_hz: 562_500.0,
    channels: -7..=6,
    numbers: 1..=31,
    busiest_numbers: None,
    code_chips: CHIPS,
    code_periods: 1,
    modulation: Modulation::Bpsk,
    secondary: None,
    pilot: None,
    symbol_periods: 10,
    overlay: &[1, -1],
    message: MessageFormat {
        coding: Coding::Strings,
        part_ms: strings::STRING_MS,
        ephemeris_parts: 4,
        immediate_parts: 5,
        almanac_frames: Some(5),
        renewal_ms: 1_800_000,
        keeps_utc: true,
        has_global_models: false,
        codec: None,
    },
    frame: Frame::Pz90,
    orbits: Orbits {
        radius_m: 1.9e7..3.4e7,
        speed_mps: 1e3..6e3,
        usual_accuracy_m: 4.0,
        health_mask: u32::MAX,
        // Sets follow each other every 30 minutes, so this leaves room for one that was missed.
        fit_h: |_, _| 1.0,
        ..super::gps::L1CA.orbits
    },
    flight_s: 0.063..=0.083,
    usual_flight_s: 0.075,
    has_true_codes: || true,
    variant: None,
    code: |_| &CODE,
};

const CHIPS: usize = 511;

/// The maximal-length sequence that all satellites share (section 3.3.2.2).
static CODE: LazyLock<Vec<i8>> =
    LazyLock::new(|| shift_register(&[5, 9], &[7]).take(CHIPS).collect());

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Sat;
    use crate::codes::first_chips;

    #[test]
    fn the_code_is_maximal_and_starts_as_published() {
        assert_eq!(first_chips(Sat::glonass(0, 0), 9), 0b1_1111_1100);
        for lag in 1..CHIPS {
            let sum: i32 = (0..CHIPS).map(|n| i32::from(CODE[n] * CODE[(n + lag) % CHIPS])).sum();
            assert_eq!(sum, -1);
        }
    }
}
