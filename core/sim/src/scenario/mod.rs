//! What a scenario file holds.

mod assistance;
mod check;
mod errors;
mod event;
mod front_end;
mod imu;
mod random_faults;
mod threats;

use std::collections::BTreeMap;
use std::path::PathBuf;

use lockloom_gnss::{Sat, System};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub use assistance::Assistance;
pub use check::Fault;
pub use errors::{BroadcastErrors, Crystal};
pub(crate) use event::Jammer;
pub use event::{Buildings, Event, Foliage, Pulses, Reflection, Tone};
pub(crate) use front_end::Passband;
pub use front_end::{FrontEnd, LostSamples};
pub use imu::{Imu, ImuFailure};
pub use lockloom_gnss::signal::SystemName;
pub use random_faults::RandomFaults;
pub use threats::{Chirp, Scintillation, Spoofer};

/// A simulated world: a time, a place, a journey, the sky, and what happens to the signals.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Scenario {
    /// One line for `lockloom scenarios`.
    pub description: String,
    /// A built-in scenario or a file that this one changes. Tables merge, and lists are replaced.
    #[schemars(extend("format" = "name-or-path"))]
    pub extends: Option<String>,
    /// Decides everything random: noise, wander, trees, buildings, errors and faults.
    pub seed: u64,
    /// The time of the first sample, in UTC, such as "2023-03-12T19:30:39Z".
    pub start: String,
    /// The length of the recording.
    #[schemars(range(min = 0.02, max = 21600.0))]
    pub duration_s: f64,
    /// Where the journey begins: latitude and longitude in degrees, ellipsoidal height in metres.
    pub place: [f64; 3],
    /// The first heading, from north through east.
    #[schemars(range(min = -360.0, max = 360.0))]
    pub heading_deg: f64,
    /// The first speed.
    #[schemars(range(min = 0.0, max = 3000.0))]
    pub speed_mps: f64,
    /// The journey. After the last segment, speed and heading stay as they are.
    pub segments: Vec<Segment>,
    /// A CSV file like the one that `--truth` takes, in place of `place` and `segments`.
    #[schemars(extend("format" = "path"))]
    pub trajectory: Option<PathBuf>,
    /// The strength of a satellite's whole signal at the zenith, at the antenna.
    #[schemars(range(min = -50.0, max = 70.0))]
    pub cn0_dbhz: f64,
    /// How much weaker one is at the horizon. The loss goes with 1 - sin(elevation).
    #[schemars(range(min = 0.0, max = 50.0))]
    pub horizon_loss_db: f64,
    /// What GLONASS pseudoranges hold beyond the receiver's clock bias.
    #[schemars(range(min = -100000.0, max = 100000.0))]
    pub glonass_offset_m: f64,
    /// The same for Galileo.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = -100000.0, max = 100000.0))]
    pub galileo_offset_m: Option<f64>,
    /// The same for both of BeiDou's signals.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = -100000.0, max = 100000.0))]
    pub beidou_offset_m: Option<f64>,
    /// Whether the ionosphere delays the code and advances the carrier, as GPS broadcasts it.
    pub ionosphere: bool,
    /// Whether the troposphere delays both.
    pub troposphere: bool,
    /// Which satellites there are.
    pub satellites: Satellites,
    /// The oscillator that drives both the tuner and the sampler.
    pub oscillator: Oscillator,
    /// Makes that oscillator a poor crystal.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub crystal: Option<Crystal>,
    /// Errors in the broadcast orbits, clocks and ionosphere.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub broadcast_errors: Option<BroadcastErrors>,
    /// Gives the receiver what --nav, --time and --near would.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub assistance: Option<Assistance>,
    /// An inertial unit that travels with the antenna. A pipeline that takes one gets the default, if there is none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub imu: Option<Imu>,
    /// How the signals become samples.
    pub front_end: FrontEnd,
    /// What happens to the signals, under names of your choice.
    pub events: BTreeMap<String, Event>,
    /// Faults that the seed draws. A world's own scenario holds what was drawn in their place.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub random_faults: Option<RandomFaults>,
}

impl Default for Scenario {
    fn default() -> Self {
        Self {
            description: String::new(),
            extends: None,
            seed: 1,
            // Three seconds before the frame that holds the ionosphere page.
            start: "2023-03-12T19:30:39Z".into(),
            duration_s: 60.0,
            place: [32.6, -85.49, 200.0],
            heading_deg: 0.0,
            speed_mps: 0.0,
            segments: Vec::new(),
            trajectory: None,
            cn0_dbhz: 48.0,
            horizon_loss_db: 6.0,
            glonass_offset_m: 6.0,
            galileo_offset_m: None,
            beidou_offset_m: None,
            ionosphere: true,
            troposphere: true,
            satellites: Satellites::default(),
            oscillator: Oscillator::default(),
            crystal: None,
            broadcast_errors: None,
            assistance: None,
            imu: None,
            front_end: FrontEnd::default(),
            events: BTreeMap::new(),
            random_faults: None,
        }
    }
}

