//! The hunt for a file's format, rate and IF. Nothing counts until a search confirms it.

use anyhow::Result;
use lockloom_blocks::sources::RecordingSettings;
use lockloom_flow::Context;
use lockloom_formats::recording::{Choice, Flags, Stream};
use lockloom_gnss::System;
use lockloom_gnss::signal::CODE_PERIOD_S;
use lockloom_gnss::survey::{Repetition, Transform, carriers_hz};
use lockloom_sdk::messages::SearchResult;

use super::levels::{live_start_s, read};
use super::signals::{SHORT_SEARCH, Signals};
use super::usual;
use crate::commands::inspect::excerpt::{Excerpt, SKY_HZ, middle_hz};
use crate::commands::inspect::rounded;

/// The samples that are transformed, of the two likeliest formats and of the others.
const SAMPLES: [f64; 2] = [2_097_152.0, 524_288.0];
/// The scores of repetition that noise seldom reaches: at any rate, and at a common one.
const SCORES: [f64; 2] = [11.0, 5.5];
/// How many formats are tried by searching.
const MAX_TRIED: usize = 4;
/// How many possible carriers are tried for each.
const MAX_CARRIERS: usize = 6;
/// How much better a less likely format must read a file, to be preferred.
const MARGIN_DB: f64 = 0.5;
/// How much better I and Q must read it, if their signal lies at the edge of their band.
const SUSPECT_DB: f64 = 3.0;

pub struct Hunt<'a> {
    rate_hz: Option<f64>,
    if_hz: Option<f64>,
    settings: &'a RecordingSettings,
    context: &'a Context,
    /// The reading that failed, in whose time `skip_s` is given.
    declared: Option<&'a Stream>,
}

/// A format whose samples repeat, with the rate at which they do so each millisecond.
struct Lead {
    rank: usize,
    score: f64,
    stream: Stream,
    start_s: f64,
    transform: Transform,
}

/// A reading under which satellites were found. Its IF is merely near their carriers.
struct Catch {
    choice: Choice,
    start_s: f64,
    found: Vec<SearchResult>,
}

impl<'a> Hunt<'a> {
    /// A rate or an IF in `flags` is taken as known.
    pub fn new(flags: &Flags, settings: &'a RecordingSettings, context: &'a Context) -> Self {
        Self { rate_hz: flags.rate_hz, if_hz: flags.if_hz, settings, context, declared: None }
    }

    /// Starts at the place in the file that `skip_s` means under this reading.
    pub fn after(self, declared: &'a Stream) -> Self {
        Self { declared: Some(declared), ..self }
    }

    /// The best reading of the file among `candidates`, of which the likelier come first.
    pub fn run(&self, candidates: Vec<Stream>) -> Result<Option<Signals>> {
        let mut leads: Vec<Lead> = Vec::new();
        for (rank, stream) in candidates.into_iter().enumerate() {
            // A candidate that cannot even be read, as when the file is too short, is no lead.
            leads.extend(self.lead(rank, stream).ok().flatten());
            leads.sort_by(|a, b| b.score.total_cmp(&a.score));
            let mut place = 0..;
            leads.retain(|lead| place.next() < Some(MAX_TRIED) || lead.rank < 2);
        }
        leads.sort_by_key(|lead| lead.rank);
        let mut best: Option<Catch> = None;
        for lead in leads {
            if let Some(catch) = self.confirm(&lead)?
                && best.as_ref().is_none_or(|best| catch.merit_db() > best.merit_db() + MARGIN_DB)
            {
                best = Some(catch);
            }
        }
        best.map_or(Ok(None), |catch| self.settle(catch))
    }

