//! The verdict on each solution.

use lockloom_gnss::estimation::motion::level_covariance;
use lockloom_gnss::estimation::offsets::{ClockGroups, OFFSETS, offset_groups};
use nalgebra::Matrix3;

use super::Settings;
use super::assessment::{Assessment, KNOWN_OFFSET_M, Lengths};
use super::awaited::Awaited;
use super::history::FaultHistory;
use super::lock::{self, LockMonitor};
use super::ranges::Ranges;
use crate::estimator::LEAST_SATELLITES;
use crate::estimator::pull_in::is_pulling_in;
use crate::messages::{Measurement, Obstacle, Solution, Status, Tracking};

/// A fix is wrong if its error is over this many of its sigmas, and over the tolerance.
const WRONG_SIGMAS: f64 = 6.0;
/// Widened sigmas cover the likely error with this many.
const COVERING_SIGMAS: f64 = 5.0;
/// Sigmas are widened for hypotheses that are this many times likelier than the risk.
const WIDENING_RISKS: f64 = 10.0;
/// Widened sigmas shrink no faster than with this time constant.
const INFLATION_FADES_S: f64 = 0.7;
/// A solution whose sigma must be widened by more than the first is no fix, nor by more than the
/// second once faults have been seen.
const MOST_SIGMA_M: f64 = 2000.0;
const MOST_SIGMA_AFTER_FAULTS_M: f64 = 300.0;
/// A solution that is wrong with more than the first probability is no fix. Above the second it is
/// called contradicted.
const MOST_DOUBT: f64 = 0.1;
const CONTRADICTED: f64 = 0.9;
/// The ranges are assessed this often, and whenever they change or the solution moves this far.
const INTERVAL_S: f64 = 0.1;
const LEAP_M: f64 = 3.0;
/// Carriers this strong show a gap, unless there has been no fix for this long.
const LOCKED_DBHZ: f64 = 31.0;
const UNWATCHED_S: f64 = 1.0;
/// Among enough tries, a few wrong ranges agree by chance. So many hardly do.
const CONVINCING: usize = 6;
/// Another receiver's faint ranges may be its own guesses. After this long without a fix they
/// must be convincing, and cannot be if they have lately been grossly wrong.
const FAINT_START_S: f64 = 5.0;

/// What an assessment came to.
#[derive(Clone, Copy, Default)]
struct Finding {
    t_s: f64,
    obstacle: Obstacle,
    levels_m: Lengths,
    /// What is added to the standard deviations, in quadrature.
    inflation_m: Lengths,
}

/// Checks an estimator's solutions against the measurements.
pub struct Monitor {
    settings: Settings,
    ranges: Ranges,
    /// Whether any measurement has come with a solution.
    has_ranges: bool,
    /// The time of the latest solution.
    t_s: f64,
    /// When a solution that steered the replicas was last contradicted.
    contradicted_s: Option<f64>,
    /// Each of the estimator's offsets, when the ranges alone bore it out. Until then it may hold a
    /// fault, with which a lone satellite of that system would agree.
    verified_offsets_m: [Option<f64>; OFFSETS],
    history: FaultHistory,
    lock: LockMonitor,
    awaited: Awaited,
    latest: Option<Finding>,
    /// The finding that the last fix had.
    fixed: Option<Finding>,
}

impl Monitor {
    /// A monitor that has seen nothing yet.
    pub fn new(settings: Settings) -> Self {
        let (ranges, history, lock, awaited) = Default::default();
        Self {
            settings,
            ranges,
            has_ranges: false,
            t_s: 0.0,
            contradicted_s: None,
            verified_offsets_m: [None; OFFSETS],
            history,
            lock,
            awaited,
            latest: None,
            fixed: None,
        }
    }

    /// Takes a channel's integration, whose power shows a loss of lock sooner than its C/N0 does.
    pub fn track(&mut self, tracking: &Tracking) {
        self.lock.power.add(tracking);
        self.lock.runaway.add(tracking);
        self.awaited.track(tracking);
    }

