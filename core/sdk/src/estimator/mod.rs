//! Estimators: from measurements to solutions.
//!
//! Implement [`Estimator`], and [`EstimatorBlock`] makes a block of it. The block finds the first
//! fix, keeps grossly wrong measurements away, absorbs clock jumps, restarts an estimator that has
//! lost its way, and works out status, counts, DOP and residuals. That leaves the mathematics:
//!
//! ```
//! use lockloom_sdk::estimator::{Estimator, StateCorrection, Update};
//! use lockloom_sdk::messages::Solution;
//! use lockloom_sdk::{NoSettings, Result};
//!
//! /// Goes half the way to the least-squares solution.
//! struct Halfway;
//!
//! impl Estimator for Halfway {
//!     type Settings = NoSettings;
//!
//!     fn new(_: NoSettings) -> Result<Self> {
//!         Ok(Self)
//!     }
//!
//!     fn update(&mut self, update: Update) -> Solution {
//!         let predicted = update.predicted();
//!         match StateCorrection::weighted(&predicted, update.latest) {
//!             Some(correction) => correction.scaled(0.5).apply(&predicted),
//!             None => update.coast(),
//!         }
//!     }
//! }
//! ```

mod block;
mod clock_terms;
mod correction;
mod deprecated;
pub mod ekf;
mod imu;
mod innovation;
mod jumps;
pub(crate) mod latest;
mod platform;
pub(crate) mod pull_in;
mod restart;
#[cfg(test)]
mod signals_tests;
mod single_epoch;
pub mod testing;
#[cfg(test)]
mod tests;
mod uncertainty;
mod usage;

use lockloom_flow::Result;
use lockloom_gnss::System;
use lockloom_gnss::estimation::offsets::ClockGroups;
use lockloom_gnss::signal::ClockGroup;
use lockloom_plain::Flag;
use schemars::JsonSchema;
use serde::Serialize;
use serde::de::DeserializeOwned;

pub use block::EstimatorBlock;
pub use correction::{SizedCorrection, StateCorrection};
#[allow(deprecated)]
pub use deprecated::{Change, Correction, Covariance, Round, Snapshot, Uncertainty};
pub use imu::ImuHistory;
pub use innovation::{Innovation, POSITION_UNKNOWNS};
pub use latest::LatestMeasurements;
pub use lockloom_gnss::estimation::clock::Oscillator;
pub use platform::Platform;
pub use single_epoch::SingleEpochFit;
pub use uncertainty::{STATES, SizedUncertainty, StateChange, StateCovariance, StateUncertainty};

use crate::messages::{Epoch, ImuSample, Measurement, Residual, Solution};

/// The fewest satellites that give a fix: one for each coordinate, and one for the clock bias.
pub const LEAST_SATELLITES: usize = 4;

/// The mathematics of an estimator. Its state is the last [`Solution`], which the block keeps and
/// may change, so the estimator itself holds only the rest, such as a covariance.
pub trait Estimator: Sized + 'static {
    /// What a pipeline file may set. Its doc comment describes the estimator to users.
    type Settings: DeserializeOwned + Serialize + JsonSchema;

    /// As [`Block::check_settings`](crate::Block::check_settings).
    fn check_settings(_settings: &Self::Settings) -> Result<()> {
        Ok(())
    }

    /// Makes the estimator.
    fn new(settings: Self::Settings) -> Result<Self>;

    /// Moves the state to the epoch and takes in its measurements, of which there may be none.
    /// The block fills in the solution's times, counts, DOP and status; setting its obstacle
    /// keeps it from being a fix.
    fn update(&mut self, update: Update) -> Solution;

    /// What the block calls: [`update`](Self::update), for an estimator whose updates can fail. An
    /// error ends the run.
    fn try_update(&mut self, update: Update) -> Result<Solution> {
        Ok(self.update(update))
    }

    /// Says that part of what the estimator has learnt no longer holds. `state` is what the next
    /// update starts from. [`Reset::Everything`] precedes the first update.
    fn reset(&mut self, _what: Reset, _state: &Solution) {}

    /// Whether one clock bias serves all systems, so that there are no inter-system offsets.
    fn has_one_clock(&self) -> bool {
        false
    }
}

/// What an estimator should forget.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Reset {
    /// All of it: the state is a single-epoch fit.
    Everything,
    /// The position and clock bias: the corrections have jumped by metres, or samples were lost.
    Position,
    /// The clock term of GPS or of GLONASS: it is new, or has jumped. The state holds a rough value.
    Clock(System),
    /// The same for the offset of any other group. [`Reset::clock_group`] serves for both.
    Offset(ClockGroup),
}

impl Reset {
    /// The group whose clock term is to be forgotten, if that is all.
    pub fn clock_group(self) -> Option<ClockGroup> {
        match self {
            Self::Clock(system) => Some(system.signal().clock_group()),
            Self::Offset(group) => Some(group),
            Self::Everything | Self::Position => None,
        }
    }

    /// Estimators that know two systems take any in [`Reset::Clock`] for one of those.
    fn of_group(group: ClockGroup) -> Self {
        if ClockGroups::BASIC.contains(group) {
            Self::Clock(group.signal().system)
        } else {
            Self::Offset(group)
        }
    }
}

/// What goes into one update.
#[non_exhaustive]
pub struct Update<'a> {
    /// The instant that the solution is wanted for.
    pub epoch: &'a Epoch,
    /// The state after the last update.
    pub last: &'a Solution,
    /// The epoch's usable measurements. Rates may be NaN; all else is finite.
    pub measurements: &'a [Measurement],
    /// The latest of each satellite, for estimators that need the whole sky at once. It differs
    /// from `measurements` only if the epoch is partial.
    pub latest: &'a [Measurement],
    /// The same as `latest`.
    #[deprecated = "use `latest`"]
    pub round: &'a [Measurement],
    /// One for each of `measurements`, marked as used. The block fills in the values, unless
    /// `own_states` gets set.
    pub residuals: &'a mut [Residual],
    /// The IMU's samples that have come since the last update, if the block has any. They run up to a
    /// second ahead of the epoch, and the first update gets the minute before it. [`ImuHistory`] keeps them.
    pub imu: &'a [ImuSample],
}

impl Update<'_> {
    /// The time since the last update.
    pub fn dt_s(&self) -> f64 {
        (self.epoch.t_s - self.last.t_s).max(0.0)
    }

    /// The last state, moved on to the epoch.
    pub fn predicted(&self) -> Solution {
        self.last.at(self.epoch.t_s)
    }

    /// The update of an estimator with no model of the motion: the last state, as it is, with what
    /// `correction` makes of it and of the latest measurements. Without one, it coasts.
    pub fn correct_last(
        self,
        correction: impl FnOnce(&Solution, &[Measurement]) -> Option<StateCorrection>,
    ) -> Solution {
        let state = Solution { t_s: self.epoch.t_s, ..*self.last };
        correction(&state, self.latest).map_or_else(|| self.coast(), |it| it.apply(&state))
    }

    /// Uses no measurement, and gives the prediction.
    pub fn coast(self) -> Solution {
        self.residuals.iter_mut().for_each(|residual| residual.used = Flag::NO);
        self.predicted()
    }
}

/// Pairs each epoch with its measurements.
pub fn batches<'a>(
    epochs: &'a [Epoch],
    mut measurements: &'a [Measurement],
) -> impl Iterator<Item = (&'a Epoch, &'a [Measurement])> {
    epochs.iter().map(move |epoch| {
        let (batch, rest) = measurements.split_at(measurements.len().min(epoch.count as usize));
        measurements = rest;
        (epoch, batch)
    })
}
