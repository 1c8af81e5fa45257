//! What a scenario's events do to one signal in one step.

use std::f64::consts::TAU;

use lockloom_gnss::frames::Direction;
use num_complex::Complex32;

use super::{Sky, StepEnds, middle_s};
use crate::STEP_S;
use crate::random::{Purpose, Random};
use crate::scenario::Event;
use crate::surroundings::View;
use crate::world::Range;

/// What the events leave of a signal, besides its echoes.
#[derive(Default)]
pub(super) struct Effect {
    pub cn0_dbhz: f64,
    pub direct_gain: f64,
    /// At the two ends of the step.
    pub code_error_m: [f64; 2],
    pub carrier_error_m: [f64; 2],
    pub direct_lead_cycles: [f64; 2],
}

impl Effect {
    /// Takes what multiplies the direct signal at the two ends of the step.
    fn add_fading(&mut self, [first, last]: [Complex32; 2]) {
        let [first_cycles, turn_cycles] =
            [first, last * first.conj()].map(|it| f64::from(it.arg()) / TAU);
        self.direct_gain *= f64::from((first + last).norm() / 2.0);
        self.direct_lead_cycles[0] += first_cycles;
        self.direct_lead_cycles[1] += first_cycles + turn_cycles;
    }

    fn add_range_error(&mut self, event: &Event, step: u32) {
        let Some(full_m) = event.range_error_m else { return };
        for (end, step) in [step, step + 1].into_iter().enumerate() {
            let error_m = full_m * event.share(f64::from(step) * STEP_S);
            self.code_error_m[end] += error_m;
            if event.carrier_follows {
                self.carrier_error_m[end] += error_m;
            }
        }
    }
}

impl Sky {
    /// Leaves the satellite's echoes in `self.echoes`.
    pub(super) fn apply_events(
        &mut self,
        index: usize,
        ends: &StepEnds,
        ranges: &[Range; 2],
    ) -> Effect {
        let (link, scenario) = (&self.links[index], &self.world.scenario);
        let cn0_dbhz = scenario.cn0_dbhz - scenario.horizon_loss_db * (1.0 - ranges[0].sight.z);
        let (mut effect, mut loss_db) =
            (Effect { cn0_dbhz, direct_gain: 1.0, ..Effect::default() }, 0.0);
        let view = std::cell::LazyCell::new(|| View {
            t_s: ends.running_s(),
            local_m: ends
                .motion
                .map(|(motion, _)| self.origin.1 * (motion.position_m - self.origin.0)),
            heading_rad: ends.motion.map(|(motion, _)| motion.heading_rad),
            odometer_m: ends.motion.map(|(motion, _)| motion.odometer_m),
            direction: ranges.map(|range| Direction::from_enu(range.sight)),
            first_sight: link.first_sight,
            wavelength_m: link.sat.wavelength_m(),
        });
        for &(number, ref fading) in &link.events {
            let event = &self.events[number];
            if !event.is_on(middle_s(ends.step)) || !event.covers(|| view.direction[0]) {
                continue;
            }
            let random =
                || Random::of(scenario.seed, Purpose::Surroundings, link.sat).branch(number as u64);
            let (share, earlier_echoes) = (event.share(middle_s(ends.step)), self.echoes.len());
            if let Some(set_dbhz) = event.cn0_dbhz {
                effect.cn0_dbhz = set_dbhz * share + effect.cn0_dbhz * (1.0 - share);
            }
            effect.add_range_error(event, ends.step);
            loss_db += event.attenuation_db.unwrap_or(0.0) * share;
            if event.blocked {
                effect.direct_gain *= 1.0 - share;
            }
            if let Some(reflection) = &event.reflection {
                let since_s = view.t_s - self.world.running_s(event.from_s);
                self.echoes.push(reflection.echo(since_s, random().branch(0)));
            }
            if let Some(spoofer) = &event.spoofer {
                let (since_s, sights) =
                    (view.t_s - self.world.running_s(event.from_s), ranges.map(|it| it.sight));
                self.echoes.push(spoofer.echo(
                    since_s,
                    sights,
                    view.wavelength_m,
                    random().branch(1),
                ));
            }
            if let Some((fading, scintillation)) = fading.as_ref().zip(event.scintillation) {
                effect.add_fading([0, 1].map(|end| {
                    let share = event.share(f64::from(ends.step + end) * STEP_S);
                    fading.at(ends.running_s() + f64::from(end) * STEP_S, share * scintillation.s4)
                }));
            }
            let ramped = |gain: f64| if share < 1.0 { gain.powf(share) } else { gain };
            if let Some(foliage) = &event.foliage {
                effect.direct_gain *= ramped(foliage.scatter(&view, random(), &mut self.echoes));
            }
            if let Some(buildings) = &event.buildings {
                let street = Random::new(scenario.seed, Purpose::Street).branch(number as u64);
                effect.direct_gain *= ramped(buildings.reflect(&view, street, &mut self.echoes));
            }
            self.echoes[earlier_echoes..].iter_mut().for_each(|echo| echo.gain *= share);
        }
        Effect { cn0_dbhz: effect.cn0_dbhz - loss_db, ..effect }
    }
}
