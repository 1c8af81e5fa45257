//! The error-state filter of an inertial navigation system (Groves, section 14.2).
//!
//! It keeps its states in the caller's [`Kalman`], beside the errors of position and velocity. Those are the
//! antenna's, at the true time, so the caller's measurements need know nothing of attitude, lever arm or time tags.

mod constraints;
mod noise;
mod rest;

use nalgebra::{Matrix3, UnitQuaternion};

pub(super) use self::constraints::update_robustly;
use self::noise::Disturbance;
pub(super) use self::rest::steady_mean;
use super::{EulerAngles, Reading, Readings, SensorErrors, Strapdown};
use super::{earth_rate_radps, gravity_mps2, ned_axes};
use crate::Vec3;
use crate::estimation::kalman::Kalman;

// The states, from `Layout::first` on. Each is the truth less the estimate, and the attitude's is a small
// turn about Earth-fixed axes.
const ATTITUDE: usize = 0;
const GYRO_BIAS: usize = 3;
const ACCEL_BIAS: usize = 6;
const GYRO_SCALE: usize = 9;
const ACCEL_SCALE: usize = 12;
/// Its pitch, and then its yaw.
const MOUNTING: usize = 15;
const AXLE: usize = 17;
const DELAY: usize = 18;
/// How many states an [`Ins`] keeps.
pub const INERTIAL_STATES: usize = 19;

/// The covariance is moved on, and the constraints are looked at, at least this often.
const STEP_S: f64 = 0.1;
/// The rate and the force at an instant are means over this long either side.
const SMOOTHING_S: f64 = 0.05;
/// The standard deviations at the start of the IMU's distance from the axle, and of its tags' delay.
const AXLE_SIGMA_M: f64 = 1.0;
const DELAY_SIGMA_S: f64 = 0.1;
/// The same of the tilt, beyond what the accelerometers' bias does to it.
const TILT_SIGMA_DEG: f64 = 2.0;
/// The most that the delay can be.
const MOST_DELAY_S: f64 = 0.8;

/// Where a [`Kalman`] has the states.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Layout {
    position: usize,
    velocity: usize,
    first: usize,
}

impl Layout {
    /// From the first of the three errors of position, of those of velocity, and of the [`INERTIAL_STATES`].
    pub const fn new(position: usize, velocity: usize, first: usize) -> Self {
        Self { position, velocity, first }
    }

    /// Drops all that is known of the inertial states, so that they play no part.
    pub fn clear(&self, kalman: &mut Kalman) {
        (self.first..self.first + INERTIAL_STATES).for_each(|state| kalman.fade(state, 0.0, 0.0));
    }
}

/// What is known of the IMU beforehand.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Model {
    /// The errors to expect.
    pub errors: SensorErrors,
    /// The antenna from the IMU, in body axes.
    pub lever_arm_m: Vec3,
    /// Whether it is in a vehicle whose rear axle moves neither sideways nor up.
    pub is_on_wheels: bool,
    /// Whether velocity and rate are taken to be zero while it seems to be at rest.
    pub uses_rest: bool,
}

/// What the filter has learnt of the IMU.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Calibration {
    /// What the gyros read too much.
    pub gyro_bias_radps: Vec3,
    /// The same for the accelerometers.
    pub accel_bias_mps2: Vec3,
    /// The share that the gyros read too much.
    pub gyro_scale: Vec3,
    /// The same for the accelerometers.
    pub accel_scale: Vec3,
    /// From body axes to the vehicle's.
    pub mounting: UnitQuaternion<f64>,
    /// How far the IMU is ahead of the rear axle.
    pub axle_m: f64,
    /// How late the time tags are.
    pub delay_s: f64,
}

impl Calibration {
    fn apply(&self, reading: &Reading) -> Reading {
        let corrected = |value: Vec3, scale: Vec3| value.component_div(&scale.add_scalar(1.0));
        Reading {
            time_s: reading.time_s - self.delay_s,
            rate_radps: corrected(reading.rate_radps - self.gyro_bias_radps, self.gyro_scale),
            force_mps2: corrected(reading.force_mps2 - self.accel_bias_mps2, self.accel_scale),
        }
    }
}

/// How the antenna moves, Earth-fixed.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Antenna {
    /// Its position.
    pub position_m: Vec3,
    /// Its velocity.
    pub velocity_mps: Vec3,
}

impl Antenna {
    /// From its fields.
    pub fn new(position_m: Vec3, velocity_mps: Vec3) -> Self {
        Self { position_m, velocity_mps }
    }
}

