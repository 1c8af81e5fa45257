//! The hunt for a file's format, rate and IF: for any reading that shows satellites, and from there
//! for the best.

use anyhow::Result;
use lockloom_blocks::sources::RecordingSettings;
use lockloom_flow::Context;
use lockloom_formats::recording::{Choice, Flags, RATES_HZ, Stream};
use lockloom_gnss::System;
use lockloom_gnss::signal::CODE_PERIOD_S;
use lockloom_gnss::survey::{Repetition, Transform, carriers_hz};

use super::formats::Candidate;
use super::levels::{live_start_s, read};
use super::nominal::{self, Fit};
use super::rivals::{Catch, Contender, EFFORTS, aliased_hz};
use super::signals::{SHORT_SEARCH, Signals};
use super::usual;
use crate::acquire::excerpt::{Dwell, Excerpt, SKY_HZ};
use crate::text::rounded;

/// The samples that are transformed, of the two likeliest formats and of the others.
const SAMPLES: [f64; 2] = [2_097_152.0, 524_288.0];
/// Samples of one bit say little and come fast, so that more of them are needed.
const MIN_BITS: f64 = 1_048_576.0;
/// The scores of repetition that noise seldom reaches: at any rate, and at a common one.
const SCORES: [f64; 2] = [11.0, 5.5];
/// A score at which a format is tried at once, and how many are.
const CLEAR_SCORE: f64 = 30.0;
const MAX_CLEAR: usize = 2;
/// How many other formats are tried by searching.
const MAX_TRIED: usize = 4;
/// How many possible carriers are tried for each.
const MAX_CARRIERS: usize = 6;
/// How many readings are listed when none is the best.
const MAX_RIVALS: usize = 4;
/// Real samples hold no usable signal this near to either end of their band.
const EDGE_HZ: f64 = 2.0 * SKY_HZ;
/// How far an oscillator that is 100 ppm off moves the carriers from the IF.
const OSCILLATOR_HZ: f64 = 170e3;
/// Finds satellites that are 4 dB weaker than the short search does, once the rate is known.
const LONG_SEARCH: Dwell =
    Dwell { coherent_ms: 4, noncoherent_blocks: 8, refine_ms: 40, ..SHORT_SEARCH };

pub struct Hunt<'a> {
    rate_hz: Option<f64>,
    if_hz: Option<f64>,
    settings: &'a RecordingSettings,
    context: &'a Context,
    /// The reading that failed, in whose time `skip_s` is given.
    declared: Option<&'a Stream>,
}

/// What a hunt came to.
#[derive(Debug, Default)]
pub struct Findings {
    /// Those that no other is certainly better than, the likeliest first.
    pub readings: Vec<Reading>,
    /// Under the first, if they can be searched for there.
    pub signals: Option<Signals>,
}

impl From<Option<Signals>> for Findings {
    /// Of a stream that is taken as it was declared.
    fn from(signals: Option<Signals>) -> Self {
        let reading = |it: &Signals| Reading { stream: it.stream.clone(), if_sigma_hz: None };
        Self { readings: signals.iter().map(reading).collect(), signals }
    }
}

/// A format with its rate and IF.
#[derive(Debug)]
pub struct Reading {
    pub stream: Stream,
    /// The standard deviation of an IF that is measured, and is no usual one.
    pub if_sigma_hz: Option<f64>,
}

/// A format whose samples repeat, with the rate at which they do so each millisecond.
struct Lead {
    rank: usize,
    score: f64,
    candidate: Candidate,
    start_s: f64,
    transform: Transform,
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

    /// The best readings of the file among `candidates`, of which the likelier come first.
    pub fn run(&self, candidates: &[Candidate]) -> Result<Findings> {
        match self.first_catch(candidates)? {
            Some(catch) => self.decide(catch, candidates),
            None => Ok(Findings::default()),
        }
    }

