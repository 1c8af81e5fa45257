//! What reaches the antenna in each step: rays and interference.

mod effect;
mod noise;

use lockloom_gnss::frames::{Direction, Geodetic};
use lockloom_gnss::signal::PERIOD_S;
use lockloom_gnss::{C_MPS, Sat, Vec3};
use nalgebra::Matrix3;

use crate::random::{Purpose, Random};
use crate::scenario::{Event, Jammer};
use crate::scintillation::Fading;
use crate::surroundings::Echo;
use crate::trajectory::Motion;
use crate::world::{Geometry, Range, World};
use crate::{STEP_S, amplitude_ratio};

/// Channels lag behind each other by fewer steps than this. Older ones are worked out again.
const KEPT_STEPS: usize = 16;
/// Geometry is a parabola over this many steps, to within 0.1 mm.
const SPAN_STEPS: u32 = 100;

/// One path of one satellite's signal, during one step.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Ray {
    /// The square root of its C/N0, against thermal noise alone.
    pub amplitude: f64,
    /// The period that arrives as the step begins, counted from [`Sky::first_ms`].
    pub periods: f64,
    pub periods_per_s: f64,
    /// The carrier's phase as the step begins, against the nominal carrier.
    pub phase_cycles: f64,
    pub doppler_hz: f64,
}

/// What arrives from one satellite during one step.
#[derive(Clone, Default)]
pub(crate) struct Arrival {
    pub rays: Vec<Ray>,
    /// The direct one, even if it is blocked; none below the horizon.
    pub direct: Option<Ray>,
    /// What a correlator takes for noise, over the thermal noise: jammers and other satellites.
    pub noise_ratio: f64,
    /// What the tuner of its first stream adds to the Doppler of every ray.
    pub tuner_hz: f64,
    /// What that tuner and lost samples add to their phase as the step begins.
    pub tuner_cycles: f64,
}

/// What is kept for each satellite from step to step.
struct Link {
    sat: Sat,
    stream: usize,
    /// The index of the first signal that shares its carrier and its modulation.
    first_alike: usize,
    /// That of the first on its carrier with another modulation.
    first_unlike: Option<usize>,
    first_cycles: f64,
    first_sight: Vec3,
    /// The indices of the events that name it, each with its scintillation.
    events: Vec<(usize, Option<Fading>)>,
    /// The first step of the latest span and the time lost by then, and its three points.
    span: Option<((u32, f64), [Geometry; 3])>,
}

/// The antenna at the two ends of a step.
struct StepEnds {
    step: u32,
    lost_s: f64,
    motion: [(Motion, f64); 2],
}

impl StepEnds {
    /// When the step begins, with the lost samples counted.
    fn running_s(&self) -> f64 {
        f64::from(self.step) * STEP_S + self.lost_s
    }
}

/// Works out steps in any order, and keeps the latest.
pub(crate) struct Sky {
    pub world: World,
    /// The whole millisecond of GPS time at or before the first sample.
    pub first_ms: i64,
    /// How far the first sample lies after `first_ms`.
    first_periods: f64,
    origin: (Vec3, Matrix3<f64>),
    events: Vec<Event>,
    /// By stream, the indices of the events that jam it.
    jammers: Vec<Vec<usize>>,
    links: Vec<Link>,
    kept: Vec<(Option<u32>, Vec<Arrival>)>,
    echoes: Vec<Echo>,
}

