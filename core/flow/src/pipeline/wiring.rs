//! Connects ports.

use super::Pipeline;
use super::draft::{Connection, Draft, Given};
use super::order::lies_downstream;
use crate::document::{Origin, Problems, nearest, suggestion};
use crate::graph::Written;
use crate::{Edge, GraphBlock};

/// An edge, and where it was asked for.
pub(super) struct Link {
    pub edge: Edge,
    pub origin: Origin,
    /// Its place among the sources of its input.
    rank: usize,
}

/// One source that an input asks for.
struct Wish<'a> {
    block: usize,
    port: usize,
    connection: &'a Connection,
    source: &'a Given,
    rank: usize,
}

struct Wiring<'a> {
    pipeline: &'a Pipeline,
    blocks: &'a mut [GraphBlock],
    links: Vec<Link>,
    problems: &'a mut Problems,
}

/// Finds the edges between `blocks`, those into one input in the order of its sources.
pub(super) fn connect(
    pipeline: &Pipeline,
    drafts: &[&Draft],
    blocks: &mut [GraphBlock],
    problems: &mut Problems,
) -> Vec<Link> {
    let mut wiring = Wiring { pipeline, blocks, links: Vec::new(), problems };
    let mut wishes = Vec::new();
    for (block, draft) in drafts.iter().enumerate() {
        wiring.collect_wishes(block, draft, &mut wishes);
    }
    // What "*.port" takes depends on what lies downstream, so named sources go first.
    wishes.sort_by_key(|wish| wish.source.value.starts_with("*."));
    for wish in &wishes {
        let granted = match wish.source.value.split_once('.') {
            Some(("*", port)) => wiring.connect_all(wish, port),
            Some((block, port)) => wiring.connect_one(wish, block, port),
            None => Err(wiring.without_port(wish)),
        };
        if let Err(message) = granted {
            wiring.problems.add(&wish.source.origin, message);
        }
    }
    wiring.links.sort_by_key(|link| (link.edge.to, link.edge.input, link.rank));
    wiring.links
}

