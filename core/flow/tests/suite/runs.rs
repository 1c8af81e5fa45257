//! The scheduler.

use std::cell::RefCell;

use lockloom_flow::Context;

use crate::blocks::{Chunk, Count, batches, load};
use crate::{assert_says, message};

const LOOP: &str = r#"
extends = "base"
blocks.add = { amount = 0, feedback.more = "down.counts" }
blocks.down = { type = "countdown", inputs.counts = "add.counts" }
"#;

const SUMS: &str = r#"
extends = "base"
blocks.total = { type = "sum", inputs.counts = ["sum.counts", "source.counts"] }
blocks.sum = { type = "sum", inputs.counts = "add.counts" }
"#;

#[test]
fn a_loop_goes_round_until_it_settles_before_the_next_tick() {
    let sent = batches(&load(LOOP, &[]).unwrap(), "add.counts");
    assert_eq!(sent, [[1], [0], [2], [1], [0], [3], [2], [1], [0]]);
}

#[test]
fn a_loop_may_take_thousands_of_passes_but_not_go_on_for_ever() {
    let long =
        ["source.ticks=1", "pre.type=add", "pre.amount=5000", "add.inputs.counts=pre.counts"];
    let graph = load(LOOP, &[&long[..], &["pre.inputs.counts=source.counts"]].concat()).unwrap();
    assert_eq!(batches(&graph, "add.counts").len(), 5002);

    let mut run = load(LOOP, &["add.amount=1"]).unwrap().start(&Context::default()).unwrap();
    assert_says(&message(run.tick()), &["never settles", "`down.counts`"]);
    run.finish().unwrap();
}

#[test]
fn feedback_arrives_a_pass_later_even_at_a_block_that_comes_later() {
    let graph = load("extends = 'base'\nblocks.add.feedback.more = 'source.counts'", &[]).unwrap();
    assert_eq!(batches(&graph, "add.counts"), [[11], [11], [12], [12], [13], [13]]);
}

#[test]
fn what_a_block_sends_as_it_finishes_arrives_before_the_next_one_finishes() {
    assert_eq!(batches(&load(SUMS, &[]).unwrap(), "total.counts"), [[36 + 6]]);
}

#[test]
fn the_run_lasts_as_long_as_any_source_and_lists_are_joined_in_order() {
    let text = r#"
        extends = "base"
        blocks.late = { type = "counter", ticks = 4, first = 50 }
        blocks.add.inputs.counts = ["late.counts", "source.counts"]
        blocks.bytes = { type = "chunk-sum", inputs.chunks = "*.chunks" }
    "#;
    let graph = load(text, &[]).unwrap();
    assert_eq!(batches(&graph, "add.counts"), [&[61, 11][..], &[62, 12], &[63, 13], &[64]]);
    assert_eq!(batches(&graph, "bytes.sums"), [&[3, 153][..], &[6, 156], &[9, 159], &[162]]);
}

#[test]
fn after_a_failure_or_a_panic_the_other_blocks_still_finish_with_all_that_was_sound() {
    for (fault, words) in [("fail_at", "cannot take 3"), ("panic_at", "panicked: did not expect 3")]
    {
        let graph = load(SUMS, &[&format!("add.{fault}=3"), "source.ticks=9"]).unwrap();
        let totals = RefCell::new(Vec::new());
        let mut run = graph.start(&Context::default()).unwrap();
        run.watch::<Count>("total.counts", |sent| totals.borrow_mut().push(sent[0].n)).unwrap();
        assert_eq!(message(run.complete()), format!("block `add`: {words}"));
        assert_eq!(*totals.borrow(), [11 + 12 + 1 + 2 + 3]);
    }
}

#[test]
fn a_caller_can_watch_a_type_stop_early_and_count_calls() {
    let seen = RefCell::new(Vec::new());
    let mut run = load(SUMS, &[]).unwrap().start(&Context::default()).unwrap();
    run.watch_all::<Count>(|port, sent| seen.borrow_mut().push(format!("{port} {}", sent[0].n)));
    assert_says(&message(run.watch::<Chunk>("add.counts", |_| {})), &["carries Count, not Chunk"]);
    assert_says(&message(run.watch::<Count>("add.count", |_| {})), &["mean `add.counts`?"]);
    assert!(run.tick().unwrap());
    run.finish().unwrap();
    assert!(!run.tick().unwrap());
    run.finish().unwrap();
    assert_eq!(
        *seen.borrow(),
        ["source.counts 1", "add.counts 11", "sum.counts 11", "total.counts 12"]
    );
    let calls: Vec<_> = run.times().iter().map(|t| format!("{} {}", t.name, t.calls)).collect();
    assert_eq!(calls, ["source 1", "add 1", "sum 1", "total 2"]);
}
