//! The block types and the pipeline files that a pipeline can name.

use std::marker::PhantomData;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::bail;
use lockloom_plain::Shape;
use serde_json::Value;

use crate::document::schema_of;
use crate::{Batch, Block, Bytes, Context, PortSpec, Result};

/// A block at work, with its type erased. Every [`Block`] is one.
pub trait Instance {
    /// As [`Block::work`]. `input` gives the batch of each input port, by its index.
    fn work<'a>(&mut self, input: &dyn Fn(usize) -> Bytes<'a>, output: &mut [Batch]) -> Result<()>;
    /// As [`Block::finish`].
    fn finish(&mut self, output: &mut [Batch]) -> Result<()>;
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
}

impl BlockType {
    /// The type of the blocks `B`.
    pub fn of<B: Block>(name: &str) -> Self {
        Self::new(name, B::INPUTS, B::OUTPUTS, TypedFactory::<B>(PhantomData))
    }

    /// A type whose ports or settings are only known at run time.
    pub fn new(
        name: &str,
        inputs: &[PortSpec],
        outputs: &[PortSpec],
        factory: impl Factory + 'static,
    ) -> Self {
        let (inputs, outputs) = (inputs.to_vec(), outputs.to_vec());
        Self { name: name.into(), inputs, outputs, factory: Arc::new(factory) }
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
        Ok(Box::new(Typed(B::new(settings, placement.context)?)))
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

struct Typed<B>(B);

impl<B: Block> Instance for Typed<B> {
    fn work<'a>(&mut self, input: &dyn Fn(usize) -> Bytes<'a>, output: &mut [Batch]) -> Result<()> {
        self.0.work(B::inputs(input), B::outputs(output))
    }

    fn finish(&mut self, output: &mut [Batch]) -> Result<()> {
        self.0.finish(B::outputs(output))
    }
}

/// A library of block types that has been loaded.
#[derive(Clone)]
#[non_exhaustive]
pub struct Plugin {
    /// What a saved pipeline must call it to find it again: its name or its path.
    pub reference: String,
    /// The file.
    pub path: PathBuf,
    /// Its block types.
    pub types: Vec<BlockType>,
}

impl Plugin {
    /// Describes a loaded library.
    pub fn new(reference: &str, path: &Path, types: Vec<BlockType>) -> Self {
        Self { reference: reference.into(), path: path.into(), types }
    }
}

type Loader = dyn Fn(&str, Option<&Path>) -> Result<Plugin> + Send + Sync;

/// Block types and built-in pipeline files by name, and the way to plugins.
#[derive(Default)]
pub struct Registry {
    types: Vec<BlockType>,
    pipelines: Vec<(&'static str, &'static str)>,
    loader: Option<Box<Loader>>,
}

impl Registry {
    /// Offers `B` to pipelines as `type = name`.
    pub fn add<B: Block>(&mut self, name: &'static str) {
        self.add_type(BlockType::of::<B>(name));
    }

    /// Offers a type to pipelines, in place of any that has its name.
    pub fn add_type(&mut self, block_type: BlockType) {
        self.types.retain(|known| known.name != block_type.name);
        self.types.push(block_type);
    }

    /// Offers the text of a pipeline file under a name.
    pub fn add_pipeline(&mut self, name: &'static str, text: &'static str) {
        self.pipelines.push((name, text));
    }

    /// Says how `plugin = "NAME"` is loaded, given that and the folder of the file that asks.
    pub fn set_loader(
        &mut self,
        loader: impl Fn(&str, Option<&Path>) -> Result<Plugin> + Send + Sync + 'static,
    ) {
        self.loader = Some(Box::new(loader));
    }

    /// The block types, in the order in which they were added.
    pub fn types(&self) -> &[BlockType] {
        &self.types
    }

    /// The block type of this name.
    pub fn get(&self, name: &str) -> Option<&BlockType> {
        self.types.iter().find(|known| known.name == name)
    }

    pub(crate) fn pipelines(&self) -> &[(&'static str, &'static str)] {
        &self.pipelines
    }

    pub(crate) fn load(&self, name: &str, folder: Option<&Path>) -> Result<Plugin> {
        match &self.loader {
            Some(loader) => loader(name, folder),
            None => bail!("plugin `{name}` cannot be loaded: this program takes no plugins"),
        }
    }
}