/// The attitude and the calibration of an IMU, as [`align`](super::align) finds them.
#[derive(Clone, Debug)]
pub struct Ins {
    layout: Layout,
    model: Model,
    attitude: UnitQuaternion<f64>,
    calibration: Calibration,
    /// The corrected reading at the filter's instant, which is its `time_s`.
    sensed: Reading,
    gravity_mps2: Vec3,
    /// Without it, only the tilt is known, which serves only at rest.
    has_heading: bool,
    is_at_rest: bool,
    constrained_s: f64,
    disturbance: Disturbance,
}

/// What an [`Ins`] starts from.
pub(super) struct Start {
    pub time_s: f64,
    pub antenna: Antenna,
    pub attitude: UnitQuaternion<f64>,
    pub calibration: Calibration,
    /// None if there is no heading.
    pub heading_sigma_deg: Option<f64>,
    pub mounting_sigma_deg: f64,
    pub is_at_rest: bool,
}

impl Ins {
    /// Its states must be [clear](Layout::clear).
    pub(super) fn new(
        start: &Start,
        model: Model,
        layout: Layout,
        kalman: &mut Kalman,
        readings: &Readings,
    ) -> Self {
        let (errors, first) = (model.errors, layout.first);
        let gravity_mps2 = gravity_mps2(start.antenna.position_m);
        let tilt_deg =
            TILT_SIGMA_DEG.hypot((errors.accel_bias_mps2 / gravity_mps2.norm()).to_degrees());
        let [tilt, heading] = [tilt_deg, start.heading_sigma_deg.unwrap_or(0.0)]
            .map(|sigma_deg| sigma_deg.to_radians().powi(2));
        let vertical = gravity_mps2.normalize() * gravity_mps2.normalize().transpose();
        let attitude_rad2 = Matrix3::identity() * tilt + vertical * (heading - tilt);
        kalman.add_noise((first + ATTITUDE, first + ATTITUDE), &attitude_rad2);
        for (states, sigma) in [
            (GYRO_BIAS..ACCEL_BIAS, errors.gyro_bias_dps.to_radians()),
            (ACCEL_BIAS..GYRO_SCALE, errors.accel_bias_mps2),
            (GYRO_SCALE..MOUNTING, errors.scale),
            (MOUNTING..AXLE, start.mounting_sigma_deg.to_radians()),
            (AXLE..DELAY, AXLE_SIGMA_M),
            (DELAY..INERTIAL_STATES, DELAY_SIGMA_S),
        ] {
            states.for_each(|state| kalman.widen(&[(first + state, sigma)]));
        }
        let mut ins = Self {
            layout,
            model,
            attitude: start.attitude,
            calibration: start.calibration,
            sensed: Reading::default(),
            gravity_mps2,
            has_heading: start.heading_sigma_deg.is_some(),
            is_at_rest: start.is_at_rest,
            constrained_s: start.time_s,
            disturbance: Disturbance::default(),
        };
        ins.sense(readings, start.time_s);
        ins
    }

    /// Moves its states from one filter into another. Their correlation with the velocity is lost, and is
    /// learnt again within seconds.
    pub(super) fn transplant(&mut self, from: &Kalman, to: &mut Kalman, layout: Layout) {
        layout.clear(to);
        let covariance = from.block::<INERTIAL_STATES>(self.layout.first);
        to.add_noise((layout.first, layout.first), &covariance);
        self.layout = layout;
    }

    /// Whether it can get from its instant through `times_s`: the readings must have no gap, and without a
    /// heading they must show rest.
    pub fn can_follow(&self, readings: &Readings, times_s: std::ops::Range<f64>) -> bool {
        let [own_s, start_s, end_s] = [self.sensed.time_s, times_s.start, times_s.end]
            .map(|it| it + self.calibration.delay_s);
        readings.covers(own_s.min(start_s)..end_s)
            && (own_s - start_s).abs() < 2.0 * STEP_S
            && (self.has_heading || self.is_at_rest && self.seems_at_rest(readings, times_s.end))
    }

