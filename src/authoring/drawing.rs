//! A pipeline as Graphviz DOT or as Mermaid.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Result, ensure};
use lockloom_flow::document::suggestion;
use lockloom_flow::{Graph, GraphBlock};

/// The width, in letters, at which a list of blocks in a part's box is broken.
const BOX_WIDTH: usize = 36;
/// The same for the ports beside an arrow.
const LABEL_WIDTH: usize = 24;

/// A graph as boxes and arrows. Each part is one box that lists its blocks, unless it is opened.
///
/// ```
/// let graph = lockloom::catalog::load("vector", &[], &[])?;
/// let dot = lockloom::authoring::Drawing::new(&graph).open("tracking")?.to_dot();
/// assert!(dot.contains(r#""navigation" -> "loops" [label="predictions"]"#));
/// # anyhow::Ok(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Drawing<'g> {
    graph: &'g Graph,
    shown: BTreeSet<usize>,
    opened: Vec<&'g str>,
}

/// A block, or a part that is not opened.
struct Node<'g> {
    name: String,
    label: Vec<String>,
    blocks: Vec<usize>,
    /// The opened part that it lies in.
    frame: Option<&'g str>,
}

/// All the connections of one kind from one node to another.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Arrow {
    from: usize,
    to: usize,
    is_feedback: bool,
}

impl<'g> Drawing<'g> {
    /// With no part opened.
    pub fn new(graph: &'g Graph) -> Self {
        Self { graph, shown: (0..graph.blocks().len()).collect(), opened: Vec::new() }
    }

    /// Draws each block of this part.
    pub fn open(mut self, part: &str) -> Result<Self> {
        let parts = self.graph.parts();
        let hint = suggestion(part, parts.iter().copied());
        ensure!(parts.contains(&part), "the pipeline has no part `{part}`{hint}");
        self.opened.extend(parts.into_iter().filter(|known| *known == part));
        Ok(self)
    }

    /// Draws every block.
    pub fn open_all(self) -> Self {
        Self { opened: self.graph.parts(), ..self }
    }

    /// Keeps only the blocks that send feedback, and all that lie upstream of them.
    pub fn only_loops(mut self) -> Self {
        self.shown.clear();
        for &block in self.graph.order().iter().rev() {
            let mut outgoing = self.graph.edges().iter().filter(|edge| edge.from == block);
            if outgoing.any(|edge| edge.feedback || self.shown.contains(&edge.to)) {
                self.shown.insert(block);
            }
        }
        self
    }

    /// For Graphviz. Feedback is dashed.
    pub fn to_dot(&self) -> String {
        let text = |lines: &[String]| {
            let escaped = lines.iter().map(|line| line.replace('\\', "\\\\").replace('"', "\\\""));
            format!("\"{}\"", escaped.collect::<Vec<_>>().join("\\n"))
        };
        let nodes = self.nodes();
        let name = |node: usize| text(std::slice::from_ref(&nodes[node].name));
        let mut lines = vec![
            "digraph pipeline {".to_owned(),
            "  node [shape=box, style=rounded, fontname=sans];".into(),
            "  edge [fontname=sans, fontsize=10];".into(),
        ];
        for (frame, members) in framed(&nodes) {
            if let Some(part) = frame {
                let [id, label] = [format!("cluster {part}"), part.into()].map(|it| text(&[it]));
                lines.push(format!("  subgraph {id} {{ label={label}; fontname=sans; color=gray;"));
            }
            let indent = if frame.is_some() { "    " } else { "  " };
            let line =
                |node| format!("{indent}{} [label={}];", name(node), text(&nodes[node].label));
            lines.extend(members.into_iter().map(line));
            lines.extend(frame.map(|_| "  }".into()));
        }
        for (Arrow { from, to, is_feedback }, ports) in self.arrows(&nodes) {
            let style =
                if is_feedback { ", style=dashed, color=red, constraint=false" } else { "" };
            lines.push(format!(
                "  {} -> {} [label={}{style}];",
                name(from),
                name(to),
                text(&ports)
            ));
        }
        lines.join("\n") + "\n}\n"
    }

