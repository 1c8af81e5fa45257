//! Pipelines: read from files, edited from the command line, and checked whole.

mod alternatives;
mod check;
mod conflicts;
mod draft;
mod files;
mod order;
mod wiring;

use std::path::PathBuf;
use std::sync::Arc;

use serde::Serialize;

use crate::document::{Identity, Node, Origin, Problems, settings_of};
use crate::registry::PYTHON;
use crate::{BlockType, Graph, Registry, Result};
use draft::Draft;

/// The version of the file format that this release reads and writes.
pub(crate) const VERSION: u64 = 1;
const MAX_BLOCKS: usize = 256;

/// A pipeline that has been read, with all that it extends, and can still be edited.
///
/// Faults are collected, and reported together by [`check`](Self::check). Each edit names the
/// `flag` that asked for it, which is where a fault in it is said to be.
#[derive(Clone)]
pub struct Pipeline {
    registry: Arc<Registry>,
    name: String,
    description: String,
    is_part: bool,
    blocks: Vec<Draft>,
    /// Each file is applied once, so that two of them can extend the same third.
    applied: Vec<Identity>,
    problems: Problems,
}

impl Pipeline {
    /// Opens a built-in pipeline or a file.
    pub fn open(registry: Arc<Registry>, name_or_path: &str) -> Result<Self> {
        let mut pipeline = Self::empty(registry, name_or_path);
        pipeline.overlay(name_or_path)?;
        Ok(pipeline)
    }

    /// Reads a pipeline from text, which errors call `name`.
    pub fn parse(registry: Arc<Registry>, name: &str, text: &str) -> Result<Self> {
        let mut pipeline = Self::empty(registry, name);
        pipeline.overlay_text(name, text)?;
        Ok(pipeline)
    }

    fn empty(registry: Arc<Registry>, name: &str) -> Self {
        Self {
            registry,
            name: name.into(),
            description: String::new(),
            is_part: false,
            blocks: Vec::new(),
            applied: Vec::new(),
            problems: Problems::default(),
        }
    }

    /// What its file says that it is.
    pub fn description(&self) -> &str {
        &self.description
    }

    /// Whether its file says `part = true`: it is there to be extended, not run.
    pub fn is_part(&self) -> bool {
        self.is_part
    }

    /// The files on disk that it was read from.
    pub fn files(&self) -> Vec<PathBuf> {
        self.applied.iter().filter_map(Identity::path).collect()
    }

    /// Whether it has an enabled block of this name.
    pub fn has_block(&self, block: &str) -> bool {
        self.enabled(block).is_some()
    }

    /// The name and the type of each enabled block whose type can be found, in the order of the
    /// files.
    pub fn block_types(&self) -> Vec<(&str, BlockType)> {
        let enabled = self.blocks.iter().filter(|draft| draft.enabled);
        enabled.filter_map(|draft| Some((&draft.name[..], self.find_type(draft).ok()?.0))).collect()
    }

    /// The `type` of an enabled block.
    pub fn type_of(&self, block: &str) -> Option<&str> {
        self.enabled(block)?.type_name.as_ref().map(|given| &given.value[..])
    }

    /// Whether it has this block, and the block's type has this setting.
    pub fn has_setting(&self, block: &str, key: &str) -> bool {
        self.enabled(block).is_some_and(|draft| self.type_has_setting(draft, key))
    }

    /// What the files and edits so far have set a block's `key` to; none for a default.
    pub fn setting(&self, block: &str, key: &str) -> Option<serde_json::Value> {
        let settings = &self.enabled(block)?.settings;
        key.split('.').try_fold(settings, |table, part| table.get(part)).map(Node::to_json)
    }

    /// Sets `key`, which may be dotted, as a file that extends this pipeline would. So setting
    /// `type` changes a block's type or adds a block, and `inputs.PORT` connects a port.
    /// A `value` of `None` changes nothing.
    pub fn set(&mut self, flag: &str, block: &str, key: &str, value: impl Serialize) {
        let origin = Origin::new(flag, None);
        match serde_json::to_value(value) {
            Ok(serde_json::Value::Null) => {}
            Ok(value) => self.set_node(block, key, Node::from_json(&value, &origin)),
            Err(error) => self.problems.add(&origin, format!("`{block}.{key}`: {error}")),
        }
    }

    /// Applies `--set` arguments, each `BLOCK.KEY=VALUE`. Text needs no quotes.
    pub fn apply_overrides(&mut self, overrides: &[impl AsRef<str>]) {
        // One table for each block, as in a file: so a new type keeps the settings given with it.
        let mut blocks = Node::empty_table(&Origin::new("--set", None));
        for text in overrides {
            match parse_override(text.as_ref()) {
                Ok((block, table)) => blocks.merge_into(block, &table),
                Err(fault) => self.problems.append(fault),
            }
        }
        blocks.entries().iter().for_each(|(block, table)| self.apply_block(block, table, None));
    }

    /// Checks everything, and gives the graph or every fault.
    pub fn check(&self) -> Result<Graph> {
        Ok(self.to_graph()?)
    }

    fn set_node(&mut self, block: &str, key: &str, value: Node) {
        match value.under(key) {
            Ok(table) => self.apply_block(block, &table, None),
            Err(fault) => self.problems.append(fault),
        }
    }

    /// `part` is the name of the file that holds `table`, if that is a part.
    fn apply_block(&mut self, name: &str, table: &Node, part: Option<&str>) {
        let known = self.blocks.iter().position(|draft| draft.name == name);
        if known.is_none() && self.blocks.len() == MAX_BLOCKS {
            let message = format!("`{name}` is over the limit of {MAX_BLOCKS} blocks");
            return self.problems.add(&table.origin, message);
        }
        let index = known.unwrap_or_else(|| {
            self.blocks.push(Draft::new(name, &table.origin, part));
            self.blocks.len() - 1
        });
        let class = table.get(PYTHON).filter(|_| !self.is_python_a_setting(index, table));
        self.blocks[index].apply(table, class, &mut self.problems);
    }

    /// A type from before there were blocks in Python may have a setting of that name.
    fn is_python_a_setting(&self, index: usize, table: &Node) -> bool {
        let mut draft = self.blocks[index].clone();
        draft.apply_type(table, None);
        !draft.is_python && self.type_has_setting(&draft, PYTHON)
    }

    fn type_has_setting(&self, draft: &Draft, key: &str) -> bool {
        let settings = self.find_type(draft).map(|(found, _)| settings_of(&found.factory.schema()));
        settings.is_ok_and(|settings| settings.iter().any(|setting| setting.key == key))
    }

    fn enabled(&self, block: &str) -> Option<&Draft> {
        self.blocks.iter().find(|draft| draft.name == block && draft.enabled && draft.has_type())
    }
}

/// The block that a `--set` argument names, and a table that holds its one key.
fn parse_override(text: &str) -> Result<(&str, Node), Problems> {
    let origin = Origin::new(&format!("--set {text}"), None);
    let malformed = || Problems::one(&origin, "write it as BLOCK.KEY=VALUE");
    let (target, value) = text.split_once('=').ok_or_else(malformed)?;
    let target = target.trim().trim_start_matches("blocks.");
    let (block, key) = target.split_once('.').ok_or_else(malformed)?;
    Ok((block, Node::parse_argument(value.trim(), &origin).under(key)?))
}
