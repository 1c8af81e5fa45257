//! What the satellites in a stream show: its mirroring, its IF and its gaps.

use anyhow::Result;
use lockloom_blocks::front_end::{Codes, SkySearch};
use lockloom_flow::{Context, Pipeline};
use lockloom_formats::recording::{Choice, Reader, Stream, format_hz};
use lockloom_gnss::dsp::search::{HIGH_SKY_HZ, SKY_DOPPLER_HZ, window_beside};
use lockloom_gnss::survey::{CarrierExcess, CodeTrack, Follower, Gap, Sighting, gaps, is_mirrored};
use lockloom_sdk::messages::SearchResult;

use super::formats::sampling;
use crate::acquire::excerpt::{Dwell, Excerpt, SKY_HZ, for_a_list, middle_hz};
use crate::text::rounded;

/// A search so short that it still works when code and carrier disagree.
pub const SHORT_SEARCH: Dwell =
    Dwell { coherent_ms: 2, noncoherent_blocks: 4, refine_ms: 16, false_alarm_probability: 1e-7 };
/// A look for long codes is this many blocks of 4 ms.
const LOOK_BLOCKS: u32 = 3;
/// How many of the strongest satellites are followed.
const FOLLOWED: usize = 6;
/// How many samples they are followed for, unless a duration is given.
const FOLLOWED_SAMPLES: f64 = 8e6;
/// The least and the most time that this comes to.
const MIN_FOLLOWED_S: f64 = 0.2;
const MAX_FOLLOWED_S: f64 = 2.0;
/// The IF or the rate is called inexact if carriers and codes differ by this, beyond so many sigmas.
const INEXACT_HZ: f64 = 2e3;
const INEXACT_SIGMAS: f64 = 4.0;

/// Satellites that were found in a stream and followed.
#[derive(Clone, Debug)]
pub struct Signals {
    pub stream: Stream,
    pub found: Vec<SearchResult>,
    pub tracks: Vec<CodeTrack>,
    /// Whether the spectrum is the mirror image of what `stream` says.
    pub mirrored: Option<bool>,
    pub gaps: Vec<Gap>,
    /// The stretch that was followed.
    pub from_s: f64,
    pub to_s: f64,
}

/// The satellites with short codes in a stream at `start_s`.
pub fn find(choice: &Choice, start_s: f64, context: &Context) -> Result<Vec<SearchResult>> {
    let mut excerpt = Excerpt::of_stream(choice, start_s, context)?;
    let found = excerpt.search(0.0, SKY_HZ, SHORT_SEARCH)?;
    if found.is_empty() || middle_hz(&found).abs() < SKY_HZ / 2.0 {
        return Ok(found);
    }
    excerpt.search(middle_hz(&found), SKY_HZ, SHORT_SEARCH)
}

/// Those with long codes, where the Dopplers of the `others` leave room for them. That takes
/// seconds, so it is done only if a look at the high sky shows one.
pub fn find_long(
    choice: &Choice,
    start_s: f64,
    others: &[SearchResult],
    context: &Context,
) -> Result<Vec<SearchResult>> {
    let dopplers_hz: Vec<_> = others.iter().map(|it| it.doppler_hz).collect();
    let (doppler_hz, span_hz) = window_beside(&dopplers_hz).unwrap_or((0.0, SKY_DOPPLER_HZ));
    let mut excerpt = Excerpt::of_stream(choice, start_s, context)?;
    let look = |pipeline: &mut Pipeline| {
        for_a_list(pipeline);
        pipeline.set("a look", SkySearch::SEARCH, "noncoherent_blocks", LOOK_BLOCKS);
    };
    if excerpt.search_with(doppler_hz, HIGH_SKY_HZ, Codes::LikeliestLong, look)?.is_empty() {
        return Ok(Vec::new());
    }
    excerpt.search_with(doppler_hz, span_hz, Codes::Long, for_a_list)
}

impl Signals {
    /// `None` if nothing was found.
    pub fn follow(
        stream: &Stream,
        found: Vec<SearchResult>,
        from_s: f64,
        span_s: Option<f64>,
    ) -> Result<Option<Self>> {
        if found.is_empty() {
            return Ok(None);
        }
        // A short code is the cheapest to follow, and has no side peaks.
        let shortest = found.iter().map(|it| it.sat.signal().code_periods).min();
        let mut strongest = found.clone();
        strongest.retain(|it| Some(it.sat.signal().code_periods) == shortest);
        strongest.sort_by(|a, b| b.cn0_dbhz.total_cmp(&a.cn0_dbhz));
        let follower = |&SearchResult { sat, doppler_hz, .. }| {
            let place_hz = stream.place_hz(sat.carrier_hz() + doppler_hz);
            Follower::new(sat, stream.rate_hz, place_hz, doppler_hz)
        };
        let mut followers: Vec<_> = strongest.iter().take(FOLLOWED).map(follower).collect();
        let span_s = span_s
            .unwrap_or((FOLLOWED_SAMPLES / stream.rate_hz).clamp(MIN_FOLLOWED_S, MAX_FOLLOWED_S));
        let mut reader = Reader::open(std::slice::from_ref(stream), from_s, Some(span_s))?;
        let mut to_s = from_s;
        while let Some(end_s) = reader.advance(to_s + Follower::BLOCK_S)? {
            let (first, values) = (reader.stretch(0).first_sample, reader.values(0));
            followers.iter_mut().for_each(|it| it.push(first, &values, stream.is_complex()));
            to_s = end_s;
        }
        let tracks: Vec<_> = followers.iter().filter_map(Follower::finish).collect();
        let (mirrored, gaps) = (is_mirrored(&tracks), gaps(&tracks, stream.rate_hz));
        Ok(Some(Self { stream: stream.clone(), found, tracks, mirrored, gaps, from_s, to_s }))
    }

    /// Whether the samples are mirrored, whatever `stream` says.
    pub fn inverted(&self) -> Option<bool> {
        self.mirrored.map(|mirrored| mirrored != self.stream.inverted)
    }

    pub fn sighting(&self) -> Option<Sighting<'_>> {
        let (stream, found) = (&self.stream, self.found.iter().map(|it| (it.sat, it.doppler_hz)));
        Sighting::new(sampling(stream), stream.center_hz, stream.if_hz, found, &self.tracks)
    }

    /// What would trouble a receiver that went by `stream`.
    pub fn faults(&self) -> Vec<String> {
        let mut faults = Vec::new();
        if self.mirrored == Some(true) {
            let cure = if self.stream.inverted { "leave out" } else { "add" };
            faults.push(format!(
                "The spectrum is mirrored: code and carrier Doppler disagree in sign. To undo \
                 that, {cure} --inverted."
            ));
        }
        if let Some(CarrierExcess { mean_hz, sigma_hz, .. }) =
            self.sighting().and_then(|it| it.carrier_excess())
            && mean_hz.abs() > INEXACT_HZ + INEXACT_SIGMAS * sigma_hz
        {
            faults.push(format!(
                "The carriers lie {} from where their codes put them; the IF or the rate is not \
                 exact.",
                format_hz(rounded(mean_hz, -2))
            ));
        }
        faults.extend(self.gaps.iter().map(|Gap { t_s, lost_samples, .. }| {
            format!(
                "There is a gap at {t_s:.3} s: about {lost_samples} samples were lost, give or \
                 take whole milliseconds."
            )
        }));
        faults
    }
}
