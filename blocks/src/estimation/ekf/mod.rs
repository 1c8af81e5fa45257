//! The `ekf` estimator: the position-state filter.

mod agility;
mod clock;
mod faults;
mod lasting;
mod manoeuvre;
mod rows;
mod settings;
mod states;
#[cfg(test)]
mod tests;
mod weights;

use lockloom_flow::Result;
use lockloom_gnss::estimation::kalman::Kalman;
use lockloom_sdk::estimator::{Estimator, Innovation, Platform, Reset, Update};
use lockloom_sdk::messages::Solution;

use agility::Agility;
use clock::Clock;
use lasting::Lasting;
use manoeuvre::Manoeuvres;
use rows::Row;
use settings::{Motion, Settings};
use weights::Judge;

/// Rates whose squared innovations average this many variances prompt a look for a manoeuvre.
const SURPRISING: f64 = 3.0;

pub struct Ekf {
    settings: Settings,
    kalman: Kalman,
    clock: Clock,
    agility: Agility,
    lasting: Lasting,
    manoeuvres: Manoeuvres,
    judge: Judge,
    rows: Vec<Row>,
}

impl Estimator for Ekf {
    type Settings = Settings;

    fn new(mut settings: Settings) -> Result<Self> {
        if settings.platform == Platform::Static {
            settings.motion = Motion::Static;
        }
        let (kalman, clock, agility, lasting, manoeuvres, judge, rows) = Default::default();
        Ok(Self { settings, kalman, clock, agility, lasting, manoeuvres, judge, rows })
    }

    fn update(&mut self, update: Update) -> Solution {
        let (kalman, dt_s) = (&mut self.kalman, update.dt_s());
        let (learns_clock, class) = (self.settings.learn_clock, self.settings.oscillator.noise());
        let clock_noise = if learns_clock { self.clock.noise(class) } else { class };
        let jerks_m2ps5 = self.agility.jerks_m2ps5(self.settings.jerks_m2ps5());
        let state =
            states::predict(kalman, update.last, dt_s, &self.settings, (clock_noise, jerks_m2ps5));
        self.lasting.predict(kalman, state.t_s, dt_s);
        self.linearise(&state, &update);

        if self.settings.manoeuvres && self.rates_surprise() {
            let motion = self.settings.motion;
            if self.manoeuvres.allow(&mut self.kalman, (&state, dt_s), update.round, motion) {
                self.judge.clear();
            }
        }
        if learns_clock && clock::absorb_step(&mut self.kalman, &self.rows) {
            self.judge.clear();
        }
        self.judge.update(&mut self.kalman, &mut self.rows, update.measurements, &self.settings);
        for row in self.rows.iter().filter(|row| !row.is_rate) {
            update.residuals[row.measurement].used = row.is_used().into();
        }
        // Faint signals err by noise alone, which does not last.
        if self.settings.lasting_errors && update.round.iter().any(|each| !each.faint.is_set()) {
            states::stray(&mut self.kalman, dt_s, self.settings.velocity_errors_last_s);
        }
        let solution = states::correct(&mut self.kalman, &state);
        self.clock.learn(&solution);
        if self.settings.manoeuvres {
            self.agility.learn(&solution);
        }
        solution
    }

    fn reset(&mut self, what: Reset, state: &Solution) {
        self.judge.clear();
        match what {
            Reset::Clock(system) => states::open_clock(&mut self.kalman, system),
            Reset::Position => {
                self.judge.bar_left_out(state.t_s);
                self.lasting.clear(&mut self.kalman);
                states::open_position(&mut self.kalman, state);
            }
            _ => {
                self.kalman = states::start(state, &self.settings);
                self.lasting = Lasting::default();
                self.clock.restart();
            }
        }
    }

    fn has_one_clock(&self) -> bool {
        self.settings.one_clock
    }
}

impl Ekf {
    fn linearise(&mut self, state: &Solution, update: &Update) {
        self.rows.clear();
        for (index, measurement) in update.measurements.iter().enumerate() {
            let innovation = Innovation::new(state, measurement);
            let own = (self.settings.lasting_errors)
                .then(|| self.lasting.state(&mut self.kalman, measurement));
            let mut range = Row::range(index, measurement, &innovation, own.map(|own| own.0));
            let after_s = measurement.t_s - measurement.rate_lag_s - state.t_s;
            self.rows.extend(range.rate(&innovation, after_s));
            // The smoothed range stands for all that the satellite gave before the filter saw it.
            if own.is_some_and(|(_, is_new)| is_new) {
                range.smooth(measurement);
            }
            self.rows.push(range);
        }
    }

    fn rates_surprise(&self) -> bool {
        let rates = self.rows.iter().filter(|row| row.is_rate);
        let surprises = rates.filter_map(|row| row.surprise(&self.kalman));
        surprises.map(|surprise| surprise - SURPRISING).sum::<f64>() > 0.0
    }
}
