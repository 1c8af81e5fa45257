//! The process noise, which grows with what shakes the IMU.

use nalgebra::Matrix3;

use super::{ACCEL_BIAS, ATTITUDE, DELAY, GYRO_BIAS, Ins};
use crate::Vec3;
use crate::estimation::kalman::Kalman;
use crate::inertial::readings::Piece;

/// Vibration is averaged over this long.
const VIBRATION_S: f64 = 1.0;
/// What is aliased of it is noise, whose density is its variance times these.
const FORCE_ALIASING_S: f64 = 1.5e-4;
const RATE_ALIASING_S: f64 = 4e-4;
/// It also moves the accelerometers' biases, by this share of itself in a second.
const RECTIFIED_SHARE: f64 = 0.01;
/// Errors across the axes have no states. They count as noise that lasts as long as a manoeuvre does.
const MANOEUVRE_S: f64 = 3.0;
/// A reading stands well for this long. Beyond that, force and rate may have been off by this much.
const FAITHFUL_S: f64 = 0.05;
const UNSEEN_MPS2: f64 = 1.0;
const UNSEEN_RADPS: f64 = 0.03;
/// Without this walk of a moving antenna, the position would hang on the sum of its velocities, and
/// ranges would take many minutes to mend an error.
const POSITION_WALK_M: f64 = 0.1;
/// How far the tags' delay walks in a second, as a logger's clock drifts.
const DELAY_WALK_S: f64 = 2e-4;

/// What the readings have lately shown beside the motion.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Disturbance {
    /// The variances of the vibration on each axis.
    rate_rad2ps2: f64,
    force_m2ps4: f64,
    /// The squares of the times that the readings of this step have not stood well for.
    unseen_s2: f64,
}

impl Disturbance {
    /// Takes a reading by how far it is from the smoothed ones.
    pub fn add(&mut self, piece: &Piece, rate_radps: Vec3, force_mps2: Vec3) {
        let gain = piece.dt_s / VIBRATION_S;
        self.rate_rad2ps2 += gain * (rate_radps.norm_squared() / 3.0 - self.rate_rad2ps2);
        self.force_m2ps4 += gain * (force_mps2.norm_squared() / 3.0 - self.force_m2ps4);
        let unseen_s = (piece.interval_s - FAITHFUL_S).max(0.0);
        self.unseen_s2 += unseen_s * unseen_s * piece.dt_s / piece.interval_s;
    }
}

impl Ins {
    /// Of a step of `dt_s`.
    pub(super) fn add_noise(&mut self, kalman: &mut Kalman, dt_s: f64) {
        let (errors, first) = (&self.model.errors, self.layout.first);
        let Disturbance { rate_rad2ps2, force_m2ps4, unseen_s2 } = self.disturbance;
        self.disturbance.unseen_s2 = 0.0;
        let crossed = |it: Vec3| (errors.cross_axis * it.norm()).powi(2) * MANOEUVRE_S;
        let velocity_m2ps3 = errors.accel_noise_m2ps3()
            + FORCE_ALIASING_S * force_m2ps4
            + crossed(self.acceleration_mps2(Vec3::zeros()));
        let attitude_rad2ps = errors.gyro_noise_rad2ps()
            + RATE_ALIASING_S * rate_rad2ps2
            + crossed(self.turn_radps());
        let bias_m2ps5 = errors.accel_walk_mps2.powi(2) + RECTIFIED_SHARE.powi(2) * force_m2ps4;
        for (state, variance) in [
            (self.layout.position, POSITION_WALK_M.powi(2) * dt_s * f64::from(!self.is_at_rest)),
            (self.layout.velocity, velocity_m2ps3 * dt_s + UNSEEN_MPS2.powi(2) * unseen_s2),
            (first + ATTITUDE, attitude_rad2ps * dt_s + UNSEEN_RADPS.powi(2) * unseen_s2),
            (first + GYRO_BIAS, errors.gyro_walk_dps.to_radians().powi(2) * dt_s),
            (first + ACCEL_BIAS, bias_m2ps5 * dt_s),
        ] {
            kalman.add_noise((state, state), &(Matrix3::identity() * variance));
        }
        kalman.widen(&[(first + DELAY, DELAY_WALK_S * dt_s.sqrt())]);
    }
}
