//! Tells an IMU that has failed from rates that are briefly off together.
//!
//! Among buildings the rates often agree on a change of half a metre a second, and on its opposite an epoch
//! later. The error of an IMU stays, and grows.

use lockloom_gnss::Vec3;
use nalgebra::Vector4;

use super::rows::Row;
use crate::estimator::LEAST_SATELLITES;
use crate::messages::Solution;

/// The IMU is at fault once the rates have shown the same error of at least this size, at so many epochs and
/// for so long. An error of this size needs no such wait.
const LEAST_MPS: f64 = 0.4;
const LEAST_EPOCHS: u32 = 3;
const LASTING_S: f64 = 0.9;
const GROSS_MPS: f64 = 5.0;
/// Rates err this many times more along the vertical, so an error there counts for that much less.
const VERTICAL_FACTOR: f64 = 3.0;
/// Errors are the same if they point within this angle of each other, and the second comes in the next epoch or this soon.
const SAME_DEG: f64 = 45.0;
const SAME_S: f64 = 0.25;
/// It is at fault too if over half of the rates that are not faint have had less weight than the first, in a mean
/// with the second as its time constant. That shows even with too few satellites to agree on anything.
const REJECTED_WEIGHT: f64 = 0.15;
const REJECTED_S: f64 = 2.0;

/// The latest errors of the velocity that were all the same.
#[derive(Default)]
pub(super) struct Misses {
    count: u32,
    since_s: f64,
    last_s: f64,
    last_mps: Vec3,
    rejected_share: f64,
}

impl Misses {
    /// Takes a change of velocity and drift that the predicted `state` has missed, `dt_s` after the last epoch, and gives the part to allow for.
    /// No IMU foresees the clock, so that is the drift's at least.
    pub fn believed(
        &mut self,
        state: &Solution,
        dt_s: f64,
        missed_mps: Vector4<f64>,
    ) -> Vector4<f64> {
        let (t_s, up) = (state.t_s, Vec3::from(state.position_m).normalize());
        let velocity_mps =
            missed_mps.xyz() - up * up.dot(&missed_mps.xyz()) * (1.0 - VERTICAL_FACTOR.recip());
        let is_same = t_s - self.last_s < SAME_S + dt_s
            && self.last_mps.norm() > LEAST_MPS
            && velocity_mps.angle(&self.last_mps) < SAME_DEG.to_radians();
        let (count, since_s) = if is_same { (self.count + 1, self.since_s) } else { (1, t_s) };
        *self = Self { count, since_s, last_s: t_s, last_mps: velocity_mps, ..*self };
        if self.are_convincing() { missed_mps } else { Vector4::w() * missed_mps.w }
    }

    /// Takes the rows of an update that came `dt_s` after the last. Returns whether the IMU has failed.
    pub fn show_failure(&mut self, rows: &[Row], dt_s: f64) -> bool {
        let rates = rows.iter().filter(|row| row.is_rate && !row.is_faint);
        let rejected = rates.clone().filter(|row| row.weight < REJECTED_WEIGHT).count();
        if let count @ LEAST_SATELLITES.. = rates.count() {
            let gain = (dt_s / REJECTED_S).min(1.0 / f64::from(LEAST_EPOCHS));
            self.rejected_share += gain * (rejected as f64 / count as f64 - self.rejected_share);
        }
        self.are_convincing() || self.rejected_share > 0.5
    }

    fn are_convincing(&self) -> bool {
        let lasts = self.last_s - self.since_s >= LASTING_S || self.last_mps.norm() > GROSS_MPS;
        self.count >= LEAST_EPOCHS && lasts
    }
}
