//! Turns what was asked for into a checked graph.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use lockloom_blocks::sources::PartsSettings;
use lockloom_flow::{Graph, GraphBlock};
use lockloom_formats::text::truth;
use lockloom_gnss::System;
use lockloom_gnss::time::DateTime;
use lockloom_sim::SignalTruth;
use serde_json::Value;

use super::advice::Given;
use super::error_files::ErrorFiles;
use super::first_pass::FirstPass;
use super::prior::Prior;
use super::wanted::Wanted;
use super::{Run, estimators, source};
use crate::input::Kind;
use crate::roles::{self, ResultPorts, types};
use crate::score::{Scoring, Truth};
use crate::simulate::Simulation;
use crate::{catalog, probe};

pub(super) struct Plan {
    pub pipeline_name: String,
    pub graph: Graph,
    /// `None` if the graph is no receiver.
    pub results: Option<ResultPorts>,
    /// Every file that the run reads.
    pub inputs: Vec<PathBuf>,
    pub truth: Option<Truth>,
    /// A scenario's signals.
    pub signals: Option<SignalTruth>,
    /// What the run writes besides its summary and its report.
    pub files: Vec<String>,
    pub scoring: Scoring,
    /// The satellites that are asked for.
    pub wanted: Wanted,
    /// The systems whose absence is worth a warning.
    pub expected_systems: Vec<System>,
    /// Those that `--systems` names.
    pub named_systems: Vec<System>,
    /// What a scenario tells the receiver.
    pub prior: Option<Prior>,
    pub first_pass: Option<FirstPass>,
    /// Whether there is one pass, of a recording that could be read again.
    pub could_pass_twice: bool,
    /// Whether it is a recording whose Dopplers have no sign.
    is_folded: bool,
}

impl Plan {
    pub fn of(run: &Run) -> Result<Self> {
        run.scoring.check()?;
        let kind = if run.is_built_in_scenario { Kind::Scenario } else { run.input.kind()? };
        let default = match (kind == Kind::Observations, run.flags.imu.is_some()) {
            (false, false) => "vector",
            (false, true) => "inertial",
            (true, false) => "observations",
            (true, true) => "observations-inertial",
        };
        let pipeline_name = run.pipeline.clone().unwrap_or_else(|| default.into());
        let mut pipeline = run.catalog.open(&pipeline_name)?;
        ensure!(
            !pipeline.is_part(),
            "`{pipeline_name}` is only a part for other pipelines to extend; \
             `lockloom pipelines` lists those that run"
        );
        for (number, text) in (1..).zip(&run.overlays) {
            pipeline.overlay_text(&format!("overlay {number}"), text)?;
        }
        let simulation = source::choose(run, kind, &pipeline_name, &mut pipeline)?;
        let is_for_block = |setting: &&String| simulation.is_none() || !Simulation::takes(setting);
        let overrides = run.overrides.iter().filter(is_for_block);
        let (late, overrides): (Vec<_>, Vec<_>) =
            overrides.partition(|it| estimators::is_still_to_come(&pipeline, it));
        pipeline.apply_overrides(&overrides);
        if simulation.is_none() && run.input != crate::Input::default() {
            let source = roles::SOURCE.require(&pipeline, "INPUT")?;
            run.input.configure(&mut pipeline, &source)?;
        }
        run.flags.apply(&mut pipeline)?;
        let (late_taps, taps): (Vec<_>, Vec<_>) =
            run.flags.taps.iter().partition(|it| estimators::is_still_to_come(&pipeline, it));
        taps.iter().for_each(|port| catalog::add_tap(&mut pipeline, port));
        let mut graph = pipeline.check()?;
        if estimators::add_results(&mut pipeline, &graph)
            || !late.is_empty()
            || !late_taps.is_empty()
        {
            pipeline.apply_overrides(&late);
            late_taps.iter().for_each(|port| catalog::add_tap(&mut pipeline, port));
            graph = pipeline.check()?;
        }
        let results = ResultPorts::of(&graph);
        ensure!(
            results.is_some() || run.truth.is_none(),
            "--truth scores solutions, and no block of `{pipeline_name}` sends any"
        );

        let mut inputs = pipeline.files();
        inputs.extend(run.truth.clone());
        inputs.extend(simulation.iter().flat_map(Simulation::files).cloned());
        let (mut is_piped, mut is_folded) = (false, false);
        if let Some(settings) = recording(&graph) {
            let (_, choices) = settings.describe()?;
            is_piped = choices.iter().any(|choice| choice.stream.duration_s().is_none());
            is_folded = choices.iter().all(|choice| choice.stream.band().is_folded());
            inputs.extend(choices.iter().flat_map(|choice| choice.stream.files()).map(Into::into));
        }
        inputs.extend(graph.blocks().iter().flat_map(files_read_by));

        let prior = simulation.as_ref().and_then(Simulation::prior);
        let passes = assistance(&graph).and_then(|block| block.settings["passes"].as_u64());
        ensure!(
            prior.is_none() || passes.is_some(),
            "the scenario's `assistance` needs a block of the type `{}`, and `{pipeline_name}` has none",
            types::ASSISTANCE
        );
        let first_pass = match results.as_ref().filter(|_| passes == Some(2)) {
            Some(results) => {
                ensure!(
                    !is_piped,
                    "--passes 2 reads the input twice, which a pipe does not allow; record it to a file"
                );
                ensure!(
                    kind != Kind::Observations,
                    "--passes 2 is for signals; observations have a fix from their first epoch"
                );
                for block in roles::NMEA.find_all(&pipeline) {
                    pipeline.set("--passes", &block, "stdout", false);
                }
                Some(FirstPass { graph: pipeline.check()?, rows: results.rows.clone() })
            }
            None => None,
        };
        let could_pass_twice = passes == Some(1) && !is_piped && recording(&graph).is_some();

        let outage_s = run.scoring.outage_s.or_else(|| simulation.as_ref()?.outage_s());
        let scoring = Scoring { outage_s, ..run.scoring };
        let timeline = simulation.as_ref().map(Simulation::timeline);
        let signals = simulation.as_ref().map(Simulation::signal_truth).transpose()?;
        let truth = run.truth.as_deref().map(truth::read).transpose()?.map(Truth::new);
        let truth = truth.or_else(|| simulation.map(Simulation::into_truth));
        let truth = truth.map(|truth| truth.with_timeline(timeline));
        let truth = truth.filter(|_| results.is_some());
        let mut files = graph.files();
        for name in ErrorFiles::names(signals.is_some()).filter(|_| run.writes_errors) {
            ensure!(
                truth.is_some(),
                "--errors needs a receiver and a truth: a scenario, or --truth"
            );
            let is_free = files.iter().all(|file| !file.eq_ignore_ascii_case(name));
            ensure!(
                is_free,
                "--errors writes {name}, and so does a block; give that another `file`"
            );
            files.push(name.into());
        }
        let mut expected_systems = expected_systems(&graph, &run.flags.systems);
        let wanted = Wanted::of(&graph);
        expected_systems.retain(|&system| wanted.has_any(system));
        // The source has said why it leaves out a system whose codes are unknown.
        expected_systems.retain(|it| it.signal().has_true_codes() || recording(&graph).is_none());
        Ok(Self {
            pipeline_name,
            graph,
            results,
            inputs,
            truth,
            signals,
            files,
            scoring,
            wanted,
            expected_systems,
            named_systems: run.flags.systems.clone(),
            prior,
            first_pass,
            could_pass_twice,
            is_folded,
        })
    }

