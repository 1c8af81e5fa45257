//! The metadata files that belong together: those that `<include>`, `<next>`, `<previous>` and
//! `<fileset>` name.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::MAX_FILES;
use super::xml::Element;
use crate::recording::metadata::{MAX_BYTES, Metadata, head, locate};
use crate::recording::{Result, refuse};
use crate::text;

/// How a document was reached.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// Its files begin the recording: it was named by the user or in a `<fileset>`.
    First,
    /// Its files go on from earlier ones.
    Next,
    /// Its files come before the recording, and only its definitions are used.
    Previous,
}

pub struct Document {
    /// With the children of all that it includes.
    pub root: Element,
    pub role: Role,
    /// The document that named it.
    pub parent: Option<usize>,
}

#[derive(Default)]
pub struct Documents {
    pub all: Vec<Document>,
    pub warnings: Vec<String>,
    /// Each file that has been read, by its real path, with the document that holds it.
    seen: BTreeMap<PathBuf, usize>,
    /// The limits on one file hold for all together.
    elements: usize,
    bytes: usize,
}

impl Document {
    /// Its `<file>`s that describe samples.
    pub fn files(&self) -> impl Iterator<Item = &Element> {
        self.root.all("file").chain(self.in_sets().filter(|file| !file.children.is_empty()))
    }

    fn in_sets(&self) -> impl Iterator<Item = &Element> {
        self.root.all("fileset").flat_map(|set| set.all("file"))
    }

    /// The other metadata files that the children of this name of its `<file>`s lead to.
    fn linked(&self, name: &'static str) -> Vec<PathBuf> {
        let files = || self.files().take(MAX_FILES);
        let urls: Vec<_> = files().filter_map(|file| Some(file.value("url")?.text())).collect();
        let links = files().filter_map(|file| file.value(name));
        links.filter(|link| !urls.contains(&link.text())).filter_map(metadata_of).collect()
    }
}

impl Documents {
    /// The one document in `text`, with no other file read.
    pub fn single(text: &str, path: &Path) -> Result<Self> {
        let mut documents = Self::default();
        let root = documents.parse(text, path)?;
        documents.all.push(Document { root, role: Role::First, parent: None });
        Ok(documents)
    }

    /// The document in `text`, and all that it leads to.
    pub fn load(text: &str, path: &Path) -> Result<Self> {
        let mut documents = Self::default();
        let root = documents.parse(text, path)?;
        documents.push(root, Role::First, None)?;
        let mut index = 0;
        while let Some(document) = documents.all.get(index) {
            let next = document.linked("next");
            let (beside, absent) = Self::members_of_sets(document);
            documents.warnings.extend(absent);
            for (paths, role) in [(beside, Role::First), (next, Role::Next)] {
                paths.iter().try_for_each(|path| documents.add(path, role, index))?;
            }
            index += 1;
        }
        // Only the first file of a series need define everything. An earlier file that cannot be
        // read matters only if a definition is then missing, which has its own error.
        let mut index = 0;
        while let Some(path) = documents.all[index].linked("previous").first()
            && documents.index_of(path).is_none()
            && documents.add(path, Role::Previous, index).is_ok()
        {
            index = documents.all.len() - 1;
        }
        Ok(documents)
    }

    /// The document that was read from `path`.
    pub fn index_of(&self, path: &Path) -> Option<usize> {
        self.seen.get(&path.canonicalize().ok()?).copied()
    }

    /// The metadata files that a document's sets name, and a warning for each that is absent. A set
    /// may also name the document's own files, by id or by URL.
    fn members_of_sets(document: &Document) -> (Vec<PathBuf>, Vec<String>) {
        let names = |file: &Element, name| {
            file.attribute("id") == Some(name)
                || file.value("url").is_some_and(|it| it.text() == name)
        };
        let files: Vec<_> = document.files().take(MAX_FILES).collect();
        let (mut found, mut absent) = (Vec::new(), Vec::new());
        for link in document.in_sets().filter(|link| !link.text().is_empty()).take(MAX_FILES) {
            if !files.iter().any(|file| names(file, link.text())) {
                match metadata_of(link) {
                    Some(path) => found.push(path),
                    None => absent.push(format!(
                        "there is no metadata for {}, which <fileset> names, so it is left out",
                        target(link).display()
                    )),
                }
            }
        }
        (found, absent)
    }

    fn add(&mut self, path: &Path, role: Role, parent: usize) -> Result<()> {
        if self.index_of(path).is_none() {
            let root = self.read(path)?;
            self.push(root, role, Some(parent))?;
        }
        Ok(())
    }

    /// Adds a document with all that it includes. A file that was included before is not read
    /// again, since its definitions serve every document.
    fn push(&mut self, mut root: Element, role: Role, parent: Option<usize>) -> Result<()> {
        let mut index = 0;
        while let Some(child) = root.children.get(index) {
            index += 1;
            if child.name != "include" || child.text().is_empty() {
                continue;
            }
            let path = target(child);
            if !path.is_file() {
                let path = path.display();
                self.warnings.push(format!("there is no file {path}, which <include> names"));
                self.check_count()?;
            } else if self.index_of(&path).is_none() {
                root.children.extend(self.read(&path)?.children);
            }
        }
        self.all.push(Document { root, role, parent });
        Ok(())
    }

    fn read(&mut self, path: &Path) -> Result<Element> {
        self.check_count()?;
        let text = text::read_up_to(path, MAX_BYTES)?;
        self.parse(&text, path).map_err(|error| error.in_file(path))
    }

    fn check_count(&self) -> Result<()> {
        if self.seen.len() + self.warnings.len() > MAX_FILES {
            refuse!("it leads to more metadata files than the limit of {MAX_FILES}");
        }
        Ok(())
    }

    fn parse(&mut self, text: &str, path: &Path) -> Result<Element> {
        self.bytes += text.len();
        if self.bytes > MAX_BYTES && !self.seen.is_empty() {
            refuse!("with this file the metadata is past the limit of {} MiB", MAX_BYTES >> 20);
        }
        self.seen.insert(path.canonicalize().unwrap_or_else(|_| path.into()), self.all.len());
        let root = Element::parse(text, path, &mut self.elements)?;
        if root.name != "metadata" {
            return Err(root.fault("is the root, but that of ION GNSS SDR metadata is <metadata>"));
        }
        Ok(root)
    }
}

/// The file that an element's text names.
pub fn target(link: &Element) -> PathBuf {
    locate(&link.file, link.text())
}

/// The metadata file that a link names. The standard does not say whether `<next>` names metadata
/// or samples, so a file of samples leads to the metadata of the same stem.
pub fn metadata_of(link: &Element) -> Option<PathBuf> {
    let named = target(link);
    let is_ion = |head: Vec<u8>| Metadata::recognise(&named, &head) == Some(Metadata::Ion);
    if named.is_file() && head(&named).is_ok_and(is_ion) {
        return Some(named);
    }
    let extension = link.file.extension()?;
    let beside = [named.with_extension(extension), named.with_added_extension(extension)];
    beside.into_iter().find(|path| path.is_file() && **path != *link.file)
}
