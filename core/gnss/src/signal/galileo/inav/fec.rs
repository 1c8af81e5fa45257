//! The convolutional code and the block interleaver of half a page (ICD section 4.1.4).

use std::array::from_fn;

/// Bits in half a page, with the six zeros of its tail.
pub(super) const BITS: usize = 120;
/// The symbols that they are coded as.
pub(super) const SYMBOLS: usize = 2 * BITS;
/// The interleaver is filled column by column, and read row by row.
const ROWS: usize = 8;
const COLUMNS: usize = SYMBOLS / ROWS;
/// G1 and G2, which are 171 and 133 in octal, with the latest bit in the lowest place.
const TAPS: [usize; 2] = [0b100_1111, 0b110_1101];
const STATES: usize = 64;

/// The two symbols for the latest seven bits. The second is sent inverted.
const fn branch(register: usize) -> [bool; 2] {
    [(register & TAPS[0]).count_ones() & 1 == 1, (register & TAPS[1]).count_ones() & 1 == 0]
}

/// Where the coded symbol with this index is sent.
fn place(index: usize) -> usize {
    index % ROWS * COLUMNS + index / ROWS
}

/// The symbols in the order of their sending.
pub(super) fn encode(bits: &[bool; BITS]) -> [bool; SYMBOLS] {
    let (mut symbols, mut register) = ([false; SYMBOLS], 0);
    for (index, &bit) in bits.iter().enumerate() {
        register = register << 1 | usize::from(bit);
        [symbols[place(2 * index)], symbols[place(2 * index + 1)]] = branch(register);
    }
    symbols
}

/// The likeliest bits that end in a tail, by the Viterbi algorithm. `values` are in the order of
/// their sending, and positive for a logical 0.
pub(super) fn decode(values: &[f32; SYMBOLS]) -> [bool; BITS] {
    const HALF: usize = STATES / 2;
    let signs: [[f32; HALF]; 2] =
        from_fn(|symbol| from_fn(|state| if branch(state << 1)[symbol] { -1.0 } else { 1.0 }));
    let mut metrics = [f32::NEG_INFINITY; STATES];
    metrics[0] = 0.0;
    // For each step and state, whether the bit that left the register on the best path was 1.
    let mut dropped = [[false; STATES]; BITS];
    for (step, dropped) in dropped.iter_mut().enumerate() {
        let (first, second, old) = (values[place(2 * step)], values[place(2 * step + 1)], metrics);
        // Both polynomials tap both ends, so changing either end changes both symbols.
        for state in 0..HALF {
            let gain = signs[0][state] * first + signs[1][state] * second;
            for (next, gain) in [(2 * state, gain), (2 * state + 1, -gain)] {
                let (from_low, from_high) = (old[state] + gain, old[state + HALF] - gain);
                dropped[next] = from_high > from_low;
                metrics[next] = if dropped[next] { from_high } else { from_low };
            }
        }
    }
    let (mut bits, mut state) = ([false; BITS], 0);
    for (bit, dropped) in bits.iter_mut().zip(&dropped).rev() {
        *bit = state & 1 == 1;
        state = state / 2 + HALF * usize::from(dropped[state]);
    }
    bits
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn from_hex<const N: usize>(text: &str) -> [bool; N] {
        from_fn(|n| u8::from_str_radix(&text[n / 4..=n / 4], 16).unwrap() >> (3 - n % 4) & 1 == 1)
    }

    fn values(symbols: [bool; SYMBOLS]) -> [f32; SYMBOLS] {
        symbols.map(|is_one| if is_one { -1.0 } else { 1.0 })
    }

    #[test]
    fn the_example_of_annex_d_is_coded_and_decoded() {
        let bits = from_hex("FFF0CCAA000F3355E3ECDF8A1C1340");
        let sent = from_hex("A05F8CF05EA019E3A8504F577886FAE7981FE209F609C7609748C6D9073A");
        assert_eq!(encode(&bits), sent);
        assert_eq!(decode(&values(sent)), bits);
    }

    proptest! {
        /// The code's free distance is 10.
        #[test]
        fn any_four_wrong_symbols_are_corrected(
            data: u128, wrong in prop::array::uniform4(0..SYMBOLS),
        ) {
            let bits = from_fn(|n| n < BITS - 6 && data >> n & 1 == 1);
            let mut received = values(encode(&bits));
            wrong.into_iter().for_each(|index| received[index] *= -1.0);
            prop_assert_eq!(decode(&received), bits);
        }
    }
}
