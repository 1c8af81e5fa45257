//! The `ekf` estimator: an error-state extended Kalman filter of position, velocity and time.
//!
//! [`Ekf`] is an [`Estimator`] like any other, so a plugin can wrap it. [`InertialEkf`] is the same filter
//! with an IMU in place of its model of the motion.

mod biases;
mod clock_noise;
mod clock_step;
mod faults;
mod inertial;
mod jerk;
mod manoeuvre;
mod misses;
mod rows;
mod settings;
mod states;
#[cfg(test)]
mod tests;
mod weights;

use lockloom_flow::Result;
use lockloom_gnss::estimation::clock::ClockNoise;
use lockloom_gnss::estimation::kalman::Kalman;
use lockloom_gnss::estimation::offsets::{BASIC_OFFSETS, ClockGroups};
use nalgebra::Vector4;

use self::biases::RangeBiases;
use self::clock_noise::ClockNoiseEstimate;
pub use self::inertial::{InertialEkf, InertialSettings};
use self::jerk::JerkEstimate;
use self::manoeuvre::ManoeuvreDetector;
use self::rows::Row;
pub use self::settings::{Motion, Outliers, Settings};
use self::states::FIRST_OFFSET;
use self::weights::Weighting;
use super::{Estimator, Innovation, Platform, Reset, Update};
use crate::messages::{Measurement, Solution};

/// Rates whose normalised squared innovations average more than this prompt a look for a manoeuvre.
const MOST_MEAN_NIS: f64 = 3.0;

/// The filter that [`Settings`] describes.
pub struct Ekf {
    settings: Settings,
    kalman: Kalman,
    /// How many offsets have states.
    offsets: usize,
    clock_noise: ClockNoiseEstimate,
    jerk: JerkEstimate,
    biases: RangeBiases,
    manoeuvres: ManoeuvreDetector,
    weighting: Weighting,
    rows: Vec<Row>,
}

impl Estimator for Ekf {
    type Settings = Settings;

    fn new(mut settings: Settings) -> Result<Self> {
        if settings.platform == Platform::Static {
            settings.motion = Motion::Static;
        }
        let (kalman, clock_noise, jerk, biases, manoeuvres, weighting, rows) = Default::default();
        Ok(Self {
            settings,
            kalman,
            offsets: 0,
            clock_noise,
            jerk,
            biases,
            manoeuvres,
            weighting,
            rows,
        })
    }

    fn update(&mut self, update: Update) -> Solution {
        let (dt_s, jerk_m2ps5) =
            (update.dt_s(), self.jerk.at_least(self.settings.jerk_densities()));
        let mut state = self.predict_clocks(&update);
        states::predict_motion(&mut self.kalman, &mut state, dt_s, &self.settings, jerk_m2ps5);
        self.take_in(&state, update, |missed_mps| missed_mps)
    }

    fn reset(&mut self, what: Reset, state: &Solution) {
        self.weighting.clear();
        match what {
            Reset::Clock(_) | Reset::Offset(_) => {
                self.add_offsets(state.offsets());
                states::forget_clock(
                    &mut self.kalman,
                    what.clock_group().unwrap_or_default(),
                    state,
                );
            }
            Reset::Position => {
                self.weighting.bar_left_out(state.t_s);
                self.biases.clear(&mut self.kalman);
                states::forget_position(&mut self.kalman, state);
            }
            Reset::Everything => self.start(state, offsets_for(state.offsets()), 0),
        }
    }

    fn has_one_clock(&self) -> bool {
        self.settings.one_clock
    }
}

/// How many offsets a filter needs to have those of these groups.
fn offsets_for(groups: ClockGroups) -> usize {
    groups.iter().map(|group| group.index()).fold(BASIC_OFFSETS, usize::max)
}

impl Ekf {
    /// Starts from a fix, with states for so many `offsets`, and after them so many that are `spare`.
    fn start(&mut self, fix: &Solution, offsets: usize, spare: usize) {
        self.weighting.clear();
        self.kalman = states::start(fix, self.settings.motion, offsets + spare);
        self.offsets = offsets;
        self.biases = RangeBiases::after(FIRST_OFFSET + offsets + spare);
        self.clock_noise.restart();
    }

