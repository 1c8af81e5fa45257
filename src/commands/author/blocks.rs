//! `lockloom blocks`: the manual of the block types, written from their schemas.

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Result, bail};
use lockloom_flow::document::{Setting, nearest, settings_of};
use lockloom_flow::{BlockType, PortSpec};

use crate::catalog::{self, PluginSearch};

const WIDTH: usize = 100;

/// A block type, and the name of the plugin that offers it.
pub struct Offer {
    pub block_type: BlockType,
    pub plugin: Option<String>,
}

/// The built-in types, then those of every plugin that can be found. A broken plugin is a warning.
pub fn offers(plugin_path: &[PathBuf]) -> Vec<Offer> {
    let mut offers = built_in();
    let search = PluginSearch::new(plugin_path);
    for name in search.names(None) {
        match search.load(&name, None) {
            Ok(plugin) => offers.extend(offered(&plugin.types, Some(&name))),
            Err(error) => drop(writeln!(std::io::stderr(), "warning: {error:#}")),
        }
    }
    offers
}

fn built_in() -> Vec<Offer> {
    offered(catalog::registry(&[]).types(), None)
}

fn offered(types: &[BlockType], plugin: Option<&str>) -> Vec<Offer> {
    let offer =
        |known: &BlockType| Offer { block_type: known.clone(), plugin: plugin.map(Into::into) };
    types.iter().map(offer).collect()
}

pub fn list(plugin_path: &[PathBuf]) -> String {
    let row = |Offer { block_type, plugin }: &Offer| {
        let description = description(block_type);
        let first = description.split("\n\n").next().unwrap_or_default();
        let summary =
            first.split_once(". ").map_or(first.trim_end_matches('.'), |(start, _)| start);
        let from = plugin.as_ref().map(|name| format!(" (plugin `{name}`)"));
        [block_type.name.clone(), format!("{summary}{}", from.unwrap_or_default())]
    };
    let offers = offers(plugin_path);
    let (built_in, plugins): (Vec<_>, Vec<_>) = offers.iter().partition(|o| o.plugin.is_none());
    let mut text = String::new();
    for (title, offers) in [("Built in", built_in), ("From plugins", plugins)] {
        if !offers.is_empty() {
            text +=
                &format!("{title}:\n{}\n", aligned(&Vec::from_iter(offers.into_iter().map(row))));
        }
    }
    text + "`lockloom blocks TYPE` shows a type's ports and settings.\n"
}

/// A plugin's name stands for all of its types.
pub fn show(name: &str, plugin_path: &[PathBuf]) -> Result<String> {
    let is_built_in = built_in().iter().any(|offer| offer.block_type.name == name);
    let offers =
        if is_built_in && plugin_path.is_empty() { built_in() } else { offers(plugin_path) };
    let meant =
        |offer: &&Offer| offer.block_type.name == name || offer.plugin.as_deref() == Some(name);
    let pages: Vec<_> = offers.iter().filter(meant).map(page).collect();
    if !pages.is_empty() {
        return Ok(pages.join("\n"));
    }
    if catalog::sources::bundled().any(|bundled| bundled == name) {
        PluginSearch::new(plugin_path).load(name, None)?;
    }
    match nearest(name, offers.iter().map(|offer| &offer.block_type.name[..])) {
        Some(meant) => bail!("there is no block type `{name}`; did you mean `{meant}`?"),
        None => bail!("there is no block type `{name}`; `lockloom blocks` lists them"),
    }
}

fn page(Offer { block_type, plugin }: &Offer) -> String {
    let mut text = format!("type = {:?}\n", block_type.name);
    if let Some(plugin) = plugin {
        text += &format!("plugin = {plugin:?}\n");
    }
    for paragraph in description(block_type).split("\n\n") {
        text += &format!("\n{}\n", wrapped(paragraph, 0));
    }
    for (title, ports) in [("Inputs", &block_type.inputs), ("Outputs", &block_type.outputs)] {
        let row = |port: &PortSpec| {
            let note = if port.optional && title == "Inputs" { " (optional)" } else { "" };
            [port.name.into(), format!("{}{note}", port.shape.name())]
        };
        if !ports.is_empty() {
            text += &format!("\n{title}:\n{}", aligned(&ports.iter().map(row).collect::<Vec<_>>()));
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

/// Names, and beside them text that is wrapped in its own column.
pub fn aligned(rows: &[[String; 2]]) -> String {
    let width = rows.iter().map(|[name, _]| name.chars().count()).max().unwrap_or(0);
    let line =
        |[name, text]: &[String; 2]| format!("  {name:width$}  {}", wrapped(text, width + 4));
    rows.iter().map(|row| format!("{}\n", line(row).trim_end())).collect()
}

/// Wraps text that starts at column `indent`.
fn wrapped(text: &str, indent: usize) -> String {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split_whitespace() {
        match lines.last_mut().filter(|line| indent + line.len() + word.len() < WIDTH) {
            Some(line) => *line += &format!(" {word}"),
            None => lines.push(word.into()),
        }
    }
    lines.join(&format!("\n{:indent$}", ""))
}