impl Scenario {
    /// What the receiver's hardware adds to a satellite's pseudorange, beyond the clock bias, and
    /// the factor on its broadcast errors.
    pub(crate) fn system_errors(&self, sat: Sat) -> SystemErrors {
        let factor = self.broadcast_errors.map_or(1.0, |sizes| sizes.glonass_factor);
        let (offset_m, broadcast_factor) = match sat.system {
            System::GLONASS => (Some(self.glonass_offset_m), factor),
            System::GALILEO => (self.galileo_offset_m, 1.0),
            System::BEIDOU => (self.beidou_offset_m, 1.0),
            _ => (None, 1.0),
        };
        SystemErrors { offset_m: offset_m.unwrap_or(0.0), broadcast_factor }
    }
}

/// What sets one system's ranges apart from those of GPS.
pub(crate) struct SystemErrors {
    pub offset_m: f64,
    pub broadcast_factor: f64,
}

/// A stretch of the journey, with a steady change of speed and a steady rate of turn.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Segment {
    /// How long it takes.
    #[schemars(range(min = 0.01, max = 21600.0))]
    pub duration_s: f64,
    /// The speed at its end; by default the speed at its start.
    #[schemars(range(min = 0.0, max = 3000.0))]
    pub speed_mps: Option<f64>,
    /// How far it turns to the right.
    #[serde(default)]
    #[schemars(range(min = -36000.0, max = 36000.0))]
    pub turn_deg: f64,
    /// How much height it gains. It begins and ends level.
    #[serde(default)]
    #[schemars(range(min = -30000.0, max = 30000.0))]
    pub climb_m: f64,
}

/// Which satellites there are. By default: all of GPS and GLONASS that the front end covers.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Satellites {
    /// The systems in the sky. QZSS is seen from East Asia and Oceania.
    #[serde(skip_serializing_if = "are_usual")]
    pub systems: Vec<System>,
    /// A RINEX navigation file, in place of the nominal constellations.
    #[schemars(extend("format" = "path"))]
    pub nav: Option<PathBuf>,
    /// Advances the nominal constellations, which otherwise show the same sky on every date.
    #[schemars(range(min = 0.0, max = 200.0))]
    pub advance_h: f64,
    /// Satellites that stay below this elevation are left out.
    #[schemars(range(min = 0.0, max = 90.0))]
    pub mask_deg: f64,
    /// Keeps this many GPS satellites: those of the best geometry that stay above the mask.
    #[schemars(range(min = 0, max = 32))]
    pub gps: Option<usize>,
    /// Keeps this many GLONASS satellites.
    #[schemars(range(min = 0, max = 31))]
    pub glonass: Option<usize>,
    /// Keeps this many Galileo satellites, even if `systems` does not name Galileo.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 0, max = 36))]
    pub galileo: Option<usize>,
    /// The same for BeiDou. A satellite counts once, on however many signals it is heard.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 0, max = 63))]
    pub beidou: Option<usize>,
    /// Keeps only these, such as ["G07", "R12"].
    pub only: Vec<String>,
    /// These say that they must not be used.
    pub unhealthy: Vec<String>,
    /// Sends the ionosphere's model and the leap seconds in every GPS frame, not one in 25.
    pub page_18_in_every_frame: bool,
}

/// The sky of a scenario that names no systems.
const USUAL_SYSTEMS: [System; 2] = [System::GPS, System::GLONASS];

fn are_usual(systems: &[System]) -> bool {
    systems == USUAL_SYSTEMS
}

impl Satellites {
    /// How many of a system are to be kept, if that is given.
    pub(crate) fn count_of(&self, system: System) -> Option<usize> {
        match system {
            System::GPS => self.gps,
            System::GLONASS => self.glonass,
            System::GALILEO => self.galileo,
            System::BEIDOU => self.beidou,
            _ => None,
        }
    }

    /// Those of `systems`, and those that a count brings in.
    pub(crate) fn all_systems(&self) -> Vec<System> {
        let is_counted = |&it: &System| !Self::is_chosen_first(it) && self.count_of(it).is_some();
        System::all().filter(|it| self.systems.contains(it) || is_counted(it)).collect()
    }

    /// The satellites of these systems are chosen as if there were no others, so that a scenario
    /// keeps them when Galileo and BeiDou are added.
    pub(crate) fn is_chosen_first(system: System) -> bool {
        ![System::GALILEO, System::BEIDOU].contains(&system)
    }
}

impl Default for Satellites {
    fn default() -> Self {
        Self {
            systems: USUAL_SYSTEMS.into(),
            nav: None,
            advance_h: 0.0,
            mask_deg: 10.0,
            gps: None,
            glonass: None,
            galileo: None,
            beidou: None,
            only: Vec::new(),
            unhealthy: Vec::new(),
            page_18_in_every_frame: false,
        }
    }
}

/// The oscillator that drives both the tuner and the sampler.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Oscillator {
    /// Its class, which sets its noise.
    pub class: OscillatorClass,
    /// How fast it runs at the start.
    #[schemars(range(min = -200.0, max = 200.0))]
    pub offset_ppm: f64,
}

/// A class of oscillator.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum OscillatorClass {
    /// A temperature-compensated crystal.
    #[default]
    Tcxo,
    /// An oven-controlled crystal.
    Ocxo,
    /// A rubidium standard.
    Rubidium,
    /// A chip-scale atomic clock.
    Csac,
    /// One without noise.
    Perfect,
}
