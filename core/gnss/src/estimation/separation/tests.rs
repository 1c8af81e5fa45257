use nalgebra::Vector4;
use rand::seq::index::sample;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use super::*;

/// Ranges with a metre of noise from a random sky, to a receiver at the origin.
fn sky(count: usize, random: &mut ChaCha8Rng) -> Vec<Equation<4>> {
    let range = |_| {
        let (east, north) = random.random_range(0.0..std::f64::consts::TAU).sin_cos();
        let (up, level) = random.random_range(0.17..1.5_f64).sin_cos();
        let slope = Vector4::new(east * level, north * level, up, 1.0);
        Equation { slope, value: random.sample(StandardNormal), weight: 1.0 }
    };
    (0..count).map(range).collect()
}

#[test]
fn up_to_four_faults_among_twelve_are_placed() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    for trial in 0..200 {
        let mut equations = sky(12, &mut random);
        let faulty = sample(&mut random, 12, trial % 5).into_vec();
        // Faults of one size and sign mask each other best.
        let size_m = [-80.0, 200.0, 3e5][trial % 3];
        faulty.iter().for_each(|&index| equations[index].value += size_m);
        let all = Hypothesis::all(&equations, &[], &FaultModel::default()).unwrap();
        let is_true = |it: &&Hypothesis<4>| (0..12).all(|i| it.blames(i) == faulty.contains(&i));
        let truth = all.iter().find(is_true).unwrap_or_else(|| panic!("trial {trial}"));
        assert!(truth.probability > 0.01, "trial {trial}: {}", truth.probability);
        assert!(truth.unknowns.norm() < 6.0 * truth.covariance.trace().sqrt());
    }
}

#[test]
fn a_hypothesis_is_the_fit_with_its_faults_weighted_down() {
    let mut equations = sky(7, &mut ChaCha8Rng::seed_from_u64(2));
    equations[3].value += 40.0;
    let best = Hypothesis::all(&equations, &[], &FaultModel::default()).unwrap()[0];
    equations[3].weight = 1.0 / (1.0 + 300.0 * 300.0);
    let fit = Fit::new(equations).unwrap();
    assert!(best.blames(3) && (best.unknowns - fit.unknowns).norm() < 1e-8);
    assert!((best.covariance - fit.covariance).norm() < 1e-8);
}

#[test]
fn a_fault_that_nothing_checks_keeps_its_prior() {
    let equations = sky(4, &mut ChaCha8Rng::seed_from_u64(3));
    let all = Hypothesis::all(&equations, &[], &FaultModel::default()).unwrap();
    assert_eq!(all[0].faults(), 0);
    assert!(all[1..5].iter().all(|each| (each.probability / 1e-3 - 1.0).abs() < 0.01));
}

#[test]
fn a_second_signal_shows_a_fault_of_one_signal_and_not_one_of_the_satellite() {
    let hypotheses = |faults_m: [f64; 2]| {
        let mut equations = sky(4, &mut ChaCha8Rng::seed_from_u64(4)).repeat(2);
        equations[1].value += faults_m[0];
        equations[5].value += faults_m[1];
        let pairs = [0, 1, 2, 3].map(|first| Pair { first, second: first + 4 });
        pairs.iter().for_each(|pair| pair.decorrelate(&mut equations, |_| 0.5));
        Hypothesis::with_pairs(&equations, &[], &FaultModel::default(), &pairs).unwrap()
    };
    let both = hypotheses([200.0, 200.0]);
    assert_eq!(both[0].faults(), 0);
    assert!(both[1..5].iter().all(|each| (each.probability / 1e-3 - 1.0).abs() < 0.01));
    let one = hypotheses([0.0, 200.0])[0];
    assert!(one.blames(1) && one.blames(5) && one.faults() == 1);
}
