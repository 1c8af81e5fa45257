//! Whether a first fix that nothing checks had better wait for satellites that are still being decoded.
//!
//! One message may come many seconds before the others, and then on only four satellites. A fault on one
//! of those moves the position by any amount, unseen.

use std::collections::{BTreeMap, BTreeSet};

use lockloom_gnss::Sat;
use lockloom_gnss::estimation::offsets::ClockGroups;
use lockloom_gnss::estimation::pairs::count_spacecraft;

use super::ranges::Ranges;
use crate::estimator::LEAST_SATELLITES;
use crate::messages::{Measurement, Tracking};

/// Satellites of this strength are worth the wait, which is at most one frame of any message, if they
/// would leave enough to spare to tell which range is faulty.
const SPARES_WORTH_WAITING: usize = 2;
const DECODABLE_DBHZ: f64 = 33.0;
const LONGEST_WAIT_S: f64 = 30.0;
/// A channel's word holds for this long.
const FRESH_S: f64 = 0.1;

#[derive(Default)]
pub struct Awaited {
    /// When each satellite was last strong.
    strong_s: BTreeMap<Sat, f64>,
    /// Those that have an ephemeris, whether or not they can be used.
    measured: BTreeSet<Sat>,
    since_s: Option<f64>,
    is_over: bool,
}

impl Awaited {
    pub fn track(&mut self, tracking: &Tracking) {
        if !self.is_over && tracking.cn0_dbhz > DECODABLE_DBHZ {
            self.strong_s.insert(tracking.sat.spacecraft(), tracking.end_s);
        }
    }

    pub fn measure(&mut self, measurement: &Measurement) {
        if !self.is_over {
            self.measured.insert(measurement.sat.spacecraft());
        }
    }

    /// Once it has said no, it always does.
    pub fn holds_back(&mut self, ranges: &Ranges, t_s: f64) -> bool {
        if self.is_over {
            return false;
        }
        let used = ranges.all.iter().map(|it| it.latest.sat.spacecraft());
        let coming = self
            .strong_s
            .iter()
            .filter(|(sat, strong_s)| t_s - **strong_s < FRESH_S && !self.measured.contains(sat))
            .map(|(sat, _)| *sat);
        self.is_over = spares(used.clone()) > 0
            || spares(used.chain(coming)) < SPARES_WORTH_WAITING
            || t_s - *self.since_s.get_or_insert(t_s) > LONGEST_WAIT_S;
        !self.is_over
    }
}

/// How many satellites there are beyond those that a position and their systems' clocks need.
fn spares(sats: impl Iterator<Item = Sat> + Clone) -> usize {
    let clocks: ClockGroups = sats.clone().map(Sat::clock_group).collect();
    (count_spacecraft(sats) + 1).saturating_sub(LEAST_SATELLITES + clocks.len())
}
