//! The search for faulty ranges, where the prediction is too vague to show them.
//!
//! Reweighting finds the nearest consistent set of ranges, which need not be the right one.

use std::collections::BTreeSet;

use lockloom_gnss::Sat;
use lockloom_gnss::estimation::fit::Equation;
use lockloom_gnss::estimation::kalman::Kalman;
use lockloom_gnss::estimation::separation::{FaultModel, Hypothesis};
use nalgebra::SVector;

use super::rows::Row;
use super::states::{BIAS, FIRST_OFFSET, POSITION, ZENITH};
use crate::estimator::POSITION_UNKNOWNS;
use crate::messages::Measurement;

/// The size of the errors that are no fault, though no variance states them.
const UNMODELLED_M: f64 = 2.0;
/// Position and clock bias, of which nothing is assumed, and then the offsets and the zenith delay.
const UNKNOWNS: usize = POSITION_UNKNOWNS + 1;
const FREE_STATES: [usize; 4] = [POSITION, POSITION + 1, POSITION + 2, BIAS];

/// Limits the weights of the ranges that the likeliest hypothesis blames.
pub(super) fn limit(
    kalman: &Kalman,
    rows: &mut [Row],
    measurements: &[Measurement],
    left_out: &BTreeSet<Sat>,
    threshold_sigmas: f64,
) {
    let states = || FREE_STATES.into_iter().chain(FIRST_OFFSET..=ZENITH);
    let mut ranges: Vec<_> = rows.iter_mut().filter(|row| !row.is_rate && !row.is_faint).collect();
    let equation = |row: &&mut Row| {
        let bias_variance_m2 = measurements[row.measurement].bias_variance_m2;
        Equation::<UNKNOWNS> {
            slope: SVector::from_iterator(states().map(|state| row.slope_of(state))),
            value: row.residual(kalman),
            weight: (row.variance + bias_variance_m2 + UNMODELLED_M.powi(2)).recip(),
        }
    };
    let equations: Vec<_> = ranges.iter().map(equation).collect();
    let prior = |(unknown, state)| {
        Equation::prior(unknown, kalman.block::<1>(state).x + UNMODELLED_M.powi(2))
    };
    let priors: Vec<_> = states().enumerate().skip(FREE_STATES.len()).map(prior).collect();
    let mut model = FaultModel::default();
    let sats = ranges.iter().map(|row| measurements[row.measurement].sat).enumerate();
    sats.filter(|(_, sat)| left_out.contains(sat)).for_each(|(index, _)| model.suspect(index));
    let Some(&[best, ..]) = Hypothesis::all(&equations, &priors, &model).as_deref() else { return };
    for (index, row) in ranges.iter_mut().enumerate().filter(|(index, _)| best.blames(*index)) {
        row.limit(best.residual(&equations[index]) / row.variance.sqrt(), threshold_sigmas);
    }
}
