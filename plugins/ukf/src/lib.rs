//! An unscented Kalman filter. The motion is linear, so only the measurements need sigma points.

use lockloom_sdk::Result;
use lockloom_sdk::estimator::{
    Estimator, EstimatorBlock, Oscillator, Reset, STATES, StateChange, StateCovariance,
    StateUncertainty, Update,
};
use lockloom_sdk::messages::{Measurement, Solution};
use lockloom_sdk::nalgebra::{Matrix2, SMatrix, Vector2};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

lockloom_sdk::export_blocks! { "ukf" => EstimatorBlock<Ukf> }

/// A faint measurement is mostly noise, and is never left out.
const FAINT_THRESHOLD_SIGMAS: f64 = 1e9;

/// A constant-velocity Kalman filter that passes sigma points through the measurement model, and
/// so needs no derivatives.
#[derive(Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct Settings {
    /// The spectral density of the acceleration along each axis.
    #[schemars(range(min = 0.000001, max = 1e6))]
    acceleration_m2ps3: f64,
    /// The receiver's oscillator.
    oscillator: Oscillator,
    /// The central point's weight against 1/2 for each other point. More spreads them wider.
    #[schemars(range(min = 0, max = 100))]
    kappa: f64,
    /// Ranges and rates that miss their predictions by more standard deviations are left out.
    #[schemars(range(min = 1, max = 1e6))]
    threshold_sigmas: f64,
}

impl Default for Settings {
    fn default() -> Self {
        let oscillator = Oscillator::Tcxo;
        Self { acceleration_m2ps3: 1.0, oscillator, kappa: 1.0, threshold_sigmas: 5.0 }
    }
}

/// What a function of two values makes of a normal distribution.
struct Moments {
    mean: Vector2<f64>,
    covariance: Matrix2<f64>,
    /// The covariance between the function's argument and its value.
    cross: SMatrix<f64, STATES, 2>,
}

/// The unscented transform, about zero. None if the covariance is not positive.
fn unscented(
    covariance: &StateCovariance,
    kappa: f64,
    function: impl Fn(&StateChange) -> Vector2<f64>,
) -> Option<Moments> {
    let total = STATES as f64 + kappa;
    let root = (covariance * total).cholesky()?.unpack();
    // Values are taken from the central one, or the squares of whole ranges would lose all digits.
    let centre = function(&StateChange::zeros());
    let mut sums =
        Moments { mean: Vector2::zeros(), covariance: Matrix2::zeros(), cross: SMatrix::zeros() };
    for point in root.column_iter().flat_map(|column| [column.into_owned(), -column]) {
        let value = function(&point) - centre;
        let weighted = value / (2.0 * total);
        sums.mean += weighted;
        sums.covariance += value * weighted.transpose();
        sums.cross += point * weighted.transpose();
    }
    let covariance = sums.covariance - sums.mean * sums.mean.transpose();
    Some(Moments { mean: centre + sums.mean, covariance, ..sums })
}

struct Ukf {
    settings: Settings,
    uncertainty: StateUncertainty,
}

impl Estimator for Ukf {
    type Settings = Settings;

    fn new(settings: Settings) -> Result<Self> {
        let uncertainty = StateUncertainty::new(settings.acceleration_m2ps3, settings.oscillator);
        Ok(Self { settings, uncertainty })
    }

    fn update(&mut self, update: Update) -> Solution {
        self.uncertainty.predict(update.dt_s());
        let mut state = self.uncertainty.apply(&StateChange::zeros(), &update.predicted());
        for (measurement, residual) in update.measurements.iter().zip(update.residuals) {
            residual.used = self.take_in(&mut state, measurement).unwrap_or(false).into();
        }
        state
    }

    fn reset(&mut self, what: Reset, state: &Solution) {
        self.uncertainty.reset(what, state);
    }
}

impl Ukf {
    /// Updates with one satellite's range and rate, and returns whether the range was used.
    fn take_in(&mut self, state: &mut Solution, measurement: &Measurement) -> Option<bool> {
        let mut moments = unscented(&self.uncertainty.covariance, self.settings.kappa, |change| {
            let expected = self.uncertainty.apply(change, state).expects(measurement);
            Vector2::new(expected.range_m, expected.rate_mps)
        })?;
        let mut spread = moments.covariance;
        spread.m11 += measurement.range_variance_m2 + measurement.bias_variance_m2;
        spread.m22 += measurement.rate_variance_m2ps2;
        let measured =
            Vector2::new(measurement.measured_range_m(), measurement.measured_rate_mps());
        let mut innovation = measured - moments.mean;

        let limit = if measurement.faint.is_set() {
            FAINT_THRESHOLD_SIGMAS
        } else {
            self.settings.threshold_sigmas
        };
        let is_used = [0, 1].map(|row| innovation[row].abs() <= limit * spread[(row, row)].sqrt());
        for row in (0..2).filter(|row| !is_used[*row]) {
            (innovation[row], spread.m12, spread.m21) = (0.0, 0.0, 0.0);
            moments.cross.column_mut(row).fill(0.0);
        }
        let gain = moments.cross * spread.try_inverse()?;
        self.uncertainty.covariance -= (gain * moments.cross.transpose()).symmetric_part();
        *state = self.uncertainty.apply(&(gain * innovation), state);
        Some(is_used[0])
    }
}

#[cfg(test)]
mod tests {
    use lockloom_sdk::estimator::testing::Rig;

    use super::*;

    #[test]
    fn the_transform_is_exact_for_a_line_and_for_the_mean_of_a_square() {
        let covariance = StateCovariance::identity() * 4.0 + StateCovariance::repeat(1.0);
        let function = |x: &StateChange| Vector2::new(7.0 + 2.0 * x[0] - x[1], x[2] * x[2]);
        let moments = unscented(&covariance, 1.0, function).unwrap();
        assert!((moments.mean - Vector2::new(7.0, 5.0)).norm() < 1e-12);
        assert!((moments.covariance.m11 - 21.0).abs() < 1e-12);
        assert!((moments.cross[(0, 0)] - 9.0).abs() < 1e-12);
    }

    #[test]
    fn it_averages_noise_away_and_leaves_a_fault_out() {
        let mut rig = Rig::<Ukf>::new(Settings::default(), 6, 4).unwrap();
        rig.truth.velocity_mps = [20.0, 0.0, 0.0];
        rig.offset_systems(900.0);
        rig.run(1.0).unwrap();
        rig.sky[3].range_m = 60.0;
        let solution = rig.run(4.0).unwrap();
        assert!(rig.error_m(&solution) < 0.8 && !rig.residuals[3].used.is_set());
    }
}
