//! Satellites, and everything in which their signals differ.

use std::fmt;
use std::ops::RangeInclusive;

use lockloom_plain::{codes, plain};

use crate::C_MPS;

/// The length of one repetition of either ranging code.
pub const CODE_PERIOD_S: f64 = 1e-3;
/// Code periods in one data bit of either system.
pub const BIT_PERIODS: usize = 20;

codes! {
    /// A satellite system.
    pub struct System(u8) {
        /// GPS.
        GPS = 1 "GPS",
        /// GLONASS.
        GLONASS = 2 "GLONASS",
    }
}

impl System {
    /// Every system, in the order in which they are listed.
    pub const ALL: [Self; 2] = [Self::GPS, Self::GLONASS];

    /// Its open L1 signal.
    pub fn signal(self) -> &'static Signal {
        if self == Self::GLONASS { &GLONASS_L1OF } else { &GPS_L1CA }
    }
}

/// The description of a signal.
#[derive(Debug)]
#[non_exhaustive]
pub struct Signal {
    /// The letter in satellite names.
    pub letter: char,
    /// The carrier of frequency channel 0.
    pub carrier_hz: f64,
    /// The step from one frequency channel to the next.
    pub channel_step_hz: f64,
    /// The frequency channels in use.
    pub channels: RangeInclusive<i8>,
    /// The PRNs or slots in use.
    pub numbers: RangeInclusive<u8>,
    /// Chips in one code period.
    pub code_chips: usize,
    /// Code periods from one possible change of sign to the next.
    pub symbol_periods: usize,
}

/// GPS L1 C/A.
pub static GPS_L1CA: Signal = Signal {
    letter: 'G',
    carrier_hz: 1575.42e6,
    channel_step_hz: 0.0,
    channels: 0..=0,
    numbers: 1..=32,
    code_chips: 1023,
    symbol_periods: 20,
};

/// GLONASS L1OF. Its symbols are the halves of a bit, which the meander makes opposite.
pub static GLONASS_L1OF: Signal = Signal {
    letter: 'R',
    carrier_hz: 1602e6,
    channel_step_hz: 562_500.0,
    channels: -7..=6,
    numbers: 1..=31,
    code_chips: 511,
    symbol_periods: 10,
};

impl Signal {
    /// The nominal chip rate.
    pub fn chip_rate_hz(&self) -> f64 {
        self.code_chips as f64 / CODE_PERIOD_S
    }

    /// The length of a chip.
    pub fn chip_m(&self) -> f64 {
        C_MPS / self.chip_rate_hz()
    }
}

plain! {
    /// A satellite. All zeros stands for none.
    #[derive(Eq, PartialOrd, Ord, Hash)]
    pub struct Sat {
        /// Its system.
        pub system: System,
        /// The GPS PRN or the GLONASS slot; 0 while the slot is unknown.
        pub number: u8,
        /// The GLONASS frequency channel; 0 for GPS.
        pub k: i8,
        _pad: u8,
    }
}

impl Sat {
    /// A GPS satellite.
    pub const fn gps(prn: u8) -> Self {
        Self { system: System::GPS, number: prn, k: 0, _pad: 0 }
    }

    /// A GLONASS satellite; `slot` is 0 if unknown.
    pub const fn glonass(slot: u8, k: i8) -> Self {
        Self { system: System::GLONASS, number: slot, k, _pad: 0 }
    }

    /// All that a search can tell apart: every GPS PRN and every GLONASS channel.
    pub fn searchable() -> impl Iterator<Item = Self> {
        let glonass = GLONASS_L1OF.channels.clone().map(|k| Self::glonass(0, k));
        GPS_L1CA.numbers.clone().map(Self::gps).chain(glonass)
    }

    /// The satellite as a search sees it, which is without a GLONASS slot.
    pub fn as_searched(self) -> Self {
        if self.system == System::GLONASS { Self::glonass(0, self.k) } else { self }
    }

    /// Its signal.
    pub fn signal(self) -> &'static Signal {
        self.system.signal()
    }

    /// Its nominal carrier.
    pub fn carrier_hz(self) -> f64 {
        self.signal().carrier_hz + f64::from(self.k) * self.signal().channel_step_hz
    }

    /// The wavelength of its nominal carrier.
    pub fn wavelength_m(self) -> f64 {
        C_MPS / self.carrier_hz()
    }

    /// The chip rate that goes with a carrier Doppler.
    pub fn code_rate_hz(self, doppler_hz: f64) -> f64 {
        self.signal().chip_rate_hz() * (1.0 + doppler_hz / self.carrier_hz())
    }
}

/// `G07`, `R05`, `R` while the slot is unknown, and nothing for no satellite.
impl fmt::Display for Sat {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.system.name(), self.number) {
            (None, _) => formatter.pad(""),
            (_, 0) => formatter.pad(&self.signal().letter.to_string()),
            (_, number) => formatter.pad(&format!("{}{number:02}", self.signal().letter)),
        }
    }
}
