//! The settings that a snapshot holds, so that a failure can name the one that changed.

use std::collections::BTreeMap;
use std::path::Path;

use lockloom_flow::{Graph, GraphBlock};
use serde_json::{Map, Value};

use crate::compare::experiment::flatten;

/// It chooses among kernels whose results are the same.
const PORTABLE: &str = "portable";

/// Each as `BLOCK.KEY` with its value: every block's type, and its settings that are not the defaults.
/// A plugin's defaults are the user's own, so they are held too.
pub fn of(graph: &Graph) -> Vec<(String, String)> {
    let (mut settings, mut scenario) = (Vec::new(), &Value::Null);
    for block in graph.order().iter().map(|&index| &graph.blocks()[index]) {
        settings.push((format!("{}.type", block.name), block.block_type.name.clone()));
        // Three blocks may simulate one scenario.
        let is_repeat = block.settings["scenario"] == *scenario;
        if block.settings["scenario"].is_object() {
            scenario = &block.settings["scenario"];
        }
        let own = changed(block)
            .into_iter()
            .filter(|(key, _)| !(is_repeat && key.starts_with("scenario.")));
        settings.extend(own.map(|(key, value)| (format!("{}.{key}", block.name), value)));
    }
    settings
}

fn changed(block: &GraphBlock) -> Vec<(String, String)> {
    let defaults =
        block.block_type.factory.resolve(Map::new().into()).ok().filter(|_| block.plugin.is_none());
    let defaults: BTreeMap<_, _> =
        defaults.iter().filter_map(Value::as_object).flat_map(flatten).collect();
    let given = block.settings.as_object().into_iter().flat_map(flatten);
    let changed = given.filter(|(key, value)| key != PORTABLE && defaults.get(key) != Some(value));
    // The reader takes a line's first ` = ` for the end of its key.
    changed
        .map(|(key, value)| {
            (key.replace(char::is_whitespace, "_"), without_folders(value).to_string())
        })
        .collect()
}

fn without_folders(value: &Value) -> Value {
    match value {
        Value::String(text) if Path::new(text).is_absolute() => {
            Path::new(text).file_name().unwrap_or_default().to_string_lossy().into()
        }
        Value::Array(items) => items.iter().map(without_folders).collect(),
        Value::Object(entries) => {
            entries.iter().map(|(key, it)| (key.clone(), without_folders(it))).collect()
        }
        other => other.clone(),
    }
}
