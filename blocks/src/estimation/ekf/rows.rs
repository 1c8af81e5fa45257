//! Ranges and rates as equations in the filter's states, and their weights.

use lockloom_gnss::estimation::kalman::{Kalman, cauchy_weight};
use lockloom_gnss::{Sat, System};
use lockloom_sdk::estimator::Innovation;
use lockloom_sdk::messages::Measurement;

use super::lasting::slant_factor;
use super::settings::{Outliers, Settings};
use super::states::{ACCELERATION, BIAS, DRIFT, OFFSET, POSITION, VELOCITY, ZENITH};

/// The time over which a satellite's innovations are averaged.
const AVERAGE_S: f64 = 1.0;
/// How many times further off a range may be if it is too short than if it is too long.
const SHORT_RANGE_LENIENCE: f64 = 4.0;
/// Rounds of reweighting; more change nothing that matters.
const REWEIGHTINGS: usize = 6;

/// One range or rate.
pub struct Row {
    /// Which of the epoch's measurements it belongs to.
    pub measurement: usize,
    pub is_rate: bool,
    /// What is left of its trust, from 1 down to 0.
    pub weight: f64,
    slopes: [(usize, f64); 7],
    value: f64,
    variance: f64,
    faint: bool,
    /// The weight that its satellite's recent past allows.
    ceiling: f64,
}

impl Row {
    /// `own` is the state of the satellite's lasting error, if there is one.
    pub fn range(index: usize, of: &Measurement, new: &Innovation, own: Option<usize>) -> Self {
        let [x, y, z] = along(POSITION, new, 1.0);
        let offset = (OFFSET, f64::from(of.sat.system == System::GLONASS));
        let (zenith, own, variance) = match own {
            Some(own) => (slant_factor(of.elevation_deg), (own, 1.0), of.range_variance_m2),
            None => (0.0, (ZENITH, 0.0), new.range_variance_m2),
        };
        Self {
            measurement: index,
            is_rate: false,
            weight: 1.0,
            slopes: [x, y, z, (BIAS, 1.0), offset, (ZENITH, zenith), own],
            value: new.range_m,
            variance,
            faint: of.faint.is_set(),
            ceiling: 1.0,
        }
    }

    /// The rate that goes with a range, if one was measured. It applies `after_s` after the epoch.
    pub fn rate(&self, new: &Innovation, after_s: f64) -> Option<Self> {
        let ([x, y, z], [ax, ay, az]) =
            (along(VELOCITY, new, 1.0), along(ACCELERATION, new, after_s));
        new.rate_mps.is_finite().then_some(Self {
            is_rate: true,
            slopes: [x, y, z, (DRIFT, 1.0), ax, ay, az],
            value: new.rate_mps,
            variance: new.rate_variance_m2ps2,
            ..*self
        })
    }

    /// What the filter's present mean leaves unexplained.
    fn residual(&self, kalman: &Kalman) -> f64 {
        self.value - kalman.mean_of(&self.slopes)
    }

    /// A residual in standard deviations, discounted if the range is too short: reflections only
    /// lengthen a path, so a short range more likely shows that the solution is wrong.
    fn suspicion(&self, sigmas: f64) -> f64 {
        if !self.is_rate && sigmas < 0.0 { sigmas / SHORT_RANGE_LENIENCE } else { sigmas }
    }

    /// The square of the innovation in standard deviations, unless the signal is faint.
    pub fn surprise(&self, kalman: &Kalman) -> Option<f64> {
        let variance = || self.variance + kalman.variance_of(&self.slopes);
        (!self.faint).then(|| self.residual(kalman).powi(2) / variance())
    }
}

fn along(first: usize, innovation: &Innovation, scale: f64) -> [(usize, f64); 3] {
    [0, 1, 2].map(|axis| (first + axis, -innovation.line_of_sight[axis] * scale))
}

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
}

impl Judge {
    /// Forgets the satellites' past.
    pub fn clear(&mut self) {
        self.averages.clear();
    }

    pub fn update(
        &mut self,
        kalman: &mut Kalman,
        rows: &mut [Row],
        measurements: &[Measurement],
        settings: &Settings,
    ) {
        let threshold = settings.threshold_sigmas;
        let mut is_loose = false;
        for row in rows.iter_mut().filter(|row| !row.faint) {
            let (innovation, predicted) = (row.residual(kalman), kalman.variance_of(&row.slopes));
            let sigmas = innovation / (predicted + row.variance).sqrt();
            match settings.outliers {
                Outliers::Keep => {}
                Outliers::Exclude => row.weight = f64::from(sigmas.abs() <= threshold),
                Outliers::Robust => {
                    let Measurement { sat, t_s, .. } = measurements[row.measurement];
                    let average = self.average(sat, row.is_rate);
                    let (mean, variance) = average.add(t_s, innovation, row.variance);
                    let lasting_sigmas = row.suspicion(mean / (predicted + variance).sqrt());
                    row.ceiling = cauchy_weight((lasting_sigmas / threshold).powi(2), 1.0);
                    row.weight = cauchy_weight(row.suspicion(sigmas), threshold).min(row.ceiling);
                    is_loose |= predicted > 4.0 * row.variance;
                }
            }
        }
        if is_loose {
            self.reweigh(kalman, rows, threshold);
        } else {
            take_in(kalman, rows);
        }
    }

    /// Where the prediction is too vague to show an outlier, only the other rows can.
    fn reweigh(&mut self, kalman: &mut Kalman, rows: &mut [Row], threshold: f64) {
        self.prior.copy_from(kalman);
        take_in(kalman, rows);
        for _ in 0..REWEIGHTINGS {
            let mut change = 0_f64;
            for row in rows.iter_mut().filter(|row| !row.faint) {
                let sigmas = row.residual(kalman) / row.variance.sqrt();
                let weight = cauchy_weight(row.suspicion(sigmas), threshold).min(row.ceiling);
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
