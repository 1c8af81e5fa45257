//! Multiple-hypothesis solution separation: which equations may be faulty, and where each such
//! hypothesis puts the solution.
//!
//! A fault is a bias of unknown size. Integrating over that size gives each hypothesis a
//! probability, so that a fault which the other equations would show becomes unlikely when they
//! don't, while one that nothing checks keeps its prior.

use nalgebra::{SMatrix, SVector};

use super::fit::{Equation, Fit};
use super::pairs::Pair;

/// So many hypotheses with one number of faults are given a further one. Faults can mask each
/// other, so the likeliest is not enough.
const BEAM: usize = 64;
/// More faults are tried until the best of them is less likely than this beside the best of all.
const WORTH_EXTENDING: f64 = 1e-4;
/// The odds of a fault in an equation that had one a moment ago.
const RECURRENCE_ODDS: f64 = 1.0;
/// The odds that a satellite's fault is in one of its two signals, and not in both.
const ONE_SIGNAL_ODDS: f64 = 1.0;
/// Hypotheses less likely than this are dropped.
const NEGLIGIBLE: f64 = 1e-9;
/// Equations beyond this many, which no sky gives, are taken to be sound.
const MOST_SUSPECTS: usize = u128::BITS as usize;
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
    /// How many faults that is, since a pair has just one.
    faults: usize,
    log_weight: f64,
}

/// A hypothesis with one fault more than its parent. Most prove negligible, so only its weight is
/// worked out at first.
struct Child {
    parent: usize,
    index: usize,
    /// Whether the difference of that equation's pair is faulty too.
    is_in_one_signal: bool,
    faulty: u128,
    log_weight: f64,
}

/// What the other equations say of one equation's bias.
struct Bias<const N: usize> {
    gain: SVector<f64, N>,
    size: f64,
    variance: f64,
    /// That of the hypothesis which allows for it.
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
        Self::with_pairs(equations, priors, model, &[])
    }

    /// The same where the `pairs` have been [decorrelated](Pair::decorrelate). A fault of the
    /// satellite is in their mean alone, and one of a single signal is in their difference too.
    pub fn with_pairs(
        equations: &[Equation<N>],
        priors: &[Equation<N>],
        model: &FaultModel,
        pairs: &[Pair],
    ) -> Option<Vec<Self>> {
        let Fit { unknowns, covariance, .. } = Fit::new(equations.iter().chain(priors).copied())?;
        let search = Search { equations, model, pairs };
        let mut all = vec![Self {
            unknowns,
            covariance,
            probability: 0.0,
            faulty: 0,
            faults: 0,
            log_weight: 0.0,
        }];
        let (mut parents, mut best) = (0..1, 0.0_f64);
        loop {
            let mut children = Vec::new();
            parents.for_each(|parent| search.extend(&mut children, parent, &all[parent]));
            // One set is reached in several orders, which judge the faults' sizes differently.
            children.sort_by(|a, b| {
                a.faulty.cmp(&b.faulty).then(b.log_weight.total_cmp(&a.log_weight))
            });
            children.dedup_by_key(|child| child.faulty);
            children.sort_by(|a, b| b.log_weight.total_cmp(&a.log_weight));
            let Some(leader) = children.first().map(|child| child.log_weight) else { break };
            best = best.max(leader);
            let is_last = leader < best + WORTH_EXTENDING.ln();
            let extended = if is_last { 0 } else { children.len().min(BEAM) };
            let likely = children.partition_point(|it| it.log_weight - best > NEGLIGIBLE.ln());
            parents = all.len()..all.len() + extended;
            for child in &children[..likely.max(extended)] {
                all.push(search.hypothesis(
                    &all[child.parent],
                    child.index,
                    child.is_in_one_signal,
                ));
            }
            if is_last {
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

    /// How many equations it takes to be faulty, with a pair counted once.
    pub fn faults(&self) -> usize {
        self.faults
    }

    /// What it leaves unexplained of an equation: the size of the fault, if it blames that one.
    pub fn residual(&self, equation: &Equation<N>) -> f64 {
        equation.value - equation.slope.dot(&self.unknowns)
    }

    /// The bias of an equation, which has one of about `size` with this `probability`.
    fn bias(&self, equation: &Equation<N>, probability: f64, size: f64) -> Bias<N> {
        let gain = self.covariance * equation.slope * equation.weight;
        // The inverse variance with which the other equations measure the bias.
        let information = equation.weight * (1.0 - equation.slope.dot(&gain)).max(LEAST_REDUNDANCY);
        let evidence = equation.weight * self.residual(equation);
        let likeliest_square = (evidence / information).powi(2) - information.recip();
        let prior_variance = size.powi(2).max(likeliest_square);
        let variance = (information + prior_variance.recip()).recip();
        let log_prior = (probability * size / prior_variance.sqrt()).ln();
        let log_likelihood =
            (evidence.powi(2) * variance - (information * prior_variance).ln_1p()) / 2.0;
        let log_weight = self.log_weight + log_prior + log_likelihood;
        Bias { gain, size: evidence * variance, variance, log_weight }
    }

    /// Adds a bias of one equation to the unknowns, and eliminates it again.
    fn with_bias(&self, index: usize, Bias { gain, size, variance, log_weight }: Bias<N>) -> Self {
        Self {
            unknowns: self.unknowns - gain * size,
            covariance: self.covariance + gain * gain.transpose() * variance,
            faulty: self.faulty | 1 << index,
            log_weight,
            ..*self
        }
    }
}

/// What hypotheses are made from.
struct Search<'a, const N: usize> {
    equations: &'a [Equation<N>],
    model: &'a FaultModel,
    pairs: &'a [Pair],
}

impl<const N: usize> Search<'_, N> {
    /// Adds the children of the hypothesis `of`, which has the place `parent`.
    fn extend(&self, children: &mut Vec<Child>, parent: usize, of: &Hypothesis<N>) {
        for index in (0..self.equations.len().min(MOST_SUSPECTS)).filter(|it| !of.blames(*it)) {
            if self.equations[index].weight <= 0.0 || self.pairs.iter().any(|it| it.second == index)
            {
                continue;
            }
            let (faulty, log_weight) = (of.faulty | 1 << index, self.bias(of, index).log_weight);
            children.push(Child { parent, index, is_in_one_signal: false, faulty, log_weight });
            if self.differences(index).next().is_some() {
                let Hypothesis { faulty, log_weight, .. } = self.hypothesis(of, index, true);
                children.push(Child { parent, index, is_in_one_signal: true, faulty, log_weight });
            }
        }
    }

    fn hypothesis(
        &self,
        parent: &Hypothesis<N>,
        index: usize,
        is_in_one_signal: bool,
    ) -> Hypothesis<N> {
        let mut child = parent.with_bias(index, self.bias(parent, index));
        child.faults += 1;
        for second in self.differences(index).filter(|_| is_in_one_signal) {
            let bias = child.bias(&self.equations[second], ONE_SIGNAL_ODDS, self.model.size);
            child = child.with_bias(second, bias);
        }
        child
    }

    fn bias(&self, under: &Hypothesis<N>, index: usize) -> Bias<N> {
        let probability = self.model.probability_of(index, under.faulty);
        under.bias(&self.equations[index], probability, self.model.size)
    }

    /// The places of the differences that go with the mean at `index`.
    fn differences(&self, index: usize) -> impl Iterator<Item = usize> {
        let own =
            self.pairs.iter().filter(move |it| it.first == index && it.second < MOST_SUSPECTS);
        own.map(|pair| pair.second)
    }
}

#[cfg(test)]
mod tests;