    fn lead(&self, rank: usize, mut stream: Stream) -> Result<Option<Lead>> {
        let share = |declared: &Stream| Some(self.settings.skip_s / declared.duration_s()?);
        let skip_s = self.declared.and_then(|it| Some(share(it)? * stream.duration_s()?));
        let live_s = live_start_s(&stream, skip_s.unwrap_or(0.0))?;
        let (values, _) = read(&stream, live_s, SAMPLES[usize::from(rank >= 2)])?;
        let Some(transform) = Transform::new(&values, stream.is_complex()) else { return Ok(None) };
        let repetition = Repetition::new(&transform);
        let scored = |rate_hz: f64| (repetition.score(rate_hz * CODE_PERIOD_S), rate_hz);
        let any = repetition.best(1e3..=1e5).map(|period| scored(period / CODE_PERIOD_S));
        let common =
            usual::COMMON_RATES_HZ.map(scored).into_iter().max_by(|a, b| a.0.total_cmp(&b.0));
        let measured = any.filter(|it| it.0 > SCORES[0]).or(common.filter(|it| it.0 > SCORES[1]));
        let declared_hz = self.declared.filter(|_| rank == 0).map(|declared| declared.rate_hz);
        let given = self.rate_hz.map(scored).filter(|it| rank < 2 || it.0 > SCORES[1]);
        let chosen =
            if self.rate_hz.is_some() { given } else { measured.or(declared_hz.map(scored)) };
        let Some((score, rate_hz)) = chosen else { return Ok(None) };
        let mut start_s = live_s * stream.rate_hz / rate_hz;
        if self.declared.is_none() {
            start_s = start_s.max(self.settings.skip_s);
        }
        (stream.rate_hz, stream.bandwidth_hz, stream.inverted) = (rate_hz, None, false);
        Ok(Some(Lead { rank, score, stream, start_s, transform }))
    }

    /// Tries each possible carrier with a narrow search, and the plainest IF with a full one.
    fn confirm(&self, lead: &Lead) -> Result<Option<Catch>> {
        let (rate_hz, complex) = (lead.stream.rate_hz, lead.stream.is_complex());
        let lines_hz = carriers_hz(&lead.transform, rate_hz, MAX_CARRIERS);
        let plain_hz = self.if_hz.unwrap_or(usual::plain_if_hz(rate_hz, complex));
        let strongest = |catches: Vec<Catch>| {
            catches
                .into_iter()
                .max_by(|a, b| a.strengths_dbhz()[0].total_cmp(&b.strengths_dbhz()[0]))
        };
        let mut catches = Vec::new();
        for (hz, span_hz) in lines_hz.into_iter().map(|hz| (hz, 0.0)).chain([(plain_hz, SKY_HZ)]) {
            for system in System::ALL {
                // So little cannot tell which GLONASS channel is which: the plainest IF decides.
                let step_hz = system.signal().channel_step_hz;
                let steps = if step_hz > 0.0 { ((plain_hz - hz) / step_hz).round() } else { 0.0 };
                catches.extend(self.search(lead, system, hz + steps * step_hz, span_hz)?);
            }
        }
        let Some(best) = strongest(catches) else { return Ok(None) };
        // A code also correlates, more weakly, a chip rate away from its carrier.
        let (system, hz) =
            (best.choice.systems[0], best.choice.stream.if_hz + middle_hz(&best.found));
        let mut catches = Vec::new();
        for chips in if system == System::GPS { &[-1.0, 1.0, 0.0][..] } else { &[0.0] } {
            let hz = hz + chips * system.signal().chip_rate_hz();
            catches.extend(self.search(lead, system, hz, SKY_HZ)?);
        }
        Ok(strongest(catches))
    }

    fn search(
        &self,
        lead: &Lead,
        system: System,
        if_hz: f64,
        span_hz: f64,
    ) -> Result<Option<Catch>> {
        let mut stream = lead.stream.clone();
        (stream.center_hz, stream.if_hz) = (system.signal().carrier_hz, if_hz);
        // Real samples hold no usable signal at either end of their band.
        let is_usable = match stream.is_complex() {
            true => if_hz.abs() <= stream.rate_hz / 2.0 + SKY_HZ,
            false => (1e5..stream.rate_hz / 2.0 - 1e5).contains(&if_hz) || self.if_hz.is_some(),
        };
        let (choice, start_s) = (Choice { stream, systems: vec![system] }, lead.start_s);
        if !is_usable || choice.stream.duration_s() <= Some(start_s) {
            return Ok(None);
        }
        let mut excerpt = Excerpt::of_stream(&choice, start_s, self.context)?;
        let found = excerpt.search(0.0, span_hz, SHORT_SEARCH)?;
        Ok((!found.is_empty()).then_some(Catch { choice, start_s, found }))
    }

