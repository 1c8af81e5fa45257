//! The blind search for a file's format, rate and IF: for any reading that shows satellites, and
//! from there for the best.

use anyhow::Result;
use lockloom_blocks::sources::SourceSettings;
use lockloom_flow::Context;
use lockloom_formats::recording::{Choice, Flags, RATES_HZ, Stream};
use lockloom_gnss::System;
use lockloom_gnss::signal::{Band, Signal};
use lockloom_gnss::survey::{Nominal, Repetition, ScoredRate, Transform, carriers_hz, usual};

use super::formats::{Candidate, sampling};
use super::levels::{live_start_s, read};
use super::rivals::{Detection, Hypothesis, QUICK, THOROUGH};
use super::signals::{SHORT_SEARCH, Signals};
use crate::acquire::excerpt::{Dwell, Excerpt, SKY_HZ};
use crate::text::rounded;

/// How many of the likeliest formats get a longer look, and are searched whatever their score.
const FAVOURED: usize = 2;
/// The samples that are transformed, of those and of the others.
const FAVOURED_SAMPLES: f64 = 2_097_152.0;
const OTHER_SAMPLES: f64 = 524_288.0;
/// Samples of one bit say little and come fast, so that more of them are needed.
const MIN_BITS: f64 = 1_048_576.0;
/// A score at which a format is tried at once, and how many are.
const CLEAR_SCORE: f64 = 30.0;
const MAX_CLEAR: usize = 2;
/// How many other formats are tried by searching.
const MAX_TRIED: usize = 4;
/// How many possible carriers are tried for each.
const MAX_CARRIERS: usize = 6;
/// How many readings are listed when none is the best.
const MAX_RIVALS: usize = 4;
/// For how long satellites are followed to measure the rate and the IF.
const ROUGH_SPAN_S: f64 = 0.3;
/// The farthest from the IF that a search can be centred.
const MAX_DOPPLER_HZ: f64 = 4e5;
/// How far an oscillator that is 100 ppm off moves the carriers from the IF.
const OSCILLATOR_HZ: f64 = 170e3;
/// Finds satellites that are 4 dB weaker than the short search does, once the rate is known.
const LONG_SEARCH: Dwell =
    Dwell { coherent_ms: 4, noncoherent_blocks: 8, refine_ms: 40, ..SHORT_SEARCH };

pub struct BlindSearch<'a> {
    rate_hz: Option<f64>,
    if_hz: Option<f64>,
    settings: &'a SourceSettings,
    context: &'a Context,
    /// The reading that failed, in whose time `skip_s` is given.
    declared: Option<&'a Stream>,
}

/// What a blind search came to.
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
struct Periodicity {
    rank: usize,
    score: f64,
    candidate: Candidate,
    start_s: f64,
    transform: Transform,
}

impl<'a> BlindSearch<'a> {
    /// A rate or an IF in `flags` is taken as known.
    pub fn new(flags: &Flags, settings: &'a SourceSettings, context: &'a Context) -> Self {
        Self { rate_hz: flags.rate_hz, if_hz: flags.if_hz, settings, context, declared: None }
    }

    /// Starts at the place in the file that `skip_s` means under this reading.
    pub fn after(self, declared: &'a Stream) -> Self {
        Self { declared: Some(declared), ..self }
    }

    /// The best readings of the file among `candidates`, of which the likelier come first.
    pub fn run(&self, candidates: &[Candidate]) -> Result<Findings> {
        match self.first_detection(candidates)? {
            Some(detection) => self.decide(detection, candidates),
            None => Ok(Findings::default()),
        }
    }

    /// Readings that are certainly better than a declared one which does show satellites.
    pub fn challenge(
        &self,
        detection: Detection,
        candidates: &[Candidate],
    ) -> Result<Option<Findings>> {
        let rivals = self.rivals(&detection, candidates);
        if !detection.weigh(&rivals, QUICK, &self.context.workers)?.is_detection_beaten {
            return Ok(None);
        }
        self.centred(&detection)?.map(|detection| self.decide(detection, candidates)).transpose()
    }

