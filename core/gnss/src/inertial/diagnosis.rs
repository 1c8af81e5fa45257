//! Whether a log agrees with the satellites' track, and if not, what would make it.

use std::f64::consts::PI;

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
/// One explanation beats another if it costs this much less. Each change of a sign or a unit costs as much.
const DECISIVE: f64 = 12.0;
/// The factors that rates may need: none, from degrees to radians, and back.
const RATE_UNITS: [f64; 3] = [1.0, PI / 180.0, 180.0 / PI];
/// A match shows that a log is sound only if the motion has given it a heading this good.
const INFORMATIVE_DEG: f64 = 8.0;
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
    Sound {
        /// Where the log's axes point on a vehicle that moves forward, once its speed has shown that.
        axes: Option<Axes>,
        /// Whether the axis that should point down does, more or less.
        is_upright: bool,
    },
    /// They would agree with this in place of the remedy so far.
    Remedied(Remedy),
    /// They do not agree.
    Contradicted,
}

/// Compares the readings, with the `remedy`, to the track. Only if it `may_search` does it try other
/// remedies, which takes a hundred times as long.
pub fn diagnose(
    readings: &Readings,
    remedy: &Remedy,
    track: &Track,
    may_search: bool,
) -> Diagnosis {
    let Some(case) = Case::new(readings, remedy, track) else { return Diagnosis::Undecided };
    let integrals = case.integrals(remedy, remedy.delay_s, 2.0 * TOLERATED_S);
    let matched = |off_s| Match::new(&integrals, &case.intervals, remedy.delay_s + off_s);
    let Some(own) = matched(0.0) else { return Diagnosis::Contradicted };
    let mut beside = [-2.0, 2.0].into_iter().filter_map(|side| matched(side * TOLERATED_S));
    if may_search && (!own.is_sound() || beside.any(|it| it.cost + DECISIVE / 2.0 < own.cost)) {
        let better = case.search(remedy, &own);
        let differs = |it: &Remedy| {
            (it.delay_s - remedy.delay_s).abs() > TOLERATED_S
                || *remedy != Remedy { delay_s: remedy.delay_s, ..*it }
        };
        if let Some(better) = better.filter(differs) {
            return Diagnosis::Remedied(better);
        }
    }
    if !own.is_sound() {
        return Diagnosis::Contradicted;
    } else if own.heading_sigma_deg > INFORMATIVE_DEG {
        return Diagnosis::Undecided;
    }
    let [forward, down] = own.motion_in_body(&integrals, &case.intervals, FORWARD_MPS);
    let [is_forward, is_upright] = [(forward, Vec3::x()), (down, Vec3::z())]
        .map(|(found, axis)| found.angle(&axis) < ASKEW_DEG.to_radians());
    let axes = match is_forward && is_upright {
        true => remedy.axes,
        false => remedy.axes.then(Axes::nearest(forward, down)),
    };
    Diagnosis::Sound { axes: (forward.norm() > FORWARD_SUM_MPS).then_some(axes), is_upright }
}

struct Case<'a> {
    readings: &'a Readings,
    /// The tags that are covered without a gap.
    stretch_s: std::ops::Range<f64>,
    intervals: Intervals,
}

/// A remedy with what it costs.
#[derive(Clone, Copy)]
struct Candidate {
    remedy: Remedy,
    cost: f64,
    is_sound: bool,
}

impl<'a> Case<'a> {
    fn new(readings: &'a Readings, remedy: &Remedy, track: &Track) -> Option<Self> {
        let stretch_s = readings.stretch_s(track.last()?.time_s + remedy.delay_s)?;
        // A log that has just begun must leave room for its tags to be a little early.
        let first_s = stretch_s.start - remedy.delay_s + DISTINCT_S;
        let intervals = Intervals::new(track, first_s..f64::INFINITY)?;
        Some(Self { readings, stretch_s, intervals })
    }

