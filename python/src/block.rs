//! A block in Python, as the scheduler sees any other.

use anyhow::{Result, ensure};
use lockloom::flow::plain::{Field, Plain, Shape};
use lockloom::flow::{Batch, Bytes, Instance, PortSpec};
use lockloom_sdk::messages::Solution;
use lockloom_sdk::plugin::refuse_nan;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyByteArray;

use crate::loader::Loader;

/// The fields in which NaN cannot mean "unknown", beside any `t_s`. The receiver would pass such a
/// message over, and its sender would never learn why.
const NUMBERS: &[(&str, &[&str])] = &[
    (
        "Measurement",
        &[
            "range_m",
            "range_variance_m2",
            "bias_variance_m2",
            "zenith_variance_m2",
            "position_m",
            "velocity_mps",
            "clock_m",
            "clock_rate_mps",
            "ionosphere_m",
            "troposphere_m",
        ],
    ),
    ("Observable", &["range_m"]),
    ("CodeError", &["error_chips", "variance_chips2"]),
    ("Cn0Estimate", &["cn0_hz", "variance_hz2"]),
    ("LoopRates", &["doppler_hz", "variance_hz2"]),
];

/// An output's place, its messages and their payload.
type Sent = Vec<(usize, PyBackedBytes, PyBackedBytes)>;

pub struct PythonBlock {
    loader: Loader,
    /// The package's `BlockRunner`.
    runner: Py<PyAny>,
    input_count: usize,
    outputs: Vec<Outlet>,
}

struct Outlet {
    port: PortSpec,
    carries_solutions: bool,
    /// The fields that must be finite.
    numbers: Vec<&'static Field>,
}

impl PythonBlock {
    pub fn new(
        loader: Loader,
        runner: Py<PyAny>,
        input_count: usize,
        ports: Vec<PortSpec>,
    ) -> Self {
        Self { loader, runner, input_count, outputs: ports.into_iter().map(Outlet::new).collect() }
    }

    fn send(&self, sent: Sent, output: &mut [Batch]) -> Result<()> {
        sent.iter().try_for_each(|(place, messages, payload)| {
            let outlet = &self.outputs[*place];
            outlet.check(messages)?;
            output[*place].append((messages, payload), outlet.port.shape)
        })
    }
}

impl Instance for PythonBlock {
    fn work<'a>(&mut self, input: &dyn Fn(usize) -> Bytes<'a>, output: &mut [Batch]) -> Result<()> {
        let sent = self.loader.call(|py| {
            // Copies, since the block may keep them, and ports use their buffers again.
            let copy = |(messages, payload): Bytes<'_>| {
                let payload = (!payload.is_empty()).then(|| PyByteArray::new(py, payload));
                (PyByteArray::new(py, messages), payload)
            };
            let batches: Vec<_> = (0..self.input_count).map(input).map(copy).collect();
            self.runner.call_method1(py, intern!(py, "work"), (batches,))?.extract(py)
        })?;
        self.send(sent, output)
    }

    fn finish(&mut self, output: &mut [Batch]) -> Result<()> {
        self.send(
            self.loader.call(|py| self.runner.call_method0(py, "finish")?.extract(py))?,
            output,
        )
    }
}

impl Outlet {
    fn new(port: PortSpec) -> Self {
        let shape: &Shape = port.shape;
        let named = NUMBERS.iter().find(|it| it.0 == shape.name()).map_or(&[][..], |it| it.1);
        let is_number = |field: &&Field| {
            [f64::SHAPE, <[f64; 3]>::SHAPE].contains(field.shape)
                && (field.name == "t_s" || named.contains(&field.name))
        };
        let numbers = shape.fields().iter().filter(is_number).collect();
        Self { port, carries_solutions: shape.matches(&Solution::SHAPE), numbers }
    }

    fn check(&self, messages: &[u8]) -> Result<()> {
        let PortSpec { name, shape, .. } = self.port;
        for message in messages.chunks_exact(shape.size()) {
            if self.carries_solutions {
                refuse_nan(message)?;
            }
            for field in &self.numbers {
                for word in message[field.offset..][..field.shape.size()].as_chunks().0 {
                    let value = f64::from_ne_bytes(*word);
                    ensure!(value.is_finite(), "it sent {value} in `{}` to `{name}`", field.name);
                }
            }
        }
        Ok(())
    }
}
