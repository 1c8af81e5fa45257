//! The lead: blocks at the head of a graph that feed on nothing that comes back, and so can work ahead.
//!
//! A worker makes their ticks in its spare time. The graph's thread takes each in its turn, and hands on what
//! they sent as if they had been called just then.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use super::Port;
use super::node::{Call, Node, State};
use crate::workers::{SpareTime, lock};
use crate::{Batch, Detached, Result, Workers};

/// Ticks that may wait to be taken. More would only crowd the cache.
const DEPTH: usize = 2;

pub(super) struct Lead {
    /// Its blocks, among the scheduler's nodes.
    nodes: Vec<usize>,
    /// Their outputs.
    ports: Vec<usize>,
    queue: Arc<Mutex<Queue>>,
    spare_time: SpareTime,
    /// The tick that is being handed on.
    taken: Tick,
}

struct Queue {
    /// `None` while a thread makes a tick with it.
    maker: Option<Maker>,
    made: VecDeque<Tick>,
    /// For their memory.
    used: Vec<Tick>,
    /// Whether the last tick had messages and no error, so that another is worth making early.
    is_flowing: bool,
}

struct Maker {
    nodes: Vec<Node<Detached>>,
    /// The ports that are read or watched from outside.
    passed: Vec<usize>,
    /// For each port of the run.
    batches: Vec<Batch>,
}

#[derive(Default)]
struct Tick {
    /// Each port that is passed on, and what it sent.
    batches: Vec<(usize, Batch)>,
    /// For each block that was called, how that ended and how long it took.
    calls: Vec<Option<(Result<()>, Duration)>>,
    has_sent: bool,
}

impl Lead {
    /// `None` if no block can work ahead, or no thread is there for it.
    pub fn new(all: &[Node], ports: &[Port], fed: &[Batch], workers: &Workers) -> Option<Self> {
        let (mut nodes, mut twins, mut own_ports) = (Vec::new(), Vec::new(), Vec::new());
        for (index, node) in all.iter().enumerate() {
            let is_fed = !fed[node.outputs.clone()].iter().all(Batch::is_empty);
            if let Some(twin) = node.twin(&own_ports).filter(|_| !is_fed) {
                nodes.push(index);
                twins.push(twin);
                own_ports.extend(node.outputs.clone());
            }
        }
        let is_passed = |&port: &usize| {
            let Port { readers, feedback_readers, watchers, .. } = &ports[port];
            !(feedback_readers.is_empty() && watchers.is_empty())
                || readers.iter().any(|reader| !nodes.contains(reader))
        };
        let passed: Vec<_> = own_ports.iter().copied().filter(is_passed).collect();
        let batches = ports.iter().map(Port::batch).collect();
        let maker = (!twins.is_empty()).then(|| Maker { nodes: twins, passed, batches })?;
        let (made, used) = Default::default();
        let queue =
            Arc::new(Mutex::new(Queue { maker: Some(maker), made, used, is_flowing: true }));
        let for_chore = queue.clone();
        let chore = move || make(&for_chore, |it| it.is_flowing && it.made.len() < DEPTH);
        let spare_time = workers.in_spare_time(Box::new(chore))?;
        Some(Self { nodes, ports: own_ports, queue, spare_time, taken: Tick::default() })
    }

    /// Takes the next tick, and says whether anything was sent in it.
    pub fn advance(&mut self) -> bool {
        loop {
            let mut queue = lock(&self.queue);
            if let Some(next) = queue.made.pop_front() {
                queue.used.push(std::mem::replace(&mut self.taken, next));
                drop(queue);
                self.spare_time.remind();
                return self.taken.has_sent;
            }
            drop(queue);
            if !make(&self.queue, |it| it.made.is_empty()) {
                self.spare_time.help_until(|| !lock(&self.queue).made.is_empty());
            }
        }
    }

    /// Its blocks, among the scheduler's nodes.
    pub fn nodes(&self) -> &[usize] {
        &self.nodes
    }

    /// Whether one of its blocks has this output.
    pub fn has_port(&self, port: usize) -> bool {
        self.ports.contains(&port)
    }

    /// Stands in for this tick's call of the scheduler's node at `index`, if that is one of its own.
    pub fn hand_on(
        &mut self,
        index: usize,
        node: &mut Node,
        current: &mut [Batch],
    ) -> Option<Result<()>> {
        let own = self.nodes.iter().position(|&it| it == index)?;
        let Some((outcome, time)) = self.taken.calls[own].take() else { return Some(Ok(())) };
        for (port, batch) in &mut self.taken.batches {
            if node.outputs.contains(port) {
                batch.swap_contents(&mut current[*port]);
            }
        }
        node.time.time += time;
        node.time.calls += 1;
        node.state = if outcome.is_ok() { State::Working } else { State::Failed };
        Some(outcome)
    }

    /// Ends the work ahead. If some of it was not taken, what its blocks send as they finish would not follow on,
    /// so they are silenced.
    pub fn stop(self, all: &mut [Node]) {
        drop(self.spare_time);
        if !lock(&self.queue).made.is_empty() {
            self.nodes.iter().for_each(|&index| all[index].state = State::Failed);
        }
    }
}

/// Makes a tick, if one `is_wanted` and no other thread is making one.
fn make(queue: &Mutex<Queue>, is_wanted: impl Fn(&Queue) -> bool) -> bool {
    let mut before = lock(queue);
    let Some(mut maker) = is_wanted(&before).then(|| before.maker.take()).flatten() else {
        return false;
    };
    let mut tick = before.used.pop().unwrap_or_default();
    drop(before);
    maker.fill(&mut tick);
    let mut after = lock(queue);
    after.is_flowing = tick.has_sent && maker.nodes.iter().all(|it| it.state == State::Working);
    after.made.push_back(tick);
    after.maker = Some(maker);
    true
}

impl Maker {
    fn fill(&mut self, tick: &mut Tick) {
        self.batches.iter_mut().for_each(Batch::clear);
        tick.calls.clear();
        for node in &mut self.nodes {
            let is_due = node.is_source() || node.has_input(&self.batches);
            tick.calls.push((is_due && node.state == State::Working).then(|| {
                let started = Instant::now();
                let outcome = node.call(Call::Work, &mut self.batches, &[]);
                if outcome.is_err() {
                    self.batches[node.outputs.clone()].iter_mut().for_each(Batch::clear);
                }
                (outcome, started.elapsed())
            }));
        }
        tick.has_sent = !self.batches.iter().all(Batch::is_empty);
        if tick.batches.is_empty() {
            tick.batches.extend(self.passed.iter().map(|&port| (port, Batch::default())));
        }
        for (port, batch) in &mut tick.batches {
            batch.swap_contents(&mut self.batches[*port]);
        }
    }
}