    fn first_detection(&self, candidates: &[Candidate]) -> Result<Option<Detection>> {
        let (mut periodic, mut tried) = (Vec::<Periodicity>::new(), 0);
        for (rank, candidate) in candidates.iter().enumerate().filter(|it| it.1.is_sought) {
            // A candidate that cannot even be read, as when the file is too short, shows no period.
            let Ok(Some(period)) = self.periodicity(rank, candidate) else { continue };
            if period.score > CLEAR_SCORE && tried < MAX_CLEAR {
                tried += 1;
                match self.confirm(&period)? {
                    Some(detection) => return Ok(Some(detection)),
                    None => continue,
                }
            }
            periodic.push(period);
            periodic.sort_by(|a, b| b.score.total_cmp(&a.score));
            let mut place = 0..;
            periodic.retain(|period| place.next() < Some(MAX_TRIED) || period.rank < FAVOURED);
        }
        periodic.iter().find_map(|period| self.confirm(period).transpose()).transpose()
    }

    fn periodicity(&self, rank: usize, candidate: &Candidate) -> Result<Option<Periodicity>> {
        let mut stream = candidate.stream.clone();
        let share = |declared: &Stream| Some(self.settings.skip_s / declared.duration_s()?);
        let skip_s = self.declared.and_then(|it| Some(share(it)? * stream.duration_s()?));
        let live_s = live_start_s(&stream, skip_s.unwrap_or(0.0))?;
        let samples = if rank < FAVOURED { FAVOURED_SAMPLES } else { OTHER_SAMPLES };
        let samples = samples.max(MIN_BITS / candidate.sample_bits as f64);
        let (values, _) = read(&stream, live_s, samples)?;
        let Some(transform) = Transform::new(&values, stream.is_complex()) else { return Ok(None) };
        let repetition = Repetition::new(&transform);
        let declared_hz = self.declared.filter(|_| rank == 0).map(|declared| declared.rate_hz);
        let chosen = match self.rate_hz {
            Some(hz) => {
                Some(repetition.at_rate(hz)).filter(|it| rank < FAVOURED || it.is_significant())
            }
            None => repetition.rate().or(declared_hz.map(|hz| repetition.at_rate(hz))),
        };
        let Some(ScoredRate { rate_hz, score, .. }) = chosen else { return Ok(None) };
        let mut start_s = live_s * stream.rate_hz / rate_hz;
        if self.declared.is_none() {
            start_s = start_s.max(self.settings.skip_s);
        }
        stream.rate_hz = rate_hz;
        let candidate = Candidate { stream, ..candidate.clone() };
        Ok(Some(Periodicity { rank, score, candidate, start_s, transform }))
    }

    /// Tries each possible carrier with a narrow search, and the plainest IF with a full one. The
    /// first band has one carrier, and so leaves no doubt about the IF.
    fn confirm(&self, period: &Periodicity) -> Result<Option<Detection>> {
        let stream = &period.candidate.stream;
        let lines_hz = carriers_hz(&period.transform, stream.rate_hz, MAX_CARRIERS);
        let places = lines_hz.into_iter().map(|hz| (hz, 0.0));
        let places: Vec<_> = places.chain([(self.plain_hz(stream), SKY_HZ)]).collect();
        // A signal that flips with every code does not repeat, so it is not what was seen.
        for band in Band::all().filter(|band| !band.signal().flips_every_code()) {
            for &(hz, span_hz) in &places {
                let tuned = self.tuned(&period.candidate, band.signal(), hz);
                if let Some(detection) =
                    self.search(tuned, period.start_s, span_hz, SHORT_SEARCH)?
                {
                    let detection = self.centred(&detection)?.unwrap_or(detection);
                    return Ok(Some(self.at_half_rate(&detection)?.unwrap_or(detection)));
                }
            }
        }
        Ok(None)
    }