impl Sky {
    pub fn new(world: World) -> Self {
        let scenario = &world.scenario;
        let events: Vec<Event> = scenario.events.values().cloned().collect();
        let link = |satellite: &crate::constellation::Satellite| {
            let sat = satellite.sat;
            let with_fading = |number: usize| {
                let random =
                    Random::of(scenario.seed, Purpose::Scintillation, sat).branch(number as u64);
                (
                    number,
                    events[number].scintillation.map(|it| Fading::new(it.decorrelation_s, random)),
                )
            };
            let first_on_carrier = |is_alike: bool| {
                world.sats().position(|it| {
                    it.carrier_hz() == sat.carrier_hz()
                        && (it.signal().modulation == sat.signal().modulation) == is_alike
                })
            };
            Link {
                sat,
                stream: scenario.front_end.first_covering(sat.carrier_hz()).unwrap_or(0),
                first_alike: first_on_carrier(true).unwrap_or(0),
                first_unlike: first_on_carrier(false),
                first_cycles: Random::of(scenario.seed, Purpose::Carrier, sat).uniform(),
                first_sight: world.range(sat, 0.0).map_or(Vec3::z(), |range| range.sight),
                events: (0..events.len())
                    .filter(|&index| events[index].names(sat))
                    .map(with_fading)
                    .collect(),
                span: None,
            }
        };
        let links: Vec<Link> = world.satellites.iter().map(link).collect();
        let (origin_m, first_ms) = (world.truth(0.0).position_m, (world.start - 0.5e-3).to_ms());
        let jammers = |stream| {
            (0..events.len())
                .filter(|&it| events[it].jams_stream(&scenario.front_end, stream))
                .collect()
        };
        Self {
            jammers: (0..scenario.front_end.centers_hz.len()).map(jammers).collect(),
            first_ms,
            first_periods: (world.start - lockloom_gnss::GpsTime::from_ms(first_ms)) / PERIOD_S,
            origin: (origin_m, Geodetic::from_ecef(origin_m).enu_from_ecef()),
            kept: vec![(None, vec![Arrival::default(); links.len()]); KEPT_STEPS],
            echoes: Vec::new(),
            world,
            events,
            links,
        }
    }

    /// The satellite whose signal a channel for `sat` would find at `t_s`: of two that share a
    /// frequency channel, the higher.
    pub fn index_of(&self, sat: Sat, t_s: f64) -> Option<usize> {
        let height = |index: &usize| {
            self.world.range(self.links[*index].sat, t_s).map_or(-1.0, |range| range.sight.z)
        };
        (0..self.links.len())
            .filter(|&index| self.links[index].sat.as_searched() == sat.as_searched())
            .max_by(|a, b| height(a).total_cmp(&height(b)))
    }

    /// Works out a step, unless it is kept.
    pub fn prepare(&mut self, step: u32) {
        let slot = step as usize % KEPT_STEPS;
        if self.kept[slot].0 != Some(step) {
            let mut arrivals = std::mem::take(&mut self.kept[slot].1);
            let lost_s = self.world.gaps.lost_s(step);
            let motion =
                [step, step + 1].map(|end| self.world.motion(f64::from(end) * STEP_S + lost_s));
            let ends = StepEnds { step, lost_s, motion };
            for (index, arrival) in arrivals.iter_mut().enumerate() {
                arrival.rays.clear();
                arrival.direct = self.trace(index, &ends, &mut arrival.rays);
                self.tune(index, &ends, arrival);
            }
            self.add_noise(step, &mut arrivals);
            self.kept[slot] = (Some(step), arrivals);
        }
    }

    /// What arrives from each satellite in the step that was last prepared.
    pub fn arrivals(&self, step: u32) -> &[Arrival] {
        &self.kept[step as usize % KEPT_STEPS].1
    }

    /// What jams a stream during a step.
    pub fn jammers(&self, stream: usize, step: u32) -> impl Iterator<Item = Jammer> {
        let events = self.jammers[stream].iter().map(|&number| &self.events[number]);
        let events = events.filter(move |event| event.is_on(middle_s(step)));
        events.map(move |event| event.jammer(middle_s(step)))
    }

    /// Whether a search for a signal reports a side peak during a step.
    pub fn misleads_search(&self, index: usize, step: u32) -> bool {
        let (link, t_s) = (&self.links[index], middle_s(step));
        let sight = || self.world.range(link.sat, t_s).map_or(Vec3::z(), |range| range.sight);
        link.events.iter().map(|&(number, _)| &self.events[number]).any(|event| {
            event.side_peak && event.is_on(t_s) && event.covers(|| Direction::from_enu(sight()))
        })
    }

