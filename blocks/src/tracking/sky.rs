//! The `sky` block.

use std::collections::{BTreeMap, BTreeSet};

use lockloom_gnss::estimation::offsets::ClockGroups;
use lockloom_gnss::frames::Geodetic;
use lockloom_gnss::orbit::{Ephemerides, light_time};
use lockloom_gnss::signal::TimeSystem;
use lockloom_gnss::{C_MPS, Sat, System, Vec3};
use lockloom_sdk::messages::{
    GlonassEphemeris, GpsEphemeris, Measurement, Prediction, Solution, Status, ephemerides,
};
use lockloom_sdk::{Block, Context, Inputs, Outputs, Result, ports};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::predictor::{UNKNOWN_OFFSET_M, predict};

/// How often the sky is predicted.
const INTERVAL_S: f64 = 0.25;

/// Predicts every signal of each satellite that is above the horizon, tracked or not. That narrows searches, and
/// gives a new channel its time without waiting for a time mark.
#[derive(Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// Satellites below this elevation are left out.
    #[schemars(range(min = -10.0, max = 90.0))]
    horizon_deg: f64,
}

impl Default for Settings {
    fn default() -> Self {
        Self { horizon_deg: 2.0 }
    }
}

pub struct Sky {
    horizon_sine: f64,
    ephemerides: Ephemerides,
    /// The atmosphere's delay, as last applied to each satellite.
    delays_m: BTreeMap<Sat, f64>,
    /// The time systems that the solution has used. One clock for all is only assumed until then.
    used: BTreeSet<TimeSystem>,
    next_s: f64,
}

ports! {
    Sky {
        in solutions: Solution, measurements: Measurement, gps: GpsEphemeris, glonass: GlonassEphemeris,
            optional ephemerides: GpsEphemeris;
        out sky: Prediction;
    }
}

impl Block for Sky {
    type Settings = Settings;

    fn new(settings: Settings, _: &Context) -> Result<Self> {
        let (horizon_sine, (ephemerides, delays_m)) =
            (settings.horizon_deg.to_radians().sin(), Default::default());
        Ok(Self {
            horizon_sine,
            ephemerides,
            delays_m,
            used: [TimeSystem::REFERENCE].into(),
            next_s: 0.0,
        })
    }

    fn work(&mut self, input: Inputs<Self>, mut output: Outputs<Self>) -> Result<()> {
        self.ephemerides.extend(ephemerides(&input.gps, &input.glonass, &input.ephemerides));
        for each in input.measurements {
            self.delays_m.insert(each.sat, each.ionosphere_m + each.troposphere_m);
        }
        let is_due =
            |solution: &&Solution| solution.status != Status::NONE && solution.t_s >= self.next_s;
        if let Some(solution) = input.solutions.last().filter(is_due) {
            self.next_s = solution.t_s + INTERVAL_S;
            let used = System::all().filter(|&system| solution.used_of(system) > 0);
            self.used.extend(used.map(System::time_system));
            let up =
                Geodetic::from_ecef(solution.position_m.into()).enu_from_ecef().row(2).transpose();
            let signals = self.ephemerides.sats().flat_map(Sat::on_each_signal);
            output.sky.extend(signals.filter_map(|sat| self.predict(solution, up, sat)));
        }
        Ok(())
    }
}

impl Sky {
    fn predict(&self, solution: &Solution, up: Vec3, sat: Sat) -> Option<Prediction> {
        let ephemeris = self.ephemerides.get(sat, solution.time())?;
        let seen =
            light_time(|time| ephemeris.state(time), solution.position_m.into(), solution.time());
        if seen.line_of_sight.dot(&up) < self.horizon_sine {
            return None;
        }
        let measurement = Measurement {
            sat,
            t_s: solution.t_s,
            clock: solution.clock,
            position_m: seen.state.position_m.into(),
            velocity_mps: seen.state.velocity_mps.into(),
            acceleration_mps2: seen.state.acceleration_mps2.into(),
            clock_m: (seen.state.clock_s - ephemeris.group_delay_s()) * C_MPS,
            clock_rate_mps: seen.state.clock_rate * C_MPS,
            troposphere_m: self.delays_m.get(&sat).copied().unwrap_or(0.0),
            ..Measurement::default()
        };
        let mut prediction = predict(solution, &measurement);
        if !self.used.contains(&sat.system.time_system()) || shares_its_bias(solution) {
            prediction.range_sigma_m = prediction.range_sigma_m.max(UNKNOWN_OFFSET_M);
        }
        Some(prediction)
    }
}

/// Whether clock groups share the bias for want of satellites. Their offset is then in the position, which suits
/// only the satellites that it rests on. An estimator with one clock for all has ranges to spare.
fn shares_its_bias(solution: &Solution) -> bool {
    let on_bias = ClockGroups::from_bits(solution.known_groups).without(solution.offsets());
    on_bias.len() > 1 && on_bias != ClockGroups::ALL
}
