//! Other ways to close the loops.

use std::sync::Arc;

use lockloom_flow::{Batch, BlockType, Bytes, Factory, Instance, Placement, Registry};
use lockloom_sdk::messages::Join;
use lockloom_sdk::{Block, Context, Inputs, NoSettings, Outputs, Result, ports};
use serde_json::Value;

pub fn register(registry: &mut Registry) {
    let BlockType { mut inputs, outputs, factory, .. } = registry.get("loops").unwrap().clone();
    let missing = inputs.iter().position(|port| port.name == "predictions").unwrap();
    inputs.remove(missing);
    registry.add_type(BlockType::new(
        "deaf-loops",
        &inputs,
        &outputs,
        Without { inner: factory, missing },
    ));
    registry.add::<Dealer>("dealer");
}

/// A factory or a block, less one of its inputs.
struct Without<T> {
    inner: T,
    missing: usize,
}

impl Factory for Without<Arc<dyn Factory>> {
    fn schema(&self) -> Value {
        self.inner.schema()
    }

    fn resolve(&self, settings: Value) -> Result<Value> {
        self.inner.resolve(settings)
    }

    fn make(&self, settings: &Value, placement: Placement<'_>) -> Result<Box<dyn Instance>> {
        Ok(Box::new(Without {
            inner: self.inner.make(settings, placement)?,
            missing: self.missing,
        }))
    }
}

impl Instance for Without<Box<dyn Instance>> {
    fn work<'a>(&mut self, input: &dyn Fn(usize) -> Bytes<'a>, output: &mut [Batch]) -> Result<()> {
        let all = |port: usize| match port == self.missing {
            true => Bytes::default(),
            false => input(port - usize::from(port > self.missing)),
        };
        self.inner.work(&all, output)
    }

    fn finish(&mut self, output: &mut [Batch]) -> Result<()> {
        self.inner.finish(output)
    }
}

/// Deals channels out to two blocks in turn.
struct Dealer;

ports! { Dealer { in joins: Join; out even: Join, odd: Join; } }

impl Block for Dealer {
    type Settings = NoSettings;

    fn new(_: NoSettings, _: &Context) -> Result<Self> {
        Ok(Self)
    }

    fn work(&mut self, input: Inputs<Self>, mut output: Outputs<Self>) -> Result<()> {
        for &join in input.joins {
            if join.channel.id % 2 == 0 { &mut output.even } else { &mut output.odd }.push(join);
        }
        Ok(())
    }
}
