//! The block types and the pipeline files that a pipeline can name, and the rules that it must keep.

use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, bail};
use lockloom_plain::{Plain, Shape};

use crate::document::Shelf;
use crate::{Block, BlockType, PortSpec, Result};

/// A library of block types that has been loaded, or a class in Python.
#[derive(Clone)]
#[non_exhaustive]
pub struct Plugin {
    /// What a saved pipeline must call it to find it again: its name or its path.
    pub reference: String,
    /// The file.
    pub path: PathBuf,
    /// Its block types.
    pub types: Vec<BlockType>,
    /// Whether `python` names it in a pipeline, and not `plugin`.
    pub is_python: bool,
    /// The SHA-256 of its code when that was loaded, in hexadecimal; empty if it is not known.
    pub sha256: String,
}

impl Plugin {
    /// Describes a loaded library.
    pub fn new(reference: &str, path: &Path, types: Vec<BlockType>) -> Self {
        let (reference, path) = (reference.into(), path.into());
        Self { reference, path, types, is_python: false, sha256: String::new() }
    }

    /// Describes a class in Python, whose code may lie in several files or in none.
    pub fn in_python(reference: &str, path: &Path, block_type: BlockType, sha256: &str) -> Self {
        let plugin = Self::new(reference, path, vec![block_type]);
        Self { is_python: true, sha256: sha256.into(), ..plugin }
    }

    /// The key that names it in a pipeline.
    pub fn key(&self) -> &'static str {
        if self.is_python { PYTHON } else { "plugin" }
    }
}

/// The key that names a class in Python.
pub(crate) const PYTHON: &str = "python";

type Loader = dyn Fn(&str, Option<&Path>) -> Result<Plugin> + Send + Sync;

/// Block types and built-in pipeline files by name, and the way to plugins.
#[derive(Clone, Default)]
pub struct Registry {
    types: Vec<BlockType>,
    pipelines: Vec<(&'static str, &'static str)>,
    loader: Option<Arc<Loader>>,
    python_loader: Option<Arc<Loader>>,
    alternatives: Vec<Alternatives>,
    needing_readers: Vec<&'static Shape>,
    /// In lower case.
    reserved_files: Vec<String>,
}

// Factories and the loader are only ever called through `&self`, to make something new.
impl UnwindSafe for Registry {}
impl RefUnwindSafe for Registry {}

/// See [`Registry::add_alternatives`].
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Alternatives {
    question: &'static Shape,
    pub answer: &'static Shape,
}

impl Alternatives {
    pub fn includes(&self, block_type: &BlockType) -> bool {
        let has = |ports: &[PortSpec], shape| ports.iter().any(|port| port.shape.matches(shape));
        has(&block_type.inputs, self.question)
            && has(&block_type.outputs, self.answer)
            && !has(&block_type.inputs, self.answer)
    }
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
        self.loader = Some(Arc::new(loader));
    }

    /// The same for `python = "FILE.py:CLASS"`.
    pub fn set_python_loader(
        &mut self,
        loader: impl Fn(&str, Option<&Path>) -> Result<Plugin> + Send + Sync + 'static,
    ) {
        self.python_loader = Some(Arc::new(loader));
    }

    /// Loads the class that `python = reference` names in a file in `folder`.
    pub fn load_python(&self, reference: &str, folder: Option<&Path>) -> Result<Plugin> {
        let loader = self.python_loader.as_ref().context("this program runs no Python");
        let loaded = loader.and_then(|loader| loader(reference, folder));
        loaded.with_context(|| format!("the Python block `{reference}` cannot be used"))
    }

    /// Declares that blocks which take `Q` and send `A`, without taking `A`, give rival answers. A
    /// wildcard then takes the outputs of one of them only, and no `A` that comes of another.
    pub fn add_alternatives<Q: Plain, A: Plain>(&mut self) {
        self.alternatives.push(Alternatives { question: &Q::SHAPE, answer: &A::SHAPE });
    }

    /// Declares that `T` is sent only to be acted on. An output of it that no block reads then gets a
    /// warning.
    pub fn expect_readers<T: Plain>(&mut self) {
        self.needing_readers.push(&T::SHAPE);
    }

    /// Keeps a name in the output folder for the program, so that no block may write it.
    pub fn reserve_file(&mut self, name: &str) {
        self.reserved_files.push(name.to_lowercase());
    }

    /// Adds all that `other` has. Its types, its pipelines and its loaders go before these.
    pub fn extend(&mut self, other: &Self) {
        other.types.iter().for_each(|block_type| self.add_type(block_type.clone()));
        self.pipelines.retain(|(name, _)| other.pipelines.iter().all(|(new, _)| new != name));
        self.pipelines.extend(&other.pipelines);
        self.loader = other.loader.clone().or(self.loader.take());
        self.python_loader = other.python_loader.clone().or(self.python_loader.take());
        self.alternatives.retain(|known| !other.alternatives.contains(known));
        self.alternatives.extend(&other.alternatives);
        self.needing_readers.extend(&other.needing_readers);
        self.reserved_files.extend_from_slice(&other.reserved_files);
    }

    /// The block types, in the order in which they were added.
    pub fn types(&self) -> &[BlockType] {
        &self.types
    }

    /// The block type of this name.
    pub fn get(&self, name: &str) -> Option<&BlockType> {
        self.types.iter().find(|known| known.name == name)
    }

    pub(crate) fn shelf(&self) -> Shelf<'_> {
        Shelf::new("pipeline", &self.pipelines)
    }

    pub(crate) fn alternatives(&self) -> &[Alternatives] {
        &self.alternatives
    }

    pub(crate) fn needs_reader(&self, shape: &Shape) -> bool {
        self.needing_readers.iter().any(|known| known.matches(shape))
    }

    pub(crate) fn reserved_files(&self) -> &[String] {
        &self.reserved_files
    }

    pub(crate) fn load(&self, name: &str, folder: Option<&Path>) -> Result<Plugin> {
        match &self.loader {
            Some(loader) => loader(name, folder),
            None => bail!("plugin `{name}` cannot be loaded: this program takes no plugins"),
        }
    }
}

impl fmt::Debug for Registry {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_set().entries(self.types.iter().map(|known| &known.name)).finish()
    }
}