    /// The C/N0 that as many signals reach as a fix needs; NaN if there are no measurements at all.
    pub fn strength_dbhz(&self) -> f64 {
        if self.has_ranges { lock::needed_dbhz(&self.ranges.all) } else { f64::NAN }
    }

    /// Takes a solution with the measurements since the last, and gives it back with its protection
    /// levels and widened sigmas, or as a coast with the reason.
    pub fn verdict(
        &mut self,
        solution: &Solution,
        measurements: impl ExactSizeIterator<Item = Measurement>,
    ) -> Solution {
        self.has_ranges |= measurements.len() > 0;
        // A coarse-time fix comes from searches alone, out of its turn, and has checked itself.
        let is_coarse = !self.has_ranges || solution.t_s < self.t_s;
        self.t_s = self.t_s.max(solution.t_s);
        if (solution.status, solution.obstacle) == (Status::NONE, Obstacle::RESIDUALS) {
            self.history.note_disagreement(solution.t_s, self.ranges.are_from_file());
        }
        if solution.status == Status::NONE || is_coarse {
            return *solution;
        }
        self.lock.follow(solution);
        let mut has_changed = self.ranges.refer_to(solution) > LEAP_M;
        for measurement in measurements {
            self.awaited.measure(&measurement);
            has_changed |= self.ranges.add(&measurement, solution);
        }
        let is_fresh = |it: &Finding| !has_changed && (solution.t_s - it.t_s).abs() < INTERVAL_S;
        let finding = self.latest.filter(is_fresh).unwrap_or_else(|| self.assess(solution));
        self.latest = Some(finding);

        let Finding { obstacle, levels_m, inflation_m, .. } = finding;
        let inflation_m2 = inflation_m.component_mul(&inflation_m);
        let covariance = Matrix3::from(solution.position_covariance_m2)
            + level_covariance(solution.position_m.into(), inflation_m2.x / 2.0, inflation_m2.y);
        let widened = Solution { position_covariance_m2: covariance.into(), ..*solution };
        match (solution.status, obstacle) {
            (Status::FIX, Obstacle::NONE) => {
                self.fixed = Some(finding);
                Solution { hpl_m: levels_m.x, vpl_m: levels_m.y, ..widened }
            }
            (Status::FIX, _) => refuse(&widened, obstacle),
            _ => widened,
        }
    }

    fn assess(&mut self, solution: &Solution) -> Finding {
        let (t_s, settings) = (solution.t_s, &self.settings);
        let refused = |obstacle| Finding { t_s, obstacle, ..Finding::default() };
        if self.ranges.satellites() < LEAST_SATELLITES {
            return refused(Obstacle::TOO_FEW);
        }
        for ((_, group), known_m) in offset_groups().zip(&mut self.verified_offsets_m) {
            known_m.take_if(|known_m| (solution.offset_m(group) - *known_m).abs() > KNOWN_OFFSET_M);
        }
        let (model, verified) = (self.history.model(t_s, settings), self.verified());
        let Some(found) = Assessment::new(&self.ranges.all, solution, &model, verified, settings)
        else {
            return refused(Obstacle::GEOMETRY);
        };
        for (index, group) in offset_groups().filter(|(_, it)| !verified.contains(*it)) {
            let is_borne_out = found.offset_bound_m(index, settings.risk) < KNOWN_OFFSET_M;
            self.verified_offsets_m[index] = is_borne_out.then(|| solution.offset_m(group));
        }
        self.history.note(t_s, found.fault_m, self.ranges.are_from_file());

        let covered_m = WRONG_SIGMAS * solution.position_variance_m2().sqrt();
        let doubt = found.probability_beyond(settings.alert_limit_m.max(covered_m));
        let (levels_m, inflation_m) = (
            found.protection_levels_m(settings.risk),
            self.inflation_m(&found, solution, covered_m),
        );
        let mut obstacle = self.obstacle(&found, solution, doubt, inflation_m.norm());
        if obstacle == Obstacle::CONTRADICTED {
            self.contradicted_s = Some(t_s);
        } else if obstacle == Obstacle::NONE && is_pulling_in(self.contradicted_s, t_s) {
            obstacle = Obstacle::CONTRADICTED;
        }
        if obstacle != Obstacle::NONE {
            self.history.note_refusal(t_s);
        } else if self.is_unconvincing(&found, t_s) || self.awaited.holds_back(&self.ranges, t_s) {
            obstacle = Obstacle::UNCHECKED;
        }
        Finding { t_s, obstacle, levels_m, inflation_m }
    }

