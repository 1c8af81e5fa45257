//! The wait while tracking loops pull in.

/// Replicas that have coasted, or that a wrong solution has steered, are off their peaks, where the
/// discriminators understate the errors. They find the peaks again within this time.
const PULL_IN_S: f64 = 0.3;

/// Whether loops that began to pull in at `since_s` are still doing so at `t_s`.
pub(crate) fn is_pulling_in(since_s: Option<f64>, t_s: f64) -> bool {
    since_s.is_some_and(|since_s| t_s - since_s < PULL_IN_S)
}
