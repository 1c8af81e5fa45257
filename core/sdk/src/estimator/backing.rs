//! Which satellites back the solution, and so whether it is a fix.

use lockloom_flow::Output;
use lockloom_gnss::estimation::fit::{Equation, Fit};
use lockloom_gnss::{Sat, System};
use nalgebra::Matrix3;

use super::Innovation;
use crate::messages::{Event, EventKind, Measurement, Obstacle, Solution, Status};

/// How long a measurement backs the solution.
const BACKS_S: f64 = 0.3;
/// A satellite that is left out for this long is reported; chance does not do that.
const REPORT_AFTER_S: f64 = 0.5;
/// The least time between two reports on one satellite.
const REPORT_EVERY_S: f64 = 30.0;
/// The largest standard deviation of a fix, in three dimensions.
const MOST_SIGMA_M: f64 = 300.0;

/// Whether the position is known well enough to be called a fix.
pub(super) fn is_certain(solution: &Solution) -> bool {
    Matrix3::from(solution.position_covariance_m2).trace() < MOST_SIGMA_M.powi(2)
}

/// What became of a usable measurement.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Fate {
    Used,
    /// By the estimator.
    Rejected,
    /// By the block, as grossly wrong.
    Withheld,
}

/// How many measurements are far from a solution, and how many are near it.
pub(super) struct Tally {
    pub far: usize,
    pub near: usize,
    /// Whether a range is far too short, as no reflection makes it.
    pub is_any_short: bool,
}

struct Backer {
    sat: Sat,
    /// After the update that its latest measurement was for.
    residual: Innovation,
    strong: bool,
    seen_s: f64,
    used_s: f64,
    left_out_since_s: Option<f64>,
    reported_s: f64,
}

/// The recent history of each satellite.
#[derive(Default)]
pub(super) struct Backing(Vec<Backer>);

impl Backing {
    /// Notes what became of a usable measurement at the epoch `t_s`.
    pub fn note(&mut self, t_s: f64, measurement: &Measurement, residual: Innovation, fate: Fate) {
        let (sat, never_s) = (measurement.sat, f64::NEG_INFINITY);
        let place = self.0.iter().position(|backer| backer.sat == sat).unwrap_or(self.0.len());
        let before = self.0.get(place);
        let left_out_since_s = before.and_then(|backer| backer.left_out_since_s).or(Some(t_s));
        let backer = Backer {
            sat,
            residual: Innovation {
                range_variance_m2: residual.range_variance_m2.max(measurement.wander_variance_m2),
                ..residual
            },
            strong: !measurement.faint.is_set(),
            seen_s: t_s,
            used_s: match fate {
                Fate::Used => t_s,
                Fate::Rejected => before.map_or(never_s, |backer| backer.used_s),
                Fate::Withheld => never_s,
            },
            left_out_since_s: left_out_since_s.filter(|_| fate != Fate::Used),
            reported_s: before.map_or(never_s, |backer| backer.reported_s),
        };
        match self.0.get_mut(place) {
            Some(slot) => *slot = backer,
            None => self.0.push(backer),
        }
    }

    /// Notes that a satellite has no usable measurement.
    pub fn withdraw(&mut self, sat: Sat) {
        if let Some(backer) = self.0.iter_mut().find(|backer| backer.sat == sat) {
            (backer.seen_s, backer.used_s) = (f64::NEG_INFINITY, f64::NEG_INFINITY);
            backer.left_out_since_s = None;
        }
    }

    /// Fills in the counts, the DOP, the status and the obstacle.
    pub fn judge(&self, solution: &mut Solution) {
        let t_s = solution.t_s;
        let used = self.0.iter().filter(|backer| t_s - backer.used_s <= BACKS_S);
        let count = |system| used.clone().filter(|backer| backer.sat.system == system).count();
        let (gps, glonass) = (count(System::GPS), count(System::GLONASS));
        let offset = solution.offset_variance_m2 > 0.0 && gps > 0 && gps + glonass > 4;
        let geometry =
            used.map(|backer| Equation { weight: 1.0, ..backer.residual.range_equation(offset) });
        let dilution = |fit: Fit<5>| fit.covariance.diagonal().xyz().sum().sqrt();
        solution.pdop = Fit::new(geometry).map_or(0.0, dilution);
        (solution.used_gps, solution.used_glonass) = (gps as u16, glonass as u16);

        if self.recent(t_s).count() < 4 {
            solution.obstacle = Obstacle::TOO_FEW;
        } else if solution.obstacle == Obstacle::NONE && gps + glonass < 4 {
            solution.obstacle = Obstacle::RESIDUALS;
        } else if solution.obstacle == Obstacle::NONE && !is_certain(solution) {
            solution.obstacle = Obstacle::GEOMETRY;
        }
        let is_fix = solution.obstacle == Obstacle::NONE;
        solution.status = if is_fix { Status::FIX } else { Status::COAST };
    }

    /// How the strong measurements lie to the solution after its update.
    pub fn tally(&self, t_s: f64) -> Tally {
        let strong = self.recent(t_s).filter(|backer| backer.strong).map(|backer| &backer.residual);
        // The margins leave room for an estimator's lag and for errors that have no model.
        let margin_m = |residual: &Innovation| 10.0 + 4.0 * residual.range_variance_m2.sqrt();
        let far = strong.clone().filter(|residual| {
            residual.range_m.abs() > margin_m(residual)
                || residual.rate_mps.abs() > 2.0 + 4.0 * residual.rate_variance_m2ps2.sqrt()
        });
        let (far, is_any_short) =
            (far.count(), strong.clone().any(|it| -it.range_m > margin_m(it)));
        Tally { far, near: strong.count() - far, is_any_short }
    }

    /// Reports satellites that keep being left out of a fix.
    pub fn report(&mut self, t_s: f64, events: &mut Output<Event>) {
        for backer in self.0.iter_mut().filter(|backer| backer.seen_s == t_s) {
            let lasts = backer.left_out_since_s.is_some_and(|since| t_s - since >= REPORT_AFTER_S);
            if lasts && t_s - backer.reported_s >= REPORT_EVERY_S {
                backer.reported_s = t_s;
                let detail = format!(
                    "Its pseudorange differs from the solution's by {:.1} m.",
                    backer.residual.range_m
                );
                events.push(Event::new(t_s, EventKind::EXCLUDED, detail).about(backer.sat));
            }
        }
    }

    fn recent(&self, t_s: f64) -> impl Iterator<Item = &Backer> + Clone {
        self.0.iter().filter(move |backer| t_s - backer.seen_s <= BACKS_S)
    }
}
