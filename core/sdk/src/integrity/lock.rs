//! Whether the signals are strong enough to show that the replicas are still on them.
//!
//! A replica that has drifted off a faint signal measures noise, which agrees with any solution.
//! So where the ranges are faint their agreement proves nothing, and only their power does.

use lockloom_gnss::Sat;
use lockloom_gnss::estimation::offsets::ClockGroups;
use lockloom_gnss::estimation::pairs::count_spacecraft;
use lockloom_gnss::signal::ClockGroup;
use lockloom_gnss::tracking::power::{INERTIAL_GAIN_DB, crowd_gain_db};

use super::power::{PooledPower, WEAK_DBHZ};
use super::ranges::Range;
use super::runaway::RunawayMonitor;
use crate::estimator::LEAST_SATELLITES;
use crate::messages::{Solution, Status};

/// A signal this strong is tracked for sure; one channel's C/N0 above the second is seldom noise.
pub const SURE_DBHZ: f64 = 23.0;
const VISIBLE_DBHZ: f64 = 8.5;
/// With a mean C/N0 below the first, a filter that must follow a vehicle soon loses the signals.
/// It is believed again above the second.
const LOST_DBHZ: f64 = 9.0;
const FOUND_DBHZ: f64 = 10.0;
/// A channel below this C/N0 shows no signal, as more than this share do when a solution runs away.
const SILENT_DBHZ: f64 = 6.0;
const MOST_SILENT: f64 = 0.3;
/// Noise seldom lifts a faint channel's C/N0 above this. If over this share of a crowd are, they are the
/// few of stronger signals that a wrong solution keeps, and it is they that make up the mean.
const OUTSTANDING_DBHZ: f64 = 13.5;
const MOST_OUTSTANDING: f64 = 0.1;
/// A crowd that may have been lost is believed again this much higher.
const CROWD_HYSTERESIS_DB: f64 = 0.5;
/// After this long in doubt, the solution may be hundreds of metres off and still keep half of the
/// signals. Each of four must then be this strong. The doubt fades with this time constant.
const LONG_LOST_S: f64 = 6.0;
const PROVEN_DBHZ: f64 = 16.0;
const DOUBT_FADES_S: f64 = 30.0;
/// Below `FOUND_DBHZ`, a range loses this many decibels of weight for each that its C/N0 lacks.
const DEWEIGHTING: f64 = 4.0;
/// A filter whose velocity is known better than this, as an antenna's at rest is, cannot run away.
const KNOWN_MPS: f64 = 0.3;
/// One whose velocity is less certain than this may have steered past a bit's 25 Hz, and at
/// the second is as good as long lost.
const MAYBE_LOST_MPS: f64 = 4.0;
const LONG_LOST_MPS: f64 = 8.0;
/// A replica within this of its signal, a tenth of the shortest chip, is on its peak.
const ON_PEAK_M: f64 = 30.0;
/// Replicas that may have been lost are watched until most have been on their peaks for this long.
const WATCHED_S: f64 = 5.0;

/// The C/N0 that as many satellites reach as a fix needs, each on its strongest signal.
pub fn needed_dbhz(ranges: &[Range]) -> f64 {
    let mut strongest = [(f64::NEG_INFINITY, Sat::default()); LEAST_SATELLITES];
    for Range { latest, .. } in ranges {
        // A strength that is not given counts as enough.
        let dbhz = if latest.cn0_dbhz.is_nan() { SURE_DBHZ } else { latest.cn0_dbhz };
        let sat = latest.sat.spacecraft();
        let place = strongest.iter().position(|it| it.1 == sat).unwrap_or(LEAST_SATELLITES - 1);
        if dbhz > strongest[place].0 {
            strongest[place] = (dbhz, sat);
            strongest.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        }
    }
    strongest[LEAST_SATELLITES - 1].0
}

/// Whether enough signals are tracked for sure.
pub fn is_sure(ranges: &[Range]) -> bool {
    needed_dbhz(ranges) >= SURE_DBHZ
}

/// Whether the velocity is known so well that the estimator cannot be losing its way. One that an IMU
/// carries can, since the IMU may have failed.
fn is_velocity_known(solution: &Solution) -> bool {
    velocity_sigma_mps(solution) < KNOWN_MPS && !solution.is_inertial()
}

/// Whether, besides, it rests on no offset between systems that the ranges have yet to bear out. A wrong one
/// puts it far off from the start, where faint signals cannot draw it back.
pub fn is_anchored(solution: &Solution, ranges: &[Range], verified: ClockGroups) -> bool {
    let groups = || ranges.iter().map(|range| range.latest.sat.clock_group());
    let is_one_group = groups().all(|group| Some(group) == groups().next());
    is_velocity_known(solution)
        && (is_one_group || groups().all(|it| it == ClockGroup::REFERENCE || verified.contains(it)))
}

/// A range's noise, made so large that it has no say if its channel shows no signal.
pub fn noise_m2(range: &Range, is_anchored: bool) -> f64 {
    let may_run_away = range.latest.is_tracked() && !is_anchored;
    let short_db = (FOUND_DBHZ - range.latest.cn0_dbhz).max(0.0) * f64::from(may_run_away);
    range.noise_m2 * 10_f64.powf(DEWEIGHTING * short_db.min(FOUND_DBHZ) / 10.0)
}

