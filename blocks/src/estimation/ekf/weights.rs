//! How far each range and rate is trusted.

use std::collections::BTreeSet;

use lockloom_gnss::Sat;
use lockloom_gnss::estimation::kalman::{Kalman, cauchy_weight};
use lockloom_sdk::messages::Measurement;

use super::faults;
use super::rows::Row;
use super::settings::{Outliers, Settings};
use super::states::POSITION;

/// The time over which a satellite's innovations are averaged.
const AVERAGE_S: f64 = 1.0;
/// A prediction that is less certain than this cannot show a faulty range.
const VAGUE_M: f64 = 30.0;
/// Every satellite has been measured again after this long.
const BARRED_S: f64 = 0.15;
/// Rounds of reweighting; more change nothing that matters.
const REWEIGHTINGS: usize = 6;

/// A fading average of one satellite's innovations in range or in rate.
///
/// A reflection of 20 m hides in the noise of one weak measurement, but not in that of fifty.
#[derive(Clone, Copy, Default)]
struct Average {
    t_s: f64,
    /// The sums of weights, of weighted innovations and of squared weights times variances.
    sums: [f64; 3],
}

impl Average {
    /// Adds an innovation, and returns the mean with its variance.
    fn add(&mut self, t_s: f64, innovation: f64, variance: f64) -> (f64, f64) {
        let kept = (1.0 - (t_s - self.t_s) / AVERAGE_S).clamp(0.0, 1.0);
        let [weights, values, variances] = self.sums;
        let weight = variance.recip();
        self.sums = [
            kept * weights + weight,
            kept * values + weight * innovation,
            kept * kept * variances + weight,
        ];
        self.t_s = t_s;
        (self.sums[1] / self.sums[0], self.sums[2] / self.sums[0].powi(2))
    }
}

/// Decides how far each row is trusted, and takes the rows into the filter.
#[derive(Default)]
pub struct Judge {
    averages: Vec<(Sat, [Average; 2])>,
    prior: Kalman,
    /// The satellites whose ranges were last left out.
    left_out: BTreeSet<Sat>,
    /// They stay out until then.
    barred_until_s: Option<f64>,
}

impl Judge {
    /// Forgets the satellites' past.
    pub fn clear(&mut self) {
        self.averages.clear();
    }

    /// The position is about to be forgotten, and the first few ranges may not be enough to show
    /// again which are faulty.
    pub fn bar_left_out(&mut self, t_s: f64) {
        self.barred_until_s = Some(t_s + BARRED_S);
    }

    pub fn update(
        &mut self,
        kalman: &mut Kalman,
        rows: &mut [Row],
        measurements: &[Measurement],
        settings: &Settings,
    ) {
        let threshold = settings.threshold_sigmas;
        let is_vague = kalman.block::<3>(POSITION).trace() > VAGUE_M.powi(2);
        if settings.outliers == Outliers::Robust && is_vague {
            faults::limit(kalman, rows, measurements, &self.left_out, threshold);
        }
        let mut is_loose = false;
        for row in rows.iter_mut().filter(|row| !row.faint) {
            let (innovation, predicted) = (row.residual(kalman), kalman.variance_of(&row.slopes));
            let sigmas = innovation / (predicted + row.variance).sqrt();
            match settings.outliers {
                Outliers::Keep => {}
                Outliers::Exclude => row.weight = f64::from(sigmas.abs() <= threshold),
                Outliers::Robust => {
                    self.weigh(
                        row,
                        &measurements[row.measurement],
                        (innovation, predicted),
                        threshold,
                    );
                    is_loose |= predicted > 4.0 * row.variance;
                }
            }
        }
        if is_loose {
            self.reweigh(kalman, rows, threshold);
        } else {
            take_in(kalman, rows);
        }
        for row in rows.iter().filter(|row| !row.is_rate) {
            let sat = measurements[row.measurement].sat;
            if row.is_used() {
                self.left_out.remove(&sat);
            } else {
                self.left_out.insert(sat);
            }
        }
    }

    /// Weighs a row by its innovation, whose prediction has the variance `predicted`, and by its
    /// satellite's past.
    fn weigh(
        &mut self,
        row: &mut Row,
        of: &Measurement,
        (innovation, predicted): (f64, f64),
        threshold: f64,
    ) {
        let is_barred = self.barred_until_s.is_some_and(|until_s| of.t_s < until_s);
        if !row.is_rate && is_barred && self.left_out.contains(&of.sat) {
            row.ceiling = 0.0;
        }
        // An innovation against a vague prediction says nothing of its satellite, and that of a
        // smoothed range would outweigh the next thousand.
        if row.is_rate || predicted < VAGUE_M.powi(2) && !row.is_smoothed {
            let (mean, variance) =
                self.average(of.sat, row.is_rate).add(of.t_s, innovation, row.variance);
            row.limit(row.suspect(mean) / (predicted + variance).sqrt(), threshold);
        }
        let sigmas = row.suspect(innovation) / (predicted + row.variance).sqrt();
        row.weight = cauchy_weight(sigmas, threshold).min(row.ceiling);
    }

    /// Where the prediction is too vague to show an outlier, only the other rows can.
    fn reweigh(&mut self, kalman: &mut Kalman, rows: &mut [Row], threshold: f64) {
        self.prior.copy_from(kalman);
        take_in(kalman, rows);
        for _ in 0..REWEIGHTINGS {
            let mut change = 0_f64;
            for row in rows.iter_mut().filter(|row| !row.faint) {
                let sigmas = row.suspect(row.residual(kalman)) / row.variance.sqrt();
                let weight = cauchy_weight(sigmas, threshold).min(row.ceiling);
                change = change.max((weight / row.weight - 1.0).abs());
                row.weight = weight;
            }
            if change < 0.1 {
                break;
            }
            kalman.copy_from(&self.prior);
            take_in(kalman, rows);
        }
    }

    fn average(&mut self, sat: Sat, is_rate: bool) -> &mut Average {
        let place = self.averages.iter().position(|each| each.0 == sat).unwrap_or_else(|| {
            self.averages.push((sat, Default::default()));
            self.averages.len() - 1
        });
        &mut self.averages[place].1[usize::from(is_rate)]
    }
}

fn take_in(kalman: &mut Kalman, rows: &[Row]) {
    for row in rows.iter().filter(|row| row.weight > 1e-12) {
        kalman.update(&row.slopes, row.value, row.variance / row.weight);
    }
}
