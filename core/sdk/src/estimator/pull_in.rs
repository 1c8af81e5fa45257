//! The wait while tracking loops pull in.

use crate::messages::Measurement;

/// Replicas that have coasted, or that a wrong solution has steered, are off their peaks, where the
/// discriminators understate the errors. They find the peaks again within this time.
const PULL_IN_S: f64 = 0.3;
/// A discriminator that saturates shows more than this.
const ON_PEAK_M: f64 = 15.0;
const ON_PEAK_SHARE: f64 = 0.75;
/// It takes a few integrations to show that.
const SHOWN_S: f64 = 0.07;

/// Whether signals that came back at `since_s` have shown that there is nothing to pull in: nearly all are
/// strong, and close to their replicas.
pub(super) fn are_on_their_peaks(latest: &[Measurement], since_s: Option<f64>, t_s: f64) -> bool {
    let is_on_peak = |it: &&Measurement| !it.faint.is_set() && it.range_error_m.abs() < ON_PEAK_M;
    since_s.is_some_and(|since_s| t_s - since_s >= SHOWN_S)
        && latest.iter().filter(is_on_peak).count() as f64 >= ON_PEAK_SHARE * latest.len() as f64
}

/// Whether loops that began to pull in at `since_s` are still doing so at `t_s`.
pub(crate) fn is_pulling_in(since_s: Option<f64>, t_s: f64) -> bool {
    since_s.is_some_and(|since_s| t_s - since_s < PULL_IN_S)
}
