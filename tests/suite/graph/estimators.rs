//! A second estimator, for comparison.

use super::{control, findings, run_saved};
use crate::authoring::{Desk, assert_same_results};
use crate::support::{Results, Table};

/// With files of its own. It is told that a car stands still, so it has events of its own too.
const SECOND: &str = "
[blocks.second]
type = 'ekf'
motion = 'static'
inputs = { epochs = 'sync.epochs', measurements = 'sync.measurements' }

[blocks.second_rows]
type = 'rows'
inputs = { solutions = 'second.solutions', ticks = 'source.ticks' }

[blocks.second_csv]
type = 'pvt-csv'
file = 'second.csv'
inputs.solutions = 'second_rows.solutions'

[blocks.second_events]
type = 'tap'
inputs.messages = 'second.events'
";

#[track_caller]
fn assert_unchanged(alone: &Results, beside: &Results) {
    assert_same_results(alone, beside);
    assert_eq!(findings(alone), findings(beside));
    let (first, second) = (beside.pvt(), Table::parse(&beside.text("second.csv")));
    let [first, second] = [&first, &second].map(|table| table.rows().next_back().unwrap());
    let apart_m = (first.number("x_m") - second.number("x_m")).abs();
    assert!(apart_m > 0.0 && apart_m < 200.0, "{first:?} {second:?}");
}

#[test]
fn a_second_estimator_leaves_the_results_of_the_first_unchanged() {
    let desk = Desk::new();
    let (alone, beside) = (control(&desk), desk.run(SECOND, &[]).fixed());
    assert_unchanged(&alone, &beside);
    assert_eq!(beside.summary()["estimators"][0]["name"], "second");
    assert!(beside.text("tap-second_events.csv").lines().count() > 1);
}

#[test]
fn it_does_so_in_a_pipeline_that_the_first_release_saved_wherever_it_is_put() {
    let desk = Desk::new();
    let saved = include_str!("../releases/stored/f2e7146/run/pipeline.toml");
    assert!(saved.contains("*.solutions") && saved.contains("*.residuals"));
    let alone = run_saved(&desk, saved, &[]).fixed();
    let (top, blocks) = saved.split_at(saved.find("[blocks.").unwrap());
    for pipeline in [format!("{saved}{SECOND}"), format!("{top}{SECOND}{blocks}")] {
        assert_unchanged(&alone, &run_saved(&desk, &pipeline, &[]).fixed());
    }
}

#[test]
fn the_results_can_be_the_second_estimators() {
    let desk = Desk::new();
    let changes = "
        blocks.second.type = 'ekf'
        blocks.second.motion = 'static'
        blocks.second.inputs = { epochs = 'sync.epochs', measurements = 'sync.measurements' }
        blocks.integrity.inputs.solutions = 'second.solutions'
    ";
    let (first, second) = (control(&desk), desk.run(changes, &[]).fixed());
    let speed_error = |results: &Results| results.score("velocity_mps/rms");
    assert!(speed_error(&second) > speed_error(&first));
    assert!(second.events().with("event", "fix").count() > 0);
}
