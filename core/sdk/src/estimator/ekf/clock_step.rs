//! Steps of the clock bias that are too small for the block to see, as in receivers that steer
//! their clocks.

use lockloom_gnss::estimation::kalman::Kalman;

use super::rows::{Noisy, Row};
use super::states::BIAS;

/// So many ranges that are not faint must show a step, by so many standard deviations, and this
/// share of all must be nearer to it than to none.
const QUORUM: usize = 4;
const SIGMAS: f64 = 3.0;
const MAJORITY: f64 = 0.8;

/// Moves the clock bias and widens its variance if the ranges have stepped together. Returns
/// whether they have.
pub(super) fn absorb(kalman: &mut Kalman, rows: &[Row]) -> bool {
    let ranges = || rows.iter().filter(|row| !row.is_rate).filter_map(|row| row.innovation(kalman));
    let is_far = |range: &Noisy| range.value.powi(2) > SIGMAS.powi(2) * range.variance;
    // Most of the time too few are far, and nothing need be sorted.
    if ranges().filter(is_far).count() < QUORUM {
        return false;
    }
    let mut ranges: Vec<_> = ranges().collect();
    ranges.sort_by(|a, b| a.value.total_cmp(&b.value));
    let vote = |range: &Noisy| range.variance.sqrt().recip();
    let votes: f64 = ranges.iter().map(vote).sum();
    let mut votes_left = votes / 2.0;
    let weighted_median = ranges.iter().find(|range| {
        votes_left -= vote(range);
        votes_left <= 0.0
    });
    let Some(&Noisy { value: step_m, .. }) = weighted_median else { return false };
    let nearer = ranges.iter().filter(|range| (range.value - step_m).abs() < range.value.abs());
    let shown = nearer.clone().filter(|range| is_far(range)).count();
    let has_stepped = shown >= QUORUM && nearer.map(vote).sum::<f64>() > MAJORITY * votes;
    if has_stepped {
        kalman.mean()[BIAS] += step_m;
        kalman.widen(&[(BIAS, step_m)]);
    }
    has_stepped
}
