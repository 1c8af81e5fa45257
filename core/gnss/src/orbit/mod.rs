//! Where satellites are, and what their clocks read.

mod gravity;
mod kepler;
mod light_time;
mod store;
#[cfg(test)]
mod tests;

pub(crate) use gravity::acceleration;
pub use light_time::{Sighting, light_time};
pub use store::Ephemerides;

use crate::ephemeris::{GlonassEphemeris, GpsEphemeris};
use crate::signal::{Orbits, glonass};
use crate::{GpsTime, Sat, Vec3};

/// How long Keplerian elements are used beyond their fit interval: time enough to decode the next.
const GRACE_S: f64 = 600.0;
/// No navigation satellite accelerates more in the Earth-fixed frame, or has a worse clock.
const MOST_ACCELERATION_MPS2: f64 = 2.0;
const MOST_CLOCK_S: f64 = 0.01;
const MOST_CLOCK_RATE: f64 = 1e-7;

/// A satellite's motion in the Earth-fixed frame of the same instant, and its clock.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct SatState {
    /// Position.
    pub position_m: Vec3,
    /// Velocity.
    pub velocity_mps: Vec3,
    /// Acceleration.
    pub acceleration_mps2: Vec3,
    /// How far its clock is ahead, with relativity and without group delay.
    pub clock_s: f64,
    /// The rate of that.
    pub clock_rate: f64,
}

impl SatState {
    /// The state a moment later. Over a second it errs by less than 0.1 mm and 0.1 mm/s.
    #[inline]
    pub fn after(&self, dt_s: f64) -> Self {
        let gained = self.acceleration_mps2 * dt_s;
        Self {
            position_m: self.position_m + (self.velocity_mps + gained / 2.0) * dt_s,
            velocity_mps: self.velocity_mps + gained,
            clock_s: self.clock_s + self.clock_rate * dt_s,
            ..*self
        }
    }
}

/// The broadcast orbit and clock of a satellite, in one of the two forms in which they come.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ephemeris {
    /// Keplerian elements, of GPS or of any other system but GLONASS.
    Gps(GpsEphemeris),
    /// A state to integrate from.
    Glonass(GlonassEphemeris),
}

impl From<GpsEphemeris> for Ephemeris {
    fn from(set: GpsEphemeris) -> Self {
        Self::Gps(set)
    }
}

impl From<GlonassEphemeris> for Ephemeris {
    fn from(set: GlonassEphemeris) -> Self {
        Self::Glonass(set)
    }
}

impl Ephemeris {
    /// The state at `time`, which is true GPS time and not the satellite's own.
    pub fn state(&self, time: GpsTime) -> SatState {
        match self {
            Self::Gps(set) => kepler::state(set, time),
            Self::Glonass(set) => glonass::orbit::state(set, time),
        }
    }

    /// The satellite.
    pub fn sat(&self) -> Sat {
        match self {
            Self::Gps(set) => set.sat,
            Self::Glonass(set) => set.sat,
        }
    }

    /// The same set for a channel on the signal of `heard`, which need not be the one that sent it.
    /// The group delay stays the sender's: those of B1I and B1C differ by up to a metre.
    pub fn heard_on(&self, heard: Sat) -> Self {
        match *self {
            Self::Gps(set) => {
                GpsEphemeris { sat: heard.signal().sat(set.sat.number, 0), ..set }.into()
            }
            other => other,
        }
    }

    /// The orbit's reference time.
    pub fn toe(&self) -> GpsTime {
        match self {
            Self::Gps(set) => set.toe,
            Self::Glonass(set) => set.toe,
        }
    }

    /// When it was broadcast.
    pub fn sent(&self) -> GpsTime {
        match self {
            Self::Gps(set) => set.sent,
            Self::Glonass(set) => set.sent,
        }
    }

    /// What an L1 receiver subtracts from [`SatState::clock_s`].
    pub fn group_delay_s(&self) -> f64 {
        match self {
            Self::Gps(set) => set.tgd_s,
            Self::Glonass(_) => 0.0,
        }
    }

    /// Whether the satellite says that it may be used. Galileo's must also predict their accuracy.
    pub fn is_healthy(&self) -> bool {
        let health = match self {
            Self::Gps(set) if set.accuracy_m < 0.0 && self.orbits().needs_accuracy => return false,
            Self::Gps(set) => set.health,
            Self::Glonass(set) => set.health,
        };
        health & self.orbits().health_mask == 0
    }

    /// The range accuracy that it claims, or its system's usual one if it claims none.
    pub fn accuracy_m(&self) -> f64 {
        let claimed_m = match self {
            Self::Gps(set) => set.accuracy_m,
            Self::Glonass(set) => set.accuracy_m,
        };
        if claimed_m > 0.0 { claimed_m } else { self.orbits().usual_accuracy_m }
    }

    /// Whether it may be used at `time`. A fit interval lies evenly about the reference time, but
    /// Galileo's begins there.
    pub fn covers(&self, time: GpsTime) -> bool {
        let orbits = self.orbits();
        let (fit_h, grace_s) = match self {
            Self::Gps(set) => (set.fit_h.max(orbits.usual_fit_h()), GRACE_S),
            Self::Glonass(_) => (orbits.usual_fit_h(), 0.0),
        };
        let fit_s = fit_h * 3600.0;
        let into_fit_s = time - self.toe() + fit_s * orbits.fit_share_before;
        (-grace_s..=fit_s + grace_s).contains(&into_fit_s)
    }

    /// Whether it describes an orbit and a clock that its satellite could have.
    pub fn is_plausible(&self) -> bool {
        let (state, orbits) = (self.state(self.toe()), self.orbits());
        orbits.radius_m.contains(&state.position_m.norm())
            && orbits.speed_mps.contains(&state.velocity_mps.norm())
            && state.acceleration_mps2.norm() < MOST_ACCELERATION_MPS2
            && state.clock_s.abs() + self.group_delay_s().abs() < MOST_CLOCK_S
            && state.clock_rate.abs() < MOST_CLOCK_RATE
    }

    fn orbits(&self) -> &'static Orbits {
        &self.sat().signal().orbits
    }

    /// Whether both hold the same data, whenever they were broadcast.
    pub fn has_data_of(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Gps(a), Self::Gps(b)) => *a == GpsEphemeris { sent: a.sent, ..*b },
            (Self::Glonass(a), Self::Glonass(b)) => *a == GlonassEphemeris { sent: a.sent, ..*b },
            _ => false,
        }
    }
}

/// An ephemeris that is evaluated about once a second and extrapolated in between, to within
/// 1 mm and 0.1 mm/s.
#[derive(Clone, Debug)]
pub struct CachedOrbit {
    ephemeris: Ephemeris,
    anchor: (GpsTime, SatState),
}

impl CachedOrbit {
    /// How far from the anchor a state is extrapolated.
    const REACH_S: f64 = 0.7;

    /// Caches `ephemeris`.
    pub fn new(ephemeris: Ephemeris) -> Self {
        Self { ephemeris, anchor: (ephemeris.toe(), ephemeris.state(ephemeris.toe())) }
    }

    /// What it caches.
    pub fn ephemeris(&self) -> &Ephemeris {
        &self.ephemeris
    }

    /// As [`Ephemeris::state`].
    #[inline]
    pub fn state(&mut self, time: GpsTime) -> SatState {
        if (time - self.anchor.0).abs() > Self::REACH_S {
            let whole = GpsTime::new(time.week, time.tow_s.round());
            self.anchor = (whole, self.ephemeris.state(whole));
        }
        self.anchor.1.after(time - self.anchor.0)
    }
}