    /// For Markdown. Nodes go by number, since Mermaid keeps words such as `end` to itself.
    pub fn to_mermaid(&self) -> String {
        let text = |lines: &[String]| {
            let escape =
                |line: &String| line.replace('#', "#35;").replace('"', "#34;").replace('<', "#60;");
            format!("\"{}\"", lines.iter().map(escape).collect::<Vec<_>>().join("<br>"))
        };
        let (nodes, mut lines) = (self.nodes(), vec!["flowchart TD".to_owned()]);
        for (number, (frame, members)) in framed(&nodes).into_iter().enumerate() {
            lines.extend(
                frame.map(|part| format!("  subgraph p{number}[{}]", text(&[part.into()]))),
            );
            let indent = if frame.is_some() { "    " } else { "  " };
            let line = |node: usize| format!("{indent}b{node}[{}]", text(&nodes[node].label));
            lines.extend(members.into_iter().map(line));
            lines.extend(frame.map(|_| "  end".into()));
        }
        for (Arrow { from, to, is_feedback }, ports) in self.arrows(&nodes) {
            let arrow = if is_feedback { "-.->" } else { "-->" };
            lines.push(format!("  b{from} {arrow}|{}| b{to}", text(&ports)));
        }
        lines.join("\n") + "\n"
    }

    /// Part by part, and then the blocks of none.
    fn nodes(&self) -> Vec<Node<'g>> {
        let blocks = self.graph.blocks();
        let shown = || self.graph.order().iter().copied().filter(|it| self.shown.contains(it));
        let mut nodes: Vec<Node> = Vec::new();
        for index in shown() {
            let block = &blocks[index];
            match block.part.as_deref() {
                _ if nodes.iter().any(|node| node.blocks.contains(&index)) => {}
                Some(part) if !self.opened.contains(&part) => {
                    let members: Vec<_> =
                        shown().filter(|&it| blocks[it].part == block.part).collect();
                    let names = members.iter().map(|&member| &blocks[member].name[..]);
                    let label = [vec![part.to_uppercase()], in_lines(names, BOX_WIDTH)].concat();
                    // No block's name has a space.
                    let is_taken = self.graph.block(part).is_some();
                    let name = if is_taken { format!("part {part}") } else { part.into() };
                    nodes.push(Node { name, label, blocks: members, frame: None });
                }
                frame => {
                    let (name, label) = (block.name.clone(), label(block));
                    nodes.push(Node { name, label, blocks: vec![index], frame });
                }
            }
        }
        let parts = self.graph.parts();
        let place = |node: &Node| {
            parts.iter().position(|&it| Some(it) == blocks[node.blocks[0]].part.as_deref())
        };
        nodes.sort_by_key(|node| place(node).unwrap_or(parts.len()));
        nodes
    }

    /// Each with the names of the outputs that it carries, in lines.
    fn arrows(&self, nodes: &[Node]) -> Vec<(Arrow, Vec<String>)> {
        let node_of = |block| nodes.iter().position(|node| node.blocks.contains(&block));
        let mut arrows = BTreeMap::<Arrow, Vec<&str>>::new();
        for edge in self.graph.edges() {
            let Some((from, to)) = node_of(edge.from).zip(node_of(edge.to)) else { continue };
            let port = self.graph.blocks()[edge.from].block_type.outputs[edge.output].name;
            if from != to || nodes[from].blocks.len() == 1 {
                let ports =
                    arrows.entry(Arrow { from, to, is_feedback: edge.feedback }).or_default();
                ports.extend((!ports.contains(&port)).then_some(port));
            }
        }
        arrows.into_iter().map(|(arrow, ports)| (arrow, in_lines(ports, LABEL_WIDTH))).collect()
    }
}

/// The nodes of each opened part, and those of none.
fn framed<'g>(nodes: &[Node<'g>]) -> Vec<(Option<&'g str>, Vec<usize>)> {
    let mut frames: Vec<(_, Vec<_>)> = Vec::new();
    for (index, node) in nodes.iter().enumerate() {
        match frames.iter_mut().find(|(frame, _)| *frame == node.frame) {
            Some((_, members)) => members.push(index),
            None => frames.push((node.frame, vec![index])),
        }
    }
    frames
}

/// The block's name, and its type where that says more.
fn label(block: &GraphBlock) -> Vec<String> {
    let mut lines = vec![block.name.clone(), block.block_type.name.clone()];
    lines.dedup_by_key(|line| line.replace('_', "-"));
    lines
}

fn in_lines<'a>(names: impl IntoIterator<Item = &'a str>, width: usize) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for name in names {
        match lines.last_mut().filter(|line| line.len() + name.len() < width) {
            Some(line) => line.extend([", ", name]),
            None => lines.push(name.into()),
        }
    }
    lines
}
