//! Small blocks to build pipelines from.

use std::sync::Arc;

use anyhow::ensure;
use lockloom_flow::plain::plain;
use lockloom_flow::{
    Block, Context, Detached, FilePath, Graph, Inputs, NoSettings, Outputs, Pipeline, Registry,
    Result, ports,
};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

plain! {
    pub struct Count { pub n: i64 }
    pub struct Chunk { pub offset: u32, pub length: u32 }
}

const BASE: &str = r#"
description = "Counts, and adds ten"
[blocks.source]
type = "counter"
ticks = 3
[blocks.add]
type = "add"
inputs.counts = "source.counts"
amount = 10
"#;

pub fn registry() -> Arc<Registry> {
    let mut registry = Registry::default();
    registry.add::<Counter>("counter");
    registry.add::<Add>("add");
    registry.add::<Countdown>("countdown");
    registry.add::<Sum>("sum");
    registry.add::<ChunkSum>("chunk-sum");
    registry.add_pipeline("base", BASE);
    registry.add_pipeline("longer", "extends = 'base'\nblocks.source.ticks = 4");
    registry.add_pipeline("larger", "extends = 'base'\nblocks.add.amount = 20");
    registry.add_pipeline("quiet", "part = true\nblocks.absent.enabled = false");
    Arc::new(registry)
}

pub fn load(text: &str, overrides: &[&str]) -> Result<Graph> {
    let mut pipeline = Pipeline::parse(registry(), "test.toml", text)?;
    pipeline.apply_overrides(overrides);
    pipeline.check()
}

/// Each batch that a port sends in a whole run.
pub fn batches(graph: &Graph, port: &str) -> Vec<Vec<i64>> {
    let mut batches = Vec::new();
    let mut run = graph.start(&Context::default()).unwrap();
    run.watch::<Count>(port, |counts| batches.push(counts.iter().map(|c| c.n).collect())).unwrap();
    run.complete().unwrap();
    drop(run);
    batches
}

#[derive(Default, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Counter {
    #[schemars(range(max = 100))]
    ticks: u8,
    first: u8,
    file: Option<FilePath>,
    label: String,
    gain: f32,
}

ports! { Counter { out counts: Count, chunks: Chunk; } }

impl Block for Counter {
    type Settings = Self;

    fn new(settings: Self, _: &Context) -> Result<Self> {
        Ok(settings)
    }

    fn detach(self) -> Result<Detached, Self> {
        Ok(Detached::new(self))
    }

    fn work(&mut self, _: Inputs<Self>, mut output: Outputs<Self>) -> Result<()> {
        if self.ticks > 0 {
            (self.ticks, self.first) = (self.ticks - 1, self.first + 1);
            output.counts.push(Count { n: self.first.into() });
            let (offset, room) = output.chunks.payload(3);
            room.fill(self.first);
            output.chunks.push(Chunk { offset: offset as u32, length: 3 });
        }
        Ok(())
    }
}

#[derive(Default, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Add {
    amount: i64,
    fail_at: Option<i64>,
    panic_at: Option<i64>,
}

ports! { Add { in counts: Count, optional more: Count; out counts: Count; } }

impl Block for Add {
    type Settings = Self;

    fn new(settings: Self, _: &Context) -> Result<Self> {
        Ok(settings)
    }

    fn detach(self) -> Result<Detached, Self> {
        Ok(Detached::new(self))
    }

    fn work(&mut self, input: Inputs<Self>, mut output: Outputs<Self>) -> Result<()> {
        for &Count { n } in input.counts.into_iter().chain(input.more) {
            output.counts.push(Count { n: n + self.amount });
            ensure!(Some(n) != self.fail_at, "cannot take {n}");
            assert!(Some(n) != self.panic_at, "did not expect {n}");
        }
        Ok(())
    }
}

/// Passes on what is above zero, less one.
pub struct Countdown;
ports! { Countdown { in counts: Count; out counts: Count; } }

impl Block for Countdown {
    type Settings = NoSettings;

    fn new(_: NoSettings, _: &Context) -> Result<Self> {
        Ok(Self)
    }

    fn work(&mut self, input: Inputs<Self>, mut output: Outputs<Self>) -> Result<()> {
        output.counts.extend(input.counts.iter().filter(|c| c.n > 0).map(|c| Count { n: c.n - 1 }));
        Ok(())
    }
}

/// Sends the sum of all that it got when it finishes.
pub struct Sum(i64);
ports! { Sum { in counts: Count; out counts: Count; } }

impl Block for Sum {
    type Settings = NoSettings;

    fn new(_: NoSettings, _: &Context) -> Result<Self> {
        Ok(Self(0))
    }

    fn work(&mut self, input: Inputs<Self>, _: Outputs<Self>) -> Result<()> {
        self.0 += input.counts.iter().map(|count| count.n).sum::<i64>();
        Ok(())
    }

    fn detach(self) -> Result<Detached, Self> {
        Ok(Detached::new(self))
    }

    fn finish(&mut self, mut output: Outputs<Self>) -> Result<()> {
        output.counts.push(Count { n: self.0 });
        Ok(())
    }
}

/// Sends the sum of each chunk's bytes.
pub struct ChunkSum;
ports! { ChunkSum { in chunks: Chunk; out sums: Count; } }

impl Block for ChunkSum {
    type Settings = NoSettings;

    fn new(_: NoSettings, _: &Context) -> Result<Self> {
        Ok(Self)
    }

    fn work(&mut self, input: Inputs<Self>, mut output: Outputs<Self>) -> Result<()> {
        for chunk in input.chunks {
            let bytes = &input.chunks.payload()[chunk.offset as usize..][..chunk.length as usize];
            output.sums.push(Count { n: bytes.iter().copied().map(i64::from).sum() });
        }
        Ok(())
    }
}
