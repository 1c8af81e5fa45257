//! What a run came to: `summary.json`.

use std::collections::BTreeMap;

use lockloom_gnss::frames::Geodetic;
use lockloom_gnss::signal::PerSystem;
use lockloom_sdk::messages::Solution;
use serde::{Serialize, Serializer};

use super::{EstimatorResult, ImuUse, Satellite, Track};
use crate::score::Score;

/// How a run ended.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Verdict {
    /// There was at least one fix.
    Fix,
    /// There was none; [`Summary::reason`] says why.
    #[default]
    #[serde(rename = "no fix")]
    NoFix,
    /// The run broke off; [`Summary::failure`] says why.
    Failed,
    /// The pipeline is no receiver, since it makes no solutions, and it ran to its end.
    Done,
}

/// What a run came to.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// Lockloom's version.
    pub version: String,
    /// The input, as it was given.
    pub input: String,
    /// The pipeline, as it was given.
    pub pipeline: String,
    /// How the run ended.
    pub result: Verdict,
    /// Why there was never a fix.
    pub reason: Option<String>,
    /// What might give one.
    pub advice: Vec<String>,
    /// The error that broke the run off. What was written until then is valid.
    pub failure: Option<String>,
    /// Whether the run was stopped before the end of the input.
    pub interrupted: bool,
    /// How much of the input was processed.
    pub duration_s: f64,
    /// The `t_s` of the first row that is a fix.
    pub first_fix_s: Option<f64>,
    /// The rows of `pvt.csv`.
    pub rows: u64,
    /// How many of them are a fix.
    pub fixes: u64,
    /// The last of those.
    pub last_fix: Option<Fix>,
    /// How often the estimator dropped its state and started afresh.
    pub restarts: u64,
    /// How many rows had enough satellites and still no fix, by the reason.
    pub doubts: BTreeMap<String, u64>,
    /// How far each signal's carriers last lay above the Dopplers that their codes imply, if at all.
    pub carrier_offsets_hz: BTreeMap<String, f64>,
    /// Whether the fixes had no ionosphere model, and no satellite that could have sent one.
    pub lacks_ionosphere_model: bool,
    /// What became of the IMU, if the pipeline has one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub imu: Option<ImuUse>,
    /// The errors, if there is a truth.
    pub score: Option<Score>,
    /// What is wrong with the input.
    pub warnings: Vec<String>,
    /// What was read and loaded, and what was assumed.
    pub notes: Vec<String>,
    /// Every satellite that was found.
    pub satellites: Vec<Satellite>,
    /// How long the run took.
    pub elapsed_s: f64,
    /// The time spent in each block, in graph order.
    pub blocks: Vec<BlockTime>,
    /// The files in the output folder that this run wrote.
    pub files: Vec<String>,
    /// Whether they replaced the results of an earlier run.
    pub replaced_results: bool,
    /// The plugins that it loaded.
    pub plugins: Vec<LoadedPlugin>,
    /// How the estimators beside the main one did.
    pub estimators: Vec<EstimatorResult>,
    /// The rows, thinned.
    #[serde(skip)]
    pub track: Track,
}

/// One fix.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Fix {
    /// Seconds from the first sample.
    pub t_s: f64,
    /// Its time, in ISO 8601.
    pub utc: String,
    /// The latitude in WGS 84.
    pub lat_deg: f64,
    /// The longitude.
    pub lon_deg: f64,
    /// The height above the ellipsoid.
    pub height_m: f64,
    /// How many satellites of each system went into it.
    #[serde(flatten, serialize_with = "with_a_key_each")]
    pub used: PerSystem<u16>,
    /// How many of GPS did.
    #[serde(skip)]
    pub used_gps: u16,
    /// How many of GLONASS did.
    #[serde(skip)]
    pub used_glonass: u16,
    /// How fast the receiver's oscillator runs.
    pub oscillator_ppm: f64,
    /// Its horizontal and its vertical protection level, if it was given any.
    pub protection_levels_m: Option<[f64; 2]>,
}

/// As `used_gps`, `used_glonass` and so on.
fn with_a_key_each<S: Serializer>(used: &PerSystem<u16>, out: S) -> Result<S::Ok, S::Error> {
    out.collect_map(used.iter().map(|(system, count)| (format!("used_{}", system.key()), count)))
}

impl From<&Solution> for Fix {
    fn from(row: &Solution) -> Self {
        let place = Geodetic::from_ecef(row.position_m.into());
        Self {
            t_s: row.t_s,
            utc: row.time().to_utc().to_string(),
            lat_deg: place.lat_rad.to_degrees(),
            lon_deg: place.lon_rad.to_degrees(),
            height_m: place.height_m,
            used: PerSystem::from_fn(|system| row.used_of(system)),
            used_gps: row.used_gps,
            used_glonass: row.used_glonass,
            oscillator_ppm: row.clock_drift_mps / lockloom_gnss::C_MPS * 1e6,
            protection_levels_m: (row.hpl_m > 0.0).then_some([row.hpl_m, row.vpl_m]),
        }
    }
}

/// A plugin or a class in Python that a run loaded.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct LoadedPlugin {
    /// What the saved pipeline calls it.
    pub name: String,
    /// Its library, or its file if it has one.
    pub path: String,
    /// That file's SHA-256 when it was loaded, in hexadecimal. In Python, the user's own modules that it
    /// imports follow it into the hash.
    pub sha256: String,
}

/// The time spent in one block.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct BlockTime {
    /// The block's name in the pipeline.
    pub name: String,
    /// Its type.
    #[serde(rename = "type")]
    pub type_name: String,
    /// The time on the wall.
    pub seconds: f64,
    /// The part of the pipeline that it belongs to.
    pub part: Option<String>,
}
