//! The `range-state` estimator: a filter of pseudoranges and their rates (thesis 5.3.2).

use lockloom_flow::Result;
use lockloom_gnss::Vec3;
use lockloom_gnss::estimation::kalman::Kalman;
use lockloom_gnss::estimation::motion::Step;
use lockloom_gnss::estimation::offsets::ClockGroups;
use lockloom_sdk::estimator::{Estimator, Innovation, Oscillator, Reset, StateCorrection, Update};
use lockloom_sdk::messages::{Measurement, Solution};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The variances of a new range and rate: so wide that their first measurements decide alone.
const DIFFUSE_M2: f64 = 1e4;
const DIFFUSE_M2PS2: f64 = 1e2;
/// A satellite that has had no usable measurement for this long loses its states.
const FORGET_S: f64 = 0.3;

/// A Kalman filter whose states are each satellite's pseudorange and its rate. Least squares on
/// those states gives the solution.
#[derive(Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// Whether the process noise ties the satellites together through the motion and the clock that
    /// they share. Without that it is a scalar receiver with Kalman filters for loops.
    coupled: bool,
    /// What steers a channel.
    steering: Steering,
    /// The spectral density of the receiver's acceleration along each axis.
    #[schemars(range(min = 0, max = 1e6))]
    acceleration_m2ps3: f64,
    /// The receiver's oscillator.
    oscillator: Oscillator,
    /// Whether one clock bias serves all systems.
    one_clock: bool,
    /// Whether measurements that are far from their predictions are left out.
    exclusion: bool,
    /// How many standard deviations count as far.
    #[schemars(range(min = 0.1, max = 1000))]
    threshold_sigmas: f64,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            coupled: true,
            steering: Steering::States,
            acceleration_m2ps3: 10.0,
            oscillator: Oscillator::Tcxo,
            one_clock: false,
            exclusion: true,
            threshold_sigmas: 3.0,
        }
    }
}

#[derive(PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Steering {
    /// Its own two states.
    States,
    /// The least-squares solution.
    Solution,
}

struct Slot {
    /// Its latest measurement, for the satellite's place and the weights.
    latest: Measurement,
    line_of_sight: Vec3,
}

/// Satellite `i` has the states `2i` and `2i + 1`. They hold its range and rate less those that the
/// solution expects, which takes the satellite's own motion and the corrections out of them.
pub struct RangeState {
    settings: Settings,
    kalman: Kalman,
    slots: Vec<Slot>,
    filtered: Vec<Innovation>,
}

impl Estimator for RangeState {
    type Settings = Settings;

    fn new(settings: Settings) -> Result<Self> {
        Ok(Self { settings, kalman: Kalman::default(), slots: Vec::new(), filtered: Vec::new() })
    }

    fn update(&mut self, update: Update) -> Solution {
        let predicted = update.predicted();
        self.predict(update.dt_s());
        for (measurement, residual) in update.measurements.iter().zip(&mut *update.residuals) {
            let innovation = Innovation::new(&predicted, measurement);
            let range = self.state_of(measurement, &innovation);
            residual.used =
                self.take_in(range, innovation.range_m, innovation.range_variance_m2).into();
            if innovation.rate_mps.is_finite() {
                self.take_in(range + 1, innovation.rate_mps, innovation.rate_variance_m2ps2);
            }
            (residual.range_m, residual.rate_mps) = (innovation.range_m, innovation.rate_mps);
        }
        for (measurement, residual) in update.measurements.iter().zip(&mut *update.residuals) {
            let range = 2 * self.place(measurement);
            residual.range_m -= self.kalman.mean()[range];
            residual.rate_mps -= self.kalman.mean()[range + 1];
            residual.own_states = (self.settings.steering == Steering::States).into();
        }
        self.forget(|slot| predicted.t_s - slot.latest.t_s > FORGET_S);
        self.solve(&predicted).unwrap_or(predicted)
    }

    fn reset(&mut self, what: Reset, _: &Solution) {
        self.forget(|slot| what.clock_group().is_none_or(|it| it == slot.latest.sat.clock_group()));
    }

    fn has_one_clock(&self) -> bool {
        self.settings.one_clock
    }
}

