//! A pipeline that has passed its checks.

use std::collections::BTreeMap;
use std::fmt::Write;

use lockloom_plain::Shape;
use serde_json::Value;

use crate::pipeline::VERSION;
use crate::{BlockType, Context, Plugin, Result, Scheduler};

/// A checked pipeline, with every setting resolved. It can be started any number of times.
#[derive(Clone)]
pub struct Graph {
    description: String,
    blocks: Vec<GraphBlock>,
    edges: Vec<Edge>,
    order: Vec<usize>,
    warnings: Vec<String>,
}

/// A block of a [`Graph`].
#[derive(Clone)]
#[non_exhaustive]
pub struct GraphBlock {
    /// Its name.
    pub name: String,
    /// Its type.
    pub block_type: BlockType,
    /// The library or the class that the type comes from, unless it is built in.
    pub plugin: Option<Plugin>,
    /// Every setting, defaults included.
    pub settings: Value,
    /// The part of the pipeline that it belongs to, if any.
    pub part: Option<String>,
    /// Whether it is an [alternative](crate::Registry::add_alternatives) other than the main one,
    /// or the twin of a block that serves the main one.
    pub is_aside: bool,
    pub(crate) input_shapes: Vec<&'static Shape>,
    pub(crate) written: Vec<Written>,
}

/// A connection as a file gives it, less the sources that are disabled.
#[derive(Clone)]
pub(crate) struct Written {
    pub port: &'static str,
    pub feedback: bool,
    pub sources: Vec<String>,
}

/// A connection from an output to an input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Edge {
    /// The sender's index in [`Graph::blocks`].
    pub from: usize,
    /// The index of its output port.
    pub output: usize,
    /// The receiver's index in [`Graph::blocks`].
    pub to: usize,
    /// The index of its input port.
    pub input: usize,
    /// Whether messages arrive in the next pass.
    pub feedback: bool,
}

impl GraphBlock {
    pub(crate) fn new(
        name: &str,
        block_type: BlockType,
        plugin: Option<Plugin>,
        settings: Value,
    ) -> Self {
        let input_shapes = block_type.inputs.iter().map(|input| input.shape).collect();
        Self {
            name: name.into(),
            block_type,
            plugin,
            settings,
            part: None,
            is_aside: false,
            input_shapes,
            written: Vec::new(),
        }
    }

    /// How errors name it.
    pub(crate) fn label(&self) -> String {
        let (name, type_name) = (&self.name, &self.block_type.name);
        match &self.plugin {
            Some(class) if class.is_python => format!("block `{name}` (`{}`)", class.reference),
            Some(plugin) => {
                format!("block `{name}` (`{type_name}` of plugin `{}`)", plugin.reference)
            }
            None => format!("block `{name}`"),
        }
    }

    fn to_toml(&self) -> String {
        let mut lines = vec![format!("[blocks.{}]", toml_key(&self.name))];
        let mut add = |key: &str, value: &Value| lines.push(format!("{key} = {}", inline(value)));
        if !self.plugin.as_ref().is_some_and(|plugin| plugin.is_python) {
            add("type", &self.block_type.name[..].into());
        }
        if let Some(plugin) = &self.plugin {
            add(plugin.key(), &plugin.reference[..].into());
        }
        // Inputs before feedback, as they are read back, so that saving again changes nothing.
        let mut written: Vec<_> = self.written.iter().collect();
        written.sort_by_key(|connection| connection.feedback);
        for Written { port, feedback, sources } in written {
            let table = if *feedback { "feedback" } else { "inputs" };
            let value = if let [one] = &sources[..] { one[..].into() } else { sources[..].into() };
            add(&format!("{table}.{}", toml_key(port)), &value);
        }
        for (key, value) in self.settings.as_object().into_iter().flatten() {
            add(&toml_key(key), value);
        }
        lines.join("\n")
    }
}

