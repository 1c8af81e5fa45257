//! Bump jumping: tells a replica that is on a side peak of a BOC signal from one on the main peak.
//!
//! Very-early and very-late taps lie where the side peaks should be. If either has more power than the
//! prompt, the main peak is there (Fine and Wilson, ION NTM 1999).

/// A difference of powers counts once it is this many of its standard deviations.
const SIGMAS: f64 = 5.0;
/// It must be shown by this many sums, since a signal that begins or ends in one has any shape.
const LEAST_SUMS: u32 = 3;
/// Evidence that has decided nothing in this many sums is halved, in case the replica has moved.
const MOST_SUMS: u32 = 500;

/// Adds up the powers of the three taps, until they decide.
#[derive(Clone, Copy, Debug, Default)]
pub struct BumpJump {
    powers: [f64; 3],
    sums: u32,
}

/// Where the main peak is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MainPeak {
    /// At the very-early tap.
    Ahead,
    /// At the very-late tap.
    Behind,
}

impl BumpJump {
    /// Takes the very-early, prompt and very-late powers of one coherent sum, whose noise has a mean
    /// of 1. Returns where the main peak is, if it has now been shown not to be at the prompt.
    pub fn push(&mut self, powers: [f64; 3]) -> Option<MainPeak> {
        self.powers.iter_mut().zip(powers).for_each(|(total, power)| *total += power);
        self.sums += 1;
        let [very_early, prompt, very_late] = self.powers;
        let (side, way) = match very_early > very_late {
            true => (very_early, MainPeak::Ahead),
            false => (very_late, MainPeak::Behind),
        };
        // A power S + 1 has the variance 2 S + 1, which is less than twice itself.
        let is_decided = self.sums >= LEAST_SUMS
            && (side - prompt).powi(2) > SIGMAS.powi(2) * 2.0 * (side + prompt);
        if is_decided {
            *self = Self::default();
        } else if self.sums >= MOST_SUMS {
            (self.powers, self.sums) = (self.powers.map(|power| power / 2.0), self.sums / 2);
        }
        (is_decided && side > prompt).then_some(way)
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;
    use rand_chacha::ChaCha8Rng;

    use super::super::peak::Taps;
    use super::super::testing::noise;
    use super::*;
    use crate::signal::Modulation;

    /// The verdicts on 2000 sums, of a signal that is `ahead_chips` ahead of the replica.
    fn verdicts(ahead_chips: f64, bandwidth: f64, snr: f64) -> Vec<MainPeak> {
        let (mut rng, mut guard) = (ChaCha8Rng::seed_from_u64(1), BumpJump::default());
        let height = |chips| Taps::of(Modulation::Boc11, chips, bandwidth).noise_correlation;
        let signals = [0.55, 0.0, -0.55].map(|tap| snr.sqrt() * height(ahead_chips - tap));
        let mut powers = || signals.map(|signal| (noise(&mut rng) + signal).norm_sqr());
        (0..2000).filter_map(|_| guard.push(powers())).collect()
    }

    #[test]
    fn a_side_peak_is_told_behind_any_filter_from_27_dbhz_up() {
        for (bandwidth, side_chips) in [(2.0, 0.67), (2.5, 0.6), (4.0, 0.53), (20.0, 0.5)] {
            for (snr, (sign, way)) in
                [10.0, 1000.0].into_iter().zip([(1.0, MainPeak::Ahead), (-1.0, MainPeak::Behind)])
            {
                let found = verdicts(sign * side_chips, bandwidth, snr);
                assert!(
                    !found.is_empty() && found.iter().all(|it| *it == way),
                    "{bandwidth}, {snr}"
                );
            }
        }
    }

    #[test]
    fn the_main_peak_and_noise_are_left_alone() {
        for snr in [0.0, 0.2, 4.0, 1000.0] {
            for ahead_chips in [0.0, 0.15, -0.15] {
                assert_eq!(verdicts(ahead_chips, 2.5, snr), []);
            }
        }
    }
}