    fn verified(&self) -> ClockGroups {
        let offsets = offset_groups().zip(self.verified_offsets_m);
        offsets.filter_map(|((_, group), known_m)| known_m.map(|_| group)).collect()
    }

    /// What must be added to sigmas that cover `covered_m` for them to cover the likely errors.
    fn inflation_m(&self, found: &Assessment, solution: &Solution, covered_m: f64) -> Lengths {
        let averages_noise = lock::is_anchored(solution, &self.ranges.all, self.verified())
            || self.ranges.are_from_file() && lock::is_sure(&self.ranges.all);
        let likely_m = found.likely_errors_m(WIDENING_RISKS * self.settings.risk, averages_noise);
        let share = match likely_m.norm() {
            all_m if all_m > self.settings.tolerance_m.max(covered_m) => {
                (1.0 - (covered_m / all_m).powi(2)).sqrt()
            }
            _ => 0.0,
        };
        let faded = |it: Finding| {
            it.inflation_m * (-(solution.t_s - it.t_s).abs() / INFLATION_FADES_S).exp()
        };
        (likely_m * share / COVERING_SIGMAS).sup(&self.fixed.map(faded).unwrap_or_default())
    }

    fn obstacle(
        &mut self,
        found: &Assessment,
        solution: &Solution,
        doubt: f64,
        inflation_m: f64,
    ) -> Obstacle {
        let has_recent_faults = self.history.has_recent_faults(solution.t_s, &self.settings);
        // Faint signals agree with any solution, so they cannot outvote a strong one.
        let is_outvoted = found.blamed_dbhz >= lock::SURE_DBHZ && !lock::is_sure(&self.ranges.all);
        let is_tracking = !self.ranges.are_from_file();
        if is_tracking && (!self.lock.is_locked(&self.ranges.all, solution) || is_outvoted) {
            Obstacle::TOO_WEAK
        } else if found.shows_gap && self.may_miss_gap(solution.t_s) {
            Obstacle::TIME
        } else if 2 * found.sound <= self.ranges.satellites() {
            Obstacle::RESIDUALS
        } else if doubt > CONTRADICTED || is_tracking && self.lock.is_off_peak(&self.ranges.all) {
            Obstacle::CONTRADICTED
        } else if doubt > MOST_DOUBT || has_recent_faults && inflation_m > MOST_SIGMA_AFTER_FAULTS_M
        {
            Obstacle::UNCHECKED
        } else if inflation_m > MOST_SIGMA_M {
            Obstacle::GEOMETRY
        } else {
            Obstacle::NONE
        }
    }

    /// Whether a gap may have gone by with no locked carrier to show it. Otherwise ranges that
    /// look like one are reflections.
    fn may_miss_gap(&self, t_s: f64) -> bool {
        self.strength_dbhz() < LOCKED_DBHZ || self.fixed.is_none_or(|it| t_s - it.t_s > UNWATCHED_S)
    }

    /// Whether the ranges may agree only by chance.
    fn is_unconvincing(&self, found: &Assessment, t_s: f64) -> bool {
        let is_faint_file = self.ranges.are_from_file() && !lock::is_sure(&self.ranges.all);
        let starts_faint =
            is_faint_file && self.fixed.is_none_or(|it| t_s - it.t_s > FAINT_START_S);
        let is_on_probation = self.history.is_on_probation(t_s);
        found.sound < CONVINCING && (starts_faint || is_on_probation)
            || starts_faint && self.history.has_gross_faults(t_s)
    }
}

/// The solution as a coast, for this reason.
pub fn refuse(solution: &Solution, obstacle: Obstacle) -> Solution {
    Solution { status: Status::COAST, obstacle, hpl_m: 0.0, vpl_m: 0.0, ..*solution }
}
