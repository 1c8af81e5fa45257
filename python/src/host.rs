//! This module as the program that Lockloom runs in.

use std::ffi::OsString;
use std::path::PathBuf;

use lockloom::flow::BlockType;
use lockloom::{Catalog, Host};
use pyo3::prelude::*;

use crate::loader::Loader;
use crate::refusal;

type Types = fn() -> Vec<BlockType>;

include!(concat!(env!("OUT_DIR"), "/plugins.rs"));

/// It has the bundled plugins.
pub fn host(py: Python<'_>) -> PyResult<Host> {
    let file: PathBuf = py.import("lockloom._native")?.getattr("__file__")?.extract()?;
    Ok(PLUGINS.iter().fold(Host::new(file), |host, (name, types)| host.plugin(name, types())))
}

/// Runs the command, and gives its exit status.
#[pyfunction(name = "main")]
pub fn command_main(
    loader: Bound<'_, PyAny>,
    command: Vec<OsString>,
    worker: Vec<OsString>,
    words: Vec<OsString>,
) -> PyResult<u8> {
    let host = host(loader.py())?.registry(&Loader::registry(&loader)?);
    host.command(command).worker(worker).install();
    Ok(loader.py().detach(|| lockloom::main_with(&words)))
}

/// Makes the runs that standard input asks for, and gives `answer` a line for each.
#[pyfunction]
pub fn serve(loader: Bound<'_, PyAny>, answer: Py<PyAny>) -> PyResult<()> {
    host(loader.py())?.install();
    let catalog = Catalog::default().registry(&Loader::registry(&loader)?);
    let answer = |line: &str| Ok(Python::attach(|py| answer.call1(py, (line,)).map(drop))?);
    loader
        .py()
        .detach(|| lockloom::compare::serve(catalog, answer, || std::process::exit(0)))
        .map_err(refusal)
}
