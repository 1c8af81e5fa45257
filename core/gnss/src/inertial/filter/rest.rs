//! Whether an IMU is at rest.

use super::{Antenna, Ins};
use crate::Vec3;
use crate::estimation::kalman::Kalman;
use crate::inertial::{Reading, Readings};

/// Rest is judged over this many means of this length, whatever the rate of the readings.
const MEANS: u8 = 10;
const MEAN_S: f64 = 0.1;
/// The most that they may scatter on each axis. An idling engine shakes too fast to show in them, while a
/// car that creeps at walking pace does show.
const SCATTER_MPS2: f64 = 0.022;
const SCATTER_DPS: f64 = 0.055;
/// The most acceleration that may be left over the last moment, beside gravity.
const NET_MPS2: f64 = 0.25;
const MOMENT_S: f64 = 0.2;
/// A smooth cruise looks like rest, so the velocity must be under the first, and within this chi-squared of zero.
const MOST_SPEED_MPS: f64 = 1.5;
const MOST_CHI_SQUARED: f64 = 20.0;
/// Over this speed, rest is believed only after a further second of it.
const DOUBTFUL_MPS: f64 = 0.3;
/// How fast a body at rest sways.
pub(super) const SWAY_MPS: f64 = 0.02;

/// The mean of the second before the tag `time_s`, if the readings hardly change in it.
pub(in crate::inertial) fn steady_mean(readings: &Readings, time_s: f64) -> Option<Reading> {
    let start_s = time_s - f64::from(MEANS) * MEAN_S;
    let whole = readings.covers(start_s..time_s).then(|| readings.mean(start_s..time_s))?;
    let [mut rates, mut forces] = [Vec3::zeros(); 2];
    for from_s in (0..MEANS).map(|index| start_s + f64::from(index) * MEAN_S) {
        let mean = readings.mean(from_s..from_s + MEAN_S);
        rates += (mean.rate_radps - whole.rate_radps).map(|it| it * it);
        forces += (mean.force_mps2 - whole.force_mps2).map(|it| it * it);
    }
    let scatter = |squares: Vec3| (squares.max() / f64::from(MEANS)).sqrt();
    (scatter(rates) < SCATTER_DPS.to_radians() && scatter(forces) < SCATTER_MPS2).then_some(whole)
}

impl Ins {
    /// Whether the readings up to `time_s` are those of a body at rest.
    pub(super) fn seems_at_rest(&self, readings: &Readings, time_s: f64) -> bool {
        let tag_s = time_s + self.calibration.delay_s;
        let lately = self.calibration.apply(&readings.mean(tag_s - MOMENT_S..tag_s));
        (self.attitude * lately.force_mps2 + self.gravity_mps2).norm() < NET_MPS2
            && steady_mean(readings, tag_s).is_some()
    }

    /// Whether they are now, and the filter's velocity allows it.
    pub(super) fn finds_rest(
        &self,
        kalman: &Kalman,
        antenna: &Antenna,
        readings: &Readings,
    ) -> bool {
        let mut covariance = kalman.block::<3>(self.layout.velocity);
        (0..3).for_each(|axis| covariance[(axis, axis)] += SWAY_MPS.powi(2));
        let velocity_mps = antenna.velocity_mps;
        velocity_mps.norm() < MOST_SPEED_MPS
            && (covariance.cholesky())
                .is_some_and(|it| velocity_mps.dot(&it.solve(&velocity_mps)) < MOST_CHI_SQUARED)
            && self.seems_at_rest(readings, self.sensed.time_s)
            && (velocity_mps.norm() < DOUBTFUL_MPS
                || self.seems_at_rest(readings, self.sensed.time_s - 1.0))
    }
}
