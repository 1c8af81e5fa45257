//! The `select` block.

use std::collections::BTreeMap;

use anyhow::{Context as _, Result, ensure};
use lockloom_flow::document::schema_of;
use lockloom_flow::plain::bytemuck::pod_read_unaligned as read;
use lockloom_flow::plain::{Plain, Shape};
use lockloom_flow::{
    Batch, BlockType, Bytes, Factory, Input, Instance, Output, Placement, PortSpec,
};
use lockloom_gnss::Sat;
use lockloom_gnss::signal::{SatPattern, Selection};
use lockloom_sdk::messages::{ChannelId, Epoch, Join};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

/// The indices of the ports.
const MESSAGES: usize = 0;
const EPOCHS: usize = 1;
const JOINS: usize = 2;

pub(crate) fn block_type() -> BlockType {
    let (messages, epochs) = (PortSpec::any("messages"), PortSpec::of::<Epoch>("epochs", true));
    let inputs = [messages, epochs, PortSpec::of::<Join>("joins", true)];
    BlockType::new("select", &inputs, &[messages, epochs], SelectFactory)
}

/// Passes on the messages of some satellites, whatever their type, and those about no satellite.
///
/// Behind a synchronizer, pass its `epochs` through too, since they count the measurements. Messages
/// that name only a channel need `joins`.
#[derive(Default, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct Settings {
    /// The satellites or systems to pass, such as ["gps", "R05"]; if there are none, all.
    only: Vec<SatPattern>,
    /// Those to hold back.
    except: Vec<SatPattern>,
}

/// Where in a message, in bytes, it says what it is about.
#[derive(Clone, Copy)]
enum Key {
    Sat(usize),
    Channel(usize),
}

impl Key {
    fn of(shape: &Shape) -> Result<Self> {
        let offset = |wanted: &Shape| {
            Some(shape.fields().iter().find(|it| it.shape.matches(wanted))?.offset)
        };
        let key = offset(&Sat::SHAPE)
            .map(Self::Sat)
            .or_else(|| offset(&ChannelId::SHAPE).map(Self::Channel));
        key.with_context(|| {
            format!("{} names no satellite and no channel to select by", shape.name())
        })
    }
}

struct SelectFactory;

impl Factory for SelectFactory {
    fn schema(&self) -> Value {
        schema_of::<Settings>()
    }

    fn resolve(&self, settings: Value) -> Result<Value> {
        Ok(serde_json::to_value(Settings::deserialize(settings)?)?)
    }

    fn check_inputs(&self, _: &Value, input_shapes: &[&'static Shape]) -> Result<()> {
        input_shapes.first().map_or(Ok(()), |shape| Key::of(shape).map(drop))
    }

    fn make(&self, settings: &Value, placement: Placement<'_>) -> Result<Box<dyn Instance>> {
        let shape = *placement.input_shapes.first().context("`select` needs an input")?;
        let (settings, key) = (Settings::deserialize(settings)?, Key::of(shape)?);
        ensure!(
            matches!(key, Key::Sat(_)) || placement.context.is_connected("joins"),
            "{} names only a channel; add `inputs.joins = \"channels.joins\"`",
            shape.name()
        );
        Ok(Box::new(Select { settings, shape, key, sats: BTreeMap::new(), passed: Vec::new() }))
    }
}

struct Select {
    settings: Settings,
    shape: &'static Shape,
    key: Key,
    /// What the latest channel of each satellite tracks.
    sats: BTreeMap<ChannelId, Sat>,
    passed: Vec<u8>,
}

impl Select {
    fn passes(&self, message: &[u8]) -> bool {
        let sat = match self.key {
            Key::Sat(offset) => read(&message[offset..][..size_of::<Sat>()]),
            Key::Channel(offset) => {
                let channel: ChannelId = read(&message[offset..][..size_of::<ChannelId>()]);
                self.sats.get(&channel).copied().unwrap_or_default()
            }
        };
        sat == Sat::default()
            || Selection::new(&self.settings.only, &self.settings.except).holds(sat)
    }
}

impl Instance for Select {
    fn work<'a>(&mut self, input: &dyn Fn(usize) -> Bytes<'a>, output: &mut [Batch]) -> Result<()> {
        for join in Input::<Join>::new(input(JOINS)) {
            self.sats.retain(|_, sat| sat.as_searched() != join.sat.as_searched());
            self.sats.insert(join.channel, join.sat);
        }
        let (bytes, payload) = input(MESSAGES);
        let messages = || bytes.chunks_exact(self.shape.size());
        let mut counted = messages();
        for epoch in Input::<Epoch>::new(input(EPOCHS)) {
            let own = counted.by_ref().take(epoch.count as usize);
            let count = own.filter(|message| self.passes(message)).count() as u32;
            Output::new(&mut output[EPOCHS]).push(Epoch { count, ..*epoch });
        }
        let mut passed = std::mem::take(&mut self.passed);
        passed.clear();
        passed.extend(messages().filter(|message| self.passes(message)).flatten());
        if !passed.is_empty() {
            output[MESSAGES].append((&passed, payload), self.shape)?;
        }
        self.passed = passed;
        Ok(())
    }

    fn finish(&mut self, _: &mut [Batch]) -> Result<()> {
        Ok(())
    }
}
