//! What the plugin boundary costs: the EKF built in, and the same EKF loaded from a library.
//!
//! The receiver runs at the correlator level, where the estimator's share of the time is largest.

use std::hint::black_box;

use divan::Bencher;
use lockloom::{Level, Run, catalog};
use lockloom_flow::plain::bytemuck;
use lockloom_flow::{Batch, Context, Placement};
use lockloom_sdk::messages::Measurement;

const PAIRS: usize = 20;

/// The two take turns, so that a change in the machine's load falls on both.
fn compare_whole_runs() {
    let built_in = Run::new("open-sky").level(Level::Correlators).threads(1);
    let plugin = built_in.clone().set("estimator.plugin=test-blocks");
    let mut best_s = [f64::INFINITY; 2];
    for _ in 0..PAIRS {
        for (run, best_s) in [&built_in, &plugin].into_iter().zip(&mut best_s) {
            *best_s = best_s.min(run.execute().unwrap().elapsed_s);
        }
    }
    let [built_in_s, plugin_s] = best_s;
    let extra = (plugin_s / built_in_s - 1.0) * 100.0;
    println!(
        "open-sky, best of {PAIRS}: built in {built_in_s:.4} s, plugin {plugin_s:.4} s, {extra:+.1} %"
    );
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
    if std::env::args().any(|argument| argument == "--bench") {
        compare_whole_runs();
    }
}
