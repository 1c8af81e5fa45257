//! Which clock term the ranges of each clock group have.
//!
//! A clock group has an offset of its own, or its ranges define the clock bias, or it has not been
//! seen yet. The bias is GPS time's once GPS has been seen, and until then the first group's.

use lockloom_gnss::estimation::offsets::{ClockGroups, offset_index};
use lockloom_gnss::signal::ClockGroup;

use crate::messages::Solution;

/// The variance of a clock term as one range gives it.
const ROUGH_VARIANCE_M2: f64 = 1e4;

pub(super) struct ClockTerms {
    /// Whether the estimator has no offsets at all.
    one_clock: bool,
    /// The clock groups whose ranges define the clock bias. There are several only while the
    /// satellites are too few to give each an offset.
    on_bias: ClockGroups,
}

impl ClockTerms {
    pub fn new(one_clock: bool) -> Self {
        Self { one_clock, on_bias: ClockGroups::NONE }
    }

    pub fn has_offsets(&self) -> bool {
        !self.one_clock
    }

    /// Notes that a fix rests on satellites of the `used` clock groups.
    pub fn note_fix(&mut self, fix: &Solution, used: ClockGroups) {
        let on_bias = used.without(fix.offsets());
        if !on_bias.is_empty() {
            self.on_bias = on_bias;
        }
    }

    /// The clock groups that the state has no clock term for.
    pub fn unknown(&self, state: &Solution) -> ClockGroups {
        let known = if self.one_clock { ClockGroups::ALL } else { self.known(state) };
        ClockGroups::ALL.without(known)
    }

    /// The clock groups that share the clock bias for want of satellites.
    pub fn sharing(&self, state: &Solution) -> ClockGroups {
        let on_bias = self.on_bias.without(state.offsets());
        if self.one_clock || on_bias.len() < 2 { ClockGroups::NONE } else { on_bias }
    }

    /// The state after the ranges of one clock group have moved, and those of no other.
    pub fn step(&mut self, state: &Solution, group: ClockGroup, moved_m: f64) -> Solution {
        let mut stepped = *state;
        if offset_index(group).is_some() {
            stepped.set_offset(group, state.offset_m(group) + moved_m, ROUGH_VARIANCE_M2);
            self.on_bias = self.on_bias.without(ClockGroups::of(group));
        } else {
            stepped.clock_bias_m += moved_m;
            for other in self.known(state).iter() {
                stepped.set_offset(other, state.offset_m(other) - moved_m, ROUGH_VARIANCE_M2);
            }
            self.on_bias = ClockGroups::of(group);
        }
        stepped
    }

    fn known(&self, state: &Solution) -> ClockGroups {
        self.on_bias.union(state.offsets())
    }
}

/// The offsets that move with one group's clock term: its own, or if it is the reference
/// all of them, against the clock bias.
pub(super) fn moved_offsets(group: ClockGroup, state: &Solution) -> ClockGroups {
    if offset_index(group).is_some() { ClockGroups::of(group) } else { state.offsets() }
}
