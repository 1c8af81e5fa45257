//! A solution from one epoch's measurements and nothing else.

use lockloom_gnss::estimation::fit::{Equation, Fit};
use lockloom_gnss::estimation::offsets::TimeSystems;
use lockloom_gnss::estimation::separation::{FaultModel, Hypothesis};
use lockloom_gnss::frames::Geodetic;
use lockloom_gnss::{Sat, Vec3};

use super::innovation::solvable_offsets;
use super::usage::is_certain;
use super::{Innovation, LEAST_SATELLITES, POSITION_UNKNOWNS, StateCorrection};
use crate::messages::{Epoch, Measurement, Obstacle, Solution};

const EARTH_RADIUS_M: f64 = 6.371e6;
const MOST_ITERATIONS: usize = 12;
/// A step this short leaves less than a millimetre.
const CONVERGED_M: f64 = 30.0;
/// The drift carries ranges from their own instants to the epoch's, so it must settle too.
const CONVERGED_MPS: f64 = 0.1;
/// Where a receiver is believed to be if no spare measurement confirms it: no higher than a
/// balloon. Four ranges of which one is a millisecond wrong give heights of hundreds of kilometres.
const LIKELY_HEIGHTS_M: std::ops::Range<f64> = -2e3..55e3;

/// Iterated weighted least squares with fault exclusion. It leaves faint measurements out.
#[derive(Debug)]
pub struct SingleEpochFit {
    /// The offsets to solve for, where the satellites allow it.
    offsets: TimeSystems,
    threshold_sigmas: f64,
    ranges: Vec<Equation<POSITION_UNKNOWNS>>,
    rates: Vec<Equation<4>>,
    used: Vec<Sat>,
    redundancy: usize,
}

impl Default for SingleEpochFit {
    fn default() -> Self {
        Self::new(false, Self::THRESHOLD_SIGMAS)
    }
}

impl SingleEpochFit {
    /// The usual threshold of exclusion.
    pub const THRESHOLD_SIGMAS: f64 = 5.0;

    /// A solver that excludes measurements more than `threshold_sigmas` off. Unless it has
    /// `one_clock`, each time system that is seen beside the first gets an offset, and takes one
    /// satellite beyond the four for it.
    pub fn new(one_clock: bool, threshold_sigmas: f64) -> Self {
        let (ranges, rates, used) = Default::default();
        let offsets = if one_clock { TimeSystems::NONE } else { TimeSystems::WITH_OFFSET };
        Self { offsets, threshold_sigmas, ranges, rates, used, redundancy: 0 }
    }

    /// Position, velocity, clock and their covariances at `epoch`, or why there are none.
    pub fn solve(&mut self, epoch: &Epoch, latest: &[Measurement]) -> Result<Solution, Obstacle> {
        self.used.clear();
        let strong = latest.iter().filter(|measurement| !measurement.faint.is_set());
        let count = strong.clone().count();
        if count < LEAST_SATELLITES {
            return Err(Obstacle::TOO_FEW);
        }
        let offsets = solvable_offsets(strong.clone().map(|each| each.sat.system), self.offsets);
        let overhead: Vec3 = strong.clone().map(|each| Vec3::from(each.position_m)).sum();
        let mut state = Solution {
            t_s: epoch.t_s,
            clock: epoch.clock,
            position_m: (overhead.normalize() * EARTH_RADIUS_M).into(),
            ..Solution::default()
        };
        let consistent = self.converge(&mut state, strong.clone(), offsets)?;

        let kept = strong.zip(&self.ranges).filter(|(_, equation)| equation.weight > 0.0);
        let height_m = Geodetic::from_ecef(state.position_m.into()).height_m;
        if !is_certain(&state) {
            Err(Obstacle::GEOMETRY)
        } else if !consistent || count - kept.clone().count() > self.redundancy {
            // Leaving out enough ranges makes any rest agree, so each needs a spare one to check it.
            Err(Obstacle::RESIDUALS)
        } else if self.redundancy == 0 && !LIKELY_HEIGHTS_M.contains(&height_m) {
            Err(Obstacle::UNCHECKED)
        } else {
            self.used.extend(kept.map(|(measurement, _)| measurement.sat));
            Ok(state)
        }
    }

    /// The satellites in the last solution.
    pub fn used(&self) -> &[Sat] {
        &self.used
    }

    /// How many of them were spare.
    pub fn redundancy(&self) -> usize {
        self.redundancy
    }

    /// Leaving out the worst range in turn finds one fault for sure. Several can mask each other, so
    /// then a search of all sets is tried too, and the smaller set wins.
    fn exclude_ranges(&mut self) -> Option<(Fit<POSITION_UNKNOWNS>, bool)> {
        let mut searched = self.ranges.clone();
        let greedy = Fit::excluding(&mut self.ranges, self.threshold_sigmas)?;
        if self.ranges.iter().filter(|range| range.weight == 0.0).count() < 2 {
            return Some(greedy);
        }
        let Some(all) = Hypothesis::all(&searched, &[], &FaultModel::default()) else {
            return Some(greedy);
        };
        let blamed = searched.iter_mut().enumerate().filter(|(index, _)| all[0].blames(*index));
        blamed.for_each(|(_, range)| range.weight = 0.0);
        match Fit::excluding(&mut searched, self.threshold_sigmas) {
            Some((fit, true)) if fit.redundancy > greedy.0.redundancy => {
                self.ranges = searched;
                Some((fit, true))
            }
            _ => Some(greedy),
        }
    }

    /// Iterates by Gauss-Newton, and returns whether the ranges that remain agree.
    fn converge<'a>(
        &mut self,
        state: &mut Solution,
        measurements: impl Iterator<Item = &'a Measurement> + Clone,
        offsets: TimeSystems,
    ) -> Result<bool, Obstacle> {
        for _ in 0..MOST_ITERATIONS {
            self.ranges.clear();
            self.rates.clear();
            for measurement in measurements.clone() {
                let innovation = Innovation::new(state, measurement);
                self.ranges.push(innovation.position_equation(offsets));
                self.rates.push(innovation.rate_equation());
            }
            let (place, consistent) = self.exclude_ranges().ok_or(Obstacle::GEOMETRY)?;
            let motion = Fit::excluding(&mut self.rates, self.threshold_sigmas);
            let correction =
                StateCorrection::from_fits(&place, motion.as_ref().map(|(fit, _)| fit));
            *state = correction.apply(state);
            self.redundancy = place.redundancy;
            if correction.place_m.norm() < CONVERGED_M
                && correction.motion_mps.norm() < CONVERGED_MPS
            {
                return Ok(consistent);
            }
        }
        Err(Obstacle::RESIDUALS)
    }
}
