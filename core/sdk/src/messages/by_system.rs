//! A [`Solution`]'s offsets and counts, by system.
//!
//! GPS and GLONASS have named fields and all other systems share arrays. Nothing but this file
//! needs to know that.

use lockloom_gnss::System;
use lockloom_gnss::estimation::offsets::{TimeSystems, offset_systems};

use super::Solution;

/// The systems that have named fields. They come first in [`System::all`].
const NAMED_SYSTEMS: usize = 2;
/// How many systems beyond GPS and GLONASS a [`Solution`] has room for.
pub(super) const FURTHER_SYSTEMS: usize = 6;
const _: () = assert!(System::COUNT <= NAMED_SYSTEMS + FURTHER_SYSTEMS);

/// A system's place in the arrays, unless it has named fields or there is no room for it.
fn place(system: System) -> Option<usize> {
    system.index().checked_sub(NAMED_SYSTEMS).filter(|place| *place < FURTHER_SYSTEMS)
}

impl Solution {
    /// What the system's pseudoranges hold beyond the clock bias. It is 0 for a system that keeps
    /// GPS time, and while it is not estimated.
    pub fn offset_m(&self, system: System) -> f64 {
        match system.time_system().system() {
            System::GLONASS => self.glonass_offset_m,
            keeper => place(keeper).map_or(0.0, |place| self.further_offsets_m[place]),
        }
    }

    /// The variance of [`Self::offset_m`]; 0 if that is not estimated.
    pub fn offset_variance_m2(&self, system: System) -> f64 {
        match system.time_system().system() {
            System::GLONASS => self.offset_variance_m2,
            keeper => place(keeper).map_or(0.0, |place| self.further_offset_variances_m2[place]),
        }
    }

    /// Whether the system's offset is estimated.
    pub fn has_offset(&self, system: System) -> bool {
        self.offset_variance_m2(system) > 0.0
    }

    /// The time systems whose offsets are estimated.
    pub fn offsets(&self) -> TimeSystems {
        offset_systems().map(|(_, system)| system).filter(|it| self.has_offset(*it)).collect()
    }

    /// Sets the offset of the system, and of all that keep its time. GPS time has none to set.
    pub fn set_offset(&mut self, system: System, offset_m: f64, variance_m2: f64) {
        let keeper = system.time_system().system();
        if keeper == System::GLONASS {
            (self.glonass_offset_m, self.offset_variance_m2) = (offset_m, variance_m2);
        } else if let Some(place) = place(keeper) {
            self.further_offsets_m[place] = offset_m;
            self.further_offset_variances_m2[place] = variance_m2;
        }
    }

    /// How many satellites were used.
    pub fn used(&self) -> u16 {
        let counts = [self.used_gps, self.used_glonass].into_iter().chain(self.used_further);
        counts.fold(0, u16::saturating_add)
    }

    /// How many of the system's satellites were used.
    pub fn used_of(&self, system: System) -> u16 {
        match system {
            System::GPS => self.used_gps,
            System::GLONASS => self.used_glonass,
            _ => place(system).map_or(0, |place| self.used_further[place]),
        }
    }

    /// Sets how many of the system's satellites were used.
    pub fn set_used_of(&mut self, system: System, count: u16) {
        match (system, place(system)) {
            (System::GPS, _) => self.used_gps = count,
            (System::GLONASS, _) => self.used_glonass = count,
            (_, Some(place)) => self.used_further[place] = count,
            (_, None) => {}
        }
    }

    /// Sets every count, given the system of each satellite that was used.
    pub fn set_used(&mut self, used: impl IntoIterator<Item = System>) {
        (self.used_gps, self.used_glonass, self.used_further) = Default::default();
        for system in used {
            self.set_used_of(system, self.used_of(system).saturating_add(1));
        }
    }

    /// Fills in the counts that a sender which knows only GPS and GLONASS has left out, given the
    /// system of each satellite that it used.
    pub fn complete_used(&mut self, used: impl IntoIterator<Item = System>) {
        if self.used_further == [0; FURTHER_SYSTEMS] {
            used.into_iter().filter_map(place).for_each(|place| self.used_further[place] += 1);
        }
    }
}

#[cfg(test)]
mod tests {
    use lockloom_gnss::signal::TimeSystem;

    use super::*;

    #[test]
    fn an_offset_belongs_to_all_systems_of_its_time_and_to_no_other() {
        for set in System::all() {
            let mut solution = Solution::default();
            solution.set_offset(set, -7.0, 4.0);
            for read in System::all() {
                let is_set = read.time_system() == set.time_system()
                    && set.time_system() != TimeSystem::REFERENCE;
                let expected = if is_set { (-7.0, 4.0) } else { (0.0, 0.0) };
                assert_eq!((solution.offset_m(read), solution.offset_variance_m2(read)), expected);
            }
            let named = (solution.glonass_offset_m, solution.offset_variance_m2);
            assert_eq!(named == (-7.0, 4.0), set == System::GLONASS);
        }
    }

    #[test]
    fn counts_add_up_and_can_be_completed_behind_a_sender_that_knows_two_systems() {
        let used = || System::all().flat_map(|system| vec![system; system.index() + 1]);
        let mut whole = Solution { used_gps: 9, ..Solution::default() };
        whole.set_used(used());
        assert_eq!((whole.used_gps, whole.used_glonass), (1, 2));
        assert!(System::all().all(|it| usize::from(whole.used_of(it)) == it.index() + 1));
        assert_eq!(usize::from(whole.used()), used().count());

        let mut completed = Solution { used_gps: 1, used_glonass: 2, ..Solution::default() };
        for _ in 0..2 {
            completed.complete_used(used());
            assert_eq!(completed, whole);
        }
    }
}
