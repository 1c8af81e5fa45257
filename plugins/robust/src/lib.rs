//! A Kalman filter for noise with Student's t distribution, by iterated reweighting.

use lockloom_sdk::Result;
use lockloom_sdk::estimator::{
    Estimator, EstimatorBlock, Innovation, Oscillator, Reset, StateChange, StateCovariance,
    StateUncertainty, Update,
};
use lockloom_sdk::messages::Solution;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

lockloom_sdk::export_blocks! { "robust" => EstimatorBlock<Robust> }

/// A range with less weight than this counts as left out.
const LEAST_WEIGHT: f64 = 0.05;

/// A constant-velocity Kalman filter in which a measurement's weight falls as its residual grows.
#[derive(Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct Settings {
    /// The spectral density of the acceleration along each axis.
    #[schemars(range(min = 0.000001, max = 1e6))]
    acceleration_m2ps3: f64,
    /// The receiver's oscillator.
    oscillator: Oscillator,
    /// Of the noise's distribution: 1 is Cauchy's, and many make it normal.
    #[schemars(range(min = 1, max = 1e6))]
    degrees_of_freedom: f64,
    /// How often the weights are worked out in one update.
    #[schemars(range(min = 1, max = 100))]
    iterations: u32,
}

impl Default for Settings {
    fn default() -> Self {
        let oscillator = Oscillator::Tcxo;
        Self { acceleration_m2ps3: 1.0, oscillator, degrees_of_freedom: 4.0, iterations: 4 }
    }
}

/// The weight of a residual whose square is s² = `squared_sigmas` variances: (ν + 1) / (ν + s²).
fn student_weight(squared_sigmas: f64, degrees_of_freedom: f64) -> f64 {
    (degrees_of_freedom + 1.0) / (degrees_of_freedom + squared_sigmas)
}

/// One range or rate.
struct Row {
    slope: StateChange,
    value: f64,
    variance: f64,
    weight: f64,
    faint: bool,
}

struct Robust {
    settings: Settings,
    uncertainty: StateUncertainty,
    /// Each measurement's range, then its rate.
    rows: Vec<Row>,
}

impl Estimator for Robust {
    type Settings = Settings;

    fn new(settings: Settings) -> Result<Self> {
        let uncertainty = StateUncertainty::new(settings.acceleration_m2ps3, settings.oscillator);
        Ok(Self { settings, uncertainty, rows: Vec::new() })
    }

    fn update(&mut self, update: Update) -> Solution {
        let predicted = update.predicted();
        self.uncertainty.predict(update.dt_s());
        self.rows.clear();
        for measurement in update.measurements {
            let (new, faint) =
                (Innovation::new(&predicted, measurement), measurement.faint.is_set());
            let parts =
                [(new.range_m, new.range_variance_m2), (new.rate_mps, new.rate_variance_m2ps2)];
            let row =
                |(slope, (value, variance))| Row { slope, value, variance, weight: 1.0, faint };
            self.rows.extend(new.state_slopes().into_iter().zip(parts).map(row));
        }
        let Some(change) = self.solve() else {
            return self.uncertainty.apply(&StateChange::zeros(), &update.coast());
        };
        for (residual, range) in update.residuals.iter_mut().zip(self.rows.iter().step_by(2)) {
            residual.used = (range.weight >= LEAST_WEIGHT).into();
        }
        self.uncertainty.apply(&change, &predicted)
    }

    fn reset(&mut self, what: Reset, state: &Solution) {
        self.uncertainty.reset(what, state);
    }
}

impl Robust {
    /// Updates the covariance, and returns the most likely change to the state.
    fn solve(&mut self) -> Option<StateChange> {
        let prior = self.uncertainty.covariance;
        let prior_information = prior.cholesky()?.inverse();
        let (mut change, mut posterior) = (StateChange::zeros(), prior);
        for iteration in 0..self.settings.iterations {
            let (mut information, mut pull): (StateCovariance, _) =
                (prior_information, StateChange::zeros());
            for row in self.rows.iter_mut().filter(|row| row.value.is_finite()) {
                // At first the prediction's own error may account for a residual.
                let vague = if iteration == 0 { row.slope.dot(&(prior * row.slope)) } else { 0.0 };
                let squared_sigmas =
                    (row.value - row.slope.dot(&change)).powi(2) / (row.variance + vague);
                if !row.faint {
                    row.weight = student_weight(squared_sigmas, self.settings.degrees_of_freedom);
                }
                let weighted = row.slope * (row.weight / row.variance);
                information += weighted * row.slope.transpose();
                pull += weighted * row.value;
            }
            posterior = information.cholesky()?.inverse();
            change = posterior * pull;
        }
        self.uncertainty.covariance = posterior;
        Some(change)
    }
}

#[cfg(test)]
mod tests {
    use lockloom_sdk::estimator::testing::Rig;

    use super::*;

    fn error_m(degrees_of_freedom: f64, fault_m: f64) -> f64 {
        let settings = Settings { degrees_of_freedom, ..Settings::default() };
        let mut rig = Rig::<Robust>::new(settings, 10, 0).unwrap();
        (rig.noisy, rig.sky[3].range_m) = (false, fault_m);
        let solution = rig.run(2.0).unwrap();
        rig.error_m(&solution)
    }

    #[test]
    fn the_further_off_a_range_is_the_less_it_pulls() {
        assert!(error_m(4.0, 200.0) < error_m(4.0, 40.0) && error_m(4.0, 40.0) < 1.5);
    }

    #[test]
    fn with_a_normal_distribution_the_pull_is_proportional() {
        assert!((error_m(1e6, 12.0) / error_m(1e6, 3.0) - 4.0).abs() < 0.01);
    }
}
