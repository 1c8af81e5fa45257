//! Whether a log agrees with the satellites' track, and if not, what would make it.
//!
//! Any change of velocity shows the time tags. The gyros' unit and the sensors' signs show only in a turn, so
//! until one has come they are taken as given.

use std::f64::consts::PI;
use std::ops::Range;

use super::matching::{Integrals, Intervals, Match};
use super::{Axes, Readings, Remedy, Track};
use crate::Vec3;

/// Time tags are looked for this far either way, which takes in UTC for GPS time and the reverse.
pub const SEARCH_S: f64 = 20.0;
/// The steps of that search, and of the one about its best.
const COARSE_S: f64 = 0.4;
const FINE_S: f64 = 0.05;
/// Delays this far apart are different explanations.
const DISTINCT_S: f64 = 1.5;
/// Tags that are off by less are left to the filter.
const TOLERATED_S: f64 = 0.25;
/// One explanation beats another if it costs this much less.
const DECISIVE: f64 = 12.0;
/// The factors that rates may need: none, from degrees to radians, and back.
const RATE_UNITS: [f64; 3] = [1.0, PI / 180.0, 180.0 / PI];
/// Units and signs are tried this often until they are settled.
const SENSORS_EVERY_S: f64 = 2.9;
/// A search waits for this share of the time since the first that was in vain, up to this long.
const SEARCH_WAIT_SHARE: f64 = 0.25;
const MOST_SEARCH_WAIT_S: f64 = 20.0;
/// Nothing reverses faster than this. The speeds over it must add up to the second.
const FORWARD_MPS: f64 = 5.0;
const FORWARD_SUM_MPS: f64 = 15.0;
/// An axis that is further than this from where it should point is another one.
const ASKEW_DEG: f64 = 60.0;

/// What a track says of a log.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Diagnosis {
    /// Too little: they do not overlap, or the antenna has kept its velocity.
    Undecided,
    /// They agree.
    Sound,
    /// They agree, but on a vehicle that moves forward the log's axes would be others.
    Askew {
        /// Those.
        axes: Axes,
        /// Whether the axis that should point down does, more or less.
        is_upright: bool,
    },
    /// They would agree with this in place of the remedy so far.
    Remedied(Remedy),
    /// They do not agree.
    Contradicted,
}

/// Compares a log with a track, again and again as both grow.
#[derive(Debug, Default)]
pub struct Examiner {
    /// Whether one unit and pair of signs has beaten all the others.
    are_sensors_settled: bool,
    sensors_tried_s: f64,
    /// Whether the axes have been looked at, since the start or since the sensors were settled.
    are_axes_seen: bool,
    /// When a search was first and last in vain, in a row of such.
    searched_s: Option<[f64; 2]>,
}

impl Examiner {
    /// Of the readings with the `remedy`. Call it about once a second.
    pub fn examine(&mut self, readings: &Readings, remedy: &Remedy, track: &Track) -> Diagnosis {
        let Some(case) = Case::new(readings, remedy, track) else { return Diagnosis::Undecided };
        let (now_s, delay_s) = (case.intervals.times_s().end, remedy.delay_s);
        let integrals = case.integrals(remedy, delay_s, 2.0 * TOLERATED_S);
        let matched = |off_s| Match::new(&integrals, &case.intervals, delay_s + off_s);
        let Some(own) = matched(0.0) else { return Diagnosis::Contradicted };
        let mut beside = [-2.0, 2.0].into_iter().filter_map(|side| matched(side * TOLERATED_S));
        let is_doubtful = !own.is_sound() || beside.any(|it| it.cost + DECISIVE / 2.0 < own.cost);

        let mut better = None;
        if is_doubtful && self.may_search(now_s) {
            self.searched_s.get_or_insert([now_s; 2])[1] = now_s;
            better = case.best_delay(remedy, own.cost);
            if better.is_none() && !own.is_sound() && !self.are_sensors_settled {
                better = self.settle_sensors(&case, remedy, 0.0, SEARCH_S);
            }
        } else if !self.are_sensors_settled && now_s - self.sensors_tried_s >= SENSORS_EVERY_S {
            self.sensors_tried_s = now_s;
            better =
                case.has_turn().then(|| self.settle_sensors(&case, remedy, delay_s, 0.0)).flatten();
        }
        if !is_doubtful || better.is_some() {
            self.searched_s = None;
        }
        match better.filter(|better| better != remedy) {
            Some(better) => Diagnosis::Remedied(better),
            None if !own.is_sound() => Diagnosis::Contradicted,
            None if is_doubtful || !own.is_convincing() => Diagnosis::Undecided,
            None => {
                let [forward, down] = own.motion_in_body(&integrals, &case.intervals, FORWARD_MPS);
                self.look_at_axes(remedy.axes, forward, down)
            }
        }
    }

    fn may_search(&self, now_s: f64) -> bool {
        self.searched_s.is_none_or(|[first_s, last_s]| {
            (now_s - last_s).abs()
                >= (SEARCH_WAIT_SHARE * (last_s - first_s)).min(MOST_SEARCH_WAIT_S)
        })
    }

    /// The unit and signs that beat all others, with the best delay within `reach_s` of `delay_s`.
    fn settle_sensors(
        &mut self,
        case: &Case,
        present: &Remedy,
        delay_s: f64,
        reach_s: f64,
    ) -> Option<Remedy> {
        let all: Vec<_> = sensor_remedies(present)
            .flat_map(|remedy| case.scan(&remedy, delay_s, reach_s))
            .collect();
        let best = unrivalled(&all)?;
        (self.are_sensors_settled, self.are_axes_seen) = (true, false);
        let is_kept = (best.remedy.delay_s - present.delay_s).abs() <= TOLERATED_S;
        Some(if is_kept { Remedy { delay_s: present.delay_s, ..best.remedy } } else { best.remedy })
    }

