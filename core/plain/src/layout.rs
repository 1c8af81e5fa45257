//! Shapes as text, for the plugin boundary: `Tick{start_s:f64,name:text8,taps:[3]i16}`.

use crate::{Field, Number, Shape};

const MAX_DEPTH: usize = 16;
const MAX_BYTES: usize = 1 << 20;

impl Shape {
    /// The names and types of its fields, in order. A code is written as its number.
    pub fn layout(&self) -> String {
        match *self {
            Self::Number(number) | Self::Code { number, .. } => number.name().into(),
            Self::Text(bytes) => format!("text{bytes}"),
            Self::Array(element, count) => format!("[{count}]{}", element.layout()),
            Self::Record { name, fields, .. } => {
                let entry = |field: &Field| format!("{}:{}", field.name, field.shape.layout());
                format!("{name}{{{}}}", fields.iter().map(entry).collect::<Vec<_>>().join(","))
            }
        }
    }

    /// Reads a [layout](Self::layout) of 1 byte to 1 MiB. The shape's memory is never freed.
    pub fn from_layout(mut layout: &'static str) -> Option<&'static Self> {
        let shape = take_shape(&mut layout, 0)?;
        (layout.is_empty() && shape.size() > 0).then_some(shape)
    }
}

fn take_shape(rest: &mut &'static str, depth: usize) -> Option<&'static Shape> {
    if depth > MAX_DEPTH {
        return None;
    }
    let shape = if take_sign(rest, '[') {
        let count = take_word(rest)?.parse().ok().filter(|&count| count <= MAX_BYTES)?;
        take_sign(rest, ']').then_some(())?;
        Shape::Array(take_shape(rest, depth + 1)?, count)
    } else {
        let name = take_word(rest)?;
        match Number::ALL.iter().find(|number| number.name() == name) {
            Some(&number) => Shape::Number(number),
            None if take_sign(rest, '{') => {
                Shape::Record { name, doc: "", fields: take_fields(rest, depth)?.leak() }
            }
            None => Shape::Text(name.strip_prefix("text")?.parse().ok()?),
        }
    };
    (shape.size() <= MAX_BYTES).then(|| &*Box::leak(Box::new(shape)))
}

fn take_fields(rest: &mut &'static str, depth: usize) -> Option<Vec<Field>> {
    let (mut fields, mut offset) = (Vec::new(), 0);
    while !take_sign(rest, '}') {
        (fields.is_empty() || take_sign(rest, ',')).then_some(())?;
        let name = take_word(rest)?;
        take_sign(rest, ':').then_some(())?;
        let shape = take_shape(rest, depth + 1)?;
        fields.push(Field { name, doc: "", offset, shape });
        offset += shape.size();
    }
    Some(fields)
}

fn take_sign(rest: &mut &'static str, sign: char) -> bool {
    rest.strip_prefix(sign).map(|after| *rest = after).is_some()
}

fn take_word(rest: &mut &'static str) -> Option<&'static str> {
    let end = rest.find(['[', ']', '{', '}', ':', ',']).unwrap_or(rest.len());
    let (word, after) = rest.split_at(end);
    *rest = after;
    (!word.is_empty()).then_some(word)
}

#[cfg(test)]
mod tests {
    use super::*;

    const LAYOUT: &str = "Example{t_s:f64,inner:Pair{i:f32,q:f32},grid:[2][3]i16,name:text4}";

    #[test]
    fn a_layout_is_read_and_written_back() {
        let shape = Shape::from_layout(LAYOUT).unwrap();
        let offsets: Vec<_> = shape.fields().iter().map(|field| field.offset).collect();
        assert_eq!((offsets, shape.size()), (vec![0, 8, 16, 28], 32));
        assert_eq!(shape.layout(), LAYOUT);
    }

    #[test]
    fn a_layout_that_is_cut_short_empty_or_huge_is_refused() {
        for length in 0..LAYOUT.len() {
            assert_eq!(Shape::from_layout(&LAYOUT[..length]), None, "{length}");
        }
        let deep = ("[1]".repeat(100) + "u8").leak();
        for layout in ["Empty{}", "[1048576][1048576]u8", "text99999999999", "A{x:f65}", deep] {
            assert_eq!(Shape::from_layout(layout), None, "{layout}");
        }
    }
}