    /// Sees that the offsets of these groups have states.
    fn add_offsets(&mut self, groups: ClockGroups) {
        while self.offsets < offsets_for(groups) {
            self.kalman.insert(FIRST_OFFSET + self.offsets);
            self.offsets += 1;
            self.biases.first += 1;
        }
    }

    fn clock_noise(&self) -> ClockNoise {
        let class = self.settings.oscillator.noise();
        if self.settings.learn_clock { self.clock_noise.at_least(class) } else { class }
    }

    /// Moves all but the motion on to the epoch.
    fn predict_clocks(&mut self, update: &Update) -> Solution {
        if update.latest.iter().any(Measurement::is_tracked) {
            self.clock_noise.start(update.last);
        }
        let noise = self.clock_noise();
        let seen: ClockGroups = update.measurements.iter().map(|it| it.sat.clock_group()).collect();
        self.add_offsets(seen.union(update.last.offsets()));
        let state = states::predict_clocks(&mut self.kalman, update.last, update.dt_s(), noise);
        self.biases.predict(&mut self.kalman, state.t_s, update.dt_s());
        state
    }

    /// Corrects the predicted `state` by the measurements. If the rates agree on a change of velocity and
    /// drift that it has missed, `believed` says how much of that to allow for.
    fn take_in(
        &mut self,
        state: &Solution,
        update: Update,
        believed: impl FnOnce(Vector4<f64>) -> Vector4<f64>,
    ) -> Solution {
        let (settings, dt_s) = (self.settings, update.dt_s());
        self.linearise(state, &update);
        let missed_mps = (settings.manoeuvres && self.rates_are_far())
            .then(|| self.manoeuvres.detect(&self.kalman, state, &update))
            .flatten();
        if let Some(change_mps) = missed_mps.map(believed) {
            manoeuvre::allow_for(&mut self.kalman, change_mps, dt_s, settings.motion);
            self.weighting.clear();
        }
        if settings.learn_clock && clock_step::absorb(&mut self.kalman, &self.rows) {
            self.weighting.clear();
        }
        self.weighting.update(&mut self.kalman, &mut self.rows, update.measurements, &settings);
        for row in self.rows.iter().filter(|row| !row.is_rate) {
            update.residuals[row.measurement].used = row.is_used().into();
        }
        // Faint signals err by noise alone, which does not last.
        if settings.lasting_errors && update.latest.iter().any(|each| !each.faint.is_set()) {
            states::allow_for_rate_biases(&mut self.kalman, dt_s, settings.velocity_errors_last_s);
        }
        let solution = states::correct(&mut self.kalman, state, self.offsets);
        self.clock_noise.learn(&solution);
        if settings.manoeuvres {
            self.jerk.learn(&solution);
        }
        solution
    }

    fn linearise(&mut self, state: &Solution, update: &Update) {
        self.rows.clear();
        for (index, measurement) in update.measurements.iter().enumerate() {
            let innovation = Innovation::new(state, measurement);
            let bias = (self.settings.lasting_errors)
                .then(|| self.biases.state(&mut self.kalman, measurement));
            let mut range = Row::range(index, measurement, &innovation, bias.map(|it| it.index));
            let after_s = measurement.t_s - measurement.rate_lag_s - state.t_s;
            self.rows.extend(range.rate(&innovation, after_s));
            // The smoothed range stands for all that the satellite gave before the filter saw it.
            if bias.is_some_and(|bias| bias.is_new) {
                range.smooth(measurement);
            }
            self.rows.push(range);
        }
    }

    fn rates_are_far(&self) -> bool {
        let rates = self.rows.iter().filter(|row| row.is_rate);
        let innovations = rates.filter_map(|row| row.innovation(&self.kalman));
        innovations.map(|it| it.value * it.value / it.variance - MOST_MEAN_NIS).sum::<f64>() > 0.0
    }
}
