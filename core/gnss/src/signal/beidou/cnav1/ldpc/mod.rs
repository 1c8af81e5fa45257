//! The 64-ary LDPC codes of subframes 2 and 3 (BDS-SIS-ICD-B1C-1.0 section 6.2.2).
//!
//! Both have rate 1/2, and the first half of a codeword is the message. An element of GF(64) is six
//! bits, the highest power first.

mod decoder;
mod matrices;

use std::sync::OnceLock;

use self::matrices::Row;

const ELEMENT_BITS: usize = 6;
const ORDER: usize = 1 << ELEMENT_BITS;
/// x⁶ + x + 1.
const PRIMITIVE: u8 = 0b100_0011;

pub(super) static SUBFRAME_2: Code = Code::new(&matrices::SUBFRAME_2);
pub(super) static SUBFRAME_3: Code = Code::new(&matrices::SUBFRAME_3);

/// The multiplication table of GF(64).
static PRODUCTS: [[u8; ORDER]; ORDER] = {
    let mut table = [[0; ORDER]; ORDER];
    let mut n = ORDER;
    while n < ORDER * ORDER {
        // Horner's rule: a b = (a / x) b x + (a mod x) b.
        let (a, b) = (n / ORDER, n % ORDER);
        let shifted = table[a / 2][b] << 1;
        let reduced = if shifted as usize >= ORDER { shifted ^ PRIMITIVE } else { shifted };
        table[a][b] = reduced ^ (a % 2 * b) as u8;
        n += 1;
    }
    table
};

fn times(a: u8, b: u8) -> u8 {
    PRODUCTS[usize::from(a)][usize::from(b)]
}

pub(super) struct Code {
    rows: &'static [Row],
    /// For each parity element, the factors of the message's elements.
    generator: OnceLock<Vec<Vec<u8>>>,
}

impl Code {
    const fn new(rows: &'static [Row]) -> Self {
        Self { rows, generator: OnceLock::new() }
    }

    /// The codeword of a message.
    pub fn encode(&self, message: &[bool]) -> Vec<bool> {
        let element = |bits: &[bool]| bits.iter().fold(0, |sum, &bit| sum << 1 | u8::from(bit));
        let elements: Vec<u8> = message.chunks(ELEMENT_BITS).map(element).collect();
        let parity = self.generator.get_or_init(|| self.systematic_form()).iter().map(|factors| {
            factors.iter().zip(&elements).fold(0, |sum, (&a, &b)| sum ^ times(a, b))
        });
        message.iter().copied().chain(parity.flat_map(bits_of)).collect()
    }

    /// Gauss-Jordan elimination from [H₁ H₂] to [H₂⁻¹H₁ I], of which it returns the left half.
    fn systematic_form(&self) -> Vec<Vec<u8>> {
        let checks = self.rows.len();
        let mut matrix = vec![vec![0; 2 * checks]; checks];
        for (dense, (columns, values)) in matrix.iter_mut().zip(self.rows) {
            columns.iter().zip(values).for_each(|(&at, &value)| dense[usize::from(at)] = value);
        }
        for (row, column) in (checks..2 * checks).enumerate() {
            let found = (row..checks).find(|&below| matrix[below][column] != 0);
            matrix.swap(row, found.expect("the ICD's H₂ is invertible"));
            let inverse = (1..ORDER as u8).find(|&x| times(x, matrix[row][column]) == 1);
            let inverse = inverse.expect("a pivot is not zero");
            let pivot: Vec<u8> = matrix[row].iter().map(|&x| times(x, inverse)).collect();
            for other in &mut matrix {
                let factor = other[column];
                other.iter_mut().zip(&pivot).for_each(|(x, &y)| *x ^= times(factor, y));
            }
            matrix[row] = pivot;
        }
        matrix.iter_mut().for_each(|row| row.truncate(checks));
        matrix
    }

    fn is_codeword(&self, elements: &[u8]) -> bool {
        self.rows.iter().all(|(columns, values)| {
            let terms = columns.iter().zip(values);
            terms.fold(0, |sum, (&at, &value)| sum ^ times(value, elements[usize::from(at)])) == 0
        })
    }
}

fn bits_of(element: u8) -> impl Iterator<Item = bool> {
    (0..ELEMENT_BITS).rev().map(move |place| element >> place & 1 == 1)
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_chacha::ChaCha8Rng;
    use rand_distr::StandardNormal;

    use super::*;

    /// How many of `trials` random messages come through Gaussian noise. None may come out wrong.
    fn successes(code: &Code, es_n0_db: f32, trials: usize) -> usize {
        let mut random = ChaCha8Rng::seed_from_u64(1);
        let amplitude = (2.0 * 10_f32.powf(es_n0_db / 10.0)).sqrt();
        let trial = |_: &usize| {
            let message: Vec<bool> = (0..6 * code.rows.len()).map(|_| random.random()).collect();
            let received = code.encode(&message).into_iter().map(|bit| {
                let noise: f32 = random.sample(StandardNormal);
                2.0 * amplitude * (noise + if bit { -amplitude } else { amplitude })
            });
            let decoded = code.decode(&received.collect::<Vec<_>>());
            decoded.inspect(|decoded| assert_eq!(*decoded, message)).is_some()
        };
        (0..trials).filter(trial).count()
    }

    /// One symbol in ten is wrong there. Without the code, subframe 2 would need 8 dB.
    #[test]
    fn nine_in_ten_subframes_decode_at_an_es_n0_of_minus_1_db() {
        assert!(successes(&SUBFRAME_2, -1.0, 20) >= 18);
        assert!(successes(&SUBFRAME_3, -1.0, 20) >= 18);
    }

    #[test]
    fn nothing_decodes_below_the_capacity() {
        assert_eq!(successes(&SUBFRAME_2, -5.0, 3), 0);
    }
}
