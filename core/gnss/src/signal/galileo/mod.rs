//! Galileo E1-B and E1-C (Galileo OS SIS ICD issue 2.1).

pub mod codes;
mod inav;

use super::gps::L1CA;
use super::system::Constellation;
use super::{Modulation, Orbits, Pilot, SecondaryCode, Signal, System};
use crate::codes::from_text;

pub(super) static GALILEO: Constellation = Constellation {
    key: "galileo",
    time_of: System::GALILEO,
    behind_gps_s: 0,
    signals: &[&GALILEO_E1],
};

/// Galileo E1. Its CBOC is taken for BOC(1,1), which is all that a band of under 12 MHz holds of it.
pub static GALILEO_E1: Signal = Signal {
    name: "E1",
    system: System::GALILEO,
    letter: 'E',
    numbers: 1..=36,
    code_chips: codes::CHIPS,
    code_periods: 4,
    modulation: Modulation::Boc11,
    symbol_periods: 4,
    secondary: Some(SecondaryCode { chips: CS25.len(), code: |_| &CS25 }),
    pilot: Some(Pilot {
        power_share: 0.5,
        data_power_share: 0.5,
        data_phase_cycles: 0.5,
        data_code: codes::e1b,
    }),
    message: inav::FORMAT,
    orbits: Orbits {
        // E14 and E18 are in eccentric orbits.
        radius_m: 2.1e7..3.6e7,
        usual_accuracy_m: 3.12,
        // In RINEX's order, the data validity and the signal health of E1-B.
        health_mask: 0b111,
        fit_h: |_, _| 4.0,
        // A set is a prediction from its reference time on, and is first sent after it.
        fit_share_before: 0.0,
        needs_accuracy: true,
        mu_m3ps2: 3.986_004_418e14,
        ..L1CA.orbits
    },
    flight_s: 0.056..=0.108,
    usual_flight_s: 0.085,
    code: codes::e1c,
    has_true_codes: codes::are_installed,
    ..L1CA
};

static CS25: [i8; 25] = from_text(b"0011100000001010110110010");
