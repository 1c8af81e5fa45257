//! BeiDou B1I (BDS-SIS-ICD-B1I-3.0) and B1C (BDS-SIS-ICD-B1C-1.0).

mod cnav1;
mod codes;
mod d1d2;
#[cfg(test)]
mod testing;
mod time;

use super::gps::L1CA;
use super::system::Constellation;
use super::{Modulation, Orbits, Pilot, SecondaryCode, Signal, System};

pub(super) static BEIDOU: Constellation = Constellation {
    key: "beidou",
    time_of: System::BEIDOU,
    behind_gps_s: time::BEHIND_GPS_S,
    signals: &[&BEIDOU_B1I, &BEIDOU_B1C],
};

/// BeiDou B1I with the message D1. A geostationary satellite's [signal](crate::Sat::signal) differs
/// from it.
pub static BEIDOU_B1I: Signal = Signal { variant: Some((is_geostationary, &B1I_GEO)), ..B1I };

/// BeiDou B1C, without the BOC(6,1) part of its pilot. Geostationary satellites do not send it.
pub static BEIDOU_B1C: Signal = Signal {
    name: "B1C",
    carrier_hz: L1CA.carrier_hz,
    numbers: 6..=58,
    busiest_numbers: Some(19..=46),
    code_chips: codes::B1C_CHIPS,
    code_periods: 10,
    modulation: Modulation::Boc11,
    symbol_periods: 10,
    secondary: Some(SecondaryCode {
        chips: codes::B1C_SECONDARY_CHIPS,
        code: codes::b1c_secondary,
    }),
    pilot: Some(Pilot {
        power_share: 29.0 / 44.0,
        data_power_share: 0.25,
        data_phase_cycles: -0.25,
        data_code: codes::b1c_data,
    }),
    message: cnav1::FORMAT,
    code: codes::b1c_pilot,
    ..B1I
};

/// B1I with the message D2, which has 500 bits a second and no secondary code.
static B1I_GEO: Signal = Signal {
    symbol_periods: 2,
    secondary: None,
    message: d1d2::D2_FORMAT,
    // An orbit in the equator has no node, so the elements refer to a tilted plane.
    orbits: Orbits { tilt_rad: Some(5f64.to_radians()), ..B1I.orbits },
    flight_s: 0.115..=0.143,
    usual_flight_s: 0.125,
    ..B1I
};

const B1I: Signal = Signal {
    name: "B1I",
    system: System::BEIDOU,
    letter: 'C',
    carrier_hz: 1561.098e6,
    numbers: 1..=63,
    code_chips: codes::B1I_CHIPS,
    secondary: Some(SecondaryCode { chips: codes::NH20.len(), code: |_| &codes::NH20 }),
    message: d1d2::D1_FORMAT,
    orbits: Orbits {
        radius_m: 2.4e7..4.8e7,
        speed_mps: 0.0..6e3,
        fit_h: |_, _| 4.0,
        mu_m3ps2: 3.986_004_418e14,
        earth_rate_radps: 7.292_115e-5,
        ..L1CA.orbits
    },
    flight_s: 0.070..=0.143,
    usual_flight_s: 0.080,
    code: codes::b1i,
    ..L1CA
};

fn is_geostationary(prn: u8) -> bool {
    matches!(prn, 1..=5 | 59..)
}