    /// The same detection at half its rate, if it is stronger there. Every other chip of GLONASS's code,
    /// an m-sequence, is that code again, so it also shows at twice the true rate.
    fn at_half_rate(&self, detection: &Detection) -> Result<Option<Detection>> {
        let mut half = detection.candidate.clone();
        half.stream.rate_hz /= 2.0;
        let is_open = self.rate_hz.is_none() && RATES_HZ.contains(&half.stream.rate_hz);
        if !detection.signal().is_fdma() || !is_open {
            return Ok(None);
        }
        let tuned = self.tuned(
            &half,
            detection.signal(),
            detection.carrier_hz(&self.context.workers)? / 2.0,
        );
        let found = self.search(tuned, 2.0 * detection.start_s, SKY_HZ, SHORT_SEARCH)?;
        Ok(found.filter(|half| half.found[0].cn0_dbhz > detection.found[0].cn0_dbhz))
    }

    /// The whole sky about a detection's strongest carrier.
    fn centred(&self, detection: &Detection) -> Result<Option<Detection>> {
        let hz = detection.carrier_hz(&self.context.workers)?;
        let tuned = self.tuned(&detection.candidate, detection.signal(), hz);
        self.search(tuned, detection.start_s, SKY_HZ, SHORT_SEARCH)
    }

    /// Weighs the rivals of a detection, and if several stand, again with more satellites and time.
    fn decide(&self, mut detection: Detection, candidates: &[Candidate]) -> Result<Findings> {
        let weigh = |detection: &Detection, effort| {
            let rivals = self.rivals(detection, candidates);
            let mut unbeaten = detection.weigh(&rivals, effort, &self.context.workers)?.unbeaten;
            let has_if = |it: &Hypothesis| self.given_alias_hz(&it.candidate.stream, it.sky_hz[0]);
            if unbeaten.iter().any(|it| has_if(it).is_some()) {
                unbeaten.retain(|it| has_if(it).is_some());
            }
            anyhow::Ok(unbeaten)
        };
        let mut unbeaten = weigh(&detection, QUICK)?;
        if let [best, _, ..] = &unbeaten[..] {
            let tuned = self.tuned(&best.candidate, detection.signal(), best.sky_hz[0]);
            detection =
                self.search(tuned, detection.start_s, SKY_HZ, LONG_SEARCH)?.unwrap_or(detection);
            unbeaten = weigh(&detection, THOROUGH)?;
        }
        let mut findings = Findings::default();
        for hypothesis in unbeaten.iter().take(MAX_RIVALS) {
            self.settle(&detection, hypothesis, &mut findings)?;
        }
        findings.readings.dedup_by(|a, b| a.stream == b.stream);
        findings.readings.truncate(MAX_RIVALS);
        findings.signals.take_if(|_| unbeaten.len() > 1 && findings.readings.len() == 1);
        Ok(findings)
    }

    /// The candidates that could be the truth instead of a detection.
    fn rivals(&self, detection: &Detection, candidates: &[Candidate]) -> Vec<Candidate> {
        let own = &detection.candidate;
        let is_rival = |it: &&Candidate| {
            own.format.is_some() && (self.rate_hz.is_none() || it.sample_bits == own.sample_bits)
        };
        candidates.iter().filter(is_rival).cloned().collect()
    }