/// Whether the receiver's own replicas are on their signals.
#[derive(Default)]
pub struct LockMonitor {
    pub power: PooledPower,
    pub runaway: RunawayMonitor,
    /// When most replicas were last lost, or off their peaks.
    off_peak_s: f64,
    may_be_lost: bool,
    /// For how long that has lately been so, as of `t_s`.
    lost_s: f64,
    t_s: f64,
}

impl LockMonitor {
    /// Takes every solution, those without measurements too.
    pub fn follow(&mut self, solution: &Solution) {
        let dt_s = solution.t_s - std::mem::replace(&mut self.t_s, solution.t_s);
        self.runaway.follow(self.t_s);
        self.may_be_lost |= velocity_sigma_mps(solution) > MAYBE_LOST_MPS;
        if self.may_be_lost || solution.is_inertial() && solution.status != Status::FIX {
            self.off_peak_s = self.t_s;
        }
        self.lost_s = if velocity_sigma_mps(solution) > LONG_LOST_MPS {
            f64::INFINITY
        } else if self.may_be_lost {
            self.lost_s + dt_s
        } else {
            self.lost_s * (-dt_s / DOUBT_FADES_S).exp()
        };
    }

    /// Whether the signals' power shows that the replicas are on them.
    pub fn is_locked(&mut self, ranges: &[Range], solution: &Solution) -> bool {
        let strengths_dbhz = ranges.iter().map(|range| range.latest.cn0_dbhz);
        let sum_hz: f64 = strengths_dbhz.clone().map(|dbhz| 10_f64.powf(dbhz / 10.0)).sum();
        let mean_dbhz = 10.0 * (sum_hz / ranges.len() as f64).log10();
        let visible = ranges.iter().filter(|range| range.latest.cn0_dbhz > VISIBLE_DBHZ);
        let visible = count_spacecraft(visible.map(|range| range.latest.sat));
        let silent_share =
            strengths_dbhz.filter(|dbhz| *dbhz < SILENT_DBHZ).count() as f64 / ranges.len() as f64;
        let is_locked = if is_velocity_known(solution) {
            true
        } else if self.power.is_falling() {
            needed_dbhz(ranges) > WEAK_DBHZ
        } else if is_sure(ranges) || self.is_crowd_locked(ranges, solution) {
            true
        } else if self.lost_s > LONG_LOST_S || silent_share > MOST_SILENT {
            needed_dbhz(ranges) > PROVEN_DBHZ
        } else if self.may_be_lost {
            // A wrong solution keeps the few signals that lie across its error, and no more.
            let most = count_spacecraft(ranges.iter().map(|range| range.latest.sat)) * 2 / 3;
            mean_dbhz > FOUND_DBHZ && visible >= LEAST_SATELLITES.max(most)
        } else {
            mean_dbhz > LOST_DBHZ && visible >= LEAST_SATELLITES
        };
        self.may_be_lost = !is_locked;
        let is_weak = needed_dbhz(ranges) < WEAK_DBHZ;
        if is_locked && self.lost_s > LONG_LOST_S && is_weak {
            self.runaway.suspect(self.t_s);
        }
        if is_locked && self.lost_s > LONG_LOST_S || is_sure(ranges) {
            self.lost_s = 0.0;
        }
        // Strong signals draw a solution back at once, or start it afresh.
        !(self.runaway.is_in_doubt(ranges, self.t_s) && is_weak) && is_locked
    }

    /// Whether signals show lock together, of which each is too faint for its own C/N0 to tell. Only a
    /// crowd of them, or an IMU, holds such signals.
    fn is_crowd_locked(&self, ranges: &[Range], solution: &Solution) -> bool {
        let gain_db = crowd_gain_db(ranges.iter().map(|range| range.latest.sat))
            + INERTIAL_GAIN_DB * f64::from(solution.is_inertial());
        if gain_db == 0.0 || self.lost_s > LONG_LOST_S {
            return false;
        }
        // The least-squares estimate of a C/N0 that all the whole signals share.
        let (mut sum_hz, mut weights, mut standing_out) = (0.0, 0.0, 0);
        for Range { latest, .. } in ranges {
            let share = latest.sat.signal().tracked_share();
            sum_hz += share * 10_f64.powf(latest.cn0_dbhz.min(OUTSTANDING_DBHZ) / 10.0);
            weights += share * share;
            standing_out += usize::from(latest.cn0_dbhz > OUTSTANDING_DBHZ);
        }
        let least_dbhz = LOST_DBHZ - gain_db + f64::from(self.may_be_lost) * CROWD_HYSTERESIS_DB;
        10.0 * (sum_hz / weights).log10() > least_dbhz
            && standing_out as f64 <= MOST_OUTSTANDING * ranges.len() as f64
    }

    /// Whether most strong signals have come back beside their replicas. There the discriminators
    /// saturate, and the power that is lost passes for a reflection's, so the ranges understate how
    /// far off the solution is.
    pub fn is_off_peak(&mut self, ranges: &[Range]) -> bool {
        let strong = ranges.iter().filter(|range| range.latest.cn0_dbhz >= SURE_DBHZ);
        let on_peak = strong.clone().filter(|range| range.residual_m.abs() < ON_PEAK_M).count();
        let is_watched = self.t_s - self.off_peak_s < WATCHED_S;
        let is_off_peak = is_watched && is_sure(ranges) && 2 * on_peak <= strong.count();
        if is_off_peak {
            self.off_peak_s = self.t_s;
        }
        is_off_peak
    }
}

fn velocity_sigma_mps(solution: &Solution) -> f64 {
    solution.velocity_variance_m2ps2().sqrt()
}
