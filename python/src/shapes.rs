//! The layouts of messages, on their way to NumPy and back.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Mutex, PoisonError};

use anyhow::{Context, Result, ensure};
use lockloom::flow::plain::{Field, Plain, Shape};
use lockloom_sdk::gnss::Sat;
use lockloom_sdk::messages::SHAPES;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use serde_json::{Map, Value, json};

fn built_in() -> impl Iterator<Item = &'static Shape> {
    SHAPES.iter().copied().flatten()
}

/// Every built-in message, as JSON.
#[pyfunction(name = "shapes")]
pub fn describe_shapes() -> String {
    built_in().map(describe).collect::<Value>().to_string()
}

fn describe(shape: &Shape) -> Value {
    match *shape {
        Shape::Number(number) => {
            json!({ "dtype": format!("{}{}", &number.name()[..1], number.size()) })
        }
        Shape::Text(bytes) => json!({ "dtype": format!("S{bytes}") }),
        Shape::Array(element, count) => json!({ "element": describe(element), "count": count }),
        Shape::Code { name, number, values, constants } => {
            let constants: Vec<_> = constants.iter().zip(values.iter().map(|it| it.0)).collect();
            let dtype = &describe(&Shape::Number(number))["dtype"];
            json!({ "name": name, "dtype": dtype, "constants": constants })
        }
        Shape::Record { name, doc, fields } => {
            let field = |field: &Field| (field.name.into(), describe(field.shape));
            let fields: Map<_, _> = fields.iter().map(field).collect();
            json!({ "name": name, "doc": doc.trim(), "layout": shape.layout(), "fields": fields })
        }
    }
}

/// Text that lasts for ever, as the names of ports must. Loading a block again takes no more.
pub fn interned(text: &str) -> &'static str {
    static TEXTS: Mutex<BTreeSet<&str>> = Mutex::new(BTreeSet::new());
    let mut texts = TEXTS.lock().unwrap_or_else(PoisonError::into_inner);
    if !texts.contains(text) {
        texts.insert(text.to_owned().leak());
    }
    texts.get(text).copied().unwrap_or_default()
}

/// The built-in message with this layout, or else a user's own.
pub fn of_layout(layout: &str) -> Result<&'static Shape> {
    static OWN: Mutex<BTreeMap<&str, &Shape>> = Mutex::new(BTreeMap::new());
    let name = layout.split('{').next();
    if let Some(shape) = built_in().find(|it| Some(it.name()) == name && it.layout() == layout) {
        return Ok(shape);
    }
    let (mut own, layout) = (OWN.lock().unwrap_or_else(PoisonError::into_inner), interned(layout));
    if !own.contains_key(layout) {
        let shape = Shape::from_layout(layout);
        own.insert(layout, shape.with_context(|| format!("`{layout}` is empty or over 1 MiB"))?);
    }
    Ok(own[layout])
}

/// Messages from bytes of any alignment.
pub fn read<T: Plain>(bytes: &[u8]) -> Result<Vec<T>> {
    ensure!(bytes.len().is_multiple_of(size_of::<T>()), "{} is needed", T::SHAPE.name());
    Ok(bytes.chunks_exact(size_of::<T>()).map(bytemuck::pod_read_unaligned).collect())
}

/// One, as an argument from Python.
pub fn argument<T: Plain>(bytes: &[u8]) -> PyResult<T> {
    bytemuck::try_pod_read_unaligned(bytes)
        .map_err(|_| PyValueError::new_err(format!("one {} is needed", T::SHAPE.name())))
}

/// A satellite's name, and its signal's name, carrier and chip rate.
#[pyfunction]
pub fn satellite(sat: &[u8]) -> PyResult<(String, &'static str, f64, f64)> {
    let sat: Sat = argument(sat)?;
    Ok((sat.to_string(), sat.signal().name, sat.carrier_hz(), sat.signal().chip_rate_hz()))
}
