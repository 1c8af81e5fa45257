//! From a checked graph to its results.

use std::cell::RefCell;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use anyhow::Result;
use lockloom_flow::{Context, Graph, Plugin, Workers};
use lockloom_formats::pipe;

use super::folder::{self, Folder};
use super::observer::Observer;
use super::plan::Plan;
use super::{BlockTime, LoadedPlugin, Progress, Run, Summary, Track, Verdict};
use crate::catalog::{self, provenance};
use crate::report::{self, History, Link};

impl Run<'_> {
    /// Like [`execute`](Self::execute), and tells `listener` after every tick how it goes.
    pub fn execute_with(&self, mut listener: impl FnMut(&Progress)) -> Result<Summary> {
        self.execute_announcing(|| {}, &mut listener)
    }

    /// The same, and calls `before_files` once the run is checked and before it touches any file.
    pub(crate) fn execute_announcing(
        &self,
        before_files: impl FnOnce(),
        listener: &mut dyn FnMut(&Progress),
    ) -> Result<Summary> {
        let never = AtomicBool::new(false);
        pipe::stop_on(self.stop.unwrap_or(&never), || {
            let started = Instant::now();
            let plan = Plan::of(self)?;
            before_files();
            self.carry_out(plan, started, listener)
        })
    }

    pub(crate) fn is_stopped(&self) -> bool {
        self.stop.is_some_and(|stop| stop.load(Ordering::Relaxed))
    }

    fn carry_out(
        &self,
        mut plan: Plan,
        started: Instant,
        listener: &mut dyn FnMut(&Progress),
    ) -> Result<Summary> {
        let resolve = |saved: &std::path::Path| {
            let pipeline = catalog::open(saved.to_str()?, &self.plugin_path).ok()?;
            Some(pipeline.check().ok()?.to_toml())
        };
        let (pipeline, extras) = (plan.graph.to_toml(), plan.extra_files());
        let claim = |path| Folder::claim(path, &pipeline, &extras, &plan.inputs, resolve);
        let mut folder = self.output.as_deref().map(claim).transpose()?;
        let summary = Summary {
            version: env!("CARGO_PKG_VERSION").into(),
            input: plan.input_name(self),
            pipeline: plan.pipeline_name.clone(),
            notes: plan.graph.plugins().into_iter().flat_map(plugin_notes).collect(),
            plugins: plan.graph.plugins().into_iter().map(loaded).collect(),
            track: Track::new(plan.scoring.outage_s),
            ..Summary::default()
        };
        let observer = Observer::new(summary, plan.truth.take(), plan.scoring, folder.is_some());
        let observer = RefCell::new(observer);

        let mut context = Context::default();
        context.output_dir.clone_from(&self.output);
        context.workers = Workers::new(self.threads.unwrap_or_else(all_cores));
        let mut graph = plan.graph.start(&context)?;
        observer.borrow_mut().summary.replaced_results = folder.as_mut().is_some_and(Folder::keep);
        Observer::attach(&observer, &mut graph);
        self.drive(graph, &observer, listener);

        let mut observer = observer.into_inner();
        observer.conclude(&plan.systems(), plan.given());
        observer.digest(listener);
        let Observer { mut summary, history, .. } = observer;
        if summary.result == Verdict::NoFix && !summary.interrupted {
            summary.advice.extend(plan.diagnose(!summary.satellites.is_empty()));
        }
        summary.elapsed_s = started.elapsed().as_secs_f64();
        if let Some((folder, history)) = folder.zip(history) {
            write_closing_files(folder, &mut summary, &history, &plan.graph);
        }
        Ok(summary)
    }

    /// Checks the run without making it. Gives its pipeline with every setting resolved, and the
    /// files that it would read or load.
    pub(crate) fn resolve(&self) -> Result<(String, Vec<std::path::PathBuf>)> {
        let Plan { graph, mut inputs, .. } = Plan::of(self)?;
        inputs.extend(graph.plugins().iter().map(|plugin| plugin.path.clone()));
        Ok((graph.to_toml(), inputs))
    }

    /// Ticks until the input ends, a block fails or the run is stopped; then finishes every block.
    fn drive(
        &self,
        mut graph: lockloom_flow::Run,
        observer: &RefCell<Observer>,
        listener: &mut dyn FnMut(&Progress),
    ) {
        let mut outcome = Ok(true);
        while matches!(outcome, Ok(true)) && !self.is_stopped() {
            outcome = graph.tick();
            observer.borrow_mut().digest(listener);
        }
        // A stop ends the input wherever it stands, as in the middle of a record.
        if let Some(error) = outcome.as_ref().err().filter(|_| self.is_stopped()) {
            let warning = format!("as the run was stopped: {error:#}");
            observer.borrow_mut().summary.warnings.push(warning);
            outcome = Ok(false);
        }
        let finished = graph.finish();
        let mut observer = observer.borrow_mut();
        observer.digest(listener);
        // Ctrl-C also ends the program that feeds standard input, so the input may seem complete.
        observer.summary.interrupted = self.is_stopped();
        observer.summary.failure = outcome.and(finished).err().map(|error| format!("{error:#}"));
        let time = |block: lockloom_flow::BlockTime| BlockTime {
            name: block.name,
            type_name: block.type_name,
            seconds: block.time.as_secs_f64(),
        };
        observer.summary.blocks = graph.times().into_iter().map(time).collect();
    }
}

