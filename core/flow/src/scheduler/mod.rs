//! The scheduler.
//!
//! A tick is a series of passes over the blocks in topological order. What a block sends reaches
//! later blocks in the same pass, and feedback inputs in the next.

mod lead;
mod node;

use std::time::{Duration, Instant};

use anyhow::{anyhow, bail, ensure};
use lockloom_plain::{Plain, Shape};

use crate::document::suggestion;
use crate::{Batch, Bytes, Context, Error, Graph, Input, Result, Workers};
use lead::Lead;
pub use node::guarded;
use node::{Call, Node, Slot, State};

/// A loop that closes a thousand times in a tick takes a tenth of this.
const MAX_PASSES: usize = 10_000;

/// A graph at work. Call [`tick`](Self::tick) until it says `false` or fails, or until you have
/// had enough, and then in every case [`finish`](Self::finish).
///
/// `'w` is the lifetime of what its watchers borrow.
pub struct Scheduler<'w> {
    /// The nodes that work ahead, if any do.
    lead: Option<Lead>,
    nodes: Vec<Node>,
    /// For each node, whether it is to be called in this pass.
    due: Vec<bool>,
    ports: Vec<Port>,
    /// For each port, what it has sent in this pass.
    current: Vec<Batch>,
    /// For each port, what it sent to feedback inputs in the pass before.
    previous: Vec<Batch>,
    /// The ports that have something in `current`, and in `previous`.
    sent: Vec<usize>,
    fed_back: Vec<usize>,
    /// The nodes that have asked to be called in the next pass.
    waiting: Vec<usize>,
    watchers: Vec<Watcher<'w>>,
    /// The first error that has not been handed to the caller.
    error: Option<Error>,
    ended: bool,
}

type Watcher<'w> = Box<dyn FnMut(&str, Bytes<'_>) + 'w>;

/// An output port, and where its messages go.
struct Port {
    name: String,
    shape: &'static Shape,
    readers: Vec<usize>,
    feedback_readers: Vec<usize>,
    watchers: Vec<usize>,
}

impl Port {
    fn batch(&self) -> Batch {
        let mut batch = Batch::default();
        batch.is_unread =
            [&self.readers, &self.feedback_readers, &self.watchers].iter().all(|it| it.is_empty());
        batch
    }
}

/// The time that one block has taken.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct BlockTime {
    /// The block's name.
    pub name: String,
    /// The name of its type.
    pub type_name: String,
    /// The time on the wall in its `new`, `work` and `finish`.
    pub time: Duration,
    /// How often its `work` was called.
    pub calls: u64,
}

impl<'w> Scheduler<'w> {
    pub(crate) fn new(graph: &Graph, context: &Context) -> Result<Self> {
        let (mut nodes, mut ports) = (Vec::new(), Vec::new());
        let mut node_of = vec![0; graph.blocks().len()];
        for &index in graph.order() {
            let block = &graph.blocks()[index];
            node_of[index] = nodes.len();
            let fed = graph.edges().iter().filter(|edge| edge.to == index);
            let connected_inputs =
                fed.map(|edge| block.block_type.inputs[edge.input].name).collect();
            let context = Context { connected_inputs, ..context.clone() };
            nodes.push(Node::new(block, ports.len(), &context)?);
            ports.extend(block.block_type.outputs.iter().map(|output| Port {
                name: format!("{}.{}", block.name, output.name),
                shape: output.shape,
                readers: Vec::new(),
                feedback_readers: Vec::new(),
                watchers: Vec::new(),
            }));
        }
        for edge in graph.edges() {
            let (port, reader) =
                (nodes[node_of[edge.from]].outputs.start + edge.output, node_of[edge.to]);
            let (readers, slot) = match edge.feedback {
                true => (&mut ports[port].feedback_readers, Slot::Previous(port)),
                false => (&mut ports[port].readers, Slot::Current(port)),
            };
            readers.push(reader);
            nodes[reader].connect(edge.input, slot);
        }
        let batches = || ports.iter().map(Port::batch).collect();
        Ok(Self {
            lead: None,
            due: vec![false; nodes.len()],
            nodes,
            current: batches(),
            previous: batches(),
            ports,
            sent: Vec::new(),
            fed_back: Vec::new(),
            waiting: Vec::new(),
            watchers: Vec::new(),
            error: None,
            ended: false,
        })
    }

