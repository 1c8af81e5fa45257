//! The module `lockloom._native`. The package beside it gives it a face; see `_native.pyi`.

mod block;
mod estimator;
mod host;
mod job;
mod loader;
mod shapes;

use pyo3::prelude::*;

pyo3::create_exception!(
    lockloom._native,
    Refusal,
    pyo3::exceptions::PyException,
    "A task's error."
);

/// With the text that the command would print.
fn refusal(error: anyhow::Error) -> PyErr {
    Refusal::new_err(format!("{error:#}"))
}

#[pymodule]
mod _native {
    use pyo3::prelude::*;

    #[pymodule_export]
    use super::{
        Refusal,
        estimator::{Reset, corrected, equations},
        host::{command_main, serve},
        job::Job,
        shapes::{describe_shapes, satellite},
    };

    #[pymodule_init]
    fn init(module: &Bound<'_, PyModule>) -> PyResult<()> {
        module.add("__version__", env!("CARGO_PKG_VERSION"))?;
        module.add("STATES", lockloom_sdk::estimator::STATES)
    }
}
