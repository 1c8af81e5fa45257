//! Block types from the classes that the package's `Loader` finds.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use anyhow::{Result, anyhow};
use lockloom::Registry;
use lockloom::flow::{BlockType, Factory, Instance, Placement, Plugin, PortSpec, Ports};
use lockloom_sdk::estimator::EstimatorBlock;
use pyo3::prelude::*;
use serde_json::Value;

use crate::block::PythonBlock;
use crate::estimator::PythonEstimator;
use crate::shapes::{interned, of_layout};

/// The package's `Loader`, through which all calls to a user's code go.
#[derive(Clone)]
pub struct Loader(Arc<Py<PyAny>>);

type Loaded = BTreeMap<(String, Option<PathBuf>), Plugin>;

impl Loader {
    /// What a task needs to use the loader's blocks and pipelines.
    pub fn registry(loader: &Bound<'_, PyAny>) -> PyResult<Registry> {
        let mut registry = Registry::default();
        for (name, text) in loader.getattr("pipelines")?.extract::<BTreeMap<String, String>>()? {
            registry.add_pipeline(interned(&name), interned(&text));
        }
        let (loader, loaded) = (Self(Arc::new(loader.clone().unbind())), Mutex::default());
        // A pipeline asks for each type many times. The lock is never held together with the GIL.
        registry.set_python_loader(move |reference, folder| {
            let key = (reference.to_owned(), folder.map(Path::to_owned));
            if let Some(known) = lock(&loaded).get(&key) {
                return Ok(known.clone());
            }
            let plugin = loader.load(reference, folder)?;
            lock(&loaded).insert(key, plugin.clone());
            Ok(plugin)
        });
        Ok(registry)
    }

    /// Takes the GIL for `action`, and puts an exception from it into words, with its traceback.
    pub fn call<T>(&self, action: impl FnOnce(Python<'_>) -> PyResult<T>) -> Result<T> {
        Python::attach(|py| {
            action(py).map_err(|error| {
                let words =
                    self.0.call_method1(py, "explain", (error.clone_ref(py).into_value(py),));
                anyhow!(words.and_then(|it| it.extract(py)).unwrap_or_else(|_| error.to_string()))
            })
        })
    }

    fn load(&self, reference: &str, folder: Option<&Path>) -> Result<Plugin> {
        let class = self.call(|py| self.0.call_method1(py, "load", (reference, folder)))?;
        let found: Class = self.call(|py| class.extract(py))?;
        let (inputs, outputs) = match found.is_estimator {
            true => {
                type Block = EstimatorBlock<PythonEstimator>;
                (Block::INPUTS.to_vec(), Block::OUTPUTS.to_vec())
            }
            false => (ports(&found.inputs)?, ports(&found.outputs)?),
        };
        let factory = ClassFactory {
            loader: self.clone(),
            class,
            schema: serde_json::from_str(&found.schema)?,
            is_estimator: found.is_estimator,
            outputs: outputs.clone(),
        };
        let block_type = BlockType::new(&found.name, &inputs, &outputs, factory);
        Ok(Plugin::in_python(&found.reference, &found.path, block_type, &found.sha256))
    }
}

fn lock(loaded: &Mutex<Loaded>) -> MutexGuard<'_, Loaded> {
    loaded.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The attributes of the package's `BlockType`.
#[derive(FromPyObject)]
struct Class {
    name: String,
    reference: String,
    path: PathBuf,
    sha256: String,
    schema: String,
    is_estimator: bool,
    inputs: Vec<Port>,
    outputs: Vec<Port>,
}

/// Its name, its layout, and whether it is optional.
type Port = (String, String, bool);

fn ports(ports: &[Port]) -> Result<Vec<PortSpec>> {
    let spec = |(name, layout, optional): &Port| {
        Ok(PortSpec::with_shape(interned(name), of_layout(layout)?, *optional))
    };
    ports.iter().map(spec).collect()
}

struct ClassFactory {
    loader: Loader,
    class: Py<PyAny>,
    schema: Value,
    is_estimator: bool,
    outputs: Vec<PortSpec>,
}

impl Factory for ClassFactory {
    fn schema(&self) -> Value {
        self.schema.clone()
    }

    fn resolve(&self, settings: Value) -> Result<Value> {
        let given = (settings.to_string(),);
        let resolved: String =
            self.loader.call(|py| self.class.call_method1(py, "resolve", given)?.extract(py))?;
        Ok(serde_json::from_str(&resolved)?)
    }

    fn make(&self, settings: &Value, placement: Placement<'_>) -> Result<Box<dyn Instance>> {
        let given = (settings.to_string(), placement.name, placement.context.output_dir.clone());
        let runner = self.loader.call(|py| self.class.call_method1(py, "make", given))?;
        let (loader, outputs) = (self.loader.clone(), self.outputs.clone());
        Ok(match self.is_estimator {
            true => Box::new(PythonEstimator::block(loader, runner)?),
            false => {
                Box::new(PythonBlock::new(loader, runner, placement.input_shapes.len(), outputs))
            }
        })
    }
}
