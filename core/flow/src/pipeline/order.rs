//! The order in which blocks run, and the cycles that leave none.

use petgraph::Direction::Incoming;
use petgraph::algo::{astar, tarjan_scc};
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::Dfs;

use super::wiring::Link;
use crate::GraphBlock;
use crate::document::Problems;

/// The graph without its feedback edges.
fn forward(blocks: usize, links: &[Link]) -> DiGraph<(), &Link> {
    let mut graph = DiGraph::new();
    let nodes: Vec<_> = (0..blocks).map(|_| graph.add_node(())).collect();
    for link in links.iter().filter(|link| !link.edge.feedback) {
        graph.add_edge(nodes[link.edge.from], nodes[link.edge.to], link);
    }
    graph
}

/// For each block, whether what `start` sends can reach it within one pass.
pub(super) fn lies_downstream(blocks: usize, links: &[Link], start: usize) -> Vec<bool> {
    let graph = forward(blocks, links);
    let mut reached = vec![false; blocks];
    let mut search = Dfs::new(&graph, NodeIndex::new(start));
    while let Some(node) = search.next(&graph) {
        reached[node.index()] = true;
    }
    reached
}

/// A topological order. Where it has a choice, it keeps the order of the files.
pub(super) fn run_order(
    blocks: &[GraphBlock],
    links: &[Link],
    problems: &mut Problems,
) -> Vec<usize> {
    let graph = forward(blocks.len(), links);
    let mut placed = vec![false; blocks.len()];
    let mut order = Vec::new();
    while let Some(next) = graph.node_indices().find(|&node| {
        !placed[node.index()] && graph.neighbors_directed(node, Incoming).all(|n| placed[n.index()])
    }) {
        placed[next.index()] = true;
        order.push(next.index());
    }
    for tangle in tarjan_scc(&graph) {
        report_cycle(&graph, &tangle, blocks, problems);
    }
    order
}

/// Spells out one cycle among blocks that all reach each other, if there is any.
fn report_cycle(
    graph: &DiGraph<(), &Link>,
    tangle: &[NodeIndex],
    blocks: &[GraphBlock],
    problems: &mut Problems,
) -> Option<()> {
    let within = |block| tangle.contains(&NodeIndex::new(block));
    let links = graph.edge_weights().filter(|link| within(link.edge.from) && within(link.edge.to));
    // Files tend to list blocks in order, so the edge that goes furthest back is the likely one.
    let closing = links.max_by_key(|link| link.edge.from as isize - link.edge.to as isize)?;
    let (from, to) = (NodeIndex::new(closing.edge.from), NodeIndex::new(closing.edge.to));
    let (_, path) = astar(graph, to, |node| node == from, |_| 1, |_| 0)?;
    let names: Vec<_> = path.iter().chain([&to]).map(|n| &blocks[n.index()].name[..]).collect();
    let target = &blocks[closing.edge.to];
    let message = format!(
        "the cycle {} has no feedback edge; move one of its connections, such as `{}.{}`, from \
         `inputs` to `feedback`",
        names.join(" -> "),
        target.name,
        target.block_type.inputs[closing.edge.input].name,
    );
    problems.add(&closing.origin, message);
    Some(())
}
