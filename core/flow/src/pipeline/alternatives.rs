//! Blocks that give rival answers to one question, which a wildcard must not mix.

use lockloom_plain::Shape;

use super::wiring::Link;
use crate::GraphBlock;
use crate::registry::Alternatives;

/// For each kind of [`Alternatives`] that a graph has several of, where their answers go.
pub(super) struct Branches(Vec<Rivals>);

/// The alternatives of one kind.
struct Rivals {
    answer: &'static Shape,
    /// The main one comes first.
    branches: Vec<Branch>,
}

/// One alternative, and the blocks that its answers reach by named connections.
struct Branch {
    head: usize,
    holds: Vec<bool>,
}

impl Branches {
    /// `links` are the named connections. The main alternative is the first that closes a loop, or
    /// else the first in the files.
    pub fn find(kinds: &[Alternatives], blocks: &[GraphBlock], links: &[Link]) -> Self {
        let rivals = |kind: &Alternatives| {
            let mut heads: Vec<_> =
                (0..blocks.len()).filter(|&it| kind.includes(&blocks[it].block_type)).collect();
            let closes_loop =
                |head| links.iter().any(|it| it.edge.from == head && it.edge.feedback);
            heads.sort_by_key(|&head| !closes_loop(head));
            let branch = |head| Branch::grown(head, kind.answer, blocks, links);
            Rivals { answer: kind.answer, branches: heads.into_iter().map(branch).collect() }
        };
        Self(kinds.iter().map(rivals).filter(|rivals| rivals.branches.len() > 1).collect())
    }

    /// Whether a wildcard of the block `reader` passes over an output of `from` that sends `shape`.
    pub fn hides(&self, blocks: &[GraphBlock], from: usize, shape: &Shape, reader: usize) -> bool {
        self.0.iter().any(|rivals| {
            let own = rivals.branches.iter().find(|branch| branch.holds[reader]);
            let own = own.unwrap_or(&rivals.branches[0]);
            rivals.is_rival(blocks, from, own)
                || rivals.is_foreign(from, own) && shape.matches(rivals.answer)
        })
    }

    /// Whether a block does, for another alternative, a job that is also done for the main one.
    pub fn is_aside(&self, blocks: &[GraphBlock], block: usize) -> bool {
        self.0.iter().any(|rivals| rivals.is_rival(blocks, block, &rivals.branches[0]))
    }
}

impl Rivals {
    fn is_foreign(&self, block: usize, own: &Branch) -> bool {
        !own.holds[block] && self.branches.iter().any(|branch| branch.holds[block])
    }

    /// Whether a block heads another branch than `own`, or lies in one and has a twin that does not.
    fn is_rival(&self, blocks: &[GraphBlock], block: usize, own: &Branch) -> bool {
        let is_twin = |other: usize| {
            blocks[other].block_type.name == blocks[block].block_type.name
                && !self.is_foreign(other, own)
        };
        let is_head = self.branches.iter().any(|branch| branch.head == block);
        self.is_foreign(block, own) && (is_head || (0..blocks.len()).any(is_twin))
    }
}

impl Branch {
    fn grown(head: usize, answer: &Shape, blocks: &[GraphBlock], links: &[Link]) -> Self {
        let (mut holds, mut pending) = (vec![false; blocks.len()], vec![head]);
        while let Some(block) = pending.pop() {
            if !std::mem::replace(&mut holds[block], true) {
                let outputs = &blocks[block].block_type.outputs;
                let edges = links.iter().map(|link| link.edge).filter(|edge| edge.from == block);
                let answers = edges.filter(|edge| outputs[edge.output].shape.matches(answer));
                pending.extend(answers.map(|edge| edge.to));
            }
        }
        Self { head, holds }
    }
}
