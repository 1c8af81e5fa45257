//! Schemas that are made of others: enums, options, flattened and recursive types.

use serde_json::{Value, json};

use super::check::{Checker, inside, quoted};
use super::schema::{branches, choices, takes, types};
use super::{Kind, Node, Problems};

impl Checker<'_> {
    /// The schema with its `$ref` and `allOf` written out, if it has either.
    pub fn unwrap_references(&self, schema: &Value) -> Option<Value> {
        let pointer = schema["$ref"].as_str().and_then(|target| target.strip_prefix('#'));
        let target = pointer.and_then(|pointer| self.root.pointer(pointer));
        let target = target.filter(|target| target.get("$ref").is_none());
        let parts = schema["allOf"].as_array().into_iter().flatten();
        let mut parts = target.into_iter().chain(parts).peekable();
        parts.peek()?;
        Some(parts.fold(without(schema, &["$ref", "allOf"]), joined))
    }

    /// Checks `node` against the alternative that it is meant to be.
    pub fn alternatives(&mut self, node: &Node, schema: &Value, name: &str) -> Value {
        let shared = without(schema, &["oneOf", "anyOf"]);
        let mut candidates: Vec<_> =
            branches(schema).into_iter().map(|branch| joined(shared.clone(), branch)).collect();
        if let [only] = &candidates[..] {
            return self.value(node, only, name);
        }
        candidates.retain(|candidate| could_be(node, candidate));
        if let Some(tag) = tag_of(&candidates) {
            return self.tagged(node, &candidates, &tag, name);
        }
        let mut failures = Vec::new();
        for candidate in &candidates {
            let mut trial = Checker { root: self.root, problems: Problems::default() };
            let value = trial.value(node, candidate, name);
            if trial.problems.count() == 0 {
                return value;
            }
            failures.push(trial.problems);
        }
        let closest = failures.into_iter().min_by_key(Problems::count);
        match closest.filter(|_| matches!(node.kind, Kind::Table(_) | Kind::List(_))) {
            Some(problems) => self.problems.append(problems),
            None => return self.refuse(node, schema, name),
        }
        Value::Null
    }

    fn tagged(&mut self, node: &Node, candidates: &[Value], tag: &str, name: &str) -> Value {
        let tags = |candidate: &Value| candidate["properties"][tag].clone();
        let all = json!({ "oneOf": candidates.iter().map(tags).collect::<Vec<_>>() });
        let Some(given) = node.get(tag) else {
            let message = format!("{} needs `{tag}`: {}", quoted(name), takes(&all));
            self.problems.add(&node.origin, message);
            return Value::Null;
        };
        let value = given.to_json();
        match candidates.iter().find(|candidate| choices(&tags(candidate)).contains(&&value)) {
            Some(chosen) => self.value(node, chosen, name),
            None => self.refuse(given, &all, &inside(name, tag)),
        }
    }
}

fn could_be(node: &Node, schema: &Value) -> bool {
    let types = types(schema);
    types.is_empty()
        || match node.kind {
            Kind::Table(_) => types.contains(&"object"),
            Kind::List(_) => types.contains(&"array"),
            Kind::Leaf(_) | Kind::Word(_) => types != ["object"] && types != ["array"],
        }
}

/// The key that has one fixed value in each of several tables.
fn tag_of(candidates: &[Value]) -> Option<String> {
    let [first, _, ..] = candidates else { return None };
    let is_fixed = |key: &&String| {
        candidates.iter().all(|candidate| choices(&candidate["properties"][key]).len() == 1)
    };
    first["properties"].as_object()?.keys().find(is_fixed).cloned()
}

fn without(schema: &Value, keys: &[&str]) -> Value {
    let entries = schema.as_object().into_iter().flatten();
    entries.filter(|(key, _)| !keys.contains(&&key[..])).map(|(k, v)| (k, v.clone())).collect()
}

/// A schema that asks for what both ask for.
fn joined(mut schema: Value, other: &Value) -> Value {
    for (key, theirs) in other.as_object().into_iter().flatten() {
        match (&key[..], &mut schema[key], theirs) {
            ("properties", Value::Object(ours), Value::Object(theirs)) => {
                ours.extend(theirs.clone());
            }
            ("required", Value::Array(ours), Value::Array(theirs)) => ours.extend(theirs.clone()),
            (_, ours @ Value::Null, _) | ("type", ours, _) => *ours = theirs.clone(),
            _ => {}
        }
    }
    schema
}
