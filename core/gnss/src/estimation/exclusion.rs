//! Least squares on ranges, without the satellites that contradict the rest.

use super::fit::{Equation, Fit};
use super::pairs::Pair;

/// A difference has a slope of 1 for an offset, and next to none for anything else.
const LEAST_OFFSET_SLOPE: f64 = 0.5;

/// A fit of ranges, and how well they check each other.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Exclusion<const N: usize> {
    /// The fit of the satellites that remain. Its redundancy counts satellites, not signals.
    pub fit: Fit<N>,
    /// Whether they agree.
    pub agrees: bool,
    /// How many satellites are left out.
    pub excluded: usize,
}

impl<const N: usize> Exclusion<N> {
    /// As [`Fit::excluding`], where the `pairs` have been [decorrelated](Pair::decorrelate). A
    /// satellite whose signals contradict each other is left out whole.
    pub fn new(ranges: &mut [Equation<N>], pairs: &[Pair], threshold: f64) -> Option<Self> {
        loop {
            let mut fit = Fit::new(ranges.iter().copied())?;
            let misfits = ranges.iter().map(|range| fit.misfit(range)).enumerate();
            let (worst, misfit) = misfits.max_by(|a, b| a.1.total_cmp(&b.1))?;
            let agrees = misfit <= threshold || fit.redundancy == 0;
            fit.redundancy = fit.redundancy.saturating_sub(spare_differences(ranges, pairs));
            if agrees || fit.redundancy <= 1 {
                let is_out = |place: &usize| ranges[*place].weight == 0.0;
                let seconds = pairs.iter().map(|pair| pair.second).filter(is_out).count();
                let excluded = (0..ranges.len()).filter(is_out).count() - seconds;
                return Some(Self { fit, agrees, excluded });
            }
            leave_out(ranges, pairs, worst);
        }
    }
}

/// Takes the weight from the range at this place, and from any other of its satellite.
pub fn leave_out<const N: usize>(ranges: &mut [Equation<N>], pairs: &[Pair], place: usize) {
    let first = pairs.iter().find(|pair| pair.second == place).map_or(place, |pair| pair.first);
    ranges[first].weight = 0.0;
    pairs.iter().filter(|pair| pair.first == first).for_each(|it| ranges[it.second].weight = 0.0);
}

/// One difference determines the offset between the signals, and the rest check only each other.
fn spare_differences<const N: usize>(ranges: &[Equation<N>], pairs: &[Pair]) -> usize {
    let kept = pairs.iter().map(|pair| &ranges[pair.second]).filter(|it| it.weight > 0.0);
    let has_offset = kept.clone().any(|it| it.slope.amax() > LEAST_OFFSET_SLOPE);
    kept.count() - usize::from(has_offset)
}
