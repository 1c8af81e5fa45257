//! QZSS L1 C/A (IS-QZSS-PNT): GPS's signal and time, from geosynchronous orbits over East Asia.

use std::sync::OnceLock;

use super::gps::{L1CA, gold_code};
use super::system::Constellation;
use super::{Orbits, Signal, System};
use crate::message::MessageFormat;

pub(super) static QZSS: Constellation =
    Constellation { key: "qzss", time_of: System::GPS, behind_gps_s: 0, signals: &[&QZSS_L1CA] };

/// J01 to J10 are PRN 193 to 202.
static QZSS_L1CA: Signal = Signal {
    system: System::QZSS,
    letter: 'J',
    numbers: 1..=10,
    message: MessageFormat {
        // Subframes 4 and 5 have an order of their own, and ionosphere models for the region.
        almanac_frames: None,
        has_global_models: false,
        renewal_ms: 3_600_000,
        ..L1CA.message
    },
    orbits: Orbits {
        radius_m: 3.6e7..4.8e7,
        speed_mps: 0.0..4e3,
        // The last bit is that of L1 C/B, which a satellite that sends L1 C/A marks as unusable.
        health_mask: !1,
        fit_h: |_, _| 2.0,
        ..L1CA.orbits
    },
    flight_s: 0.108..=0.150,
    usual_flight_s: 0.125,
    code: |number| {
        static CODES: [OnceLock<Vec<i8>>; 10] = [const { OnceLock::new() }; 10];
        gold_code(&G2_DELAYS, &CODES, number)
    },
    ..L1CA
};

/// The delay of G2 in chips, for each PRN.
const G2_DELAYS: [usize; 10] = [339, 208, 711, 189, 263, 537, 663, 942, 173, 900];
