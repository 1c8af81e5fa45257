//! The two kinds of difference in Compact RINEX: of text, and of a series of integers.

use std::fmt::Write;

use crate::text::{columns, quoted};

/// The order is written as one digit.
const MOST_ORDER: usize = 9;
const VALUE_COLUMNS: usize = 14;

/// Applies a difference of text: a blank keeps the old character, and `&` stands for a blank.
pub(super) fn patch(old: &mut String, difference: &str) {
    let at = |text: &str, index| text.as_bytes().get(index).copied().unwrap_or(b' ');
    let patched = (0..old.len().max(difference.len())).map(|index| match at(difference, index) {
        b' ' => at(old, index),
        b'&' => b' ',
        new => new,
    });
    *old = patched.map(char::from).collect();
}

/// One field of a compact line.
#[derive(Clone, Copy)]
pub(super) enum Field {
    Blank,
    /// `3&123` starts an arc at 123, with differences up to the third.
    Start {
        order: usize,
        value: i64,
    },
    Difference(i64),
}

impl Field {
    pub fn parse(text: &str) -> Option<Self> {
        Some(match *text.as_bytes() {
            [] => Self::Blank,
            [order @ b'0'..=b'9', b'&', ..] => {
                Self::Start { order: usize::from(order - b'0'), value: text[2..].parse().ok()? }
            }
            _ => Self::Difference(text.parse().ok()?),
        })
    }
}

/// An unbroken series of one observation, in thousandths.
#[derive(Clone, Copy)]
struct Arc {
    order: usize,
    /// The order of the latest difference. It rises by one each epoch, up to `order`.
    reached: usize,
    /// The latest value, and then its first, second and further differences.
    differences: [i64; MOST_ORDER + 1],
}

impl Arc {
    fn start(order: usize, value: i64) -> Self {
        let mut differences = [0; MOST_ORDER + 1];
        differences[0] = value;
        Self { order, reached: 0, differences }
    }

    fn advance(mut self, difference: i64) -> Option<Self> {
        self.reached = self.order.min(self.reached + 1);
        self.differences[self.reached] = difference;
        for lower in (0..self.reached).rev() {
            self.differences[lower] =
                self.differences[lower].checked_add(self.differences[lower + 1])?;
        }
        Some(self)
    }
}

/// What one satellite's next line is a difference from.
#[derive(Default)]
pub(super) struct Record {
    arcs: Vec<Option<Arc>>,
    /// Two for each observation: loss of lock, and strength.
    flags: String,
}

impl Record {
    /// Takes the next line, with `types` observations. What a fault hits stays blank until its arc
    /// starts again.
    pub fn advance(&mut self, line: &str, types: usize) -> Result<(), String> {
        let mut words = line.splitn(types + 1, ' ');
        let fields: Option<Vec<_>> =
            (0..types).map(|_| Field::parse(words.next().unwrap_or_default())).collect();
        let flags = words.next().unwrap_or_default();
        let are_flags = flags.bytes().all(|flag| flag.is_ascii_digit() || b" &".contains(&flag));
        self.arcs.resize(types, None);
        let Some(fields) = fields.filter(|_| are_flags && flags.len() <= 2 * types) else {
            self.arcs.fill(None);
            return Err(format!("{} is not a line of Compact RINEX", quoted(line)));
        };
        patch(&mut self.flags, flags);
        let mut is_whole = true;
        for (arc, field) in self.arcs.iter_mut().zip(fields) {
            *arc = match field {
                Field::Blank => None,
                Field::Start { order, value } => Some(Arc::start(order, value)),
                Field::Difference(difference) => arc.and_then(|arc| arc.advance(difference)),
            };
            is_whole &= arc.is_some() || matches!(field, Field::Blank);
        }
        if is_whole { Ok(()) } else { Err("it is a difference from values that are lost".into()) }
    }

    /// In version 1 a blank observation has blank flags, which the next line is a difference from.
    pub fn clear_flags_of_blanks(&mut self) {
        let clearing = self.arcs.iter().map(|arc| if arc.is_none() { "&&" } else { "  " });
        patch(&mut self.flags, &clearing.collect::<String>());
    }

    /// Appends observation `index` in its 16 columns.
    pub fn write(&self, index: usize, line: &mut String) {
        let end = line.len() + VALUE_COLUMNS;
        // Writing to a string cannot fail.
        let _ = match self.arcs[index].map(|arc| arc.differences[0]) {
            None => write!(line, "{:VALUE_COLUMNS$}", ""),
            Some(value) => write!(line, "{:VALUE_COLUMNS$.3}", value as f64 / 1e3),
        };
        if line.len() > end {
            line.replace_range(end - VALUE_COLUMNS.., &"*".repeat(VALUE_COLUMNS));
        }
        let _ = write!(line, "{:2}", columns(&self.flags, 2 * index..2 * index + 2));
    }
}
