//! Faults in documents, and where they are.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

/// Past this many faults, the input is the wrong file rather than a faulty one.
const MAX_SHOWN: usize = 20;
/// How many are shown of faults that differ only in their numbers.
const MAX_SHOWN_ALIKE: usize = 3;

/// Where a value was given: a line of a file, or a flag.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Origin {
    name: Arc<str>,
    line: Option<usize>,
    folder: Option<Arc<Path>>,
}

impl Origin {
    pub fn new(name: &str, folder: Option<&Path>) -> Self {
        Self { name: name.into(), line: None, folder: folder.map(Arc::from) }
    }

    pub fn at_line(&self, line: usize) -> Self {
        Self { line: Some(line), ..self.clone() }
    }

    /// The folder of the file, if it is one on disk. It is empty for the working directory.
    pub fn folder(&self) -> Option<&Path> {
        self.folder.as_deref()
    }
}

impl fmt::Display for Origin {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line {
            Some(line) => write!(formatter, "{}:{line}", self.name),
            None => formatter.write_str(&self.name),
        }
    }
}

/// Everything that is wrong with a document or a pipeline. It prints one fault a line.
#[derive(Clone, Debug, Default)]
pub struct Problems(Vec<(Origin, String)>);

impl Problems {
    pub(crate) fn one(origin: &Origin, message: impl Into<String>) -> Self {
        Self(vec![(origin.clone(), message.into())])
    }

    pub(crate) fn add(&mut self, origin: &Origin, message: impl Into<String>) {
        self.0.push((origin.clone(), message.into()));
    }

    pub(crate) fn append(&mut self, other: Self) {
        self.0.extend(other.0);
    }

    /// The same faults, each said to be in `subject`.
    pub(crate) fn about(mut self, subject: &str) -> Self {
        self.0.iter_mut().for_each(|(_, message)| *message = format!("{subject}: {message}"));
        self
    }

    pub(crate) fn count(&self) -> usize {
        self.0.len()
    }

    /// `value` if nothing is wrong; else the faults, by file and line.
    pub(crate) fn or<T>(mut self, value: T) -> Result<T, Self> {
        self.0.sort_by(|a, b| a.0.cmp(&b.0));
        self.0.dedup();
        if self.0.is_empty() { Ok(value) } else { Err(self) }
    }
}

impl fmt::Display for Problems {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lines = self.0.iter().map(|(origin, message)| format!("{origin}: {message}"));
        formatter.write_str(&list_faults(lines))
    }
}

/// One fault as it is, or several under their count, one a line. Of many, only the first are
/// shown, and only a few of each kind.
pub fn list_faults(faults: impl IntoIterator<Item = String>) -> String {
    /// Faults that are the same but for their numbers.
    struct Alike {
        pattern: String,
        shown: Vec<String>,
        count: usize,
    }
    let (mut kinds, mut total, mut shown) = (Vec::<Alike>::new(), 0, 0);
    for fault in faults {
        total += 1;
        let pattern = fault.replace(|letter: char| letter.is_ascii_digit(), "");
        if shown < MAX_SHOWN && kinds.iter().all(|kind| kind.pattern != pattern) {
            kinds.push(Alike { pattern: pattern.clone(), shown: Vec::new(), count: 0 });
        }
        let Some(kind) = kinds.iter_mut().find(|kind| kind.pattern == pattern) else { continue };
        kind.count += 1;
        if shown < MAX_SHOWN && kind.count <= MAX_SHOWN_ALIKE {
            kind.shown.push(fault);
            shown += 1;
        }
    }
    let unlisted = total - kinds.iter().map(|kind| kind.count).sum::<usize>();
    let mut lines = Vec::from_iter((total != 1).then(|| format!("{total} problems")));
    for Alike { shown, count, .. } in kinds {
        let hidden = count - shown.len();
        lines.extend(shown);
        lines.extend((hidden > 0).then(|| format!("and {hidden} more like that")));
    }
    lines.extend((unlisted > 0).then(|| format!("and {unlisted} more")));
    lines.join("\n  ")
}

impl std::error::Error for Problems {}
