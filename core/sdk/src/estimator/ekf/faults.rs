//! The search for faulty ranges, where the prediction is too vague to show them.
//!
//! Reweighting finds the nearest consistent set of ranges, which need not be the right one.

use std::collections::BTreeSet;

use lockloom_gnss::Sat;
use lockloom_gnss::estimation::fit::Equation;
use lockloom_gnss::estimation::kalman::Kalman;
use lockloom_gnss::estimation::offsets::{BASIC_OFFSETS, ClockGroups, OFFSETS, offset_groups};
use lockloom_gnss::estimation::pairs::pairs;
use lockloom_gnss::estimation::separation::{FaultModel, Hypothesis};
use nalgebra::SVector;

use super::rows::Row;
use super::states::{BIAS, FIRST_OFFSET, POSITION, ZENITH};
use crate::messages::Measurement;

/// The size of the errors that are no fault, though no variance states them.
const UNMODELLED_M: f64 = 2.0;
/// Position and clock bias, of which nothing is assumed, and then the offsets and the zenith delay.
const UNKNOWNS: usize = FREE_STATES.len() + OFFSETS + 1;
const BASIC_UNKNOWNS: usize = FREE_STATES.len() + BASIC_OFFSETS + 1;
const FREE_STATES: [usize; 4] = [POSITION, POSITION + 1, POSITION + 2, BIAS];

/// Limits the weights of the ranges that the likeliest hypothesis blames.
pub(super) fn limit(
    kalman: &Kalman,
    rows: &mut [Row],
    measurements: &[Measurement],
    left_out: &BTreeSet<Sat>,
    threshold_sigmas: f64,
) {
    let seen: ClockGroups = measurements.iter().map(|it| it.sat.clock_group()).collect();
    let sized = if seen.is_basic() { limit_in::<BASIC_UNKNOWNS> } else { limit_in::<UNKNOWNS> };
    let offsets = offset_groups().filter(|(_, it)| seen.union(ClockGroups::BASIC).contains(*it));
    let offsets = offsets.map(|(index, _)| FIRST_OFFSET + index);
    let states: Vec<_> = FREE_STATES.into_iter().chain(offsets).chain([ZENITH]).collect();
    sized(kalman, &states, rows, measurements, left_out, threshold_sigmas);
}

/// The same with these `states` as the first of `N` unknowns.
fn limit_in<const N: usize>(
    kalman: &Kalman,
    states: &[usize],
    rows: &mut [Row],
    measurements: &[Measurement],
    left_out: &BTreeSet<Sat>,
    threshold_sigmas: f64,
) {
    let mut ranges: Vec<_> = rows.iter_mut().filter(|row| !row.is_rate && !row.is_faint).collect();
    let equation = |row: &&mut Row| {
        let bias_variance_m2 = measurements[row.measurement].bias_variance_m2;
        Equation::<N> {
            slope: SVector::from_fn(|place, _| {
                states.get(place).map_or(0.0, |it| row.slope_of(*it))
            }),
            value: row.residual(kalman),
            weight: (row.variance + bias_variance_m2 + UNMODELLED_M.powi(2)).recip(),
        }
    };
    let equations: Vec<_> = ranges.iter().map(equation).collect();
    let prior = |(unknown, state)| {
        Equation::prior(unknown, kalman.block::<1>(state).x + UNMODELLED_M.powi(2))
    };
    let priors: Vec<_> =
        states.iter().copied().enumerate().skip(FREE_STATES.len()).map(prior).collect();
    let of = |place: usize| &measurements[ranges[place].measurement];
    let sats = (0..ranges.len()).map(|place| of(place).sat);
    let (pairs, mut independent): (Vec<_>, _) = (pairs(sats.clone()).collect(), equations.clone());
    for pair in &pairs {
        pair.decorrelate(&mut independent, |place| of(place).bias_variance_m2);
    }
    let first = |place| pairs.iter().find(|it| it.second == place).map_or(place, |it| it.first);
    let mut model = FaultModel::default();
    let suspects = sats.enumerate().filter(|(_, sat)| left_out.contains(sat));
    suspects.for_each(|(place, _)| model.suspect(first(place)));
    let hypotheses = Hypothesis::with_pairs(&independent, &priors, &model, &pairs);
    let Some(&[best, ..]) = hypotheses.as_deref() else { return };
    for (place, row) in ranges.iter_mut().enumerate().filter(|(it, _)| best.blames(first(*it))) {
        row.limit(best.residual(&equations[place]) / row.variance.sqrt(), threshold_sigmas);
    }
}
