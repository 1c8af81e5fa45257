//! What happens to the signals.

use lockloom_gnss::frames::Direction;
use lockloom_gnss::signal::SystemName;
use lockloom_gnss::{Sat, Signal, System};
use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Chirp, FrontEnd, Scintillation, Spoofer};
use crate::{STEP_S, first_step_from, power_ratio};

/// Something that happens for a while to some signals. One event may have several effects.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(remote = "Self", default, deny_unknown_fields)]
#[schemars(rename = "Event")]
pub struct Event {
    /// When it begins.
    #[schemars(range(min = 0.0, max = 21600.0))]
    pub from_s: f64,
    /// When it ends; by default never.
    #[schemars(range(min = 0.0, max = 21600.0))]
    pub to_s: Option<f64>,
    /// Its effects grow over this long after `from_s`, and die away over as long before `to_s`.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 0.0, max = 21600.0))]
    pub ramp_s: Option<f64>,
    /// The key `system`, if that is GPS or GLONASS.
    #[serde(skip)]
    pub system: Option<SystemName>,
    /// Only this system. A jammer reaches every stream that covers the middle of one of its signals.
    #[serde(rename = "system")]
    pub other_system: Option<System>,
    /// Only this signal, such as "B1I". A jammer reaches every stream that covers its middle.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub signal: Option<String>,
    /// Only these satellites, such as ["G07", "R12"].
    pub satellites: Vec<String>,
    /// Only satellites between these elevations.
    pub elevation_deg: Option<[f64; 2]>,
    /// Only satellites from the first azimuth clockwise to the second.
    pub azimuth_deg: Option<[f64; 2]>,
    /// Sets the strength, whatever the elevation. Other effects apply on top of it.
    #[schemars(range(min = -50.0, max = 70.0))]
    pub cn0_dbhz: Option<f64>,
    /// Weakens the signal and its reflections.
    #[schemars(range(min = 0.0, max = 200.0))]
    pub attenuation_db: Option<f64>,
    /// Removes the direct signal, and leaves its reflections.
    pub blocked: bool,
    /// Lengthens the pseudorange, as a fault of the satellite would.
    #[schemars(range(min = -3e6, max = 3e6))]
    pub range_error_m: Option<f64>,
    /// Whether the carrier follows `range_error_m`, as it does when a satellite's clock is faulty.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub carrier_follows: bool,
    /// Adds one reflection.
    pub reflection: Option<Reflection>,
    /// Shadows and scatters the signal.
    pub foliage: Option<Foliage>,
    /// Lines the road with walls that block and reflect.
    pub buildings: Option<Buildings>,
    /// Jams with noise, this far above the thermal noise.
    #[schemars(range(min = -30.0, max = 100.0))]
    pub noise_db: Option<f64>,
    /// Jams with a tone.
    pub tone: Option<Tone>,
    /// Jams with bursts of noise.
    pub pulses: Option<Pulses>,
    /// Jams with a sweeping tone.
    pub chirp: Option<Chirp>,
    /// Makes the signal fade and turn.
    pub scintillation: Option<Scintillation>,
    /// Adds a counterfeit of the signal.
    pub spoofer: Option<Spoofer>,
    /// At the level of correlators, makes a search report a side peak of a signal that has them.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub side_peak: bool,
}

// One key fills either of two fields, since the type of `system` cannot name every system.
impl<'de> Deserialize<'de> for Event {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let read = Self::deserialize(deserializer)?;
        let system = SystemName::ALL.into_iter().find(|it| read.other_system == Some(it.system()));
        Ok(Self { system, other_system: read.other_system.filter(|_| system.is_none()), ..read })
    }
}

impl Serialize for Event {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Self::serialize(&Self { other_system: self.only_system(), ..self.clone() }, serializer)
    }
}

/// One reflection.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Reflection {
    /// How much longer its path is.
    #[schemars(range(min = 0.0, max = 10000.0))]
    pub delay_m: f64,
    /// How much weaker it is than the direct signal.
    #[schemars(range(min = -20.0, max = 100.0))]
    pub loss_db: f64,
    /// Its carrier's lead over the direct one when the event begins; by default random.
    #[schemars(range(min = -360.0, max = 360.0))]
    pub phase_deg: Option<f64>,
    /// Its Doppler less the direct signal's.
    #[serde(default)]
    #[schemars(range(min = -1000.0, max = 1000.0))]
    pub doppler_hz: f64,
}

/// Trees: log-normal shadowing of the direct signal, and rays scattered from all around.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Foliage {
    /// The direct signal's mean loss.
    #[schemars(range(min = 0.0, max = 100.0))]
    pub loss_db: f64,
    /// The standard deviation of that loss.
    #[schemars(range(min = 0.0, max = 30.0))]
    pub spread_db: f64,
    /// How much weaker the scattered rays are, together, than the unshadowed signal.
    #[schemars(range(min = 0.0, max = 100.0))]
    pub scatter_loss_db: f64,
}

