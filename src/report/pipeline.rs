//! The pipeline as a graph: blocks by part, with connections as arcs.

use std::collections::BTreeMap;

use lockloom_flow::{Edge, Graph};

use super::page::escape;
use crate::run::BlockTime;

const ROW: f64 = 27.0;
const BOX_LEFT: f64 = 240.0;
const BOX_RIGHT: f64 = 490.0;
const BAR_LEFT: f64 = 640.0;
const BAR_WIDTH: f64 = 240.0;

/// The sizes of a part's frame about its blocks.
const FRAME_LEFT: f64 = BOX_LEFT - 6.0;
const FRAME_WIDTH: f64 = BOX_RIGHT - BOX_LEFT + 12.0;

pub(super) const CAPTION: &str = "Blocks by part, and within it in the order in which they run, \
    with the time spent in each. Messages flow along the arcs on the left (faint where a longer way \
    leads there too), and feed back along the dashed ones on the right. Point at an arc for its ports.";

/// How a graph's blocks are grouped and connected.
#[derive(Default)]
pub(crate) struct Wiring {
    parts: Vec<String>,
    links: Vec<Link>,
}

/// One output port connected to one input port.
struct Link {
    from: End,
    to: End,
    is_feedback: bool,
}

/// A port of a block.
struct End {
    /// The block's place in the order in which blocks run.
    block: usize,
    port: &'static str,
}

impl Wiring {
    pub fn of(graph: &Graph) -> Self {
        let rank =
            |block| graph.order().iter().position(|&other| other == block).unwrap_or_default();
        let ports = |block: usize| &graph.blocks()[block].block_type;
        let link = |edge: &Edge| Link {
            from: End { block: rank(edge.from), port: ports(edge.from).outputs[edge.output].name },
            to: End { block: rank(edge.to), port: ports(edge.to).inputs[edge.input].name },
            is_feedback: edge.feedback,
        };
        let parts = graph.parts().into_iter().map(String::from).collect();
        Self { parts, links: graph.edges().iter().map(link).collect() }
    }
}

/// The blocks of one part, under a row for its name; or those of none.
struct Group<'a> {
    part: Option<&'a str>,
    blocks: Vec<usize>,
}

pub(super) fn draw(blocks: &[BlockTime], Wiring { parts, links }: &Wiring) -> String {
    let total_s: f64 = blocks.iter().map(|block| block.seconds).sum();
    let (mut row_of, mut rows, mut frames) = (vec![0; blocks.len()], 0, String::new());
    for Group { part, blocks: members } in groups(blocks, parts) {
        if let Some(part) = part {
            let seconds = members.iter().map(|&block| blocks[block].seconds).sum();
            frames += &draw_frame(part, rows, members.len(), &cost(seconds, total_s));
            rows += 1;
        }
        for block in members {
            row_of[block] = rows;
            rows += 1;
        }
    }
    let mut arcs = BTreeMap::<_, Vec<_>>::new();
    for Link { from, to, is_feedback } in links {
        let [sender, receiver] =
            [from, to].map(|end| format!("{}.{}", blocks[end.block].name, end.port));
        let arc = (row_of[from.block], row_of[to.block], *is_feedback);
        arcs.entry(arc).or_default().push(format!("{sender} → {receiver}"));
    }
    let forward: Vec<_> = arcs.keys().filter(|arc| !arc.2).map(|arc| (arc.0, arc.1)).collect();
    let height = ROW * rows as f64;
    let mut svg = format!("<svg class=\"pipeline\" viewBox=\"0 0 1000 {height}\">\n{frames}");
    for (&(from, to, is_feedback), ports) in &arcs {
        let reach = (from.abs_diff(to) as f64 / rows as f64).powf(0.7);
        let (x, bend, class) = match is_feedback {
            true => (BOX_RIGHT, BOX_RIGHT + 8.0 + 180.0 * reach, "feedback"),
            false if has_detour(&forward, from, to) => {
                (BOX_LEFT, BOX_LEFT - 310.0 * reach, "minor")
            }
            false => (BOX_LEFT, BOX_LEFT - 310.0 * reach, ""),
        };
        let (y0, y1) = (middle(from) + 4.0, middle(to) - 4.0);
        let path = format!("M{x} {y0}C{bend:.0} {y0} {bend:.0} {y1} {x} {y1}");
        let ports = escape(&ports.join("\n"));
        svg += &format!("<path class=\"{class}\" d=\"{path}\"><title>{ports}</title></path>\n");
        let (tail, ink) = if is_feedback { (6, "#d55e00") } else { (-6, "#5e6b78") };
        let corners = format!("{x},{y1} {0},{1} {0},{2}", x + f64::from(tail), y1 - 3.0, y1 + 3.0);
        svg += &format!("<polygon points=\"{corners}\" fill=\"{ink}\"/>\n");
    }
    let most_s = blocks.iter().map(|block| block.seconds).fold(f64::MIN_POSITIVE, f64::max);
    for (index, block) in blocks.iter().enumerate() {
        svg += &draw_block(block, middle(row_of[index]), block.seconds / most_s, total_s);
    }
    svg + "</svg>"
}

