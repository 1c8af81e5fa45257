//! The true motion at any instant.

use lockloom_formats::text::truth::Point;
use lockloom_gnss::GpsTime;

use super::Timeline;

/// The longest gap that is bridged while the antenna moves.
const LONGEST_GAP_S: f64 = 5.0;
/// How far a point reaches into a gap or past an end, by its velocity.
const REACH_S: f64 = 0.1;
/// The same for a point without one: a receiver's epochs lie some milliseconds off the second.
const REACH_UNMOVED_S: f64 = 0.01;

pub(crate) struct Truth {
    points: Vec<Point>,
    timeline: Option<Timeline>,
}

impl Truth {
    /// Of points in rising order of time. A single one stands for an antenna that never moves.
    pub fn new(points: Vec<Point>) -> Self {
        Self { points, timeline: None }
    }

    pub fn with_timeline(self, timeline: Option<Timeline>) -> Self {
        Self { timeline, ..self }
    }

    /// The GPS time at an instant of the recording, if that is known.
    pub fn time_at(&self, t_s: f64) -> Option<GpsTime> {
        self.timeline.as_ref()?.at(t_s)
    }

    /// `None` outside the points' span and in long gaps.
    pub fn at(&self, time: GpsTime) -> Option<Point> {
        if let [only] = self.points[..] {
            return Some(Point { time, ..only });
        }
        let next = self.points.partition_point(|point| point.time <= time);
        let before = next.checked_sub(1).map(|index| &self.points[index]);
        let after = self.points.get(next);
        match (before, after) {
            (Some(a), Some(b))
                if b.time - a.time <= LONGEST_GAP_S || a.position_m == b.position_m =>
            {
                Some(between(a, b, time))
            }
            _ => before.into_iter().chain(after).find_map(|point| near(point, time)),
        }
    }
}

/// A cubic through both points if they have velocities, so that sparse points follow a turn.
fn between(a: &Point, b: &Point, time: GpsTime) -> Point {
    let span_s = b.time - a.time;
    let share = (time - a.time) / span_s;
    let mut position_m = a.position_m.lerp(&b.position_m, share);
    let velocities = a.velocity_mps.zip(b.velocity_mps);
    if let Some((from, to)) = velocities {
        let mean = (b.position_m - a.position_m) / span_s;
        let bulge = (from - mean) * (1.0 - share) - (to - mean) * share;
        position_m += bulge * span_s * share * (1.0 - share);
    }
    Point { time, position_m, velocity_mps: velocities.map(|(from, to)| from.lerp(&to, share)) }
}

fn near(point: &Point, time: GpsTime) -> Option<Point> {
    let age_s = time - point.time;
    let reach_s = if point.velocity_mps.is_some() { REACH_S } else { REACH_UNMOVED_S };
    let position_m = point.position_m + point.velocity_mps.unwrap_or_default() * age_s;
    (age_s.abs() <= reach_s).then_some(Point { time, position_m, ..*point })
}

#[cfg(test)]
mod tests {
    use lockloom_gnss::Vec3;

    use super::*;

    /// On a circle of 100 m at 20 m/s, across the end of a week.
    fn circling(t_s: f64) -> Point {
        let (sin, cos) = (0.2 * t_s).sin_cos();
        Point {
            time: GpsTime::new(2000, 604_799.0 + t_s),
            position_m: Vec3::new(cos, sin, 0.0) * 100.0,
            velocity_mps: Some(Vec3::new(-sin, cos, 0.0) * 20.0),
        }
    }

    #[test]
    fn points_a_second_apart_follow_a_turn() {
        let truth = Truth::new([0.0, 1.0, 2.0].map(circling).to_vec());
        for exact in [0.0, 0.3, 1.0, 1.5, 2.0].map(circling) {
            assert!((truth.at(exact.time).unwrap().position_m - exact.position_m).norm() < 1e-3);
        }
    }

    #[test]
    fn nothing_is_made_up_past_the_ends_or_in_a_gap() {
        let truth = Truth::new([0.0, 1.0, 20.0].map(circling).to_vec());
        let known = [-1.0, 10.0, 20.05, 21.0].map(|t_s| truth.at(circling(t_s).time).is_some());
        assert_eq!(known, [false, false, true, false]);
    }
}