    /// Carries the antenna, the attitude and the covariance through a time that it
    /// [can follow](Self::can_follow), and applies the constraints on the way.
    pub fn advance(
        &mut self,
        kalman: &mut Kalman,
        antenna: &mut Antenna,
        readings: &Readings,
        times_s: std::ops::Range<f64>,
    ) {
        // After a step of the receiver's clock, the caller has moved the antenna already.
        self.attitude *= UnitQuaternion::from_scaled_axis(
            self.turn_radps() * (times_s.start - self.sensed.time_s),
        );
        self.sensed.time_s = times_s.start;
        let steps = ((times_s.end - times_s.start) / STEP_S).ceil();
        for step in 1..=steps as u32 {
            let to_s = times_s.start + (times_s.end - times_s.start) * f64::from(step) / steps;
            self.step(kalman, antenna, readings, to_s);
            if self.constrain(kalman, antenna, readings) {
                self.correct_with(kalman, antenna);
            }
        }
    }

    /// Moves the estimated errors of its own states from the filter into itself.
    pub fn correct(&mut self, kalman: &mut Kalman) {
        let errors = &mut kalman.mean()[self.layout.first..][..INERTIAL_STATES];
        let of = |first: usize| Vec3::from_row_slice(&errors[first..first + 3]);
        let it = &mut self.calibration;
        self.attitude = UnitQuaternion::from_scaled_axis(of(ATTITUDE)) * self.attitude;
        it.gyro_bias_radps += of(GYRO_BIAS);
        it.accel_bias_mps2 += of(ACCEL_BIAS);
        it.gyro_scale += of(GYRO_SCALE);
        it.accel_scale += of(ACCEL_SCALE);
        let mounting_rad = Vec3::new(0.0, errors[MOUNTING], errors[MOUNTING + 1]);
        it.mounting = UnitQuaternion::from_scaled_axis(mounting_rad) * it.mounting;
        it.axle_m += errors[AXLE];
        it.delay_s = (it.delay_s + errors[DELAY]).clamp(-MOST_DELAY_S, MOST_DELAY_S);
        self.sensed.force_mps2 -= of(ACCEL_BIAS);
        errors.fill(0.0);
    }

    /// The same for the antenna's position and velocity too.
    pub(super) fn correct_with(&mut self, kalman: &mut Kalman, antenna: &mut Antenna) {
        for axis in 0..3 {
            let errors = kalman.mean();
            antenna.position_m[axis] += std::mem::take(&mut errors[self.layout.position + axis]);
            antenna.velocity_mps[axis] += std::mem::take(&mut errors[self.layout.velocity + axis]);
        }
        self.correct(kalman);
    }

    /// Whether it knows its heading, and not only its tilt.
    pub fn has_heading(&self) -> bool {
        self.has_heading
    }

    /// What it has learnt of the IMU.
    pub fn calibration(&self) -> &Calibration {
        &self.calibration
    }

    /// What the accelerometers would read too much at rest. Along gravity, a drive cannot tell their bias
    /// from their scale, so only this sum of the two is known.
    pub fn accel_bias_at_rest_mps2(&self) -> Vec3 {
        let force_mps2 = self.attitude.inverse() * -self.gravity_mps2;
        self.calibration.accel_bias_mps2 + self.calibration.accel_scale.component_mul(&force_mps2)
    }

    /// The acceleration at its instant, for an antenna with this velocity.
    pub fn acceleration_mps2(&self, velocity_mps: Vec3) -> Vec3 {
        if self.is_at_rest {
            return Vec3::zeros();
        }
        self.attitude * self.sensed.force_mps2 + self.gravity_mps2
            - 2.0 * earth_rate_radps().cross(&velocity_mps)
    }

    /// The attitude at a place, and the standard deviations of roll, pitch and yaw for a body near level.
    /// The yaw's is 0 if there is no heading.
    pub fn euler_angles(&self, kalman: &Kalman, position_m: Vec3) -> (EulerAngles, [f64; 3]) {
        let ned = ned_axes(position_m);
        let angles = EulerAngles::of(ned.inverse() * self.attitude);
        let level = ned * EulerAngles::from([0.0, 0.0, angles.yaw_deg]).rotation();
        let covariance = kalman.block::<3>(self.layout.first + ATTITUDE);
        let mut sigmas_deg = [0, 1, 2].map(|axis| {
            let about = level * Vec3::ith(axis, 1.0);
            about.dot(&(covariance * about)).max(f64::MIN_POSITIVE).sqrt().to_degrees()
        });
        sigmas_deg[2] *= f64::from(self.has_heading);
        (angles, sigmas_deg)
    }

    /// The body's rate against the Earth.
    fn turn_radps(&self) -> Vec3 {
        self.sensed.rate_radps - self.attitude.inverse_transform_vector(&earth_rate_radps())
    }

