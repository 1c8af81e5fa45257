//! Lost samples, from the jumps of several codes.

use serde::Serialize;

use super::{CodeTrack, Follower, Jump};
use crate::signal::PERIOD_S;

const MAX_GAPS: usize = 10;
/// Jumps are of one size if they agree to this share of a period, which is about a chip.
const SAME_PERIODS: f64 = 1e-3;

/// Samples that are missing from a recording.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Gap {
    /// When, to the millisecond.
    pub t_s: f64,
    /// How many, modulo those of a millisecond.
    pub lost_samples: u64,
}

/// The first few gaps. Lost samples move every code alike, so a gap is a jump that half of the
/// tracks share, and two at least unless there is only one.
pub fn gaps(tracks: &[CodeTrack], rate_hz: f64) -> Vec<Gap> {
    let mut jumps: Vec<Jump> = tracks.iter().flat_map(|track| track.jumps.clone()).collect();
    jumps.sort_by(|a, b| a.between_s[1].total_cmp(&b.between_s[1]));
    let mut gaps = Vec::new();
    while let Some(&first) = jumps.first()
        && gaps.len() < MAX_GAPS
    {
        let is_same = |jump: &mut Jump| {
            let apart = (jump.lost_s - first.lost_s) / PERIOD_S;
            jump.between_s[0] <= first.between_s[1] + Follower::BLOCK_S
                && (apart - apart.round()).abs() < SAME_PERIODS
        };
        let same: Vec<_> = jumps.extract_if(.., is_same).collect();
        if 2 * same.len() >= tracks.len().max(3) || tracks.len() == 1 {
            let last_before_s = same.iter().map(|jump| jump.between_s[0]).fold(0.0, f64::max);
            let t_s = ((last_before_s + first.between_s[1]) / 2.0 * 1e3).round() / 1e3;
            let lost_samples = (same[same.len() / 2].lost_s % PERIOD_S * rate_hz).round() as u64;
            gaps.push(Gap { t_s, lost_samples });
        }
    }
    gaps
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_jump_is_a_gap_only_if_others_share_it() {
        let track = |jumps: &[(f64, f64)]| {
            let jump = |&(t_s, lost_s)| Jump { between_s: [t_s - 0.002, t_s + 0.002], lost_s };
            let jumps = jumps.iter().map(jump).collect();
            CodeTrack { doppler_hz: 0.0, code_doppler_hz: 0.0, sigma_hz: 1.0, jumps }
        };
        let (lost, stray) = ((0.5, 250e-6), (0.2, 400e-6));
        let tracks = [track(&[stray, lost]), track(&[lost]), track(&[lost]), track(&[])];
        assert_eq!(gaps(&tracks, 4e6), [Gap { t_s: 0.5, lost_samples: 1000 }]);
    }
}
