//! A [`Solution`]'s offsets by clock group, and its counts by system.
//!
//! GPS and GLONASS have named fields and all others share arrays. Nothing but this file
//! needs to know that.

use lockloom_gnss::estimation::offsets::{ClockGroups, offset_groups};
use lockloom_gnss::estimation::pairs::one_per_spacecraft;
use lockloom_gnss::signal::ClockGroup;
use lockloom_gnss::{Sat, System};

use super::Solution;

/// The systems that have named fields. They come first in [`System::all`].
const NAMED_SYSTEMS: usize = 2;
/// How many systems beyond GPS and GLONASS a [`Solution`] has room for.
pub(super) const FURTHER_SYSTEMS: usize = 6;
const _: () = assert!(System::COUNT <= NAMED_SYSTEMS + FURTHER_SYSTEMS);
/// The same for clock groups, of which GLONASS's is the second.
pub(super) const FURTHER_GROUPS: usize = 6;
const GLONASS_GROUP: usize = 1;
const _: () = assert!(ClockGroup::COUNT <= NAMED_SYSTEMS + FURTHER_GROUPS);

/// A system's place in the arrays, unless it has named fields or there is no room for it.
fn place(system: System) -> Option<usize> {
    system.index().checked_sub(NAMED_SYSTEMS).filter(|place| *place < FURTHER_SYSTEMS)
}

impl Solution {
    /// What the group's pseudoranges hold beyond the clock bias. It is 0 for the reference, and
    /// while it is not estimated.
    pub fn offset_m(&self, group: ClockGroup) -> f64 {
        match group.index() {
            0 => 0.0,
            GLONASS_GROUP => self.glonass_offset_m,
            index => self.further_offsets_m[index - NAMED_SYSTEMS],
        }
    }

    /// The variance of [`Self::offset_m`]; 0 if that is not estimated.
    pub fn offset_variance_m2(&self, group: ClockGroup) -> f64 {
        match group.index() {
            0 => 0.0,
            GLONASS_GROUP => self.offset_variance_m2,
            index => self.further_offset_variances_m2[index - NAMED_SYSTEMS],
        }
    }

    /// Whether the group's offset is estimated.
    pub fn has_offset(&self, group: ClockGroup) -> bool {
        self.offset_variance_m2(group) > 0.0
    }

    /// The groups whose offsets are estimated.
    pub fn offsets(&self) -> ClockGroups {
        offset_groups().map(|(_, group)| group).filter(|it| self.has_offset(*it)).collect()
    }

    /// Sets the group's offset. The reference has none to set.
    pub fn set_offset(&mut self, group: ClockGroup, offset_m: f64, variance_m2: f64) {
        match group.index() {
            0 => {}
            GLONASS_GROUP => {
                (self.glonass_offset_m, self.offset_variance_m2) = (offset_m, variance_m2)
            }
            index => {
                self.further_offsets_m[index - NAMED_SYSTEMS] = offset_m;
                self.further_offset_variances_m2[index - NAMED_SYSTEMS] = variance_m2;
            }
        }
    }

    /// Whether it can predict the group's ranges: they have an offset, or define the clock bias.
    pub fn knows(&self, group: ClockGroup) -> bool {
        let known = match self.known_groups {
            0 => ClockGroups::BASIC,
            bits => ClockGroups::from_bits(bits),
        };
        known.contains(group) || self.has_offset(group)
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

    /// Sets every count, given each signal that was used.
    pub fn set_used(&mut self, used: impl IntoIterator<Item = Sat, IntoIter: Clone>) {
        (self.used_gps, self.used_glonass, self.used_further) = Default::default();
        for Sat { system, .. } in one_per_spacecraft(used.into_iter()) {
            self.set_used_of(system, self.used_of(system).saturating_add(1));
        }
    }

    /// Fills in the counts that a sender which knows only GPS and GLONASS has left out, given each
    /// signal that it used.
    pub fn complete_used(&mut self, used: impl IntoIterator<Item = Sat, IntoIter: Clone>) {
        if self.used_further == [0; FURTHER_SYSTEMS] {
            let places = one_per_spacecraft(used.into_iter()).filter_map(|sat| place(sat.system));
            places.for_each(|place| self.used_further[place] += 1);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_offset_belongs_to_one_group() {
        for set in ClockGroup::all() {
            let mut solution = Solution::default();
            solution.set_offset(set, -7.0, 4.0);
            for read in ClockGroup::all() {
                let is_set = read == set && set != ClockGroup::REFERENCE;
                let expected = if is_set { (-7.0, 4.0) } else { (0.0, 0.0) };
                assert_eq!((solution.offset_m(read), solution.offset_variance_m2(read)), expected);
            }
            let named = (solution.glonass_offset_m, solution.offset_variance_m2);
            assert_eq!(named == (-7.0, 4.0), set.signal().system == System::GLONASS);
        }
    }

    #[test]
    fn satellites_count_once_and_can_be_completed_behind_a_sender_that_knows_two_systems() {
        let sats =
            |system: System| (0..=system.index()).map(move |it| Sat::new(system, 6 + it as u8));
        let used = || System::all().flat_map(sats).flat_map(Sat::on_each_signal);
        let mut whole = Solution { used_gps: 9, ..Solution::default() };
        whole.set_used(used());
        assert_eq!((whole.used_gps, whole.used_glonass), (1, 2));
        assert!(System::all().all(|it| usize::from(whole.used_of(it)) == it.index() + 1));
        assert_eq!(usize::from(whole.used()), System::all().flat_map(sats).count());

        let mut completed = Solution { used_gps: 1, used_glonass: 2, ..Solution::default() };
        for _ in 0..2 {
            completed.complete_used(used());
            assert_eq!(completed, whole);
        }
    }
}