    /// Readings that are certainly better than a declared one which does show satellites.
    pub fn challenge(&self, catch: Catch, candidates: &[Candidate]) -> Result<Option<Findings>> {
        let rivals = self.rivals(&catch, candidates);
        if !catch.weigh(&rivals, EFFORTS[0], &self.context.workers)?.is_catch_beaten {
            return Ok(None);
        }
        self.centred(&catch)?.map(|catch| self.decide(catch, candidates)).transpose()
    }

    fn first_catch(&self, candidates: &[Candidate]) -> Result<Option<Catch>> {
        let (mut leads, mut tried) = (Vec::<Lead>::new(), 0);
        for (rank, candidate) in candidates.iter().enumerate().filter(|it| it.1.is_sought) {
            // A candidate that cannot even be read, as when the file is too short, is no lead.
            let Ok(Some(lead)) = self.lead(rank, candidate) else { continue };
            if lead.score > CLEAR_SCORE && tried < MAX_CLEAR {
                tried += 1;
                match self.confirm(&lead)? {
                    Some(catch) => return Ok(Some(catch)),
                    None => continue,
                }
            }
            leads.push(lead);
            leads.sort_by(|a, b| b.score.total_cmp(&a.score));
            let mut place = 0..;
            leads.retain(|lead| place.next() < Some(MAX_TRIED) || lead.rank < 2);
        }
        leads.iter().find_map(|lead| self.confirm(lead).transpose()).transpose()
    }

    fn lead(&self, rank: usize, candidate: &Candidate) -> Result<Option<Lead>> {
        let mut stream = candidate.stream.clone();
        let share = |declared: &Stream| Some(self.settings.skip_s / declared.duration_s()?);
        let skip_s = self.declared.and_then(|it| Some(share(it)? * stream.duration_s()?));
        let live_s = live_start_s(&stream, skip_s.unwrap_or(0.0))?;
        let samples = SAMPLES[usize::from(rank >= 2)].max(MIN_BITS / candidate.sample_bits as f64);
        let (values, _) = read(&stream, live_s, samples)?;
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
        stream.rate_hz = rate_hz;
        let candidate = Candidate { stream, ..candidate.clone() };
        Ok(Some(Lead { rank, score, candidate, start_s, transform }))
    }

    /// Tries each possible carrier with a narrow search, and the plainest IF with a full one. GPS
    /// goes first, since it leaves no doubt about the IF.
    fn confirm(&self, lead: &Lead) -> Result<Option<Catch>> {
        let stream = &lead.candidate.stream;
        let lines_hz = carriers_hz(&lead.transform, stream.rate_hz, MAX_CARRIERS);
        let places = lines_hz.into_iter().map(|hz| (hz, 0.0));
        let places: Vec<_> = places.chain([(self.plain_hz(stream), SKY_HZ)]).collect();
        for system in System::ALL {
            for &(hz, span_hz) in &places {
                let tuned = self.tuned(&lead.candidate, system, hz);
                if let Some(catch) = self.search(tuned, lead.start_s, span_hz, SHORT_SEARCH)? {
                    let catch = self.centred(&catch)?.unwrap_or(catch);
                    return Ok(Some(self.at_half_rate(&catch)?.unwrap_or(catch)));
                }
            }
        }
        Ok(None)
    }

    /// The same catch at half its rate, if it is stronger there. Every other chip of GLONASS's code,
    /// an m-sequence, is that code again, so it also shows at twice the true rate.
    fn at_half_rate(&self, catch: &Catch) -> Result<Option<Catch>> {
        let mut half = catch.candidate.clone();
        half.stream.rate_hz /= 2.0;
        let is_open = self.rate_hz.is_none() && RATES_HZ.contains(&half.stream.rate_hz);
        if catch.system() != System::GLONASS || !is_open {
            return Ok(None);
        }
        let tuned =
            self.tuned(&half, catch.system(), catch.carrier_hz(&self.context.workers)? / 2.0);
        let found = self.search(tuned, 2.0 * catch.start_s, SKY_HZ, SHORT_SEARCH)?;
        Ok(found.filter(|half| half.found[0].cn0_dbhz > catch.found[0].cn0_dbhz))
    }

