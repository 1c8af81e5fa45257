//! Values that remember where they were given.

use serde_json::Value;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::{Origin, Problems};

/// Keys that say what a table is. When one changes, the table's other keys no longer apply.
const TAGS: [&str; 3] = ["type", "kind", "model"];
const MAX_KEY_PARTS: usize = 16;

#[derive(Clone, Debug)]
pub(crate) struct Node {
    pub origin: Origin,
    pub kind: Kind,
}

#[derive(Clone, Debug)]
pub(crate) enum Kind {
    Leaf(Value),
    /// Unquoted text from the command line: the schema decides whether `12` is a number.
    Word(String),
    List(Vec<Node>),
    Table(Vec<(String, Node)>),
}

impl Node {
    pub fn new(origin: &Origin, kind: Kind) -> Self {
        Self { origin: origin.clone(), kind }
    }

    pub fn empty_table(origin: &Origin) -> Self {
        Self::new(origin, Kind::Table(Vec::new()))
    }

    /// Reads a TOML document.
    pub fn parse(text: &str, file: &Origin) -> Result<Self, Problems> {
        let text = text.strip_prefix('\u{feff}').unwrap_or(text);
        let line_ends = text.match_indices('\n').map(|(at, _)| at).collect();
        let mut reader = Reader { file, line_ends: Some(line_ends), problems: Problems::default() };
        // What a parser finds after its first syntax error is mostly echoes of it.
        let table = DeTable::parse(text).map_err(|error| {
            let at = error.span().map_or(0, |span| span.start);
            Problems::one(&reader.origin(at), syntax_message(&error, text, at))
        })?;
        let root = Self::new(file, reader.table(table.get_ref()));
        reader.problems.or(root)
    }

    /// Reads a value from the command line, where text needs no quotes.
    pub fn parse_argument(text: &str, flag: &Origin) -> Self {
        let mut reader = Reader { file: flag, line_ends: None, problems: Problems::default() };
        let literal = text.starts_with(['"', '\'', '[', '{']).then(|| DeValue::parse(text).ok());
        let node = literal.flatten().map(|value| reader.node(&value, 0));
        let node = node.filter(|_| reader.problems.count() == 0);
        node.unwrap_or_else(|| Self::new(flag, Kind::Word(text.into())))
    }

    /// Takes a value from a program. A null, which TOML lacks, counts as not given.
    pub fn from_json(value: &Value, origin: &Origin) -> Self {
        let kind = match value {
            Value::Array(items) => {
                Kind::List(items.iter().map(|item| Self::from_json(item, origin)).collect())
            }
            Value::Object(entries) => {
                let given = entries.iter().filter(|(_, value)| !value.is_null());
                Kind::Table(given.map(|(k, v)| (k.clone(), Self::from_json(v, origin))).collect())
            }
            leaf => Kind::Leaf(leaf.clone()),
        };
        Self::new(origin, kind)
    }

    /// The value, with no schema to guide it.
    pub fn to_json(&self) -> Value {
        match &self.kind {
            Kind::Leaf(value) => value.clone(),
            Kind::Word(word) => {
                let parsed = DeValue::parse(word).ok();
                parsed.and_then(|value| leaf(value.get_ref())).unwrap_or_else(|| word[..].into())
            }
            Kind::List(items) => items.iter().map(Self::to_json).collect(),
            Kind::Table(entries) => entries.iter().map(|(k, v)| (k, v.to_json())).collect(),
        }
    }

    pub fn as_text(&self) -> Option<&str> {
        match &self.kind {
            Kind::Leaf(Value::String(text)) | Kind::Word(text) => Some(text),
            _ => None,
        }
    }

    /// The entries of a table; none for anything else.
    pub fn entries(&self) -> &[(String, Node)] {
        if let Kind::Table(entries) = &self.kind { entries } else { &[] }
    }

    /// The items of a list, or the value itself.
    pub fn items(&self) -> &[Node] {
        if let Kind::List(items) = &self.kind { items } else { std::slice::from_ref(self) }
    }

    pub fn get(&self, key: &str) -> Option<&Node> {
        self.entries().iter().find(|(name, _)| name == key).map(|(_, node)| node)
    }

    /// An entry of a table, or an item of a list by its index.
    pub fn child(&self, part: &str) -> Option<&Node> {
        match &self.kind {
            Kind::List(items) => items.get(part.parse::<usize>().ok()?),
            _ => self.get(part),
        }
    }

