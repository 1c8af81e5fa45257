//! The true motion at any instant.

use std::cell::Cell;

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
    /// Gives each of `count` points by its index, in rising order of time.
    point: Box<dyn Fn(usize) -> Point>,
    count: usize,
    /// Where the last search ended. Rows come in order, so the next ends near it.
    cursor: Cell<usize>,
    timeline: Option<Timeline>,
}

impl Truth {
    /// Of points in rising order of time. A single one stands for an antenna that never moves.
    pub fn new(points: Vec<Point>) -> Self {
        Self::computed(points.len(), move |index| points[index])
    }

    /// The same for points that are worked out when they are needed, and take no memory.
    pub fn computed(count: usize, point: impl Fn(usize) -> Point + 'static) -> Self {
        Self { point: Box::new(point), count, cursor: Cell::new(0), timeline: None }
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
        if self.count == 1 {
            return Some(Point { time, ..(self.point)(0) });
        }
        let next = self.count_until(time);
        let before = next.checked_sub(1).map(&self.point);
        let after = (next < self.count).then(|| (self.point)(next));
        match (&before, &after) {
            (Some(a), Some(b))
                if b.time - a.time <= LONGEST_GAP_S || a.position_m == b.position_m =>
            {
                Some(between(a, b, time))
            }
            _ => before.iter().chain(&after).find_map(|point| near(point, time)),
        }
    }

    /// How many points are not after `time`: a search in widening steps, and then a bisection.
    fn count_until(&self, time: GpsTime) -> usize {
        let is_until = |index| (self.point)(index).time <= time;
        let (mut low, mut high, mut stride) = (self.cursor.get(), self.cursor.get(), 1);
        while low > 0 && !is_until(low - 1) {
            (high, low, stride) = (low - 1, low.saturating_sub(stride), 2 * stride);
        }
        while high < self.count && is_until(high) {
            (low, high, stride) = (high + 1, (high + stride).min(self.count), 2 * stride);
        }
        while low < high {
            let middle = low.midpoint(high);
            (low, high) = if is_until(middle) { (middle + 1, high) } else { (low, middle) };
        }
        self.cursor.set(low);
        low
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
    fn points_are_found_in_any_order() {
        let truth = Truth::computed(1000, |index| circling(index as f64));
        for count in [500, 501, 0, 1000, 999, 3, 3, 730, 1] {
            assert_eq!(truth.count_until(circling(count as f64 - 0.5).time), count);
        }
    }

    #[test]
    fn nothing_is_made_up_past_the_ends_or_in_a_gap() {
        let truth = Truth::new([0.0, 1.0, 20.0].map(circling).to_vec());
        let known = [-1.0, 10.0, 20.05, 21.0].map(|t_s| truth.at(circling(t_s).time).is_some());
        assert_eq!(known, [false, false, true, false]);
    }
}
