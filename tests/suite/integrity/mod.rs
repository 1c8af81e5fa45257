//! No wrong position is called a fix, and no right one is refused for that.

mod clean;
mod motion;
mod ranges;

use crate::support::Results;

/// Insists that a run on a scenario has no wrong fix, and this share of fixes.
#[track_caller]
fn assert_honest(results: &Results, least_share: f64) {
    let is_honest =
        results.score("wrong_fixes") == 0.0 && results.score("availability") >= least_share;
    assert!(is_honest, "{}", results.stdout);
}

/// The satellites that a run reports as excluded.
fn excluded(results: &Results) -> Vec<String> {
    let events = results.events();
    let mut sats: Vec<_> =
        events.with("event", "excluded").map(|row| row.text("sat").into()).collect();
    sats.sort();
    sats.dedup();
    sats
}
