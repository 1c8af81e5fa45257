//! What the plugin boundary costs: the EKF built in, and the same EKF loaded from a library.
//!
//! The receiver runs at the correlator level, where the estimator's share of the time is largest.

use std::hint::black_box;

use divan::Bencher;
use lockloom::{Level, Run, catalog};
use lockloom_flow::plain::bytemuck;
use lockloom_flow::{Batch, Context, Placement};
use lockloom_sdk::messages::Measurement;

#[divan::bench(args = ["built in", "plugin"], sample_count = 20, sample_size = 1)]
fn open_sky(bencher: Bencher, estimator: &str) {
    let mut run = Run::new("open-sky").level(Level::Correlators).threads(1);
    if estimator == "plugin" {
        run = run.set("estimator.plugin=test-blocks");
    }
    bencher.bench_local(|| assert!(run.execute().unwrap().first_fix_s.is_some()));
}

/// One call to a plugin that hands on what it gets.
#[divan::bench(args = [0, 16], sample_size = 1000)]
fn pass_through(bencher: Bencher, measurements: usize) {
    let edits = ["datum.plugin=pass-through".to_owned()];
    let graph = catalog::load("vector", &edits, &[]).unwrap();
    let (block, context) = (graph.block("datum").unwrap(), Context::default());
    let placement = Placement::alone("datum", &context);
    let mut instance = block.block_type.factory.make(&block.settings, placement).unwrap();
    let (input, mut output) = (vec![Measurement::default(); measurements], [Batch::default()]);
    bencher.bench_local(|| {
        output[0].clear();
        instance.work(&|_| (bytemuck::cast_slice(black_box(&input)), &[]), &mut output).unwrap();
    });
}

fn main() {
    divan::main();
}
