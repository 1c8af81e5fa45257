//! What Lockloom has by name: block types, plugins, pipelines, scenarios and experiments.

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Result, bail};
use lockloom_flow::document::Shelf;
use lockloom_flow::{Graph, Pipeline, Registry};
use schemars::JsonSchema;
use serde::de::DeserializeOwned;

pub(crate) use plugins::{PluginSearch, install_folder, plugin_name};

use crate::{Host, output, roles};

mod plugins;
pub(crate) mod provenance;
pub(crate) mod sources;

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
        Ok(self.shelf().open(name_or_path)?.check()?)
    }

    pub(crate) fn shelf(self) -> Shelf<'static> {
        Shelf::new(self.noun, self.files)
    }
}

/// What pipelines can be made of: all that is built in, plugins, and a program's own blocks.
///
/// ```
/// let graph = lockloom::Catalog::default().check("vector", &["measurements.mask_deg=15"])?;
/// assert!(graph.warnings().is_empty());
/// # anyhow::Ok(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Catalog {
    pub(crate) plugin_path: Vec<PathBuf>,
    own: Registry,
}

impl Catalog {
    /// Looks for plugins in this folder, and not in the usual places. It may be repeated.
    pub fn plugin_path(mut self, folder: impl Into<PathBuf>) -> Self {
        self.plugin_path.push(folder.into());
        self
    }

    /// Adds a program's own block types and pipelines, which go before built-in ones of their names.
    pub fn registry(mut self, own: &Registry) -> Self {
        self.own.extend(own);
        self
    }

    /// Opens a built-in pipeline or a file, to be edited and then checked.
    pub fn open(&self, name_or_path: &str) -> Result<Pipeline> {
        Pipeline::open(Arc::new(self.whole_registry()), name_or_path)
    }

    /// Opens one, applies overrides (each `BLOCK.KEY=VALUE`) and checks it, as `lockloom check` does.
    pub fn check(&self, name_or_path: &str, overrides: &[impl AsRef<str>]) -> Result<Graph> {
        let mut pipeline = self.open(name_or_path)?;
        pipeline.apply_overrides(overrides);
        pipeline.check().map_err(|error| match pipeline.is_part() {
            true => error.context(format!("`{name_or_path}` is a part, for pipelines to extend")),
            false => error,
        })
    }

    pub(crate) fn whole_registry(&self) -> Registry {
        let mut registry = registry(&self.plugin_path);
        registry.extend(&self.own);
        // Folders that were named go before a loader that came with the program's registry.
        if !self.plugin_path.is_empty() {
            self.plugin_search().serve(&mut registry);
        }
        registry
    }

    pub(crate) fn plugin_search(&self) -> PluginSearch {
        PluginSearch::new(&self.plugin_path)
    }
}

/// The built-in blocks and pipelines, with plugins from `plugin_path`, or if that is empty from
/// the usual places.
pub fn registry(plugin_path: &[PathBuf]) -> Registry {
    let mut registry = Registry::default();
    lockloom_blocks::register(&mut registry);
    output::reserved_names().for_each(|name| registry.reserve_file(&name));
    PluginSearch::new(plugin_path).serve(&mut registry);
    for &(name, text) in PIPELINES.files {
        registry.add_pipeline(name, text);
    }
    registry.set_python_loader(|_, _| {
        bail!(
            "this `lockloom` has no Python. `pip install .` in Lockloom's repository, or `pip install \
             git+URL` with its address, gives a `lockloom` command that has"
        )
    });
    registry.extend(&Host::current().registry);
    registry
}

/// Opens a built-in pipeline or a file, to be edited and then checked.
pub fn open(name_or_path: &str, plugin_path: &[PathBuf]) -> Result<Pipeline> {
    Pipeline::open(Arc::new(registry(plugin_path)), name_or_path)
}

/// Opens a built-in pipeline or a file, applies `--set` arguments and checks it.
pub fn load(name_or_path: &str, overrides: &[String], plugin_path: &[PathBuf]) -> Result<Graph> {
    Catalog { plugin_path: plugin_path.into(), ..Catalog::default() }.check(name_or_path, overrides)
}

/// Adds a tap on `port`, which is `BLOCK.PORT`. It writes `tap-BLOCK-PORT.csv`.
pub fn add_tap(pipeline: &mut Pipeline, port: &str) {
    let flag = format!("--tap {port}");
    let name = port.replace('*', "all").replace(|c: char| !c.is_alphanumeric() && c != '_', "-");
    pipeline.set(&flag, &format!("tap-{name}"), "type", roles::types::TAP);
    pipeline.set(&flag, &format!("tap-{name}"), roles::TAP_INPUT, port);
}
