//! Checks a value against its schema, and brings it into the form that `serde` expects.

use serde_json::{Map, Value};

use super::schema::{branches, choices, required, takes, text_of, types};
use super::{Kind, Node, Problems, nearest, path, suggestion};

/// Checks `node`, which messages call `name`. Paths are made absolute, `4e6` becomes a whole
/// number where one is wanted, and a single value a list of one.
pub(crate) fn check(node: &Node, schema: &Value, name: &str) -> Result<Value, Problems> {
    let mut checker = Checker { root: schema, problems: Problems::default() };
    let value = checker.value(node, schema, name);
    checker.problems.or(value)
}

/// Checks a table and then converts it, which may find what no schema can say.
pub(crate) fn interpret<T>(
    table: &Node,
    schema: &Value,
    name: &str,
    convert: impl Fn(Value) -> anyhow::Result<T>,
) -> Result<T, Problems> {
    let value = check(table, schema, name)?;
    convert(value.clone()).map_err(|error| {
        let (mut problems, mut next) = (Problems::default(), Some(format!("{error:#}")));
        let mut rest = value.as_object().cloned().unwrap_or_default();
        while let Some(message) = next.take() {
            // The error carries no place. Conversion stops at the first fault, so the key to
            // blame is the one without which the error is another.
            let blamed = table.entries().iter().find_map(|(key, node)| {
                let mut without = rest.clone();
                without.shift_remove(key)?;
                let other = convert(without.into()).err().map(|other| format!("{other:#}"));
                (other.as_ref() != Some(&message)).then_some((key, node, other))
            });
            let Some((key, node, other)) = blamed else {
                // After the first, it may come of a key that was taken out.
                if problems.count() == 0 {
                    problems.add(&table.origin, format!("{}: {message}", quoted(name)));
                }
                break;
            };
            problems.add(&node.origin, format!("`{}`: {message}", inside(name, key)));
            rest.shift_remove(key);
            next = other.filter(|_| required(schema).all(|needed| needed != key));
        }
        problems
    })
}

pub(super) struct Checker<'a> {
    pub root: &'a Value,
    pub problems: Problems,
}