    /// Turns a catch into the reading that the front end's maker would give.
    fn settle(&self, catch: Catch) -> Result<Option<Signals>> {
        let Catch { mut choice, start_s, found } = catch;
        let Some(rough) = Signals::follow(&choice.stream, found, start_s, Some(0.3))? else {
            return Ok(None);
        };
        let stream = &mut choice.stream;
        let (rate_hz, if_hz) = self.nominal(&rough);
        let if_hz = stream.format().map_or(if_hz, |format| usual::device_if_hz(&format, if_hz));
        let start_s = start_s * stream.rate_hz / rate_hz;
        let scale = rate_hz / stream.rate_hz;
        let sign = if rough.mirrored == Some(true) { -1.0 } else { 1.0 };
        let doppler_hz = sign * ((stream.if_hz + middle_hz(&rough.found)) * scale - if_hz);
        (stream.rate_hz, stream.if_hz, stream.inverted) = (rate_hz, if_hz, sign < 0.0);
        let mut excerpt = Excerpt::of_stream(&choice, start_s, self.context)?;
        let found = excerpt.search(doppler_hz.clamp(-4e5, 4e5), SKY_HZ, SHORT_SEARCH)?;
        let exact = Signals::follow(&choice.stream, found, start_s, self.settings.duration_s)?;
        Ok(exact.or(Some(rough)))
    }

    /// The rate and the IF. The codes' rates give each satellite's true Doppler at any assumed
    /// rate, and what is left of its carrier is the IF.
    fn nominal(&self, rough: &Signals) -> (f64, f64) {
        let Stream { rate_hz: measured_hz, center_hz, if_hz: near_hz, .. } = rough.stream;
        let carriers_hz = near_hz + middle_hz(&rough.found);
        let (excess_hz, sigma_hz) = rough.carrier_excess_hz().unwrap_or((0.0, f64::INFINITY));
        let sign = if rough.mirrored == Some(true) { -1.0 } else { 1.0 };
        let by_code_hz = |rate_hz: f64| {
            let scale = rate_hz / measured_hz;
            (near_hz + excess_hz) * scale - sign * center_hz * (scale - 1.0)
        };
        let by_carrier_hz = |rate_hz: f64| carriers_hz * rate_hz / measured_hz;
        let rates_hz = self.rate_hz.map_or_else(|| usual::rates_hz(measured_hz), |hz| vec![hz]);
        let tolerance_hz = 300.0 + 3.0 * sigma_hz;
        let usual_by_code = |&rate_hz: &f64| {
            let if_hz = usual::if_hz(by_code_hz(rate_hz), tolerance_hz, rate_hz)?;
            (tolerance_hz < SKY_HZ).then_some((rate_hz, if_hz))
        };
        let usual_by_carrier = |&rate_hz: &f64| {
            Some((rate_hz, usual::if_hz(by_carrier_hz(rate_hz), SKY_HZ, rate_hz)?))
        };
        let usual = rates_hz.iter().find_map(usual_by_code);
        let usual = usual.or_else(|| rates_hz.iter().find_map(usual_by_carrier));
        let (rate_hz, if_hz) = match (usual, rates_hz.first()) {
            (Some(usual), _) => usual,
            (None, Some(&rate_hz)) if tolerance_hz < SKY_HZ => {
                (rate_hz, rounded(by_code_hz(rate_hz), -2))
            }
            (None, Some(&rate_hz)) => (rate_hz, rounded(by_carrier_hz(rate_hz), -3)),
            // With no name to go by, take the rate at which the carriers' Dopplers are the codes'.
            (None, None) => {
                let if_hz = usual::if_hz(by_carrier_hz(measured_hz), SKY_HZ, measured_hz);
                let if_hz = if_hz.unwrap_or(rounded(by_carrier_hz(measured_hz), -3));
                let error = sign * (by_code_hz(measured_hz) - if_hz) / center_hz;
                (
                    rounded(measured_hz * (1.0 + if sigma_hz < SKY_HZ { error } else { 0.0 }), 0),
                    if_hz,
                )
            }
        };
        (rate_hz, self.if_hz.filter(|given_hz| (given_hz - if_hz).abs() < SKY_HZ).unwrap_or(if_hz))
    }
}

impl Catch {
    /// The three highest, of which any that are missing count as barely visible.
    fn strengths_dbhz(&self) -> [f64; 3] {
        let mut all: Vec<f64> = self.found.iter().map(|it| it.cn0_dbhz).chain([35.0; 3]).collect();
        all.sort_by(|a, b| b.total_cmp(a));
        [all[0], all[1], all[2]]
    }

    /// How well the file reads.
    fn merit_db(&self) -> f64 {
        let stream = &self.choice.stream;
        // Real samples taken in pairs pass for I and Q, with the signal at the band's edge.
        let is_suspect = stream.is_complex() && stream.if_hz.abs() > stream.rate_hz / 4.0;
        self.strengths_dbhz().iter().sum::<f64>() / 3.0 - if is_suspect { SUSPECT_DB } else { 0.0 }
    }
}
