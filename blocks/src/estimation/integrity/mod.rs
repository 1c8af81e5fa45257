//! The `integrity` block: whether a solution is a fix, and how far off it may be.

mod assessment;
mod history;
mod judge;
mod power;
mod ranges;
mod strength;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;

use lockloom_flow::{Block, Context, Inputs, Outputs, Result, ports};
use lockloom_gnss::estimation::separation::FaultModel;
use lockloom_sdk::messages::{Alignment, Measurement, Obstacle, Solution, Status, Tracking};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use self::judge::Judge;

/// A fix needs so many ranges.
const NEEDED: usize = 4;
/// A fix from a signal is held back this long, since lost samples take that long to show.
const HOLD_S: f64 = 0.2;
/// Signals that lose this much within that time have collapsed, at most this long ago.
const COLLAPSE_DB: f64 = 12.0;
const COLLAPSE_S: f64 = 0.07;
/// Measurements up to this much later than a solution belong to its epoch.
const SAME_EPOCH_S: f64 = 0.03;
/// Measurements that no solution has claimed are dropped past this count, to bound the memory.
const MOST_WAITING: usize = 4096;

/// Judges any estimator's fixes by all the ranges, those that it left out too. It gives each fix
/// protection levels, widens its sigmas by what a fault could hide, and makes it a coast if it is
/// likely to be wrong. It changes no position, and makes no coast a fix.
#[derive(Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// The probability with which an error may pass its protection level.
    #[schemars(range(min = 1e-8, max = 1e-2))]
    risk: f64,
    /// The probability that a given satellite's range is faulty, while no fault has been seen.
    #[schemars(range(min = 1e-7, max = 0.02))]
    fault_probability: f64,
    /// The usual size of a fault.
    #[schemars(range(min = 1, max = 1e5))]
    fault_m: f64,
    /// The least lasting error of a sound range, whatever its measurement states.
    #[schemars(range(min = 0.01, max = 1000))]
    least_sigma_m: f64,
    /// How many times their stated lasting errors the ranges are taken to have, to be safe.
    #[schemars(range(min = 1, max = 100))]
    margin: f64,
    /// An error below this is never called wrong; nor is one within six of the stated sigmas.
    #[schemars(range(min = 0, max = 1e6))]
    tolerance_m: f64,
    /// A solution that is likely to be further off than this, and than six of its own sigmas, is no
    /// fix. Below it the sigmas are widened instead.
    #[schemars(range(min = 0, max = 1e6))]
    alert_limit_m: f64,
}

impl Default for Settings {
    fn default() -> Self {
        let faults = FaultModel::default();
        Self {
            risk: 1e-5,
            fault_probability: faults.probability,
            fault_m: faults.size,
            least_sigma_m: 1.5,
            margin: 1.7,
            tolerance_m: 30.0,
            alert_limit_m: 100.0,
        }
    }
}

pub struct Integrity {
    judge: Judge,
    waiting: VecDeque<Measurement>,
    /// Whether the measurements come from a signal, and not from a file of observations.
    is_tracking: bool,
    /// Whether the receiver suspects that samples are missing.
    is_time_in_doubt: bool,
    /// Verdicts, each with the strength that its signals had.
    held: VecDeque<(Solution, f64)>,
}

ports! {
    Integrity {
        in solutions: Solution, optional measurements: Measurement, optional alignments: Alignment,
            optional tracking: Tracking;
        out verdicts: Solution;
    }
}

impl Block for Integrity {
    type Settings = Settings;

    fn new(settings: Settings, _: &Context) -> Result<Self> {
        let (waiting, held) = Default::default();
        Ok(Self {
            judge: Judge::new(settings),
            waiting,
            is_tracking: false,
            is_time_in_doubt: false,
            held,
        })
    }

    fn work(&mut self, input: Inputs<Self>, mut output: Outputs<Self>) -> Result<()> {
        self.is_tracking |= input.measurements.last().is_some_and(|last| last.interval_s > 0.0);
        if let Some(latest) = input.alignments.last() {
            self.is_time_in_doubt = latest.in_doubt.is_set();
        }
        input.tracking.iter().for_each(|tracking| self.judge.hold.power.add(tracking));
        self.waiting.extend(input.measurements.iter().copied());
        self.waiting.drain(..self.waiting.len().saturating_sub(MOST_WAITING));
        for solution in input.solutions {
            let is_due = |each: &&Measurement| each.t_s <= solution.t_s + SAME_EPOCH_S;
            let count = self.waiting.iter().take_while(is_due).count();
            let verdict = self.judge.verdict(solution, self.waiting.drain(..count));
            let strength_dbhz = self.judge.strength_dbhz();
            self.held.push_back((verdict, strength_dbhz));
            self.doubt_held(solution.t_s, strength_dbhz);
            let hold_s = if self.is_tracking { HOLD_S } else { 0.0 };
            while let Some((due, _)) =
                self.held.pop_front_if(|it| it.0.t_s <= solution.t_s - hold_s)
            {
                output.verdicts.push(self.release(due));
            }
        }
        Ok(())
    }

    fn finish(&mut self, mut output: Outputs<Self>) -> Result<()> {
        output.verdicts.extend(self.held.iter().map(|held| self.release(held.0)));
        Ok(())
    }
}

impl Integrity {
    fn release(&self, verdict: Solution) -> Solution {
        let is_doubted = self.is_time_in_doubt && verdict.status != Status::NONE;
        if is_doubted { judge::coast(&verdict, Obstacle::TIME) } else { verdict }
    }

    /// Signals also collapse a moment after a gap in the samples, and the last fixes then have the
    /// wrong time.
    fn doubt_held(&mut self, t_s: f64, strength_dbhz: f64) {
        if self.held.iter().any(|(_, then_dbhz)| strength_dbhz < then_dbhz - COLLAPSE_DB) {
            let fixes = self
                .held
                .iter_mut()
                .filter(|(held, _)| held.status == Status::FIX && t_s - held.t_s < COLLAPSE_S);
            fixes.for_each(|(held, _)| *held = judge::coast(held, Obstacle::TOO_FEW));
        }
    }
}
