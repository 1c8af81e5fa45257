//! Signals as data: everything in which they differ, with a module for each.
//!
//! No other code asks which system a satellite is in. It asks the satellite's [`Signal`].
//!
//! A *period* is a millisecond of the satellite's clock. Codes, symbols and bits all last whole
//! periods, and the correlators give one sum for each.

pub(crate) mod beidou;
mod components;
pub(crate) mod galileo;
pub(crate) mod glonass;
pub(crate) mod gps;
mod groups;
mod qzss;
mod sat;
mod selection;
mod system;
#[cfg(test)]
mod tests;

use std::ops::{Range, RangeInclusive};

pub use beidou::{BEIDOU_B1C, BEIDOU_B1I};
pub use components::{Modulation, Pilot, SecondaryCode};
pub use galileo::{GALILEO_E1, codes as galileo_codes};
pub use glonass::GLONASS_L1OF;
pub use gps::GPS_L1CA;
pub use groups::{Band, ClockGroup, TimeSystem};
pub use sat::Sat;
pub use selection::{SatPattern, Selection, UnknownSat};
pub use system::{PerSystem, System, SystemName, UnknownSystem};

use crate::C_MPS;
use crate::message::MessageFormat;

/// The length of a period.
pub const PERIOD_S: f64 = 1e-3;
/// The most periods in one integration. Every signal's data bit divides it.
pub const MAX_PERIODS: usize = 20;
/// The carrier to which Dopplers and delays are scaled where signals are compared: L1.
pub const L1_HZ: f64 = 1575.42e6;

/// The length of a period, and of one repetition of the GPS or the GLONASS code.
#[deprecated = "use `PERIOD_S`, or `Signal::code_s` for the length of a code"]
pub const CODE_PERIOD_S: f64 = PERIOD_S;
/// Periods in one data bit of GPS or GLONASS.
#[deprecated = "use `MAX_PERIODS`, or `Signal::bit_periods` for the length of a bit"]
pub const BIT_PERIODS: usize = MAX_PERIODS;

/// The description of a signal.
#[derive(Debug)]
#[non_exhaustive]
pub struct Signal {
    /// Its name in outputs, such as `L1CA`.
    pub name: &'static str,
    /// The system that sends it.
    pub system: System,
    /// The letter in satellite names.
    pub letter: char,
    /// The carrier of frequency channel 0.
    pub carrier_hz: f64,
    /// The step from one frequency channel to the next; 0 if all satellites share the carrier.
    pub channel_step_hz: f64,
    /// The frequency channels in use.
    pub channels: RangeInclusive<i8>,
    /// The numbers in satellite names that are in use.
    pub numbers: RangeInclusive<u8>,
    /// Those that are nearly all taken, if many of the others are not.
    pub(crate) busiest_numbers: Option<RangeInclusive<u8>>,
    /// Chips in the ranging code.
    pub code_chips: usize,
    /// Periods in one repetition of the ranging code.
    pub code_periods: usize,
    /// The shape of its chips.
    pub modulation: Modulation,
    /// The code on the repetitions of the ranging code.
    pub secondary: Option<SecondaryCode>,
    /// If it has one, the ranging code is the pilot's.
    pub pilot: Option<Pilot>,
    /// Periods in a symbol of the message.
    pub symbol_periods: usize,
    /// The sign of each symbol within a data bit, such as GLONASS's meander.
    pub overlay: &'static [i8],
    /// The navigation message.
    pub message: MessageFormat,
    /// The frame of the broadcast orbits.
    pub frame: Frame,
    /// The orbits.
    pub orbits: Orbits,
    /// How long the signal takes to reach the ground, at the least and at the most.
    pub flight_s: RangeInclusive<f64>,
    /// The flight time to assume while the receiver's place is unknown.
    pub usual_flight_s: f64,
    /// The ranging code of a satellite, by its number.
    pub(crate) code: fn(u8) -> &'static [i8],
    pub(crate) has_true_codes: fn() -> bool,
    /// Another form of it, and which numbers send that.
    pub(crate) variant: Option<Variant>,
}

