//! Finds an IMU's attitude from the last half minute, at rest or on the move.
//!
//! A coarse attitude comes from gravity and either a change of velocity or the Earth's rate. The filter then runs over
//! that past on the track's velocities, so that it starts with all that the past could teach it.

use nalgebra::{Matrix3, Rotation3, UnitQuaternion};

use super::filter::{Start, steady_mean, update_robustly};
use super::matching::{Integrals, Intervals, Match, turn_onto};
use super::{Antenna, Calibration, INERTIAL_STATES, Ins, Layout, Model, Readings, Remedy};
use super::{Track, TrackPoint, earth_rate_radps, gravity_mps2};
use crate::Vec3;
use crate::estimation::kalman::Kalman;

/// The states of the filter that runs over the past.
const VELOCITY: usize = 3;
const REPLAY: Layout = Layout::new(0, VELOCITY, 6);
/// The filter starts with this standard deviation of the heading, which a coarse one must not pass.
const HEADING_DEG: f64 = 15.0;
/// An IMU whose forward axis seems to be within the first of the vehicle's is taken to be mounted
/// straight, to the second. Any other mounting is known to the third.
const STRAIGHT_DEG: f64 = 20.0;
const STRAIGHT_SIGMA_DEG: f64 = 5.0;
const ASKEW_SIGMA_DEG: f64 = 15.0;
/// Velocities above this show where the vehicle points.
const MOVING_MPS: f64 = 1.0;
/// A track's velocity errs by at least this, and its errors last, so that each counts for less.
const TRACK_FLOOR_MPS: f64 = 0.02;
const TRACK_INFLATION: f64 = 2.0;
/// A point of the track is at rest if its speed is under the first, and within so many of its sigmas.
const REST_MPS: f64 = 0.5;
const REST_SIGMAS: f64 = 4.0;
/// Seconds of rest belong together while their mean force and rate stay within this.
const SAME_REST_MPS2: f64 = 0.1;
const SAME_REST_DPS: f64 = 0.2;
/// The readings must reach this far beyond the past that is used, for their tags may be off.
const MARGIN_S: f64 = 0.3;

/// An aligned filter at the time of the track's last point, with its states in `kalman`. At rest it has a heading
/// only if the gyros are good enough to find north; with `needs_heading` there is none without.
pub fn align(
    readings: &Readings,
    track: &Track,
    model: Model,
    needs_heading: bool,
    (kalman, layout): (&mut Kalman, Layout),
) -> Option<Ins> {
    let start = on_the_move(readings, track).or_else(|| at_rest(readings, track, &model))?;
    if needs_heading && start.heading_sigma_deg.is_none() {
        return None;
    }
    let (mut ins, own) = replay(&start, readings, track, model)?;
    ins.transplant(&own, kalman, layout);
    Some(ins)
}

fn on_the_move(readings: &Readings, track: &Track) -> Option<Start> {
    let stretch_s = readings.stretch_s(track.last()?.time_s)?;
    let intervals = Intervals::new(track, stretch_s.start + MARGIN_S..stretch_s.end)?;
    let integrals = Integrals::new(readings, &Remedy::default(), intervals.times_s());
    let found = Match::new(&integrals, &intervals, 0.0)
        .filter(|it| it.is_sound() && it.is_informative())?;
    let first = intervals.points[0];
    let [forward, down] = found.motion_in_body(&integrals, &intervals, MOVING_MPS);
    let (mounting, mounting_sigma_deg) = mounting(forward, down);
    let rest_s = rest_since_s(readings, &first);
    Some(Start {
        time_s: rest_s.unwrap_or(first.time_s),
        antenna: Antenna::new(first.position_m, first.velocity_mps),
        attitude: found.attitude(&integrals, first.time_s),
        calibration: Calibration {
            gyro_bias_radps: found.gyro_bias_radps(&integrals),
            accel_bias_mps2: found.accel_bias_mps2,
            mounting,
            ..Calibration::default()
        },
        heading_sigma_deg: Some(HEADING_DEG),
        mounting_sigma_deg,
        is_at_rest: rest_s.is_some(),
    })
}

