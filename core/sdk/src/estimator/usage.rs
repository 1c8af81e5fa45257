//! Which satellites the solution rests on, and so whether it is a fix.

use lockloom_flow::Output;
use lockloom_gnss::Sat;
use lockloom_gnss::estimation::fit::position_dop;
use lockloom_gnss::estimation::offsets::{ClockGroups, solvable_offsets};
use lockloom_gnss::estimation::pairs::count_spacecraft;

use super::innovation::{BASIC_UNKNOWNS, FIRST_OFFSET, range_equations};
use super::{Innovation, LEAST_SATELLITES, POSITION_UNKNOWNS};
use crate::messages::{Event, EventKind, Measurement, Obstacle, Solution, Status};

/// For how long a satellite counts as seen, or as used, after a measurement.
const RECENT_S: f64 = 0.3;
/// A satellite that is left out for this long is reported; chance does not do that.
const REPORT_AFTER_S: f64 = 0.5;
/// The least time between two reports on one satellite.
const REPORT_EVERY_S: f64 = 30.0;
/// The largest standard deviation of a fix, in three dimensions.
const MOST_SIGMA_M: f64 = 300.0;
/// A residual is far if it is over so many standard deviations and a margin, which leaves room for
/// an estimator's lag and for errors that have no model.
const FAR_SIGMAS: f64 = 4.0;
const RANGE_MARGIN_M: f64 = 10.0;
const RATE_MARGIN_MPS: f64 = 2.0;
const NEVER_S: f64 = f64::NEG_INFINITY;

/// Whether the position is known well enough to be called a fix.
pub(super) fn is_certain(solution: &Solution) -> bool {
    solution.position_variance_m2() < MOST_SIGMA_M.powi(2)
}

/// What became of a usable measurement.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Outcome {
    Used,
    /// By the estimator.
    Rejected,
    /// By the block, as grossly wrong.
    Withheld,
}

/// How the residuals of the measurements that are not faint lie, after an update.
pub(super) struct ResidualCounts {
    pub far: usize,
    pub near: usize,
    /// Whether a range is far too short, as no reflection makes it.
    pub is_any_short: bool,
}

/// One satellite's recent history.
struct Record {
    sat: Sat,
    /// After the update that its latest measurement was for.
    residual: Innovation,
    is_faint: bool,
    seen_s: f64,
    used_s: f64,
    left_out_since_s: Option<f64>,
    reported_s: f64,
}

/// The recent history of each satellite.
#[derive(Default)]
pub(super) struct Usage(Vec<Record>);

impl Usage {
    /// Notes what became of a usable measurement at the epoch `t_s`.
    pub fn note(&mut self, t_s: f64, of: &Measurement, residual: Innovation, outcome: Outcome) {
        let place = self.0.iter().position(|record| record.sat == of.sat).unwrap_or(self.0.len());
        let before = self.0.get(place);
        let left_out_since_s = before.and_then(|record| record.left_out_since_s).or(Some(t_s));
        let range_variance_m2 = residual.range_variance_m2.max(of.wander_variance_m2);
        let record = Record {
            sat: of.sat,
            residual: Innovation { range_variance_m2, ..residual },
            is_faint: of.faint.is_set(),
            seen_s: t_s,
            used_s: match outcome {
                Outcome::Used => t_s,
                Outcome::Rejected => before.map_or(NEVER_S, |record| record.used_s),
                Outcome::Withheld => NEVER_S,
            },
            left_out_since_s: left_out_since_s.filter(|_| outcome != Outcome::Used),
            reported_s: before.map_or(NEVER_S, |record| record.reported_s),
        };
        match self.0.get_mut(place) {
            Some(slot) => *slot = record,
            None => self.0.push(record),
        }
    }

    /// Notes that a satellite has no usable measurement.
    pub fn withdraw(&mut self, sat: Sat) {
        if let Some(record) = self.0.iter_mut().find(|record| record.sat == sat) {
            (record.seen_s, record.used_s, record.left_out_since_s) = (NEVER_S, NEVER_S, None);
        }
    }

    /// Fills in the counts, the DOP, the status and the obstacle.
    pub fn describe(&self, solution: &mut Solution) {
        let t_s = solution.t_s;
        let used: Vec<_> = self.used(t_s).map(|record| record.residual).collect();
        let sats = used.iter().map(|residual| residual.sat);
        let offsets = solvable_offsets(sats.clone(), solution.offsets(), FIRST_OFFSET);
        let pdop = if offsets.is_basic() {
            position_dop(range_equations::<BASIC_UNKNOWNS>(&used, offsets).0)
        } else {
            position_dop(range_equations::<POSITION_UNKNOWNS>(&used, offsets).0)
        };
        solution.pdop = pdop.unwrap_or(0.0);
        solution.set_used(sats);

        let has_obstacle = solution.obstacle != Obstacle::NONE;
        if count_spacecraft(self.recent(t_s).map(|record| record.sat)) < LEAST_SATELLITES {
            solution.obstacle = Obstacle::TOO_FEW;
        } else if !has_obstacle && usize::from(solution.used()) < LEAST_SATELLITES {
            solution.obstacle = Obstacle::RESIDUALS;
        } else if !has_obstacle && !is_certain(solution) {
            solution.obstacle = Obstacle::GEOMETRY;
        }
        let is_fix = solution.obstacle == Obstacle::NONE;
        solution.status = if is_fix { Status::FIX } else { Status::COAST };
    }

    /// The groups of the signals that are in use.
    pub fn used_groups(&self, t_s: f64) -> ClockGroups {
        self.used(t_s).map(|record| record.sat.clock_group()).collect()
    }

    pub fn residual_counts(&self, t_s: f64) -> ResidualCounts {
        let strong = self.recent(t_s).filter(|it| !it.is_faint).map(|record| &record.residual);
        let limit_m = |it: &Innovation| RANGE_MARGIN_M + FAR_SIGMAS * it.range_variance_m2.sqrt();
        let is_far = |it: &&Innovation| {
            it.range_m.abs() > limit_m(it)
                || it.rate_mps.abs() > RATE_MARGIN_MPS + FAR_SIGMAS * it.rate_variance_m2ps2.sqrt()
        };
        let far = strong.clone().filter(is_far).count();
        let is_any_short = strong.clone().any(|it| -it.range_m > limit_m(it));
        ResidualCounts { far, near: strong.count() - far, is_any_short }
    }

    /// Reports satellites that keep being left out of a fix.
    pub fn report_exclusions(&mut self, t_s: f64, events: &mut Output<Event>) {
        for record in self.0.iter_mut().filter(|record| record.seen_s == t_s) {
            let lasts = record.left_out_since_s.is_some_and(|since| t_s - since >= REPORT_AFTER_S);
            if lasts && t_s - record.reported_s >= REPORT_EVERY_S {
                record.reported_s = t_s;
                let detail = format!(
                    "Its pseudorange differs from the solution's by {:.1} m.",
                    record.residual.range_m
                );
                events.push(Event::new(t_s, EventKind::EXCLUDED, detail).about(record.sat));
            }
        }
    }

    fn used(&self, t_s: f64) -> impl Iterator<Item = &Record> {
        self.0.iter().filter(move |record| t_s - record.used_s <= RECENT_S)
    }

    fn recent(&self, t_s: f64) -> impl Iterator<Item = &Record> + Clone {
        self.0.iter().filter(move |record| t_s - record.seen_s <= RECENT_S)
    }
}
