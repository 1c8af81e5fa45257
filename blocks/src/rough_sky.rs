//! The sky as the hints and the supplied ephemerides have it, before there is any solution.

use lockloom_gnss::orbit::{Ephemerides, light_time};
use lockloom_gnss::{C_MPS, GpsTime, Sat, Vec3};
use lockloom_sdk::messages::Hint;

#[derive(Default)]
pub struct RoughSky {
    pub hint: Hint,
    pub ephemerides: Ephemerides,
}

/// A satellite as a receiver at rest, with a perfect clock, would see it.
#[derive(Clone, Copy)]
pub struct Expected {
    /// With its slot.
    pub sat: Sat,
    pub line_of_sight: Vec3,
    pub elevation_sine: f64,
    /// What its clock read when it sent what arrives now.
    pub sent: GpsTime,
    pub rate_mps: f64,
}

impl RoughSky {
    /// Whether there are a time, a place and ephemerides for them.
    pub fn is_known(&self) -> bool {
        let covers = |(time, _)| self.ephemerides.iter().any(|set| set.covers(time));
        self.hint.time_and_place().is_some_and(covers)
    }

    /// `None` unless the PRN or frequency channel is above the horizon at `t_s`.
    pub fn expects(&self, searched: Sat, t_s: f64) -> Option<Expected> {
        let (start, place_m) = self.hint.time_and_place()?;
        let set = self.ephemerides.visible(searched, start + t_s, place_m)?.heard_on(searched);
        let seen = light_time(|time| set.state(time), place_m, start + t_s);
        Some(Expected {
            sat: set.sat(),
            line_of_sight: seen.line_of_sight,
            elevation_sine: seen.line_of_sight.dot(&place_m.normalize()),
            sent: seen.sent + seen.state.clock_s,
            rate_mps: seen.rate_mps(Vec3::zeros()) - C_MPS * seen.state.clock_rate,
        })
    }
}

impl Expected {
    pub fn doppler_hz(&self) -> f64 {
        -self.rate_mps / self.sat.wavelength_m()
    }
}