/// A street between buildings of random heights and distances, with gaps for side streets.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Buildings {
    /// Their mean height.
    #[schemars(range(min = 0.0, max = 500.0))]
    pub height_m: f64,
    /// The least distance from the antenna to a wall.
    #[schemars(range(min = 1.0, max = 200.0))]
    pub distance_m: f64,
}

/// A continuous wave.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Tone {
    /// Its power over that of the thermal noise in the front end's band.
    #[schemars(range(min = -30.0, max = 100.0))]
    pub power_db: f64,
    /// Its distance from the stream's centre.
    #[schemars(range(min = -1e8, max = 1e8))]
    pub offset_hz: f64,
}

/// Bursts of noise.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Pulses {
    /// A burst's power over that of the thermal noise.
    #[schemars(range(min = -30.0, max = 100.0))]
    pub power_db: f64,
    /// From one burst to the next.
    #[schemars(range(min = 1e-5, max = 10.0))]
    pub period_s: f64,
    /// The share of the time that they fill.
    #[schemars(range(min = 0.0, max = 1.0))]
    pub duty: f64,
}

/// What an event jams with at one instant. Powers are over that of the thermal noise.
pub(crate) struct Jammer {
    pub noise_power: f64,
    pub tone: Option<(Tone, f64)>,
    pub pulses: Option<(Pulses, f64)>,
    pub chirp: Option<(Chirp, f64)>,
}

impl Jammer {
    /// The mean power of the noise and the pulses.
    pub fn broadband_power(&self) -> f64 {
        self.noise_power + self.pulses.map_or(0.0, |(pulses, power)| power * pulses.duty)
    }
}

impl Event {
    pub(crate) fn is_on(&self, t_s: f64) -> bool {
        t_s >= self.from_s && self.to_s.is_none_or(|to_s| t_s < to_s)
    }

    /// How much of its effects it has at an instant within a step for which it is on, from 0 to 1.
    pub(crate) fn share(&self, t_s: f64) -> f64 {
        let Some(ramp_s) = self.ramp_s.filter(|&ramp_s| ramp_s > 0.0) else { return 1.0 };
        // Ramps meet zero at the ends of steps, so that a carrier that follows one never jumps.
        let edge_s = |t_s: f64| f64::from(first_step_from(t_s)) * STEP_S;
        let left_s = self.to_s.map_or(f64::INFINITY, |to_s| edge_s(to_s) - t_s);
        ((t_s - edge_s(self.from_s)).min(left_s) / ramp_s).clamp(0.0, 1.0)
    }

    /// Whether it jams.
    pub fn jams(&self) -> bool {
        self.noise_db.is_some()
            || self.tone.is_some()
            || self.pulses.is_some()
            || self.chirp.is_some()
    }

    fn only_system(&self) -> Option<System> {
        self.system.map(System::from).or(self.other_system)
    }

    pub(crate) fn names_signal(&self, signal: &Signal) -> bool {
        self.only_system().is_none_or(|system| signal.system == system)
            && self.signal.as_ref().is_none_or(|name| name.eq_ignore_ascii_case(signal.name))
    }

    pub(crate) fn names(&self, sat: Sat) -> bool {
        self.names_signal(sat.signal())
            && (self.satellites.is_empty() || self.satellites.contains(&sat.to_string()))
    }

    /// Whether it jams this stream.
    pub(crate) fn jams_stream(&self, front_end: &FrontEnd, stream: usize) -> bool {
        let is_everywhere = self.only_system().is_none() && self.signal.is_none();
        let is_in_stream =
            |signal: &Signal| front_end.passband(stream, signal.carrier_hz).is_some();
        self.jams()
            && (is_everywhere || Signal::all().any(|it| self.names_signal(it) && is_in_stream(it)))
    }

    /// Its jammers at an instant. On a ramp each raises the noise floor evenly in decibels.
    pub(crate) fn jammer(&self, t_s: f64) -> Jammer {
        let share = self.share(t_s);
        let power = |full_db: f64| match power_ratio(full_db) {
            full if share < 1.0 => (1.0 + full).powf(share) - 1.0,
            full => full,
        };
        Jammer {
            noise_power: self.noise_db.map_or(0.0, power),
            tone: self.tone.map(|tone| (tone, power(tone.power_db))),
            pulses: self.pulses.map(|pulses| (pulses, power(pulses.power_db))),
            chirp: self.chirp.map(|chirp| (chirp, power(chirp.power_db))),
        }
    }

    pub(crate) fn covers(&self, direction: impl FnOnce() -> Direction) -> bool {
        if self.elevation_deg.is_none() && self.azimuth_deg.is_none() {
            return true;
        }
        let direction = direction();
        let (elevation, azimuth) =
            (direction.elevation_rad.to_degrees(), direction.azimuth_rad.to_degrees());
        let in_sector = |[from, to]: [f64; 2]| {
            to - from >= 360.0
                || (azimuth - from).rem_euclid(360.0) <= (to - from).rem_euclid(360.0)
        };
        self.elevation_deg.is_none_or(|[low, high]| (low..=high).contains(&elevation))
            && self.azimuth_deg.is_none_or(in_sector)
    }
}
