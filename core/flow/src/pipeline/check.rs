//! Turns drafts into a graph: finds each block's type and checks its settings.

use serde_json::Value;

use super::draft::{Draft, OWN_KEYS};
use super::{Pipeline, conflicts, order, wiring};
use crate::document::{Kind, Origin, Problems, interpret, nearest, suggestion};
use crate::registry::PYTHON;
use crate::{BlockType, Graph, GraphBlock, Plugin, Registry};

impl Pipeline {
    pub(super) fn to_graph(&self) -> Result<Graph, Problems> {
        let mut problems = self.problems.clone();
        let (mut drafts, mut blocks) = (Vec::new(), Vec::new());
        for draft in &self.blocks {
            if !draft.enabled && (draft.has_type() || draft.from_part) {
                continue;
            }
            match self.find_type(draft) {
                Ok((block_type, plugin)) => {
                    let settings = check_settings(draft, &block_type, &mut problems);
                    let mut block = GraphBlock::new(&draft.name, block_type, plugin, settings);
                    block.part.clone_from(&draft.part);
                    blocks.push(block);
                    drafts.push(draft);
                }
                Err(fault) => problems.append(fault),
            }
        }
        let (links, warnings) = wiring::connect(self, &drafts, &mut blocks, &mut problems);
        conflicts::check_files(&drafts, &blocks, self.registry.reserved_files(), &mut problems);
        conflicts::check_claims(&blocks, &links, &mut problems);
        // Until then, a block may lack its settings or an input.
        if problems.count() == 0 {
            for (draft, block) in drafts.iter().zip(&blocks) {
                check_inputs(draft, block, &mut problems);
            }
        }
        let order = order::run_order(&blocks, &links, &mut problems);
        if problems.count() == 0 && !blocks.iter().any(|block| block.block_type.inputs.is_empty()) {
            let message = "the pipeline has no source; add one, or extend a pipeline that has one";
            problems.add(&Origin::new(&self.name, None), message);
        }
        let edges = links.into_iter().map(|link| link.edge).collect();
        problems.or(Graph::new(&self.description, blocks, edges, order, warnings))
    }

    pub(super) fn find_type(&self, draft: &Draft) -> Result<(BlockType, Option<Plugin>), Problems> {
        let name = &draft.name;
        let allowed = |letter: char| letter.is_alphanumeric() || matches!(letter, '-' | '_');
        if name.is_empty() || !name.chars().all(allowed) {
            let message =
                format!("a block's name has letters, digits, `-` and `_`, unlike {name:?}");
            return Err(Problems::one(draft.origin(), message));
        }
        match (&draft.plugin, &draft.type_name) {
            (Some(library), _) => {
                let load = if draft.is_python { Registry::load_python } else { Registry::load };
                let loaded = load(&self.registry, &library.value, library.origin.folder());
                let plugin =
                    loaded.map_err(|error| Problems::one(&library.origin, format!("{error:#}")))?;
                Ok((type_in_plugin(draft, &library.value, &plugin)?, Some(plugin)))
            }
            (None, Some(given)) => match self.registry.get(&given.value) {
                Some(block_type) => Ok((block_type.clone(), None)),
                None => {
                    let names = self.registry.types().iter().map(|known| &known.name[..]);
                    let hint = match nearest(&given.value, names) {
                        Some(meant) => format!("did you mean `{meant}`?"),
                        None => "`lockloom blocks` lists them, and one from a plugin also needs \
                                 `plugin = \"NAME\"`"
                            .into(),
                    };
                    let message = format!("there is no block type `{}`; {hint}", given.value);
                    Err(Problems::one(&given.origin, message))
                }
            },
            (None, None) => Err(self.untyped(draft)),
        }
    }

    /// A block with no type is a new one that lacks it, or an old one whose name was mistyped.
    fn untyped(&self, draft: &Draft) -> Problems {
        let name = &draft.name;
        for (key, node) in draft.settings.entries() {
            if let Some(meant) = nearest(key, ["type", PYTHON]) {
                let message = format!("`{name}` has no setting `{key}`; did you mean `{meant}`?");
                return Problems::one(&node.origin, message);
            }
        }
        let typed = self.blocks.iter().filter(|other| other.has_type());
        let hint = suggestion(name, typed.map(|other| &other.name[..]));
        let message = format!("there is no block `{name}`, and a new one needs a `type`{hint}");
        Problems::one(draft.origin(), message)
    }
}

/// The type that is named; failing that, the plugin's only one, or the one of its own name.
fn type_in_plugin(draft: &Draft, library: &str, plugin: &Plugin) -> Result<BlockType, Problems> {
    let named = |name: &str| plugin.types.iter().find(|known| known.name == name);
    let names = || plugin.types.iter().map(|known| &known.name[..]);
    let found = draft.type_name.as_ref().and_then(|given| named(&given.value));
    match (found, draft.type_name.as_ref().filter(|_| !draft.type_inherited)) {
        (Some(found), _) => Ok(found.clone()),
        (None, Some(given)) => {
            let hint = suggestion(&given.value, names());
            let message = format!("plugin `{library}` has no block type `{}`{hint}", given.value);
            Err(Problems::one(&given.origin, message))
        }
        (None, None) => {
            let only = plugin.types.first().filter(|_| plugin.types.len() == 1);
            only.or(named(library)).cloned().ok_or_else(|| {
                let (name, hint) = (&draft.name, suggestion("", names()));
                let message = format!("`{name}` needs a `type` from plugin `{library}`{hint}");
                Problems::one(draft.origin(), message)
            })
        }
    }
}

fn check_inputs(draft: &Draft, block: &GraphBlock, problems: &mut Problems) {
    let factory = &block.block_type.factory;
    let check = |settings: &Value| factory.check_inputs(settings, &block.input_shapes);
    if check(&block.settings).is_err() {
        let with_defaults = |given| check(&factory.resolve(given)?);
        let placed = interpret(&draft.settings, &factory.schema(), &draft.name, with_defaults);
        problems.append(placed.err().unwrap_or_default());
    }
}

/// Every setting of the block, defaults included.
fn check_settings(draft: &Draft, block_type: &BlockType, problems: &mut Problems) -> Value {
    let schema = block_type.factory.schema();
    let known = || schema["properties"].as_object().into_iter().flatten().map(|(key, _)| &key[..]);
    let mut found = Problems::default();
    let mut settings = draft.settings.clone();
    if let Kind::Table(entries) = &mut settings.kind {
        entries.retain(|(key, node)| {
            let meant = nearest(key, known().chain(OWN_KEYS).chain([PYTHON]));
            let meant =
                meant.filter(|&meant| OWN_KEYS.contains(&meant) || known().all(|it| it != meant));
            let Some(meant) = meant else { return true };
            let message =
                format!("`{}` has no setting `{key}`; did you mean `{meant}`?", draft.name);
            found.add(&node.origin, message);
            false
        });
    }
    let resolved =
        interpret(&settings, &schema, &draft.name, |value| block_type.factory.resolve(value));
    let resolved = resolved.unwrap_or_else(|faults| {
        found.append(faults);
        Value::Null
    });
    problems.append(match &draft.plugin {
        Some(class) if draft.is_python => found.about(&format!("`{}`", class.value)),
        Some(plugin) => found.about(&format!("plugin `{}`", plugin.value)),
        None => found,
    });
    resolved
}
