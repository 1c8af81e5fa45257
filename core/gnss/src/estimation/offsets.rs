//! Inter-system offsets as unknowns.
//!
//! A receiver has one clock bias, and each time system but the reference has an offset from it.

use crate::System;
use crate::signal::TimeSystem;

/// How many offsets there can be. It grows when a release adds a time system.
pub const OFFSETS: usize = TimeSystem::COUNT - 1;

/// The place of a system's offset among the [`OFFSETS`]; none if it keeps the reference's time.
pub fn offset_index(system: System) -> Option<usize> {
    system.time_system().index().checked_sub(1)
}

/// For each offset, its place and the system that its time is named after.
pub fn offset_systems() -> impl Iterator<Item = (usize, System)> {
    TimeSystem::all().skip(1).map(TimeSystem::system).enumerate()
}

/// A set of time systems. A system stands for the time that it keeps.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct TimeSystems(u32);

impl TimeSystems {
    /// The empty set.
    pub const NONE: Self = Self(0);
    /// Every time system.
    pub const ALL: Self = Self((1 << TimeSystem::COUNT) - 1);
    /// All but the reference.
    pub const WITH_OFFSET: Self = Self(Self::ALL.0 & !1);

    /// The set of one system's time.
    pub fn of(system: System) -> Self {
        Self(1 << system.time_system().index())
    }

    /// Whether it holds the system's time.
    pub fn contains(self, system: System) -> bool {
        !self.intersection(Self::of(system)).is_empty()
    }

    /// How many it holds.
    pub fn len(self) -> usize {
        self.0.count_ones() as usize
    }

    /// Whether it holds none.
    pub fn is_empty(self) -> bool {
        self == Self::NONE
    }

    /// Those in either set.
    pub fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    /// Those in both sets.
    pub fn intersection(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }

    /// Those that are not in `other`.
    pub fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    /// The system that each is named after, the reference first.
    pub fn iter(self) -> impl Iterator<Item = System> {
        TimeSystem::all().map(TimeSystem::system).filter(move |system| self.contains(*system))
    }

    /// Which of the `wanted` offsets can be solved for, from ranges of these time systems of which
    /// `spare` are not needed for other unknowns.
    ///
    /// Each offset takes one spare range. Some range must be left to define the clock bias, so if
    /// every time system here is wanted, the first goes without.
    pub fn solvable(self, wanted: Self, spare: usize) -> Self {
        let candidates = self.intersection(wanted);
        candidates.iter().skip(usize::from(candidates == self)).take(spare).collect()
    }
}

impl FromIterator<System> for TimeSystems {
    fn from_iter<I: IntoIterator<Item = System>>(systems: I) -> Self {
        systems.into_iter().map(Self::of).fold(Self::NONE, Self::union)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_reference_comes_first_and_has_no_offset() {
        let reference = TimeSystem::REFERENCE.system();
        assert_eq!(offset_index(reference), None);
        assert_eq!(TimeSystems::ALL.without(TimeSystems::WITH_OFFSET), TimeSystems::of(reference));
        assert_eq!(offset_systems().count(), OFFSETS);
        assert!(offset_systems().all(|(index, system)| offset_index(system) == Some(index)));
    }

    #[test]
    fn all_that_are_seen_but_one_get_an_offset_while_ranges_are_spare() {
        for seen in (1..=TimeSystems::ALL.0).map(TimeSystems) {
            for spare in 0..=OFFSETS {
                let solved = seen.solvable(TimeSystems::WITH_OFFSET, spare);
                assert_eq!(solved.len(), spare.min(seen.len() - 1));
                assert!(solved.without(seen.intersection(TimeSystems::WITH_OFFSET)).is_empty());
            }
            assert!(seen.solvable(TimeSystems::NONE, OFFSETS).is_empty());
        }
    }
}
