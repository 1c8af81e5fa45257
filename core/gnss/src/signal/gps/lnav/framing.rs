//! Finds subframes among the latest symbols.

use super::{PREAMBLE, SUBFRAME_BITS, Subframe, WORD_BITS};
use crate::message::{Part, Recent, Reception, SURE_ODDS, odds_of_errors};

const HEADER_BITS: usize = 2 * WORD_BITS;

#[derive(Clone, Debug, Default)]
pub(crate) struct SubframeFinder {
    /// The eight logical values with which a subframe that ends now began.
    preamble: u8,
}

impl SubframeFinder {
    /// The subframe, or else the header, that the latest symbol completes.
    #[inline]
    pub fn find(&mut self, recent: &Recent) -> Option<Reception> {
        self.preamble = self.preamble << 1 | recent.bits(SUBFRAME_BITS - 7, 1) as u8;
        let header_preamble = (recent.signs >> (HEADER_BITS - 8)) as u8;
        let whole = is_preamble(self.preamble).then(|| subframe(recent)).flatten();
        whole.or_else(|| is_preamble(header_preamble).then(|| header(recent)).flatten())
    }
}

fn header(recent: &Recent) -> Option<Reception> {
    let words = [HEADER_BITS, WORD_BITS].map(|ago| recent.bits(ago, WORD_BITS));
    let header = Subframe::from_words(&words).filter(|_| recent.count >= HEADER_BITS)?;
    let found = reception(recent, Part::Header(header), HEADER_BITS);
    let zeros = if found.is_inverted { 3 } else { 0 };
    let follows_zeros = recent.count < HEADER_BITS + 2 || recent.bits(HEADER_BITS + 2, 2) == zeros;
    Some(Reception { is_sure: found.is_sure && follows_zeros, ..found })
}

fn subframe(recent: &Recent) -> Option<Reception> {
    let words: [u32; 10] = std::array::from_fn(|n| recent.bits((10 - n) * WORD_BITS, WORD_BITS));
    let subframe = Subframe::from_words(&words).filter(|_| recent.count >= SUBFRAME_BITS)?;
    // Ten words that start at the wrong one hold the true start.
    let is_aligned = words[1..].windows(2).all(|pair| Subframe::from_words(pair).is_none())
        && !is_preamble((words[9] >> 22) as u8);
    Some(Reception { is_aligned, ..reception(recent, Part::Subframe(subframe), SUBFRAME_BITS) })
}

fn reception(recent: &Recent, part: Part, bits: usize) -> Reception {
    let sizes = |ago: usize, count: usize| (0..count).map(move |n| recent.value(ago - n).abs());
    let level = sizes(bits, bits).sum::<f64>() / bits as f64;
    // Parity misses no fewer than four errors in a word.
    let words = (1..=bits / WORD_BITS).map(|n| sizes(n * WORD_BITS, WORD_BITS));
    let odds: f64 = words.map(|word| odds_of_errors::<4>(word, level)).sum();
    Reception {
        part,
        symbols_ago: bits,
        is_inverted: recent.bits(bits, 8) != PREAMBLE,
        starts_high: false,
        is_sure: odds < SURE_ODDS,
        is_aligned: false,
        level,
    }
}

fn is_preamble(bits: u8) -> bool {
    bits == PREAMBLE as u8 || !bits == PREAMBLE as u8
}
