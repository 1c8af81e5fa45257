//! The measurement update, with robust weights.

use std::collections::BTreeSet;

use lockloom_gnss::Sat;
use lockloom_gnss::estimation::kalman::Kalman;

use super::faults;
use super::rows::{Noisy, Row};
use super::settings::{Outliers, Settings};
use super::states::POSITION;
use crate::messages::Measurement;

/// The time over which a satellite's innovations are averaged.
const AVERAGE_S: f64 = 1.0;
/// A position that is less certain than this cannot show a faulty range.
const VAGUE_M: f64 = 30.0;
/// Nor can a prediction with this many times a row's variance show it to be an outlier.
const VAGUE_VARIANCES: f64 = 4.0;
/// Every satellite has been measured again after this long.
const BARRED_S: f64 = 0.15;
/// Reweighting stops after so many passes, or when no weight changes by this share.
const REWEIGHTINGS: usize = 6;
const SETTLED_SHARE: f64 = 0.1;
/// A row with less weight than this is not worth an update.
const NEGLIGIBLE_WEIGHT: f64 = 1e-12;

/// A fading, weighted mean of one satellite's innovations in range or in rate.
///
/// A reflection of 20 m hides in the noise of one weak measurement, but not in that of fifty.
#[derive(Clone, Copy, Default)]
struct FadingMean {
    t_s: f64,
    weights: f64,
    weighted_values: f64,
    /// The variance of `weighted_values`.
    variance: f64,
}

impl FadingMean {
    /// Adds an innovation, and returns the mean.
    fn add(&mut self, t_s: f64, new: Noisy) -> Noisy {
        let kept = (1.0 - (t_s - self.t_s) / AVERAGE_S).clamp(0.0, 1.0);
        let weight = new.variance.recip();
        *self = Self {
            t_s,
            weights: kept * self.weights + weight,
            weighted_values: kept * self.weighted_values + weight * new.value,
            variance: kept * kept * self.variance + weight,
        };
        let value = self.weighted_values / self.weights;
        Noisy { value, variance: self.variance / self.weights.powi(2) }
    }
}

struct History {
    sat: Sat,
    range: FadingMean,
    rate: FadingMean,
}

/// Decides how far each row is trusted, and takes the rows into the filter.
#[derive(Default)]
pub(super) struct Weighting {
    histories: Vec<History>,
    prior: Kalman,
    /// The satellites whose ranges were last left out.
    left_out: BTreeSet<Sat>,
    /// They stay out until then.
    barred_until_s: Option<f64>,
}

impl Weighting {
    /// Forgets the satellites' past.
    pub fn clear(&mut self) {
        self.histories.clear();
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
        let is_position_vague = kalman.block::<3>(POSITION).trace() > VAGUE_M.powi(2);
        if settings.outliers == Outliers::Robust && is_position_vague {
            faults::limit(kalman, rows, measurements, &self.left_out, threshold);
        }
        let mut is_any_vague = false;
        for row in rows.iter_mut().filter(|row| !row.is_faint) {
            let (innovation, predicted) = (row.residual(kalman), kalman.variance_of(&row.slopes));
            let variance = predicted + row.variance;
            match settings.outliers {
                Outliers::Keep => {}
                Outliers::Exclude => {
                    row.weight = f64::from((innovation / variance.sqrt()).abs() <= threshold);
                }
                Outliers::Robust => {
                    let of = &measurements[row.measurement];
                    self.limit_by_history(row, of, innovation, predicted, threshold);
                    row.weigh(Noisy { value: innovation, variance }, threshold);
                    is_any_vague |= predicted > VAGUE_VARIANCES * row.variance;
                }
            }
        }
        if is_any_vague {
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

    /// Limits a row's weight by its satellite's past. `predicted` is the variance of its prediction.
    fn limit_by_history(
        &mut self,
        row: &mut Row,
        of: &Measurement,
        innovation: f64,
        predicted: f64,
        threshold: f64,
    ) {
        let is_barred = self.barred_until_s.is_some_and(|until_s| of.t_s < until_s);
        if !row.is_rate && is_barred && self.left_out.contains(&of.sat) {
            row.ceiling = 0.0;
        }
        // An innovation against a vague prediction says nothing of its satellite, and that of a
        // smoothed range would outweigh the next thousand.
        if row.is_rate || predicted < VAGUE_M.powi(2) && !row.is_smoothed {
            let history = self.history(of.sat);
            let mean = if row.is_rate { &mut history.rate } else { &mut history.range };
            let mean = mean.add(of.t_s, Noisy { value: innovation, variance: row.variance });
            row.limit(row.discounted(mean.value) / (predicted + mean.variance).sqrt(), threshold);
        }
    }

    /// Iteratively reweighted least squares: where the prediction is too vague to show an outlier,
    /// only the other rows can.
    fn reweigh(&mut self, kalman: &mut Kalman, rows: &mut [Row], threshold: f64) {
        self.prior.copy_from(kalman);
        take_in(kalman, rows);
        for _ in 0..REWEIGHTINGS {
            let mut change = 0_f64;
            for row in rows.iter_mut().filter(|row| !row.is_faint) {
                let before = row.weight;
                row.weigh(Noisy { value: row.residual(kalman), variance: row.variance }, threshold);
                change = change.max((row.weight / before - 1.0).abs());
            }
            if change < SETTLED_SHARE {
                break;
            }
            kalman.copy_from(&self.prior);
            take_in(kalman, rows);
        }
    }

    fn history(&mut self, sat: Sat) -> &mut History {
        let place = self.histories.iter().position(|each| each.sat == sat).unwrap_or_else(|| {
            let (range, rate) = Default::default();
            self.histories.push(History { sat, range, rate });
            self.histories.len() - 1
        });
        &mut self.histories[place]
    }
}

fn take_in(kalman: &mut Kalman, rows: &[Row]) {
    for row in rows.iter().filter(|row| row.weight > NEGLIGIBLE_WEIGHT) {
        kalman.update(&row.slopes, row.value, row.variance / row.weight);
    }
}
