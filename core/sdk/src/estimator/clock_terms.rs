//! Which clock term the ranges of each time system have.
//!
//! A time system has an offset of its own, or its ranges define the clock bias, or it has not been
//! seen yet. The bias is GPS time's once GPS has been seen, and until then the first system's.

use lockloom_gnss::System;
use lockloom_gnss::estimation::offsets::{TimeSystems, offset_index};

use crate::messages::Solution;

/// The variance of a clock term as one range gives it.
const ROUGH_VARIANCE_M2: f64 = 1e4;

pub(super) struct ClockTerms {
    /// Whether the estimator has no offsets at all.
    one_clock: bool,
    /// The time systems whose ranges define the clock bias. There are several only while the
    /// satellites are too few to give each an offset.
    on_bias: TimeSystems,
}

impl ClockTerms {
    pub fn new(one_clock: bool) -> Self {
        Self { one_clock, on_bias: TimeSystems::NONE }
    }

    pub fn has_offsets(&self) -> bool {
        !self.one_clock
    }

    /// Notes that a fix rests on satellites of the `used` time systems.
    pub fn note_fix(&mut self, fix: &Solution, used: TimeSystems) {
        let on_bias = used.without(fix.offsets());
        if !on_bias.is_empty() {
            self.on_bias = on_bias;
        }
    }

    /// The time systems that the state has no clock term for.
    pub fn unknown(&self, state: &Solution) -> TimeSystems {
        let known = if self.one_clock { TimeSystems::ALL } else { self.known(state) };
        TimeSystems::ALL.without(known)
    }

    /// The time systems that share the clock bias for want of satellites.
    pub fn sharing(&self, state: &Solution) -> TimeSystems {
        let on_bias = self.on_bias.without(state.offsets());
        if self.one_clock || on_bias.len() < 2 { TimeSystems::NONE } else { on_bias }
    }

    /// The state after the ranges of one time system have moved, and those of no other.
    pub fn step(&mut self, state: &Solution, system: System, moved_m: f64) -> Solution {
        let mut stepped = *state;
        if offset_index(system).is_some() {
            stepped.set_offset(system, state.offset_m(system) + moved_m, ROUGH_VARIANCE_M2);
            self.on_bias = self.on_bias.without(TimeSystems::of(system));
        } else {
            stepped.clock_bias_m += moved_m;
            for other in self.known(state).iter() {
                stepped.set_offset(other, state.offset_m(other) - moved_m, ROUGH_VARIANCE_M2);
            }
            self.on_bias = TimeSystems::of(system);
        }
        stepped
    }

    fn known(&self, state: &Solution) -> TimeSystems {
        self.on_bias.union(state.offsets())
    }
}

/// The offsets that move with one system's clock term: its own, or if it keeps the reference's
/// time all of them, against the clock bias.
pub(super) fn moved_offsets(system: System, state: &Solution) -> TimeSystems {
    if offset_index(system).is_some() { TimeSystems::of(system) } else { state.offsets() }
}
