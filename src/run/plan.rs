//! Turns what was asked for into a checked graph. Flags reach blocks only as settings, so that the
//! saved pipeline repeats the run.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use lockloom_blocks::sources::PartsSettings;
use lockloom_flow::{Graph, Pipeline};
use lockloom_formats::text::truth;
use lockloom_gnss::System;
use lockloom_gnss::time::DateTime;
use serde::Serialize;
use serde_json::Value;

use super::Run;
use super::advice::Given;
use super::source::{self, SOURCE};
use crate::catalog;
use crate::commands::experiment::Simulation;
use crate::commands::inspect;
use crate::input::Kind;
use crate::score::{Scoring, Truth};

pub(super) struct Plan {
    pub pipeline_name: String,
    pub graph: Graph,
    /// Every file that the run reads.
    pub inputs: Vec<PathBuf>,
    pub truth: Option<Truth>,
    pub scoring: Scoring,
}

impl Plan {
    pub fn of(run: &Run) -> Result<Self> {
        run.scoring.check()?;
        let kind = if run.is_built_in_scenario { Kind::Scenario } else { run.input.kind()? };
        let default = if kind == Kind::Observations { "observations" } else { "vector" };
        let pipeline_name = run.pipeline.clone().unwrap_or_else(|| default.into());
        let mut pipeline = catalog::open(&pipeline_name, &run.plugin_path)?;
        ensure!(
            !pipeline.is_part(),
            "`{pipeline_name}` is only a part for other pipelines to extend; \
             `lockloom pipelines` lists those that run"
        );
        let simulation = source::choose(run, kind, &pipeline_name, &mut pipeline)?;
        let is_for_block = |setting: &&String| simulation.is_none() || !Simulation::takes(setting);
        pipeline.apply_overrides(&run.overrides.iter().filter(is_for_block).collect::<Vec<_>>());
        if simulation.is_none() {
            run.input.configure(&mut pipeline)?;
        }
        apply_flags(run, &mut pipeline)?;
        let graph = pipeline.check()?;

        let mut inputs = pipeline.files();
        inputs.extend(run.truth.clone());
        inputs.extend(simulation.iter().flat_map(Simulation::files).cloned());
        if let Some(settings) = recording(&graph) {
            let (_, choices) = settings.describe()?;
            inputs.extend(choices.iter().flat_map(|choice| choice.stream.files()).map(Into::into));
        }
        graph.blocks().iter().for_each(|block| collect_files(&block.settings, &mut inputs));

        let outage_s = run.scoring.outage_s.or_else(|| simulation.as_ref()?.outage_s());
        let scoring = Scoring { outage_s, ..run.scoring };
        let timeline = simulation.as_ref().map(Simulation::timeline);
        let truth = run.truth.as_deref().map(truth::read).transpose()?.map(Truth::new);
        let truth = truth.or_else(|| simulation.map(Simulation::into_truth));
        let truth = truth.map(|truth| truth.with_timeline(timeline));
        Ok(Self { pipeline_name, graph, inputs, truth, scoring })
    }

    /// What the results are headed with.
    pub fn input_name(&self, run: &Run) -> String {
        let saved = || self.graph.block(SOURCE)?.settings["input"].as_str().map(String::from);
        let given = run.input.input.as_ref().map(|input| input.display().to_string());
        given.or_else(saved).unwrap_or_else(|| self.pipeline_name.clone())
    }

    pub fn given(&self) -> Given {
        let setting = |key: &str| Some(&self.graph.block("assistance")?.settings[key]);
        let has = |key| setting(key).and_then(Value::as_array).is_some_and(|list| !list.is_empty());
        let time = setting("time").and_then(Value::as_str).unwrap_or_default();
        let source = self.graph.block(SOURCE).map(|block| &block.block_type.name[..]);
        Given {
            observations: source == Some("rinex-observations"),
            nav: has("nav"),
            time: !time.is_empty() && !DateTime::is_date_only(time),
            place: has("near"),
        }
    }

