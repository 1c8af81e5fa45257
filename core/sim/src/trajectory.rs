//! Where the antenna is.

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use lockloom_gnss::frames::Geodetic;
use lockloom_gnss::{GpsTime, Vec3};
use nalgebra::Matrix3;

use crate::replay::Replay;
use crate::scenario::{Fault, Scenario, Segment};

/// The spacing of the points that segments are reduced to. Between them they are good to 1 µm.
const SPACING_S: f64 = 0.1;
const FASTEST_MPS: f64 = 12_000.0;
/// Below this speed, waypoints keep the heading that they had.
const HEADING_MPS: f64 = 0.5;
/// Waypoints may fall short of the scenario's ends by this.
const SHORTFALL_S: f64 = 0.1;
const EARTH_RADIUS_M: f64 = 6_371_000.0;

/// A row of a trajectory file.
#[derive(Clone, Copy, Debug)]
pub struct Waypoint {
    /// When the antenna is there.
    pub time: GpsTime,
    /// Where, Earth-fixed.
    pub position_m: Vec3,
    /// How fast; if none, it is taken from the neighbouring rows.
    pub velocity_mps: Option<Vec3>,
}

/// The antenna at one instant.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Motion {
    /// GPS time since the start.
    pub elapsed_s: f64,
    pub position_m: Vec3,
    pub velocity_mps: Vec3,
    pub heading_rad: f64,
    /// The distance travelled.
    pub odometer_m: f64,
}

/// A cubic spline through positions and velocities, which goes straight on beyond its ends.
pub(crate) enum Trajectory {
    Driven(Replay<Journey>),
    Listed(Vec<Motion>),
}

impl Trajectory {
    pub fn from_segments(scenario: &Scenario, duration_s: f64) -> Self {
        Self::Driven(Replay::new(Journey::new(scenario, duration_s + 10.0)))
    }

    pub fn from_waypoints(
        rows: &[Waypoint],
        start: GpsTime,
        duration_s: f64,
    ) -> Result<Self, Fault> {
        let fault = |message: String| Err(Fault::new("trajectory", message));
        let [first, .., last] = rows else { return fault("it needs two rows or more".into()) };
        if let Some(pair) = rows.windows(2).find(|pair| pair[1].time <= pair[0].time) {
            return fault(format!("its time does not advance at tow_s = {}", pair[1].time.tow_s));
        }
        let is_too_fast = |pair: &&[Waypoint]| {
            let mean_mps =
                (pair[1].position_m - pair[0].position_m) / (pair[1].time - pair[0].time);
            let given = pair.iter().filter_map(|row| row.velocity_mps);
            given.chain([mean_mps]).any(|velocity_mps| velocity_mps.norm() > FASTEST_MPS)
        };
        if let Some(pair) = rows.windows(2).find(is_too_fast) {
            let since_s = pair[0].time - start;
            return fault(format!(
                "it moves faster than {FASTEST_MPS} m/s, {since_s:.2} s after `start`"
            ));
        }
        let (from_s, to_s) = (first.time - start, last.time - start);
        if from_s > SHORTFALL_S || to_s < duration_s - SHORTFALL_S {
            return fault(format!(
                "it runs from {from_s:.1} to {to_s:.1} s after `start`, but the scenario from 0 to \
                 {duration_s} s; change `start` or `duration_s`"
            ));
        }
        let enu_from_ecef = Geodetic::from_ecef(first.position_m).enu_from_ecef();
        let mut point = Motion { position_m: first.position_m, ..Motion::default() };
        let points = rows.iter().enumerate().map(|(index, row)| {
            let (before, after) = (rows[index.max(1) - 1], rows[(index + 1).min(rows.len() - 1)]);
            let slope_mps = (after.position_m - before.position_m) / (after.time - before.time);
            point.elapsed_s = row.time - start;
            point.odometer_m += (row.position_m - point.position_m).norm();
            point.position_m = row.position_m;
            point.velocity_mps = row.velocity_mps.unwrap_or(slope_mps);
            let local_mps = enu_from_ecef * point.velocity_mps;
            if local_mps.xy().norm() > HEADING_MPS {
                let turn_rad = local_mps.x.atan2(local_mps.y) - point.heading_rad;
                point.heading_rad += (turn_rad + PI).rem_euclid(TAU) - PI;
            }
            point
        });
        Ok(Self::Listed(points.collect()))
    }

