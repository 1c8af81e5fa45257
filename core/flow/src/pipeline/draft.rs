//! One block, as successive files and flags have left it.

use serde_json::json;

use crate::document::{Kind, Node, Origin, Problems, check};
use crate::registry::PYTHON;

/// The keys of a block that are not settings.
pub(super) const OWN_KEYS: [&str; 5] = ["type", "plugin", "enabled", "inputs", "feedback"];

/// Text with its place.
#[derive(Clone)]
pub(super) struct Given {
    pub value: String,
    pub origin: Origin,
}

impl Given {
    fn of(node: &Node) -> Option<Self> {
        Some(Self { value: node.as_text()?.into(), origin: node.origin.clone() })
    }
}

/// An entry of `inputs` or `feedback`.
#[derive(Clone)]
pub(super) struct Connection {
    pub port: Given,
    pub sources: Vec<Given>,
    pub is_list: bool,
    pub feedback: bool,
    /// It was written for an earlier type, so it lapses if this one lacks the port.
    pub inherited: bool,
}

#[derive(Clone)]
pub(super) struct Draft {
    pub name: String,
    /// Whether a part first named it. A part may disable a block that is not there.
    pub from_part: bool,
    /// The part that drawings put it in: at first, the one that named it.
    pub part: Option<String>,
    pub enabled: bool,
    pub type_name: Option<Given>,
    pub plugin: Option<Given>,
    /// Whether that is a class in Python.
    pub is_python: bool,
    /// The type was written before the plugin, so it lapses if the plugin lacks it.
    pub type_inherited: bool,
    /// A table, whose origin is where the block got its type.
    pub settings: Node,
    pub connections: Vec<Connection>,
}

impl Draft {
    pub fn new(name: &str, origin: &Origin, part: Option<&str>) -> Self {
        Self {
            name: name.into(),
            from_part: part.is_some(),
            part: part.map(Into::into),
            enabled: true,
            type_name: None,
            plugin: None,
            is_python: false,
            type_inherited: false,
            settings: Node::empty_table(origin),
            connections: Vec::new(),
        }
    }

    pub fn origin(&self) -> &Origin {
        &self.settings.origin
    }

    /// Where a setting was given; for a default, where the block got its type.
    pub fn origin_of(&self, key: &str) -> &Origin {
        self.settings.get(key).map_or(self.origin(), |node| &node.origin)
    }

    pub fn has_type(&self) -> bool {
        self.type_name.is_some() || self.plugin.is_some()
    }

    /// Applies the block's table in a later file. `class` is its `python`, unless that is a setting.
    pub fn apply(&mut self, table: &Node, class: Option<&Node>, problems: &mut Problems) {
        let ports = json!({
            "type": "object",
            "additionalProperties": { "type": "array", "items": { "type": "string" } },
        });
        let own = json!({ "type": "object", "additionalProperties": true, "properties": {
            "type": { "type": "string" },
            "plugin": { "type": "string" },
            "enabled": { "type": "boolean" },
            "inputs": ports,
            "feedback": ports,
        }});
        problems.append(check(table, &own, &self.name).err().unwrap_or_default());

        if let Some(class) =
            class.filter(|it| it.as_text().is_none() || table.get("plugin").is_some())
        {
            let message = "`python` is a text such as \"FILE.py:CLASS\", in place of `plugin`";
            problems.add(&class.origin, message);
        }

        self.apply_type(table, class);
        self.apply_connections(table);
        if let Some(enabled) = table.get("enabled").and_then(|node| node.to_json().as_bool()) {
            self.enabled = enabled;
        }
        let is_own = |key: &str| OWN_KEYS.contains(&key) || key == PYTHON && class.is_some();
        for (key, value) in table.entries().iter().filter(|(key, _)| !is_own(key)) {
            self.settings.merge_entry(key, value);
        }
    }

    pub fn apply_type(&mut self, table: &Node, class: Option<&Node>) {
        let [type_name, plugin] = ["type", "plugin"].map(|key| table.get(key).and_then(Given::of));
        let plugin = class.and_then(Given::of).or(plugin);
        let differs = |new: &Option<Given>, old: &Option<Given>| {
            new.as_ref().is_some_and(|new| old.as_ref().is_none_or(|old| old.value != new.value))
        };
        if !differs(&type_name, &self.type_name) && !differs(&plugin, &self.plugin) {
            return;
        }
        if self.has_type() {
            self.settings = Node::empty_table(&table.origin);
            self.connections.iter_mut().for_each(|connection| connection.inherited = true);
        }
        self.settings.origin = table.origin.clone();
        self.type_inherited = type_name.is_none();
        self.is_python = class.is_some();
        self.type_name = type_name.or(self.type_name.take().filter(|_| !self.is_python));
        self.plugin = plugin;
    }

    fn apply_connections(&mut self, table: &Node) {
        let mut new = Vec::new();
        for (key, feedback) in [("inputs", false), ("feedback", true)] {
            for (port, node) in table.get(key).map_or(&[][..], Node::entries) {
                let mut sources: Vec<_> = node.items().iter().filter_map(Given::of).collect();
                if let Kind::Word(words) = &node.kind {
                    let given = |word: &str| Given { value: word.into(), ..sources[0].clone() };
                    sources = words.split_terminator(',').map(given).collect();
                }
                // `[]` in place of a connection says that its loss is meant.
                let replaces = self.connections.iter().any(|old| old.port.value == *port);
                let inherited = replaces && sources.is_empty();
                new.push(Connection {
                    port: Given { value: port.clone(), origin: node.origin.clone() },
                    is_list: sources.len() != 1 || matches!(node.kind, Kind::List(_)),
                    sources,
                    feedback,
                    inherited,
                });
            }
        }
        // One file may list a port under both keys; a later file replaces both.
        self.connections.retain(|old| new.iter().all(|new| new.port.value != old.port.value));
        self.connections.extend(new);
    }
}
