//! The `ekf` estimator: an error-state extended Kalman filter of position, velocity and time.
//!
//! [`Ekf`] is an [`Estimator`] like any other, so a plugin can wrap it.

mod biases;
mod clock_noise;
mod clock_step;
mod faults;
mod jerk;
mod manoeuvre;
mod rows;
mod settings;
mod states;
#[cfg(test)]
mod tests;
mod weights;

use lockloom_flow::Result;
use lockloom_gnss::estimation::kalman::Kalman;
use lockloom_gnss::estimation::offsets::{BASIC_OFFSETS, ClockGroups};

use self::biases::RangeBiases;
use self::clock_noise::ClockNoiseEstimate;
use self::jerk::JerkEstimate;
use self::manoeuvre::ManoeuvreDetector;
use self::rows::Row;
pub use self::settings::{Motion, Outliers, Settings};
use self::states::{FIRST_OFFSET, ProcessNoise};
use self::weights::Weighting;
use super::{Estimator, Innovation, Platform, Reset, Update};
use crate::messages::{Measurement, Solution};

/// Rates whose normalised squared innovations average more than this prompt a look for a manoeuvre.
const MOST_MEAN_NIS: f64 = 3.0;

/// The filter that [`Settings`] describes.
pub struct Ekf {
    settings: Settings,
    kalman: Kalman,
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
        Ok(Self { settings, kalman, clock_noise, jerk, biases, manoeuvres, weighting, rows })
    }

    fn update(&mut self, update: Update) -> Solution {
        if update.latest.iter().any(Measurement::is_tracked) {
            self.clock_noise.start(update.last);
        }
        let (settings, dt_s, noise) = (self.settings, update.dt_s(), self.process_noise());
        let seen: ClockGroups = update.measurements.iter().map(|it| it.sat.clock_group()).collect();
        self.add_offsets(seen.union(update.last.offsets()));
        let state = states::predict(&mut self.kalman, update.last, dt_s, &settings, noise);
        self.biases.predict(&mut self.kalman, state.t_s, dt_s);
        self.linearise(&state, &update);

        if settings.manoeuvres
            && self.rates_are_far()
            && let Some(change_mps) = self.manoeuvres.detect(&self.kalman, &state, &update)
        {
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
        let offsets = self.biases.first - FIRST_OFFSET;
        let solution = states::correct(&mut self.kalman, &state, offsets);
        self.clock_noise.learn(&solution);
        if settings.manoeuvres {
            self.jerk.learn(&solution);
        }
        solution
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
            Reset::Everything => {
                let offsets = offsets_for(state.offsets());
                self.kalman = states::start(state, self.settings.motion, offsets);
                self.biases = RangeBiases::after(FIRST_OFFSET + offsets);
                self.clock_noise.restart();
            }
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
    /// Sees that the offsets of these groups have states.
    fn add_offsets(&mut self, groups: ClockGroups) {
        while self.biases.first < FIRST_OFFSET + offsets_for(groups) {
            self.kalman.insert(self.biases.first);
            self.biases.first += 1;
        }
    }

    fn process_noise(&self) -> ProcessNoise {
        let class = self.settings.oscillator.noise();
        ProcessNoise {
            clock: if self.settings.learn_clock { self.clock_noise.at_least(class) } else { class },
            jerk_m2ps5: self.jerk.at_least(self.settings.jerk_densities()),
        }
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
