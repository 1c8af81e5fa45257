//! Tells a sudden change of motion from bad measurements.
//!
//! Both make rates miss their predictions, but after a change the rates agree with each other.
//! A robust filter that did not know this would ignore them just when it needs them most.

use lockloom_gnss::estimation::fit::{Equation, Fit};
use lockloom_gnss::estimation::kalman::Kalman;
use nalgebra::Vector4;

use super::settings::Motion;
use super::states::{ACCELERATION, DRIFT, POSITION, VELOCITY};
use crate::estimator::{Innovation, Update};
use crate::messages::{Measurement, Solution};

/// A rate with more noise than this agrees with anything, and is not asked.
const MOST_NOISE_MPS: f64 = 0.3;
/// Rates that fit within this many standard deviations agree, as this share of them must.
const AGREEMENT_SIGMAS: f64 = 4.0;
const AGREEING_SHARE: f64 = 0.75;
/// So many rates must miss their predictions, by so many standard deviations. In poor geometry one
/// wrong rate can pass for a change, which would show in most.
const LEAST_MOVED: usize = 3;
const MOVED_SIGMAS: f64 = 2.5;
/// So many rates must be spare, unless no signal is weak and the step is brief. Over longer steps
/// the motion model is loose enough to need help only on strong evidence.
const LEAST_REDUNDANCY: usize = 4;
const BRIEF_S: f64 = 0.2;
/// The chi-squared of a change in four states that chance gives once in 20,000 times.
const SIGNIFICANT: f64 = 25.0;
/// The shortest time in which a change is taken to have built up.
const QUICKEST_S: f64 = 0.04;

#[derive(Default)]
pub(super) struct ManoeuvreDetector {
    rates: Vec<Equation<4>>,
}

impl ManoeuvreDetector {
    /// The change of velocity and drift from the predicted `state` that the rates agree on, if they
    /// do and the filter's covariance does not explain it.
    pub fn detect(
        &mut self,
        kalman: &Kalman,
        state: &Solution,
        update: &Update,
    ) -> Option<Vector4<f64>> {
        let is_precise = |each: &&Measurement| {
            each.rate_variance_m2ps2 < MOST_NOISE_MPS.powi(2) && !each.faint.is_set()
        };
        let precise = update.latest.iter().filter(is_precise);
        self.rates.clear();
        self.rates.extend(precise.map(|each| Innovation::new(state, each).rate_equation()));
        let (fit, agree) = Fit::excluding(&mut self.rates, AGREEMENT_SIGMAS)?;
        // Where no signal is weak there are no reflections, and few rates are evidence enough.
        let is_open_sky = self.rates.len() == update.latest.len();
        let is_checked =
            fit.redundancy >= LEAST_REDUNDANCY || (is_open_sky && update.dt_s() < BRIEF_S);
        let kept = self.rates.iter().filter(|equation| equation.weight > 0.0);
        let moved =
            kept.clone().filter(|each| each.value.powi(2) * each.weight > MOVED_SIGMAS.powi(2));
        let most_agree = agree && kept.count() as f64 >= AGREEING_SHARE * self.rates.len() as f64;
        if !most_agree || !is_checked || moved.count() < LEAST_MOVED {
            return None;
        }
        let mut covariance = fit.covariance;
        let mut velocity = covariance.fixed_view_mut::<3, 3>(0, 0);
        velocity += kalman.block::<3>(VELOCITY);
        covariance.m44 += kalman.block::<1>(DRIFT).x;
        let chi_squared = fit.unknowns.dot(&covariance.cholesky()?.solve(&fit.unknowns));
        (chi_squared > SIGNIFICANT).then_some(fit.unknowns)
    }
}

/// Widens the covariance by a change of velocity and drift that came within the last `dt_s`.
pub(super) fn allow_for(kalman: &mut Kalman, change_mps: Vector4<f64>, dt_s: f64, motion: Motion) {
    kalman.widen(&[(DRIFT, change_mps.w)]);
    let per_s = match motion {
        Motion::Acceleration => dt_s.max(QUICKEST_S).recip(),
        Motion::Velocity => 0.0,
        Motion::Static => return,
    };
    for (first, scale) in [(POSITION, dt_s / 2.0), (VELOCITY, 1.0), (ACCELERATION, per_s)] {
        kalman.widen(&[0, 1, 2].map(|axis| (first + axis, change_mps[axis] * scale)));
    }
}
