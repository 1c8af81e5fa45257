//! Ranges that are hundreds of metres from where they are expected, and what explains them.

use lockloom_gnss::estimation::offsets::ClockGroups;
use lockloom_gnss::signal::{ClockGroup, PERIOD_S};
use lockloom_gnss::{C_MPS, Vec3};

use crate::messages::{Measurement, Solution};

/// A range is grossly wrong if it is off by this much and by so many standard deviations more.
/// Reflections and noise stay below that.
const GROSS_M: f64 = 300.0;
const GROSS_SIGMAS: f64 = 5.0;
/// The hardest acceleration that is allowed for while there is no fix.
const MOST_ACCELERATION_MPS2: f64 = 10.0;
/// The most that is allowed for that. Half a period would let a miscounted one in.
const MOST_ALLOWANCE_M: f64 = C_MPS * PERIOD_S / 3.0;
/// Beyond this the receiver's motion during a jump can't be told from its velocity.
const LONGEST_JUMP_MS: f64 = 100.0;
/// The fewest ranges that can agree on a jump.
const QUORUM: usize = 2;
/// A channel can hold a signal this strong on its own loops.
const SEEN_DBHZ: f64 = 16.0;
/// Two positions this many standard deviations apart differ.
const ELSEWHERE_SIGMAS: f64 = 3.0;

/// What happened to the ranges that are not faint.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Jump {
    /// Most are where they are expected.
    None,
    /// The clock stepped ahead by these whole milliseconds, or samples were lost if negative.
    Clock { whole_ms: f64 },
    /// The ranges of one clock group moved, and another's did not.
    InterSystem { group: ClockGroup, moved_m: f64 },
    /// Most have moved in some other way.
    Unexplained,
}

/// A range's innovation, and how large that may be.
struct Deviation {
    group: ClockGroup,
    innovation_m: f64,
    tolerance_m: f64,
}

impl Deviation {
    fn new(state: &Solution, measurement: &Measurement) -> Self {
        let rates_m2ps2 = state.drift_variance_m2ps2 + state.velocity_variance_m2ps2();
        let variance_m2 = measurement.range_variance_m2
            + measurement.bias_variance_m2
            + rates_m2ps2 * (measurement.t_s - state.t_s).powi(2);
        Self {
            group: measurement.sat.clock_group(),
            innovation_m: measurement.measured_range_m() - state.expects(measurement).range_m,
            tolerance_m: GROSS_M + GROSS_SIGMAS * variance_m2.sqrt(),
        }
    }

    fn has_moved_by(&self, moved_m: f64) -> bool {
        (self.innovation_m - moved_m).abs() <= self.tolerance_m
    }
}

/// Compares ranges with a state.
#[derive(Default)]
pub(super) struct JumpDetector {
    /// Of the measurements that are not faint.
    deviations: Vec<Deviation>,
    /// Of the faint ones that the receiver tracks itself.
    faint: Vec<Deviation>,
    sorted_m: Vec<f64>,
}

impl JumpDetector {
    /// Looks at the measurements, and returns whether any range is grossly off.
    pub fn compare(&mut self, state: &Solution, measurements: &[Measurement]) -> bool {
        self.deviations.clear();
        self.faint.clear();
        let mut any_gross = false;
        for measurement in measurements {
            let deviation = Deviation::new(state, measurement);
            any_gross |= deviation.innovation_m.abs() > deviation.tolerance_m;
            if !measurement.faint.is_set() {
                self.deviations.push(deviation);
            } else if is_seen(measurement) {
                self.faint.push(deviation);
            }
        }
        any_gross
    }

