//! Block types: what makes a block, with its Rust type erased.

use std::marker::PhantomData;
use std::sync::{Arc, Mutex};

use lockloom_plain::{Plain, Shape};
use serde_json::Value;

use crate::document::schema_of;
use crate::workers::lock;
use crate::{Batch, Block, Bytes, Context, NoSettings, PortSpec, Result};

/// A block at work, with its type erased. Every [`Block`] is one.
pub trait Instance {
    /// As [`Block::work`]. `input` gives the batch of each input port, by its index.
    fn work<'a>(&mut self, input: &dyn Fn(usize) -> Bytes<'a>, output: &mut [Batch]) -> Result<()>;
    /// The same for whole batches, whose payloads can then be [kept](crate::Input::keep_payload) without a copy.
    fn work_on<'a>(
        &mut self,
        input: &dyn Fn(usize) -> &'a Batch,
        output: &mut [Batch],
    ) -> Result<()> {
        self.work(&|index| input(index).bytes(), output)
    }
    /// As [`Block::finish`].
    fn finish(&mut self, output: &mut [Batch]) -> Result<()>;
    /// As [`Block::is_waiting`].
    fn is_waiting(&self) -> bool {
        false
    }
    /// Another handle to it, if it is [detached](Block::detach).
    fn detached(&self) -> Option<Detached> {
        None
    }
}

/// A block that can work on any thread: see [`Block::detach`].
pub struct Detached(Arc<Mutex<dyn Instance + Send>>);

impl Detached {
    /// Takes charge of `block`.
    pub fn new(block: impl Block + Send) -> Self {
        Self(Arc::new(Mutex::new(Typed(block))))
    }
}

impl Instance for Detached {
    fn work<'a>(&mut self, input: &dyn Fn(usize) -> Bytes<'a>, output: &mut [Batch]) -> Result<()> {
        lock(&self.0).work(input, output)
    }

    fn work_on<'a>(
        &mut self,
        input: &dyn Fn(usize) -> &'a Batch,
        output: &mut [Batch],
    ) -> Result<()> {
        lock(&self.0).work_on(input, output)
    }

    fn finish(&mut self, output: &mut [Batch]) -> Result<()> {
        lock(&self.0).finish(output)
    }

    fn detached(&self) -> Option<Detached> {
        Some(Self(self.0.clone()))
    }
}

/// What a block is told about its place in a run.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Placement<'a> {
    /// The block's name in the pipeline.
    pub name: &'a str,
    /// What each input carries, which is news only for a port that takes [any](PortSpec::any).
    pub input_shapes: &'a [&'static Shape],
    /// What the run offers.
    pub context: &'a Context,
}

impl<'a> Placement<'a> {
    /// The place of a block that is driven by hand, with no pipeline.
    pub fn alone(name: &'a str, context: &'a Context) -> Self {
        Self { name, input_shapes: &[], context }
    }
}

