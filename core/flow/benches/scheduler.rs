//! What the runtime itself costs: a tick through blocks that do nothing, and a `parallel_for`.

use std::sync::Arc;

use divan::Bencher;
use lockloom_flow::{
    Block, Context, Inputs, NoSettings, Outputs, Pipeline, Registry, Result, Workers, ports,
};

#[global_allocator]
static ALLOCATOR: divan::AllocProfiler = divan::AllocProfiler::system();

const BLOCKS: usize = 100;

struct Source;
ports! { Source { out busy: u64, idle: u64; } }

impl Block for Source {
    type Settings = NoSettings;

    fn new(_: NoSettings, _: &Context) -> Result<Self> {
        Ok(Self)
    }

    fn work(&mut self, _: Inputs<Self>, mut output: Outputs<Self>) -> Result<()> {
        output.busy.push(1);
        Ok(())
    }
}

struct Relay;
ports! { Relay { in values: u64; out values: u64; } }

impl Block for Relay {
    type Settings = NoSettings;

    fn new(_: NoSettings, _: &Context) -> Result<Self> {
        Ok(Self)
    }

    fn work(&mut self, input: Inputs<Self>, mut output: Outputs<Self>) -> Result<()> {
        output.values.extend(input.values.iter().copied());
        Ok(())
    }
}

#[divan::bench(args = ["idle", "busy"], sample_size = 1000)]
fn tick_of_100_blocks(bencher: Bencher, port: &str) {
    let mut registry = Registry::default();
    registry.add::<Source>("source");
    registry.add::<Relay>("relay");
    let mut text = "blocks.source.type = 'source'\n".to_owned();
    for n in 0..BLOCKS {
        text += &format!("blocks.b{n} = {{ type = 'relay', inputs.values = 'source.{port}' }}\n");
    }
    let graph = Pipeline::parse(Arc::new(registry), "bench", &text).unwrap().check().unwrap();
    let mut run = graph.start(&Context::default()).unwrap();
    run.tick().unwrap();
    bencher.bench_local(|| run.tick().unwrap());
}

#[divan::bench(args = [1, 2], sample_size = 1000)]
fn parallel_for_of_16_empty_jobs(bencher: Bencher, threads: usize) {
    let (workers, mut items) = (Workers::new(threads), [0_u64; 16]);
    bencher.bench_local(|| workers.parallel_for(&mut items, |item| *item += divan::black_box(1)));
}

fn main() {
    divan::main();
}
