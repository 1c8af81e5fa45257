//! Refers one channel's observables, which come at its own instants, to an epoch.

use std::collections::VecDeque;

use lockloom_formats::rinex_observations::Observation;
use lockloom_sdk::messages::Observable;

/// Observables further apart than this have a hole between them.
const HOLE_S: f64 = 0.15;
/// A pseudorange that moves by this much against its rate has been timed anew.
const JUMP_M: f64 = 1000.0;
/// The Doppler is averaged over this much on either side of an epoch.
const DOPPLER_REACH_S: f64 = 0.1;

/// A channel's latest observables that hold a signal, in order of time.
#[derive(Default)]
pub(super) struct History {
    observables: VecDeque<Observable>,
    /// The arc that was last written, and the whole cycles that put its phase near its code.
    written: Option<(u32, f64)>,
}

impl History {
    pub fn push(&mut self, observable: &Observable) {
        // Without a clear signal, a vector channel's replica only repeats the solution.
        let is_measured = !observable.no_signal.is_set() && !observable.faint.is_set();
        let is_next = self.observables.back().is_none_or(|last| last.t_s < observable.t_s);
        if is_measured && is_next && (range_m(observable) + rate_mps(observable)).is_finite() {
            self.observables.push_back(*observable);
        }
    }

    /// Forgets what came before `t_s`.
    pub fn forget_before(&mut self, t_s: f64) {
        let count = self.observables.partition_point(|observable| observable.t_s < t_s);
        self.observables.drain(..count);
    }

    /// The observation at `t_s`, with the code averaged over `reach_s` on either side.
    ///
    /// Nothing is extrapolated: there must be observables on both sides, and for a phase they must
    /// be of one arc.
    pub fn at(&mut self, t_s: f64, reach_s: f64) -> Option<Observation> {
        let all = self.observables.make_contiguous();
        let (earlier, later) =
            all.split_at(all.partition_point(|observable| observable.t_s <= t_s));
        let (before, after) = (earlier.last()?, later.first()?);
        if !are_neighbours(before, after) || after.sat.number == 0 {
            return None;
        }
        let mut sums = Sums::default();
        sums.add(earlier.iter().rev(), t_s, reach_s);
        sums.add(later.iter(), t_s, reach_s);

        let (range_m, wavelength_m) = (sums.range_m.mean(), after.sat.wavelength_m());
        let share = (t_s - before.t_s) / (after.t_s - before.t_s);
        let phase_cycles = before.phase_cycles + share * (after.phase_cycles - before.phase_cycles);
        let mut observation = Observation {
            sat: after.sat,
            range_m,
            phase_cycles: f64::NAN,
            doppler_hz: -sums.rate_mps.mean() / wavelength_m,
            cn0_dbhz: sums.cn0_dbhz.mean(),
            slipped: false,
            half_cycle: false,
        };
        if phase_cycles.is_finite() && before.arc == after.arc {
            let same_arc = self.written.filter(|&(arc, _)| arc == after.arc);
            let whole = same_arc
                .map_or((range_m / wavelength_m - phase_cycles).round(), |(_, whole)| whole);
            self.written = Some((after.arc, whole));
            observation.phase_cycles = phase_cycles + whole;
            observation.slipped = same_arc.is_none();
            observation.half_cycle = before.half_cycle.is_set();
        }
        Some(observation)
    }
}

fn range_m(observable: &Observable) -> f64 {
    observable.range_m + observable.range_error_m
}

fn rate_mps(observable: &Observable) -> f64 {
    observable.rate_mps + observable.rate_error_mps
}

/// How far the range moves from one observable to another, by their rates.
fn moved_m(from: &Observable, to: &Observable) -> f64 {
    (rate_mps(from) + rate_mps(to)) / 2.0 * (to.t_s - from.t_s)
}

fn are_neighbours(a: &Observable, b: &Observable) -> bool {
    (b.t_s - a.t_s).abs() < HOLE_S && (b.range_m - a.range_m - moved_m(a, b)).abs() < JUMP_M
}

#[derive(Default)]
struct Mean {
    sum: f64,
    count: f64,
}

impl Mean {
    fn add(&mut self, value: f64) {
        if value.is_finite() {
            (self.sum, self.count) = (self.sum + value, self.count + 1.0);
        }
    }

    /// NaN if nothing was added.
    fn mean(&self) -> f64 {
        self.sum / self.count
    }
}

#[derive(Default)]
struct Sums {
    range_m: Mean,
    rate_mps: Mean,
    cn0_dbhz: Mean,
}

impl Sums {
    /// Walks away from the epoch at `t_s`, carrying each range back to it along the measured rates.
    /// The first observable always counts.
    fn add<'a>(&mut self, outward: impl Iterator<Item = &'a Observable>, t_s: f64, reach_s: f64) {
        let mut last: Option<(&Observable, f64)> = None;
        for it in outward {
            let since_epoch_m = match last {
                None => rate_mps(it) * (it.t_s - t_s),
                Some((last, _)) if (it.t_s - t_s).abs() > reach_s || !are_neighbours(last, it) => {
                    break;
                }
                Some((last, so_far_m)) => so_far_m + moved_m(last, it),
            };
            self.range_m.add(range_m(it) - since_epoch_m);
            self.cn0_dbhz.add(it.cn0_dbhz);
            if last.is_none() || (it.t_s - it.rate_lag_s - t_s).abs() <= DOPPLER_REACH_S {
                self.rate_mps.add(rate_mps(it));
            }
            last = Some((it, since_epoch_m));
        }
    }
}
