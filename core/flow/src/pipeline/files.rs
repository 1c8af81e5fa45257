//! Applies pipeline files, each after those that it extends.

use serde_json::json;

use super::draft::Draft;
use super::{Pipeline, VERSION};
use crate::Result;
use crate::document::{Identity, Kind, Layer, Node, Problems, check};

/// For some blocks of a file, the name that it gives each and the name to use instead.
type Renames<'a> = &'a [(&'a str, &'a str)];

impl Pipeline {
    /// Applies a built-in pipeline or a file on top, as a later entry of `extends` would.
    pub fn overlay(&mut self, name_or_path: &str) -> Result<()> {
        self.overlay_renamed(name_or_path, &[])
    }

    /// The same for a file that calls some blocks otherwise. Each of `renames` has the file's name
    /// for a block, and then this pipeline's.
    pub fn overlay_renamed(&mut self, name_or_path: &str, renames: &[(&str, &str)]) -> Result<()> {
        let layer = self.registry.shelf().find(name_or_path, None)?;
        Ok(self.apply_with_parents(layer, renames)?)
    }

    /// Applies the text of a pipeline file on top. Errors call it `name`.
    pub fn overlay_text(&mut self, name: &str, text: &str) -> Result<()> {
        Ok(self.apply_with_parents(Layer::of_text(name, text)?, &[])?)
    }

    /// Fails only for faults that leave too little of the pipeline to check the rest.
    fn apply_with_parents(&mut self, last: Layer, renames: Renames) -> Result<(), Problems> {
        if self.applied.is_empty() && self.blocks.is_empty() {
            let description = last.root.get("description").and_then(Node::as_text);
            self.description = description.unwrap_or_default().into();
            self.is_part = is_part(&last.root);
        }
        for layer in self.registry.shelf().layers(last, &self.applied, &check_version)? {
            self.apply_layer(&layer, renames);
            if !matches!(layer.identity, Identity::Text(_)) {
                self.applied.push(layer.identity);
            }
        }
        Ok(())
    }

    fn apply_layer(&mut self, Layer { identity, root }: &Layer, renames: Renames) {
        self.check_outline(root);
        let part = is_part(root).then(|| identity.stem());
        let entries = |key| root.get(key).map_or(&[][..], Node::entries);
        for (name, table) in entries("blocks") {
            if matches!(table.kind, Kind::Table(_)) {
                let table = with_sources_renamed(table, renames);
                self.apply_block(renamed(name, renames), &table, part.as_deref());
            }
        }
        for (part, members) in entries("parts") {
            // A name that is no block's is passed over, so that a block of a saved pipeline can be
            // deleted or renamed in its own table alone.
            let names = || members.items().iter().filter_map(Node::as_text);
            let is_member =
                |draft: &&mut Draft| names().any(|it| renamed(it, renames) == draft.name);
            self.blocks
                .iter_mut()
                .filter(is_member)
                .for_each(|draft| draft.part = Some(part.clone()));
        }
    }

    /// Checks the keys outside the blocks.
    fn check_outline(&mut self, file: &Node) {
        let names = json!({ "type": "array", "items": { "type": "string" } });
        let outline = json!({ "type": "object", "properties": {
            "version": { "type": "integer", "minimum": 1 },
            "description": { "type": "string" },
            "part": { "type": "boolean" },
            "extends": names,
            "parts": { "type": "object", "additionalProperties": names },
            "blocks": { "type": "object", "additionalProperties": { "type": "object" } },
        }});
        self.problems.append(check(file, &outline, "").err().unwrap_or_default());
    }
}

fn is_part(file: &Node) -> bool {
    file.get("part").is_some_and(|part| part.to_json() == true)
}

fn check_version(file: &Node) -> Result<(), Problems> {
    if let Some(version) = file.get("version")
        && let Some(later) = version.to_json().as_u64().filter(|&number| number > VERSION)
    {
        let message = format!(
            "this file has version {later} of the pipeline format, and this release reads \
             version {VERSION}; install a later release"
        );
        return Err(Problems::one(&version.origin, message));
    }
    Ok(())
}

fn renamed<'a>(block: &'a str, renames: Renames<'a>) -> &'a str {
    renames.iter().find(|(old, _)| *old == block).map_or(block, |&(_, new)| new)
}

fn with_sources_renamed(block: &Node, renames: Renames) -> Node {
    fn rename(node: &mut Node, renames: Renames) {
        if let Some((block, port)) = node.as_text().and_then(|source| source.split_once('.')) {
            node.kind = Kind::Leaf(format!("{}.{port}", renamed(block, renames)).into());
        }
        match &mut node.kind {
            Kind::List(sources) => sources.iter_mut().for_each(|source| rename(source, renames)),
            Kind::Table(ports) => ports.iter_mut().for_each(|(_, port)| rename(port, renames)),
            Kind::Leaf(_) | Kind::Word(_) => {}
        }
    }
    let mut block = block.clone();
    if let Kind::Table(entries) = &mut block.kind {
        let wiring = entries.iter_mut().filter(|(key, _)| key == "inputs" || key == "feedback");
        wiring.for_each(|(_, ports)| rename(ports, renames));
    }
    block
}
