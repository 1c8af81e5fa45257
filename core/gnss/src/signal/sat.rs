//! Satellites.

use std::fmt;

use lockloom_plain::plain;

use super::system::UNKNOWN;
use super::{Band, Signal, System};
use crate::C_MPS;

plain! {
    /// A satellite, as heard on one of its signals. All zeros stands for none.
    #[derive(Eq, PartialOrd, Ord, Hash)]
    pub struct Sat {
        /// Its system.
        pub system: System,
        /// The number in its name: the GPS PRN or the GLONASS slot, say. 0 while that is unknown.
        pub number: u8,
        /// The frequency channel; 0 where all satellites share a carrier.
        pub k: i8,
        /// Which of its system's signals, counted from 0.
        signal: u8,
    }
}

impl Sat {
    /// The satellite with this number, on its system's first signal and frequency channel 0.
    pub const fn new(system: System, number: u8) -> Self {
        Self { system, number, k: 0, signal: 0 }
    }

    /// A GPS satellite.
    pub const fn gps(prn: u8) -> Self {
        Self::new(System::GPS, prn)
    }

    /// A GLONASS satellite; `slot` is 0 if unknown.
    pub const fn glonass(slot: u8, k: i8) -> Self {
        Self { k, ..Self::new(System::GLONASS, slot) }
    }

    /// All that a search can tell apart, of every signal.
    pub fn searchable() -> impl Iterator<Item = Self> {
        Signal::all().flat_map(Signal::searchable)
    }

    /// The satellite as a search sees it. Where all share a code, that is without its number.
    #[inline]
    pub fn as_searched(self) -> Self {
        if self.signal().is_fdma() { Self { number: 0, ..self } } else { self }
    }

    /// The satellite itself, whatever it is heard on: as on its system's first signal.
    #[inline]
    pub fn spacecraft(self) -> Self {
        Self { signal: 0, ..self }
    }

    /// Its signal, in the form that this satellite sends.
    #[inline]
    pub fn signal(self) -> &'static Signal {
        let signal = self.system.signals().get(usize::from(self.signal)).map_or(&UNKNOWN, |it| *it);
        match signal.variant {
            Some((is_sent_by, variant)) if is_sent_by(self.number) => variant,
            _ => signal,
        }
    }

    /// The same satellite on each signal that it may send, this one too.
    pub fn on_each_signal(self) -> impl Iterator<Item = Self> + Clone {
        let signals = self.system.signals().iter();
        let sent = signals.filter(move |it| it.is_fdma() || it.numbers.contains(&self.number));
        sent.map(move |signal| signal.sat(self.number, self.k))
    }

    /// Its signal's band.
    pub fn band(self) -> Band {
        self.signal().band()
    }

    /// Its nominal carrier.
    #[inline]
    pub fn carrier_hz(self) -> f64 {
        self.signal().carrier_hz + f64::from(self.k) * self.signal().channel_step_hz
    }

    /// The wavelength of its nominal carrier.
    #[inline]
    pub fn wavelength_m(self) -> f64 {
        C_MPS / self.carrier_hz()
    }

    /// The chip rate that goes with a carrier Doppler.
    pub fn code_rate_hz(self, doppler_hz: f64) -> f64 {
        self.signal().chip_rate_hz() * (1.0 + doppler_hz / self.carrier_hz())
    }

    /// How long one repetition of its code takes to arrive at a carrier Doppler.
    pub fn code_length_s(self, doppler_hz: f64) -> f64 {
        self.signal().code_chips as f64 / self.code_rate_hz(doppler_hz)
    }
}

impl Signal {
    /// The satellite with this number and frequency channel, as heard on this signal.
    pub fn sat(&self, number: u8, k: i8) -> Sat {
        let place = self.system.signals().iter().position(|signal| signal.name == self.name);
        Sat { system: self.system, number, k, signal: place.unwrap_or(0) as u8 }
    }

    /// All that a search can tell apart: every code, or every frequency channel.
    pub fn searchable(&self) -> impl Iterator<Item = Sat> + Clone {
        let numbers = if self.is_fdma() { 0..=0 } else { self.numbers.clone() };
        numbers
            .flat_map(|number| self.channels.clone().map(move |k| (number, k)))
            .map(|(number, k)| self.sat(number, k))
    }
}

/// `G07`, `R05`, `R` while the slot is unknown, and nothing for no satellite. With `{:#}`, the
/// signal follows where the system has several: `C21 B1C`.
impl fmt::Display for Sat {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.system.name(), self.number) {
            (None, _) => formatter.pad(""),
            (_, 0) => formatter.pad(&self.signal().letter.to_string()),
            (_, number) if formatter.alternate() && self.system.signals().len() > 1 => {
                let Signal { letter, name, .. } = self.signal();
                formatter.pad(&format!("{letter}{number:02} {name}"))
            }
            (_, number) => formatter.pad(&format!("{}{number:02}", self.signal().letter)),
        }
    }
}