fn middle(index: usize) -> f64 {
    (index as f64 + 0.5) * ROW
}

fn groups<'a>(blocks: &[BlockTime], parts: &'a [String]) -> impl Iterator<Item = Group<'a>> {
    parts.iter().map(|part| Some(&part[..])).chain([None]).map(|part| {
        let blocks = (0..blocks.len()).filter(|&index| blocks[index].part.as_deref() == part);
        Group { part, blocks: blocks.collect() }
    })
}

/// Whether `to` is reached from `from` through other blocks.
fn has_detour(arcs: &[(usize, usize)], from: usize, to: usize) -> bool {
    let mut reached = vec![from];
    let is_new = |reached: &[usize], (a, b)| reached.contains(&a) && !reached.contains(&b);
    while let Some(&(_, next)) =
        arcs.iter().find(|&&arc| arc != (from, to) && is_new(&reached, arc))
    {
        reached.push(next);
    }
    reached.contains(&to)
}

fn cost(seconds: f64, total_s: f64) -> String {
    format!("{:.0} ms, {:.1} %", seconds * 1e3, 100.0 * seconds / total_s.max(1e-9))
}

fn draw_frame(part: &str, row: usize, blocks: usize, cost: &str) -> String {
    let (top, height) = (middle(row) - 9.0, ROW * (blocks + 1) as f64 - 4.0);
    let (name, baseline) = (escape(&part.to_uppercase()), middle(row) + 6.0);
    format!(
        "<rect x=\"{FRAME_LEFT}\" y=\"{top}\" width=\"{FRAME_WIDTH}\" height=\"{height}\" rx=\"5\" \
         fill=\"#dce8f1\"/><g font-weight=\"bold\" fill=\"#0072b2\">\
         <text x=\"{BOX_LEFT}\" y=\"{baseline}\">{name}</text>\
         <text x=\"{BAR_LEFT}\" y=\"{baseline}\">{cost}</text></g>\n"
    )
}

fn draw_block(block: &BlockTime, y: f64, length: f64, total_s: f64) -> String {
    let (name, type_name) = (escape(&block.name), escape(&block.type_name));
    let (top, baseline, width) = (y - 10.5, y + 4.5, BOX_RIGHT - BOX_LEFT);
    let (name_x, type_x, bar) = (BOX_LEFT + 8.0, BOX_RIGHT - 8.0, BAR_WIDTH * length);
    let cost = cost(block.seconds, total_s);
    format!(
        "<rect x=\"{BOX_LEFT}\" y=\"{top}\" width=\"{width}\" height=\"21\" rx=\"3\" \
         fill=\"#f3f5f7\" stroke=\"#5e6b78\"/>\
         <text x=\"{name_x}\" y=\"{baseline}\" font-weight=\"bold\">{name}</text>\
         <text x=\"{type_x}\" y=\"{baseline}\" text-anchor=\"end\" fill=\"#5e6b78\">\
         {type_name}</text>\
         <rect x=\"{BAR_LEFT}\" y=\"{}\" width=\"{bar:.1}\" height=\"13\" fill=\"#0072b2\"/>\
         <text x=\"{:.1}\" y=\"{baseline}\">{cost}</text>\n",
        y - 6.5,
        BAR_LEFT + bar + 6.0,
    )
}