    /// A table that holds only this value, under a dotted key.
    pub fn under(self, key: &str) -> Result<Self, Problems> {
        let origin = self.origin.clone();
        if key.split('.').count() > MAX_KEY_PARTS {
            return Err(Problems::one(&origin, format!("a key has at most {MAX_KEY_PARTS} parts")));
        }
        let wrap = |inner, part: &str| Self::new(&origin, Kind::Table(vec![(part.into(), inner)]));
        Ok(key.rsplit('.').fold(self, wrap))
    }

    /// Sets a key of this table. Tables merge key by key; anything else is replaced.
    pub fn merge_entry(&mut self, key: &str, later: &Node) {
        let Kind::Table(entries) = &mut self.kind else { return };
        match entries.iter_mut().find(|(name, _)| name == key) {
            Some((_, earlier)) if earlier.merges_with(later) => {
                later.entries().iter().for_each(|(key, node)| earlier.merge_entry(key, node));
            }
            Some((_, earlier)) => *earlier = later.clone(),
            None => entries.push((key.into(), later.clone())),
        }
    }

    /// Sets keys of the table under `key`, and keeps its others even if a tag changes.
    pub fn merge_into(&mut self, key: &str, later: &Node) {
        let Kind::Table(entries) = &mut self.kind else { return };
        match entries.iter_mut().find(|(name, _)| name == key) {
            Some((_, table)) => later.entries().iter().for_each(|(k, v)| table.merge_entry(k, v)),
            None => entries.push((key.into(), later.clone())),
        }
    }

    fn merges_with(&self, later: &Node) -> bool {
        let changes = |tag| match (self.get(tag), later.get(tag)) {
            (Some(old), Some(new)) => old.as_text() != new.as_text(),
            _ => false,
        };
        matches!((&self.kind, &later.kind), (Kind::Table(_), Kind::Table(_)))
            && !TAGS.into_iter().any(changes)
    }
}

fn syntax_message(error: &toml::de::Error, text: &str, at: usize) -> String {
    let start = text.get(..at).and_then(|before| before.rfind('\n')).map_or(0, |end| end + 1);
    let line = text[start..].lines().next().unwrap_or_default().trim();
    let shown: String = line.chars().filter(|letter| !letter.is_control()).take(60).collect();
    let hint = match line {
        _ if line.contains('\\') => "; put a path with backslashes in 'single quotes'",
        _ if line.contains(['“', '”']) => "; use straight quotes",
        _ if is_decimal_comma(line) => "; write numbers with a decimal point",
        _ => "",
    };
    format!("`{shown}` is not valid TOML: {}{hint}", error.message())
}

fn is_decimal_comma(line: &str) -> bool {
    let value = line.split_once('=').map_or("", |(_, value)| value.trim());
    value.contains(',') && value.replace(',', ".").parse::<f64>().is_ok()
}

/// A single value; none for a number that is not finite or has over 64 bits.
fn leaf(value: &DeValue<'_>) -> Option<Value> {
    match value {
        DeValue::String(text) => Some(text.as_ref().into()),
        DeValue::Integer(integer) => {
            let wide = i128::from_str_radix(integer.as_str(), integer.radix()).ok()?;
            serde_json::Number::from_i128(wide).map(Value::Number)
        }
        DeValue::Float(float) => {
            serde_json::Number::from_f64(float.as_str().parse().ok()?).map(Value::Number)
        }
        DeValue::Boolean(truth) => Some((*truth).into()),
        DeValue::Datetime(time) => Some(time.to_string().into()),
        DeValue::Array(_) | DeValue::Table(_) => None,
    }
}

struct Reader<'a> {
    file: &'a Origin,
    /// None for a flag, which has no lines.
    line_ends: Option<Vec<usize>>,
    problems: Problems,
}

impl Reader<'_> {
    fn origin(&self, at: usize) -> Origin {
        match &self.line_ends {
            Some(ends) => self.file.at_line(ends.partition_point(|&end| end < at) + 1),
            None => self.file.clone(),
        }
    }

    fn table(&mut self, table: &DeTable<'_>) -> Kind {
        let entries = table
            .iter()
            .map(|(key, value)| (key.get_ref().to_string(), self.node(value, key.span().start)));
        Kind::Table(entries.collect())
    }

    fn node(&mut self, value: &Spanned<DeValue<'_>>, at: usize) -> Node {
        let origin = self.origin(at);
        let kind = match value.get_ref() {
            DeValue::Table(table) => self.table(table),
            DeValue::Array(items) => {
                Kind::List(items.iter().map(|item| self.node(item, item.span().start)).collect())
            }
            single => Kind::Leaf(leaf(single).unwrap_or_else(|| {
                self.problems.add(&origin, "a number must be finite and fit in 64 bits");
                Value::Null
            })),
        };
        Node { origin, kind }
    }
}
