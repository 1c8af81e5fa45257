//! Connects ports.

use super::Pipeline;
use super::alternatives::Branches;
use super::draft::{Connection, Draft, Given};
use super::order::lies_downstream;
use crate::document::{Origin, Problems, nearest, suggestion};
use crate::graph::Written;
use crate::{Edge, GraphBlock};

/// How many outputs are suggested for an input that is wrongly connected.
const MAX_OFFERED: usize = 4;

/// An edge, and where it was asked for.
pub(super) struct Link {
    pub edge: Edge,
    pub origin: Origin,
    /// Its place among the sources of its input.
    rank: usize,
}

/// One source that an input asks for.
struct Request<'a> {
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
    warnings: Vec<String>,
}

/// Finds the edges between `blocks`, those into one input in the order of its sources. Also gives a
/// warning for each connection that was dropped.
pub(super) fn connect(
    pipeline: &Pipeline,
    drafts: &[&Draft],
    blocks: &mut [GraphBlock],
    problems: &mut Problems,
) -> (Vec<Link>, Vec<String>) {
    let mut wiring = Wiring { pipeline, blocks, links: Vec::new(), problems, warnings: Vec::new() };
    let mut requests = Vec::new();
    for (block, draft) in drafts.iter().enumerate() {
        wiring.collect_requests(block, draft, &mut requests);
    }
    // What "*.port" takes depends on the named connections, so those go first.
    let (mut named, mut wildcards) = (Vec::new(), Vec::new());
    for request in &requests {
        match request.source.value.split_once('.') {
            Some(("*", port)) => wildcards.push((request, port)),
            Some((block, port)) => named.push((request, block, port)),
            None => wiring.report(request, Err(wiring.without_port(request))),
        }
    }
    // An output for any type has none until its block's input is connected.
    while !named.is_empty() {
        let is_ready = |&(_, block, port): &(_, &str, &str)| !wiring.is_undecided(block, port);
        let (request, block, port) = named.remove(named.iter().position(is_ready).unwrap_or(0));
        let connected = wiring.connect_one(request, block, port);
        wiring.report(request, connected);
    }
    let branches = Branches::find(pipeline.registry.alternatives(), wiring.blocks, &wiring.links);
    for (request, port) in wildcards {
        let connected = wiring.connect_all(request, port, &branches);
        wiring.report(request, connected);
    }
    for index in 0..wiring.blocks.len() {
        wiring.blocks[index].is_aside = branches.is_aside(wiring.blocks, index);
    }
    wiring.warn_of_unread(drafts);
    wiring.links.sort_by_key(|link| (link.edge.to, link.edge.input, link.rank));
    (wiring.links, wiring.warnings)
}

