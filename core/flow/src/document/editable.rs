//! A document that is built up from several files and overrides before it is checked.

use std::path::Path;

use schemars::JsonSchema;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::{Node, Origin, Problems, interpret, read_text, schema_of};
use crate::Result;

/// A TOML document in which every value remembers its file and line.
#[derive(Clone, Debug)]
pub struct Document(pub(super) Node);

impl Document {
    /// Reads a file.
    pub fn read(path: &Path) -> Result<Self> {
        Ok(Self::parse(&read_text(path)?, &path.display().to_string(), path.parent())?)
    }

    /// Reads text, with `name` and `folder` as for [`parse`](super::parse).
    pub fn parse(text: &str, name: &str, folder: Option<&Path>) -> Result<Self, Problems> {
        Node::parse(text, &Origin::new(name, folder)).map(Self)
    }

    /// Whether it has no key at all.
    pub fn is_empty(&self) -> bool {
        self.0.entries().is_empty()
    }

    /// The unchecked value of a dotted key. A number in the key is an index into a list.
    pub fn get(&self, key: &str) -> Option<Value> {
        key.split('.').try_fold(&self.0, Node::child).map(Node::to_json)
    }

    /// Where a dotted key was given, as `FILE:LINE`; if it was not, where its table was.
    pub fn place(&self, key: &str) -> String {
        let inner = key.split('.').try_fold(&self.0, |node, part| node.child(part).ok_or(node));
        inner.unwrap_or_else(|outer| outer).origin.to_string()
    }

    /// Lays `later` over this one. Tables merge key by key; anything else is replaced.
    pub fn merge(&mut self, later: &Self) {
        later.0.entries().iter().for_each(|(key, node)| self.0.merge_entry(key, node));
        self.0.origin = later.0.origin.clone();
    }

    /// Sets a dotted key. A fault in the value is said to be at `place`.
    pub fn set(&mut self, place: &str, key: &str, value: impl Serialize) -> Result<()> {
        let value = Node::from_json(&serde_json::to_value(value)?, &Origin::new(place, None));
        value.under(key)?.entries().iter().for_each(|(key, node)| self.0.merge_entry(key, node));
        Ok(())
    }

    /// Checks it against the schema of `T`, and converts it.
    pub fn check<T: DeserializeOwned + JsonSchema>(&self) -> Result<T, Problems> {
        interpret(&self.0, &schema_of::<T>(), "", |value| Ok(serde_json::from_value(value)?))
    }
}
