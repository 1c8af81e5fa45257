//! Documents by built-in name or by path, and the documents that they extend.

use std::path::{Path, PathBuf};

use anyhow::{anyhow, bail, ensure};

use super::{Document, Node, Origin, Problems, is_path, read_text, suggestion};
use crate::Result;

const MAX_DEPTH: usize = 32;
const MAX_FILES: usize = 256;

/// The built-in documents of one kind. A built-in name wins over a file of that name, which can be
/// had as `./NAME`.
#[derive(Clone, Copy)]
pub struct Shelf<'a> {
    noun: &'static str,
    built_in: &'a [(&'static str, &'static str)],
}

/// What makes two mentions the same document.
#[derive(Clone, PartialEq)]
pub(crate) enum Identity {
    BuiltIn(&'static str),
    File(PathBuf),
    /// Text from a program, by the name that errors call it.
    Text(String),
}

/// One of the documents that are laid over each other.
pub(crate) struct Layer {
    pub identity: Identity,
    pub root: Node,
}

/// Refuses a document before those that it extends are looked for.
type Vet<'v> = &'v dyn Fn(&Node) -> Result<(), Problems>;

/// A walk through `extends`, depth first.
struct Walk<'w> {
    shelf: Shelf<'w>,
    vet: Vet<'w>,
    applied: &'w [Identity],
    /// The documents whose parents are being read, the outermost first.
    open: Vec<(Identity, Origin)>,
    done: Vec<Layer>,
}

impl Identity {
    pub fn path(&self) -> Option<PathBuf> {
        if let Self::File(path) = self { Some(path.clone()) } else { None }
    }

    /// Its name, without a folder or an extension.
    pub fn stem(&self) -> String {
        let path = match self {
            Self::BuiltIn(name) => Path::new(name),
            Self::Text(name) => Path::new(name),
            Self::File(path) => path,
        };
        path.file_stem().unwrap_or_default().to_string_lossy().into()
    }
}

impl Layer {
    pub fn of_text(name: &str, text: &str) -> Result<Self, Problems> {
        let root = Node::parse(text, &Origin::new(name, None))?;
        Ok(Self { identity: Identity::Text(name.into()), root })
    }
}

impl<'a> Shelf<'a> {
    /// `built_in` has each document's name and text, and errors call one a `noun`.
    pub const fn new(noun: &'static str, built_in: &'a [(&'static str, &'static str)]) -> Self {
        Self { noun, built_in }
    }

    /// Opens one document by itself.
    pub fn open(self, name_or_path: &str) -> Result<Document> {
        Ok(Document(self.find(name_or_path, None)?.root))
    }

    /// Opens a document laid over all that it `extends`. Also gives the files that were read.
    pub fn open_extended(self, name_or_path: &str) -> Result<(Document, Vec<PathBuf>)> {
        let first = self.find(name_or_path, None)?;
        let mut merged = Document(Node::empty_table(&first.root.origin));
        let mut files = Vec::new();
        for layer in self.layers(first, &[], &|_| Ok(()))? {
            files.extend(layer.identity.path());
            merged.merge(&Document(layer.root));
        }
        Ok((merged, files))
    }

    /// A path is taken relative to `folder`.
    pub(crate) fn find(self, name: &str, folder: Option<&Path>) -> Result<Layer> {
        let noun = self.noun;
        if let Some(&(name, text)) = self.built_in.iter().find(|(known, _)| *known == name) {
            let root = Node::parse(text, &Origin::new(&format!("built-in {name}.toml"), None))?;
            return Ok(Layer { identity: Identity::BuiltIn(name), root });
        }
        let path = folder.unwrap_or(Path::new("")).join(name);
        let names = || self.built_in.iter().map(|&(name, _)| name);
        if !path.is_file() && !is_path(name) {
            let hint = match path.with_extension("toml").is_file() {
                true => format!("; for the file, write `{name}.toml`"),
                false => suggestion(name, names()),
            };
            bail!("there is no built-in {noun} `{name}`{hint}");
        }
        ensure!(!path.is_dir(), "`{}` is a folder; name the {noun} file in it", path.display());
        let text = read_text(&path).map_err(|error| {
            match names().find(|&known| Some(known) == name.strip_suffix(".toml")) {
                Some(known) => anyhow!("{error:#}; for the built-in {noun}, write `{known}`"),
                None => error,
            }
        })?;
        let root = Node::parse(&text, &Origin::new(&path.display().to_string(), path.parent()))?;
        Ok(Layer { identity: Identity::File(path.canonicalize().unwrap_or(path)), root })
    }

    /// `last` and all that it extends, each once and after its parents, less those `applied`.
    pub(crate) fn layers(
        self,
        last: Layer,
        applied: &[Identity],
        vet: Vet<'_>,
    ) -> Result<Vec<Layer>, Problems> {
        let mut walk = Walk { shelf: self, vet, applied, open: Vec::new(), done: Vec::new() };
        walk.visit(last)?;
        Ok(walk.done)
    }
}

impl Walk<'_> {
    fn visit(&mut self, layer: Layer) -> Result<(), Problems> {
        let mut known = self.applied.iter().chain(self.done.iter().map(|done| &done.identity));
        if known.any(|known| *known == layer.identity) {
            return Ok(());
        }
        (self.vet)(&layer.root)?;
        self.open.push((layer.identity.clone(), layer.root.origin.clone()));
        for mention in layer.root.get("extends").map_or(&[][..], Node::items) {
            let Some(name) = mention.as_text() else { continue };
            // A syntax error has its own place, in the parent.
            let placed = |error: anyhow::Error| match error.downcast::<Problems>() {
                Ok(problems) => problems,
                Err(error) => Problems::one(&mention.origin, format!("{error:#}")),
            };
            self.visit(self.parent(name, layer.root.origin.folder()).map_err(placed)?)?;
        }
        self.open.pop();
        self.done.push(layer);
        Ok(())
    }

    fn parent(&self, name: &str, folder: Option<&Path>) -> Result<Layer> {
        let (depth, files) = (self.open.len(), self.applied.len() + self.done.len());
        ensure!(depth < MAX_DEPTH, "`extends` is over the limit of {MAX_DEPTH} files deep");
        ensure!(files < MAX_FILES, "`extends` is over the limit of {MAX_FILES} files");
        let parent = self.shelf.find(name, folder)?;
        if let Some(start) = self.open.iter().position(|(known, _)| *known == parent.identity) {
            let circle: Vec<_> = self.open[start..].iter().map(|(_, at)| at.to_string()).collect();
            bail!("`extends` goes round in a circle: {} -> {}", circle.join(" -> "), circle[0]);
        }
        Ok(parent)
    }
}