impl Checker<'_> {
    pub fn value(&mut self, node: &Node, schema: &Value, name: &str) -> Value {
        if let Some(simpler) = self.unwrap_references(schema) {
            return self.value(node, &simpler, name);
        }
        if !branches(schema).is_empty() {
            return self.alternatives(node, schema, name);
        }
        let types = types(schema);
        match &node.kind {
            _ if types.is_empty() && choices(schema).is_empty() => node.to_json(),
            Kind::Table(_) if types.contains(&"object") => self.table(node, schema, name),
            Kind::List(items) if types.contains(&"array") => self.list(node, items, schema, name),
            Kind::Word(words) if types == ["array"] => {
                let words = words.split(',').map(str::trim).filter(|word| !word.is_empty());
                let items = words.map(|word| Node::new(&node.origin, Kind::Word(word.into())));
                self.list(node, &items.collect::<Vec<_>>(), schema, name)
            }
            Kind::Leaf(_) | Kind::Table(_) if types == ["array"] => {
                self.list(node, node.items(), schema, name)
            }
            _ => single(node, schema).unwrap_or_else(|| self.refuse(node, schema, name)),
        }
    }

    pub fn refuse(&mut self, node: &Node, schema: &Value, name: &str) -> Value {
        let found = match &node.kind {
            Kind::Table(_) => "a table".into(),
            Kind::List(items) => format!("a list of {}", items.len()),
            _ => node.to_json().to_string().chars().take(60).collect::<String>(),
        };
        let names: Vec<_> = choices(schema).into_iter().map(text_of).collect();
        let meant = node.as_text().and_then(|text| nearest(text, names.iter().map(|n| &n[..])));
        let hint = meant.map(|name| format!("; did you mean `{name}`?")).unwrap_or_default();
        let message = format!("{} is {found}, but must be {}{hint}", quoted(name), takes(schema));
        self.problems.add(&node.origin, message);
        Value::Null
    }

    fn table(&mut self, node: &Node, schema: &Value, name: &str) -> Value {
        let keys = || schema["properties"].as_object().into_iter().flatten().map(|(k, _)| &k[..]);
        // A struct refuses unknown keys even if its author forgot to ask for that.
        let others = match schema.get("additionalProperties") {
            None if schema.get("properties").is_none() => Some(&Value::Bool(true)),
            others => others.filter(|&others| others != false),
        };
        let mut mistyped = Vec::new();
        let mut table = Map::new();
        for (key, entry) in node.entries() {
            if let Some(inner) = schema["properties"].get(key).or(others) {
                table.insert(key.clone(), self.value(entry, inner, &inside(name, key)));
            } else {
                let hint = suggestion(key, keys());
                let message = format!("{} has no setting `{key}`{hint}", quoted(name));
                self.problems.add(&entry.origin, message);
                mistyped.extend(nearest(key, keys()));
            }
        }
        for key in required(schema).filter(|&k| node.get(k).is_none() && !mistyped.contains(&k)) {
            let takes = takes(&schema["properties"][key]);
            self.problems.add(&node.origin, format!("{} needs `{key}`: {takes}", quoted(name)));
        }
        table.into()
    }

    fn list(&mut self, node: &Node, items: &[Node], schema: &Value, name: &str) -> Value {
        let count = items.len() as u64;
        if schema["minItems"].as_u64().is_some_and(|min| count < min)
            || schema["maxItems"].as_u64().is_some_and(|max| count > max)
        {
            return self.refuse(node, schema, name);
        }
        let values = items.iter().enumerate().map(|(index, item)| {
            let mut inner = schema["prefixItems"].get(index).unwrap_or(&schema["items"]).clone();
            if let (Some(format), Some(inner)) = (schema.get("format"), inner.as_object_mut()) {
                inner.insert("format".into(), format.clone());
            }
            self.value(item, &inner, &format!("{name}[{index}]"))
        });
        values.collect()
    }
}

/// A number, text or truth value, if the schema allows it.
fn single(node: &Node, schema: &Value) -> Option<Value> {
    let (types, choices) = (types(schema), choices(schema));
    let allows = |name| types.is_empty() || types.contains(&name);
    let value = match (node.to_json(), node.as_text()) {
        (Value::Bool(truth), _) if allows("boolean") => truth.into(),
        (Value::Number(number), _) if allows("number") || allows("integer") => {
            let x = number.as_f64().filter(|&x| in_range(x, schema))?;
            match number.is_f64() && !allows("number") {
                true => (x.fract() == 0.0 && x.abs() < 2f64.powi(53)).then_some(x as i64)?.into(),
                false => number.into(),
            }
        }
        (_, Some(text)) if allows("string") => {
            path::resolve(text, schema["format"].as_str(), node.origin.folder()).into()
        }
        _ => return None,
    };
    (choices.is_empty() || choices.contains(&&value)).then_some(value)
}

fn in_range(x: f64, schema: &Value) -> bool {
    // The bound of an `f32` setting is the `f32` nearest to what its author wrote.
    let round = |x: f64| if schema["format"] == "float" { f64::from(x as f32) } else { x };
    let bound = |key: &str| schema[key].as_f64().map(round);
    let x = round(x);
    x.is_finite()
        && bound("minimum").is_none_or(|min| x >= min)
        && bound("maximum").is_none_or(|max| x <= max)
        && bound("exclusiveMinimum").is_none_or(|min| x > min)
        && bound("exclusiveMaximum").is_none_or(|max| x < max)
}

pub(super) fn inside(name: &str, key: &str) -> String {
    if name.is_empty() { key.into() } else { format!("{name}.{key}") }
}

pub(super) fn quoted(name: &str) -> String {
    if name.is_empty() { "the file".into() } else { format!("`{name}`") }
}
