//! Ranges that are hundreds of metres from where they are expected, and what explains them.

use lockloom_gnss::{C_MPS, System, Vec3};
use nalgebra::Matrix3;

use crate::messages::{Measurement, Solution};

/// A chip of the GPS code. Reflections and noise stay below it.
const GROSS_M: f64 = 300.0;
/// The hardest acceleration that is allowed for while there is no fix.
const MOST_ACCELERATION_MPS2: f64 = 10.0;
/// Beyond this the receiver's motion during a jump can't be told from its velocity.
const LONGEST_JUMP_MS: f64 = 100.0;
/// Two positions this many standard deviations apart differ.
const ELSEWHERE_SIGMAS: f64 = 3.0;
/// The variance of a system's clock bias as one range gives it.
const ROUGH_VARIANCE_M2: f64 = 1e4;

/// What happened to the strong ranges of a round.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Jump {
    /// Most are where they are expected.
    None,
    /// The clock stepped ahead by these whole milliseconds, or samples were lost if negative.
    Milliseconds(f64),
    /// One system's ranges moved by this much, and the other's did not.
    System(System, f64),
    /// Most have moved in some other way.
    Unexplained,
}

/// Compares ranges with a state.
#[derive(Default)]
pub(super) struct Jumps {
    /// For each strong measurement: its system, its innovation and the tolerance of that.
    innovations: Vec<(System, f64, f64)>,
    sorted_m: Vec<f64>,
}

impl Jumps {
    /// Looks at a round, and returns whether any range in it is grossly off.
    pub fn compare(&mut self, state: &Solution, round: &[Measurement]) -> bool {
        self.innovations.clear();
        let mut any_gross = false;
        for measurement in round {
            let (off_m, tolerance_m) = offset_and_tolerance_m(state, measurement);
            any_gross |= off_m.abs() > tolerance_m;
            if !measurement.faint.is_set() {
                self.innovations.push((measurement.sat.system, off_m, tolerance_m));
            }
        }
        any_gross
    }

    /// Explains the round that was last compared.
    pub fn explain(&mut self) -> Jump {
        let (still, all) = self.near(None, 0.0);
        let whole_ms = self.median_m(None).map_or(0.0, |median_m| (median_m / C_MPS * 1e3).round());
        if (1.0..=LONGEST_JUMP_MS).contains(&whole_ms.abs())
            && self.agree(None, whole_ms * C_MPS / 1e3)
        {
            return Jump::Milliseconds(whole_ms);
        }
        for (system, other) in [(System::GLONASS, System::GPS), (System::GPS, System::GLONASS)] {
            if let Some(moved_m) = self.median_m(Some(system))
                && self.agree(Some(system), moved_m)
                && !self.agree(Some(system), 0.0)
                && self.agree(Some(other), 0.0)
            {
                return Jump::System(system, moved_m);
            }
        }
        if 2 * still < all { Jump::Unexplained } else { Jump::None }
    }

    /// The middle innovation of one system, or of both.
    pub fn median_m(&mut self, system: Option<System>) -> Option<f64> {
        let chosen = self.innovations.iter().filter(|each| system.is_none_or(|s| s == each.0));
        self.sorted_m.clear();
        self.sorted_m.extend(chosen.map(|each| each.1));
        self.sorted_m.sort_unstable_by(f64::total_cmp);
        self.sorted_m.get(self.sorted_m.len() / 2).copied()
    }

    /// Whether most ranges, and at least two, have moved by `moved_m`.
    fn agree(&self, system: Option<System>, moved_m: f64) -> bool {
        let (near, all) = self.near(system, moved_m);
        near >= 2 && 2 * near > all
    }

    /// How many have moved by `moved_m`, and how many there are.
    fn near(&self, system: Option<System>, moved_m: f64) -> (usize, usize) {
        let chosen = self.innovations.iter().filter(|each| system.is_none_or(|s| s == each.0));
        let near = chosen.clone().filter(|each| (each.1 - moved_m).abs() <= each.2);
        (near.count(), chosen.count())
    }
}

fn offset_and_tolerance_m(state: &Solution, measurement: &Measurement) -> (f64, f64) {
    let rates_m2ps2 =
        state.drift_variance_m2ps2 + Matrix3::from(state.velocity_covariance_m2ps2).trace();
    let variance_m2 = measurement.range_variance_m2
        + measurement.bias_variance_m2
        + rates_m2ps2 * (measurement.t_s - state.t_s).powi(2);
    let off_m = measurement.measured_range_m() - state.expects(measurement).range_m;
    (off_m, GROSS_M + 5.0 * variance_m2.sqrt())
}

/// Whether a range could be right, given `unfixed_s` without a fix.
pub(super) fn is_credible(state: &Solution, measurement: &Measurement, unfixed_s: f64) -> bool {
    let (off_m, tolerance_m) = offset_and_tolerance_m(state, measurement);
    // Half a millisecond would let a miscounted code period in.
    off_m.abs() <= tolerance_m + strayed_m(unfixed_s).min(C_MPS / 3e3)
}

/// Whether the antenna can have come from where the state has it to a fresh fix.
pub(super) fn is_within_reach(state: &Solution, fix: &Solution, unfixed_s: f64) -> bool {
    distance_m(state, fix) <= GROSS_M + strayed_m(unfixed_s)
}

/// Whether a fresh fix lies further from the state than their errors allow.
pub(super) fn is_elsewhere(state: &Solution, fix: &Solution) -> bool {
    let variance_m2 = |of: &Solution| Matrix3::from(of.position_covariance_m2).trace();
    let unseen_m = strayed_m(fix.t_s - state.t_s);
    distance_m(state, fix)
        > unseen_m + ELSEWHERE_SIGMAS * (variance_m2(state) + variance_m2(fix)).sqrt()
}

fn distance_m(state: &Solution, fix: &Solution) -> f64 {
    (Vec3::from(fix.position_m) - Vec3::from(state.at(fix.t_s).position_m)).norm()
}

fn strayed_m(unfixed_s: f64) -> f64 {
    MOST_ACCELERATION_MPS2 / 2.0 * unfixed_s.powi(2)
}

/// The state after the clock has stepped ahead. That much less time has passed than it tells.
pub(super) fn after_clock_step(state: &Solution, step_s: f64) -> Solution {
    let moved = state.at(state.t_s - step_s);
    let clock_bias_m = moved.clock_bias_m + step_s * C_MPS;
    Solution { t_s: state.t_s, clock: state.clock, clock_bias_m, ..moved }
}

/// The state after one system's ranges have moved.
pub(super) fn after_system_step(state: &Solution, system: System, moved_m: f64) -> Solution {
    let (bias_m, offset_m) =
        if system == System::GPS { (moved_m, -moved_m) } else { (0.0, moved_m) };
    Solution {
        clock_bias_m: state.clock_bias_m + bias_m,
        glonass_offset_m: state.glonass_offset_m + offset_m,
        offset_variance_m2: ROUGH_VARIANCE_M2,
        ..*state
    }
}