impl Wiring<'_> {
    fn collect_requests<'d>(
        &mut self,
        block: usize,
        draft: &'d Draft,
        requests: &mut Vec<Request<'d>>,
    ) {
        let (name, inputs) = (&draft.name, self.blocks[block].block_type.inputs.clone());
        let names = || inputs.iter().map(|input| input.name);
        let mut covered = Vec::new();
        for connection in &draft.connections {
            let Given { value: wanted, origin } = &connection.port;
            let Some(port) = names().position(|name| name == wanted) else {
                if connection.inherited {
                    self.warn_of_dropped(draft, connection);
                } else {
                    let hint = suggestion(wanted, names());
                    self.problems.add(origin, format!("`{name}` has no input `{wanted}`{hint}"));
                    covered.extend(nearest(wanted, names()));
                }
                continue;
            };
            covered.push(inputs[port].name);
            let may_lapse = connection.is_list || inputs[port].optional;
            let lapses = |source: &Given| may_lapse && self.is_disabled(source);
            let sources: Vec<_> = connection.sources.iter().filter(|s| !lapses(s)).collect();
            self.blocks[block].written.push(Written {
                port: inputs[port].name,
                feedback: connection.feedback,
                sources: sources.iter().map(|source| source.value.clone()).collect(),
            });
            for source in sources {
                requests.push(Request { block, port, connection, source, rank: requests.len() });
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

    fn is_disabled(&self, source: &Given) -> bool {
        let from = source.value.split('.').next().unwrap_or_default();
        self.pipeline.blocks.iter().any(|draft| draft.name == from && !draft.enabled)
    }

    /// Of a connection that was written for a type that had the port, which the block's has not.
    fn warn_of_dropped(&mut self, draft: &Draft, connection: &Connection) {
        let (place, name, port) = (draft.origin(), &draft.name, &connection.port.value);
        for source in &connection.sources {
            let finds_none = source.value.strip_prefix("*.").is_some_and(|wanted| {
                let mut outputs = self.blocks.iter().flat_map(|block| &block.block_type.outputs);
                outputs.all(|output| output.name != wanted)
            });
            if !self.is_disabled(source) && !finds_none {
                self.warnings.push(format!(
                    "{place}: the connection `{} -> {name}.{port}` is dropped, since the new type \
                     of `{name}` has no input `{port}`; if that is meant, write \
                     `inputs.{port} = []`",
                    source.value
                ));
            }
        }
    }

    /// Of outputs whose messages [are there to be read](crate::Registry::expect_readers).
    fn warn_of_unread(&mut self, drafts: &[&Draft]) {
        for (from, (block, draft)) in self.blocks.iter().zip(drafts).enumerate() {
            for (output, port) in block.block_type.outputs.iter().enumerate() {
                let is_its = |link: &Link| (link.edge.from, link.edge.output) == (from, output);
                if self.pipeline.registry.needs_reader(port.shape) && !self.links.iter().any(is_its)
                {
                    self.warnings.push(format!(
                        "{}: no block reads `{}.{}`, so it has no effect; name it under `feedback` \
                         of the block that takes {}",
                        draft.origin(),
                        block.name,
                        port.name,
                        port.shape.name()
                    ));
                }
            }
        }
    }

    fn is_undecided(&self, block: &str, port: &str) -> bool {
        let named = self.blocks.iter().filter(|known| known.name == block);
        let mut outputs = named.flat_map(|known| &known.block_type.outputs);
        outputs.any(|output| output.name == port && output.takes_any())
    }

    fn report(&mut self, request: &Request<'_>, connected: Result<(), String>) {
        if let Err(message) = connected {
            self.problems.add(&request.source.origin, message);
        }
    }

    fn connect_one(
        &mut self,
        request: &Request<'_>,
        block: &str,
        port: &str,
    ) -> Result<(), String> {
        let target = self.input_name(request);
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
        if outputs[output].takes_any() {
            return Err(format!(
                "`{target}` is fed by `{block}.{port}`, which has no type until the input of \
                 `{block}` is connected to a BLOCK.PORT"
            ));
        }
        if !self.fits(request, from, output) {
            let sent = outputs[output].shape.name();
            let taken = self.blocks[request.block].input_shapes[request.port].name();
            let layout = if sent == taken { " with another layout" } else { "" };
            let hint = self.offer(request, |_| true);
            return Err(format!(
                "`{target}` takes {taken}, but `{block}.{port}` carries {sent}{layout}{hint}"
            ));
        }
        if !self.link(request, from, output) {
            return Err(format!("`{target}` lists `{block}.{port}` twice"));
        }
        Ok(())
    }

    fn connect_all(
        &mut self,
        request: &Request<'_>,
        port: &str,
        branches: &Branches,
    ) -> Result<(), String> {
        let downstream = lies_downstream(self.blocks.len(), &self.links, request.block);
        for (from, is_downstream) in downstream.into_iter().enumerate() {
            let outputs = &self.blocks[from].block_type.outputs;
            if let Some(output) = outputs.iter().position(|output| output.name == port)
                && from != request.block
                && !outputs[output].takes_any()
                && (request.connection.feedback || !is_downstream)
                && self.fits(request, from, output)
                && !branches.hides(self.blocks, from, outputs[output].shape, request.block)
            {
                self.link(request, from, output);
            }
        }
        // Finding none is fine, unless no type at all has the port and one has nearly that, for the
        // same messages.
        let here = self.blocks.iter().map(|block| &block.block_type);
        let outputs =
            self.pipeline.registry.types().iter().chain(here).flat_map(|known| &known.outputs);
        let input = &self.blocks[request.block].block_type.inputs[request.port];
        let suitable =
            outputs.clone().filter(|it| input.takes_any() || it.shape.matches(input.shape));
        let is_unknown = outputs.clone().all(|output| output.name != port);
        match nearest(port, suitable.map(|output| output.name)).filter(|_| is_unknown) {
            Some(meant) => Err(format!("no block has an output `{port}`; did you mean `{meant}`?")),
            None => Ok(()),
        }
    }

    fn without_port(&self, request: &Request<'_>) -> String {
        let (target, source) = (self.input_name(request), &request.source.value);
        let hint = self.offer(request, |block| block.name == *source);
        format!("`{target}` is connected to `{source}`, which is not BLOCK.PORT{hint}")
    }

    /// Suggests the outputs of the `eligible` blocks that would fit.
    fn offer(&self, request: &Request<'_>, eligible: impl Fn(&GraphBlock) -> bool) -> String {
        let mut fitting = Vec::new();
        for (from, block) in self.blocks.iter().enumerate() {
            for (output, port) in block.block_type.outputs.iter().enumerate() {
                if from != request.block && eligible(block) && self.fits(request, from, output) {
                    fitting.push(format!("`{}.{}`", block.name, port.name));
                }
            }
        }
        fitting.truncate(MAX_OFFERED);
        if fitting.is_empty() { String::new() } else { format!("; try {}", fitting.join(" or ")) }
    }

    fn fits(&self, request: &Request<'_>, from: usize, output: usize) -> bool {
        let to = &self.blocks[request.block];
        let (port, taken) = (&to.block_type.inputs[request.port], to.input_shapes[request.port]);
        let undecided = port.takes_any() && taken == port.shape;
        undecided || taken.matches(self.blocks[from].block_type.outputs[output].shape)
    }

    /// Adds an edge, unless the two ports already have one.
    fn link(&mut self, request: &Request<'_>, from: usize, output: usize) -> bool {
        let (to, input, feedback) = (request.block, request.port, request.connection.feedback);
        let ends = |edge: &Edge| (edge.from, edge.output, edge.to, edge.input);
        let edge = Edge { from, output, to, input, feedback };
        let is_new = self.links.iter().all(|link| ends(&link.edge) != ends(&edge));
        if is_new {
            let shape = self.blocks[from].block_type.outputs[output].shape;
            let GraphBlock { input_shapes, block_type, .. } = &mut self.blocks[to];
            input_shapes[input] = shape;
            if block_type.inputs[input].takes_any() {
                let open = block_type.outputs.iter_mut().filter(|port| port.takes_any());
                open.for_each(|port| port.shape = shape);
            }
            self.links.push(Link {
                edge,
                origin: request.source.origin.clone(),
                rank: request.rank,
            });
        }
        is_new
    }

    fn input_name(&self, request: &Request<'_>) -> String {
        format!("{}.{}", self.blocks[request.block].name, request.connection.port.value)
    }
}
