//! Commands for those who write pipelines and blocks.

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::CommandFactory;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use lockloom::Catalog;
use lockloom::authoring::{self, Drawing, Install, Installed, Manual, PluginKind};
use lockloom::flow::Graph;

use super::console::{print, remark};
use super::{Cli, Outcome, PluginPath, With};

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// Check a pipeline without running it
    Check {
        #[command(flatten)]
        pipeline: PipelineArgs,
        /// Print it as one file with every setting
        #[arg(long)]
        resolved: bool,
    },
    /// Print a pipeline as a graph, with a box for each of its parts
    Graph(GraphArgs),
    /// List the block types, or show one: ports, settings and defaults
    Blocks {
        /// The type to show, or FILE.py:CLASS
        #[arg(value_name = "TYPE")]
        block_type: Option<String>,
        #[command(flatten)]
        plugins: PluginPath,
    },
    /// Describe the messages that blocks exchange, or one of them
    Messages {
        /// The message to describe, such as `Solution`
        name: Option<String>,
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
pub(super) enum PluginCommand {
    /// Start a crate that works as it is, with its tests and its pipeline
    New {
        /// The folder to create; its name becomes the plugin's
        dir: PathBuf,
        /// What it holds
        #[arg(long, value_parser = kind(), default_value = "estimator", ignore_case = true)]
        kind: PluginKind,
    },
    /// Build a plugin with Cargo, and put it where pipelines find it
    Install {
        /// The plugin's crate; without it, the plugins that come with Lockloom
        dir: Option<PathBuf>,
        /// Install into this folder, for `--plugin-path` to name
        #[arg(long, value_name = "DIR")]
        to: Option<PathBuf>,
        /// Build with Cargo's `dev` profile, and not `release`
        #[arg(long)]
        debug: bool,
    },
    /// Print lockloom.h, the header for plugins in C
    Header,
}

#[derive(clap::Args)]
pub(super) struct GraphArgs {
    #[command(flatten)]
    pipeline: PipelineArgs,
    /// The language to print
    #[arg(long, value_enum, default_value = "dot", ignore_case = true)]
    format: Language,
    /// Draw each block of this part, such as `tracking`; may repeat
    #[arg(long, value_name = "PART")]
    open: Vec<String>,
    /// Draw every block and every connection
    #[arg(long)]
    full: bool,
    /// Leave out the blocks that no feedback loop depends on, such as sinks
    #[arg(long)]
    loops: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Language {
    /// For Graphviz: `lockloom graph vector | dot -Tsvg > vector.svg`
    Dot,
    /// For Markdown
    Mermaid,
}

#[derive(clap::Args)]
pub(super) struct PipelineArgs {
    /// A built-in name or a file
    pipeline: String,
    /// Override a setting; may repeat
    #[arg(long, value_name = "BLOCK.KEY=VALUE")]
    set: Vec<String>,
    #[command(flatten)]
    plugins: PluginPath,
}

impl Command {
    pub(super) fn run(self) -> Result<Outcome> {
        print(&match self {
            Self::Check { pipeline, resolved: true } => pipeline.check()?.to_toml(),
            Self::Check { pipeline, .. } => verdict(&pipeline.pipeline, &pipeline.check()?),
            Self::Graph(args) => args.draw()?,
            Self::Blocks { block_type: None, plugins } => manual(&plugins).list(),
            Self::Blocks { block_type: Some(name), plugins } => block_page(&name, &plugins)?,
            Self::Messages { name: None } => Manual::new(&Catalog::default()).messages(),
            Self::Messages { name: Some(name) } => {
                Manual::new(&Catalog::default()).message(&name)?
            }
            Self::Pipelines { name: None, .. } => authoring::list_built_in_files()?,
            Self::Pipelines { name: Some(name), .. } => authoring::built_in_file(&name)?.into(),
            Self::Plugin(PluginCommand::New { dir, kind }) => new_plugin(&dir, kind)?,
            Self::Plugin(PluginCommand::Install { dir, to, debug }) => {
                let install = dir.map_or_else(Install::bundled, Install::new).with(to, Install::to);
                install.debug(debug).show_cargo().execute()?.iter().map(installed).collect()
            }
            Self::Plugin(PluginCommand::Header) => authoring::C_HEADER.into(),
            Self::Schema(plugins) => format!("{:#}\n", manual(&plugins).schema()),
            Self::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Cli::command(), "lockloom", &mut script);
                String::from_utf8(script)?
            }
        })
    }
}

impl PipelineArgs {
    fn check(&self) -> Result<Graph> {
        let graph = self.plugins.catalog().check(&self.pipeline, &self.set)?;
        warn(graph.warnings());
        Ok(graph)
    }
}

impl GraphArgs {
    fn draw(&self) -> Result<String> {
        let graph = self.pipeline.check()?;
        let drawing = self.open.iter().try_fold(Drawing::new(&graph), |it, part| it.open(part))?;
        let drawing = if self.full { drawing.open_all() } else { drawing };
        let drawing = if self.loops { drawing.only_loops() } else { drawing };
        Ok(match self.format {
            Language::Dot => drawing.to_dot(),
            Language::Mermaid => drawing.to_mermaid(),
        })
    }
}

fn kind() -> impl TypedValueParser<Value = PluginKind> {
    let named = |name: String| PluginKind::NAMED.iter().find(|it| it.0.eq_ignore_ascii_case(&name));
    let names = PossibleValuesParser::new(PluginKind::NAMED.iter().map(|&(name, _)| name));
    names.map(move |name| named(name).map_or_else(PluginKind::default, |&(_, kind)| kind))
}

fn warn(warnings: &[String]) {
    warnings.iter().for_each(|warning| remark(&format!("warning: {warning}\n")));
}

fn verdict(name: &str, graph: &Graph) -> String {
    let (blocks, edges) = (graph.blocks().len(), graph.edges().len());
    let feedback = graph.edges().iter().filter(|edge| edge.feedback).count();
    let notes: String =
        authoring::plugin_notes(graph).into_iter().map(|note| note + "\n").collect();
    format!("{name}: ok ({blocks} blocks, {edges} connections, {feedback} feedback)\n{notes}")
}

fn manual(plugins: &PluginPath) -> Manual {
    let manual = Manual::new(&plugins.catalog()).with_plugins();
    warn(manual.warnings());
    manual
}

/// For a built-in type no plugin is loaded, unless some were pointed to.
fn block_page(name: &str, plugins: &PluginPath) -> Result<String> {
    let built_in = Manual::new(&plugins.catalog());
    let is_built_in = built_in.offers().iter().any(|offer| offer.block_type.name == name);
    if is_built_in && plugins.plugin_path.is_empty() { built_in } else { manual(plugins) }
        .page(name)
}

fn new_plugin(dir: &Path, kind: PluginKind) -> Result<String> {
    Ok(format!(
        "Started plugin `{}` in {}; its code is in src/lib.rs. In that folder:\n\n  \
         cargo test\n  \
         lockloom plugin install .\n  \
         lockloom run INPUT -p pipeline.toml\n  \
         lockloom test --bless\n  \
         lockloom compare compare.toml -o results\n",
        authoring::new_plugin_of(dir, kind)?,
        dir.display()
    ))
}

fn installed(Installed { name, types, path, .. }: &Installed) -> String {
    format!("installed plugin `{name}` (blocks: {}) as {}\n", types.join(", "), path.display())
}
