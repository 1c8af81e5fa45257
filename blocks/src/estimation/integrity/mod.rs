//! The `integrity` block: a [`Monitor`], whose verdicts are held back until a gap would show.

#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, VecDeque};

use lockloom_flow::{Block, Context, Inputs, Outputs, Result, ports};
use lockloom_gnss::Sat;
use lockloom_sdk::estimator::LatestMeasurements;
use lockloom_sdk::integrity::{Monitor, Settings, refuse};
use lockloom_sdk::messages::{
    Alignment, Measurement, Obstacle, Residual, Solution, Status, Tracking,
};

/// A fix from a signal is held back this long, since lost samples take that long to show.
const HOLD_S: f64 = 0.2;
/// Signals that lose this much within that time have collapsed, at most this long ago.
const COLLAPSE_DB: f64 = 12.0;
const COLLAPSE_S: f64 = 0.07;
/// A channel that a gap has cut off from its signal seems faint, and keeps the old time, for up to this long.
const FADING_S: f64 = 1.0;
const FAINT_DBHZ: f64 = 23.0;
/// Measurements up to this much later than a solution belong to its epoch.
const SAME_EPOCH_S: f64 = 0.03;
/// Measurements that no solution has claimed are dropped past this count, to bound the memory.
const MOST_WAITING: usize = 4096;

pub struct Integrity {
    monitor: Monitor,
    waiting: VecDeque<Measurement>,
    /// The instant of each satellite's latest measurement, if the estimator used that.
    used: BTreeMap<Sat, Option<f64>>,
    /// Whether the measurements come from a signal, and not from a file of observations.
    is_tracking: bool,
    /// Whether the receiver suspects that samples are missing.
    is_time_in_doubt: bool,
    /// The last solution for which it did.
    doubted_s: f64,
    held: VecDeque<Held>,
    /// Whether the last verdict that went out was a fix.
    has_fix: bool,
}

struct Held {
    verdict: Solution,
    /// The strength that its signals had.
    strength_dbhz: f64,
}

ports! {
    Integrity {
        in solutions: Solution, optional measurements: Measurement, optional alignments: Alignment,
            optional tracking: Tracking, optional residuals: Residual;
        out verdicts: Solution;
    }
}

impl Block for Integrity {
    type Settings = Settings;

    fn new(settings: Settings, _: &Context) -> Result<Self> {
        let (monitor, (waiting, used, held)) = (Monitor::new(settings), Default::default());
        Ok(Self {
            monitor,
            waiting,
            used,
            is_tracking: false,
            is_time_in_doubt: false,
            doubted_s: f64::NEG_INFINITY,
            held,
            has_fix: false,
        })
    }

    fn work(&mut self, input: Inputs<Self>, mut output: Outputs<Self>) -> Result<()> {
        self.is_tracking |= input.measurements.last().is_some_and(Measurement::is_tracked);
        if let Some(latest) = input.alignments.last() {
            self.is_time_in_doubt = latest.in_doubt.is_set();
        }
        input.tracking.iter().for_each(|tracking| self.monitor.track(tracking));
        self.used
            .extend(input.residuals.iter().map(|it| (it.sat, it.used.is_set().then_some(it.t_s))));
        self.waiting.extend(input.measurements.iter().copied());
        self.waiting.drain(..self.waiting.len().saturating_sub(MOST_WAITING));
        for solution in input.solutions {
            let is_due = |each: &&Measurement| each.t_s <= solution.t_s + SAME_EPOCH_S;
            let count = self.waiting.iter().take_while(is_due).count();
            let mut verdict = self.monitor.verdict(solution, self.waiting.drain(..count));
            self.complete_counts(&mut verdict);
            let strength_dbhz = self.monitor.strength_dbhz();
            if self.is_time_in_doubt {
                self.doubted_s = solution.t_s;
            }
            self.held.push_back(Held { verdict, strength_dbhz });
            self.refuse_if_collapsed(solution.t_s, strength_dbhz);
            self.refuse_if_short_lived(verdict.obstacle);
            let due_s = solution.t_s - if self.is_tracking { HOLD_S } else { 0.0 };
            while let Some(due) = self.held.pop_front_if(|it| it.verdict.t_s <= due_s) {
                let released = self.release(&due);
                self.has_fix = released.status == Status::FIX;
                output.verdicts.push(released);
            }
        }
        Ok(())
    }

    fn finish(&mut self, mut output: Outputs<Self>) -> Result<()> {
        output.verdicts.extend(self.held.iter().map(|held| self.release(held)));
        Ok(())
    }
}

impl Integrity {
    /// A plugin that hands solutions on zeroes the counts of systems that are newer than it.
    fn complete_counts(&self, solution: &mut Solution) {
        let t_s = solution.t_s;
        let is_recent = |used_s: f64| (t_s - used_s).abs() <= LatestMeasurements::LIFETIME_S;
        let used = self.used.iter().filter(|(_, used_s)| used_s.is_some_and(is_recent));
        solution.complete_used(used.map(|(sat, _)| *sat));
    }

    fn release(&self, &Held { verdict, strength_dbhz }: &Held) -> Solution {
        let may_be_cut_off = verdict.t_s - self.doubted_s < FADING_S && strength_dbhz < FAINT_DBHZ;
        let is_doubted =
            (self.is_time_in_doubt || may_be_cut_off) && verdict.status != Status::NONE;
        if is_doubted { refuse(&verdict, Obstacle::TIME) } else { verdict }
    }

    /// A fix that the ranges call into doubt as soon as it has begun was no better before.
    fn refuse_if_short_lived(&mut self, obstacle: Obstacle) {
        if !self.has_fix && [Obstacle::CONTRADICTED, Obstacle::UNCHECKED].contains(&obstacle) {
            let verdicts = self.held.iter_mut().map(|held| &mut held.verdict);
            verdicts
                .filter(|it| it.status == Status::FIX)
                .for_each(|fix| *fix = refuse(fix, obstacle));
        }
    }

    /// Signals also collapse a moment after a gap in the samples, and the last fixes then have the
    /// wrong time.
    fn refuse_if_collapsed(&mut self, t_s: f64, strength_dbhz: f64) {
        if self.held.iter().any(|held| strength_dbhz < held.strength_dbhz - COLLAPSE_DB) {
            let verdicts = self.held.iter_mut().map(|held| &mut held.verdict);
            let fixes = verdicts.filter(|it| it.status == Status::FIX && t_s - it.t_s < COLLAPSE_S);
            fixes.for_each(|fix| *fix = refuse(fix, Obstacle::TOO_FEW));
        }
    }
}