    /// Over the tags that are needed for delays within `reach_s` of `delay_s`.
    fn integrals(&self, remedy: &Remedy, delay_s: f64, reach_s: f64) -> Integrals {
        let (times_s, reach_s) = (self.intervals.times_s(), reach_s + FINE_S);
        let within = |time_s: f64| time_s.clamp(self.stretch_s.start, self.stretch_s.end);
        let tags_s =
            within(times_s.start + delay_s - reach_s)..within(times_s.end + delay_s + reach_s);
        Integrals::new(self.readings, remedy, tags_s)
    }

    /// The remedy that fits, if one beats both the `own` match of the present one and every other delay.
    /// Units and signs that give a sound match are left alone.
    fn search(&self, present: &Remedy, own: &Match) -> Option<Remedy> {
        let (mut all, own_cost) = (Vec::new(), own.cost);
        let tried = if own.is_sound() { 1 } else { usize::MAX };
        for (remedy, changes) in sensor_remedies(present).into_iter().take(tried) {
            let (integrals, penalty) = (self.integrals(&remedy, 0.0, SEARCH_S), DECISIVE * changes);
            let scan = |middle_s: f64, reach_s: f64, step_s: f64| -> Vec<_> {
                let steps = (reach_s / step_s).round() as i32;
                let candidate = |step| {
                    let delay_s = middle_s + f64::from(step) * step_s;
                    let it = Match::new(&integrals, &self.intervals, delay_s)?;
                    let (remedy, cost) = (Remedy { delay_s, ..remedy }, it.cost + penalty);
                    Some(Candidate { remedy, cost, is_sound: it.is_sound() })
                };
                (-steps..=steps).filter_map(candidate).collect()
            };
            let coarse = scan(0.0, SEARCH_S, COARSE_S);
            let fine = cheapest(&coarse).map(|best| scan(best.remedy.delay_s, COARSE_S, FINE_S));
            all.extend(coarse.into_iter().chain(fine.into_iter().flatten()));
            // Nothing that has a penalty can beat this.
            if cheapest(&all).is_some_and(|best| best.cost < DECISIVE) {
                break;
            }
        }
        let best = cheapest(&all).filter(|best| best.is_sound)?;
        let is_near = |it: &Candidate| (it.remedy.delay_s - present.delay_s).abs() <= TOLERATED_S;
        let is_rival = |it: &&Candidate| it.cost < best.cost + DECISIVE;
        // The tags are left as they are while they may be right.
        let kept =
            cheapest(&all.iter().filter(is_rival).copied().filter(is_near).collect::<Vec<_>>());
        if let Some(kept) = kept.filter(|it| it.is_sound && it.cost + DECISIVE < own_cost) {
            return Some(Remedy { delay_s: present.delay_s, ..kept.remedy });
        }
        let is_far = |it: &Candidate| (it.remedy.delay_s - best.remedy.delay_s).abs() > DISTINCT_S;
        (best.cost + DECISIVE < own_cost && !all.iter().filter(is_rival).any(is_far))
            .then_some(best.remedy)
    }
}

fn cheapest(all: &[Candidate]) -> Option<Candidate> {
    all.iter().min_by(|a, b| a.cost.total_cmp(&b.cost)).copied()
}

/// Every unit of the rates and sign of either sensor, with how many changes that is. The present one is first.
fn sensor_remedies(present: &Remedy) -> Vec<(Remedy, f64)> {
    let mut all = Vec::new();
    for unit in RATE_UNITS {
        for [rate_sign, force_sign] in [[1.0, 1.0], [-1.0, 1.0], [1.0, -1.0], [-1.0, -1.0]] {
            let (rate_factor, force_factor) = (unit * rate_sign, present.force_factor * force_sign);
            let has_other_unit = unit != present.rate_factor.abs();
            let has_other_sign = rate_sign != present.rate_factor.signum() || force_sign < 0.0;
            let changes = f64::from(has_other_unit) + f64::from(has_other_sign);
            all.push((Remedy { rate_factor, force_factor, ..*present }, changes));
        }
    }
    all.sort_by(|a, b| a.1.total_cmp(&b.1));
    all
}