    /// Explains the measurements that were last compared, with a state that has clock terms for
    /// the `known` groups.
    pub fn explain(&mut self, known: ClockGroups) -> Jump {
        // A group that joins with a delay of whole milliseconds shows no step of the clock.
        let witnesses = if self.agree(known, 0.0) { known } else { ClockGroups::ALL };
        let median_m = self.median_m(witnesses).unwrap_or(0.0);
        let whole_ms = (median_m / C_MPS * 1e3).round();
        if (1.0..=LONGEST_JUMP_MS).contains(&whole_ms.abs())
            && self.agree(ClockGroups::ALL, whole_ms * C_MPS / 1e3)
        {
            return Jump::Clock { whole_ms };
        }
        let still: ClockGroups =
            ClockGroups::ALL.iter().filter(|it| self.agree(ClockGroups::of(*it), 0.0)).collect();
        for group in ClockGroups::ALL.without(still).iter().filter(|_| !still.is_empty()) {
            // A delay moves all of a group's ranges. Some phones move a few at a time, back and forth.
            let stays = |each: &Deviation| each.group == group && each.has_moved_by(0.0);
            if !(known.contains(group) && self.deviations.iter().any(stays))
                && let Some(moved_m) = self.median_m(ClockGroups::of(group))
                && self.agree(ClockGroups::of(group), moved_m)
            {
                return Jump::InterSystem { group, moved_m };
            }
        }
        let unmoved = self.deviations.iter().filter(|each| each.has_moved_by(0.0)).count();
        if 2 * unmoved < self.deviations.len() { Jump::Unexplained } else { Jump::None }
    }

    /// The median innovation of the ranges of these clock groups.
    pub fn median_m(&mut self, groups: ClockGroups) -> Option<f64> {
        median_m(&self.deviations, groups, &mut self.sorted_m)
    }

    /// The same, or else that of their faint ranges, which will do for a first clock term.
    pub fn rough_median_m(&mut self, groups: ClockGroups) -> Option<f64> {
        self.median_m(groups).or_else(|| median_m(&self.faint, groups, &mut self.sorted_m))
    }

    /// Whether most ranges of these clock groups have moved by `moved_m`.
    fn agree(&self, groups: ClockGroups, moved_m: f64) -> bool {
        let chosen = self.deviations.iter().filter(|each| groups.contains(each.group));
        let moved = chosen.clone().filter(|each| each.has_moved_by(moved_m)).count();
        moved >= QUORUM && 2 * moved > chosen.count()
    }
}

fn median_m(all: &[Deviation], groups: ClockGroups, sorted_m: &mut Vec<f64>) -> Option<f64> {
    sorted_m.clear();
    sorted_m.extend(all.iter().filter(|it| groups.contains(it.group)).map(|it| it.innovation_m));
    sorted_m.sort_unstable_by(f64::total_cmp);
    sorted_m.get(sorted_m.len() / 2).copied()
}

/// Whether one of the receiver's own channels sees the signal by itself, however faint it is.
pub(super) fn is_seen(measurement: &Measurement) -> bool {
    measurement.is_tracked() && measurement.cn0_dbhz >= SEEN_DBHZ
}

/// Whether a range could be right, given `unfixed_s` without a fix.
pub(super) fn is_credible(state: &Solution, measurement: &Measurement, unfixed_s: f64) -> bool {
    let Deviation { innovation_m, tolerance_m, .. } = Deviation::new(state, measurement);
    innovation_m.abs() <= tolerance_m + unseen_travel_m(unfixed_s).min(MOST_ALLOWANCE_M)
}

/// Whether the antenna can have come from where the state has it to a new fix.
pub(super) fn is_within_reach(state: &Solution, fix: &Solution, unfixed_s: f64) -> bool {
    distance_m(state, fix) <= GROSS_M + unseen_travel_m(unfixed_s)
}

/// Whether a new fix lies further from the state than their errors allow.
pub(super) fn is_elsewhere(state: &Solution, fix: &Solution) -> bool {
    let sigma_m = (state.position_variance_m2() + fix.position_variance_m2()).sqrt();
    distance_m(state, fix) > unseen_travel_m(fix.t_s - state.t_s) + ELSEWHERE_SIGMAS * sigma_m
}

fn distance_m(state: &Solution, fix: &Solution) -> f64 {
    (Vec3::from(fix.position_m) - Vec3::from(state.at(fix.t_s).position_m)).norm()
}

/// How far an unseen acceleration can take the antenna from its predicted path: a t² / 2.
fn unseen_travel_m(unfixed_s: f64) -> f64 {
    MOST_ACCELERATION_MPS2 / 2.0 * unfixed_s.powi(2)
}

/// The state after the clock has stepped ahead. That much less time has passed than it tells.
pub(super) fn after_clock_step(state: &Solution, step_s: f64) -> Solution {
    let moved = state.at(state.t_s - step_s);
    let clock_bias_m = moved.clock_bias_m + step_s * C_MPS;
    Solution { t_s: state.t_s, clock: state.clock, clock_bias_m, ..moved }
}
