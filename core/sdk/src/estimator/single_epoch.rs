//! A solution from one epoch's measurements and nothing else.

use lockloom_gnss::estimation::exclusion::{Exclusion, leave_out};
use lockloom_gnss::estimation::fit::{Equation, Fit};
use lockloom_gnss::estimation::offsets::{ClockGroups, solvable_offsets};
use lockloom_gnss::estimation::pairs::{Pair, count_spacecraft};
use lockloom_gnss::estimation::separation::{FaultModel, Hypothesis};
use lockloom_gnss::frames::Geodetic;
use lockloom_gnss::{Sat, Vec3};

use super::innovation::{BASIC_UNKNOWNS, FIRST_OFFSET, range_equations};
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
    offsets: ClockGroups,
    threshold_sigmas: f64,
    innovations: Vec<Innovation>,
    rates: Vec<Equation<4>>,
    used: Vec<Sat>,
    redundancy: usize,
}

/// The ranges that a fit has not left out.
struct Kept {
    sats: Vec<Sat>,
    agree: bool,
    /// How many satellites it has left out.
    excluded: usize,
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
    /// `one_clock`, each clock group that is seen beside the first gets an offset, and takes one
    /// satellite beyond the four for it.
    pub fn new(one_clock: bool, threshold_sigmas: f64) -> Self {
        let (innovations, rates, used) = Default::default();
        let offsets = if one_clock { ClockGroups::NONE } else { ClockGroups::WITH_OFFSET };
        Self { offsets, threshold_sigmas, innovations, rates, used, redundancy: 0 }
    }

    /// Position, velocity, clock and their covariances at `epoch`, or why there are none.
    pub fn solve(&mut self, epoch: &Epoch, latest: &[Measurement]) -> Result<Solution, Obstacle> {
        self.used.clear();
        let strong = latest.iter().filter(|measurement| !measurement.faint.is_set());
        let sats = strong.clone().map(|measurement| measurement.sat);
        let offsets = solvable_offsets(sats.clone(), self.offsets, FIRST_OFFSET);
        let seen: ClockGroups = sats.clone().map(Sat::clock_group).collect();
        let lacks_offset = !self.offsets.is_empty() && !seen.without(offsets).can_share_a_bias();
        if count_spacecraft(sats.clone()) < LEAST_SATELLITES || lacks_offset {
            return Err(Obstacle::TOO_FEW);
        }
        let overhead: Vec3 = strong.clone().map(|each| Vec3::from(each.position_m)).sum();
        let mut state = Solution {
            t_s: epoch.t_s,
            clock: epoch.clock,
            position_m: (overhead.normalize() * EARTH_RADIUS_M).into(),
            ..Solution::default()
        };
        let kept = if offsets.is_basic() {
            self.converge::<BASIC_UNKNOWNS>(&mut state, strong, offsets)?
        } else {
            self.converge::<POSITION_UNKNOWNS>(&mut state, strong, offsets)?
        };

        let height_m = Geodetic::from_ecef(state.position_m.into()).height_m;
        if !is_certain(&state) {
            Err(Obstacle::GEOMETRY)
        } else if !kept.agree || kept.excluded > self.redundancy {
            // Leaving out enough ranges makes any rest agree, so each needs a spare one to check it.
            Err(Obstacle::RESIDUALS)
        } else if self.redundancy == 0 && !LIKELY_HEIGHTS_M.contains(&height_m) {
            Err(Obstacle::UNCHECKED)
        } else {
            self.used = kept.sats;
            Ok(state)
        }
    }

    /// The signals in the last solution.
    pub fn used(&self) -> &[Sat] {
        &self.used
    }

    /// How many of its satellites were spare.
    pub fn redundancy(&self) -> usize {
        self.redundancy
    }

    /// Leaving out the worst range in turn finds one fault for sure. Several can mask each other, so
    /// then a search of all sets is tried too, and the smaller set wins.
    fn exclude_ranges<const N: usize>(
        &self,
        ranges: &mut Vec<Equation<N>>,
        pairs: &[Pair],
    ) -> Option<Exclusion<N>> {
        let mut searched = ranges.clone();
        let greedy = Exclusion::new(ranges, pairs, self.threshold_sigmas)?;
        if greedy.excluded < 2 {
            return Some(greedy);
        }
        let Some(all) = Hypothesis::with_pairs(&searched, &[], &FaultModel::default(), pairs)
        else {
            return Some(greedy);
        };
        let blamed = (0..searched.len()).filter(|place| all[0].blames(*place));
        blamed.for_each(|place| leave_out(&mut searched, pairs, place));
        match Exclusion::new(&mut searched, pairs, self.threshold_sigmas) {
            Some(found) if found.agrees && found.fit.redundancy > greedy.fit.redundancy => {
                *ranges = searched;
                Some(found)
            }
            _ => Some(greedy),
        }
    }

    /// Iterates by Gauss-Newton, in `N` unknowns.
    fn converge<'a, const N: usize>(
        &mut self,
        state: &mut Solution,
        measurements: impl Iterator<Item = &'a Measurement> + Clone,
        offsets: ClockGroups,
    ) -> Result<Kept, Obstacle> {
        for _ in 0..MOST_ITERATIONS {
            self.innovations.clear();
            self.innovations.extend(measurements.clone().map(|each| Innovation::new(state, each)));
            self.rates.clear();
            self.rates.extend(self.innovations.iter().map(Innovation::rate_equation));
            let (mut ranges, pairs) = range_equations::<N>(&self.innovations, offsets);
            let Exclusion { fit: place, agrees, excluded, .. } =
                self.exclude_ranges(&mut ranges, &pairs).ok_or(Obstacle::GEOMETRY)?;
            let motion = Fit::excluding(&mut self.rates, self.threshold_sigmas);
            let correction =
                StateCorrection::from_fits(&place.resized(), motion.as_ref().map(|(fit, _)| fit));
            *state = correction.apply(state);
            self.redundancy = place.redundancy;
            if correction.place_m.norm() < CONVERGED_M
                && correction.motion_mps.norm() < CONVERGED_MPS
            {
                let kept = measurements.zip(ranges).filter(|(_, range)| range.weight > 0.0);
                return Ok(Kept {
                    sats: kept.map(|(it, _)| it.sat).collect(),
                    agree: agrees,
                    excluded,
                });
            }
        }
        Err(Obstacle::RESIDUALS)
    }
}
