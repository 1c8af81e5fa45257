//! Random fades and jamming.

use lockloom_gnss::System;
use lockloom_gnss::frames::Direction;

use super::{Kind, Mix, Visible, names, rounded};
use crate::random::Random;
use crate::scenario::{Event, SystemName};

const FADES: [usize; 2] = [1, 2];
const FADE_DB: [f64; 2] = [10.0, 40.0];
/// Of the fades.
const WHOLE_SKY_SHARE: f64 = 0.3;
const JAMMER_DB: [f64; 2] = [15.0, 60.0];
const LENGTH_S: [f64; 2] = [3.0, 20.0];
const RAMPED_SHARE: f64 = 0.5;
/// A ramp, as a share of its event.
const RAMP_LENGTH: [f64; 2] = [0.1, 0.45];

impl Mix {
    pub(super) fn draw_fades(&mut self, sky: &[Visible]) {
        let Some(mut random) = self.happens(Kind::Fades, self.odds.fades) else { return };
        for number in 1..=random.count(FADES) {
            let mut event = self.episode(&mut random);
            event.attenuation_db = Some(random.within(FADE_DB));
            if sky.len() > 1 && !random.chance(WHOLE_SKY_SHARE) {
                let mut faded = sky.to_vec();
                random.shuffle(&mut faded);
                event.satellites = names(&faded[..random.count([1, sky.len() - 1])]);
            }
            self.scenario.events.insert(format!("random-fade-{number}"), event);
        }
    }

    pub(super) fn draw_jamming(&mut self) {
        let Some(mut random) = self.happens(Kind::Jamming, self.odds.jamming) else { return };
        let mut event = self.episode(&mut random);
        event.system =
            [Some(SystemName::Gps), Some(SystemName::Glonass), None][random.count([0, 2])];
        event.noise_db = Some(random.within(JAMMER_DB));
        self.scenario.events.insert("random-jammer".into(), event);
    }

    /// An event's times.
    fn episode(&self, random: &mut Random) -> Event {
        let (from_s, length_s) = (self.onset_s(random), random.within(LENGTH_S));
        let ramp_s =
            random.chance(RAMPED_SHARE).then(|| rounded(length_s * random.within(RAMP_LENGTH)));
        Event { from_s, to_s: Some(rounded(from_s + length_s)), ramp_s, ..Event::default() }
    }

    /// The events, the scenario's own too, that may take a signal away between two times.
    pub(super) fn weakening_during(
        &self,
        [from_s, to_s]: [f64; 2],
    ) -> impl Iterator<Item = &Event> {
        self.scenario.events.values().filter(move |event| {
            let weakens = event.jams()
                || event.blocked
                || event.cn0_dbhz.or(event.attenuation_db).is_some()
                || event.foliage.is_some()
                || event.buildings.is_some();
            weakens && event.from_s <= to_s && event.to_s.is_none_or(|end_s| end_s >= from_s)
        })
    }

    pub(super) fn reaches(&self, event: &Event, visible: &Visible) -> bool {
        let front_end = &self.scenario.front_end;
        let stream = front_end.first_covering(visible.sat.carrier_hz()).unwrap_or(0);
        let shares_stream = |system: SystemName| {
            front_end.passband(stream, System::from(system).signal().carrier_hz).is_some()
        };
        (event.jams() && event.system.is_none_or(shares_stream))
            || (event.names(visible.sat) && event.covers(|| Direction::from_enu(visible.sight)))
    }
}