impl Graph {
    pub(crate) fn new(
        description: &str,
        blocks: Vec<GraphBlock>,
        edges: Vec<Edge>,
        order: Vec<usize>,
        warnings: Vec<String>,
    ) -> Self {
        Self { description: description.into(), blocks, edges, order, warnings }
    }

    /// What its file says that it is.
    pub fn description(&self) -> &str {
        &self.description
    }

    /// The blocks, in the order of the files.
    pub fn blocks(&self) -> &[GraphBlock] {
        &self.blocks
    }

    /// The block of this name.
    pub fn block(&self, name: &str) -> Option<&GraphBlock> {
        self.blocks.iter().find(|block| block.name == name)
    }

    /// The connections, those of one input in the order in which they are concatenated.
    pub fn edges(&self) -> &[Edge] {
        &self.edges
    }

    /// The indices of the blocks, in the order in which they run.
    pub fn order(&self) -> &[usize] {
        &self.order
    }

    /// What is doubtful in it, such as a connection that was dropped, each with its file and line.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The names of its parts, in the order in which the middle block of each runs. So a part of
    /// sinks comes last, though one of them may run early.
    pub fn parts(&self) -> Vec<&str> {
        let mut ranks = BTreeMap::<&str, Vec<usize>>::new();
        for (rank, &block) in self.order.iter().enumerate() {
            if let Some(part) = &self.blocks[block].part {
                ranks.entry(part).or_default().push(rank);
            }
        }
        let mut parts: Vec<_> = ranks.keys().copied().collect();
        parts.sort_by_key(|part| ranks[part][ranks[part].len() / 2]);
        parts
    }

    /// The files that its blocks say that they write into the output folder.
    pub fn files(&self) -> Vec<String> {
        let files = |it: &GraphBlock| it.block_type.factory.files(&it.settings, &it.name);
        self.blocks.iter().flat_map(files).map(|(_, file)| file).collect()
    }

    /// The libraries and classes that it has loaded, each once.
    pub fn plugins(&self) -> Vec<&Plugin> {
        let mut plugins: Vec<_> = self.blocks.iter().filter_map(|b| b.plugin.as_ref()).collect();
        // Several may be compiled into one file, or be classes in one.
        let identity =
            |it: &&Plugin| (it.path.clone(), it.types.first().map(|first| first.name.clone()));
        plugins.sort_by_key(identity);
        plugins.dedup_by(|a, b| identity(a) == identity(b));
        plugins
    }

    /// A pipeline file that extends nothing, holds every setting and gives this graph again.
    pub fn to_toml(&self) -> String {
        let description = inline(&self.description[..].into());
        let mut text = format!("version = {VERSION}\ndescription = {description}\n");
        for part in self.parts() {
            let members = self.blocks.iter().filter(|block| block.part.as_deref() == Some(part));
            let names = members.map(|block| &block.name[..]).collect();
            let _ = writeln!(text, "parts.{} = {}", toml_key(part), inline(&names));
        }
        for block in &self.blocks {
            let _ = writeln!(text, "\n{}", block.to_toml());
        }
        text
    }

    /// Makes the blocks, in the order in which they run.
    pub fn start<'w>(&self, context: &Context) -> Result<Scheduler<'w>> {
        Scheduler::new(self, context)
    }
}

fn toml_key(key: &str) -> String {
    let is_bare = key.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte));
    if is_bare && !key.is_empty() { key.into() } else { inline(&key.into()) }
}

/// A value as TOML, on one line.
fn inline(value: &Value) -> String {
    match value {
        Value::Array(items) => {
            format!("[{}]", items.iter().map(inline).collect::<Vec<_>>().join(", "))
        }
        Value::Object(entries) if !entries.is_empty() => {
            let pairs = entries.iter().map(|(k, v)| format!("{} = {}", toml_key(k), inline(v)));
            format!("{{ {} }}", pairs.collect::<Vec<_>>().join(", "))
        }
        // JSON writes these as TOML does, but that it leaves the DEL character bare.
        single => single.to_string().replace('\u{7f}', "\\u007f"),
    }
}
