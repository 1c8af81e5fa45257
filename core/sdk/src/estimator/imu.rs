//! An IMU's samples on their way to an estimator, and what the user is told of their use.

use lockloom_gnss::inertial::{HISTORY_S, Readings};

use super::Update;
use crate::messages::{Event, EventKind, ImuSample, Solution};

/// The recent readings of an IMU, for an estimator that uses one.
#[derive(Debug, Default)]
pub struct ImuHistory {
    readings: Readings,
    revision: u32,
}

impl ImuHistory {
    /// Takes an update's samples. Returns whether they make the earlier ones void, with all that was learnt
    /// from those.
    pub fn take(&mut self, update: &Update) -> bool {
        let before = self.revision;
        for sample in update.imu {
            if std::mem::replace(&mut self.revision, sample.revision) != sample.revision {
                self.readings = Readings::default();
            }
            self.readings.push(sample.into());
        }
        self.readings.forget_before(update.last.time().to_seconds() - HISTORY_S);
        self.revision != before
    }

    /// From a minute before the last solution on.
    pub fn readings(&self) -> &Readings {
        &self.readings
    }
}

/// Adds samples to those that wait for an update. Before the first fix there is none, so old ones are dropped.
pub(super) fn queue(waiting: &mut Vec<ImuSample>, new: &[ImuSample]) {
    if let (Some(oldest), Some(first)) = (waiting.first(), new.first())
        && first.time - oldest.time > 2.0 * HISTORY_S
    {
        waiting.retain(|sample| first.time - sample.time < HISTORY_S);
    }
    waiting.extend(new);
}

/// How far an IMU carries the solution.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Coupling {
    #[default]
    None,
    Levelled,
    Aligned,
}

impl Coupling {
    /// Takes each solution, and gives an event if it has gained or lost a heading.
    pub fn follow(&mut self, solution: &Solution) -> Option<Event> {
        let [_, _, sigma_deg] = solution.attitude_sigmas_deg;
        let now = match (solution.is_inertial(), sigma_deg > 0.0) {
            (false, _) => Self::None,
            (true, false) => Self::Levelled,
            (true, true) => Self::Aligned,
        };
        let detail = match (std::mem::replace(self, now), now) {
            (Self::Aligned, Self::Aligned) => return None,
            (_, Self::Aligned) => {
                let yaw_deg = solution.attitude_deg[2];
                format!("The IMU is aligned, with a heading of {yaw_deg:.0}° ± {sigma_deg:.1}°.")
            }
            (Self::Aligned, _) => {
                "The IMU is no longer aligned, so the solution goes on without it.".into()
            }
            _ => return None,
        };
        Some(Event::new(solution.t_s, EventKind::NOTE, detail))
    }
}
