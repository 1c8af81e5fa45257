//! Inter-system offsets as unknowns.
//!
//! A receiver has one clock bias, and each [`ClockGroup`] but the reference has an offset from it.

use super::pairs::{count_spacecraft, pairs};
use crate::Sat;
use crate::signal::ClockGroup;

/// How many offsets there can be. It grows when a release adds a clock group.
pub const OFFSETS: usize = ClockGroup::COUNT - 1;
/// How many of them [`ClockGroups::BASIC`] has.
pub const BASIC_OFFSETS: usize = 1;

/// The place of a group's offset among the [`OFFSETS`]; none for the reference.
pub fn offset_index(group: ClockGroup) -> Option<usize> {
    group.index().checked_sub(1)
}

/// For each offset, its place and its group.
pub fn offset_groups() -> impl Iterator<Item = (usize, ClockGroup)> {
    ClockGroup::all().skip(1).enumerate()
}

/// A set of clock groups.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ClockGroups(u32);

impl ClockGroups {
    /// The empty set.
    pub const NONE: Self = Self(0);
    /// Every group.
    pub const ALL: Self = Self((1 << ClockGroup::COUNT) - 1);
    /// All but the reference.
    pub const WITH_OFFSET: Self = Self(Self::ALL.0 & !1);
    /// GPS's and GLONASS's, which every plugin knows. Fits that see no others use fewer unknowns.
    pub const BASIC: Self = Self((1 << (1 + BASIC_OFFSETS)) - 1);

    /// The set of one group.
    pub fn of(group: ClockGroup) -> Self {
        Self(1 << group.index())
    }

    /// The set with a bit for each group's index. Groups that this release lacks are dropped.
    pub fn from_bits(bits: u32) -> Self {
        Self(bits & Self::ALL.0)
    }

    /// A bit for each group's index.
    pub fn bits(self) -> u32 {
        self.0
    }

    /// Whether it holds the group.
    pub fn contains(self, group: ClockGroup) -> bool {
        !self.intersection(Self::of(group)).is_empty()
    }

    /// How many it holds.
    pub fn len(self) -> usize {
        self.0.count_ones() as usize
    }

    /// Whether it holds none.
    pub fn is_empty(self) -> bool {
        self == Self::NONE
    }

    /// Whether it holds none beyond [`Self::BASIC`].
    pub fn is_basic(self) -> bool {
        self.without(Self::BASIC).is_empty()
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

    /// Its groups, the reference first.
    pub fn iter(self) -> impl Iterator<Item = ClockGroup> + Clone {
        ClockGroup::all().filter(move |group| self.contains(*group))
    }

    /// Whether one clock bias can serve them all until there are satellites to tell them apart.
    /// That leaves some hundred metres of doubt, unless a band's stream may have any delay.
    pub fn can_share_a_bias(self) -> bool {
        self.len() < 2 || !self.iter().any(has_any_delay)
    }
}

/// Whether the group is in a band of its own, whose stream may have any delay. GLONASS is not
/// counted, since front ends record it in step with L1.
pub(crate) fn has_any_delay(group: ClockGroup) -> bool {
    !ClockGroups::BASIC.contains(group)
        && group.signal().carrier_hz != ClockGroup::REFERENCE.signal().carrier_hz
}

impl FromIterator<ClockGroup> for ClockGroups {
    fn from_iter<I: IntoIterator<Item = ClockGroup>>(groups: I) -> Self {
        groups.into_iter().map(Self::of).fold(Self::NONE, Self::union)
    }
}

/// Which of the `wanted` offsets can be solved for beside so many other `unknowns`, with one range
/// from each of the `sats`.
///
/// A satellite that is heard in two groups gives the offset between them. Any other offset takes a
/// spare satellite. Some range must define the clock bias, so if all are wanted the first goes without.
pub fn solvable_offsets(
    sats: impl Iterator<Item = Sat> + Clone,
    wanted: ClockGroups,
    unknowns: usize,
) -> ClockGroups {
    let seen: ClockGroups = sats.clone().map(Sat::clock_group).collect();
    let group = |place| sats.clone().nth(place).map(Sat::clock_group);
    let later_wanted = |places: [usize; 2]| {
        places.into_iter().filter_map(group).filter(|it| wanted.contains(*it)).max()
    };
    let given: ClockGroups =
        pairs(sats.clone()).filter_map(|pair| later_wanted([pair.first, pair.second])).collect();
    let rest = seen.without(given);
    let candidates = rest.intersection(wanted);
    let candidates = candidates.iter().skip(usize::from(candidates == rest));
    let urgent = candidates.clone().filter(|it| has_any_delay(*it));
    let in_turn = urgent.chain(candidates.filter(|it| !has_any_delay(*it)));
    given.union(in_turn.take(count_spacecraft(sats).saturating_sub(unknowns)).collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::signal::{BEIDOU_B1C, BEIDOU_B1I, GALILEO_E1};

    #[test]
    fn the_reference_comes_first_and_has_no_offset() {
        assert_eq!(offset_index(ClockGroup::REFERENCE), None);
        let without = ClockGroups::ALL.without(ClockGroups::WITH_OFFSET);
        assert_eq!(without, ClockGroups::of(ClockGroup::REFERENCE));
        assert_eq!(offset_groups().count(), OFFSETS);
        assert!(offset_groups().all(|(index, group)| offset_index(group) == Some(index)));
    }

    #[test]
    fn all_that_are_seen_but_one_get_an_offset_while_satellites_are_spare() {
        for seen in (1..=ClockGroups::ALL.0).map(ClockGroups) {
            let sats = seen.iter().map(|it| it.signal().sat(10 + it.index() as u8, 0));
            for spare in 0..=seen.len() {
                let unknowns = seen.len() - spare;
                let solved = solvable_offsets(sats.clone(), ClockGroups::WITH_OFFSET, unknowns);
                assert_eq!(solved.len(), spare.min(seen.len() - 1));
                assert!(solved.without(seen.intersection(ClockGroups::WITH_OFFSET)).is_empty());
                assert!(spare == 0 || seen.without(solved).can_share_a_bias());
            }
            assert!(solvable_offsets(sats, ClockGroups::NONE, 0).is_empty());
        }
    }

    #[test]
    fn a_second_signal_gives_its_own_offset_and_no_other() {
        let (b1c, b1i) = (BEIDOU_B1C.sat(21, 0), BEIDOU_B1I.sat(21, 0));
        let sats = [Sat::gps(1), Sat::gps(2), GALILEO_E1.sat(3, 0), b1c, b1i];
        let solved = solvable_offsets(sats.into_iter(), ClockGroups::WITH_OFFSET, 4);
        assert_eq!(solved, ClockGroups::of(b1i.clock_group()));
    }
}