type Variant = (fn(u8) -> bool, &'static Signal);

/// An Earth-fixed frame in which orbits are broadcast.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Frame {
    /// WGS 84, or a frame within centimetres of it.
    Wgs84,
    /// One of the versions of PZ-90; see [`Helmert`](crate::datum::Helmert).
    Pz90,
}

/// What a signal's orbits are like, and how to read their ephemerides.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Orbits {
    /// The distances from the Earth's centre that an ephemeris may give, with a wide margin.
    pub radius_m: Range<f64>,
    /// The same for the speed in the Earth-fixed frame.
    pub speed_mps: Range<f64>,
    /// The range accuracy of an ephemeris that claims none.
    pub usual_accuracy_m: f64,
    /// The health bits that forbid the use of this signal.
    pub health_mask: u32,
    /// The fit interval in hours, from the message's flag for a long one and the IODC.
    pub fit_h: fn(bool, u32) -> f64,
    /// The share of the fit interval that lies before the reference time.
    pub fit_share_before: f64,
    /// Whether a negative accuracy, which stands for "no prediction", forbids the use of a set.
    pub needs_accuracy: bool,
    /// The Earth's gravitational constant that goes with the Keplerian elements.
    pub mu_m3ps2: f64,
    /// The Earth's rate of rotation that goes with them.
    pub earth_rate_radps: f64,
    /// The angle from the equator to the plane that they refer to, where that is another.
    pub tilt_rad: Option<f64>,
}

impl Orbits {
    /// The fit interval of an ephemeris that claims no long one.
    pub fn usual_fit_h(&self) -> f64 {
        (self.fit_h)(false, 0)
    }
}

impl Signal {
    /// Every signal that can be received, in the order of their systems.
    pub fn all() -> impl Iterator<Item = &'static Self> + Clone {
        System::all().flat_map(|system| system.signals().iter().copied())
    }

    /// Whether satellites are told apart by their carriers, and share one code.
    pub fn is_fdma(&self) -> bool {
        self.channel_step_hz != 0.0
    }

    /// Whether its codes are those on the air, and not [stand-ins](galileo_codes).
    pub fn has_true_codes(&self) -> bool {
        (self.has_true_codes)()
    }

    /// The numbers on which a search is likeliest to find a satellite.
    pub fn busiest_numbers(&self) -> RangeInclusive<u8> {
        self.busiest_numbers.clone().unwrap_or(self.numbers.clone())
    }

    /// Whether its code lasts several periods, which makes a search costly.
    pub fn has_long_code(&self) -> bool {
        self.code_periods > 1
    }

    /// Chips in one period.
    pub fn period_chips(&self) -> f64 {
        self.code_chips as f64 / self.code_periods as f64
    }

    /// The length of one repetition of the ranging code.
    pub fn code_s(&self) -> f64 {
        self.code_periods as f64 * PERIOD_S
    }

    /// Periods in one data bit.
    pub fn bit_periods(&self) -> usize {
        self.symbol_periods * self.overlay.len()
    }

    /// The overlay's sign on the period that is sent at `sent_ms` of the satellite's clock.
    pub fn overlay_at(&self, sent_ms: i64) -> i8 {
        self.overlay[sent_ms.rem_euclid(self.bit_periods() as i64) as usize / self.symbol_periods]
    }

    /// The nominal chip rate.
    pub fn chip_rate_hz(&self) -> f64 {
        self.period_chips() / PERIOD_S
    }

    /// The length of a chip.
    pub fn chip_m(&self) -> f64 {
        C_MPS / self.chip_rate_hz()
    }

    /// The most by which the flight times of any two signals differ.
    pub fn flight_spread_s() -> f64 {
        let longest_s = Self::all().map(|signal| *signal.flight_s.end()).fold(0.0, f64::max);
        longest_s - Self::all().map(|signal| *signal.flight_s.start()).fold(longest_s, f64::min)
    }
}
