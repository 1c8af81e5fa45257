//! Finds pipeline files, and applies each after those that it extends.

use std::path::{Path, PathBuf};

use anyhow::{anyhow, bail, ensure};
use serde_json::json;

use super::{Pipeline, VERSION};
use crate::Result;
use crate::document::{Kind, Node, Origin, Problems, check, is_path, read_text, suggestion};

const MAX_DEPTH: usize = 32;
const MAX_FILES: usize = 256;

/// What makes two mentions the same file.
#[derive(Clone, PartialEq)]
pub(super) enum Identity {
    BuiltIn(&'static str),
    File(PathBuf),
}

impl Identity {
    pub fn path(&self) -> Option<PathBuf> {
        if let Self::File(path) = self { Some(path.clone()) } else { None }
    }
}

struct Source {
    identity: Identity,
    origin: Origin,
    text: String,
}

impl Pipeline {
    /// Applies a built-in pipeline or a file on top, as a later entry of `extends` would.
    pub fn overlay(&mut self, name_or_path: &str) -> Result<()> {
        let source = self.find(name_or_path, Some(Path::new("")))?;
        Ok(self.apply_source(source, &mut Vec::new())?)
    }

    /// Applies the text of a pipeline file on top. Errors call it `name`.
    pub fn overlay_text(&mut self, name: &str, text: &str) -> Result<()> {
        Ok(self.apply_file(text, &Origin::new(name, None), &mut Vec::new())?)
    }

    /// A built-in name wins over a file of that name, which can be had as `./NAME`.
    fn find(&self, name: &str, folder: Option<&Path>) -> Result<Source> {
        let built_in = self.registry.pipelines();
        if let Some(&(name, text)) = built_in.iter().find(|(known, _)| *known == name) {
            let origin = Origin::new(&format!("built-in {name}.toml"), None);
            return Ok(Source { identity: Identity::BuiltIn(name), origin, text: text.into() });
        }
        let path = folder.unwrap_or(Path::new("")).join(name);
        let names = || built_in.iter().map(|&(name, _)| name);
        if !path.is_file() && !is_path(name) {
            let hint = match path.with_extension("toml").is_file() {
                true => format!("; for the file, write `{name}.toml`"),
                false => suggestion(name, names()),
            };
            bail!("there is no built-in pipeline `{name}`{hint}");
        }
        ensure!(!path.is_dir(), "`{}` is a folder; name the pipeline file in it", path.display());
        let text = read_text(&path).map_err(|error| {
            match names().find(|&known| Some(known) == name.strip_suffix(".toml")) {
                Some(known) => anyhow!("{error:#}; for the built-in pipeline, write `{known}`"),
                None => error,
            }
        })?;
        let origin = Origin::new(&path.display().to_string(), path.parent());
        Ok(Source { identity: Identity::File(path.canonicalize().unwrap_or(path)), origin, text })
    }

    fn apply_source(
        &mut self,
        source: Source,
        chain: &mut Vec<(Identity, Origin)>,
    ) -> Result<(), Problems> {
        if !self.applied.contains(&source.identity) {
            chain.push((source.identity.clone(), source.origin.clone()));
            self.apply_file(&source.text, &source.origin, chain)?;
            chain.pop();
            self.applied.push(source.identity);
        }
        Ok(())
    }

    /// Fails only for faults that leave too little of the pipeline to check the rest.
    fn apply_file(
        &mut self,
        text: &str,
        origin: &Origin,
        chain: &mut Vec<(Identity, Origin)>,
    ) -> Result<(), Problems> {
        let is_first = self.applied.is_empty() && self.blocks.is_empty() && chain.len() <= 1;
        let file = Node::parse(text, origin)?;
        self.check_outline(&file)?;
        let is_part = file.get("part").is_some_and(|part| part.to_json() == true);
        for parent in file.get("extends").map_or(&[][..], Node::items) {
            let Some(name) = parent.as_text() else { continue };
            let source = self.find_parent(name, origin, chain);
            let refuse = |error| Problems::one(&parent.origin, format!("{error:#}"));
            self.apply_source(source.map_err(refuse)?, chain)?;
        }
        let blocks = file.get("blocks").map_or(&[][..], Node::entries);
        for (name, table) in blocks.iter().filter(|(_, node)| matches!(node.kind, Kind::Table(_))) {
            self.apply_block(name, table, is_part);
        }
        if is_first {
            let description = file.get("description").and_then(Node::as_text);
            self.description = description.unwrap_or_default().into();
            self.is_part = is_part;
        }
        Ok(())
    }

    fn find_parent(
        &self,
        name: &str,
        child: &Origin,
        chain: &[(Identity, Origin)],
    ) -> Result<Source> {
        ensure!(chain.len() < MAX_DEPTH, "`extends` is over the limit of {MAX_DEPTH} files deep");
        ensure!(self.applied.len() < MAX_FILES, "`extends` is over the limit of {MAX_FILES} files");
        let source = self.find(name, child.folder())?;
        if let Some(start) = chain.iter().position(|(known, _)| *known == source.identity) {
            let circle: Vec<_> = chain[start..].iter().map(|(_, file)| file.to_string()).collect();
            bail!("`extends` goes round in a circle: {} -> {}", circle.join(" -> "), circle[0]);
        }
        Ok(source)
    }

    /// Checks the keys outside the blocks.
    fn check_outline(&mut self, file: &Node) -> Result<(), Problems> {
        if let Some(version) = file.get("version")
            && let Some(later) = version.to_json().as_u64().filter(|&number| number > VERSION)
        {
            let message = format!(
                "this file has version {later} of the pipeline format, and this release reads \
                 version {VERSION}; install a later release"
            );
            return Err(Problems::one(&version.origin, message));
        }
        let outline = json!({ "type": "object", "properties": {
            "version": { "type": "integer", "minimum": 1 },
            "description": { "type": "string" },
            "part": { "type": "boolean" },
            "extends": { "type": "array", "items": { "type": "string" } },
            "blocks": { "type": "object", "additionalProperties": { "type": "object" } },
        }});
        self.problems.append(check(file, &outline, "").err().unwrap_or_default());
        Ok(())
    }
}
