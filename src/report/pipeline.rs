//! The pipeline as a graph: blocks in the order in which they run, with connections as arcs.

use std::collections::BTreeMap;

use super::page::escape;
use crate::run::BlockTime;

const ROW: f64 = 27.0;
const BOX_LEFT: f64 = 240.0;
const BOX_RIGHT: f64 = 490.0;
const BAR_LEFT: f64 = 640.0;
const BAR_WIDTH: f64 = 240.0;

pub(super) const CAPTION: &str = "Blocks in the order in which they run, with the time spent in \
    each. Messages flow down the arcs on the left (faint where a longer way leads there too), and \
    back up the dashed ones on the right. Point at an arc for its ports.";

/// One output port connected to one input port.
pub(crate) struct Link {
    /// The index of the sending block, and its port.
    pub from: (usize, String),
    /// The same for the receiving block.
    pub to: (usize, String),
    pub is_feedback: bool,
}

pub(super) fn draw(blocks: &[BlockTime], links: &[Link]) -> String {
    let mut arcs = BTreeMap::<_, Vec<_>>::new();
    for Link { from, to, is_feedback } in links {
        let ports = format!("{}.{} → {}.{}", blocks[from.0].name, from.1, blocks[to.0].name, to.1);
        arcs.entry((from.0, to.0, *is_feedback)).or_default().push(ports);
    }
    let forward: Vec<_> = arcs.keys().filter(|arc| !arc.2).map(|arc| (arc.0, arc.1)).collect();
    let height = ROW * blocks.len() as f64;
    let mut svg = format!("<svg class=\"pipeline\" viewBox=\"0 0 1000 {height}\">\n");
    for (&(from, to, is_feedback), ports) in &arcs {
        let reach = (from.abs_diff(to) as f64 / blocks.len() as f64).powf(0.7);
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
    let total_s: f64 = blocks.iter().map(|block| block.seconds).sum();
    let most_s = blocks.iter().map(|block| block.seconds).fold(f64::MIN_POSITIVE, f64::max);
    for (index, block) in blocks.iter().enumerate() {
        svg += &draw_block(block, middle(index), block.seconds / most_s, total_s);
    }
    svg + "</svg>"
}

fn middle(index: usize) -> f64 {
    (index as f64 + 0.5) * ROW
}

/// Whether `to` is reached from `from` through other blocks. `arcs` are sorted and lead downwards.
fn has_detour(arcs: &[(usize, usize)], from: usize, to: usize) -> bool {
    let mut reached = vec![from];
    for &(a, b) in arcs.iter().filter(|&&arc| arc != (from, to)) {
        if reached.contains(&a) && !reached.contains(&b) {
            reached.push(b);
        }
    }
    reached.contains(&to)
}

fn draw_block(block: &BlockTime, y: f64, length: f64, total_s: f64) -> String {
    let (name, type_name) = (escape(&block.name), escape(&block.type_name));
    let (top, baseline, width) = (y - 10.5, y + 4.5, BOX_RIGHT - BOX_LEFT);
    let (name_x, type_x, bar) = (BOX_LEFT + 8.0, BOX_RIGHT - 8.0, BAR_WIDTH * length);
    let (ms, share) = (block.seconds * 1e3, 100.0 * block.seconds / total_s.max(1e-9));
    format!(
        "<rect x=\"{BOX_LEFT}\" y=\"{top}\" width=\"{width}\" height=\"21\" rx=\"3\" \
         fill=\"#f3f5f7\" stroke=\"#5e6b78\"/>\
         <text x=\"{name_x}\" y=\"{baseline}\" font-weight=\"bold\">{name}</text>\
         <text x=\"{type_x}\" y=\"{baseline}\" text-anchor=\"end\" fill=\"#5e6b78\">\
         {type_name}</text>\
         <rect x=\"{BAR_LEFT}\" y=\"{}\" width=\"{bar:.1}\" height=\"13\" fill=\"#0072b2\"/>\
         <text x=\"{:.1}\" y=\"{baseline}\">{ms:.0} ms, {share:.1} %</text>\n",
        y - 6.5,
        BAR_LEFT + bar + 6.0,
    )
}
