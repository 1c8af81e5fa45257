//! The ephemerides at hand.

use std::collections::BTreeMap;

use super::Ephemeris;
use crate::{GpsTime, Sat, Vec3};

/// Over a week of GLONASS sets.
const MOST_SETS_A_SATELLITE: usize = 400;
/// How many sets on either side of a time are candidates for it.
const NEIGHBOURS: usize = 3;

/// A bounded store of ephemerides. GLONASS satellites are told apart by their slots, and the sets
/// from each of a satellite's signals are kept apart.
#[derive(Clone, Debug, Default)]
pub struct Ephemerides {
    /// Each satellite's sets, in order of their reference times.
    sets: BTreeMap<Sat, Vec<Broadcasts>>,
}

/// What a satellite has broadcast for one reference time.
#[derive(Clone, Debug)]
struct Broadcasts {
    latest: Ephemeris,
    /// If that is healthy, the last one before it that was not.
    unhealthy: Option<Ephemeris>,
}

impl Broadcasts {
    /// Returns whether the latest data have changed.
    fn add(&mut self, set: Ephemeris) -> bool {
        let is_later = !precedes(&set, &self.latest);
        let earlier = if is_later { std::mem::replace(&mut self.latest, set) } else { set };
        if !self.latest.is_healthy() {
            self.unhealthy = None;
        } else if !earlier.is_healthy() && self.unhealthy.is_none_or(|it| !precedes(&earlier, &it))
        {
            self.unhealthy = Some(earlier);
        }
        is_later && !earlier.has_data_of(&set)
    }

    /// A fault begins before it is flagged, so a flag holds from the start, and a return to health
    /// only from when it was broadcast.
    fn at(&self, time: GpsTime) -> &Ephemeris {
        self.unhealthy.as_ref().filter(|_| time < self.latest.sent()).unwrap_or(&self.latest)
    }
}

/// Of two that were sent at once, the unhealthy one counts as the later.
fn precedes(a: &Ephemeris, b: &Ephemeris) -> bool {
    (a.sent(), !a.is_healthy()) < (b.sent(), !b.is_healthy())
}

/// A slot's frequency channel may be unknown, or change.
fn key(mut sat: Sat) -> Sat {
    sat.k = 0;
    sat
}

impl Ephemerides {
    /// Adds a set. Of those with one reference time the later broadcast wins, in whatever order they
    /// are added. Returns whether it wins and its data are new.
    ///
    /// A satellite that has too many loses the one furthest in time from this one.
    pub fn insert(&mut self, set: Ephemeris) -> bool {
        let sets = self.sets.entry(key(set.sat())).or_default();
        let place = sets.partition_point(|other| other.latest.toe() < set.toe());
        if let Some(old) = sets.get_mut(place).filter(|old| old.latest.toe() == set.toe()) {
            return old.add(set);
        }
        sets.insert(place, Broadcasts { latest: set, unhealthy: None });
        if sets.len() > MOST_SETS_A_SATELLITE {
            sets.remove(if place > MOST_SETS_A_SATELLITE / 2 { 0 } else { MOST_SETS_A_SATELLITE });
        }
        true
    }

    /// The set to use at `time`, healthy or not. It is the [signal's own](Self::get_own), unless there
    /// is none or another of the satellite's signals calls it unhealthy: then it is that one's, and
    /// [`Ephemeris::sat`] differs from `sat` (see [`Ephemeris::heard_on`]).
    pub fn get(&self, sat: Sat, time: GpsTime) -> Option<&Ephemeris> {
        let others = sat.on_each_signal().filter(|&other| other != sat);
        let sets = [sat].into_iter().chain(others).filter_map(|sat| self.get_own(sat, time));
        sets.min_by_key(|set| set.is_healthy())
    }

    /// Of the sets from this very signal that cover `time`, the last one broadcast by then, since it
    /// has the latest word on health; failing that, the nearest.
    pub fn get_own(&self, sat: Sat, time: GpsTime) -> Option<&Ephemeris> {
        let sets = self.sets.get(&key(sat))?;
        let place = sets.partition_point(|set| set.latest.toe() < time);
        let near = &sets[place.saturating_sub(NEIGHBOURS)..sets.len().min(place + NEIGHBOURS)];
        let rank = |set: &Ephemeris| {
            let age_s = time - set.sent();
            (age_s < 0.0, age_s.max(0.0), (time - set.toe()).abs())
        };
        near.iter()
            .map(|broadcasts| broadcasts.at(time))
            .filter(|set| set.covers(time))
            .reduce(|best, set| if rank(set) < rank(best) { set } else { best })
    }

    /// The set of a satellite as a search knows it, if that is above the horizon of `place_m`. Of the
    /// two GLONASS satellites on a channel, the other is then on the far side of the Earth.
    pub fn visible(&self, searched: Sat, time: GpsTime, place_m: Vec3) -> Option<&Ephemeris> {
        let sats = self.sats().filter(|sat| sat.system == searched.system);
        let sets = sats.filter_map(|sat| self.get(searched.signal().sat(sat.number, sat.k), time));
        let mut visible = sets.filter(|set| {
            set.heard_on(searched).sat().as_searched() == searched.as_searched()
                && (set.state(time).position_m - place_m).dot(&place_m) > 0.0
        });
        visible.next().filter(|_| visible.next().is_none())
    }

    /// Every [spacecraft](Sat::spacecraft) that has a set, once, GPS first.
    pub fn sats(&self) -> impl Iterator<Item = Sat> + '_ {
        let latest = self.sets.values().filter_map(|sets| sets.last());
        let mut before = None;
        latest
            .map(|set| set.latest.sat().spacecraft())
            .filter(move |&sat| before.replace(sat) != Some(sat))
    }

    /// Every set, by satellite and then by time.
    pub fn iter(&self) -> impl Iterator<Item = &Ephemeris> {
        self.sets.values().flatten().flat_map(|set| set.unhealthy.iter().chain([&set.latest]))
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
    fn of_one_reference_time_the_later_broadcast_wins_in_any_order() {
        let version = |(sent_s, health): (f64, u32)| {
            let Ephemeris::Gps(set) = set(7200.0, sent_s) else { panic!("not GPS") };
            GpsEphemeris { health, ..set }
        };
        // Each history, and whether the satellite is healthy at 150 s and at 250 s.
        for (history, healthy) in [
            (&[(0.0, 0), (100.0, 63)][..], [false, false]),
            (&[(0.0, 0), (200.0, 63)], [false, false]),
            (&[(0.0, 0), (0.0, 63)], [false, false]),
            (&[(0.0, 63), (100.0, 0)], [true, true]),
            (&[(0.0, 0), (100.0, 63), (200.0, 0)], [false, true]),
        ] {
            for first in 0..history.len() {
                let turned = history[first..].iter().chain(&history[..first]).copied().map(version);
                for order in [turned.clone().collect::<Vec<_>>(), turned.rev().collect()] {
                    let (mut store, mut copy) = (Ephemerides::default(), Ephemerides::default());
                    store.extend(order);
                    copy.extend(store.iter().copied());
                    for store in [store, copy] {
                        let at = |tow_s| store.get(Sat::gps(7), GpsTime::new(2000, tow_s)).unwrap();
                        assert_eq!(
                            [150.0, 250.0].map(|s| at(s).is_healthy()),
                            healthy,
                            "{history:?}"
                        );
                    }
                }
            }
        }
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