    /// Given the sum of the velocities and the direction of down, both in what are taken for body axes.
    fn look_at_axes(&mut self, present: Axes, forward: Vec3, down: Vec3) -> Diagnosis {
        if forward.norm() < FORWARD_SUM_MPS || std::mem::replace(&mut self.are_axes_seen, true) {
            return Diagnosis::Sound;
        }
        let [is_forward, is_upright] = [(forward, Vec3::x()), (down, Vec3::z())]
            .map(|(found, axis)| found.angle(&axis) < ASKEW_DEG.to_radians());
        match is_forward && is_upright {
            true => Diagnosis::Sound,
            false => {
                Diagnosis::Askew { axes: present.then(Axes::nearest(forward, down)), is_upright }
            }
        }
    }
}

struct Case<'a> {
    readings: &'a Readings,
    /// The tags that are covered without a gap.
    stretch_s: Range<f64>,
    intervals: Intervals,
}

/// A remedy with what it costs.
#[derive(Clone, Copy)]
struct Candidate {
    remedy: Remedy,
    cost: f64,
    is_convincing: bool,
}

impl<'a> Case<'a> {
    fn new(readings: &'a Readings, remedy: &Remedy, track: &Track) -> Option<Self> {
        let stretch_s = readings.stretch_s(track.last()?.time_s + remedy.delay_s)?;
        // A log that has just begun must leave room for its tags to be a little early.
        let first_s = stretch_s.start - remedy.delay_s + DISTINCT_S;
        let intervals = Intervals::new(track, first_s..f64::INFINITY)?;
        Some(Self { readings, stretch_s, intervals })
    }

    /// Whether the velocity has changed in two directions.
    fn has_turn(&self) -> bool {
        const LEAST_M2PS2: f64 = 0.5;
        let [first, .., last] = &self.intervals.points[..] else { return false };
        let mut velocities = self.intervals.points.iter().map(|it| it.velocity_mps);
        velocities.any(|it| {
            [first, last].iter().any(|end| end.velocity_mps.cross(&it).norm() > LEAST_M2PS2)
        })
    }

    /// Over the tags that are needed for delays within `reach_s` of `delay_s`.
    fn integrals(&self, remedy: &Remedy, delay_s: f64, reach_s: f64) -> Integrals {
        let (times_s, reach_s) = (self.intervals.times_s(), reach_s + FINE_S);
        let within = |time_s: f64| time_s.clamp(self.stretch_s.start, self.stretch_s.end);
        let tags_s =
            within(times_s.start + delay_s - reach_s)..within(times_s.end + delay_s + reach_s);
        Integrals::new(self.readings, remedy, tags_s)
    }

    /// The remedy with each delay within `reach_s` of `delay_s`, and more closely about the best.
    fn scan(&self, remedy: &Remedy, delay_s: f64, reach_s: f64) -> Vec<Candidate> {
        let integrals = self.integrals(remedy, delay_s, reach_s);
        let around = |middle_s: f64, reach_s: f64, step_s: f64| {
            let (steps, integrals) = ((reach_s / step_s).round() as i32, &integrals);
            (-steps..=steps).filter_map(move |step| {
                let delay_s = middle_s + f64::from(step) * step_s;
                let it = Match::new(integrals, &self.intervals, delay_s)?;
                let remedy = Remedy { delay_s, ..*remedy };
                Some(Candidate { remedy, cost: it.cost, is_convincing: it.is_convincing() })
            })
        };
        let mut all: Vec<_> = around(delay_s, reach_s, COARSE_S).collect();
        if let Some(best) = cheapest(&all).filter(|_| reach_s > 0.0) {
            all.extend(around(best.remedy.delay_s, COARSE_S, FINE_S));
        }
        all
    }

    /// Another delay, if one beats the present one, which has this cost, and all that are far from it.
    fn best_delay(&self, present: &Remedy, cost: f64) -> Option<Remedy> {
        let best = unrivalled(&self.scan(present, 0.0, SEARCH_S))?;
        let is_other = (best.remedy.delay_s - present.delay_s).abs() > TOLERATED_S;
        (is_other && best.cost + DECISIVE < cost).then_some(best.remedy)
    }
}

fn cheapest(all: &[Candidate]) -> Option<Candidate> {
    all.iter().min_by(|a, b| a.cost.total_cmp(&b.cost)).copied()
}

/// The cheapest, if it is convincing, and no other explanation comes near it.
fn unrivalled(all: &[Candidate]) -> Option<Candidate> {
    let best = cheapest(all).filter(|best| best.is_convincing)?;
    let is_same = |it: &Candidate| {
        (it.remedy.delay_s - best.remedy.delay_s).abs() < DISTINCT_S
            && Remedy { delay_s: best.remedy.delay_s, ..it.remedy } == best.remedy
    };
    all.iter().all(|it| it.cost > best.cost + DECISIVE || is_same(it)).then_some(best)
}

/// Every unit of the rates, with each sign of either sensor.
fn sensor_remedies(present: &Remedy) -> impl Iterator<Item = Remedy> {
    let rate_factors = RATE_UNITS.into_iter().flat_map(|unit| [unit, -unit]);
    rate_factors.flat_map(move |rate_factor| {
        [1.0, -1.0].map(|force_factor| Remedy { rate_factor, force_factor, ..*present })
    })
}