    /// The whole sky about a catch's strongest carrier.
    fn centred(&self, catch: &Catch) -> Result<Option<Catch>> {
        let hz = catch.carrier_hz(&self.context.workers)?;
        let tuned = self.tuned(&catch.candidate, catch.system(), hz);
        self.search(tuned, catch.start_s, SKY_HZ, SHORT_SEARCH)
    }

    /// Weighs the rivals of a catch, and if several stand, again with more satellites and time.
    fn decide(&self, mut catch: Catch, candidates: &[Candidate]) -> Result<Findings> {
        let weigh = |catch: &Catch, effort| {
            let rivals = self.rivals(catch, candidates);
            let mut unbeaten = catch.weigh(&rivals, effort, &self.context.workers)?.unbeaten;
            let has_if = |it: &Contender| self.given_alias_hz(&it.candidate.stream, it.sky_hz[0]);
            if unbeaten.iter().any(|it| has_if(it).is_some()) {
                unbeaten.retain(|it| has_if(it).is_some());
            }
            anyhow::Ok(unbeaten)
        };
        let mut unbeaten = weigh(&catch, EFFORTS[0])?;
        if let [best, _, ..] = &unbeaten[..] {
            let tuned = self.tuned(&best.candidate, catch.system(), best.sky_hz[0]);
            catch = self.search(tuned, catch.start_s, SKY_HZ, LONG_SEARCH)?.unwrap_or(catch);
            unbeaten = weigh(&catch, EFFORTS[1])?;
        }
        let mut findings = Findings::default();
        for contender in unbeaten.iter().take(MAX_RIVALS) {
            self.settle(&catch, contender, &mut findings)?;
        }
        findings.readings.dedup_by(|a, b| a.stream == b.stream);
        findings.readings.truncate(MAX_RIVALS);
        findings.signals.take_if(|_| unbeaten.len() > 1 && findings.readings.len() == 1);
        Ok(findings)
    }

    /// The candidates that could be the truth instead of a catch.
    fn rivals(&self, catch: &Catch, candidates: &[Candidate]) -> Vec<Candidate> {
        let own = &catch.candidate;
        let is_rival = |it: &&Candidate| {
            own.format.is_some() && (self.rate_hz.is_none() || it.sample_bits == own.sample_bits)
        };
        candidates.iter().filter(is_rival).cloned().collect()
    }

    /// Adds a contender to `findings`, with each rate and IF that it may have been made for.
    fn settle(&self, catch: &Catch, contender: &Contender, findings: &mut Findings) -> Result<()> {
        let tuned = self.tuned(&contender.candidate, catch.system(), contender.sky_hz[0]);
        let own = match contender.is_catch {
            true => Some(catch.clone()),
            false => self.search(tuned.clone(), catch.start_s, SKY_HZ, SHORT_SEARCH)?,
        };
        let follow =
            |it: Catch| Signals::follow(&it.candidate.stream, it.found, it.start_s, Some(0.3));
        let rough = own.map(follow).transpose()?.flatten();
        let fits = rough.iter().flat_map(|it| nominal::fits(it, self.rate_hz, self.if_hz));
        let fits: Vec<_> = fits.collect();
        let (Some(rough), [best, ..]) = (rough, &fits[..]) else {
            findings.readings.push(self.unsearched(tuned.stream));
            return Ok(());
        };
        if findings.readings.is_empty() {
            let stream = fitted(&rough.stream, best).stream;
            let start_s = rough.from_s * rough.stream.rate_hz / stream.rate_hz;
            let choice = Choice { stream, systems: vec![catch.system()] };
            let mut excerpt = Excerpt::of_stream(&choice, start_s, self.context)?;
            let doppler_hz = best.doppler_hz.clamp(-4e5, 4e5);
            let mut found = excerpt.search(doppler_hz, SKY_HZ, SHORT_SEARCH)?;
            if found.is_empty() {
                found = excerpt.search(doppler_hz, SKY_HZ, LONG_SEARCH)?;
            }
            findings.signals =
                Signals::follow(&choice.stream, found, start_s, self.settings.duration_s)?;
        }
        findings.readings.extend(fits.iter().map(|fit| fitted(&rough.stream, fit)));
        Ok(())
    }