    /// The east, north and up against which its headings are given: those of its start.
    pub fn enu_from_ecef(&self) -> Matrix3<f64> {
        Geodetic::from_ecef(self.at(0.0).position_m).enu_from_ecef()
    }

    pub fn at(&self, elapsed_s: f64) -> Motion {
        match self {
            Self::Listed(points) => spline(points, elapsed_s),
            Self::Driven(journey) => journey
                .around(|point| point.elapsed_s <= elapsed_s, |points| spline(points, elapsed_s)),
        }
    }
}

fn spline(points: &[Motion], elapsed_s: f64) -> Motion {
    let next = points.partition_point(|point| point.elapsed_s <= elapsed_s);
    let a = &points[next.max(1) - 1];
    let since_s = elapsed_s - a.elapsed_s;
    let Some(b) = points.get(next).filter(|_| next > 0) else {
        return Motion { elapsed_s, position_m: a.position_m + a.velocity_mps * since_s, ..*a };
    };
    let span_s = b.elapsed_s - a.elapsed_s;
    let (x, mean_mps) = (since_s / span_s, (b.position_m - a.position_m) / span_s);
    let square = 3.0 * mean_mps - 2.0 * a.velocity_mps - b.velocity_mps;
    let cube = a.velocity_mps + b.velocity_mps - 2.0 * mean_mps;
    Motion {
        elapsed_s,
        position_m: a.position_m + (a.velocity_mps + (square + cube * x) * x) * since_s,
        velocity_mps: a.velocity_mps + (2.0 * square + 3.0 * cube * x) * x,
        heading_rad: a.heading_rad + (b.heading_rad - a.heading_rad) * x,
        odometer_m: a.odometer_m + (b.odometer_m - a.odometer_m) * x,
    }
}

pub(crate) fn forward(heading_rad: f64) -> Vec3 {
    Vec3::new(heading_rad.sin(), heading_rad.cos(), 0.0)
}

/// The points that a scenario's segments lead through, and then straight on.
#[derive(Clone)]
pub(crate) struct Journey {
    segments: Arc<[Segment]>,
    until_s: f64,
    origin_m: Vec3,
    ecef_from_enu: Matrix3<f64>,
    /// The segment that is being driven, and how many of its steps have been taken.
    segment: usize,
    step: u32,
    /// Where that segment began, and the next point to give, as east, north and up.
    start: Motion,
    point: Option<Motion>,
}

impl Journey {
    fn new(scenario: &Scenario, until_s: f64) -> Self {
        let [lat_deg, lon_deg, height_m] = scenario.place;
        let origin = Geodetic::from_degrees(lat_deg, lon_deg, height_m);
        let heading_rad = scenario.heading_deg.to_radians();
        let velocity_mps = forward(heading_rad) * scenario.speed_mps;
        let start = Motion { heading_rad, velocity_mps, ..Motion::default() };
        let onward = Segment { duration_s: until_s, ..Segment::default() };
        Self {
            segments: scenario.segments.iter().cloned().chain([onward]).collect(),
            until_s,
            origin_m: origin.to_ecef(),
            ecef_from_enu: origin.enu_from_ecef().transpose(),
            segment: 0,
            step: 0,
            start,
            point: Some(start),
        }
    }

