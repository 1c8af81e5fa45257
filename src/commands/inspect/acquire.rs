//! `lockloom acquire`.

use std::num::NonZero;
use std::sync::Arc;

use anyhow::{Result, bail, ensure};
use lockloom_blocks::sources::{PartsSettings, SystemName};
use lockloom_flow::{Graph, Pipeline};
use lockloom_formats::recording::{format_hz, parse_hz};
use lockloom_gnss::System;
use lockloom_sdk::messages::SearchResult;

use super::excerpt::{Excerpt, SKY_HZ, context, middle_hz};
use super::{Outcome, Satellite, diagnose, diagnose_signals};
use crate::catalog;
use crate::commands::experiment::Simulation;
use crate::commands::receive::console::{print, remark};
use crate::input::{self, Kind};
use crate::run::Level;

/// An oscillator 100 ppm off, and the sky's own Dopplers.
const WIDE_HZ: f64 = 170e3;
/// The wide search need find only the strongest satellite, so it is kept short.
const WIDE_SEARCH: &str =
    "coherent_ms = 1\nnoncoherent_blocks = 5\nrefine_ms = 12\nfalse_alarm_probability = 1e-6";

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    input: input::Args,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// The systems to look for [default: gps,glonass]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = system)]
    systems: Vec<SystemName>,
    /// How far to search in Doppler on either side, before trying a wide search
    #[arg(long, value_name = "HZ", default_value = "15k", value_parser = parse_hz)]
    span: f64,
    /// Override a setting of `search`, `source` or `scenario`, such as search.coherent_ms=10
    #[arg(long = "set", value_name = "BLOCK.KEY=VALUE")]
    overrides: Vec<String>,
    /// How many threads to use [default: all cores]
    #[arg(long, value_name = "N")]
    threads: Option<NonZero<usize>>,
}

impl Args {
    pub fn run(self) -> Result<Outcome> {
        ensure!((0.0..=3e5).contains(&self.span), "--span must be from 0 to 300 kHz");
        let kind = self.input.kind()?;
        let (graph, search) = self.plan(kind)?;
        let mut excerpt = Excerpt::of_graph(&graph, &context(self.threads))?;
        let mut found = self.search(&mut excerpt, &search)?;
        found.retain(|result| self.systems().iter().any(|it| it.system() == result.sat.system));

        for event in &excerpt.events {
            say(&format!(
                "{}: {}",
                if event.is_warning() { "warning" } else { "note" },
                event.detail
            ));
        }
        let satellites: Vec<_> =
            found.iter().map(|it| Satellite::new(it, excerpt.first_s)).collect();
        if self.json {
            print(&format!("{:#}\n", serde_json::json!({ "satellites": satellites })))?;
        } else if !found.is_empty() {
            print(&Satellite::table(&satellites))?;
        }
        let source = graph.block("source").filter(|_| kind == Kind::Recording);
        let settings = source.map(|source| serde_json::from_value(source.settings.clone()));
        Ok(self.conclude(&found, excerpt.dead_s, settings.transpose()?))
    }

    fn systems(&self) -> &[SystemName] {
        if self.systems.is_empty() { &SystemName::ALL } else { &self.systems }
    }

    /// A graph of the source alone, and the search's settings as TOML.
    fn plan(&self, kind: Kind) -> Result<(Graph, String)> {
        ensure!(
            kind != Kind::Observations,
            "RINEX observations hold no signal to search; use `run`"
        );
        let text = "[blocks.source]\ntype = \"recording\"";
        let mut pipeline = Pipeline::parse(Arc::new(catalog::registry(&[])), "acquire", text)?;
        let (mut search, mut others) = (String::new(), Vec::new());
        for setting in &self.overrides {
            match setting.strip_prefix("search.").and_then(|rest| rest.split_once('=')) {
                Some((key, value)) if value.parse::<toml::Value>().is_ok() => {
                    search += &format!("{key} = {value}\n");
                }
                Some((key, value)) => search += &format!("{key} = {value:?}\n"),
                None => others.push(setting.clone()),
            }
        }
        // A receiver drops a false satellite when it fails to track it, and a list cannot.
        if !search.contains("false_alarm_probability") {
            search += "false_alarm_probability = 1e-6\n";
        }
        match self.input.input.as_ref().filter(|_| kind == Kind::Scenario) {
            Some(scenario) => {
                ensure!(
                    self.input.skip.is_none(),
                    "a scenario cannot be skipped into; change its `start`"
                );
                others.extend(self.input.duration.map(|s| format!("scenario.duration_s={s}")));
                Simulation::open(scenario, None, &others)?.feed(&mut pipeline, Level::Samples)?;
                others.retain(|setting| !Simulation::takes(setting));
                pipeline.apply_overrides(&others);
            }
            None => {
                pipeline.apply_overrides(&others);
                self.input.configure(&mut pipeline)?;
            }
        }
        if !self.systems.is_empty() && pipeline.has_setting("source", "systems") {
            pipeline.set("--systems", "source", "systems", &self.systems);
        }
        Ok((pipeline.check()?, search))
    }

    /// Searches about zero; then about the satellites found, if more could lie beyond the span.
    fn search(&self, excerpt: &mut Excerpt, settings: &str) -> Result<Vec<SearchResult>> {
        let mut found = excerpt.search(0.0, self.span, settings)?;
        if found.is_empty() {
            found = excerpt.search(0.0, WIDE_HZ, WIDE_SEARCH)?;
        }
        if found.is_empty() || middle_hz(&found).abs() < (self.span - SKY_HZ).max(SKY_HZ / 2.0) {
            return Ok(found);
        }
        let again = excerpt.search(middle_hz(&found), self.span.max(SKY_HZ), settings)?;
        Ok(if again.len() >= found.len() { again } else { found })
    }

    fn conclude(
        &self,
        found: &[SearchResult],
        dead_s: f64,
        recording: Option<PartsSettings>,
    ) -> Outcome {
        if dead_s > 0.0 {
            say(&format!("warning: the samples do not vary for the first {dead_s:.2} s"));
        }
        if found.is_empty() {
            let span = format_hz(WIDE_HZ.max(self.span));
            say(&format!(
                "No satellite was found, in a search of ±{span} (an oscillator 100 ppm off)."
            ));
            recording.iter().flat_map(diagnose).for_each(|line| say(&line));
            return Outcome::NothingFound;
        }
        let offset_hz = middle_hz(found);
        if offset_hz.abs() > SKY_HZ / 2.0 {
            let ppm = -1e6 * offset_hz / System::GPS.signal().carrier_hz;
            let (offset, way) = (offset_hz / 1e3, if ppm > 0.0 { "fast" } else { "slow" });
            say(&format!(
                "note: the Dopplers share an offset of about {offset:+.0} kHz, as from an \
                 oscillator {:.0} ppm {way}",
                ppm.abs()
            ));
        }
        for line in recording.iter().flat_map(|it| diagnose_signals(it, Some(found))) {
            say(&format!("warning: {line}"));
        }
        Outcome::Done
    }
}

fn system(name: &str) -> Result<SystemName> {
    let is_named = |it: &SystemName| it.system().to_string().eq_ignore_ascii_case(name.trim());
    let Some(system) = SystemName::ALL.into_iter().find(is_named) else {
        bail!("the systems are gps and glonass");
    };
    Ok(system)
}

fn say(line: &str) {
    remark(&format!("{line}\n"));
}
