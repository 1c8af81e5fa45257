//! Weighs a reading under which satellites were found against every other reading of its bytes.
//!
//! Satellites show under many wrong readings too, so finding them confirms nothing. A misreading
//! repeats with every word or byte, and so moves a carrier by a multiple of their rate, and may
//! mirror it. That leaves few places to look for the same satellites under each other format.

use anyhow::Result;
use lockloom_flow::Workers;
use lockloom_formats::recording::RATES_HZ;
use lockloom_gnss::signal::Signal;
use lockloom_gnss::survey::{Meter, Strength};
use lockloom_sdk::messages::SearchResult;

use super::formats::{Candidate, sampling};
use super::levels::read;
use crate::acquire::excerpt::SKY_HZ;

/// How long one satellite is measured, to pick the finalists or its place under one of them.
const SCREENING_S: f64 = 0.024;
/// What is first spent on the finalists, and what is spent if that leaves several.
pub const QUICK: Effort = Effort { satellites: 4, span_s: 0.048 };
pub const THOROUGH: Effort = Effort { satellites: 8, span_s: 0.4 };
/// The most samples of one reading that are held.
const MAX_SAMPLES: f64 = 8e6;
const MAX_FINALISTS: usize = 8;
/// How far behind the best a finalist may be.
const FINALIST_DB: f64 = 3.0;
/// The same satellites at a second IF, no weaker than this, show that the format is wrong.
const IMAGE_DB: f64 = 4.0;
/// How much better a later channel must be, to be preferred to an earlier one.
const CHANNEL_DB: f64 = 1.0;
/// The most that I and Q gain over the same values taken as real samples, if those are right.
const PAIRED_DB: f64 = 0.2;
/// Carriers that are nearer than this are the same.
const SAME_HZ: f64 = 1.0;
/// Within this, a block of samples cannot part them.
const RESOLUTION_HZ: f64 = 500.0;

#[derive(Clone, Copy)]
pub struct Effort {
    satellites: usize,
    span_s: f64,
}

/// A reading under which satellites were found. Its IF is merely near their carriers.
#[derive(Clone)]
pub struct Detection {
    pub candidate: Candidate,
    pub start_s: f64,
    /// Of one system, the strongest first.
    pub found: Vec<SearchResult>,
}

/// A format at a rate, and where the satellites of a detection would lie under it.
#[derive(Clone)]
pub struct Hypothesis {
    pub candidate: Candidate,
    /// In the order of the detection, and before any aliasing. While screening, of one satellite alone.
    pub sky_hz: Vec<f64>,
    /// Whether this is the detection's own reading.
    pub is_detected: bool,
    /// The candidate's place among all, the likeliest first.
    rank: usize,
    strength: Strength,
}

pub struct Ranking {
    /// The readings that no other is certainly better than, the best first.
    pub unbeaten: Vec<Hypothesis>,
    pub is_detection_beaten: bool,
}

impl Detection {
    /// `None` if nothing was found.
    pub fn new(candidate: Candidate, start_s: f64, mut found: Vec<SearchResult>) -> Option<Self> {
        found.sort_by(|a, b| b.cn0_dbhz.total_cmp(&a.cn0_dbhz));
        let system = found.first()?.sat.system;
        found.retain(|it| it.sat.system == system);
        Some(Self { candidate, start_s, found })
    }