fn plugin_notes(Plugin { reference, path, .. }: &Plugin) -> impl Iterator<Item = String> {
    let loaded = format!("loaded the plugin `{reference}` from {}", path.display());
    [loaded].into_iter().chain(provenance::stale_note(path))
}

fn loaded(Plugin { reference, path, .. }: &Plugin) -> LoadedPlugin {
    let sha256 = catalog::loaded_sha256(path).unwrap_or_default();
    LoadedPlugin { name: reference.clone(), path: path.display().to_string(), sha256 }
}

pub(crate) fn all_cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// The summary goes last, so that it can tell of a report that found no room.
fn write_closing_files(
    mut folder: Folder,
    summary: &mut Summary,
    history: &History,
    graph: &Graph,
) {
    let fail = |summary: &mut Summary, name: &str, error: anyhow::Error| {
        summary.result = Verdict::Failed;
        summary.failure.get_or_insert(format!("{error:#}"));
        summary.files.retain(|file| file != name);
    };
    summary.files = folder.files();
    if let Err(error) = report::write(&folder.file(folder::REPORT), summary, history, &links(graph))
    {
        fail(summary, folder::REPORT, error);
    }
    folder.release_reserve();
    let write = |summary: &Summary| {
        let json = serde_json::to_string_pretty(summary)? + "\n";
        folder::write_whole(&folder.file(folder::SUMMARY), &json)
    };
    if let Err(error) = write(summary) {
        let files = summary.files.clone();
        fail(summary, folder::SUMMARY, error);
        // Without its long lists it may still fit, and give the cause.
        let brief =
            Summary { satellites: Vec::new(), blocks: Vec::new(), files, ..summary.clone() };
        if write(&brief).is_ok() {
            summary.files = brief.files;
        }
    }
}

/// The connections, between blocks that are counted in the order in which they run.
fn links(graph: &Graph) -> Vec<Link> {
    let rank = |block| graph.order().iter().position(|&other| other == block).unwrap_or_default();
    let ports = |block: usize| &graph.blocks()[block].block_type;
    let link = |edge: &lockloom_flow::Edge| Link {
        from: (rank(edge.from), ports(edge.from).outputs[edge.output].name.into()),
        to: (rank(edge.to), ports(edge.to).inputs[edge.input].name.into()),
        is_feedback: edge.feedback,
    };
    graph.edges().iter().map(link).collect()
}
