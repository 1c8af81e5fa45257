//! Finds subframe 1, which takes the place of a preamble.
//!
//! A *score* is the log likelihood ratio of known symbols against random ones, so random symbols
//! reach a score of x with a probability below e⁻ˣ. Each strong symbol adds ln 2.

use std::f32::consts::LN_2;
use std::sync::LazyLock;

use super::FRAMES_AN_HOUR;
use super::frame::{HEAD_SYMBOLS, PRN_SYMBOLS, SOH_SYMBOLS, prn_codeword, soh_codeword};

/// The score, of 50, from which a frame is worth decoding. Data reach it once in hundreds of frames.
const LIKELY_SCORE: f32 = 17.0;
const SURE_SCORE: f32 = 30.0;
/// The SOH's code is cyclic, so it fits a few symbols early or late too. Only the PRN tells the place,
/// and must have this score, of 14.6, by itself.
const SURE_PRN_SCORE: f32 = 10.0;
/// The log likelihood ratio by which the SOH must beat every other.
const SURE_MARGIN: f32 = 14.0;

/// The signal's amplitude, in standard deviations of the noise, is taken to lie within these. No code
/// helps below, and above the limit keeps a few wrong symbols from outweighing the rest.
const AMPLITUDES: (f32, f32) = (0.3, 2.0);
const LARGEST_LLR: f32 = 8.0;

static SOH_CODEWORDS: LazyLock<[[bool; SOH_SYMBOLS]; FRAMES_AN_HOUR]> =
    LazyLock::new(|| std::array::from_fn(soh_codeword));

/// A subframe 1.
#[derive(Clone, Copy, Debug)]
pub(super) struct Head {
    pub soh: usize,
    pub is_inverted: bool,
    pub score: f32,
    /// Whether its place is beyond doubt.
    pub is_aligned: bool,
    /// Whether the SOH is, if the place is right.
    pub is_soh_sure: bool,
    /// The mean size of its symbols.
    pub level: f64,
}

/// Turns symbols into log likelihood ratios, by their own amplitude, so that a fade counts for little.
pub(super) fn to_llrs(symbols: &mut [f32]) {
    let count = symbols.iter().filter(|&&value| value != 0.0).count().max(1);
    let power = symbols.iter().map(|value| value * value).sum::<f32>() / count as f32;
    let amplitude = (power - 1.0).max(0.0).sqrt().clamp(AMPLITUDES.0, AMPLITUDES.1);
    for value in symbols {
        *value = (2.0 * amplitude * *value).clamp(-LARGEST_LLR, LARGEST_LLR);
    }
}

/// The subframe 1 of satellite `prn` that these symbols are likely to be.
pub(super) fn head(prn: u8, symbols: [f32; HEAD_SYMBOLS]) -> Option<Head> {
    let known = prn_codeword(prn);
    let size = |values: &[f32]| values.iter().map(|value| value.abs()).sum::<f32>();
    let fit = correlation(&symbols, &known);
    if 2.0 * fit.abs() <= size(&symbols[..PRN_SYMBOLS]) {
        return None;
    }
    let mut llrs = symbols.map(|value| value * fit.signum());
    to_llrs(&mut llrs);
    let (prn_llrs, soh_llrs) = llrs.split_at(PRN_SYMBOLS);

    let mut fits = SOH_CODEWORDS.each_ref().map(|codeword| correlation(soh_llrs, codeword));
    let soh = (0..FRAMES_AN_HOUR).max_by(|&a, &b| fits[a].total_cmp(&fits[b]))?;
    let best = std::mem::replace(&mut fits[soh], f32::MIN);
    let margin = (best - fits.into_iter().fold(f32::MIN, f32::max)) / 2.0;
    let prn_score = score(prn_llrs, &known);
    let score = prn_score + score(soh_llrs, &SOH_CODEWORDS[soh]);
    (score >= LIKELY_SCORE).then(|| Head {
        soh,
        is_inverted: fit < 0.0,
        score,
        is_aligned: score >= SURE_SCORE && prn_score >= SURE_PRN_SCORE,
        is_soh_sure: margin >= SURE_MARGIN,
        level: f64::from(size(&symbols)) / HEAD_SYMBOLS as f64,
    })
}

fn agreements(values: &[f32], codeword: &[bool]) -> impl Iterator<Item = f32> {
    values.iter().zip(codeword).map(|(&value, &is_one)| if is_one { -value } else { value })
}

fn correlation(values: &[f32], codeword: &[bool]) -> f32 {
    agreements(values, codeword).sum()
}

fn score(llrs: &[f32], codeword: &[bool]) -> f32 {
    agreements(llrs, codeword).map(|llr| LN_2 - (-llr).exp().ln_1p()).sum()
}
