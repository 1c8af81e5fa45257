//! The `ekf` estimator: the position-state filter.

mod lasting;
mod manoeuvre;
mod rows;
mod settings;
mod states;
#[cfg(test)]
mod tests;

use lockloom_flow::Result;
use lockloom_gnss::estimation::kalman::Kalman;
use lockloom_sdk::estimator::{Estimator, Innovation, Reset, Update};
use lockloom_sdk::messages::Solution;

use lasting::Lasting;
use manoeuvre::Manoeuvres;
use rows::{Judge, Row};
use settings::Settings;

/// A range with less weight than this counts as left out.
const LEAST_WEIGHT: f64 = 0.01;
/// Rates whose squared innovations average this many variances prompt a look for a manoeuvre.
const SURPRISING: f64 = 3.0;

pub struct Ekf {
    settings: Settings,
    kalman: Kalman,
    lasting: Lasting,
    manoeuvres: Manoeuvres,
    judge: Judge,
    rows: Vec<Row>,
}

impl Estimator for Ekf {
    type Settings = Settings;

    fn new(settings: Settings) -> Result<Self> {
        let (kalman, lasting, manoeuvres, judge, rows) = Default::default();
        Ok(Self { settings, kalman, lasting, manoeuvres, judge, rows })
    }

    fn update(&mut self, update: Update) -> Solution {
        let (kalman, dt_s) = (&mut self.kalman, update.dt_s());
        let state = states::predict(kalman, update.last, dt_s, &self.settings);
        self.lasting.predict(kalman, state.t_s, dt_s);
        self.linearise(&state, &update);

        if self.settings.manoeuvres && self.rates_surprise() {
            let motion = self.settings.motion;
            if self.manoeuvres.allow(&mut self.kalman, (&state, dt_s), update.round, motion) {
                self.judge.clear();
            }
        }
        self.judge.update(&mut self.kalman, &mut self.rows, update.measurements, &self.settings);
        for row in self.rows.iter().filter(|row| !row.is_rate) {
            update.residuals[row.measurement].used = (row.weight >= LEAST_WEIGHT).into();
        }
        // Faint signals err by noise alone, which does not last.
        if self.settings.lasting_errors && update.round.iter().any(|each| !each.faint.is_set()) {
            states::stray(&mut self.kalman, dt_s, self.settings.velocity_errors_last_s);
        }
        states::correct(&mut self.kalman, &state)
    }

    fn reset(&mut self, what: Reset, state: &Solution) {
        self.judge.clear();
        match what {
            Reset::Clock(system) => states::open_clock(&mut self.kalman, system),
            Reset::Position => {
                self.lasting.clear(&mut self.kalman);
                states::open_position(&mut self.kalman, state);
            }
            _ => {
                self.kalman = states::start(state, &self.settings);
                self.lasting = Lasting::default();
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
            let range = Row::range(index, measurement, &innovation, own);
            let after_s = measurement.t_s - measurement.rate_lag_s - state.t_s;
            self.rows.extend(range.rate(&innovation, after_s));
            self.rows.push(range);
        }
    }

    fn rates_surprise(&self) -> bool {
        let rates = self.rows.iter().filter(|row| row.is_rate);
        let surprises = rates.filter_map(|row| row.surprise(&self.kalman));
        surprises.map(|surprise| surprise - SURPRISING).sum::<f64>() > 0.0
    }
}
