//! The JSON Schema of pipeline files.

use std::collections::{BTreeMap, BTreeSet};

use lockloom_flow::{BlockType, PortSpec};
use serde_json::{Map, Value, json};

use super::{Manual, Offer};
use crate::catalog::PIPELINES;

impl Manual {
    /// The JSON Schema of pipeline files with these types, in draft 7, which TOML editors read.
    pub fn schema(&self) -> Value {
        of_pipelines(self.offers())
    }
}

fn of_pipelines(offers: &[Offer]) -> Value {
    let mut types = BTreeMap::new();
    for offer in offers {
        types.entry(offer.block_type.name.clone()).or_insert(offer);
    }
    let mut definitions = Map::from_iter([("block".to_owned(), any_block(&types))]);
    for (name, offer) in &types {
        definitions.insert(format!("type-{name}"), typed_block(&offer.block_type));
    }
    let built_in: Vec<_> = PIPELINES.files().iter().map(|(name, _)| name).collect();
    let parent = json!({ "anyOf": [{ "enum": built_in }, { "type": "string" }] });
    json!({
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "Lockloom pipeline",
        "type": "object",
        "additionalProperties": false,
        "properties": {
            "version": { "const": 1, "description": "The version of the file format." },
            "description": { "type": "string", "description": "What the pipeline is, in a line." },
            "part": { "type": "boolean", "description": "Whether it is only there to be extended." },
            "extends": {
                "description": "Built-in names or paths. A later one wins, and this file over all.",
                "anyOf": [parent, { "type": "array", "items": parent }],
            },
            "parts": {
                "description": "For each part that drawings show, blocks to put into it.",
                "type": "object",
                "additionalProperties": { "type": ["string", "array"], "items": { "type": "string" } },
            },
            "blocks": {
                "type": "object",
                "properties": usual_blocks(|name| types.contains_key(name)),
                "additionalProperties": { "$ref": "#/definitions/block" },
            },
        },
        "definitions": definitions,
    })
}

fn reference(type_name: &str) -> Value {
    json!({ "$ref": format!("#/definitions/type-{type_name}") })
}

/// The keys that every block has, and the rule that its `type` decides the rest.
fn any_block(types: &BTreeMap<String, &Offer>) -> Value {
    let rules = types.iter().map(|(name, offer)| {
        let plugin = offer.plugin.as_ref().map_or(json!(false), |name| json!({ "const": name }));
        let properties = json!({ "type": { "const": name }, "plugin": plugin });
        json!({ "if": { "required": ["type"], "properties": properties }, "then": reference(name) })
    });
    let names = json!({ "enum": types.keys().collect::<Vec<_>>() });
    let sources = json!({ "type": ["string", "array"], "items": { "type": "string" } });
    let ports = |description| json!({ "description": description, "type": "object", "additionalProperties": sources });
    let unknown_type =
        json!({ "if": { "required": ["plugin"] }, "else": { "properties": { "type": names } } });
    json!({
        "type": "object",
        "properties": {
            "type": { "type": "string", "description": "What the block is." },
            "plugin": { "type": "string", "description": "The library that has the type." },
            "python": { "description": "A class in Python, as \"FILE.py:CLASS\", in place of a type." },
            "enabled": { "type": "boolean", "description": "`false` removes the block." },
            "inputs": ports("For each port, \"BLOCK.PORT\", \"*.PORT\" or a list of them."),
            "feedback": ports("As `inputs`, for the connections that close a loop."),
        },
        "allOf": rules.chain([unknown_type]).collect::<Vec<_>>(),
    })
}

fn typed_block(block_type: &BlockType) -> Value {
    let mut schema = block_type.factory.schema();
    forget_required(&mut schema);
    let port = |port: &PortSpec| (port.name, json!({ "description": port.shape.name() }));
    let ports: Value = block_type.inputs.iter().map(port).collect();
    for key in ["type", "plugin", "enabled"] {
        schema["properties"][key] = json!({});
    }
    for key in ["inputs", "feedback"] {
        schema["properties"][key] = json!({ "properties": ports, "additionalProperties": false });
    }
    schema
}

/// A file need not hold a required setting: it may inherit it.
fn forget_required(schema: &mut Value) {
    let Some(keywords) = schema.as_object_mut() else { return };
    keywords.shift_remove("required");
    let inner = keywords.get_mut("properties").and_then(Value::as_object_mut);
    inner.into_iter().flat_map(Map::values_mut).for_each(forget_required);
}

/// A block that inherits its type cannot be checked, but the types that the built-in pipelines
/// give to blocks of its name are good for completion.
fn usual_blocks(is_known: impl Fn(&str) -> bool) -> Value {
    let mut usual = BTreeMap::<String, BTreeSet<String>>::new();
    for file in PIPELINES.files().iter().filter_map(|(_, text)| text.parse::<toml::Table>().ok()) {
        for (name, block) in
            file.get("blocks").and_then(toml::Value::as_table).into_iter().flatten()
        {
            let type_name = block.get("type").and_then(toml::Value::as_str).filter(|t| is_known(t));
            usual.entry(name.clone()).or_default().extend(type_name.map(String::from));
        }
    }
    let schema = |types: BTreeSet<String>| {
        let guesses: Vec<_> = types.iter().map(|name| reference(name)).chain([json!({})]).collect();
        let untyped = json!({ "if": { "required": ["type"] }, "else": { "anyOf": guesses } });
        json!({ "allOf": [{ "$ref": "#/definitions/block" }, untyped] })
    };
    usual.into_iter().map(|(name, types)| (name, schema(types))).collect()
}