    /// A reading under which no search could be made, or none succeeded.
    fn unsearched(&self, mut stream: Stream) -> Reading {
        let is_at_edge = !is_usable(&stream);
        let usual_hz = usual::rates(stream.rate_hz).first().map(|rate| rate.0);
        stream.rate_hz = self.rate_hz.or(usual_hz).unwrap_or(stream.rate_hz.round());
        let step_hz = if is_at_edge { stream.rate_hz / 2.0 } else { 1e3 };
        stream.if_hz = rounded(stream.if_hz / step_hz, 0) * step_hz;
        Reading { stream, if_sigma_hz: (!is_at_edge).then_some(SKY_HZ / 2.0) }
    }

    fn plain_hz(&self, stream: &Stream) -> f64 {
        self.if_hz.unwrap_or(usual::plain_if_hz(stream.rate_hz, stream.is_complex()))
    }

    /// The alias of a carrier that lies at the given IF, if one does.
    fn given_alias_hz(&self, stream: &Stream, hz: f64) -> Option<f64> {
        let (given_hz, rate_hz) = (self.if_hz?, stream.rate_hz);
        let signs = if stream.is_complex() { &[1.0][..] } else { &[1.0, -1.0] };
        let nearest_hz =
            |sign: &f64| sign * hz + ((given_hz - sign * hz) / rate_hz).round() * rate_hz;
        let error_hz = |hz: &f64| (hz - given_hz).abs();
        let nearest_hz =
            signs.iter().map(nearest_hz).min_by(|a, b| error_hz(a).total_cmp(&error_hz(b)));
        nearest_hz.filter(|hz| error_hz(hz) < OSCILLATOR_HZ)
    }

    /// Upright, and with a carrier of `system` at `hz`. Of GLONASS's, it is the one that leaves the
    /// IF nearest to the plainest.
    fn tuned(&self, candidate: &Candidate, system: System, hz: f64) -> Candidate {
        let mut stream = candidate.stream.clone();
        let hz = self.given_alias_hz(&stream, hz).unwrap_or(aliased_hz(&stream, hz));
        let signal = system.signal();
        let (step_hz, channels) = (signal.channel_step_hz, &signal.channels);
        let k = ((hz - self.plain_hz(&stream)) / step_hz.max(1.0)).round() as i8;
        let k = k.clamp(*channels.start(), *channels.end());
        (stream.center_hz, stream.if_hz) = (signal.carrier_hz, hz - f64::from(k) * step_hz);
        (stream.bandwidth_hz, stream.inverted) = (None, false);
        Candidate { stream, ..candidate.clone() }
    }

    /// For the system that `tuned` is centred on.
    fn search(
        &self,
        tuned: Candidate,
        start_s: f64,
        span_hz: f64,
        dwell: Dwell,
    ) -> Result<Option<Catch>> {
        let stream = tuned.stream.clone();
        if !is_usable(&stream) || stream.duration_s() <= Some(start_s) {
            return Ok(None);
        }
        let mut systems = System::ALL.to_vec();
        systems.retain(|system| system.signal().carrier_hz == stream.center_hz);
        let mut excerpt = Excerpt::of_stream(&Choice { stream, systems }, start_s, self.context)?;
        Ok(Catch::new(tuned, start_s, excerpt.search(0.0, span_hz, dwell)?))
    }
}

fn is_usable(stream: &Stream) -> bool {
    let inside_hz = EDGE_HZ..stream.rate_hz / 2.0 - EDGE_HZ;
    stream.is_complex() || inside_hz.contains(&aliased_hz(stream, stream.if_hz))
}

fn fitted(rough: &Stream, fit: &Fit) -> Reading {
    let mut stream = rough.clone();
    let if_hz = stream.format().map_or(fit.if_hz, |format| usual::device_if_hz(&format, fit.if_hz));
    (stream.rate_hz, stream.if_hz, stream.inverted) = (fit.rate_hz, if_hz, fit.inverted);
    Reading { stream, if_sigma_hz: fit.if_sigma_hz }
}
