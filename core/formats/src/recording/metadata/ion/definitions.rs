//! Elements by name and id. An element with an id and no children refers to a full one.

use std::collections::BTreeMap;
use std::iter::successors;

use super::documents::{Document, Role};
use super::xml::Element;
use crate::recording::Result;

/// The full elements of one document.
#[derive(Default)]
pub struct Scope<'a>(BTreeMap<(&'a str, &'a str), &'a Element>);

impl<'a> Scope<'a> {
    pub fn of(document: &'a Document) -> Self {
        let mut scope = Self::default();
        scope.add(&document.root);
        scope
    }

    fn add(&mut self, element: &'a Element) {
        if !element.children.is_empty() {
            let id = element.attribute("id").unwrap_or_default();
            self.0.entry((&element.name, id)).or_insert(element);
            element.children.iter().for_each(|child| self.add(child));
        }
    }

    fn named(&self, name: &'static str) -> impl Iterator<Item = &'a Element> {
        let from = self.0.range((name, "")..);
        from.take_while(move |((it, _), _)| *it == name).map(|(_, element)| *element)
    }
}

/// What one document can refer to: its own elements, and failing that those of the others. A later
/// file of a series need hold only what has changed.
pub struct Definitions<'a>(Vec<&'a Scope<'a>>);

impl<'a> Definitions<'a> {
    /// For the document at `index`. `scopes` has one for each document.
    pub fn new(index: usize, documents: &[Document], scopes: &'a [Scope<'a>]) -> Self {
        let nearest = successors(Some(index), |&index| documents[index].parent);
        let mut others: Vec<_> = (0..documents.len()).collect();
        others.sort_by_key(|&index| documents[index].role != Role::Previous);
        Self(nearest.chain(others).map(|index| &scopes[index]).collect())
    }

    pub fn resolve(&self, element: &'a Element) -> Result<&'a Element> {
        match element.attribute("id") {
            Some(id) if element.children.is_empty() => {
                let key = (element.name.as_str(), id);
                let found = self.0.iter().find_map(|scope| scope.0.get(&key)).copied();
                found.ok_or_else(|| element.fault("refers to an element that is not defined"))
            }
            _ => Ok(element),
        }
    }

    /// A child of `parent`; if it has none, the nearest document's only element of that name.
    pub fn child(&self, parent: &'a Element, name: &'static str) -> Result<&'a Element> {
        if let Some(child) = parent.all(name).next() {
            return self.resolve(child);
        }
        let scope = self.0.iter().find(|scope| scope.named(name).next().is_some());
        let mut all = scope.into_iter().flat_map(|scope| scope.named(name));
        all.next().filter(|_| all.next().is_none()).ok_or_else(|| parent.lacks(name))
    }
}
