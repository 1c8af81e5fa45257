//! The ephemerides at hand.

use std::collections::BTreeMap;

use super::Ephemeris;
use crate::{GpsTime, Sat, System, Vec3};

/// Over a week of GLONASS sets.
const MOST_SETS_A_SATELLITE: usize = 400;
/// How many sets on either side of a time are candidates for it.
const NEIGHBOURS: usize = 3;

/// A bounded store of ephemerides. GLONASS satellites are told apart by their slots.
#[derive(Clone, Debug, Default)]
pub struct Ephemerides {
    /// Each satellite's sets, in order of their reference times.
    sets: BTreeMap<(System, u8), Vec<Ephemeris>>,
}

impl Ephemerides {
    /// Adds a set, in place of any with the same reference time. Returns whether its data are new.
    ///
    /// A satellite that has too many loses the one furthest in time from this one.
    pub fn insert(&mut self, set: Ephemeris) -> bool {
        let sets = self.sets.entry((set.sat().system, set.sat().number)).or_default();
        let place = sets.partition_point(|other| other.toe() < set.toe());
        if let Some(old) = sets.get_mut(place).filter(|old| old.toe() == set.toe()) {
            return !std::mem::replace(old, set).has_data_of(&set);
        }
        sets.insert(place, set);
        if sets.len() > MOST_SETS_A_SATELLITE {
            sets.remove(if place > MOST_SETS_A_SATELLITE / 2 { 0 } else { MOST_SETS_A_SATELLITE });
        }
        true
    }

    /// The set to use at `time`, healthy or not: of those that cover it, the last one broadcast by
    /// then, since it has the latest word on health; failing that, the nearest.
    pub fn get(&self, sat: Sat, time: GpsTime) -> Option<&Ephemeris> {
        let sets = self.sets.get(&(sat.system, sat.number))?;
        let place = sets.partition_point(|set| set.toe() < time);
        let near = &sets[place.saturating_sub(NEIGHBOURS)..sets.len().min(place + NEIGHBOURS)];
        let rank = |set: &Ephemeris| {
            let age_s = time - set.sent();
            (age_s < 0.0, age_s.max(0.0), (time - set.toe()).abs())
        };
        near.iter()
            .filter(|set| set.covers(time))
            .reduce(|best, set| if rank(set) < rank(best) { set } else { best })
    }

    /// The set of a satellite as a search knows it, if that is above the horizon of `place_m`. Of the
    /// two GLONASS satellites on a channel, the other is then on the far side of the Earth.
    pub fn visible(&self, searched: Sat, time: GpsTime, place_m: Vec3) -> Option<&Ephemeris> {
        let sets = self.sats().filter_map(|sat| self.get(sat, time));
        let mut visible = sets.filter(|set| {
            set.sat().as_searched() == searched.as_searched()
                && (set.state(time).position_m - place_m).dot(&place_m) > 0.0
        });
        visible.next().filter(|_| visible.next().is_none())
    }

    /// Every satellite that has a set, GPS first.
    pub fn sats(&self) -> impl Iterator<Item = Sat> + '_ {
        self.sets.values().filter_map(|sets| sets.last()).map(Ephemeris::sat)
    }

    /// Every set, by satellite and then by time.
    pub fn iter(&self) -> impl Iterator<Item = &Ephemeris> {
        self.sets.values().flatten()
    }

    /// Whether some satellite has as many sets as are kept.
    pub fn is_full(&self) -> bool {
        self.sets.values().any(|sets| sets.len() == MOST_SETS_A_SATELLITE)
    }

    /// Whether it holds no set.
    pub fn is_empty(&self) -> bool {
        self.sets.is_empty()
    }
}

impl<T: Into<Ephemeris>> Extend<T> for Ephemerides {
    fn extend<I: IntoIterator<Item = T>>(&mut self, sets: I) {
        for set in sets {
            self.insert(set.into());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ephemeris::GpsEphemeris;

    fn set(toe_s: f64, sent_s: f64) -> Ephemeris {
        let (toe, sent) = (GpsTime::new(2000, toe_s), GpsTime::new(2000, sent_s));
        GpsEphemeris { sat: Sat::gps(7), toe, sent, ..Default::default() }.into()
    }

    #[test]
    fn the_set_on_the_air_is_chosen() {
        let mut store = Ephemerides::default();
        store.extend([set(14_400.0, 7200.0), set(7200.0, 0.0)]);
        let toe_at = |tow_s| Some(store.get(Sat::gps(7), GpsTime::new(2000, tow_s))?.toe().tow_s);
        let chosen = [-100.0, 7100.0, 7300.0, 30_000.0].map(toe_at);
        assert_eq!(chosen, [Some(7200.0), Some(7200.0), Some(14_400.0), None]);
    }

    #[test]
    fn a_repeat_is_not_new_and_the_store_is_bounded() {
        let mut store = Ephemerides::default();
        assert!(store.insert(set(7200.0, 0.0)));
        assert!(!store.insert(set(7200.0, 30.0)));
        store.extend((0..1000).map(|n| set(f64::from(n) * 7200.0, 0.0)));
        assert_eq!(store.iter().count(), MOST_SETS_A_SATELLITE);
        assert!(store.get(Sat::gps(7), GpsTime::new(2000, 999.0 * 7200.0)).is_some());
    }
}
