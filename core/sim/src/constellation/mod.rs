//! The satellites: what they broadcast and when, and which of them a scenario has.

mod choice;
mod nominal;

use lockloom_gnss::message::{Coding, as_broadcast};
use lockloom_gnss::orbit::{Ephemeris, SatState};
use lockloom_gnss::time::{LeapSeconds, MoscowTime};
use lockloom_gnss::{GpsTime, Sat};

pub(crate) use choice::choose;
pub(crate) use nominal::{IONOSPHERE, nominal, on_every_signal};

const FRAME_S: f64 = 30.0;
/// The frames of every other Keplerian message begin together this often.
const COMMON_FRAME_S: f64 = 90.0;
/// Those messages send a set from its reference time on, or up to this much later.
const MOST_LAG_S: f64 = 3600.0;
/// Sets are looked at if their reference times are this near to the scenario.
const NEAR_S: f64 = 2e4;
/// A GLONASS set is broadcast for the half hour around its reference time.
const GLONASS_LEAD_S: f64 = 900.0;
/// Two sets disagree a little, and a satellite cannot jump: it slides from one orbit to the next
/// in this long before the next is broadcast.
const SLIDE_S: f64 = 120.0;

/// A satellite on one of its signals. It is where that signal's ephemerides say.
pub(crate) struct Satellite {
    pub sat: Sat,
    /// Each with the start of the first frame that carries it, in order.
    sets: Vec<(GpsTime, Ephemeris)>,
}

impl Satellite {
    /// The satellites whose `sets` cover the time from `start` to `end`, in order.
    pub fn gather(
        sets: &[Ephemeris],
        start: GpsTime,
        end: GpsTime,
        leap: &LeapSeconds,
    ) -> Vec<Self> {
        let mut sats: Vec<Sat> = sets.iter().map(Ephemeris::sat).collect();
        sats.sort();
        sats.dedup();
        let gather_one = |sat: Sat| {
            let is_near = |set: &&Ephemeris| set.toe() > start - NEAR_S && set.toe() < end + NEAR_S;
            let own = sets.iter().filter(|set| set.sat() == sat).filter(is_near);
            let rounded =
                own.filter(|it| it.is_plausible()).filter_map(|it| as_broadcast(it, leap));
            let mut sets: Vec<_> = rounded.map(|set| (first_frame(&set, leap), set)).collect();
            sets.sort_by_key(|(from, _)| from.to_ms());
            let satellite = Self { sat, sets };
            let minutes = (0..=((end - start) / 60.0) as u32).map(|n| start + f64::from(n) * 60.0);
            let is_covered = !satellite.sets.is_empty()
                && minutes.chain([end]).all(|time| satellite.broadcast(time).covers(time));
            is_covered.then_some(satellite)
        };
        sats.into_iter().filter_map(gather_one).collect()
    }

    /// The set that it sends at `time`.
    pub fn broadcast(&self, time: GpsTime) -> &Ephemeris {
        &self.sets[self.index_at(time)].1
    }

    /// The sets that it sends from `start` to `end`.
    pub fn broadcasts(&self, start: GpsTime, end: GpsTime) -> impl Iterator<Item = Ephemeris> {
        self.sets[self.index_at(start)..=self.index_at(end)].iter().map(|&(_, set)| set)
    }

    /// Its true state. The clock is the one that its signal carries: it includes the group delay.
    pub fn state(&self, time: GpsTime) -> SatState {
        let on_l1 = |set: &Ephemeris| {
            let state = set.state(time);
            SatState { clock_s: state.clock_s - set.group_delay_s(), ..state }
        };
        let index = self.index_at(time);
        let mut state = on_l1(&self.sets[index].1);
        if let Some((from, next)) =
            self.sets.get(index + 1).filter(|(from, _)| *from - time < SLIDE_S)
        {
            let (next, share) = (on_l1(next), 1.0 - (*from - time) / SLIDE_S);
            let weight = share * share * (3.0 - 2.0 * share);
            state.position_m += (next.position_m - state.position_m) * weight;
            state.clock_s += (next.clock_s - state.clock_s) * weight;
        }
        state
    }

    pub fn make_unhealthy(&mut self) {
        for (_, set) in &mut self.sets {
            match set {
                Ephemeris::Gps(set) => set.health = if is_lnav(set.sat) { 63 } else { 1 },
                Ephemeris::Glonass(set) => set.health = 1,
            }
        }
    }

    fn index_at(&self, time: GpsTime) -> usize {
        self.sets.partition_point(|(from, _)| *from <= time).max(1) - 1
    }
}

fn is_lnav(sat: Sat) -> bool {
    sat.signal().message.coding == Coding::Lnav
}

/// LNAV's elements are broadcast from one renewal until the next, which is their reference time.
fn keplerian_lead_s(sat: Sat) -> f64 {
    sat.signal().message.renewal_ms as f64 / 1e3
}

fn first_frame(set: &Ephemeris, leap: &LeapSeconds) -> GpsTime {
    match set {
        Ephemeris::Gps(set) if !is_lnav(set.sat) => {
            let is_late = (0.0..MOST_LAG_S).contains(&(set.sent - set.toe));
            let from = if is_late { set.sent } else { set.toe };
            from - (from - set.sat.system.behind_gps_s() as f64).tow_s % COMMON_FRAME_S
        }
        Ephemeris::Gps(set) => {
            // A fresh upload starts later than usual, which only its time of sending shows.
            let lead_s = keplerian_lead_s(set.sat);
            let is_upload = (0.0..lead_s).contains(&(set.toe - set.sent));
            let from = if is_upload { set.sent } else { set.toe - lead_s };
            from - from.tow_s % FRAME_S
        }
        Ephemeris::Glonass(set) => {
            let toe = MoscowTime::from_gps(set.toe, leap);
            MoscowTime { second_of_day: toe.second_of_day - GLONASS_LEAD_S, ..toe }.to_gps(leap)
        }
    }
}