    /// Adds a hypothesis to `findings`, with each rate and IF that it may have been made for.
    fn settle(
        &self,
        detection: &Detection,
        hypothesis: &Hypothesis,
        findings: &mut Findings,
    ) -> Result<()> {
        let tuned = self.tuned(&hypothesis.candidate, detection.signal(), hypothesis.sky_hz[0]);
        let own = match hypothesis.is_detected {
            true => Some(detection.clone()),
            false => self.search(tuned.clone(), detection.start_s, SKY_HZ, SHORT_SEARCH)?,
        };
        let follow = |it: Detection| {
            Signals::follow(&it.candidate.stream, it.found, it.start_s, Some(ROUGH_SPAN_S))
        };
        let rough = own.map(follow).transpose()?.flatten();
        let fits = rough
            .iter()
            .filter_map(Signals::sighting)
            .flat_map(|it| it.nominal(self.rate_hz, self.if_hz));
        let fits: Vec<_> = fits.collect();
        let (Some(rough), [best, ..]) = (rough, &fits[..]) else {
            findings.readings.push(self.unsearched(tuned.stream));
            return Ok(());
        };
        if findings.readings.is_empty() {
            let stream = fitted(&rough.stream, best).stream;
            let start_s = rough.from_s * rough.stream.rate_hz / stream.rate_hz;
            let choice = centred_systems(stream);
            let mut excerpt = Excerpt::of_stream(&choice, start_s, self.context)?;
            let doppler_hz = best.doppler_hz.clamp(-MAX_DOPPLER_HZ, MAX_DOPPLER_HZ);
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
        let is_at_edge = !sampling(&stream).can_hold(stream.if_hz);
        let usual_hz = usual::nearest_rate_hz(stream.rate_hz);
        stream.rate_hz = self.rate_hz.or(usual_hz).unwrap_or(stream.rate_hz.round());
        let step_hz = if is_at_edge { stream.rate_hz / 2.0 } else { 1e3 };
        stream.if_hz = rounded(stream.if_hz / step_hz, 0) * step_hz;
        Reading { stream, if_sigma_hz: (!is_at_edge).then_some(SKY_HZ / 2.0) }
    }

    fn plain_hz(&self, stream: &Stream) -> f64 {
        self.if_hz.unwrap_or(sampling(stream).plain_if_hz())
    }

    /// The alias of a carrier that lies at the given IF, if one does.
    fn given_alias_hz(&self, stream: &Stream, hz: f64) -> Option<f64> {
        let given_hz = self.if_hz?;
        Some(sampling(stream).alias_near_hz(hz, given_hz))
            .filter(|hz| (hz - given_hz).abs() < OSCILLATOR_HZ)
    }

    /// Upright, and with a carrier of `signal` at `hz`. Of several, it is the one that leaves the
    /// IF nearest to the plainest.
    fn tuned(&self, candidate: &Candidate, signal: &Signal, hz: f64) -> Candidate {
        let mut stream = candidate.stream.clone();
        let hz = self.given_alias_hz(&stream, hz).unwrap_or(sampling(&stream).aliased_hz(hz));
        let (step_hz, channels) = (signal.channel_step_hz, &signal.channels);
        let k = ((hz - self.plain_hz(&stream)) / step_hz.max(1.0)).round() as i8;
        let k = k.clamp(*channels.start(), *channels.end());
        (stream.center_hz, stream.if_hz) = (signal.carrier_hz, hz - f64::from(k) * step_hz);
        (stream.bandwidth_hz, stream.inverted) = (None, false);
        Candidate { stream, ..candidate.clone() }
    }

    /// For the systems that `tuned` is centred on.
    fn search(
        &self,
        tuned: Candidate,
        start_s: f64,
        span_hz: f64,
        dwell: Dwell,
    ) -> Result<Option<Detection>> {
        let stream = tuned.stream.clone();
        if !sampling(&stream).can_hold(stream.if_hz) || stream.duration_s() <= Some(start_s) {
            return Ok(None);
        }
        let mut excerpt = Excerpt::of_stream(&centred_systems(stream), start_s, self.context)?;
        Ok(Detection::new(tuned, start_s, excerpt.search(0.0, span_hz, dwell)?))
    }
}

/// A stream with the systems on whose carrier it is centred.
fn centred_systems(stream: Stream) -> Choice {
    let systems = System::all().filter(|it| it.signal().carrier_hz == stream.center_hz).collect();
    Choice { stream, systems }
}

fn fitted(rough: &Stream, fit: &Nominal) -> Reading {
    let mut stream = rough.clone();
    let is_sx3 = stream.format().is_some_and(|format| format.to_string().starts_with("sx3"));
    let if_hz = if is_sx3 { usual::sx3_if_hz(fit.if_hz) } else { fit.if_hz };
    (stream.rate_hz, stream.if_hz, stream.inverted) = (fit.rate_hz, if_hz, fit.inverted);
    Reading { stream, if_sigma_hz: fit.if_sigma_hz }
}
