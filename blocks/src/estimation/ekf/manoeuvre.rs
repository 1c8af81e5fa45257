//! Tells a sudden change of motion from bad measurements.
//!
//! Both make rates miss their predictions, but after a change the rates agree with each other.
//! A robust filter that did not know this would ignore them just when it needs them most.

use lockloom_gnss::estimation::fit::{Equation, Fit};
use lockloom_gnss::estimation::kalman::Kalman;
use lockloom_sdk::estimator::Innovation;
use lockloom_sdk::messages::{Measurement, Solution};

use super::settings::Motion;
use super::states::{ACCELERATION, DRIFT, POSITION, VELOCITY};

/// A rate with more noise than this agrees with anything, and is no witness.
const SHARP_MPS: f64 = 0.3;
/// Rates that fit within this many standard deviations agree.
const AGREEMENT_SIGMAS: f64 = 4.0;
/// A rate that misses its prediction by this many standard deviations has seen the change.
const MOVED_SIGMAS: f64 = 2.5;
/// Over longer steps the motion model is loose enough to need help only on strong evidence.
const BRIEF_S: f64 = 0.2;
/// The chi-squared of a change in four states that chance gives once in 20,000 times.
const SIGNIFICANT: f64 = 25.0;
/// The shortest time in which a change is taken to have built up.
const QUICKEST_S: f64 = 0.04;

#[derive(Default)]
pub struct Manoeuvres(Vec<Equation<4>>);

impl Manoeuvres {
    /// Widens the covariance by the change that the round's rates agree on, if they do.
    /// Returns whether they did.
    pub fn allow(
        &mut self,
        kalman: &mut Kalman,
        (state, dt_s): (&Solution, f64),
        round: &[Measurement],
        motion: Motion,
    ) -> bool {
        let Some(change) = self.change(kalman, (state, dt_s), round) else { return false };
        kalman.widen(&[(DRIFT, change[3])]);
        let gained =
            if motion == Motion::Acceleration { dt_s.max(QUICKEST_S).recip() } else { 0.0 };
        if motion != Motion::Static {
            let scales = [(POSITION, dt_s / 2.0), (VELOCITY, 1.0), (ACCELERATION, gained)];
            for (first, scale) in scales {
                kalman.widen(&[0, 1, 2].map(|axis| (first + axis, change[axis] * scale)));
            }
        }
        true
    }

    fn change(
        &mut self,
        kalman: &Kalman,
        (state, dt_s): (&Solution, f64),
        round: &[Measurement],
    ) -> Option<[f64; 4]> {
        let is_sharp = |each: &&Measurement| each.rate_variance_m2ps2 < SHARP_MPS.powi(2);
        let sharp = round.iter().filter(is_sharp).filter(|each| !each.faint.is_set());
        self.0.clear();
        self.0.extend(sharp.map(|each| Innovation::new(state, each).rate_equation()));
        let (fit, agree) = Fit::excluding(&mut self.0, AGREEMENT_SIGMAS)?;
        // Where all signals are clear there are no reflections, and few rates are evidence enough.
        let is_clear = self.0.len() == round.len();
        let is_checked = fit.redundancy >= 4 || (is_clear && dt_s < BRIEF_S);
        let kept = self.0.iter().filter(|equation| equation.weight > 0.0);
        // In poor geometry one wrong rate can pass for a change, which would show in most rates.
        let moved =
            kept.clone().filter(|each| each.value.powi(2) * each.weight > MOVED_SIGMAS.powi(2));
        if !agree || !is_checked || 4 * kept.count() < 3 * self.0.len() || moved.count() < 3 {
            return None;
        }
        let mut spread = fit.covariance;
        let mut velocity = spread.fixed_view_mut::<3, 3>(0, 0);
        velocity += kalman.block::<3>(VELOCITY);
        spread.m44 += kalman.block::<1>(DRIFT).x;
        let chi_squared = fit.unknowns.dot(&spread.cholesky()?.solve(&fit.unknowns));
        (chi_squared > SIGNIFICANT).then(|| fit.unknowns.into())
    }
}
