//! The search for faulty ranges, where the prediction is too vague to show them.
//!
//! Reweighting finds the nearest consistent set of ranges, which need not be the right one.

use std::collections::BTreeSet;

use lockloom_gnss::Sat;
use lockloom_gnss::estimation::fit::Equation;
use lockloom_gnss::estimation::kalman::Kalman;
use lockloom_gnss::estimation::separation::{FaultModel, Hypothesis};
use lockloom_sdk::messages::Measurement;
use nalgebra::Vector6;

use super::rows::Row;
use super::states::{OFFSET, ZENITH};

/// The size of the errors that are no fault, though no variance states them.
const UNMODELLED_M: f64 = 2.0;

/// Limits the weights of the ranges that the likeliest hypothesis blames.
pub fn limit(
    kalman: &Kalman,
    rows: &mut [Row],
    measurements: &[Measurement],
    left_out: &BTreeSet<Sat>,
    threshold: f64,
) {
    let mut ranges: Vec<_> = rows.iter_mut().filter(|row| !row.is_rate && !row.faint).collect();
    // A range's first six slopes are those of position, clock bias, offset and zenith delay.
    let equation = |row: &&mut Row| Equation::<6> {
        slope: std::array::from_fn(|unknown| row.slopes[unknown].1).into(),
        value: row.residual(kalman),
        weight: (row.variance
            + measurements[row.measurement].bias_variance_m2
            + UNMODELLED_M.powi(2))
        .recip(),
    };
    let equations: Vec<_> = ranges.iter().map(equation).collect();
    let priors = [(4, OFFSET), (5, ZENITH)].map(|(unknown, state)| {
        let variance_m2 = kalman.block::<1>(state).x + UNMODELLED_M.powi(2);
        Equation { slope: Vector6::ith(unknown, 1.0), value: 0.0, weight: variance_m2.recip() }
    });
    let mut model = FaultModel::default();
    let sats = ranges.iter().map(|row| measurements[row.measurement].sat).enumerate();
    sats.filter(|(_, sat)| left_out.contains(sat)).for_each(|(index, _)| model.suspect(index));
    let Some(&[best, ..]) = Hypothesis::all(&equations, &priors, &model).as_deref() else { return };
    for (index, row) in ranges.iter_mut().enumerate().filter(|(index, _)| best.blames(*index)) {
        row.limit(best.residual(&equations[index]) / row.variance.sqrt(), threshold);
    }
}