    /// What the results are headed with.
    pub fn input_name(&self, run: &Run) -> String {
        let saved =
            || roles::SOURCE.in_graph(&self.graph)?.settings["input"].as_str().map(String::from);
        let given = run.input.path.as_ref().map(|input| input.display().to_string());
        given.or_else(saved).unwrap_or_else(|| self.pipeline_name.clone())
    }

    pub fn given(&self) -> Given {
        let assistance = roles::ASSISTANCE.in_graph(&self.graph);
        let setting = |key: &str| Some(&assistance?.settings[key]);
        let has = |key| setting(key).and_then(Value::as_array).is_some_and(|list| !list.is_empty());
        let time = setting("time").and_then(Value::as_str).unwrap_or_default();
        let source = roles::SOURCE.in_graph(&self.graph).map(|block| &block.block_type.name[..]);
        let is_assisted = self.prior.is_some();
        Given {
            observations: source == Some(types::RINEX_OBSERVATIONS),
            folded: self.is_folded,
            nav: is_assisted || has("nav"),
            time: is_assisted || !time.is_empty() && !DateTime::is_date_only(time),
            place: is_assisted || has("near"),
        }
    }

    /// Whether no block has been told to leave the ionosphere's delay in the ranges.
    pub fn corrects_ionosphere(&self) -> bool {
        self.graph.blocks().iter().all(|block| block.settings["ionosphere"] != false)
    }

    /// What may be wrong with a recording that gave no fix.
    pub fn diagnose(&self, has_satellites: bool) -> Vec<String> {
        match recording(&self.graph).filter(|_| !self.is_folded) {
            Some(settings) if has_satellites => probe::diagnose_signals(&settings, None),
            Some(settings) => probe::diagnose(&settings),
            None => Vec::new(),
        }
    }
}

/// Those that no block leaves out, and that were `named` or are the first in all their bands. A further
/// system in a band may be a regional one, which most of the world never sees.
fn expected_systems(graph: &Graph, named: &[System]) -> Vec<System> {
    let lists = || graph.blocks().iter().filter_map(|block| block.settings["systems"].as_array());
    let is_expected = |system: &System| {
        let is_first = system.signals().iter().all(|it| it.band().signal().system == *system);
        (is_first || named.contains(system)) && lists().all(|it| it.contains(&system.key().into()))
    };
    System::all().filter(is_expected).collect()
}

/// The built-in block, through which a [`Prior`] can be sent.
pub(super) fn assistance(graph: &Graph) -> Option<&GraphBlock> {
    roles::ASSISTANCE.in_graph(graph).filter(|it| it.block_type.name == types::ASSISTANCE)
}

fn recording(graph: &Graph) -> Option<PartsSettings> {
    let source =
        roles::SOURCE.in_graph(graph).filter(|it| it.block_type.name == types::RECORDING)?;
    serde_json::from_value(source.settings.clone()).ok()
}

/// Every text among a block's settings that names a file, but for those that it writes.
fn files_read_by(block: &GraphBlock) -> Vec<PathBuf> {
    let written = block.block_type.factory.files(&block.settings, &block.name);
    let mut files = Vec::new();
    for (key, value) in block.settings.as_object().into_iter().flatten() {
        if written.iter().all(|(output, _)| output != key) {
            collect_files(value, &mut files);
        }
    }
    files
}

fn collect_files(settings: &Value, files: &mut Vec<PathBuf>) {
    match settings {
        Value::String(text) => files.extend(Some(text.into()).filter(|it: &PathBuf| it.is_file())),
        Value::Array(items) => items.iter().for_each(|item| collect_files(item, files)),
        Value::Object(entries) => entries.values().for_each(|item| collect_files(item, files)),
        _ => {}
    }
}