    /// Shows `watcher` every batch that `port`, given as `block.port`, sends.
    pub fn watch<T: Plain>(
        &mut self,
        port: &str,
        mut watcher: impl FnMut(Input<'_, T>) + 'w,
    ) -> Result<()> {
        let index = self.typed_port::<T>(port)?;
        self.add_watcher([index], Box::new(move |_, bytes| watcher(Input::new(bytes))));
        Ok(())
    }

    /// The same for a port of any type: `watcher` gets the layout of its messages, and their bytes.
    pub fn watch_bytes(
        &mut self,
        port: &str,
        mut watcher: impl FnMut(&'static Shape, Bytes<'_>) + 'w,
    ) -> Result<()> {
        let index = self.port(port)?;
        let shape = self.ports[index].shape;
        self.add_watcher([index], Box::new(move |_, bytes| watcher(shape, bytes)));
        Ok(())
    }

    /// Shows `watcher` every batch of `T` that any port sends, with the port as `block.port`.
    pub fn watch_all<T: Plain>(&mut self, mut watcher: impl FnMut(&str, Input<'_, T>) + 'w) {
        let carries = |&index: &usize| self.ports[index].shape.matches(&T::SHAPE);
        let ports: Vec<_> = (0..self.ports.len()).filter(carries).collect();
        self.add_watcher(ports, Box::new(move |port, bytes| watcher(port, Input::new(bytes))));
    }

    /// Has an output of a source send these messages in the next tick, before any of its own.
    pub fn feed<T: Plain>(&mut self, port: &str, messages: Input<'_, T>) -> Result<()> {
        let index = self.typed_port::<T>(port)?;
        let is_its_source = |node: &Node| node.is_source() && node.outputs.contains(&index);
        ensure!(self.nodes.iter().any(is_its_source), "`{port}` is not the output of a source");
        self.current[index].append((bytemuck::cast_slice(&messages), messages.payload()), &T::SHAPE)
    }

    /// Lets the [detached](crate::Block::detach) blocks at the head of the graph work a few ticks ahead, in the spare
    /// time of `workers`. Every block and watcher gets the same messages in the same order. But if the run is
    /// finished early, what those blocks still hold back is dropped.
    ///
    /// Call it last: after it, naming one of their outputs is an error, and [`watch_all`](Self::watch_all) can miss them.
    pub fn run_ahead(&mut self, workers: &Workers) {
        if self.lead.is_none() && !self.ended {
            self.lead = Lead::new(&self.nodes, &self.ports, &self.current, workers);
        }
    }

    /// Runs one tick. Says `false` once no source has sent anything.
    pub fn tick(&mut self) -> Result<bool> {
        if self.ended {
            return Ok(false);
        }
        for (due, node) in self.due.iter_mut().zip(&self.nodes) {
            *due = node.is_source();
        }
        let has_lead_sent = self.lead.as_mut().is_some_and(Lead::advance);
        self.lead.iter().flat_map(Lead::nodes).for_each(|&index| self.due[index] = true);
        self.pass();
        // In the first pass, nothing is sent unless a source sends.
        let more = has_lead_sent || !self.sent.is_empty();
        self.settle();
        self.ended = !more || self.error.is_some();
        self.error.take().map_or(Ok(more), Err)
    }

    /// Finishes every block, in order, even if some have failed or do so now.
    pub fn finish(&mut self) -> Result<()> {
        self.ended = true;
        if let Some(lead) = self.lead.take() {
            lead.stop(&mut self.nodes);
        }
        for index in 0..self.nodes.len() {
            if self.nodes[index].state != State::Finished {
                self.call(index, Call::Finish, &mut Instant::now());
                self.pass();
                self.settle();
            }
        }
        self.error.take().map_or(Ok(()), Err)
    }

    /// Runs every tick, and finishes.
    pub fn complete(&mut self) -> Result<()> {
        let mut outcome = Ok(true);
        while let Ok(true) = outcome {
            outcome = self.tick();
        }
        let finished = self.finish();
        outcome.and(finished)
    }

    /// The time that each block has taken, in the order in which they run.
    pub fn times(&self) -> Vec<BlockTime> {
        self.nodes.iter().map(|node| node.time.clone()).collect()
    }

    fn port(&self, name: &str) -> Result<usize> {
        let Some(index) = self.ports.iter().position(|known| known.name == name) else {
            let hint = suggestion(name, self.ports.iter().map(|known| &known.name[..]));
            bail!("the pipeline has no output `{name}`{hint}");
        };
        let is_ahead = self.lead.as_ref().is_some_and(|lead| lead.has_port(index));
        ensure!(!is_ahead, "`{name}` is working ahead; watch or feed it before `run_ahead`");
        Ok(index)
    }

    fn typed_port<T: Plain>(&self, name: &str) -> Result<usize> {
        let index = self.port(name)?;
        let shape = self.ports[index].shape;
        let (sent, wanted) = (shape.name(), T::SHAPE.name());
        ensure!(shape.matches(&T::SHAPE), "`{name}` carries {sent}, not {wanted}");
        Ok(index)
    }

    fn add_watcher(&mut self, ports: impl IntoIterator<Item = usize>, watcher: Watcher<'w>) {
        for port in ports {
            self.ports[port].watchers.push(self.watchers.len());
            self.current[port].is_unread = false;
        }
        self.watchers.push(watcher);
    }

    /// Calls the blocks that are due. After a failure it goes on, so that sinks get what was sent.
    fn pass(&mut self) {
        let mut clock = Instant::now();
        for index in 0..self.nodes.len() {
            if std::mem::take(&mut self.due[index]) && self.nodes[index].state == State::Working {
                self.call(index, Call::Work, &mut clock);
            }
        }
    }

    /// Repeats passes until no feedback edge holds anything.
    fn settle(&mut self) {
        let mut passes = 0;
        while self.end_pass() {
            passes += 1;
            if passes < MAX_PASSES {
                self.pass();
            } else {
                let mut ports: Vec<_> =
                    self.fed_back.iter().map(|&p| &self.ports[p].name[..]).collect();
                if ports.is_empty() {
                    let due = self.nodes.iter().zip(&self.due).filter(|(_, due)| **due);
                    ports.extend(due.map(|(node, _)| &node.time.name[..]));
                }
                self.error = Some(anyhow!(
                    "a feedback loop never settles: `{}` still sends after {MAX_PASSES} passes in \
                     one tick; some block in the loop must wait for new input",
                    ports.join("`, `"),
                ));
                self.due.fill(false);
            }
        }
    }

    /// Hands what was sent to the feedback inputs, and says whether another pass is needed.
    fn end_pass(&mut self) -> bool {
        for port in self.fed_back.drain(..) {
            self.previous[port].clear();
        }
        for port in self.sent.drain(..) {
            let readers = &self.ports[port].feedback_readers;
            if !readers.is_empty() && self.error.is_none() {
                readers.iter().for_each(|&reader| self.due[reader] = true);
                std::mem::swap(&mut self.current[port], &mut self.previous[port]);
                self.fed_back.push(port);
            }
            self.current[port].clear();
        }
        let is_awaited = !self.waiting.is_empty() && self.error.is_none();
        self.waiting.drain(..).for_each(|node| self.due[node] |= is_awaited);
        is_awaited || !self.fed_back.is_empty()
    }

    /// Calls one block. `clock` is when the last call ended, which saves reading it twice.
    fn call(&mut self, index: usize, call: Call, clock: &mut Instant) {
        let node = &mut self.nodes[index];
        let had_failed = node.state == State::Failed;
        let handed = self.lead.as_mut().and_then(|it| it.hand_on(index, node, &mut self.current));
        let outcome = handed.unwrap_or_else(|| node.call(call, &mut self.current, &self.previous));
        let now = Instant::now();
        node.time.time += now - std::mem::replace(clock, now);
        if node.is_waiting() {
            self.waiting.push(index);
        }

        for output in node.outputs.clone() {
            let (port, batch) = (&self.ports[output], &mut self.current[output]);
            if batch.is_empty() || outcome.is_err() || had_failed {
                batch.clear();
                continue;
            }
            self.sent.push(output);
            port.readers.iter().for_each(|&reader| self.due[reader] = true);
            for &watcher in &port.watchers {
                self.watchers[watcher](&port.name, batch.bytes());
                *clock = Instant::now();
            }
        }
        if let (Err(error), false) = (outcome, had_failed) {
            self.error.get_or_insert(error);
        }
    }
}
