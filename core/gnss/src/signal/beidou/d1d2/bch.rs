//! BCH(15,11), with soft decisions (BDS-SIS-ICD-B1I-3.0 section 5.1.3).
//!
//! The code is perfect: every row of 15 bits is at most one bit from a codeword. So correcting never
//! fails, and only the sizes of the symbols tell whether to believe the result.

pub(super) const CODE_BITS: usize = 15;
pub(super) const DATA_BITS: usize = 11;
const PARITY_BITS: usize = CODE_BITS - DATA_BITS;
const SYNDROMES: usize = 1 << PARITY_BITS;
/// x⁴ + x + 1.
const GENERATOR: u32 = 0b1_0011;

fn syndrome(word: u32) -> u32 {
    let shifts = (0..DATA_BITS).rev();
    shifts.fold(word, |rest, n| rest ^ ((rest >> (n + PARITY_BITS) & 1) * (GENERATOR << n)))
}

/// The codeword of 11 bits. The first sent is the highest.
pub(super) fn encode(data: u32) -> u32 {
    data << PARITY_BITS | syndrome(data << PARITY_BITS)
}

/// The likeliest codeword.
pub(super) struct Decoded {
    pub data: u32,
    /// The bits that were corrected.
    pub errors: u32,
    /// The log likelihood ratio against those being wrong.
    pub misfit: f64,
    /// The odds of all other codewords against this one.
    pub odds: f64,
}

/// Decodes on the syndrome trellis (Wolf). The log likelihood ratios are positive for a logical 0,
/// and must be bounded so that the exponentials of their sums are not zero.
pub(super) fn decode(llrs: [f64; CODE_BITS]) -> Decoded {
    // For each syndrome: the odds of the likeliest errors so far, those errors, and the odds of all.
    let mut paths = [(0.0, 0, 0.0); SYNDROMES];
    paths[0] = (1.0, 0, 1.0);
    let mut received = 0;
    for (place, llr) in llrs.iter().rev().enumerate() {
        received |= u32::from(*llr < 0.0) << place;
        let (wrong, step) = ((-llr.abs()).exp(), syndrome(1 << place) as usize);
        paths = std::array::from_fn(|state| {
            let (kept, turned) = (paths[state], paths[state ^ step]);
            let all = kept.2 + turned.2 * wrong;
            if turned.0 * wrong > kept.0 {
                (turned.0 * wrong, turned.1 | 1 << place, all)
            } else {
                (kept.0, kept.1, all)
            }
        });
    }
    let (best, errors, all): (f64, u32, f64) = paths[syndrome(received) as usize];
    let data = (received ^ errors) >> PARITY_BITS;
    Decoded { data, errors, misfit: -best.ln(), odds: all / best - 1.0 }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    #[test]
    fn the_trellis_agrees_with_a_search_of_all_codewords() {
        let mut random = ChaCha8Rng::seed_from_u64(1);
        for _ in 0..50 {
            let llrs: [f64; CODE_BITS] = std::array::from_fn(|_| random.random_range(-8.0..8.0));
            let likelihood = |data: u32| {
                let ones = (0..CODE_BITS).filter(|n| encode(data) >> (14 - n) & 1 == 1);
                (-ones.map(|n| llrs[n]).sum::<f64>()).exp()
            };
            let decoded = decode(llrs);
            let odds = (0..2048).map(|data| likelihood(data) / likelihood(decoded.data));
            assert!(odds.clone().all(|odds| odds <= 1.0));
            assert!((odds.sum::<f64>() - 1.0 - decoded.odds).abs() < 1e-9);
        }
    }
}
