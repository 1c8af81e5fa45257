//! An estimator in Python, and the measurement model that it may call.

use anyhow::{Context, Error, Result, bail, ensure};
use bytemuck::{bytes_of, cast_slice};
use lockloom::flow::{Batch, Block, Bytes, Instance, Ports};
use lockloom_sdk::NoSettings;
use lockloom_sdk::estimator::{
    self, Estimator, EstimatorBlock, Innovation, Oscillator, STATES, StateChange, StateCovariance,
    StateUncertainty, Update,
};
use lockloom_sdk::messages::{Measurement, Solution, Status};
use lockloom_sdk::plugin::refuse_nan;
use pyo3::exceptions::PyValueError;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyByteArray;

use crate::loader::Loader;
use crate::shapes::{argument, read};

pub struct PythonEstimator {
    loader: Loader,
    /// The package's `EstimatorRunner`.
    runner: Py<PyAny>,
    has_one_clock: bool,
    /// That of a reset, which an update always follows.
    fault: Option<Error>,
}

impl PythonEstimator {
    /// The estimator in the same block as one in Rust.
    pub fn block(loader: Loader, runner: Py<PyAny>) -> Result<impl Instance> {
        let has_one_clock = loader.call(|py| runner.getattr(py, "has_one_clock")?.extract(py))?;
        Ok(Running(EstimatorBlock::around(Self { loader, runner, has_one_clock, fault: None })))
    }
}

impl Estimator for PythonEstimator {
    type Settings = NoSettings;

    fn new(_: NoSettings) -> Result<Self> {
        bail!("an estimator in Python is made from its class")
    }

    fn update(&mut self, update: Update) -> Solution {
        let predicted = update.predicted();
        self.try_update(update).unwrap_or(predicted)
    }

    fn try_update(&mut self, update: Update) -> Result<Solution> {
        self.fault.take().map_or(Ok(()), Err)?;
        let states = [*update.last, update.predicted()];
        let (solution, residuals): (PyBackedBytes, Vec<u8>) = self.loader.call(|py| {
            let copy = |bytes: &[u8]| PyByteArray::new(py, bytes);
            let (epoch, residuals) =
                (copy(bytes_of(update.epoch)), copy(cast_slice(update.residuals)));
            let [offered, latest] =
                [update.measurements, update.latest].map(|it| copy(cast_slice(it)));
            let imu = copy(cast_slice(update.imu));
            let given = (epoch, copy(cast_slice(&states)), offered, latest, &residuals, imu);
            let solution = self.runner.call_method1(py, intern!(py, "update"), given)?;
            Ok((solution.bind(py).extract()?, residuals.to_vec()))
        })?;
        update.residuals.iter_mut().zip(read(&residuals)?).for_each(|(held, new)| *held = new);
        let solution: Solution = read(&solution)?.pop().context("it returned no solution")?;
        // The block sets the status, so every field counts.
        refuse_nan(bytes_of(&Solution { status: Status::COAST, ..solution }))?;
        let covariances = [solution.position_covariance_m2, solution.velocity_covariance_m2ps2];
        let is_sound = covariances.iter().all(|it| (0..3).all(|axis| it[axis][axis] >= 0.0));
        ensure!(is_sound, "the solution at {:.3} s has a negative variance", update.epoch.t_s);
        Ok(solution)
    }

    fn reset(&mut self, what: estimator::Reset, state: &Solution) {
        let word = match what {
            estimator::Reset::Everything => "everything",
            _ if what.clock_group().is_some() => "clock",
            _ => "position",
        };
        let outcome = self.loader.call(|py| {
            let given =
                (word, PyByteArray::new(py, bytes_of(state)), Reset { what, state: *state });
            self.runner.call_method1(py, "reset", given).map(drop)
        });
        self.fault = self.fault.take().or(outcome.err());
    }

    fn has_one_clock(&self) -> bool {
        self.has_one_clock
    }
}

struct Running<B>(B);

impl<B: Block> Instance for Running<B> {
    fn work<'a>(&mut self, input: &dyn Fn(usize) -> Bytes<'a>, output: &mut [Batch]) -> Result<()> {
        self.0.work(<B as Ports>::inputs(input), B::outputs(output))
    }

    fn finish(&mut self, output: &mut [Batch]) -> Result<()> {
        self.0.finish(B::outputs(output))
    }
}

/// What an estimator is to forget.
#[pyclass(frozen, module = "lockloom._native")]
pub struct Reset {
    what: estimator::Reset,
    state: Solution,
}

#[pymethods]
impl Reset {
    /// A covariance, row by row, after it.
    fn widened<'py>(
        &self,
        py: Python<'py>,
        covariance: &[u8],
    ) -> PyResult<Bound<'py, PyByteArray>> {
        let mut uncertainty = uncertainty(covariance)?;
        uncertainty.reset(self.what, &self.state);
        Ok(PyByteArray::new(py, cast_slice(uncertainty.covariance.transpose().as_slice())))
    }
}

/// Its noises are not used, since Python makes the prediction.
fn uncertainty(covariance: &[u8]) -> PyResult<StateUncertainty> {
    let rows: [[f64; STATES]; STATES] = argument(covariance)?;
    let mut uncertainty = StateUncertainty::new(0.0, Oscillator::Tcxo);
    uncertainty.covariance = StateCovariance::from(rows).transpose();
    Ok(uncertainty)
}

/// A row for each range, and then one for each rate that was measured: the innovation, its
/// variance and its slopes.
#[pyfunction]
pub fn equations<'py>(
    py: Python<'py>,
    state: &[u8],
    measurements: &[u8],
) -> PyResult<Bound<'py, PyByteArray>> {
    let state: Solution = argument(state)?;
    let measurements: Vec<Measurement> =
        read(measurements).map_err(|error| PyValueError::new_err(error.to_string()))?;
    let (mut ranges, mut rates) = (Vec::new(), Vec::new());
    for new in measurements.iter().map(|it| Innovation::new(&state, it)) {
        let [range, rate] = new.state_slopes();
        ranges.extend([new.range_m, new.range_variance_m2].iter().chain(&range));
        if new.rate_mps.is_finite() {
            rates.extend([new.rate_mps, new.rate_variance_m2ps2].iter().chain(&rate));
        }
    }
    ranges.append(&mut rates);
    Ok(PyByteArray::new(py, cast_slice::<f64, u8>(&ranges)))
}

/// A solution with a change to its states, and with their covariance.
#[pyfunction]
pub fn corrected<'py>(
    py: Python<'py>,
    state: &[u8],
    change: &[u8],
    covariance: &[u8],
) -> PyResult<Bound<'py, PyByteArray>> {
    let change = StateChange::from(argument::<[f64; STATES]>(change)?);
    let solution = uncertainty(covariance)?.apply(&change, &argument(state)?);
    Ok(PyByteArray::new(py, bytes_of(&solution)))
}