/// Makes the blocks of one type.
pub trait Factory: Send + Sync {
    /// The JSON Schema of the settings. Its description is the block's.
    fn schema(&self) -> Value;
    /// Fills in the defaults of settings that have passed the schema.
    fn resolve(&self, settings: Value) -> Result<Value>;
    /// Refuses settings that do not suit what the inputs carry, where one takes
    /// [any](PortSpec::any).
    fn check_inputs(&self, _settings: &Value, _input_shapes: &[&'static Shape]) -> Result<()> {
        Ok(())
    }
    /// The files that a block of this name writes, each after the setting that names it. By
    /// default they are the settings that are an [`OutputFile`](crate::OutputFile).
    fn files(&self, settings: &Value, _block: &str) -> Vec<(String, String)> {
        let schema = self.schema();
        let keys = schema["properties"].as_object().into_iter().flatten();
        let outputs = keys.filter(|(_, setting)| setting["format"] == "output-file");
        outputs.filter_map(|(key, _)| Some((key.clone(), settings[key].as_str()?.into()))).collect()
    }
    /// Makes a block.
    fn make(&self, settings: &Value, placement: Placement<'_>) -> Result<Box<dyn Instance>>;
}

/// What `type = "NAME"` stands for.
#[derive(Clone)]
#[non_exhaustive]
pub struct BlockType {
    /// The name.
    pub name: String,
    /// The input ports.
    pub inputs: Vec<PortSpec>,
    /// The output ports.
    pub outputs: Vec<PortSpec>,
    /// Its settings, and the way to make one.
    pub factory: Arc<dyn Factory>,
    pub(crate) claims: Vec<Claim>,
}

/// See [`BlockType::claiming`].
#[derive(Clone, Copy)]
pub(crate) struct Claim {
    pub input: &'static str,
    pub output: &'static str,
}

impl BlockType {
    /// The type of the blocks `B`.
    pub fn of<B: Block>(name: &str) -> Self {
        Self::new(name, B::INPUTS, B::OUTPUTS, TypedFactory::<B>(PhantomData))
    }

    /// A type without settings, whose blocks `make` makes in place of [`Block::new`]. So they can
    /// share what the program holds.
    pub fn made_by<B: Block>(
        name: &str,
        make: impl Fn(&Context) -> Result<B> + Send + Sync + 'static,
    ) -> Self {
        Self::new(name, B::INPUTS, B::OUTPUTS, ClosureFactory(Box::new(make)))
    }

    /// A type whose ports or settings are only known at run time.
    pub fn new(
        name: &str,
        inputs: &[PortSpec],
        outputs: &[PortSpec],
        factory: impl Factory + 'static,
    ) -> Self {
        let (inputs, outputs) = (inputs.to_vec(), outputs.to_vec());
        Self { name: name.into(), inputs, outputs, factory: Arc::new(factory), claims: Vec::new() }
    }

    /// Declares that its blocks take charge of everything that is announced at `input`, and answer
    /// for it at `output`. A pipeline is then refused if another block reads the same announcements
    /// and answers into the same input.
    #[must_use]
    pub fn claiming(mut self, input: &'static str, output: &'static str) -> Self {
        self.claims.push(Claim { input, output });
        self
    }

    /// Whether an input carries `T`.
    pub fn takes<T: Plain>(&self) -> bool {
        self.inputs.iter().any(|port| port.shape.matches(&T::SHAPE))
    }

    /// Whether an output carries `T`.
    pub fn sends<T: Plain>(&self) -> bool {
        self.outputs.iter().any(|port| port.shape.matches(&T::SHAPE))
    }
}

struct TypedFactory<B>(PhantomData<fn() -> B>);

impl<B: Block> Factory for TypedFactory<B> {
    fn schema(&self) -> Value {
        schema_of::<B::Settings>()
    }

    fn resolve(&self, settings: Value) -> Result<Value> {
        let settings: B::Settings = serde_json::from_value(settings)?;
        B::check_settings(&settings)?;
        // Going through text keeps an `f32` of 0.1 from becoming 0.10000000149.
        let text = serde_json::to_string(&settings)?;
        Ok(without_nulls(serde_json::from_str(&text)?))
    }

    fn make(&self, settings: &Value, placement: Placement<'_>) -> Result<Box<dyn Instance>> {
        let settings = serde_json::from_value(settings.clone())?;
        B::new(settings, placement.context).map(instance)
    }
}

type Make<B> = dyn Fn(&Context) -> Result<B> + Send + Sync;

struct ClosureFactory<B>(Box<Make<B>>);

impl<B: Block> Factory for ClosureFactory<B> {
    fn schema(&self) -> Value {
        schema_of::<NoSettings>()
    }

    fn resolve(&self, settings: Value) -> Result<Value> {
        Ok(settings)
    }

    fn make(&self, _: &Value, placement: Placement<'_>) -> Result<Box<dyn Instance>> {
        self.0(placement.context).map(instance)
    }
}

/// TOML has no null: what is absent is left out.
fn without_nulls(value: Value) -> Value {
    match value {
        Value::Object(entries) => {
            let given = entries.into_iter().filter(|(_, value)| !value.is_null());
            given.map(|(key, value)| (key, without_nulls(value))).collect()
        }
        Value::Array(items) => items.into_iter().map(without_nulls).collect(),
        other => other,
    }
}

fn instance(block: impl Block) -> Box<dyn Instance> {
    match Block::detach(block) {
        Ok(detached) => Box::new(detached),
        Err(block) => Box::new(Typed(block)),
    }
}

struct Typed<B>(B);

impl<B: Block> Instance for Typed<B> {
    fn work<'a>(&mut self, input: &dyn Fn(usize) -> Bytes<'a>, output: &mut [Batch]) -> Result<()> {
        self.0.work(B::inputs(input), B::outputs(output))
    }

    fn work_on<'a>(
        &mut self,
        input: &dyn Fn(usize) -> &'a Batch,
        output: &mut [Batch],
    ) -> Result<()> {
        self.0.work(B::inputs_of(input), B::outputs(output))
    }

    fn finish(&mut self, output: &mut [Batch]) -> Result<()> {
        self.0.finish(B::outputs(output))
    }

    fn is_waiting(&self) -> bool {
        self.0.is_waiting()
    }
}