    /// The files of the taps.
    pub fn extra_files(&self) -> Vec<String> {
        let taps = self.graph.blocks().iter().filter(|block| block.block_type.name == "tap");
        taps.map(|tap| format!("tap-{}.csv", tap.name.strip_prefix("tap-").unwrap_or(&tap.name)))
            .collect()
    }

    /// The systems that no block leaves out.
    pub fn systems(&self) -> Vec<System> {
        let lists =
            || self.graph.blocks().iter().filter_map(|it| it.settings["systems"].as_array());
        let is_wanted = |system: &System| {
            lists().all(|list| list.contains(&system.to_string().to_lowercase().into()))
        };
        System::ALL.into_iter().filter(is_wanted).collect()
    }

    /// What may be wrong with a recording that gave no fix.
    pub fn diagnose(&self, has_satellites: bool) -> Vec<String> {
        match recording(&self.graph) {
            Some(settings) if has_satellites => inspect::diagnose_signals(&settings, None),
            Some(settings) => inspect::diagnose(&settings),
            None => Vec::new(),
        }
    }
}

fn recording(graph: &Graph) -> Option<PartsSettings> {
    let source = graph.block(SOURCE).filter(|block| block.block_type.name == "recording")?;
    serde_json::from_value(source.settings.clone()).ok()
}

fn apply_flags(run: &Run, pipeline: &mut Pipeline) -> Result<()> {
    let flags = &run.flags;
    let nav = (!flags.nav.is_empty()).then_some(&flags.nav);
    set(pipeline, "--nav", "assistance", "nav", nav)?;
    set(pipeline, "--time", "assistance", "time", flags.time.as_ref())?;
    set(pipeline, "--near", "assistance", "near", flags.near)?;
    set(pipeline, "--mask", "measurements", "mask_deg", flags.mask_deg)?;
    set(pipeline, "--nmea", "nmea", "stdout", flags.streams_nmea.then_some(true))?;
    flags.taps.iter().for_each(|port| catalog::add_tap(pipeline, port));
    if !flags.systems.is_empty() {
        set_everywhere(pipeline, "systems", &flags.systems)?;
    }
    if let Some(platform) = &flags.platform {
        ensure!(
            set_everywhere(pipeline, "platform", platform)?,
            "--platform sets `platform` in every block that has one, and this pipeline has none; \
             give its estimator's own settings with --set"
        );
    }
    Ok(())
}

/// Sets `key`, for the flag of that name, in every block that has it. Returns whether any has.
fn set_everywhere(pipeline: &mut Pipeline, key: &str, value: &impl Serialize) -> Result<bool> {
    let graph = pipeline.check()?;
    let mut blocks: Vec<_> = graph.blocks().iter().map(|block| &block.name).collect();
    blocks.retain(|block| pipeline.has_setting(block, key));
    blocks.iter().for_each(|block| pipeline.set(&format!("--{key}"), block, key, value));
    Ok(!blocks.is_empty())
}

fn set(
    pipeline: &mut Pipeline,
    flag: &str,
    block: &str,
    key: &str,
    value: Option<impl Serialize>,
) -> Result<()> {
    ensure!(
        value.is_none() || pipeline.has_block(block),
        "{flag} sets `{block}.{key}`, but the pipeline has no block `{block}`"
    );
    pipeline.set(flag, block, key, value);
    Ok(())
}

/// Every text among the settings that names a file, whichever block reads it.
fn collect_files(settings: &Value, files: &mut Vec<PathBuf>) {
    match settings {
        Value::String(text) => files.extend(Some(text.into()).filter(|it: &PathBuf| it.is_file())),
        Value::Array(items) => items.iter().for_each(|item| collect_files(item, files)),
        Value::Object(entries) => entries.values().for_each(|item| collect_files(item, files)),
        _ => {}
    }
}
