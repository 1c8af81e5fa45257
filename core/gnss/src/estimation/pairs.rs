//! Satellites that are heard on two signals.
//!
//! Both ranges have one line of sight and share the errors of orbit, clock and atmosphere, so such a
//! satellite counts once. The second range checks the first's tracking, and nothing else.

use super::fit::Equation;
use crate::Sat;

/// The correlation of the two ranges' lasting errors. The rest is each signal's group delay and
/// its reflections.
const BIAS_CORRELATION: f64 = 0.8;

/// The places in a list of one satellite's two signals.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Pair {
    /// That of the signal which stands for the satellite.
    pub first: usize,
    /// That of the other.
    pub second: usize,
}

/// The place among `sats` of the signal that stands for this satellite, if that is another.
fn first_place(sat: Sat, sats: impl Iterator<Item = Sat>) -> Option<usize> {
    if sat == sat.spacecraft() {
        return None;
    }
    let earlier =
        sats.enumerate().filter(|(_, it)| it.spacecraft() == sat.spacecraft() && *it < sat);
    earlier.min_by_key(|(_, it)| *it).map(|(place, _)| place)
}

/// The pairs among `sats`.
pub fn pairs(sats: impl Iterator<Item = Sat> + Clone) -> impl Iterator<Item = Pair> + Clone {
    let pair = {
        let sats = sats.clone();
        move |(second, sat)| Some(Pair { first: first_place(sat, sats.clone())?, second })
    };
    sats.enumerate().filter_map(pair)
}

/// One of `sats` for each satellite.
pub fn one_per_spacecraft(sats: impl Iterator<Item = Sat> + Clone) -> impl Iterator<Item = Sat> {
    sats.clone().filter(move |sat| first_place(*sat, sats.clone()).is_none())
}

/// How many satellites there are among `sats`.
pub fn count_spacecraft(sats: impl Iterator<Item = Sat> + Clone) -> usize {
    one_per_spacecraft(sats).count()
}

/// The covariance of two signals' lasting errors, which have these variances.
pub fn shared_variance(first: f64, second: f64) -> f64 {
    BIAS_CORRELATION * first.min(second)
}

impl Pair {
    /// Replaces the first equation by the weighted mean of both, and the second by their difference.
    /// Those have independent errors, and only the mean depends on the satellite's place.
    ///
    /// `bias_variance` gives the part of an equation's variance that lasts.
    pub fn decorrelate<const N: usize>(
        self,
        equations: &mut [Equation<N>],
        bias_variance: impl Fn(usize) -> f64,
    ) {
        let (a, b) = (equations[self.first], equations[self.second]);
        let lasting = |place: usize| bias_variance(place).min(equations[place].weight.recip());
        let shared = shared_variance(lasting(self.first), lasting(self.second));
        let (own_a, own_b) = (a.weight.recip() - shared, b.weight.recip() - shared);
        let share_b = own_a / (own_a + own_b);
        let (slope, value) = (b.slope - a.slope, b.value - a.value);
        equations[self.first] = Equation {
            slope: a.slope + slope * share_b,
            value: a.value + value * share_b,
            weight: (shared + own_b * share_b).recip(),
        };
        equations[self.second] = Equation { slope, value, weight: (own_a + own_b).recip() };
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::{Matrix2, Vector1, Vector2};
    use rand::{Rng, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;
    use crate::estimation::fit::Fit;
    use crate::signal::{BEIDOU_B1C, BEIDOU_B1I};

    #[test]
    fn only_two_signals_of_one_satellite_are_a_pair() {
        let (b1c, b1i) = (|prn| BEIDOU_B1C.sat(prn, 0), |prn| BEIDOU_B1I.sat(prn, 0));
        let sats = [b1c(21), Sat::gps(21), b1c(22), b1i(21), b1i(23)].into_iter();
        assert_eq!(pairs(sats.clone()).collect::<Vec<_>>(), [Pair { first: 3, second: 0 }]);
        assert_eq!(count_spacecraft(sats), 4);
    }

    #[test]
    fn mean_and_difference_give_the_generalised_least_squares_solution() {
        let mut random = ChaCha8Rng::seed_from_u64(1);
        for _ in 0..100 {
            let mut any = || Vector2::from_fn(|_, _| random.random_range(0.1..9.0_f64));
            let (slopes, values, noises, biases) = (any(), any(), any(), any());
            let shared = shared_variance(biases.x, biases.y);
            let variances = noises + biases;
            let weights =
                Matrix2::new(variances.x, shared, shared, variances.y).try_inverse().unwrap();
            let variance = slopes.dot(&(weights * slopes)).recip();

            let mut equations = [0, 1].map(|row| Equation {
                slope: Vector1::new(slopes[row]),
                value: values[row],
                weight: variances[row].recip(),
            });
            Pair { first: 0, second: 1 }.decorrelate(&mut equations, |row| biases[row]);
            let fit = Fit::new(equations).unwrap();
            assert!((fit.covariance.x - variance).abs() < 1e-9);
            assert!((fit.unknowns.x - variance * slopes.dot(&(weights * values))).abs() < 1e-9);
        }
    }
}
