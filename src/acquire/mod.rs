//! Lists the satellites in a recording: the library call behind `lockloom acquire`.

pub(crate) mod excerpt;
mod satellite;

use std::fmt;

use anyhow::{Result, ensure};
use lockloom_blocks::front_end::{Codes, SkySearch};
use lockloom_blocks::sources::PartsSettings;
use lockloom_flow::{Graph, Pipeline};
use lockloom_formats::recording::format_hz;
use lockloom_gnss::System;
use lockloom_gnss::dsp::search::{SKY_DOPPLER_HZ, window_beside};
use lockloom_sdk::messages::SearchResult;
pub use satellite::Satellite;

use self::excerpt::{
    Dwell, Excerpt, FALSE_ALARM_PROBABILITY, SKY_HZ, for_a_list, middle_hz, source_alone,
};
use crate::input::Kind;
use crate::probe::{diagnose, diagnose_signals};
use crate::simulate::Simulation;
use crate::{Input, Level, catalog, roles, threads};

const DEFAULT_SPAN_HZ: f64 = 15e3;
const MAX_SPAN_HZ: f64 = 300e3;
/// An oscillator 100 ppm off, and the sky's own Dopplers.
const WIDE_HZ: f64 = 170e3;
/// The wide search need find only the strongest satellite, so it is kept short.
const WIDE_SEARCH: Dwell = Dwell {
    coherent_ms: 1,
    noncoherent_blocks: 5,
    refine_ms: 12,
    false_alarm_probability: FALSE_ALARM_PROBABILITY,
};

/// The search for weaker signals fills the samples that a fine fit takes.
const DEEPER: [(&str, u32); 2] = [("coherent_ms", 8), ("noncoherent_blocks", 9)];

/// A search of the start of a recording or a scenario that is still to be made.
///
/// ```no_run
/// for satellite in lockloom::Acquire::new("drive.sdrx").execute()?.satellites {
///     println!("{} at {} Hz", satellite.sat, satellite.doppler_hz);
/// }
/// # anyhow::Ok(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Acquire {
    input: Input,
    systems: Vec<System>,
    span_hz: f64,
    overrides: Vec<String>,
    threads: Option<usize>,
}

/// What a search found. It displays as a table.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Acquired {
    /// The satellites, by system and number.
    pub satellites: Vec<Satellite>,
    /// What was read, and what was assumed.
    pub notes: Vec<String>,
    /// What is wrong with the input.
    pub warnings: Vec<String>,
    /// If there is no satellite: what was searched, and what to try.
    pub advice: Vec<String>,
}

impl fmt::Display for Acquired {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&Satellite::table(&self.satellites))
    }
}

impl Acquire {
    /// Of a path, or of an [`Input`] that says more.
    pub fn new(input: impl Into<Input>) -> Self {
        let (systems, overrides) = (Vec::new(), Vec::new());
        Self { input: input.into(), systems, span_hz: DEFAULT_SPAN_HZ, overrides, threads: None }
    }

    /// Looks for this system, and none that is not named likewise. By default it looks for all.
    pub fn system(mut self, system: System) -> Self {
        self.systems.push(system);
        self
    }

    /// How far to search in Doppler on either side, before trying a wide search; by default 15 kHz.
    pub fn span_hz(self, span_hz: f64) -> Self {
        Self { span_hz, ..self }
    }

    /// Overrides a setting of `search`, `source` or `scenario`, such as `search.coherent_ms=10`.
    pub fn set(mut self, setting: impl Into<String>) -> Self {
        self.overrides.push(setting.into());
        self
    }

    /// How many threads to use; by default one for each core. No result depends on it.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Makes the search. Finding no satellite is no error.
    pub fn execute(&self) -> Result<Acquired> {
        ensure!((0.0..=MAX_SPAN_HZ).contains(&self.span_hz), "--span must be from 0 to 300 kHz");
        let kind = self.input.kind()?;
        let is_for_search = |it: &String| it.split('.').next() == Some(SkySearch::SEARCH);
        let (for_search, for_source): (Vec<_>, _) =
            self.overrides.iter().cloned().partition(is_for_search);
        let source = self.source(kind, for_source)?;
        let mut excerpt = Excerpt::of_graph(&source, &threads::context(self.threads))?;
        let mut found = self.search(&mut excerpt, &for_search)?;
        found.retain(|it| self.systems.is_empty() || self.systems.contains(&it.sat.system));

        if excerpt.is_folded() {
            found.iter_mut().for_each(|it| it.doppler_hz = it.doppler_hz.abs());
        }
        let satellites = found.iter().map(|it| Satellite::new(it, excerpt.first_s)).collect();
        let mut acquired = Acquired { satellites, ..Acquired::default() };
        for event in &excerpt.events {
            let list =
                if event.is_warning() { &mut acquired.warnings } else { &mut acquired.notes };
            list.push(event.detail.to_string());
        }
        if excerpt.dead_s > 0.0 {
            let warning = format!("the samples do not vary for the first {:.2} s", excerpt.dead_s);
            acquired.warnings.push(warning);
        }
        let source = roles::SOURCE.in_graph(&source).filter(|_| kind == Kind::Recording);
        let recording = source.map(|source| serde_json::from_value(source.settings.clone()));
        self.explain(&found, recording.transpose()?, &mut acquired);
        Ok(acquired)
    }

