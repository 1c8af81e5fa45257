//! From a checked graph to its results.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use anyhow::Result;
use lockloom_flow::{Graph, Plugin, Scheduler, Workers};
use lockloom_formats::pipe;

use super::error_files::ErrorFiles;
use super::observer::Observer;
use super::plan::{Plan, assistance};
use super::watched::Attach;
use super::{BlockTime, LoadedPlugin, Progress, Run, Summary, Track, Verdict};
use crate::authoring::plugin_notes;
use crate::output::{self, Folder};
use crate::report::{self, History, Wiring};
use crate::threads;

impl<'a> Run<'a> {
    pub(super) fn execute_watched(
        &self,
        watchers: Vec<Attach<'a>>,
        on_start: impl FnOnce(),
        listener: &mut dyn FnMut(&Progress),
    ) -> Result<Summary> {
        let never = AtomicBool::new(false);
        pipe::stop_on(self.stop.unwrap_or(&never), || {
            let started = Instant::now();
            let plan = Plan::of(self)?;
            on_start();
            self.carry_out(plan, started, watchers, listener)
        })
    }

    fn is_stopped(&self) -> bool {
        self.stop.is_some_and(|stop| stop.load(Ordering::Relaxed))
    }

    fn carry_out(
        &self,
        mut plan: Plan,
        started: Instant,
        watchers: Vec<Attach<'a>>,
        listener: &mut dyn FnMut(&Progress),
    ) -> Result<Summary> {
        let resolve = |saved: &std::path::Path| {
            let pipeline = self.catalog.open(saved.to_str()?).ok()?;
            Some(pipeline.check().ok()?.to_toml())
        };
        let pipeline = plan.graph.to_toml();
        let claim = |path| Folder::claim(path, &pipeline, &plan.files, &plan.inputs, resolve);
        let mut folder = self.output.as_deref().map(claim).transpose()?;
        let summary = Summary {
            version: env!("CARGO_PKG_VERSION").into(),
            input: plan.input_name(self),
            pipeline: plan.pipeline_name.clone(),
            notes: plugin_notes(&plan.graph),
            warnings: plan.graph.warnings().into(),
            plugins: plan.graph.plugins().into_iter().map(loaded).collect(),
            track: Track::new(plan.scoring.outage_s),
            ..Summary::default()
        };
        let has_signals = plan.signals.is_some();
        let observer = Observer::new(summary, &mut plan, folder.is_some());
        let observer = Rc::new(RefCell::new(observer));

        let mut context = threads::context(self.threads);
        let assistance = assistance(&plan.graph).map_or("", |block| &block.name);
        let mut prior = plan.prior.clone();
        if let Some(first_pass) = &plan.first_pass {
            let given = (prior.unwrap_or_default(), assistance);
            prior = Some(first_pass.learn(given, &context, || self.is_stopped(), listener)?);
        }
        context.output_dir.clone_from(&self.output);
        let mut scheduler = plan.graph.start(&context)?;
        prior.map_or(Ok(()), |prior| prior.feed(&mut scheduler, assistance))?;
        if self.writes_errors {
            observer.borrow_mut().error_files = ErrorFiles::create(&context, has_signals)?;
        }
        Observer::attach(&observer, &plan, &mut scheduler)?;
        watchers.into_iter().try_for_each(|attach| attach(&mut scheduler))?;
        observer.borrow_mut().summary.replaced_results = folder.as_mut().is_some_and(Folder::keep);
        scheduler.run_ahead(&context.workers);
        self.drive(scheduler, &plan.graph, &observer, listener);

        let mut observer = observer.borrow_mut();
        observer.conclude(&plan);
        observer.digest(listener);
        let (mut summary, history) =
            (std::mem::take(&mut observer.summary), observer.history.take());
        if summary.result == Verdict::NoFix && !summary.interrupted {
            summary.advice.extend(plan.diagnose(!summary.satellites.is_empty()));
        }
        summary.elapsed_s = started.elapsed().as_secs_f64();
        if let Some((folder, history)) = folder.zip(history) {
            write_closing_files(folder, &mut summary, &history, &plan.graph, &context.workers);
        }
        Ok(summary)
    }

