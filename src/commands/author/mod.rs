//! Commands for those who write pipelines and blocks.

mod blocks;
mod graph;
mod install;
mod scaffold;
mod schema;

use std::io::{ErrorKind, Write};
use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use clap::CommandFactory;
use lockloom_flow::Graph;
use lockloom_flow::document::suggestion;

use super::Outcome;
use crate::catalog::{self, EXPERIMENTS, PIPELINES, SCENARIOS, provenance};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Check a pipeline without running it
    Check {
        #[command(flatten)]
        pipeline: PipelineArgs,
        /// Print it as one file with every setting
        #[arg(long)]
        resolved: bool,
    },
    /// Print a pipeline as a graph
    Graph {
        #[command(flatten)]
        pipeline: PipelineArgs,
        /// The language to print
        #[arg(long, value_enum, default_value = "dot", ignore_case = true)]
        format: graph::Format,
        /// Leave out the blocks that no feedback loop depends on, such as sinks
        #[arg(long)]
        loops: bool,
    },
    /// List the block types, or show one: ports, settings and defaults
    Blocks {
        /// The type to show
        #[arg(value_name = "TYPE")]
        block_type: Option<String>,
        #[command(flatten)]
        plugins: PluginPath,
    },
    /// List the built-in pipelines, scenarios and experiments, or print one
    Pipelines {
        /// The file to print, such as `vector` or `scenarios/NAME`
        name: Option<String>,
        #[command(flatten)]
        plugins: PluginPath,
    },
    /// Start, build or install a plugin
    #[command(subcommand)]
    Plugin(PluginCommand),
    /// Print the JSON Schema of pipeline files, for editors
    Schema(PluginPath),
    /// Print completions for a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

#[derive(clap::Subcommand)]
pub enum PluginCommand {
    /// Start a crate with a working estimator, its test and its pipeline
    New {
        /// The folder to create; its name becomes the plugin's
        dir: PathBuf,
    },
    /// Build a plugin with Cargo, and put it where pipelines find it
    Install(install::Args),
    /// Print lockloom.h, the header for plugins in C
    Header,
}

#[derive(clap::Args)]
pub struct PluginPath {
    /// Look for plugins in this folder only; may repeat
    #[arg(long, value_name = "DIR")]
    plugin_path: Vec<PathBuf>,
}

#[derive(clap::Args)]
pub struct PipelineArgs {
    /// A built-in name or a file
    pipeline: String,
    /// Override a setting; may repeat
    #[arg(long, value_name = "BLOCK.KEY=VALUE")]
    set: Vec<String>,
    #[command(flatten)]
    plugins: PluginPath,
}

impl PipelineArgs {
    fn load(&self) -> Result<Graph> {
        let mut pipeline = catalog::open(&self.pipeline, &self.plugins.plugin_path)?;
        pipeline.apply_overrides(&self.set);
        pipeline.check().map_err(|error| match pipeline.is_part() {
            true => {
                error.context(format!("`{}` is a part, for pipelines to extend", self.pipeline))
            }
            false => error,
        })
    }
}

impl Command {
    pub fn run(self) -> Result<Outcome> {
        let text = match self {
            Self::Check { pipeline, resolved: true } => pipeline.load()?.to_toml(),
            Self::Check { pipeline, resolved: false } => {
                verdict(&pipeline.pipeline, &pipeline.load()?)
            }
            Self::Graph { pipeline, format, loops } => {
                graph::draw(&pipeline.load()?, format, loops)
            }
            Self::Blocks { block_type: None, plugins } => blocks::list(&plugins.plugin_path),
            Self::Blocks { block_type: Some(name), plugins } => {
                blocks::show(&name, &plugins.plugin_path)?
            }
            Self::Pipelines { name: None, .. } => list_files()?,
            Self::Pipelines { name: Some(name), .. } => file_text(&name)?.into(),
            Self::Plugin(PluginCommand::New { dir }) => scaffold::write(&dir)?,
            Self::Plugin(PluginCommand::Install(args)) => args.install()?,
            Self::Plugin(PluginCommand::Header) => lockloom_sdk::plugin::C_HEADER.into(),
            Self::Schema(plugins) => format!("{:#}\n", schema::of_pipelines(&plugins.plugin_path)),
            Self::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(
                    shell,
                    &mut crate::cli::Cli::command(),
                    "lockloom",
                    &mut script,
                );
                String::from_utf8(script)?
            }
        };
        match std::io::stdout().write_all(text.as_bytes()) {
            // The reader, such as `head`, has had enough.
            Err(error) if error.kind() == ErrorKind::BrokenPipe => {}
            written => written.context("cannot write to standard output")?,
        }
        Ok(Outcome::Done)
    }
}

fn verdict(name: &str, graph: &Graph) -> String {
    let (blocks, edges) = (graph.blocks().len(), graph.edges().len());
    let feedback = graph.edges().iter().filter(|edge| edge.feedback).count();
    let mut text =
        format!("{name}: ok ({blocks} blocks, {edges} connections, {feedback} feedback)\n");
    for plugin in graph.plugins() {
        text += &format!("loaded plugin {}\n", plugin.path.display());
        text.extend(provenance::stale_note(&plugin.path).map(|note| note + "\n"));
    }
    text
}

fn list_files() -> Result<String> {
    let mut sections = [
        ("Pipelines", Vec::new()),
        ("Parts, for pipelines to extend", Vec::new()),
        ("Scenarios", Vec::new()),
        ("Experiments", Vec::new()),
    ];
    for (section, built_in) in [(0, PIPELINES), (2, SCENARIOS), (3, EXPERIMENTS)] {
        for &(name, text) in built_in.files() {
            let file: toml::Table = text.parse()?;
            let is_part = section == 0 && file.get("part") == Some(&true.into());
            let description = file.get("description").and_then(toml::Value::as_str);
            let row = [name, description.unwrap_or_default()].map(String::from);
            sections[section + usize::from(is_part)].1.push(row);
        }
    }
    let filled = sections.iter().filter(|(_, rows)| !rows.is_empty());
    let sections = filled.map(|(title, rows)| format!("{title}:\n{}", blocks::aligned(rows)));
    Ok(sections.collect::<Vec<_>>().join("\n"))
}

fn file_text(name: &str) -> Result<&'static str> {
    let kinds = [("", PIPELINES), ("scenarios/", SCENARIOS), ("experiments/", EXPERIMENTS)];
    let mut texts = kinds.iter().map(|(folder, kind)| kind.get(name.trim_start_matches(folder)));
    if let Some(text) = texts.find_map(|text| text) {
        return Ok(text);
    }
    let names = kinds.iter().flat_map(|(_, kind)| kind.files()).map(|&(name, _)| name);
    bail!(
        "there is no built-in pipeline, scenario or experiment `{name}`{}",
        suggestion(name, names)
    )
}
