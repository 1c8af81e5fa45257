//! Reading JSON Schemas, as far as `schemars` writes them.

use schemars::JsonSchema;
use schemars::generate::SchemaSettings;
use serde_json::{Value, json};

/// The schema of `T`, with every part written in place.
pub fn schema_of<T: JsonSchema>() -> Value {
    let settings = SchemaSettings::draft2020_12().with(|settings| {
        settings.inline_subschemas = true;
        settings.meta_schema = None;
    });
    settings.into_generator().into_root_schema_for::<T>().to_value()
}

/// One setting, as a manual describes it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Setting {
    /// Its key, with dots if it lies in a table.
    pub key: String,
    /// What it may be, such as "a number from 0 to 90".
    pub takes: String,
    /// Its default, if it has one.
    pub default: Option<Value>,
    /// Whether it must be given.
    pub required: bool,
    /// What it does.
    pub description: String,
    /// Each value that has a description of its own.
    pub choices: Vec<(String, String)>,
}

/// The settings in a schema, those of inner tables included.
pub fn settings_of(schema: &Value) -> Vec<Setting> {
    let mut settings = Vec::new();
    list_settings(schema, "", &Value::Null, &mut settings);
    settings
}

fn list_settings(table: &Value, prefix: &str, defaults: &Value, settings: &mut Vec<Setting>) {
    let description = |schema: &Value| schema["description"].as_str().unwrap_or("").to_owned();
    for (name, schema) in table["properties"].as_object().into_iter().flatten() {
        let key = format!("{prefix}{name}");
        if settings.iter().any(|known| known.key == key) {
            continue;
        }
        let default = defaults.get(name).unwrap_or(&schema["default"]);
        let described = branches(schema).into_iter().filter_map(|branch| {
            Some((text_of(branch.get("const")?), branch.get("description")?.as_str()?.into()))
        });
        settings.push(Setting {
            key: key.clone(),
            takes: takes(schema),
            default: Some(default.clone()).filter(|value| !value.is_null() && !value.is_object()),
            required: required(table).any(|required| required == name),
            description: description(schema),
            choices: described.collect(),
        });
        list_settings(schema, &format!("{key}."), default, settings);
        list_settings(&schema["items"], &format!("{key}[]."), &Value::Null, settings);
    }
    let (branches, first) = (branches(table), settings.len());
    branches.iter().for_each(|branch| list_settings(branch, prefix, defaults, settings));
    // The tag of an enum has another value in each branch.
    for setting in &mut settings[first..] {
        let name = &setting.key[prefix.len()..];
        let forms: Vec<_> = branches.iter().filter_map(|b| b["properties"].get(name)).collect();
        setting.required &= forms.len() == branches.len();
        if forms.len() > 1 {
            setting.takes = takes(&json!({ "oneOf": forms }));
        }
    }
}

pub(super) fn required(schema: &Value) -> impl Iterator<Item = &str> {
    schema["required"].as_array().into_iter().flatten().filter_map(Value::as_str)
}

/// The alternatives of a schema, with nested ones laid flat and without the null of an `Option`.
pub(super) fn branches(schema: &Value) -> Vec<&Value> {
    let direct = ["oneOf", "anyOf"].iter().filter_map(|key| schema[key].as_array()).flatten();
    direct
        .filter(|branch| branch["type"] != "null")
        .flat_map(|branch| match branches(branch) {
            inner if inner.is_empty() || branch.get("properties").is_some() => vec![branch],
            inner => inner,
        })
        .collect()
}

/// The JSON types that a schema allows, null aside. None means any.
pub(super) fn types(schema: &Value) -> Vec<&str> {
    let listed = schema["type"].as_array().into_iter().flatten().chain([&schema["type"]]);
    listed.filter_map(Value::as_str).filter(|&name| name != "null").collect()
}

/// The fixed values that a schema or its alternatives offer.
pub(super) fn choices(schema: &Value) -> Vec<&Value> {
    let own = schema["enum"].as_array().into_iter().flatten().chain(schema.get("const"));
    let inner = branches(schema).into_iter().flat_map(choices);
    own.filter(|value| !value.is_null()).chain(inner).collect()
}

pub(super) fn text_of(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

/// What a schema accepts, in words.
pub(super) fn takes(schema: &Value) -> String {
    let (branches, choices) = (branches(schema), choices(schema));
    if !choices.is_empty() && branches.iter().all(|branch| !self::choices(branch).is_empty()) {
        let names: Vec<_> = choices.into_iter().map(text_of).collect();
        let lead = if names.len() > 1 { "one of " } else { "" };
        return format!("{lead}{}", super::names::listed(&names));
    }
    let mut kinds: Vec<_> = match types(schema) {
        types if types.is_empty() => branches.into_iter().map(takes).collect(),
        types => types.into_iter().map(|name| takes_type(name, schema)).collect(),
    };
    kinds.dedup();
    if kinds.is_empty() { "any value".into() } else { kinds.join(" or ") }
}

fn takes_type(name: &str, schema: &Value) -> String {
    match name {
        "boolean" => "`true` or `false`".into(),
        "integer" => format!("a whole number{}", range(schema)),
        "number" => format!("a number{}", range(schema)),
        "string" if schema["format"] == "path" => "a path".into(),
        "string" if schema["format"] == "name-or-path" => "a built-in name or a path".into(),
        "string" if schema["format"] == "output-file" => "a file's name, without a folder".into(),
        "string" => "a string".into(),
        "array" => {
            let count = match (schema["minItems"].as_u64(), schema["maxItems"].as_u64()) {
                (Some(min), Some(max)) if min == max => format!(" of {min}"),
                (min, Some(max)) => format!(" of {} to {max}", min.unwrap_or(0)),
                (Some(min), None) => format!(" of at least {min}"),
                (None, None) => String::new(),
            };
            let each = schema.get("items").map(|item| format!(", each {}", takes(item)));
            format!("a list{count}{}", each.unwrap_or_default())
        }
        _ => "a table".into(),
    }
}

fn range(schema: &Value) -> String {
    let bound = |key: &str| {
        let usual = |size: f64| size == 0.0 || (1e-4..1e7).contains(&size);
        schema[key].as_f64().map(|x| if usual(x.abs()) { format!("{x}") } else { format!("{x:e}") })
    };
    if let (Some(min), Some(max)) = (bound("minimum"), bound("maximum")) {
        return format!(" from {min} to {max}");
    }
    let words = [
        ("minimum", "of at least"),
        ("exclusiveMinimum", "above"),
        ("maximum", "of at most"),
        ("exclusiveMaximum", "below"),
    ];
    let bounds = words.iter().filter_map(|(key, word)| Some(format!(" {word} {}", bound(key)?)));
    bounds.collect::<Vec<_>>().join(" and")
}