    /// Checks the run without making it. Gives its graph, and the files that it would read or load.
    pub(crate) fn resolve(&self) -> Result<(Graph, Vec<std::path::PathBuf>)> {
        let Plan { graph, mut inputs, .. } = Plan::of(self)?;
        let libraries = graph.plugins().into_iter().filter(|plugin| !plugin.is_python);
        inputs.extend(libraries.map(|plugin| plugin.path.clone()));
        Ok((graph, inputs))
    }

    /// Checks the run without making it, and gives its graph with every setting resolved.
    pub fn check(&self) -> Result<Graph> {
        Ok(Plan::of(self)?.graph)
    }

    /// Ticks until the input ends, a block fails or the run is stopped; then finishes every block.
    fn drive(
        &self,
        mut scheduler: Scheduler,
        graph: &Graph,
        observer: &RefCell<Observer>,
        listener: &mut dyn FnMut(&Progress),
    ) {
        let mut outcome = Ok(true);
        while matches!(outcome, Ok(true)) && !self.is_stopped() {
            outcome = scheduler.tick();
            let mut observer = observer.borrow_mut();
            observer.digest(listener);
            outcome = outcome.and_then(|more| observer.error_files.check().map(|()| more));
        }
        // A stop ends the input wherever it stands, as in the middle of a record.
        if let Some(error) = outcome.as_ref().err().filter(|_| self.is_stopped()) {
            let warning = format!("as the run was stopped: {error:#}");
            observer.borrow_mut().summary.warnings.push(warning);
            outcome = Ok(false);
        }
        let finished = scheduler.finish();
        let mut observer = observer.borrow_mut();
        observer.digest(listener);
        let finished = finished.and(observer.error_files.finish());
        // Ctrl-C also ends the program that feeds standard input, so the input may seem complete.
        observer.summary.interrupted = self.is_stopped();
        observer.summary.failure = outcome.and(finished).err().map(|error| format!("{error:#}"));
        let time = |block: lockloom_flow::BlockTime| BlockTime {
            part: graph.block(&block.name).and_then(|it| it.part.clone()),
            name: block.name,
            type_name: block.type_name,
            seconds: block.time.as_secs_f64(),
        };
        observer.summary.blocks = scheduler.times().into_iter().map(time).collect();
    }
}

fn loaded(Plugin { reference, path, sha256, .. }: &Plugin) -> LoadedPlugin {
    LoadedPlugin {
        name: reference.clone(),
        path: path.display().to_string(),
        sha256: sha256.clone(),
    }
}

/// The summary goes last, so that it can tell of a report that found no room.
fn write_closing_files(
    mut folder: Folder,
    summary: &mut Summary,
    history: &History,
    graph: &Graph,
    workers: &Workers,
) {
    let fail = |summary: &mut Summary, name: &str, error: anyhow::Error| {
        summary.result = Verdict::Failed;
        summary.failure.get_or_insert(format!("{error:#}"));
        summary.files.retain(|file| file != name);
    };
    summary.files = folder.files();
    if let Err(error) =
        report::write(&folder.file(output::REPORT), summary, history, &Wiring::of(graph), workers)
    {
        fail(summary, output::REPORT, error);
    }
    folder.release_reserve();
    let write = |summary: &Summary| {
        let json = serde_json::to_string_pretty(summary)? + "\n";
        output::write_whole(&folder.file(output::SUMMARY), &json)
    };
    if let Err(error) = write(summary) {
        let files = summary.files.clone();
        fail(summary, output::SUMMARY, error);
        // Without its long lists it may still fit, and give the cause.
        let brief =
            Summary { satellites: Vec::new(), blocks: Vec::new(), files, ..summary.clone() };
        if write(&brief).is_ok() {
            summary.files = brief.files;
        }
    }
}
