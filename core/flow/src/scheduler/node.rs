//! One block in a run, and the gathering of its inputs.

use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Instant;

use anyhow::{Context as _, bail};
use lockloom_plain::Shape;

use super::BlockTime;
use crate::{Batch, Context, Detached, GraphBlock, Instance, Placement, Result};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum State {
    Working,
    /// It gets no more work, but is still finished, so that it can close its files.
    Failed,
    Finished,
}

#[derive(Clone, Copy)]
pub(super) enum Call {
    Work,
    Finish,
}

/// Where a batch lies: with a port in this pass or the one before, or with the input itself.
#[derive(Clone, Copy)]
pub(super) enum Slot {
    Current(usize),
    Previous(usize),
    Joined,
}

struct Inlet {
    shape: &'static Shape,
    sources: Vec<Slot>,
    /// Where this call's messages are. They are copied only if several sources have sent.
    chosen: Slot,
    joined: Batch,
}

impl Inlet {
    fn new(shape: &'static Shape) -> Self {
        Self { shape, sources: Vec::new(), chosen: Slot::Joined, joined: Batch::default() }
    }

    fn gather(&mut self, current: &[Batch], previous: &[Batch]) -> Result<()> {
        if let [only] = self.sources[..] {
            self.chosen = only;
            return Ok(());
        }
        let mut filled = self.sources.iter().filter_map(|&slot| {
            Some((slot, slot.of_port(current, previous).filter(|batch| !batch.is_empty())?))
        });
        self.joined.clear();
        self.chosen = Slot::Joined;
        match (filled.next(), filled.next()) {
            (Some((slot, _)), None) => self.chosen = slot,
            (first, second) => {
                for (_, batch) in first.into_iter().chain(second).chain(filled) {
                    self.joined.append(batch.bytes(), self.shape)?;
                }
            }
        }
        Ok(())
    }
}

impl Slot {
    fn of_port<'a>(self, current: &'a [Batch], previous: &'a [Batch]) -> Option<&'a Batch> {
        match self {
            Self::Current(port) => Some(&current[port]),
            Self::Previous(port) => Some(&previous[port]),
            Self::Joined => None,
        }
    }
}

pub(super) struct Node<I: ?Sized = dyn Instance> {
    label: String,
    instance: Box<I>,
    inlets: Vec<Inlet>,
    /// Its ports among all of the run's, which are in the order of the blocks.
    pub outputs: Range<usize>,
    pub state: State,
    pub time: BlockTime,
}

impl Node {
    pub fn new(block: &GraphBlock, first_output: usize, context: &Context) -> Result<Self> {
        let GraphBlock { name, block_type, settings, input_shapes, .. } = block;
        let started = Instant::now();
        let placement = Placement { name, input_shapes, context };
        let instance = guarded(|| block_type.factory.make(settings, placement));
        Ok(Self {
            instance: instance.with_context(|| block.label())?,
            label: block.label(),
            inlets: input_shapes.iter().copied().map(Inlet::new).collect(),
            outputs: first_output..first_output + block_type.outputs.len(),
            state: State::Working,
            time: BlockTime {
                name: name.clone(),
                type_name: block_type.name.clone(),
                time: started.elapsed(),
                calls: 0,
            },
        })
    }

    pub fn connect(&mut self, input: usize, source: Slot) {
        self.inlets[input].sources.push(source);
    }

    /// Its twin for another thread, if it is detached and all that it reads are `ports` of the same pass.
    pub fn twin(&self, ports: &[usize]) -> Option<Node<Detached>> {
        let mut sources = self.inlets.iter().flat_map(|inlet| &inlet.sources);
        let reads_only_those =
            sources.all(|it| matches!(it, Slot::Current(at) if ports.contains(at)));
        let inlet = |it: &Inlet| Inlet { sources: it.sources.clone(), ..Inlet::new(it.shape) };
        Some(Node {
            instance: Box::new(self.instance.detached().filter(|_| reads_only_those)?),
            label: self.label.clone(),
            inlets: self.inlets.iter().map(inlet).collect(),
            outputs: self.outputs.clone(),
            state: self.state,
            time: self.time.clone(),
        })
    }
}

impl<I: Instance + ?Sized> Node<I> {
    /// Whether any port that it reads has something in this pass.
    pub fn has_input(&self, current: &[Batch]) -> bool {
        let mut sources = self.inlets.iter().flat_map(|inlet| &inlet.sources);
        sources.any(|it| matches!(it, Slot::Current(at) if !current[*at].is_empty()))
    }

    pub fn is_source(&self) -> bool {
        self.inlets.is_empty()
    }

    pub fn is_waiting(&self) -> bool {
        self.state == State::Working && self.instance.is_waiting()
    }

    pub fn call(&mut self, call: Call, current: &mut [Batch], previous: &[Batch]) -> Result<()> {
        let (upstream, rest) = current.split_at_mut(self.outputs.start);
        let outputs = &mut rest[..self.outputs.len()];
        let outcome = guarded(|| match call {
            Call::Work => self.work(upstream, previous, outputs),
            Call::Finish => self.instance.finish(outputs),
        });
        self.state = match (call, &outcome) {
            (Call::Finish, _) => State::Finished,
            (Call::Work, Ok(())) => State::Working,
            (Call::Work, Err(_)) => State::Failed,
        };
        outcome.with_context(|| self.label.clone())
    }

    fn work(&mut self, current: &[Batch], previous: &[Batch], outputs: &mut [Batch]) -> Result<()> {
        self.time.calls += 1;
        for inlet in &mut self.inlets {
            inlet.gather(current, previous)?;
        }
        let input = |index: usize| {
            let inlet: &Inlet = &self.inlets[index];
            inlet.chosen.of_port(current, previous).unwrap_or(&inlet.joined)
        };
        self.instance.work_on(&input, outputs)
    }
}

/// Calls `action`, and turns a panic in it into an error.
pub fn guarded<T>(action: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(action)).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        bail!("panicked: {}", text.or(panic.downcast_ref().copied()).unwrap_or("no message"))
    })
}