    fn tune(&self, index: usize, ends: &StepEnds, arrival: &mut Arrival) {
        let (link, front_end) = (&self.links[index], &self.world.scenario.front_end);
        arrival.tuner_hz = -front_end.tuner_offset_hz(link.stream);
        // The carrier turns on through a gap, and the receiver's mixer does not.
        let offset_hz = front_end.nominal_offset_hz(link.stream, link.sat.carrier_hz());
        arrival.tuner_cycles =
            (arrival.tuner_hz * ends.running_s()).fract() + (offset_hz * ends.lost_s).fract();
    }

    fn ranges(&mut self, index: usize, ends: &StepEnds) -> [Range; 2] {
        let first_step = ends.step - ends.step % SPAN_STEPS;
        let at = |step: u32| {
            let running_s = f64::from(step) * STEP_S + ends.lost_s;
            self.world.geometry(&self.world.satellites[index], running_s)
        };
        let (span, key) = (&mut self.links[index].span, (first_step, ends.lost_s));
        let points = match span {
            Some((kept, points)) if *kept == key => points,
            _ => {
                &span.insert((key, [0, 1, 2].map(|half| at(first_step + half * SPAN_STEPS / 2)))).1
            }
        };
        [0, 1].map(|end| {
            let x = f64::from(ends.step + end - first_step) / f64::from(SPAN_STEPS / 2) - 1.0;
            let geometry =
                Geometry::weighted(points, [x * (x - 1.0) / 2.0, 1.0 - x * x, x * (x + 1.0) / 2.0]);
            let (motion, bias_m) = ends.motion[end as usize];
            geometry.range(motion.position_m, bias_m)
        })
    }

    /// Adds the rays that arrive, and returns the direct one.
    fn trace(&mut self, index: usize, ends: &StepEnds, rays: &mut Vec<Ray>) -> Option<Ray> {
        let ranges = self.ranges(index, ends);
        if ranges[0].sight.z <= 0.0 {
            return None;
        }
        let effect = self.apply_events(index, ends, &ranges);
        let (link, running_s) = (&self.links[index], ends.running_s());
        let cycles_per_m = link.sat.carrier_hz() / C_MPS;
        let direct = Echo {
            gain: effect.direct_gain,
            delay_m: 0.0,
            growth_m: 0.0,
            lead_cycles: effect.direct_lead_cycles,
        };
        let amplitude = amplitude_ratio(effect.cn0_dbhz);
        let carrier_m = [0, 1].map(|end| ranges[end].carrier_m + effect.carrier_error_m[end]);
        let lengthened_m = (ranges[1].code_m - ranges[0].code_m)
            + (effect.code_error_m[1] - effect.code_error_m[0]);
        let ray = |path: Echo| {
            let code_m = ranges[0].code_m + effect.code_error_m[0] + path.delay_m;
            let phase_cycles =
                [0, 1].map(|end| path.lead_cycles[end] - carrier_m[end] * cycles_per_m);
            Ray {
                amplitude: amplitude * path.gain,
                periods: self.first_periods + (running_s - code_m / C_MPS) / PERIOD_S,
                periods_per_s: (1.0 - (lengthened_m + path.growth_m) / (C_MPS * STEP_S)) / PERIOD_S,
                phase_cycles: link.first_cycles + phase_cycles[0],
                doppler_hz: (phase_cycles[1] - phase_cycles[0]) / STEP_S,
            }
        };
        let paths = [direct].into_iter().chain(self.echoes.drain(..));
        rays.extend(paths.filter(|path| path.gain > 0.0).map(ray));
        Some(ray(direct))
    }
}

/// An event holds for the steps whose middles it covers.
fn middle_s(step: u32) -> f64 {
    (f64::from(step) + 0.5) * STEP_S
}
