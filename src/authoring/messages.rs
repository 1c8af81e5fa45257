//! The reference of the messages, written from their types.

use anyhow::{Result, bail};
use lockloom_flow::document::suggestion;
use lockloom_flow::plain::{Field, Shape};
use lockloom_flow::{BlockType, PortSpec};
use lockloom_sdk::messages::SHAPES;

use super::Manual;

const INTRODUCTION: &str = "\
# Messages

`lockloom messages` prints this page from the Rust types in `core/sdk/src/messages`, and `lockloom messages NAME` one
entry. A port is given as `TYPE.PORT`. Any port can be [tapped](pipelines.md#taps) or can feed a [plugin](plugins.md).

`t_s`, `start_s` and `end_s` are seconds from the first sample, at the nominal rate. Doppler is received minus nominal
carrier. Positions are Earth-fixed. A number that is not known is NaN.
";

impl Manual {
    /// Every message with its fields and the ports that carry it, and then the types that messages
    /// hold, as Markdown.
    pub fn messages(&self) -> String {
        let shapes = self.shapes();
        let link = |shape: &&Shape| linked(shape.name());
        let messages = shapes.iter().filter(|shape| self.is_message(shape));
        let index = messages.map(link).collect::<Vec<_>>().join(",\n");
        let entries: String = shapes.iter().map(|it| format!("\n{}", self.entry(it))).collect();
        format!("{INTRODUCTION}\n{index}\n{entries}")
    }

    /// The entry of one.
    pub fn message(&self, name: &str) -> Result<String> {
        let shapes = self.shapes();
        let Some(shape) = shapes.iter().find(|shape| shape.name().eq_ignore_ascii_case(name))
        else {
            let hint = suggestion(name, shapes.iter().map(|shape| shape.name()));
            bail!("there is no message `{name}`{hint}");
        };
        Ok(self.entry(shape))
    }

    /// The messages, and after them each record and code that they hold.
    fn shapes(&self) -> Vec<&'static Shape> {
        let types = self.offers().iter().map(|offer| &offer.block_type);
        let ports = types.flat_map(|it| it.inputs.iter().chain(&it.outputs));
        let carried = ports.filter(|port| !port.takes_any()).map(|port| port.shape);
        let mut pending: std::collections::VecDeque<_> =
            SHAPES.iter().copied().flatten().chain(carried).collect();
        let mut shapes: Vec<&Shape> = Vec::new();
        while let Some(shape) = pending.pop_front() {
            match *shape {
                Shape::Array(element, _) => pending.push_back(element),
                Shape::Number(_) | Shape::Text(_) => {}
                _ if shapes.iter().any(|known| known.name() == shape.name()) => {}
                _ => {
                    shapes.push(shape);
                    pending.extend(shape.fields().iter().map(|field| field.shape));
                }
            }
        }
        shapes
    }

    fn is_message(&self, shape: &Shape) -> bool {
        self.ports(shape, |it| &it.outputs).len() + self.ports(shape, |it| &it.inputs).len() > 0
    }

    fn ports(&self, shape: &Shape, side: fn(&BlockType) -> &Vec<PortSpec>) -> Vec<String> {
        let mut names = Vec::new();
        for block_type in self.offers().iter().map(|offer| &offer.block_type) {
            let ports = side(block_type).iter().filter(|port| port.shape.matches(shape));
            names.extend(ports.map(|port| format!("`{}.{}`", block_type.name, port.name)));
        }
        names
    }

    fn entry(&self, shape: &Shape) -> String {
        let mut paragraphs = vec![format!("## {}", shape.name())];
        if let Shape::Record { doc, .. } = shape {
            paragraphs.extend(doc.split("\n\n").map(in_one_line).filter(|text| !text.is_empty()));
        }
        let sides = [
            ("From", self.ports(shape, |it| &it.outputs)),
            ("To", self.ports(shape, |it| &it.inputs)),
        ];
        let sides = sides.iter().filter(|(_, ports)| !ports.is_empty());
        paragraphs.extend(sides.map(|(word, ports)| format!("{word} {}.", ports.join(", "))));
        paragraphs.push(table(shape));
        paragraphs.join("\n\n")
    }
}

/// A code's values, or a record's fields.
fn table(shape: &Shape) -> String {
    if let Shape::Code { number, values, constants, .. } = shape {
        let rows = values.iter().zip(*constants);
        let rows =
            rows.map(|((value, text), constant)| format!("| {value} | `{constant}` | {text} |\n"));
        let rows: String = rows.collect();
        return format!("| `{}` | Constant | In files |\n|---|---|---|\n{rows}", number.name());
    }
    let row = |field: &Field| {
        let meaning = in_one_line(field.doc).replace('|', "\\|");
        format!("| `{}` | {} | {meaning} |\n", field.name, type_name(field.shape))
    };
    let rows: String = shape.fields().iter().filter(|field| !field.is_padding()).map(row).collect();
    format!("| Field | Type | Meaning |\n|---|---|---|\n{rows}")
}

fn type_name(shape: &Shape) -> String {
    match *shape {
        Shape::Number(number) => number.name().into(),
        Shape::Text(bytes) => format!("text of {bytes} bytes"),
        Shape::Array(element, count) => format!("{count} × {}", type_name(element)),
        Shape::Code { name, .. } | Shape::Record { name, .. } => linked(name),
    }
}

fn linked(name: &str) -> String {
    format!("[{name}](#{})", name.to_lowercase())
}

/// A paragraph of a doc comment, without its links to Rust items.
fn in_one_line(doc: &str) -> String {
    let mut text = doc.split_whitespace().collect::<Vec<_>>().join(" ");
    while let Some(start) = text.find("`](")
        && let Some(length) = text[start..].find(')')
    {
        text.replace_range(start + 1..=start + length, "");
    }
    text.replace("[`", "`").replace("`]", "`")
}