    /// The antenna's position and velocity from the IMU's.
    fn lever(&self) -> [Vec3; 2] {
        let arm_m = self.model.lever_arm_m;
        [arm_m, self.turn_radps().cross(&arm_m)].map(|it| self.attitude * it)
    }

    fn sense(&mut self, readings: &Readings, time_s: f64) {
        let tag_s = time_s + self.calibration.delay_s;
        let mean = readings.mean(tag_s - SMOOTHING_S..tag_s + SMOOTHING_S);
        self.sensed = Reading { time_s, ..self.calibration.apply(&mean) };
    }

    fn step(&mut self, kalman: &mut Kalman, antenna: &mut Antenna, readings: &Readings, to_s: f64) {
        let (before, attitude, [arm_m, arm_mps]) = (self.sensed, self.attitude, self.lever());
        let (dt_s, delay_s) = (to_s - before.time_s, self.calibration.delay_s);
        let mut imu =
            Strapdown::new(antenna.position_m - arm_m, antenna.velocity_mps - arm_mps, attitude);
        self.gravity_mps2 = gravity_mps2(imu.position_m + imu.velocity_mps * dt_s / 2.0);
        let mut sum = Reading::default();
        for piece in readings.over(before.time_s + delay_s..to_s + delay_s) {
            let Reading { rate_radps, force_mps2, .. } = self.calibration.apply(piece.reading);
            imu.advance(rate_radps, force_mps2, piece.dt_s, self.gravity_mps2);
            sum.rate_radps += rate_radps * piece.dt_s;
            sum.force_mps2 += force_mps2 * piece.dt_s;
            self.disturbance.add(
                &piece,
                rate_radps - before.rate_radps,
                force_mps2 - before.force_mps2,
            );
        }
        self.attitude = imu.attitude;
        self.sense(readings, to_s);
        let [arm_m, arm_mps] = self.lever();
        *antenna = Antenna::new(imu.position_m + arm_m, imu.velocity_mps + arm_mps);

        let axes = *attitude.nlerp(&self.attitude, 0.5).to_rotation_matrix().matrix();
        self.move_covariance(kalman, &axes, &before, &sum, dt_s);
        self.add_noise(kalman, dt_s);
    }

    /// δṙ = δv, δv̇ = θ × C f + C δf, and θ̇ = -Ω × θ + C δω. A reading's error δf or δω is its slope
    /// times the tags' delay, less its bias, less itself times its scale. `sum` holds their integrals.
    fn move_covariance(
        &self,
        kalman: &mut Kalman,
        axes: &Matrix3<f64>,
        before: &Reading,
        sum: &Reading,
        dt_s: f64,
    ) {
        let Layout { position, velocity, first } = self.layout;
        let couple = |kalman: &mut Kalman, target: usize, source: usize, factors: Matrix3<f64>| {
            for (place, &factor) in factors.iter().enumerate().filter(|(_, it)| **it != 0.0) {
                kalman.couple(target + place % 3, source + place / 3, factor);
            }
        };
        // At rest the readings change by noise alone, which would seem to show the heading and the delay.
        let (gained_mps, moves) = match self.is_at_rest {
            true => (-self.gravity_mps2 * dt_s, 0.0),
            false => (axes * sum.force_mps2, 1.0),
        };
        let half_step = Matrix3::identity() * (dt_s / 2.0);
        couple(kalman, position, velocity, half_step);
        couple(kalman, velocity, first + ATTITUDE, -gained_mps.cross_matrix());
        couple(
            kalman,
            first + ATTITUDE,
            first + ATTITUDE,
            -earth_rate_radps().cross_matrix() * dt_s,
        );
        let now = &self.sensed;
        for (target, bias, scale, integral, change) in [
            (
                velocity,
                ACCEL_BIAS,
                ACCEL_SCALE,
                axes.tr_mul(&gained_mps),
                now.force_mps2 - before.force_mps2,
            ),
            (
                first + ATTITUDE,
                GYRO_BIAS,
                GYRO_SCALE,
                sum.rate_radps * moves,
                now.rate_radps - before.rate_radps,
            ),
        ] {
            couple(kalman, target, first + bias, -axes * dt_s);
            couple(kalman, target, first + scale, -axes * Matrix3::from_diagonal(&integral));
            for (axis, factor) in (axes * change * moves).iter().enumerate() {
                kalman.couple(target + axis, first + DELAY, *factor);
            }
        }
        couple(kalman, position, velocity, half_step);
    }
}
