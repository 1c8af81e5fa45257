//! Turns what was asked for into a checked graph. Flags reach blocks only as settings, so that the
//! saved pipeline repeats the run.

use std::path::PathBuf;

use anyhow::{Result, bail, ensure};
use lockloom_blocks::sources::RecordingSettings;
use lockloom_flow::{Graph, Pipeline};
use lockloom_formats::text::truth;
use lockloom_gnss::System;
use serde::Serialize;
use serde_json::Value;

use super::{Level, Run};
use crate::catalog;
use crate::input::Kind;
use crate::score::{Scoring, Truth};

const SOURCE: &str = "source";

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
        let kind = run.input.kind()?;
        let default = if kind == Kind::Observations { "observations" } else { "vector" };
        let pipeline_name = run.pipeline.clone().unwrap_or_else(|| default.into());
        let mut pipeline = catalog::open(&pipeline_name, &run.plugin_path)?;
        ensure!(
            !pipeline.is_part(),
            "`{pipeline_name}` is only a part for other pipelines to extend; \
             `lockloom pipelines` lists those that run"
        );
        choose_source(run, kind, &pipeline_name, &mut pipeline)?;
        pipeline.apply_overrides(&run.overrides);
        run.input.configure(kind, &mut pipeline)?;
        apply_flags(run, &mut pipeline)?;
        let graph = pipeline.check()?;

        let truth = run.truth.as_deref().map(truth::read).transpose()?.map(Truth);
        let mut inputs = pipeline.files();
        inputs.extend(run.truth.clone());
        if let Some(settings) = recording(&graph) {
            let (_, choices) = settings.describe()?;
            inputs.extend(choices.iter().flat_map(|choice| choice.stream.files()).map(Into::into));
        }
        graph.blocks().iter().for_each(|block| collect_files(&block.settings, &mut inputs));
        Ok(Self { pipeline_name, graph, inputs, truth, scoring: run.scoring })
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

    /// What may be wrong with a recording in which nothing was found.
    pub fn diagnose(&self) -> Vec<String> {
        Vec::new()
    }
}

fn recording(graph: &Graph) -> Option<RecordingSettings> {
    let source = graph.block(SOURCE).filter(|block| block.block_type.name == "recording")?;
    serde_json::from_value(source.settings.clone()).ok()
}

/// Makes the block `source` suit the input. One that does already keeps its settings.
fn choose_source(run: &Run, kind: Kind, name: &str, pipeline: &mut Pipeline) -> Result<()> {
    let input = run.input.input.clone().unwrap_or_default();
    let input = input.display();
    let scenario_flags = [("--seed", run.seed.is_some()), ("--level", run.level.is_some())];
    if let Some((flag, _)) = scenario_flags.iter().find(|flag| flag.1 && kind != Kind::Scenario) {
        bail!("{flag} is for a scenario, and {input} is not one");
    }
    match (kind, pipeline.type_of(SOURCE)) {
        (_, None) => bail!("the pipeline `{name}` has no block `{SOURCE}` to read {input}"),
        (Kind::Observations, Some("rinex-observations")) => {}
        (_, Some("rinex-observations")) => bail!(
            "the pipeline `{name}` works on RINEX observations, and {input} holds none; \
             use a receiver such as `vector`"
        ),
        (Kind::Observations, Some("recording")) => bail!(
            "the pipeline `{name}` tracks signals, and {input} holds RINEX observations; \
             use `observations`, or a pipeline that extends it"
        ),
        (Kind::Scenario, Some(_)) if run.level == Some(Level::Correlators) => {
            pipeline.overlay("bench")?;
        }
        (Kind::Scenario, Some("recording")) => {
            pipeline.set("INPUT", SOURCE, "type", "simulated-samples");
        }
        (Kind::Recording, Some("simulated-samples")) => {
            pipeline.set("INPUT", SOURCE, "type", "recording");
        }
        _ => {}
    }
    Ok(())
}

fn apply_flags(run: &Run, pipeline: &mut Pipeline) -> Result<()> {
    let flags = &run.flags;
    let nav = (!flags.nav.is_empty()).then_some(&flags.nav);
    set(pipeline, "--seed", SOURCE, "seed", run.seed)?;
    set(pipeline, "--nav", "assistance", "nav", nav)?;
    set(pipeline, "--time", "assistance", "time", flags.time.as_ref())?;
    set(pipeline, "--near", "assistance", "near", flags.near)?;
    set(pipeline, "--mask", "measurements", "mask_deg", flags.mask_deg)?;
    set(pipeline, "--nmea", "nmea", "stdout", flags.streams_nmea.then_some(true))?;
    flags.taps.iter().for_each(|port| catalog::add_tap(pipeline, port));
    if !flags.systems.is_empty() {
        for block in pipeline.check()?.blocks() {
            if pipeline.has_setting(&block.name, "systems") {
                pipeline.set("--systems", &block.name, "systems", &flags.systems);
            }
        }
    }
    Ok(())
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
