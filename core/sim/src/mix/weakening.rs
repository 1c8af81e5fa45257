//! Random fades, scintillation and jamming.

use lockloom_gnss::frames::Direction;

use super::{Kind, Mix, Visible, names, rounded};
use crate::random::Random;
use crate::scenario::{Chirp, Event, Scintillation, SystemName};

const FADES: [usize; 2] = [1, 2];
const FADE_DB: [f64; 2] = [10.0, 40.0];
/// Of the fades.
const WHOLE_SKY_SHARE: f64 = 0.3;
pub(super) const JAMMER_DB: [f64; 2] = [15.0, 60.0];
const CHIRP_SPAN_HZ: [f64; 2] = [2e6, 30e6];
const CHIRP_PERIOD_US: [f64; 2] = [5.0, 100.0];
const S4: [f64; 2] = [0.4, 1.0];
const DECORRELATION_S: [f64; 2] = [0.2, 2.0];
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
            event.satellites = some_or_all(sky, &mut random);
            self.scenario.events.insert(format!("random-fade-{number}"), event);
        }
    }

    pub(super) fn draw_jamming(&mut self) {
        let Some(mut random) = self.happens(Kind::Jamming, self.odds.jamming) else { return };
        let mut event = self.jammer(&mut random);
        event.noise_db = Some(random.within(JAMMER_DB));
        self.scenario.events.insert("random-jammer".into(), event);
    }

    pub(super) fn draw_chirp(&mut self) {
        let Some(mut random) = self.happens(Kind::Chirp, self.odds.chirp) else { return };
        let mut event = self.jammer(&mut random);
        let [power_db, span_hz, period_us] =
            [JAMMER_DB, CHIRP_SPAN_HZ, CHIRP_PERIOD_US].map(|it| random.within(it));
        event.chirp =
            Some(Chirp { power_db, span_hz: span_hz.round(), period_s: period_us.round() / 1e6 });
        self.scenario.events.insert("random-chirp".into(), event);
    }

    pub(super) fn draw_scintillation(&mut self, sky: &[Visible]) {
        let Some(mut random) = self.happens(Kind::Scintillation, self.odds.scintillation) else {
            return;
        };
        let [s4, decorrelation_s] = [S4, DECORRELATION_S].map(|limits| random.within(limits));
        let event = Event {
            from_s: self.onset_s(&mut random),
            satellites: some_or_all(sky, &mut random),
            scintillation: Some(Scintillation { s4, decorrelation_s }),
            ..Event::default()
        };
        self.scenario.events.insert("random-scintillation".into(), event);
    }

    /// A jammer's times and system.
    fn jammer(&self, random: &mut Random) -> Event {
        let event = self.episode(random);
        let system = [Some(SystemName::Gps), Some(SystemName::Glonass), None][random.count([0, 2])];
        Event { system, ..event }
    }

    /// An event's times.
    pub(super) fn episode(&self, random: &mut Random) -> Event {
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
                || event.scintillation.is_some()
                || event.buildings.is_some();
            weakens && event.from_s <= to_s && event.to_s.is_none_or(|end_s| end_s >= from_s)
        })
    }

    pub(super) fn reaches(&self, event: &Event, visible: &Visible) -> bool {
        let front_end = &self.scenario.front_end;
        self.signals_of(visible.sat).any(|sat| {
            event.jams_stream(front_end, front_end.first_covering(sat.carrier_hz()).unwrap_or(0))
                || (event.names(sat) && event.covers(|| Direction::from_enu(visible.sight)))
        })
    }
}

/// The names of some satellites, or none for the whole sky.
pub(super) fn some_or_all(sky: &[Visible], random: &mut Random) -> Vec<String> {
    if sky.len() < 2 || random.chance(WHOLE_SKY_SHARE) {
        return Vec::new();
    }
    let mut shuffled = sky.to_vec();
    random.shuffle(&mut shuffled);
    names(&shuffled[..random.count([1, sky.len() - 1])])
}