    /// A graph of the source alone.
    fn source(&self, kind: Kind, mut overrides: Vec<String>) -> Result<Graph> {
        ensure!(
            kind != Kind::Observations,
            "RINEX observations hold no signal to search; use `run`"
        );
        let (mut pipeline, source) =
            (source_alone(catalog::registry(&[]))?, roles::SOURCE.usual_name);
        match self.input.path.as_ref().filter(|_| kind == Kind::Scenario) {
            Some(scenario) => {
                ensure!(
                    self.input.skip_s.is_none(),
                    "a scenario cannot be skipped into; change its `start`"
                );
                overrides.extend(self.input.duration_s.map(|s| format!("scenario.duration_s={s}")));
                Simulation::open(scenario, None, &overrides)?
                    .feed(&mut pipeline, Level::Samples)?;
                overrides.retain(|setting| !Simulation::takes(setting));
                pipeline.apply_overrides(&overrides);
            }
            None => {
                pipeline.apply_overrides(&overrides);
                self.input.configure(&mut pipeline, source)?;
            }
        }
        if !self.systems.is_empty() && pipeline.has_setting(source, "systems") {
            pipeline.set("--systems", source, "systems", &self.systems);
        }
        pipeline.check()
    }

    /// Searches for the short codes, and again for weaker ones. Then it searches for the long ones where
    /// those leave room for them.
    fn search(&self, excerpt: &mut Excerpt, overrides: &[String]) -> Result<Vec<SearchResult>> {
        let configure = |pipeline: &mut Pipeline| {
            for_a_list(pipeline);
            pipeline.apply_overrides(overrides);
        };
        let mut found = self.search_short(excerpt, configure)?;
        let beside = |found: &[SearchResult], blind_hz: f64| {
            let dopplers_hz: Vec<_> = found.iter().map(|result| result.doppler_hz).collect();
            window_beside(&dopplers_hz).unwrap_or((0.0, self.span_hz.min(blind_hz)))
        };
        let (doppler_hz, span_hz) = beside(&found, f64::INFINITY);
        let mut weaker = excerpt.search_with(doppler_hz, span_hz, Codes::Steady, |pipeline| {
            DEEPER
                .iter()
                .for_each(|(key, value)| pipeline.set("a list", SkySearch::SEARCH, key, value));
            configure(pipeline);
        })?;
        weaker.retain(|it| found.iter().all(|known| known.sat != it.sat));
        found.extend(weaker);
        // Where GPS shows nothing, the rest are worth only the Dopplers of a good oscillator.
        let blind_hz = if self.systems.is_empty() { SKY_DOPPLER_HZ } else { f64::INFINITY };
        let (doppler_hz, span_hz) = beside(&found, blind_hz);
        found.extend(excerpt.search_with(doppler_hz, span_hz, Codes::Long, configure)?);
        found.sort_by_key(|result| result.sat);
        Ok(found)
    }

    /// Searches about zero; then about the satellites found, if more could lie beyond the span.
    fn search_short(
        &self,
        excerpt: &mut Excerpt,
        configure: impl Fn(&mut Pipeline),
    ) -> Result<Vec<SearchResult>> {
        let mut found = excerpt.search_with(0.0, self.span_hz, Codes::Short, &configure)?;
        if found.is_empty() {
            found = excerpt.search(0.0, WIDE_HZ, WIDE_SEARCH)?;
        }
        let covered_hz = (self.span_hz - SKY_HZ).max(SKY_HZ / 2.0);
        if found.is_empty() || middle_hz(&found).abs() < covered_hz {
            return Ok(found);
        }
        let span_hz = self.span_hz.max(SKY_HZ);
        let again = excerpt.search_with(middle_hz(&found), span_hz, Codes::Short, &configure)?;
        Ok(if again.len() >= found.len() { again } else { found })
    }

    /// Adds what the satellites, or the lack of any, say about the recording.
    fn explain(&self, found: &[SearchResult], recording: Option<PartsSettings>, to: &mut Acquired) {
        let Some(first) = found.first() else {
            let span = format_hz(WIDE_HZ.max(self.span_hz));
            to.advice.push(format!(
                "No satellite was found, in a search of ±{span} (an oscillator 100 ppm off)."
            ));
            return to.advice.extend(recording.iter().flat_map(diagnose));
        };
        let offset_hz = middle_hz(found);
        if offset_hz.abs() > SKY_HZ / 2.0 {
            let ppm = -1e6 * offset_hz / first.sat.signal().carrier_hz;
            let (offset, way) = (offset_hz / 1e3, if ppm > 0.0 { "fast" } else { "slow" });
            to.notes.push(format!(
                "the Dopplers share an offset of about {offset:+.0} kHz, as from an oscillator \
                 {:.0} ppm {way}",
                ppm.abs()
            ));
        }
        to.warnings.extend(recording.iter().flat_map(|it| diagnose_signals(it, Some(found))));
    }
}
