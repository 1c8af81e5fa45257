//! What the motion itself tells the filter: zero-velocity and zero-rate updates, and the vehicle constraint.

use super::rest::SWAY_MPS;
use super::{ATTITUDE, AXLE, Antenna, GYRO_BIAS, Ins, MOUNTING};
use crate::Vec3;
use crate::estimation::kalman::{Combination, Kalman, cauchy_weight};
use crate::inertial::{Readings, earth_rate_radps};

/// They are applied this often, or at the first step after that.
const INTERVAL_S: f64 = 0.19;
/// The rate at which a body at rest rocks, beside the gyros' noise.
const ROCKING_DPS: f64 = 0.02;
/// How fast an axle moves sideways or up on a straight road.
const SLIP_MPS: f64 = 0.05;
/// In a turn the tyres slip by about this angle for each m/s² sideways.
const SLIP_RAD: f64 = 0.002;
/// The scale of Cauchy's loss.
const OUTLIER_SIGMAS: f64 = 3.0;

impl Ins {
    /// Applies those that hold, if they are due. Returns whether they were due.
    pub(super) fn constrain(
        &mut self,
        kalman: &mut Kalman,
        antenna: &Antenna,
        readings: &Readings,
    ) -> bool {
        let since_s = self.sensed.time_s - self.constrained_s;
        if since_s < INTERVAL_S {
            return false;
        }
        self.constrained_s = self.sensed.time_s;
        self.is_at_rest = self.model.uses_rest && self.finds_rest(kalman, antenna, readings);
        if self.is_at_rest {
            self.hold_still(kalman, antenna, readings, since_s);
        } else if self.model.is_on_wheels && self.has_heading {
            self.hold_on_wheels(kalman, antenna);
        }
        true
    }

    /// The velocity is zero, and the gyros feel only the Earth's rate, which is Cᵀ (Ω + Ω × θ).
    fn hold_still(&self, kalman: &mut Kalman, antenna: &Antenna, readings: &Readings, dt_s: f64) {
        let (first, earth_radps) = (self.layout.first, earth_rate_radps());
        let tag_s = self.sensed.time_s + self.calibration.delay_s;
        let rate_radps = self.calibration.apply(&readings.mean(tag_s - dt_s..tag_s)).rate_radps;
        let variance =
            self.model.errors.gyro_noise_rad2ps() / dt_s + ROCKING_DPS.to_radians().powi(2);
        for axis in 0..3 {
            let velocity = [(self.layout.velocity + axis, 1.0)];
            kalman.update(&velocity, -antenna.velocity_mps[axis], SWAY_MPS.powi(2));
            let along = self.attitude * Vec3::ith(axis, 1.0);
            let [x, y, z] = spread(first + ATTITUDE, along.cross(&earth_radps));
            let slopes = [x, y, z, (first + GYRO_BIAS + axis, 1.0)];
            update_robustly(kalman, &slopes, rate_radps[axis] - along.dot(&earth_radps), variance);
        }
    }

    /// In the vehicle's axes, the velocity of the rear axle is M Cᵀ v - ω × (d, 0, 0), for the mounting M and an
    /// IMU that is d ahead of it. Its second and third parts are zero.
    fn hold_on_wheels(&self, kalman: &mut Kalman, antenna: &Antenna) {
        let (first, mounting) = (self.layout.first, self.calibration.mounting);
        let (axes, velocity_mps) =
            (self.attitude * mounting.inverse(), antenna.velocity_mps - self.lever()[1]);
        let own_mps = axes.inverse_transform_vector(&velocity_mps);
        let turn_radps = mounting * self.turn_radps();
        let slip_mps = SLIP_RAD * turn_radps.z * own_mps.x * own_mps.x;
        for (axis, by_mounting, by_axle, slip_mps) in [
            (1, (first + MOUNTING + 1, own_mps.x), -turn_radps.z, slip_mps),
            (2, (first + MOUNTING, -own_mps.x), turn_radps.y, 0.0),
        ] {
            let across = axes * Vec3::ith(axis, 1.0);
            let [vx, vy, vz] = spread(self.layout.velocity, across);
            let [x, y, z] = spread(first + ATTITUDE, across.cross(&velocity_mps));
            let slopes = [vx, vy, vz, x, y, z, by_mounting, (first + AXLE, by_axle)];
            let expected_mps = own_mps[axis] + by_axle * self.calibration.axle_m;
            update_robustly(kalman, &slopes, -expected_mps, SLIP_MPS.powi(2) + slip_mps.powi(2));
        }
    }
}

fn spread(first: usize, slopes: Vec3) -> [(usize, f64); 3] {
    [0, 1, 2].map(|axis| (first + axis, slopes[axis]))
}

/// An update whose weight falls by Cauchy's loss.
pub(in crate::inertial) fn update_robustly(
    kalman: &mut Kalman,
    slopes: &Combination,
    value: f64,
    variance: f64,
) {
    let sigmas = (value - kalman.mean_of(slopes)) / (variance + kalman.variance_of(slopes)).sqrt();
    kalman.update(slopes, value, variance / cauchy_weight(sigmas, OUTLIER_SIGMAS));
}
