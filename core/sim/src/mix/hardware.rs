//! Random faults of the front end, and errors of the broadcast.

use lockloom_gnss::System;
use lockloom_gnss::signal::{MAX_PERIODS, PERIOD_S};

use super::{Kind, Mix};
use crate::random::Random;
use crate::scenario::LostSamples;

const SYSTEM_OFFSET_M: [f64; 2] = [10.0, 1000.0];
const GLONASS_SLOPE_M: [f64; 2] = [-1.5, 1.5];
const GLONASS_SCATTER_M: [f64; 2] = [0.0, 2.0];
const TUNER_OFFSET_HZ: [f64; 2] = [10.0, 5000.0];
const CRYSTAL_OFFSET_PPM: [f64; 2] = [-3.0, 3.0];

const GAPS: [usize; 2] = [1, 2];
const GAP_BITS: [usize; 2] = [1, 10];
const GAP_PERIODS: [usize; 2] = [1, 150];
const GAP_S: [f64; 2] = [1e-6, 3.0];
/// A gap of whole bits shows only in the carriers, so they must be held for this long around it.
const GAP_CLEARANCE_S: f64 = 2.0;
/// How many instants are tried for a gap before it is left out.
const GAP_ATTEMPTS: usize = 20;

impl Mix {
    pub(super) fn draw_hardware(&mut self) {
        if let Some(mut random) = self.happens(Kind::SystemOffset, self.odds.system_offset) {
            self.scenario.glonass_offset_m = random.signed_size(SYSTEM_OFFSET_M);
            let systems = self.scenario.satellites.all_systems();
            let mut offset_m =
                |system| systems.contains(&system).then(|| random.signed_size(SYSTEM_OFFSET_M));
            self.scenario.galileo_offset_m = offset_m(System::GALILEO);
            self.scenario.beidou_offset_m = offset_m(System::BEIDOU);
        }
        if let Some(mut random) = self.happens(Kind::GlonassDelays, self.odds.glonass_delays) {
            self.scenario.front_end.glonass_slope_m = Some(random.within(GLONASS_SLOPE_M));
            self.scenario.front_end.glonass_scatter_m = Some(random.within(GLONASS_SCATTER_M));
        }
        if let Some(mut random) = self.happens(Kind::TunerOffsets, self.odds.tuner_offsets) {
            let front_end = &mut self.scenario.front_end;
            front_end.tuner_offsets_hz =
                front_end.centers_hz.iter().map(|_| random.signed_size(TUNER_OFFSET_HZ)).collect();
        }
        if let Some(mut random) = self.happens(Kind::Crystal, self.odds.crystal) {
            self.scenario.crystal.get_or_insert_default();
            self.scenario.oscillator.offset_ppm = random.within(CRYSTAL_OFFSET_PPM);
        }
        if self.happens(Kind::BroadcastErrors, self.odds.broadcast_errors).is_some() {
            self.scenario.broadcast_errors.get_or_insert_default();
        }
    }

    pub(super) fn draw_gaps(&mut self) {
        let Some(mut random) = self.happens(Kind::LostSamples, self.odds.lost_samples) else {
            return;
        };
        for _ in 0..random.count(GAPS) {
            let length_s = gap_length_s(&mut random);
            let is_clear = |at_s: &f64| {
                self.weakening_during([at_s - GAP_CLEARANCE_S, at_s + GAP_CLEARANCE_S]).count() == 0
            };
            let at_s = (0..GAP_ATTEMPTS).map(|_| self.onset_s(&mut random)).find(is_clear);
            let gap = at_s.map(|at_s| LostSamples { at_s, length_s });
            self.scenario.front_end.lost_samples.extend(gap);
        }
    }
}

/// Whole bits, whole code periods or any length, since each hides from another check.
fn gap_length_s(random: &mut Random) -> f64 {
    let length_s = match random.count([0, 2]) {
        0 => (random.count(GAP_BITS) * MAX_PERIODS) as f64 * PERIOD_S,
        1 => random.count(GAP_PERIODS) as f64 * PERIOD_S,
        _ => random.log_between(GAP_S),
    };
    (length_s * 1e7).round() / 1e7
}
