//! The manual of the block types, written from their schemas.

use anyhow::{Result, bail};
use lockloom_flow::document::{Setting, nearest, settings_of};
use lockloom_flow::{BlockType, PortSpec};

use crate::Catalog;
use crate::catalog::sources;
use crate::text::{glossary, wrapped};

/// The block types of a catalog, and what can be said about them.
#[derive(Clone)]
pub struct Manual {
    catalog: Catalog,
    offers: Vec<Offer>,
    warnings: Vec<String>,
}

/// A block type, and where it comes from.
#[derive(Clone)]
#[non_exhaustive]
pub struct Offer {
    /// Its ports and settings.
    pub block_type: BlockType,
    /// The name of the plugin that has it, if it is one's.
    pub plugin: Option<String>,
}

impl Manual {
    /// Of the built-in types and the program's own. No plugin is loaded.
    pub fn new(catalog: &Catalog) -> Self {
        let offers = offered(catalog.whole_registry().types(), None);
        Self { catalog: catalog.clone(), offers, warnings: Vec::new() }
    }

    /// Adds the types of every plugin that can be found. A broken one gives a warning.
    #[must_use]
    pub fn with_plugins(mut self) -> Self {
        let search = self.catalog.plugin_search();
        for name in search.names(None) {
            match search.load(&name, None) {
                Ok(plugin) => self.offers.extend(offered(&plugin.types, Some(&name))),
                Err(error) => self.warnings.push(format!("{error:#}")),
            }
        }
        self
    }

    /// The types, those of plugins last.
    pub fn offers(&self) -> &[Offer] {
        &self.offers
    }

    /// Why some plugins could not be loaded.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Each type in a line, as `lockloom blocks` prints them.
    pub fn list(&self) -> String {
        let mut text = String::new();
        for (title, is_plugin) in [("Built in", false), ("From plugins", true)] {
            let offers = self.offers.iter().filter(|offer| offer.plugin.is_some() == is_plugin);
            let rows: Vec<_> = offers.map(row).collect();
            text.extend((!rows.is_empty()).then(|| format!("{title}:\n{}\n", glossary(&rows))));
        }
        text + "`lockloom blocks TYPE` shows a type's ports and settings.\n"
    }

    /// A type's ports and settings. A plugin's name stands for all of its types, and `FILE.py:CLASS`
    /// for a block in Python.
    pub fn page(&self, name: &str) -> Result<String> {
        if name.contains(':') || name.ends_with(".py") {
            let class = self.catalog.whole_registry().load_python(name, None)?;
            let pages = class.types.iter().map(|it| format!("python = {name:?}\n{}", body(it)));
            return Ok(pages.collect());
        }
        let is_meant =
            |it: &&Offer| it.block_type.name == name || it.plugin.as_deref() == Some(name);
        let pages: Vec<_> = self.offers.iter().filter(is_meant).map(page).collect();
        if !pages.is_empty() {
            return Ok(pages.join("\n"));
        }
        if sources::bundled().any(|bundled| bundled == name) {
            // Its error says how to install it.
            self.catalog.plugin_search().load(name, None)?;
        }
        match nearest(name, self.offers.iter().map(|offer| &offer.block_type.name[..])) {
            Some(meant) => bail!("there is no block type `{name}`; did you mean `{meant}`?"),
            None => bail!("there is no block type `{name}`; `lockloom blocks` lists them"),
        }
    }
}

fn offered(types: &[BlockType], plugin: Option<&str>) -> Vec<Offer> {
    let offer =
        |known: &BlockType| Offer { block_type: known.clone(), plugin: plugin.map(Into::into) };
    types.iter().map(offer).collect()
}

/// The name, and the first sentence of the description.
fn row(Offer { block_type, plugin }: &Offer) -> [String; 2] {
    let description = description(block_type);
    let first = description.split("\n\n").next().unwrap_or_default();
    let summary = first.split_once(". ").map_or(first.trim_end_matches('.'), |(start, _)| start);
    let from = plugin.as_ref().map(|name| format!(" (plugin `{name}`)"));
    [block_type.name.clone(), format!("{summary}{}", from.unwrap_or_default())]
}

fn page(Offer { block_type, plugin }: &Offer) -> String {
    let mut text = format!("type = {:?}\n", block_type.name);
    if let Some(plugin) = plugin {
        text += &format!("plugin = {plugin:?}\n");
    }
    text + &body(block_type)
}

fn body(block_type: &BlockType) -> String {
    let mut text = String::new();
    for paragraph in description(block_type).split("\n\n") {
        text += &format!("\n{}\n", wrapped(paragraph, 0));
    }
    for (title, ports) in [("Inputs", &block_type.inputs), ("Outputs", &block_type.outputs)] {
        let row = |port: &PortSpec| {
            let note = if port.optional && title == "Inputs" { " (optional)" } else { "" };
            [port.name.into(), format!("{}{note}", port.shape.name())]
        };
        if !ports.is_empty() {
            text +=
                &format!("\n{title}:\n{}", glossary(&ports.iter().map(row).collect::<Vec<_>>()));
        }
    }
    let settings = settings_of(&block_type.factory.schema());
    if !settings.is_empty() {
        text += &format!("\nSettings:\n{}", settings.iter().map(entry).collect::<String>());
    }
    text
}

fn entry(setting: &Setting) -> String {
    let mut text = match &setting.default {
        Some(default) => format!("  {} = {default}\n", setting.key),
        None if setting.required => format!("  {} (required)\n", setting.key),
        None => format!("  {}\n", setting.key),
    };
    text += &format!(
        "      {}\n",
        wrapped(&format!("{} Takes {}.", setting.description, setting.takes), 6)
    );
    for (value, description) in &setting.choices {
        text += &format!("        {}\n", wrapped(&format!("`{value}`: {description}"), 10));
    }
    text
}

fn description(block_type: &BlockType) -> String {
    block_type.factory.schema()["description"].as_str().unwrap_or_default().into()
}