    pub fn signal(&self) -> &'static Signal {
        self.found[0].sat.signal()
    }

    /// Where the strongest carrier truly lies. A code also correlates, 10 dB or more down, whole
    /// chip rates away from it.
    pub fn carrier_hz(&self, workers: &Workers) -> Result<f64> {
        let screened = self.screen(&[], workers)?;
        Ok(screened.first().map_or(self.place_hz(0), |best| best.sky_hz[0]))
    }

    /// Weighs this reading against those that `candidates` allow.
    pub fn weigh(
        &self,
        candidates: &[Candidate],
        effort: Effort,
        workers: &Workers,
    ) -> Result<Ranking> {
        let screened = self.screen(candidates, workers)?;
        let least_db = screened.first().map_or(0.0, |best| best.level_db() - FINALIST_DB);
        let is_finalist = |&(place, it): &(usize, &Hypothesis)| {
            it.is_detected || place < MAX_FINALISTS && it.level_db() >= least_db
        };
        let mut finalists: Vec<_> =
            screened.iter().enumerate().filter(is_finalist).map(|(_, it)| it.clone()).collect();
        if finalists.len() > 1 {
            let sats = &self.found[..effort.satellites.min(self.found.len())];
            for finalist in &mut finalists {
                for index in 1..sats.len() {
                    finalist.sky_hz.push(self.best_place_hz(finalist, index, workers)?);
                }
            }
            finalists = self.measure(finalists, sats, effort.span_s, workers)?;
        }
        let is_beaten =
            |it: &Hypothesis| finalists.iter().any(|other| other.strength.beats(&it.strength));
        let stands = |it: &&Hypothesis| {
            !is_beaten(it)
                && !finalists.iter().any(|other| !is_beaten(other) && other.stands_for(it))
        };
        let mut unbeaten: Vec<_> = finalists.iter().filter(stands).cloned().collect();
        if unbeaten.is_empty() {
            // They beat each other in a ring.
            unbeaten.clone_from(&finalists);
        }
        if let [winner] = &unbeaten[..] {
            unbeaten.extend(winner.image(&screened).cloned());
        }
        let is_detection_beaten = finalists.iter().any(|it| it.is_detected && is_beaten(it));
        Ok(Ranking { unbeaten, is_detection_beaten })
    }

    fn place_hz(&self, index: usize) -> f64 {
        let SearchResult { sat, doppler_hz, .. } = self.found[index];
        self.candidate.stream.place_hz(sat.carrier_hz() + doppler_hz)
    }

    /// Everywhere that `candidate` may put what lies at any of `from_hz` under this reading.
    fn places_hz(&self, candidate: &Candidate, from_hz: &[f64]) -> Vec<f64> {
        let stream = &candidate.stream;
        let step_hz = candidate.word_rate_hz().min(self.candidate.word_rate_hz());
        let moved = sampling(stream).images_hz(from_hz[0], step_hz);
        let mut places_hz: Vec<f64> = Vec::new();
        for hz in moved.chain(from_hz[1..].iter().copied()) {
            if places_hz.iter().all(|&known_hz| sampling(stream).apart_hz(known_hz, hz) > SAME_HZ) {
                places_hz.push(hz);
            }
        }
        places_hz
    }

    /// The strongest satellite at every place under every candidate, the best first.
    fn screen(&self, candidates: &[Candidate], workers: &Workers) -> Result<Vec<Hypothesis>> {
        let (own, place_hz) = (&self.candidate, self.place_hz(0));
        let own_rank = candidates.iter().position(|it| it.is_same(own)).unwrap_or(candidates.len());
        let chip_rate_hz = self.signal().chip_rate_hz();
        let lobes_hz = [0.0, -1.0, 1.0, -2.0, 2.0].map(|chips| place_hz + chips * chip_rate_hz);
        // A search has told the lobes of frequency channels from their carriers already.
        let lobes_hz = if self.signal().is_fdma() { &lobes_hz[..1] } else { &lobes_hz[..] };
        let mut hypotheses = Hypothesis::all(own, own_rank, self.places_hz(own, lobes_hz));
        hypotheses[0].is_detected = true;
        for (rank, other) in candidates.iter().enumerate() {
            let other = other.at_pace_of(own);
            if rank != own_rank && RATES_HZ.contains(&other.stream.rate_hz) {
                hypotheses.extend(Hypothesis::all(
                    &other,
                    rank,
                    self.places_hz(&other, &[place_hz]),
                ));
            }
        }
        self.measure(hypotheses, &self.found[..1], SCREENING_S, workers)
    }

    /// Where another satellite lies under a finalist. A wrong reading shows each at several places,
    /// and the detection need not hold the same one of them for all.
    fn best_place_hz(&self, finalist: &Hypothesis, index: usize, workers: &Workers) -> Result<f64> {
        let Hypothesis { candidate, sky_hz, rank, .. } = finalist;
        let mut places_hz = self.places_hz(candidate, &[self.place_hz(index)]);
        let is_near =
            |&hz: &f64| sampling(&candidate.stream).apart_hz(hz, sky_hz[0]) < 2.0 * SKY_HZ;
        if !self.signal().is_fdma() && places_hz.iter().any(is_near) {
            places_hz.retain(is_near);
        }
        let mut all = Hypothesis::all(candidate, *rank, places_hz);
        if all.len() > 1 {
            all = self.measure(all, &self.found[index..=index], SCREENING_S, workers)?;
        }
        Ok(all[0].sky_hz[0])
    }

    /// With their strengths, the best first.
    fn measure(
        &self,
        mut hypotheses: Vec<Hypothesis>,
        found: &[SearchResult],
        span_s: f64,
        workers: &Workers,
    ) -> Result<Vec<Hypothesis>> {
        let sats: Vec<_> = found.iter().map(|it| it.sat).collect();
        let meter = Meter::new(&sats);
        let rates_hz = hypotheses.iter().map(|it| it.candidate.stream.rate_hz);
        let span_s = span_s.min(MAX_SAMPLES / rates_hz.fold(0.0, f64::max));
        hypotheses.sort_by_key(|it| it.rank);
        let groups = hypotheses.chunk_by_mut(|a, b| a.rank == b.rank);
        let mut jobs: Vec<_> = groups.map(|group| (group, Ok(()))).collect();
        workers.parallel_for(&mut jobs, |(group, result)| {
            let stream = group[0].candidate.stream.clone();
            let skies_hz: Vec<_> = group.iter().map(|it| it.sky_hz.clone()).collect();
            *result = read(&stream, self.start_s, span_s * stream.rate_hz).map(|(values, _)| {
                let all = meter.measure(&values, stream.is_complex(), stream.rate_hz, &skies_hz);
                group.iter_mut().zip(all).for_each(|(it, strength)| it.strength = strength);
            });
        });
        jobs.into_iter().try_for_each(|(_, result)| result)?;
        hypotheses.sort_by(|a, b| b.level_db().total_cmp(&a.level_db()));
        Ok(hypotheses)
    }
}

