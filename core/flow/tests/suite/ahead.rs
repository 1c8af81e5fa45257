//! Blocks that work ahead of the rest.

use std::cell::RefCell;
use std::sync::mpsc::{Sender, channel};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use lockloom_flow::{
    Block, BlockType, Context, Detached, Inputs, NoSettings, Outputs, Pipeline, Registry, Result,
    Workers, ports,
};

use crate::blocks::{Count, Sum, load};

/// A lead of three blocks with a port of its own, a loop behind it, and a second source that lasts longer.
const GRAPH: &str = r#"
extends = "base"
blocks.source.ticks = 40
blocks.sum = { type = "sum", inputs.counts = "add.counts" }
blocks.late = { type = "counter", ticks = 45 }
blocks.bytes = { type = "chunk-sum", inputs.chunks = "*.chunks" }
blocks.again = { type = "add", inputs.counts = "add.counts", feedback.more = "down.counts" }
blocks.down = { type = "countdown", inputs.counts = "again.counts" }
"#;

fn context(threads: usize) -> Context {
    let mut context = Context::default();
    context.workers = Workers::new(threads);
    context
}

/// Everything that the watchers see, in order; how the run ends; and each block's calls.
fn story(overrides: &[&str], threads: usize) -> (Vec<(&'static str, i64)>, String, Vec<u64>) {
    let (seen, context) = (RefCell::new(Vec::new()), context(threads));
    let mut run = load(GRAPH, overrides).unwrap().start(&context).unwrap();
    for port in ["add.counts", "sum.counts", "bytes.sums", "again.counts"] {
        let seen = &seen;
        let keep =
            move |counts: &[Count]| seen.borrow_mut().extend(counts.iter().map(|it| (port, it.n)));
        run.watch::<Count>(port, move |counts| keep(&counts)).unwrap();
    }
    run.run_ahead(&context.workers);
    let ending = run.complete().map_or_else(|error| format!("{error:#}"), |()| "complete".into());
    let calls = run.times().iter().map(|time| time.calls).collect();
    (seen.take(), ending, calls)
}

#[test]
fn working_ahead_changes_nothing_that_a_watcher_sees() {
    for (overrides, ending, sum) in [
        (&[][..], "complete", (11..=50).sum()),
        (&["add.fail_at=4"], "block `add`: cannot take 4", 11 + 12 + 13),
        (&["add.panic_at=4"], "block `add`: panicked: did not expect 4", 11 + 12 + 13),
    ] {
        let alone = story(overrides, 1);
        assert!(alone.1 == ending && alone.0.contains(&("sum.counts", sum)), "{alone:?}");
        for threads in [2, 2, 3, 8] {
            assert_eq!(story(overrides, threads), alone);
        }
    }
}

/// Counts for ever, and tells of each count as it makes it.
struct Telling(i64, Sender<i64>);
ports! { Telling { out counts: Count; } }

impl Block for Telling {
    type Settings = NoSettings;

    fn new(_: NoSettings, _: &Context) -> Result<Self> {
        Ok(Self(0, channel().0))
    }

    fn detach(self) -> Result<Detached, Self> {
        Ok(Detached::new(self))
    }

    fn work(&mut self, _: Inputs<Self>, mut output: Outputs<Self>) -> Result<()> {
        self.0 += 1;
        output.counts.push(Count { n: self.0 });
        Ok(self.1.send(self.0)?)
    }
}

#[test]
fn the_lead_is_two_ticks_and_an_early_finish_shows_nothing_of_them() {
    let (teller, told) = channel();
    let teller = Mutex::new(teller);
    let mut registry = Registry::default();
    registry.add::<Sum>("sum");
    registry.add_type(BlockType::made_by("telling", move |_| {
        Ok(Telling(0, teller.lock().unwrap().clone()))
    }));
    let text = "blocks.source.type = 'telling'\nblocks.sum = { type = 'sum', inputs.counts = 'source.counts' }";
    let graph = Pipeline::parse(Arc::new(registry), "test.toml", text).unwrap().check().unwrap();
    let (seen, context) = (RefCell::new(Vec::new()), context(2));
    let mut run = graph.start(&context).unwrap();
    run.watch_all::<Count>(|_, counts| seen.borrow_mut().push(counts[0].n));
    run.run_ahead(&context.workers);
    let refusal = run.watch::<Count>("source.counts", |_| ()).unwrap_err();
    assert!(refusal.to_string().contains("is working ahead"), "{refusal}");
    assert!(run.tick().unwrap());
    for count in 1..=3 {
        assert_eq!(told.recv_timeout(Duration::from_secs(60)), Ok(count));
    }
    run.finish().unwrap();
    assert_eq!((seen.take(), told.try_recv().ok()), (vec![1], None));
}
