//! The library's tasks, made without the GIL. Each takes the command's words and answers in JSON.

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use anyhow::{Result, bail};
use lockloom::authoring::Manual;
use lockloom::{Catalog, Input, Registry, Task, Test, compare};
use pyo3::prelude::*;
use serde_json::{Value, json};

use crate::host::host;
use crate::loader::Loader;
use crate::refusal;

/// What is done, of how much, and the same in words.
type Progress = (f64, Option<f64>, String);

/// One task. While one thread makes it, another may follow and stop it.
#[pyclass(frozen, module = "lockloom._native")]
pub struct Job {
    registry: Registry,
    stop: Arc<AtomicBool>,
    progress: Mutex<Option<Progress>>,
}

#[pymethods]
impl Job {
    #[new]
    fn new(loader: Bound<'_, PyAny>) -> PyResult<Self> {
        host(loader.py())?.install();
        let registry = Loader::registry(&loader)?;
        Ok(Self { registry, stop: Arc::default(), progress: Mutex::default() })
    }

    fn stop(&self) {
        self.stop.store(true, Ordering::Relaxed);
    }

    fn progress(&self) -> Option<Progress> {
        self.progress.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    fn run(
        &self,
        py: Python<'_>,
        words: Vec<OsString>,
        overlay: Option<String>,
    ) -> PyResult<String> {
        answer(py, || {
            let Task::Run(run) = Task::parse("run", &words)? else { bail!("no run") };
            let run = overlay.into_iter().fold(*run, |run, text| run.overlay(text));
            let run = run.registry(&self.registry).stop_on(&self.stop);
            let mut described = lockloom::ProgressLine::default();
            let summary = run.execute_with(|progress| {
                if let Some(words) = described.update(progress) {
                    self.note(progress.done_s, progress.total_s, words);
                }
            })?;
            Ok(json!({ "text": summary.to_string(), "summary": summary }))
        })
    }

    fn acquire(&self, py: Python<'_>, words: Vec<OsString>) -> PyResult<String> {
        answer(py, || {
            let Task::Acquire(task) = Task::parse("acquire", &words)? else { bail!("no search") };
            let it = task.execute()?;
            Ok(json!({ "satellites": it.satellites, "warnings": it.warnings, "advice": it.advice }))
        })
    }

    fn probe(&self, py: Python<'_>, words: Vec<OsString>) -> PyResult<String> {
        answer(py, || {
            let Task::Probe(task) = Task::parse("probe", &words)? else { bail!("no probe") };
            let probed = task.execute()?;
            let flags = probed.input().map(flags_of);
            Ok(json!({ "text": probed.to_string(), "findings": probed.to_json(), "flags": flags }))
        })
    }

    fn simulate(&self, py: Python<'_>, words: Vec<OsString>, folder: PathBuf) -> PyResult<String> {
        answer(py, || {
            let Task::Simulate(task) = Task::parse("simulate", &words)? else {
                bail!("no scenario")
            };
            let note = |share: f64| self.note(share, Some(1.0), format!("{:.0} %", 100.0 * share));
            let it = task.stop_on(self.stop.clone()).execute_with(folder, note)?;
            let [recording, truth, nav] =
                [it.recording, it.truth, it.nav].map(|it| it.display().to_string());
            let imu = it.imu.map(|it| it.display().to_string());
            Ok(
                json!({ "recording": recording, "truth": truth, "nav": nav, "imu": imu, "notes": it.notes }),
            )
        })
    }

    fn compare(
        &self,
        py: Python<'_>,
        words: Vec<OsString>,
        folder: PathBuf,
        worker: Vec<OsString>,
    ) -> PyResult<String> {
        answer(py, || {
            let Task::Compare(task) = Task::parse("compare", &words)? else {
                bail!("no experiment")
            };
            let task = task.registry(&self.registry).worker(worker).stop_on(self.stop.clone());
            let (notes, [total, made]) = (Mutex::new(Vec::new()), [0, 0].map(AtomicUsize::new));
            let compared = task.execute_with(folder, |progress| {
                match progress {
                    compare::Progress::Note(note) => {
                        notes.lock().unwrap_or_else(PoisonError::into_inner).push(note.to_owned());
                    }
                    compare::Progress::Started { runs, done, .. } => {
                        total.store(runs - done, Ordering::Relaxed);
                    }
                    compare::Progress::RunEnded => _ = made.fetch_add(1, Ordering::Relaxed),
                    _ => {}
                }
                let [total, made] = [&total, &made].map(|it| it.load(Ordering::Relaxed));
                self.note(made as f64, Some(total as f64), format!("{made} of {total} runs"));
            })?;
            let warnings = [notes.into_inner()?, compared.warnings.clone()].concat();
            Ok(json!({ "text": compared.to_string(), "warnings": warnings, "made": made }))
        })
    }

    fn test(
        &self,
        py: Python<'_>,
        paths: Vec<PathBuf>,
        bless: bool,
        plugin_path: Vec<PathBuf>,
        threads: Option<usize>,
    ) -> PyResult<String> {
        answer(py, || {
            let tests = paths.iter().map(Test::find).collect::<Result<Vec<_>>>()?.concat();
            let (count, mut rows) = (tests.len(), Vec::new());
            for (done, test) in tests.into_iter().enumerate() {
                self.note(done as f64, Some(count as f64), format!("{done} of {count} tests"));
                let test = plugin_path.iter().fold(test, Test::plugin_path).bless(bless);
                let test = threads.into_iter().fold(test, Test::threads);
                let test = test.registry(&self.registry).stop_on(self.stop.clone());
                let (tested, file) = (test.execute()?, test.file().display().to_string());
                let (passed, text) = (tested.has_passed(), test.describe(&tested));
                let detail: Vec<_> = text.lines().skip(1).map(str::trim).collect();
                let detail = detail.join("\n");
                rows.push(
                    json!({ "file": file, "passed": passed, "detail": detail, "text": text }),
                );
            }
            Ok(rows.into())
        })
    }

    fn describe(&self, py: Python<'_>, name: &str) -> PyResult<String> {
        answer(py, || {
            let manual = Manual::new(&Catalog::default().registry(&self.registry));
            Ok(manual.page(name).or_else(|_| manual.with_plugins().page(name))?.into())
        })
    }
}

impl Job {
    fn note(&self, done: f64, total: Option<f64>, words: String) {
        *self.progress.lock().unwrap_or_else(PoisonError::into_inner) = Some((done, total, words));
    }
}

fn answer(py: Python<'_>, task: impl FnOnce() -> Result<Value> + Send) -> PyResult<String> {
    py.detach(task).map(|value| value.to_string()).map_err(refusal)
}

/// As the keyword arguments of `run`.
fn flags_of(input: Input) -> Value {
    let flags = [
        ("format", json!(input.format.map(|it| it.to_string()))),
        ("rate", json!(input.rate_hz)),
        ("center", json!(input.center_hz)),
        ("if_", json!(input.if_hz)),
        ("inverted", json!(input.inverted.then_some(true))),
        ("offset", json!(input.offset_bytes)),
        ("stream", json!((!input.streams.is_empty()).then_some(input.streams))),
    ];
    flags.into_iter().filter(|(_, value)| !value.is_null()).collect()
}
