//! The `predictor` block.

use lockloom_gnss::Vec3;
use lockloom_gnss::estimation::offsets::ClockGroups;
use lockloom_sdk::messages::{Epoch, Measurement, Prediction, Residual, Solution, Status};
use lockloom_sdk::nalgebra::Matrix3;
use lockloom_sdk::{Block, Context, Inputs, Outputs, Result, batches, ports};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// How far a signal's ranges may be from the others' while the solution has no offset for it. No
/// setting of the loops lets such a prediction steer.
pub(super) const UNKNOWN_OFFSET_M: f64 = 1000.0;

/// Says where the solution expects each channel's signal. Connecting its predictions to the loops
/// is what makes a vector receiver.
#[derive(Default, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {}

pub struct Predictor;

ports! {
    Predictor {
        in epochs: Epoch, measurements: Measurement, solutions: Solution, optional residuals: Residual;
        out predictions: Prediction;
    }
}

impl Block for Predictor {
    type Settings = Settings;

    fn new(_: Settings, _: &Context) -> Result<Self> {
        Ok(Self)
    }

    fn work(&mut self, input: Inputs<Self>, mut output: Outputs<Self>) -> Result<()> {
        let mut place = 0;
        for (index, (epoch, batch)) in batches(&input.epochs, &input.measurements).enumerate() {
            let Some(solution) = solution_for(epoch, index, &input.solutions) else { continue };
            let solution = &with_basic_groups(solution);
            for measurement in batch {
                let mut prediction = predict(solution, measurement);
                let residual = residual_for(measurement, place, &input.residuals);
                place += 1;
                if let Some(own) = residual.filter(|residual| residual.own_states.is_set()) {
                    prediction.range_m = measurement.measured_range_m() - own.range_m;
                    prediction.rate_mps = measurement.measured_rate_mps() - own.rate_mps;
                }
                output.predictions.push(prediction);
            }
        }
        Ok(())
    }
}

/// Either of GPS and GLONASS steers the other's channels, as in the thesis, whether or not the solution
/// has their offset.
fn with_basic_groups(solution: &Solution) -> Solution {
    let known = ClockGroups::from_bits(solution.known_groups);
    match known.intersection(ClockGroups::BASIC).is_empty() {
        true => *solution,
        false => Solution { known_groups: known.union(ClockGroups::BASIC).bits(), ..*solution },
    }
}

/// The solution for an epoch's instant, which is usually at the epoch's own `place` on its port.
/// Failing that, the nearest in time serves, since a solution is carried to each measurement.
fn solution_for<'a>(epoch: &Epoch, place: usize, all: &'a [Solution]) -> Option<&'a Solution> {
    let apart_s = |solution: &Solution| (solution.t_s - epoch.t_s).abs();
    let nearest = || all.iter().min_by(|a, b| apart_s(a).total_cmp(&apart_s(b)));
    all.get(place).filter(|solution| solution.t_s == epoch.t_s).or_else(nearest)
}

/// The residual of a measurement's channel and instant, which is usually at its own `place`.
fn residual_for<'a>(of: &Measurement, place: usize, all: &'a [Residual]) -> Option<&'a Residual> {
    let is_its = |residual: &&Residual| (residual.channel, residual.t_s) == (of.channel, of.t_s);
    all.get(place).filter(is_its).or_else(|| all.iter().find(is_its))
}

/// What a solution expects at a measurement's instant.
pub(super) fn predict(solution: &Solution, measurement: &Measurement) -> Prediction {
    let &Measurement { channel, sat, t_s, clock, .. } = measurement;
    let expected = solution.expects(measurement);
    let along = |covariance: [[f64; 3]; 3]| {
        let line: Vec3 = expected.line_of_sight;
        line.dot(&(Matrix3::from(covariance) * line)).max(0.0)
    };
    let group = sat.clock_group();
    let offset_variance_m2 = if solution.knows(group) {
        solution.offset_variance_m2(group)
    } else {
        UNKNOWN_OFFSET_M.powi(2)
    };
    Prediction {
        channel,
        sat,
        t_s,
        clock,
        range_m: if solution.status == Status::NONE { f64::NAN } else { expected.range_m },
        rate_mps: expected.rate_mps + expected.acceleration_mps2 * measurement.rate_lag_s,
        acceleration_mps2: expected.acceleration_mps2,
        range_sigma_m: (along(solution.position_covariance_m2)
            + solution.bias_variance_m2
            + offset_variance_m2)
            .sqrt(),
        rate_sigma_mps: (along(solution.velocity_covariance_m2ps2) + solution.drift_variance_m2ps2)
            .sqrt(),
    }
}
