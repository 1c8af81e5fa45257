//! Multiple-hypothesis solution separation: which equations may be faulty, and where each such
//! hypothesis puts the solution.
//!
//! A fault is a bias of unknown size. Integrating over that size gives each hypothesis a
//! probability, so that a fault which the other equations would show becomes unlikely when they
//! don't, while one that nothing checks keeps its prior.

use nalgebra::{SMatrix, SVector};

use super::fit::{Equation, Fit};

/// So many hypotheses with one number of faults are given a further one. Faults can mask each
/// other, so the likeliest is not enough.
const BEAM: usize = 64;
/// More faults are tried until the best of them is less likely than this beside the best of all.
const WORTH_EXTENDING: f64 = 1e-4;
/// The odds of a fault in an equation that had one a moment ago.
const RECURRENCE_ODDS: f64 = 1.0;
/// Hypotheses less likely than this are dropped.
const NEGLIGIBLE: f64 = 1e-9;
/// Stands in for the redundancy number of an equation that nothing checks, which is 0.
const LEAST_REDUNDANCY: f64 = 1e-12;

/// What is believed of faults before the equations are seen.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct FaultModel {
    /// The probability that a given equation is faulty.
    pub probability: f64,
    /// The same once another one is: faults come in company.
    pub further_probability: f64,
    /// Their usual size. Larger ones are rarer in proportion to their size.
    pub size: f64,
    suspected: u128,
}

impl FaultModel {
    /// Says that the equation of this index was faulty a moment ago, and so may well be again.
    pub fn suspect(&mut self, index: usize) {
        self.suspected |= 1_u128.checked_shl(index as u32).unwrap_or(0);
    }

    fn probability_of(&self, index: usize, faulty: u128) -> f64 {
        match (self.suspected >> index & 1 == 1, faulty) {
            (true, _) => RECURRENCE_ODDS,
            (false, 0) => self.probability,
            (false, _) => self.further_probability,
        }
    }
}

impl Default for FaultModel {
    /// For pseudoranges in metres: faults of about a chip, on one in a thousand.
    fn default() -> Self {
        Self { probability: 1e-3, further_probability: 0.08, size: 300.0, suspected: 0 }
    }
}

/// A set of faulty equations, and the solution that allows for them.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Hypothesis<const N: usize> {
    /// The unknowns.
    pub unknowns: SVector<f64, N>,
    /// Their covariance.
    pub covariance: SMatrix<f64, N, N>,
    /// Its probability, given the equations.
    pub probability: f64,
    faulty: u128,
    log_weight: f64,
}

impl<const N: usize> Hypothesis<N> {
    /// The hypotheses that are not negligible, the likeliest first, if the equations determine the
    /// unknowns. `priors` are further equations that cannot be faulty.
    pub fn all(
        equations: &[Equation<N>],
        priors: &[Equation<N>],
        model: &FaultModel,
    ) -> Option<Vec<Self>> {
        let Fit { unknowns, covariance, .. } = Fit::new(equations.iter().chain(priors).copied())?;
        let mut all =
            vec![Self { unknowns, covariance, probability: 0.0, faulty: 0, log_weight: 0.0 }];
        let (mut parents, mut best) = (0..1, 0.0_f64);
        loop {
            let mut children = Vec::new();
            for parent in &all[parents.clone()] {
                let suspects = equations.iter().take(u128::BITS as usize).enumerate();
                let sound =
                    suspects.filter(|(index, it)| it.weight > 0.0 && !parent.blames(*index));
                children.extend(sound.map(|(index, it)| parent.with_fault(index, it, model)));
            }
            // One set is reached in several orders, which judge the faults' sizes differently.
            children.sort_by(|a, b| {
                a.faulty.cmp(&b.faulty).then(b.log_weight.total_cmp(&a.log_weight))
            });
            children.dedup_by_key(|child| child.faulty);
            children.sort_by(|a, b| b.log_weight.total_cmp(&a.log_weight));
            let Some(leader) = children.first().map(|child| child.log_weight) else { break };
            best = best.max(leader);
            parents = all.len()..all.len() + children.len().min(BEAM);
            all.extend(children);
            if leader < best + WORTH_EXTENDING.ln() {
                break;
            }
        }
        all.retain(|each| each.log_weight - best > NEGLIGIBLE.ln());
        all.sort_by(|a, b| b.log_weight.total_cmp(&a.log_weight));
        let total: f64 = all.iter().map(|each| (each.log_weight - best).exp()).sum();
        all.iter_mut().for_each(|each| each.probability = (each.log_weight - best).exp() / total);
        (!all.is_empty()).then_some(all)
    }

    /// Whether it takes the equation of this index to be faulty.
    pub fn blames(&self, index: usize) -> bool {
        self.faulty.checked_shr(index as u32).is_some_and(|bits| bits & 1 == 1)
    }

    /// How many equations it takes to be faulty.
    pub fn faults(&self) -> usize {
        self.faulty.count_ones() as usize
    }

    /// What it leaves unexplained of an equation: the size of the fault, if it blames that one.
    pub fn residual(&self, equation: &Equation<N>) -> f64 {
        equation.value - equation.slope.dot(&self.unknowns)
    }

    /// Adds a bias of one equation to the unknowns, and eliminates it again.
    fn with_fault(&self, index: usize, equation: &Equation<N>, model: &FaultModel) -> Self {
        let gain = self.covariance * equation.slope * equation.weight;
        // The inverse variance with which the other equations measure the bias.
        let information = equation.weight * (1.0 - equation.slope.dot(&gain)).max(LEAST_REDUNDANCY);
        let evidence = equation.weight * self.residual(equation);
        let likeliest_square = (evidence / information).powi(2) - information.recip();
        let prior_variance = model.size.powi(2).max(likeliest_square);
        let variance = (information + prior_variance.recip()).recip();
        let probability = model.probability_of(index, self.faulty);
        let log_prior = (probability * model.size / prior_variance.sqrt()).ln();
        let log_likelihood =
            (evidence.powi(2) * variance - (information * prior_variance).ln_1p()) / 2.0;
        Self {
            unknowns: self.unknowns - gain * (evidence * variance),
            covariance: self.covariance + gain * gain.transpose() * variance,
            probability: 0.0,
            faulty: self.faulty | 1 << index,
            log_weight: self.log_weight + log_prior + log_likelihood,
        }
    }
}

#[cfg(test)]
mod tests {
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
            let is_true =
                |it: &&Hypothesis<4>| (0..12).all(|i| it.blames(i) == faulty.contains(&i));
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
}
