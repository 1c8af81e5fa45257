//! Faults in documents, and where they are.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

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
    /// Past this many, the input is the wrong file rather than a faulty one.
    const MAX_SHOWN: usize = 50;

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
        if let [(origin, message)] = &self.0[..] {
            return write!(formatter, "{origin}: {message}");
        }
        write!(formatter, "{} problems", self.count())?;
        for (origin, message) in self.0.iter().take(Self::MAX_SHOWN) {
            write!(formatter, "\n  {origin}: {message}")?;
        }
        if self.count() > Self::MAX_SHOWN {
            write!(formatter, "\n  and {} more", self.count() - Self::MAX_SHOWN)?;
        }
        Ok(())
    }
}

impl std::error::Error for Problems {}
