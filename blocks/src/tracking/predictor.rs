use lockloom_gnss::{System, Vec3};
use lockloom_sdk::messages::{Epoch, Measurement, Prediction, Residual, Solution, Status};
use lockloom_sdk::nalgebra::Matrix3;
use lockloom_sdk::{Block, Context, Inputs, Outputs, Result, batches, ports};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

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
        let mut residuals = input.residuals.iter();
        for ((_, batch), solution) in
            batches(&input.epochs, &input.measurements).zip(input.solutions)
        {
            for measurement in batch {
                let mut prediction = predict(solution, measurement);
                if let Some(own) = residuals.next().filter(|residual| residual.own_states.is_set())
                {
                    prediction.range_m = measurement.measured_range_m() - own.range_m;
                    prediction.rate_mps = measurement.measured_rate_mps() - own.rate_mps;
                }
                output.predictions.push(prediction);
            }
        }
        Ok(())
    }
}

/// What a solution expects at a measurement's instant.
pub(super) fn predict(solution: &Solution, measurement: &Measurement) -> Prediction {
    let &Measurement { channel, sat, t_s, clock, .. } = measurement;
    let expected = solution.expects(measurement);
    let along = |covariance: [[f64; 3]; 3]| {
        let line: Vec3 = expected.line_of_sight;
        line.dot(&(Matrix3::from(covariance) * line)).max(0.0)
    };
    let offset_variance_m2 =
        if sat.system == System::GLONASS { solution.offset_variance_m2 } else { 0.0 };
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
