//! The program that the library runs in, where that is not the `lockloom` command.

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::{Arc, LazyLock, PoisonError, RwLock};

use lockloom_flow::{BlockType, Registry};

static INSTALLED: LazyLock<RwLock<Arc<Host>>> = LazyLock::new(|| {
    let file = std::env::current_exe().unwrap_or_default();
    RwLock::new(Arc::new(Host::new(&file).command([file])))
});

/// What a program that holds Lockloom in a library of its own says about itself, as the Python package
/// does. It applies to every task of the process, and to [`main_with`](crate::main_with).
#[derive(Clone)]
#[must_use]
pub struct Host {
    pub(crate) file: PathBuf,
    pub(crate) plugins: Vec<(String, Vec<BlockType>)>,
    pub(crate) registry: Registry,
    pub(crate) worker: Vec<OsString>,
    command: Vec<OsString>,
}

impl Host {
    /// `file` holds Lockloom's code, so a change to it makes the runs of an experiment stale.
    pub fn new(file: impl Into<PathBuf>) -> Self {
        let (plugins, registry, worker, command) = Default::default();
        Self { file: file.into(), plugins, registry, worker, command }
    }

    /// Offers a plugin that is compiled into that file. A library of its name goes before it.
    pub fn plugin(mut self, name: &str, types: Vec<BlockType>) -> Self {
        self.plugins.push((name.into(), types));
        self
    }

    /// Adds to what is built in. A task's own registry goes before it.
    pub fn registry(mut self, own: &Registry) -> Self {
        self.registry.extend(own);
        self
    }

    /// The words that start the `lockloom` command.
    pub fn command(self, words: impl IntoIterator<Item: Into<OsString>>) -> Self {
        Self { command: words.into_iter().map(Into::into).collect(), ..self }
    }

    /// The default of [`Compare::worker`](crate::Compare::worker).
    pub fn worker(self, words: impl IntoIterator<Item: Into<OsString>>) -> Self {
        Self { worker: words.into_iter().map(Into::into).collect(), ..self }
    }

    /// Makes it that of this process.
    pub fn install(self) {
        *INSTALLED.write().unwrap_or_else(PoisonError::into_inner) = Arc::new(self);
    }

    /// That of this process: by default, its executable.
    pub fn current() -> Arc<Self> {
        INSTALLED.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// What [`command`](Self::command) was given.
    pub fn command_words(&self) -> &[OsString] {
        &self.command
    }
}