impl Wiring<'_> {
    fn collect_wishes<'d>(&mut self, block: usize, draft: &'d Draft, wishes: &mut Vec<Wish<'d>>) {
        let (name, inputs) = (&draft.name, self.blocks[block].block_type.inputs.clone());
        let names = || inputs.iter().map(|input| input.name);
        let mut covered = Vec::new();
        for connection in &draft.connections {
            let Given { value: wanted, origin } = &connection.port;
            let Some(port) = names().position(|name| name == wanted) else {
                if !connection.inherited {
                    let hint = suggestion(wanted, names());
                    self.problems.add(origin, format!("`{name}` has no input `{wanted}`{hint}"));
                    covered.extend(nearest(wanted, names()));
                }
                continue;
            };
            covered.push(inputs[port].name);
            let may_lapse = connection.is_list || inputs[port].optional;
            let lapses = |source: &Given| {
                let from = source.value.split('.').next().unwrap_or_default();
                may_lapse && self.pipeline.blocks.iter().any(|b| b.name == from && !b.enabled)
            };
            let sources: Vec<_> = connection.sources.iter().filter(|s| !lapses(s)).collect();
            self.blocks[block].written.push(Written {
                port: inputs[port].name,
                feedback: connection.feedback,
                sources: sources.iter().map(|source| source.value.clone()).collect(),
            });
            for source in sources {
                wishes.push(Wish { block, port, connection, source, rank: wishes.len() });
            }
        }
        for input in inputs.iter().filter(|input| !input.optional && !covered.contains(&input.name))
        {
            let (port, carries) = (input.name, input.shape.name());
            let message = format!(
                "`{name}` needs its input `{port}` ({carries}); add `inputs.{port} = \"BLOCK.PORT\"`"
            );
            self.problems.add(draft.origin(), message);
        }
    }

    fn connect_one(&mut self, wish: &Wish<'_>, block: &str, port: &str) -> Result<(), String> {
        let target = self.input_name(wish);
        let Some(from) = self.blocks.iter().position(|known| known.name == block) else {
            return match self.pipeline.blocks.iter().find(|draft| draft.name == block) {
                // Its own fault has been reported.
                Some(draft) if draft.enabled => Ok(()),
                Some(_) => Err(format!(
                    "`{target}` needs `{block}`, which is disabled; connect it to another block"
                )),
                None => {
                    let hint = suggestion(block, self.blocks.iter().map(|known| &known.name[..]));
                    Err(format!("there is no block `{block}` to feed `{target}`{hint}"))
                }
            };
        };
        let outputs = &self.blocks[from].block_type.outputs;
        let Some(output) = outputs.iter().position(|output| output.name == port) else {
            let hint = suggestion(port, outputs.iter().map(|output| output.name));
            return Err(format!("`{block}` has no output `{port}` to feed `{target}`{hint}"));
        };
        if !self.fits(wish, from, output) {
            let sent = outputs[output].shape.name();
            let taken = self.blocks[wish.block].input_shapes[wish.port].name();
            let layout = if sent == taken { " with another layout" } else { "" };
            let hint = self.offer(wish, |_| true);
            return Err(format!(
                "`{target}` takes {taken}, but `{block}.{port}` carries {sent}{layout}{hint}"
            ));
        }
        if !self.link(wish, from, output) {
            return Err(format!("`{target}` lists `{block}.{port}` twice"));
        }
        Ok(())
    }

    fn connect_all(&mut self, wish: &Wish<'_>, port: &str) -> Result<(), String> {
        let downstream = lies_downstream(self.blocks.len(), &self.links, wish.block);
        for (from, is_downstream) in downstream.into_iter().enumerate() {
            let outputs = &self.blocks[from].block_type.outputs;
            if let Some(output) = outputs.iter().position(|output| output.name == port)
                && from != wish.block
                && (wish.connection.feedback || !is_downstream)
                && self.fits(wish, from, output)
            {
                self.link(wish, from, output);
            }
        }
        // Finding none is fine, unless no type at all has the port and one has nearly that.
        let here = self.blocks.iter().map(|block| &block.block_type);
        let types = self.pipeline.registry.types().iter().chain(here);
        let names = types.flat_map(|known| &known.outputs).map(|output| output.name);
        match nearest(port, names.clone()).filter(|_| names.clone().all(|name| name != port)) {
            Some(meant) => Err(format!("no block has an output `{port}`; did you mean `{meant}`?")),
            None => Ok(()),
        }
    }

    fn without_port(&self, wish: &Wish<'_>) -> String {
        let (target, source) = (self.input_name(wish), &wish.source.value);
        let hint = self.offer(wish, |block| block.name == *source);
        format!("`{target}` is connected to `{source}`, which is not BLOCK.PORT{hint}")
    }

    /// Suggests the outputs of the `eligible` blocks that would fit.
    fn offer(&self, wish: &Wish<'_>, eligible: impl Fn(&GraphBlock) -> bool) -> String {
        let mut fitting = Vec::new();
        for (from, block) in self.blocks.iter().enumerate() {
            for (output, port) in block.block_type.outputs.iter().enumerate() {
                if from != wish.block && eligible(block) && self.fits(wish, from, output) {
                    fitting.push(format!("`{}.{}`", block.name, port.name));
                }
            }
        }
        fitting.truncate(4);
        if fitting.is_empty() { String::new() } else { format!("; try {}", fitting.join(" or ")) }
    }

    fn fits(&self, wish: &Wish<'_>, from: usize, output: usize) -> bool {
        let to = &self.blocks[wish.block];
        let (port, taken) = (&to.block_type.inputs[wish.port], to.input_shapes[wish.port]);
        let undecided = port.takes_any() && taken == port.shape;
        undecided || taken.matches(self.blocks[from].block_type.outputs[output].shape)
    }

    /// Adds an edge, unless the two ports already have one.
    fn link(&mut self, wish: &Wish<'_>, from: usize, output: usize) -> bool {
        let (to, input, feedback) = (wish.block, wish.port, wish.connection.feedback);
        let ends = |edge: &Edge| (edge.from, edge.output, edge.to, edge.input);
        let edge = Edge { from, output, to, input, feedback };
        let is_new = self.links.iter().all(|link| ends(&link.edge) != ends(&edge));
        if is_new {
            self.blocks[to].input_shapes[input] =
                self.blocks[from].block_type.outputs[output].shape;
            self.links.push(Link { edge, origin: wish.source.origin.clone(), rank: wish.rank });
        }
        is_new
    }

    fn input_name(&self, wish: &Wish<'_>) -> String {
        format!("{}.{}", self.blocks[wish.block].name, wish.connection.port.value)
    }
}
