//! Whether a spectrum is mirrored.

use super::CodeTrack;

/// The log of the odds that a verdict needs: about 20,000 to 1.
const LOG_ODDS: f64 = 10.0;

/// Mirroring turns the carriers' Dopplers round and leaves the codes' as they are. So across the
/// satellites, one against the other has a slope of 1 or -1, whatever the errors in the IF and the
/// rate. `None` if the tracks are too few or too short to tell.
pub fn is_mirrored(tracks: &[CodeTrack]) -> Option<bool> {
    let weight = |track: &CodeTrack| track.sigma_hz.powi(-2);
    let total: f64 = tracks.iter().map(weight).sum();
    let misfit = |slope: f64| {
        let offset_hz = |track: &CodeTrack| track.code_doppler_hz - slope * track.doppler_hz;
        let mean_hz = tracks.iter().map(|it| weight(it) * offset_hz(it)).sum::<f64>() / total;
        tracks.iter().map(|it| weight(it) * (offset_hz(it) - mean_hz).powi(2)).sum::<f64>()
    };
    let freedom = tracks.len().checked_sub(1).filter(|&freedom| freedom > 0)? as f64;
    let (upright, mirrored) = (misfit(1.0), misfit(-1.0));
    // If even the better slope fits badly, the errors are larger than they claim.
    let excess = (upright.min(mirrored) / freedom).max(1.0);
    ((upright - mirrored).abs() / excess > 2.0 * LOG_ODDS).then_some(mirrored < upright)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_slope_tells_whatever_the_common_offset() {
        let tracks = |slope: f64, sigma_hz: f64| {
            [-2000.0, 500.0, 3000.0].map(|doppler_hz| CodeTrack {
                doppler_hz,
                code_doppler_hz: 9000.0 + slope * doppler_hz,
                sigma_hz,
                jumps: Vec::new(),
            })
        };
        assert_eq!(is_mirrored(&tracks(1.0, 300.0)), Some(false));
        assert_eq!(is_mirrored(&tracks(-1.0, 300.0)), Some(true));
        assert_eq!(is_mirrored(&tracks(-1.0, 3000.0)), None);
        assert_eq!(is_mirrored(&tracks(0.0, 300.0)), None);
        assert_eq!(is_mirrored(&tracks(1.0, 300.0)[..1]), None);
    }
}
