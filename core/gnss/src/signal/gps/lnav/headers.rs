//! The time from subframes' headers that are too weak to decode.
//!
//! All satellites send the same preamble and count of time together, so their bits can be added. Only
//! changes of sign are, since each carrier has its own phase.

use super::{PREAMBLE, SUBFRAME_BITS, SUBFRAMES_A_WEEK, WORD_BITS};

const BITS: i64 = SUBFRAME_BITS as i64;
/// A header's known bits reach from the two zeros before it to the end of its second word.
const FIRST_BIT: i64 = -2;
const HEADER_BITS: i64 = 2 * WORD_BITS as i64;
/// How far the rough time is expected to be off at most: 30 s, which allows for GPS time given as UTC.
const REACH_BITS: i64 = 1500;
/// The log odds against its being further off.
const FAR_ODDS: f64 = 9.0;
/// The log likelihood ratio that the best time needs against random bits, of 19.4 for one perfect header,
/// and against all other times.
const LEAST_EVIDENCE: f64 = 15.0;
const LEAST_LEAD: f64 = 12.0;
/// One satellite's evidence of a change is this many times the size of the smaller of its two bits, and
/// at most the second, since the phase that they are read against slips now and then.
const EVIDENCE_A_SIGMA: f64 = 2.0;
const MOST_EVIDENCE: f64 = 4.0;

/// The latest bits of several satellites, numbered by a rough time that is wrong by whole bits.
#[derive(Clone, Debug)]
pub struct JointBits {
    first_bit: i64,
    /// For each bit, the log likelihood ratio of its having the sign of the one before.
    evidence: Vec<f64>,
}

impl JointBits {
    /// Room for `count` bits from the one with this number, which counts from 1980-01-06.
    pub fn new(first_bit: i64, count: usize) -> Self {
        Self { first_bit, evidence: vec![0.0; count] }
    }

    /// Adds one satellite's bits from `first_bit` on, in standard deviations of the noise.
    pub fn add(&mut self, first_bit: i64, values: &[f64]) {
        for (bit, pair) in (first_bit + 1..).zip(values.windows(2)) {
            let size = (EVIDENCE_A_SIGMA * pair[0].abs().min(pair[1].abs())).min(MOST_EVIDENCE);
            let place = usize::try_from(bit - self.first_bit).ok();
            if let Some(evidence) = place.and_then(|place| self.evidence.get_mut(place)) {
                *evidence += size.copysign(pair[0] * pair[1]);
            }
        }
    }

    /// What must be added to the bits' numbers to make them true, if that is beyond doubt.
    pub fn lateness_bits(&self) -> Option<i64> {
        // Against bits that are random, but perhaps the same on all satellites, as an almanac's are.
        let odds = |evidence: f64| std::f64::consts::LN_2 - (-evidence).exp().ln_1p();
        let odds: Vec<_> = self.evidence.iter().map(|&it| [odds(it), odds(-it)]).collect();
        let near: Vec<_> =
            (-REACH_BITS..=REACH_BITS).map(|late| (late, self.score(&odds, late))).collect();
        let &(best, most) = near.iter().max_by(|a, b| a.1.total_cmp(&b.1))?;
        if most < LEAST_EVIDENCE {
            return None;
        }
        let far = (1..i64::from(SUBFRAMES_A_WEEK))
            .map(|subframes| self.score(&odds, best + subframes * BITS) - FAR_ODDS);
        let rivals = near.iter().filter(|it| it.0 != best).map(|it| it.1).chain(far);
        let doubt: f64 = rivals.map(|score| (score - most).exp()).sum();
        (doubt.ln() < -LEAST_LEAD).then_some(best)
    }

    /// The log likelihood ratio of the headers that lie wholly among the bits, if those are `late`.
    fn score(&self, odds: &[[f64; 2]], late: i64) -> f64 {
        let first_bit = self.first_bit + late;
        let subframes = (first_bit - FIRST_BIT).div_euclid(BITS) + 1
            ..=(first_bit + odds.len() as i64 - HEADER_BITS).div_euclid(BITS);
        let header = |subframe: i64| {
            let odds_at = |(bit, changes): (i64, bool)| {
                odds[(subframe * BITS + bit - first_bit) as usize][usize::from(changes)]
            };
            known_changes(subframe).map(odds_at).sum::<f64>()
        };
        subframes.map(header).sum()
    }
}

/// The bits of a subframe, counted from 1980-01-06, of which it is known whether they differ from the bit
/// before. The telemetry word may invert the handover word, which leaves the changes within it alone.
fn known_changes(subframe: i64) -> impl Iterator<Item = (i64, bool)> {
    let count = subframe.rem_euclid(SUBFRAMES_A_WEEK.into()) as u32;
    // Each field's first bit, length and value (IS-GPS-200 figure 20-2).
    let fields = [
        (FIRST_BIT, 10, PREAMBLE),
        (30, 17, (count + 1) % SUBFRAMES_A_WEEK),
        (49, 3, count % 5 + 1),
        (58, 2, 0),
    ];
    fields.into_iter().flat_map(|(first, length, value)| {
        (1..length)
            .map(move |bit| (first + bit, (value ^ value >> 1) >> (length - 1 - bit) & 1 == 1))
    })
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_chacha::ChaCha8Rng;
    use rand_distr::StandardNormal;

    use super::super::Subframe;
    use super::*;

    /// Eight satellites at 20 dB-Hz send the same random data for 18 s. The rough time is `late` bits behind.
    fn found(seed: u64, late: i64, amplitude: f64) -> Option<i64> {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let first = rng.random_range(0..SUBFRAMES_A_WEEK - 3);
        let mut bits = Vec::new();
        for count in first..first + 3 {
            let mut subframe = Subframe::starting_at(6 * count);
            subframe.set(8, 16, rng.random());
            (2..10).for_each(|word| subframe.set(24 * word, 24, rng.random()));
            bits.extend(subframe.symbols().iter());
        }
        let first_bit = (2253 * i64::from(SUBFRAMES_A_WEEK) + i64::from(first)) * BITS - late;
        let mut joint = JointBits::new(first_bit, bits.len());
        for sign in [1.0, -1.0].repeat(4) {
            let value = |&bit: &bool| {
                sign * if bit { -amplitude } else { amplitude }
                    + rng.sample::<f64, _>(StandardNormal)
            };
            joint.add(first_bit, &bits.iter().map(value).collect::<Vec<_>>());
        }
        joint.lateness_bits()
    }

    #[test]
    fn headers_give_the_time_or_nothing() {
        for seed in 0..10 {
            let late = 290 * seed as i64 - 1400;
            assert_eq!(found(seed, late, 2.0), Some(late));
            assert_eq!(found(seed, late, 0.0), None);
            for beyond in [3000, 30 * 320, 180_000] {
                assert_eq!(found(seed, late + beyond, 2.0), None, "seed {seed}, {beyond} bits");
            }
        }
    }
}
