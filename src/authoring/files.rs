//! The built-in files, listed and as they were written.

use anyhow::{Result, bail};
use lockloom_flow::document::suggestion;

use crate::catalog::{EXPERIMENTS, PIPELINES, SCENARIOS};
use crate::text::glossary;

/// The built-in pipelines, parts, scenarios and experiments, each with its description.
pub fn list_built_in_files() -> Result<String> {
    let mut sections = [
        ("Pipelines", Vec::new()),
        ("Parts, for pipelines to extend", Vec::new()),
        ("Scenarios", Vec::new()),
        ("Experiments", Vec::new()),
    ];
    for (section, built_in) in [(0, PIPELINES), (2, SCENARIOS), (3, EXPERIMENTS)] {
        for &(name, text) in built_in.files() {
            let file: toml::Table = text.parse()?;
            let is_part = section == 0 && file.get("part") == Some(&true.into());
            let description = file.get("description").and_then(toml::Value::as_str);
            let row = [name, description.unwrap_or_default()].map(String::from);
            sections[section + usize::from(is_part)].1.push(row);
        }
    }
    let filled = sections.iter().filter(|(_, rows)| !rows.is_empty());
    let sections = filled.map(|(title, rows)| format!("{title}:\n{}", glossary(rows)));
    Ok(sections.collect::<Vec<_>>().join("\n"))
}

/// The text of one, such as `vector` or `scenarios/demo`.
pub fn built_in_file(name: &str) -> Result<&'static str> {
    let kinds = [("", PIPELINES), ("scenarios/", SCENARIOS), ("experiments/", EXPERIMENTS)];
    let mut texts = kinds.iter().map(|(folder, kind)| kind.get(name.trim_start_matches(folder)));
    if let Some(text) = texts.find_map(|text| text) {
        return Ok(text);
    }
    let names = kinds.iter().flat_map(|(_, kind)| kind.files()).map(|&(name, _)| name);
    bail!(
        "there is no built-in pipeline, scenario or experiment `{name}`{}",
        suggestion(name, names)
    )
}
