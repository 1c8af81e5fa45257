//! Whether the ranges show that whole bits are missing from a recording.

use lockloom_gnss::estimation::fit::{Equation, Fit};
use lockloom_gnss::estimation::separation::Hypothesis;

/// The least gap that leaves every code and bit edge in place, less a margin.
const LEAST_GAP_S: f64 = 0.012;
/// A gap must show by this many standard deviations, and explain the ranges to within this many.
const GAP_SIGMAS: f64 = 5.0;
const EXPLAINED_SIGMAS: f64 = 2.0;

/// A gap of whole bits moves each range by its rate times the gap. Tests whether such a gap
/// explains all ranges, when without one they disagree. The gap's length is one more unknown
/// after the `N`, which makes `M`.
pub fn shows_gap<const N: usize, const M: usize>(
    rates_mps: &[f64],
    equations: &[Equation<N>],
    priors: &[Equation<N>],
    best: &Hypothesis<N>,
) -> bool {
    let rates_mps = rates_mps.iter().copied().chain(std::iter::repeat(0.0));
    let with_gap = equations.iter().chain(priors).zip(rates_mps).map(|(it, rate_mps)| {
        let mut equation = it.resized::<M>();
        equation.slope[N] = rate_mps;
        equation
    });
    let Some(fit) = Fit::new(with_gap.clone()) else { return false };
    let least_s = LEAST_GAP_S.max(GAP_SIGMAS * fit.covariance[(N, N)].sqrt());
    let misfit: f64 =
        with_gap.map(|it| (it.value - it.slope.dot(&fit.unknowns)).powi(2) * it.weight).sum();
    // One faulty range can pass for a gap, and is the likelier of the two if it fits as well.
    let sound = equations.iter().enumerate().filter(|(index, _)| !best.blames(*index));
    let best_misfit: f64 = sound.map(|(_, it)| best.residual(it).powi(2) * it.weight).sum();
    let is_one_fault = best.faults() == 1 && best_misfit < misfit + GAP_SIGMAS.powi(2);
    fit.unknowns[N].abs() > least_s
        && misfit < EXPLAINED_SIGMAS.powi(2) * fit.redundancy as f64
        && !is_one_fault
}