/// Levels the mean force, and turns the mean rate towards north: gyrocompassing.
fn at_rest(readings: &Readings, track: &Track, model: &Model) -> Option<Start> {
    let last = track.last().filter(|_| model.uses_rest)?;
    let time_s = rest_since_s(readings, last)?;
    let mean = readings.mean(time_s..last.time_s);
    let gravity_mps2 = gravity_mps2(last.position_m);
    let (up, sensed_up) = (-gravity_mps2.normalize(), mean.force_mps2.try_normalize(0.0)?);
    let level = turn_onto(sensed_up, up);
    let [west, sensed_west] = [earth_rate_radps(), level * mean.rate_radps].map(|it| up.cross(&it));
    let turn_rad = sensed_west.cross(&west).dot(&up).atan2(sensed_west.dot(&west));
    let attitude = UnitQuaternion::from(Rotation3::new(up * turn_rad) * level);

    let noise_rad2ps2 = model.errors.gyro_noise_rad2ps() / (last.time_s - time_s);
    let rate_sigma_radps = model.errors.gyro_bias_dps.to_radians().hypot(noise_rad2ps2.sqrt());
    // Gyros that do not show the Earth's rate are not what they are said to be.
    let gyro_bias_radps = mean.rate_radps - attitude.inverse() * earth_rate_radps();
    let finds_north = (rate_sigma_radps / west.norm()).to_degrees() < HEADING_DEG
        && gyro_bias_radps.norm() < REST_SIGMAS * rate_sigma_radps;
    let (mounting, mounting_sigma_deg) = mounting(Vec3::x(), -sensed_up);
    Some(Start {
        time_s,
        antenna: Antenna::new(last.position_m, Vec3::zeros()),
        attitude,
        calibration: Calibration {
            gyro_bias_radps: gyro_bias_radps * f64::from(!finds_north),
            accel_bias_mps2: mean.force_mps2 - sensed_up * gravity_mps2.norm(),
            mounting,
            ..Calibration::default()
        },
        heading_sigma_deg: finds_north.then_some(HEADING_DEG),
        mounting_sigma_deg,
        is_at_rest: true,
    })
}

/// Since when the IMU has been at rest, if it is at this point. That may be long before the first fix.
fn rest_since_s(readings: &Readings, point: &TrackPoint) -> Option<f64> {
    let sigma_mps = (point.variance_m2ps2 + TRACK_FLOOR_MPS.powi(2)).sqrt();
    let is_still = point.velocity_mps.norm() < REST_MPS.min(REST_SIGMAS * sigma_mps);
    let last = steady_mean(readings, point.time_s).filter(|_| is_still)?;
    let is_same = |time_s: &f64| {
        steady_mean(readings, *time_s).is_some_and(|it| {
            (it.force_mps2 - last.force_mps2).norm() < SAME_REST_MPS2
                && (it.rate_radps - last.rate_radps).norm() < SAME_REST_DPS.to_radians()
        })
    };
    // The first second is left as the filter's own evidence of rest.
    (1..).map(|ago_s| point.time_s - f64::from(ago_s)).take_while(is_same).last()
}

/// The rotation from body axes to those of a vehicle that moves along `forward`, and its standard deviation.
fn mounting(forward: Vec3, down: Vec3) -> (UnitQuaternion<f64>, f64) {
    // The constraint is the same in reverse.
    let forward = if forward.x < 0.0 { -forward } else { forward };
    let is_straight = forward.angle(&Vec3::x()) < STRAIGHT_DEG.to_radians();
    let forward = if is_straight { Vec3::x() } else { forward.normalize() };
    let sigma_deg = if is_straight { STRAIGHT_SIGMA_DEG } else { ASKEW_SIGMA_DEG };
    let right = down.cross(&forward).try_normalize(f64::EPSILON);
    let axes = right.map(|right| Matrix3::from_columns(&[forward, right, forward.cross(&right)]));
    let mounting = axes.map(|axes| Rotation3::from_matrix_unchecked(axes).inverse().into());
    (mounting.unwrap_or_default(), sigma_deg)
}

fn replay(
    start: &Start,
    readings: &Readings,
    track: &Track,
    model: Model,
) -> Option<(Ins, Kalman)> {
    let mut kalman = Kalman::default();
    for state in 0..6 + INERTIAL_STATES {
        kalman.push(0.0, f64::from((VELOCITY..VELOCITY + 3).contains(&state)));
    }
    let mut ins = Ins::new(start, model, REPLAY, &mut kalman, readings);
    let (mut antenna, mut time_s) = (start.antenna, start.time_s);
    for point in track.0.iter().filter(|point| point.time_s >= start.time_s) {
        if !ins.can_follow(readings, time_s..point.time_s) {
            return None;
        }
        ins.advance(&mut kalman, &mut antenna, readings, time_s..point.time_s);
        let variance_m2ps2 = TRACK_INFLATION * point.variance_m2ps2 + TRACK_FLOOR_MPS.powi(2);
        for (axis, error_mps) in (point.velocity_mps - antenna.velocity_mps).iter().enumerate() {
            update_robustly(&mut kalman, &[(VELOCITY + axis, 1.0)], *error_mps, variance_m2ps2);
        }
        ins.correct_with(&mut kalman, &mut antenna);
        (antenna.position_m, time_s) = (point.position_m, point.time_s);
    }
    Some((ins, kalman))
}
