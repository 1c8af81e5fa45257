//! Random starts: on weak signals, and with assistance that may be wrong.

use super::weakening::some_or_all;
use super::{Kind, Mix, Visible};
use crate::scenario::{Assistance, Event};

const LOSS_DB: [f64; 2] = [15.0, 30.0];
/// Of the weak starts, besides those that any fade has of the whole sky.
const WHOLE_SKY_SHARE: f64 = 0.6;
const TIME_ERROR_S: [f64; 2] = [0.1, 10.0];
const PLACE_ERROR_M: [f64; 2] = [1e3, 50e3];
const WRONG_TIME_S: [f64; 2] = [15.0, 600.0];
const WRONG_PLACE_M: [f64; 2] = [70e3, 2000e3];

impl Mix {
    pub(super) fn draw_weak_start(&mut self, sky: &[Visible]) {
        let Some(mut random) = self.happens(Kind::WeakStart, self.odds.weak_start) else { return };
        let attenuation_db = Some(random.within(LOSS_DB));
        let satellites =
            if random.chance(WHOLE_SKY_SHARE) { Vec::new() } else { some_or_all(sky, &mut random) };
        let event = Event { attenuation_db, satellites, ..Event::default() };
        self.scenario.events.insert("random-weak-start".into(), event);
    }

    pub(super) fn draw_assistance(&mut self) {
        let Some(mut random) = self.happens(Kind::Assistance, self.odds.assistance) else { return };
        let [mut time_error_s, mut place_error_m] =
            [TIME_ERROR_S, PLACE_ERROR_M].map(|it| random.signed_size(it));
        if let Some(mut random) = self.happens(Kind::WrongAssistance, self.odds.wrong_assistance) {
            match random.chance(0.5) {
                true => time_error_s = random.signed_size(WRONG_TIME_S),
                false => place_error_m = random.signed_size(WRONG_PLACE_M),
            }
        }
        self.scenario.assistance = Some(Assistance { time_error_s, place_error_m });
    }
}
