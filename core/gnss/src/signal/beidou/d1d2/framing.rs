//! Finds subframes among the latest symbols, and says how far to trust them.
//!
//! Fifteen ones are a codeword, so the code is blind to a change of the carrier's sign between two
//! words. A subframe therefore counts only once the next preamble has come with the same sign.

use std::ops::Range;

use super::Kind;
use super::bch::{self, Decoded};
use super::subframe::{
    CODEWORDS, PLAIN_BITS, PREAMBLE, PREAMBLE_BITS, SUBFRAME_SYMBOLS, Subframe, WORD_SYMBOLS,
    places,
};
use crate::message::Recent;

const HEADER_CODEWORDS: usize = 3;
const HEADER_SYMBOLS: usize = 2 * WORD_SYMBOLS;
/// A larger log likelihood ratio adds no certainty.
const LARGEST_LLR: f64 = 40.0;
/// Noise does not turn symbols this strong, so a codeword that needs them corrected may be anything.
const MOST_MISFIT: f64 = 12.0;
/// The odds of errors that are given to a subframe that something besides noise has struck. One repeat
/// clears it.
const SUSPECT_ODDS: f64 = 1e-3;
/// A header with greater odds of errors is not worth a witness.
const MOST_HEADER_ODDS: f64 = 1e-2;
/// While the carrier slips, the mean of two symbols in a row falls below their neighbours': by this many
/// standard deviations, though to no less and no more than these shares of it.
const DIP: f64 = 2.5;
const DIP_SHARES: (f64, f64) = (0.3, 0.7);
const NEIGHBOURS: usize = 8;
/// A slip further than this many symbols from the end of a word spoils its codewords.
const SLIP_SYMBOLS: usize = 2;

/// A subframe, or its first two words.
pub(super) struct Found {
    pub subframe: Subframe,
    pub is_whole: bool,
    /// Its start, in milliseconds of BeiDou's week.
    pub start_ms: i64,
    pub symbols_ago: usize,
    pub is_inverted: bool,
    pub level: f64,
    /// The odds that it holds errors.
    pub odds: f64,
}

/// The subframe, or else the header, that the latest symbol completes.
#[inline]
pub(super) fn find(kind: Kind, recent: &Recent) -> Option<Found> {
    let bits = |ago: usize| (recent.signs >> (ago - PREAMBLE_BITS)) as u32;
    let whole_ago = SUBFRAME_SYMBOLS + PREAMBLE_BITS;
    let whole = inversion(bits(PREAMBLE_BITS))
        .filter(|&next| inversion(recent.bits(whole_ago, PREAMBLE_BITS)) == Some(next))
        .and_then(|is_inverted| read(kind, recent, whole_ago, is_inverted));
    // D2's subframes are too short to be worth a header's risk.
    let header = || inversion(bits(HEADER_SYMBOLS)).filter(|_| kind == Kind::D1);
    whole.or_else(|| read(kind, recent, HEADER_SYMBOLS, header()?))
}

/// Whether the preamble in the low bits is inverted, if they hold one.
fn inversion(bits: u32) -> Option<bool> {
    let mask = (1 << PREAMBLE_BITS) - 1;
    let differing = (bits ^ PREAMBLE) & mask;
    (differing == 0 || differing == mask).then_some(differing != 0)
}

fn read(kind: Kind, recent: &Recent, symbols_ago: usize, is_inverted: bool) -> Option<Found> {
    let (is_whole, sign) = (symbols_ago > HEADER_SYMBOLS, if is_inverted { -1.0 } else { 1.0 });
    let values: Vec<f64> = (1..=symbols_ago).rev().map(|ago| sign * recent.value(ago)).collect();
    let level = mean_size(&values);
    // A symbol below the level is taken to have faded, and not to be a strong one with much noise.
    let llr = |value: f64| (2.0 * value * value.abs().min(level)).clamp(-LARGEST_LLR, LARGEST_LLR);
    let count = if is_whole { CODEWORDS } else { HEADER_CODEWORDS };
    let mut codewords: Vec<Decoded> =
        (0..count).map(|n| bch::decode(places(n).map(|place| llr(values[place])))).collect();
    let plain = values[..PLAIN_BITS].iter().fold(0, |bits, &x| bits << 1 | u32::from(x < 0.0));
    let subframe = Subframe::new(kind, plain, codewords.iter().map(|codeword| codeword.data));
    let start_ms = subframe.start_ms()?;

    codewords.truncate(subframe.used_codewords());
    let odds = |codewords: &[Decoded]| codewords.iter().map(|it| it.odds).sum::<f64>();
    let misfits = |codeword: &Decoded| codeword.misfit > MOST_MISFIT;
    let header = &codewords[..HEADER_CODEWORDS];
    if odds(header) > MOST_HEADER_ODDS || header.iter().any(misfits) {
        return None;
    }
    let is_suspect = codewords.iter().any(misfits) || possible_slips(&values, &codewords) > 1;
    let odds = odds(&codewords).max(if is_suspect { SUSPECT_ODDS } else { 0.0 });
    Some(Found { subframe, is_whole, start_ms, symbols_ago, is_inverted, level, odds })
}

/// At how many ends of words the carrier may have slipped. Two slips hide from the preambles.
fn possible_slips(values: &[f64], codewords: &[Decoded]) -> usize {
    let mut is_corrected = vec![false; values.len()];
    for (n, codeword) in codewords.iter().enumerate() {
        for (shift, place) in places(n).into_iter().rev().enumerate() {
            is_corrected[place] = codeword.errors >> shift & 1 == 1;
        }
    }
    let may_slip = |near: &Range<usize>| {
        let around = near.start - NEIGHBOURS..values.len().min(near.end + NEIGHBOURS);
        let level = mean_size(&values[around]);
        let least = (level - DIP).clamp(DIP_SHARES.0 * level, DIP_SHARES.1 * level);
        let mut pairs = values[near.start - 1..=near.end].windows(2);
        is_corrected[near.clone()].contains(&true) || pairs.any(|pair| mean_size(pair) < least)
    };
    let ends = (WORD_SYMBOLS..values.len() - SLIP_SYMBOLS).step_by(WORD_SYMBOLS);
    let near_ends = ends.map(|end| end - SLIP_SYMBOLS..end + SLIP_SYMBOLS);
    let unguarded = std::iter::once(PREAMBLE_BITS - 1..PLAIN_BITS + 1);
    unguarded.chain(near_ends).filter(may_slip).count()
}

fn mean_size(values: &[f64]) -> f64 {
    values.iter().map(|value| value.abs()).sum::<f64>() / values.len() as f64
}
