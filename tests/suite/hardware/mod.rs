//! What cheap radios and cheap receivers do to a signal.

mod crystal;
mod gaps;
mod low_cost;
mod tuner;

use crate::support::{Results, bench};

/// How many gaps a run reports.
fn gaps(results: &Results) -> usize {
    results.events().with("event", "gap").count()
}

#[test]
fn a_radio_with_every_fault_gives_honest_fixes() {
    let results = bench("cheap-sdr", "").fixed();
    assert!(results.score("availability") > 0.9 && results.score("horizontal_m/p95") < 5.0);
    assert_eq!(results.score("wrong_fixes"), 0.0);
    results.assert_says("Carrier offset").assert_says("of samples are missing");
}
