//! Random manoeuvres.

use std::f64::consts::TAU;

use super::{Kind, Mix, rounded};
use crate::scenario::Segment;

const SEGMENT_S: [f64; 2] = [3.0, 8.0];
const SPEED_MPS: [f64; 2] = [10.0, 100.0];
const MAX_FORWARD_MPS2: f64 = 10.0;
const MAX_SIDEWAYS_MPS2: f64 = 20.0;
const MAX_VERTICAL_MPS2: f64 = 10.0;

impl Mix {
    /// A scenario with a `trajectory` keeps it.
    pub(super) fn draw_dynamics(&mut self) {
        let drawn = self.happens(Kind::Dynamics, self.odds.dynamics);
        let Some(mut random) = drawn.filter(|_| self.scenario.trajectory.is_none()) else { return };
        let mut segments = vec![Segment { duration_s: self.odds.from_s, ..Segment::default() }];
        let (mut t_s, mut speed_mps, mut height_m) =
            (self.odds.from_s, self.scenario.speed_mps, 0.0);
        while t_s < self.odds.to_s {
            let duration_s = random.within(SEGMENT_S);
            let reach_mps = MAX_FORWARD_MPS2 * duration_s;
            let gain_mps = (random.within(SPEED_MPS) - speed_mps).clamp(-reach_mps, reach_mps);
            let fastest_mps = speed_mps.max(speed_mps + gain_mps);
            let turn_rad = random.between(-1.0, 1.0) * MAX_SIDEWAYS_MPS2 / fastest_mps * duration_s;
            // A segment's vertical acceleration peaks at 2π times its climb over its time squared.
            let climb_m = random.between(-1.0, 1.0) * MAX_VERTICAL_MPS2 * duration_s.powi(2) / TAU;
            let climb_m = rounded(if height_m + climb_m < 0.0 { -climb_m } else { climb_m });
            (t_s, speed_mps) = (t_s + duration_s, rounded(speed_mps + gain_mps));
            height_m += climb_m;
            let turn_deg = rounded(turn_rad.to_degrees());
            segments.push(Segment { duration_s, speed_mps: Some(speed_mps), turn_deg, climb_m });
        }
        self.scenario.segments = segments;
    }
}
