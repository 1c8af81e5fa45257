//! Leap seconds, as the signals tell them.

use super::{DEFAULT_ERA, ERA_WEEKS, in_era_of};
use crate::GpsTime;
use crate::time::{LeapSeconds, WEEK_S};

/// Leap seconds that the signals told, and when. Both are dated in the era believed at the time.
#[derive(Clone, Copy)]
pub(super) struct HeardLeap {
    pub time: GpsTime,
    pub leap: LeapSeconds,
}

impl HeardLeap {
    /// The same in the era nearest to `reference`.
    pub fn in_era_of(self, reference: GpsTime) -> Self {
        let (time, change) = (in_era_of(self.time, reference), self.leap.change);
        let change = if self.leap.changes() { in_era_of(change, time) } else { change };
        Self { time, leap: LeapSeconds { change, ..self.leap } }
    }

    pub fn agrees_with_table(&self) -> bool {
        self.leap.at(self.time) == LeapSeconds::built_in(self.time).at(self.time)
    }

    /// When it was heard, if the count of leap seconds fits an era before the default one, and not that.
    pub fn earlier_era(self) -> Option<GpsTime> {
        let latest = self.in_era_of(DEFAULT_ERA);
        let earlier =
            |eras: i64| latest.in_era_of(latest.time - (eras * ERA_WEEKS) as f64 * WEEK_S);
        let fitting =
            (0..=latest.time.week / ERA_WEEKS).map(earlier).find(Self::agrees_with_table)?;
        (fitting.time < latest.time).then_some(fitting.time)
    }
}
