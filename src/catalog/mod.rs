//! What Lockloom has by name: block types, plugins, pipelines, scenarios and experiments.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Result, bail};
use lockloom_flow::document::{self, is_path, suggestion};
use lockloom_flow::{Graph, Pipeline, Registry};
use schemars::JsonSchema;
use serde::de::DeserializeOwned;

pub(crate) use plugins::{PluginSearch, install_folder, loaded_sha256, plugin_name};
pub use tap::add_tap;

mod plugins;
pub(crate) mod provenance;
pub(crate) mod sources;
mod tap;

mod embedded {
    include!(concat!(env!("OUT_DIR"), "/embedded.rs"));
}

/// The built-in pipelines, and the parts that they extend.
pub const PIPELINES: BuiltIn = BuiltIn { noun: "pipeline", files: embedded::PIPELINES };
/// The built-in scenarios.
pub const SCENARIOS: BuiltIn = BuiltIn { noun: "scenario", files: embedded::SCENARIOS };
/// The built-in experiments.
pub const EXPERIMENTS: BuiltIn = BuiltIn { noun: "experiment", files: embedded::EXPERIMENTS };

/// The built-in files of one kind.
#[derive(Clone, Copy)]
pub struct BuiltIn {
    noun: &'static str,
    files: &'static [(&'static str, &'static str)],
}

impl BuiltIn {
    /// Each file's name and text, in alphabetical order.
    pub fn files(self) -> &'static [(&'static str, &'static str)] {
        self.files
    }

    /// The text of the file of this name.
    pub fn get(self, name: &str) -> Option<&'static str> {
        self.files.iter().find(|(known, _)| *known == name).map(|&(_, text)| text)
    }

    /// Reads and checks a built-in file, or else the file at this path.
    pub fn read<T: DeserializeOwned + JsonSchema>(self, name_or_path: &str) -> Result<T> {
        let path = Path::new(name_or_path);
        match self.get(name_or_path) {
            Some(text) => {
                Ok(document::parse(text, &format!("built-in {name_or_path}.toml"), None)?)
            }
            None if is_path(name_or_path) || path.is_file() => document::read(path),
            None => {
                let hint = suggestion(name_or_path, self.files.iter().map(|&(name, _)| name));
                bail!("there is no built-in {} `{name_or_path}`{hint}", self.noun)
            }
        }
    }
}

/// The built-in blocks and pipelines, with plugins from `plugin_path`, or if that is empty from
/// the usual places.
pub fn registry(plugin_path: &[PathBuf]) -> Registry {
    let mut registry = Registry::default();
    lockloom_blocks::register(&mut registry);
    registry.add_type(tap::block_type());
    let search = PluginSearch::new(plugin_path);
    registry.set_loader(move |name, beside| search.load(name, beside));
    for &(name, text) in PIPELINES.files {
        registry.add_pipeline(name, text);
    }
    registry
}

/// Opens a built-in pipeline or a file, to be edited and then checked.
pub fn open(name_or_path: &str, plugin_path: &[PathBuf]) -> Result<Pipeline> {
    Pipeline::open(Arc::new(registry(plugin_path)), name_or_path)
}

/// Opens a built-in pipeline or a file, applies `--set` arguments and checks it.
pub fn load(name_or_path: &str, overrides: &[String], plugin_path: &[PathBuf]) -> Result<Graph> {
    let mut pipeline = open(name_or_path, plugin_path)?;
    pipeline.apply_overrides(overrides);
    pipeline.check()
}