    /// The point after `point`, unless the journey is over.
    fn drive(&mut self, point: Motion) -> Option<Motion> {
        let steps_of = |segment: &Segment| (segment.duration_s / SPACING_S).ceil();
        while self.step >= steps_of(self.segments.get(self.segment)?) as u32 {
            (self.segment, self.step, self.start) = (self.segment + 1, 0, point);
        }
        self.step += 1;
        let (segment, start) = (&self.segments[self.segment], self.start);
        let first_mps = start.velocity_mps.xy().norm();
        let gain_mps = segment.speed_mps.map_or(0.0, |last_mps| last_mps - first_mps);
        let heading_rad = |share: f64| start.heading_rad + segment.turn_deg.to_radians() * share;
        let velocity_mps = |share: f64| {
            let climb_mps = segment.climb_m / segment.duration_s * (1.0 - (TAU * share).cos());
            forward(heading_rad(share)) * (first_mps + gain_mps * share) + Vec3::z() * climb_mps
        };
        let steps = steps_of(segment);
        let share = f64::from(self.step) / steps;
        let (middle_mps, end_mps) = (velocity_mps(share - 0.5 / steps), velocity_mps(share));
        // Simpson's rule.
        let moved_m =
            (point.velocity_mps + 4.0 * middle_mps + end_mps) * segment.duration_s / (6.0 * steps);
        (point.elapsed_s <= self.until_s).then(|| Motion {
            elapsed_s: start.elapsed_s + segment.duration_s * share,
            position_m: point.position_m + moved_m,
            velocity_mps: end_mps,
            heading_rad: heading_rad(share),
            odometer_m: point.odometer_m + moved_m.norm(),
        })
    }
}

impl Iterator for Journey {
    type Item = Motion;

    /// The next point, Earth-fixed.
    fn next(&mut self) -> Option<Motion> {
        let mut point = self.point?;
        self.point = self.drive(point);
        // The ground curves away beneath the plane in which the journey was laid out.
        let (flat_m, flat_mps) = (point.position_m.xy(), point.velocity_mps.xy());
        point.position_m.z -= flat_m.norm_squared() / (2.0 * EARTH_RADIUS_M);
        point.velocity_mps.z -= flat_m.dot(&flat_mps) / EARTH_RADIUS_M;
        point.position_m = self.origin_m + self.ecef_from_enu * point.position_m;
        point.velocity_mps = self.ecef_from_enu * point.velocity_mps;
        Some(point)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn quarter_circle() -> (Trajectory, Geodetic) {
        let segments = vec![
            Segment { duration_s: 8.0, speed_mps: Some(20.0), ..Segment::default() },
            Segment { duration_s: 8.0, turn_deg: 90.0, climb_m: 5.0, ..Segment::default() },
        ];
        let scenario = Scenario { segments, place: [50.0, 8.0, 100.0], ..Scenario::default() };
        (Trajectory::from_segments(&scenario, 60.0), Geodetic::from_degrees(50.0, 8.0, 100.0))
    }

    #[test]
    fn segments_lead_where_geometry_says() {
        let (trajectory, origin) = quarter_circle();
        let end = trajectory.at(17.05);
        let radius_m = 160.0 / (PI / 2.0);
        let local_m = origin.enu_from_ecef() * (end.position_m - origin.to_ecef());
        assert!(
            (local_m.xy() - nalgebra::Vector2::new(radius_m + 21.0, 80.0 + radius_m)).norm() < 1e-4
        );
        assert!((Geodetic::from_ecef(end.position_m).height_m - 105.0).abs() < 1e-3);
        assert!((origin.enu_from_ecef() * end.velocity_mps - Vec3::x() * 20.0).norm() < 1e-3);
    }

    #[test]
    fn waypoints_without_velocities_give_the_same_journey() {
        let (trajectory, _) = quarter_circle();
        let start = GpsTime::new(2000, 604_790.0);
        let row = |n: u32| Waypoint {
            time: start + f64::from(n) * 0.1,
            position_m: trajectory.at(f64::from(n) * 0.1).position_m,
            velocity_mps: None,
        };
        let rows: Vec<_> = (0..=200).map(row).collect();
        let again = Trajectory::from_waypoints(&rows, start, 20.0).unwrap();
        let (expected, found) = (trajectory.at(12.34), again.at(12.34));
        assert!((expected.position_m - found.position_m).norm() < 1e-3);
        assert!((expected.heading_rad - found.heading_rad).abs() < 1e-3);
        assert!(Trajectory::from_waypoints(&rows, start, 30.0).is_err());
    }
}
