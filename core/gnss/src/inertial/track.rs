//! The velocities that the satellites have lately shown.

use std::collections::VecDeque;

use crate::Vec3;

/// Points are kept this far apart, and for this long.
const SPACING_S: f64 = 0.19;
pub(super) const WINDOW_S: f64 = 30.0;

/// The antenna at one instant.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct TrackPoint {
    /// The instant.
    pub time_s: f64,
    /// Earth-fixed; a rough one will do.
    pub position_m: Vec3,
    /// Earth-fixed.
    pub velocity_mps: Vec3,
    /// The variance of the velocity along each axis.
    pub variance_m2ps2: f64,
}

impl TrackPoint {
    /// From its fields.
    pub fn new(time_s: f64, position_m: Vec3, velocity_mps: Vec3, variance_m2ps2: f64) -> Self {
        Self { time_s, position_m, velocity_mps, variance_m2ps2 }
    }
}

/// Up to five points a second, from the last half minute.
#[derive(Debug, Default)]
pub struct Track(pub(super) VecDeque<TrackPoint>);

impl Track {
    /// Whether a point of this time would be kept.
    pub fn wants(&self, time_s: f64) -> bool {
        self.0.back().is_none_or(|last| (time_s - last.time_s).abs() >= SPACING_S)
    }

    /// Adds a point, if it is [wanted](Self::wants). If the time has gone back, the others are dropped.
    pub fn push(&mut self, point: TrackPoint) {
        if self.wants(point.time_s) {
            self.0.retain(|it| (0.0..WINDOW_S).contains(&(point.time_s - it.time_s)));
            self.0.push_back(point);
        }
    }

    /// The latest point.
    pub fn last(&self) -> Option<&TrackPoint> {
        self.0.back()
    }
}