impl RangeState {
    /// Each satellite's pair moves by [1 T; 0 1]. The process noise between satellites i and j is
    /// Q_ij = (u_i · u_j) Q_motion + Q_clock, with the lines of sight u; thesis (5.23) and (5.26).
    fn predict(&mut self, dt_s: f64) {
        let unit = Step::white_acceleration(dt_s).noise.fixed_resize::<2, 2>(0.0);
        let motion = unit * self.settings.acceleration_m2ps3;
        let clock = self.settings.oscillator.noise().covariance(dt_s);
        for place in 0..self.slots.len() {
            self.kalman.couple(2 * place, 2 * place + 1, dt_s);
        }
        for (i, one) in self.slots.iter().enumerate() {
            let others = self.slots.iter().enumerate();
            for (j, other) in others.filter(|(j, _)| self.settings.coupled || *j == i) {
                let shared = one.line_of_sight.dot(&other.line_of_sight);
                self.kalman.add_noise((2 * i, 2 * j), &(motion * shared + clock));
            }
        }
    }

    /// The satellite's place among the slots, or the one after the last.
    fn place(&self, measurement: &Measurement) -> usize {
        self.slots.iter().take_while(|slot| slot.latest.sat != measurement.sat).count()
    }

    /// The index of the satellite's range state. Both its states are added if need be.
    fn state_of(&mut self, measurement: &Measurement, innovation: &Innovation) -> usize {
        let place = self.place(measurement);
        let slot = Slot { latest: *measurement, line_of_sight: innovation.line_of_sight };
        if let Some(old) = self.slots.get_mut(place) {
            *old = slot;
        } else {
            self.slots.push(slot);
            self.kalman.push(innovation.range_m, DIFFUSE_M2);
            self.kalman.push(0.0, DIFFUSE_M2PS2);
        }
        2 * place
    }

    /// Updates with a measurement of one state, and returns whether it was used.
    fn take_in(&mut self, state: usize, value: f64, variance: f64) -> bool {
        let row = [(state, 1.0)];
        let spread = (self.kalman.variance_of(&row) + variance).sqrt();
        let is_far =
            (value - self.kalman.mean_of(&row)).abs() > self.settings.threshold_sigmas * spread;
        let is_used = !(self.settings.exclusion && is_far);
        if is_used {
            self.kalman.update(&row, value, variance);
        }
        is_used
    }

    fn forget(&mut self, is_over: impl Fn(&Slot) -> bool) {
        while let Some(place) = self.slots.iter().position(&is_over) {
            self.slots.remove(place);
            self.kalman.remove(2 * place + 1);
            self.kalman.remove(2 * place);
        }
    }

    /// Fits the solution to the states by weighted least squares, and refers them to it.
    fn solve(&mut self, predicted: &Solution) -> Option<Solution> {
        self.filtered.clear();
        for (place, slot) in self.slots.iter().enumerate() {
            let mut filtered = Innovation::new(predicted, &slot.latest);
            let (covariance, mean) = (self.kalman.block::<2>(2 * place), self.kalman.mean());
            (filtered.range_m, filtered.rate_mps) = (mean[2 * place], mean[2 * place + 1]);
            filtered.range_variance_m2 = covariance.m11 + slot.latest.bias_variance_m2;
            filtered.rate_variance_m2ps2 = covariance.m22;
            self.filtered.push(filtered);
        }
        let correction = StateCorrection::fitting(predicted, self.filtered.iter().copied())?;
        for (states, filtered) in self.kalman.mean().chunks_exact_mut(2).zip(&self.filtered) {
            states[0] -=
                filtered.position_equation(ClockGroups::ALL).slope.dot(&correction.place_m);
            states[1] -= filtered.rate_equation().slope.dot(&correction.motion_mps);
        }
        Some(correction.apply(predicted))
    }
}

#[cfg(test)]
mod tests {
    use lockloom_sdk::estimator::testing::Rig;
    use lockloom_sdk::messages::Status;

    use super::*;

    fn settled(coupled: bool) -> Rig<RangeState> {
        let settings = Settings { coupled, exclusion: false, ..Settings::default() };
        let mut rig = Rig::new(settings, 8, 4).unwrap();
        rig.truth.velocity_mps = [20.0, 0.0, 5.0];
        rig.offset_systems(900.0);
        let solution = rig.run(10.0).unwrap();
        assert!(solution.status == Status::FIX && rig.error_m(&solution) < 1.0);
        rig
    }

    #[test]
    fn only_the_coupled_filter_aids_a_weak_channel() {
        let lag_mps = |coupled| {
            let mut rig = settled(coupled);
            (rig.sky[0].range_variance_m2, rig.sky[0].rate_variance_m2ps2) = (1e6, 1e6);
            (rig.noisy, rig.truth.acceleration_mps2) = (false, [0.0, -3.0, 0.0]);
            rig.run(1.0).unwrap();
            assert!(rig.residuals[0].own_states.is_set());
            rig.residuals[0].rate_mps.abs()
        };
        assert!(lag_mps(true) < 0.1 && lag_mps(false) > 2.0);
    }
}