impl Hypothesis {
    fn level_db(&self) -> f64 {
        self.strength.level_db()
    }

    /// One for each place of one satellite.
    fn all(candidate: &Candidate, rank: usize, places_hz: Vec<f64>) -> Vec<Self> {
        let at = |hz| Self {
            candidate: candidate.clone(),
            sky_hz: vec![hz],
            is_detected: false,
            rank,
            strength: Strength::default(),
        };
        places_hz.into_iter().map(at).collect()
    }

    /// How far the first satellite lies from where it does under `other`.
    fn apart_hz(&self, other: &Self) -> f64 {
        sampling(&self.candidate.stream).apart_hz(self.sky_hz[0], other.sky_hz[0])
    }

    /// Whether `other`, which is no better, only says the same in another way.
    fn stands_for(&self, other: &Self) -> bool {
        let (ours, theirs) = (&self.candidate, &other.candidate);
        let lead_db = self.level_db() - other.level_db();
        if ours.stream.is_complex() != theirs.stream.is_complex() {
            // Real samples at a quarter of their rate, taken in pairs, are good I and Q with the
            // signal at the edge of the band. No front end puts it there.
            let is_paired = theirs.stream.is_complex()
                && theirs.sample_bits == 2 * ours.sample_bits
                && theirs.stream.bits() == ours.stream.bits();
            is_paired && lead_db > -PAIRED_DB
        } else if self.rank == other.rank {
            // A satellite with next to no Doppler fits on either side of an IF of zero.
            self.apart_hz(other) < RESOLUTION_HZ
                && (lead_db, self.sky_hz[0]) > (0.0, other.sky_hz[0])
        } else if ours.format == theirs.format {
            // Two channels of one format may both have satellites.
            lead_db > if self.rank < other.rank { -CHANNEL_DB } else { CHANNEL_DB }
        } else {
            self.rank < other.rank && self.strength.is_same(&other.strength)
        }
    }

    /// A second place at which this reading shows the satellites, as no right one does.
    fn image<'a>(&self, screened: &'a [Self]) -> Option<&'a Self> {
        let mut places = screened.iter().filter(|it| it.rank == self.rank);
        let own_db = places.clone().find(|it| it.apart_hz(self) < SAME_HZ)?.level_db();
        places.find(|it| {
            it.apart_hz(self) > RESOLUTION_HZ
                && it.strength.is_heard()
                && it.level_db() > own_db - IMAGE_DB
        })
    }
}
