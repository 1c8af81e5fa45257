//! What the satellites in a stream show: its mirroring, its IF and its gaps.

use anyhow::Result;
use lockloom_flow::Context;
use lockloom_formats::recording::{Choice, Reader, Stream, format_hz};
use lockloom_gnss::signal::CODE_PERIOD_S;
use lockloom_gnss::survey::{CodeTrack, Follower, Jump, is_mirrored};
use lockloom_sdk::messages::SearchResult;
use serde::Serialize;

use crate::acquire::excerpt::{Dwell, Excerpt, SKY_HZ, middle_hz};
use crate::text::rounded;

/// A search so short that it still works when code and carrier disagree.
pub const SHORT_SEARCH: Dwell =
    Dwell { coherent_ms: 2, noncoherent_blocks: 4, refine_ms: 16, false_alarm_probability: 1e-7 };
/// How many of the strongest satellites are followed.
const FOLLOWED: usize = 6;
/// How many samples they are followed for, unless a duration is given.
const FOLLOWED_SAMPLES: f64 = 8e6;
const MAX_GAPS: usize = 10;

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

#[derive(Clone, Copy, Debug, Serialize)]
pub struct Gap {
    pub t_s: f64,
    /// Modulo those of a millisecond.
    pub lost_samples: u64,
}

/// The satellites in a stream at `start_s`.
pub fn find(choice: &Choice, start_s: f64, context: &Context) -> Result<Vec<SearchResult>> {
    let mut excerpt = Excerpt::of_stream(choice, start_s, context)?;
    let found = excerpt.search(0.0, SKY_HZ, SHORT_SEARCH)?;
    if found.is_empty() || middle_hz(&found).abs() < SKY_HZ / 2.0 {
        return Ok(found);
    }
    excerpt.search(middle_hz(&found), SKY_HZ, SHORT_SEARCH)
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
        let mut strongest = found.clone();
        strongest.sort_by(|a, b| b.cn0_dbhz.total_cmp(&a.cn0_dbhz));
        let follower = |&SearchResult { sat, doppler_hz, .. }| {
            let place_hz = stream.place_hz(sat.carrier_hz() + doppler_hz);
            Follower::new(sat, stream.rate_hz, place_hz, doppler_hz)
        };
        let mut followers: Vec<_> = strongest.iter().take(FOLLOWED).map(follower).collect();
        let span_s = span_s.unwrap_or((FOLLOWED_SAMPLES / stream.rate_hz).clamp(0.2, 2.0));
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

    /// How far the carriers lie above where their codes' rates put them, with its deviation.
    pub fn carrier_excess_hz(&self) -> Option<(f64, f64)> {
        let sign = if self.mirrored == Some(true) { -1.0 } else { 1.0 };
        let weight = |track: &CodeTrack| track.sigma_hz.powi(-2);
        let excess_hz = |it: &CodeTrack| weight(it) * (it.doppler_hz - sign * it.code_doppler_hz);
        let total: f64 = self.tracks.iter().map(weight).sum();
        let mean_hz = self.tracks.iter().map(excess_hz).sum::<f64>() / total;
        // With the mirroring unknown, each Doppler may have the wrong sign.
        let doubt_hz = if self.mirrored.is_some() { 0.0 } else { middle_hz(&self.found) };
        (total > 0.0).then(|| (mean_hz, total.powf(-0.5).hypot(doubt_hz)))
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
        if let Some((excess_hz, sigma_hz)) = self.carrier_excess_hz()
            && excess_hz.abs() > 2e3 + 4.0 * sigma_hz
        {
            faults.push(format!(
                "The carriers lie {} from where their codes put them; the IF or the rate is not \
                 exact.",
                format_hz(rounded(excess_hz, -2))
            ));
        }
        faults.extend(self.gaps.iter().map(|Gap { t_s, lost_samples }| {
            format!(
                "There is a gap at {t_s:.3} s: about {lost_samples} samples were lost, give or \
                 take whole milliseconds."
            )
        }));
        faults
    }
}

/// Lost samples move every code alike, so a gap is a jump that most tracks share.
fn gaps(tracks: &[CodeTrack], rate_hz: f64) -> Vec<Gap> {
    let mut jumps: Vec<Jump> = tracks.iter().flat_map(|track| track.jumps.clone()).collect();
    jumps.sort_by(|a, b| a.between_s[1].total_cmp(&b.between_s[1]));
    let mut gaps = Vec::new();
    while let Some(&first) = jumps.first()
        && gaps.len() < MAX_GAPS
    {
        let is_same = |jump: &mut Jump| {
            let apart = (jump.lost_s - first.lost_s) / CODE_PERIOD_S;
            jump.between_s[0] <= first.between_s[1] + Follower::BLOCK_S
                && (apart - apart.round()).abs() < 1e-3
        };
        let same: Vec<_> = jumps.extract_if(.., is_same).collect();
        if 2 * same.len() >= tracks.len().max(3) || tracks.len() == 1 {
            let last_before_s = same.iter().map(|jump| jump.between_s[0]).fold(0.0, f64::max);
            let t_s = rounded((last_before_s + first.between_s[1]) / 2.0, 3);
            let lost_samples = (same[same.len() / 2].lost_s * rate_hz).round() as u64;
            gaps.push(Gap { t_s, lost_samples });
        }
    }
    gaps
}
