//! Layered belief propagation over GF(64). A check is a convolution under exclusive or, which the
//! Walsh-Hadamard transform makes a product (Declercq and Fossorier's FFT-BP).

use std::array::from_fn;

use super::{Code, ELEMENT_BITS, ORDER, PRODUCTS, bits_of};

/// Few codewords that have not converged by then ever do.
const MOST_ITERATIONS: usize = 30;
/// No value is ruled out for good. It lies above the transform's rounding errors.
const LEAST_PROBABILITY: f32 = 1e-7;

/// The probability of each value of an element.
type Belief = [f32; ORDER];

impl Code {
    /// The message, if a codeword is found. `llrs` holds each symbol's log likelihood ratio, which is
    /// positive for a logical 0.
    pub fn decode(&self, llrs: &[f32]) -> Option<Vec<bool>> {
        let channel: Vec<Belief> = llrs.chunks(ELEMENT_BITS).map(belief).collect();
        // Each element is in two checks, which take turns. So all that one needs to know of it is
        // the channel's belief times the other's latest message.
        let mut incoming = channel.clone();
        let mut decided = vec![0; channel.len()];
        for _ in 0..MOST_ITERATIONS {
            for (columns, factors) in self.rows {
                let columns = columns.map(usize::from);
                let messages = check(columns.map(|at| &incoming[at]), factors);
                for (at, message) in columns.into_iter().zip(&messages) {
                    decided[at] = likeliest(&product(&incoming[at], message));
                    incoming[at] = normalised(product(&channel[at], message));
                }
            }
            if self.is_codeword(&decided) {
                return Some(decided[..self.rows.len()].iter().flat_map(|&x| bits_of(x)).collect());
            }
        }
        None
    }
}

fn belief(llrs: &[f32]) -> Belief {
    let ones: [f32; ELEMENT_BITS] = from_fn(|n| 1.0 / (1.0 + llrs[n].exp()));
    let probability = |value: usize| {
        let bits = bits_of(value as u8).zip(ones);
        bits.map(|(bit, one)| if bit { one } else { 1.0 - one }).product::<f32>()
    };
    from_fn(|value| probability(value).max(LEAST_PROBABILITY * LEAST_PROBABILITY))
}

/// What a check tells each of its elements, given the other three.
fn check(beliefs: [&Belief; 4], factors: &[u8; 4]) -> [Belief; 4] {
    let multiples = factors.map(|factor| &PRODUCTS[usize::from(factor)]);
    let spectra: [Belief; 4] = from_fn(|n| {
        let mut term = [0.0; ORDER];
        multiples[n].iter().zip(beliefs[n]).for_each(|(&to, &p)| term[usize::from(to)] = p);
        walsh_hadamard(term)
    });
    let pairs = [product(&spectra[2], &spectra[3]), product(&spectra[0], &spectra[1])];
    from_fn(|n| {
        let sum = walsh_hadamard(product(&spectra[n ^ 1], &pairs[n / 2]));
        multiples[n].map(|from| (sum[usize::from(from)] / ORDER as f32).max(LEAST_PROBABILITY))
    })
}

/// It is its own inverse, but for a factor of 64.
fn walsh_hadamard(mut values: Belief) -> Belief {
    for _ in 0..ELEMENT_BITS {
        let old = values;
        for n in 0..ORDER / 2 {
            values[n] = old[2 * n] + old[2 * n + 1];
            values[n + ORDER / 2] = old[2 * n] - old[2 * n + 1];
        }
    }
    values
}

fn product(a: &Belief, b: &Belief) -> Belief {
    from_fn(|n| a[n] * b[n])
}

fn normalised(belief: Belief) -> Belief {
    let scale = belief.iter().sum::<f32>().recip();
    belief.map(|p| p * scale)
}

fn likeliest(belief: &Belief) -> u8 {
    (1..ORDER).fold(0, |best, n| if belief[n] > belief[best] { n } else { best }) as u8
}
