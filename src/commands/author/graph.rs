//! `lockloom graph`: a pipeline as Graphviz DOT or as Mermaid.

use std::collections::{BTreeMap, BTreeSet};

use lockloom_flow::{Graph, GraphBlock};

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Format {
    /// For Graphviz: `lockloom graph vector | dot -Tsvg > vector.svg`
    Dot,
    /// For Markdown
    Mermaid,
}

/// The ports that go from one block to another, by sender, receiver and whether it is feedback.
type Arrows = BTreeMap<(usize, usize, bool), Vec<&'static str>>;

pub fn draw(graph: &Graph, format: Format, only_loops: bool) -> String {
    let shown = if only_loops { feeding_loops(graph) } else { (0..graph.blocks().len()).collect() };
    let mut arrows = Arrows::new();
    for edge in graph.edges().iter().filter(|e| shown.contains(&e.from) && shown.contains(&e.to)) {
        let port = graph.blocks()[edge.from].block_type.outputs[edge.output].name;
        arrows.entry((edge.from, edge.to, edge.feedback)).or_default().push(port);
    }
    let lines = match format {
        Format::Dot => dot(graph.blocks(), &shown, &arrows),
        Format::Mermaid => mermaid(graph.blocks(), &shown, &arrows),
    };
    lines.join("\n") + "\n"
}

/// The blocks that send feedback, and all that lie upstream of them.
fn feeding_loops(graph: &Graph) -> BTreeSet<usize> {
    let mut found = BTreeSet::new();
    for &block in graph.order().iter().rev() {
        let mut outgoing = graph.edges().iter().filter(|edge| edge.from == block);
        if outgoing.any(|edge| edge.feedback || found.contains(&edge.to)) {
            found.insert(block);
        }
    }
    found
}

fn dot(blocks: &[GraphBlock], shown: &BTreeSet<usize>, arrows: &Arrows) -> Vec<String> {
    let text = |lines: &[&str]| {
        let escaped = lines.iter().map(|line| line.replace('\\', "\\\\").replace('"', "\\\""));
        format!("\"{}\"", escaped.collect::<Vec<_>>().join("\\n"))
    };
    let name = |block: usize| text(&[&blocks[block].name]);
    let mut lines = vec![
        "digraph pipeline {".to_owned(),
        "  node [shape=box, style=rounded, fontname=sans];".into(),
        "  edge [fontname=sans, fontsize=10];".into(),
    ];
    for &index in shown {
        lines.push(format!("  {} [label={}];", name(index), text(&label(&blocks[index]))));
    }
    for (&(from, to, feedback), ports) in arrows {
        let style = if feedback { ", style=dashed, color=red, constraint=false" } else { "" };
        lines.push(format!("  {} -> {} [label={}{style}];", name(from), name(to), text(ports)));
    }
    lines.push("}".into());
    lines
}

/// Blocks go by number, since Mermaid keeps words such as `end` to itself.
fn mermaid(blocks: &[GraphBlock], shown: &BTreeSet<usize>, arrows: &Arrows) -> Vec<String> {
    let text = |lines: &[&str]| {
        let escape =
            |line: &&str| line.replace('#', "#35;").replace('"', "#34;").replace('<', "#60;");
        format!("\"{}\"", lines.iter().map(escape).collect::<Vec<_>>().join("<br>"))
    };
    let mut lines = vec!["flowchart TD".to_owned()];
    for &index in shown {
        lines.push(format!("  b{index}[{}]", text(&label(&blocks[index]))));
    }
    for (&(from, to, feedback), ports) in arrows {
        let arrow = if feedback { "-.->" } else { "-->" };
        lines.push(format!("  b{from} {arrow}|{}| b{to}", text(ports)));
    }
    lines
}

/// The block's name, and its type where that says more.
fn label(block: &GraphBlock) -> Vec<&str> {
    let mut lines = vec![&block.name[..], &block.block_type.name];
    lines.dedup_by_key(|line| line.replace('_', "-"));
    lines
}
