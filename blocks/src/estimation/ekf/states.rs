//! The filter's states, and how time moves them.
//!
//! The states up to [`ZENITH`] are errors of the solution, which holds their values, so their
//! means are zero between updates. The lasting errors come after them and keep their means.

use lockloom_gnss::estimation::clock::ClockNoise;
use lockloom_gnss::estimation::kalman::Kalman;
use lockloom_gnss::estimation::motion::{Step, level_covariance};
use lockloom_gnss::{System, Vec3};
use lockloom_sdk::messages::Solution;
use nalgebra::Matrix3;

use super::agility::Jerks;
use super::settings::{Motion, Settings};

pub const POSITION: usize = 0;
pub const VELOCITY: usize = 3;
pub const ACCELERATION: usize = 6;
pub const BIAS: usize = 9;
pub const DRIFT: usize = 10;
pub const OFFSET: usize = 11;
/// The atmosphere's delay at the zenith, beyond its model.
pub const ZENITH: usize = 12;
/// The first of the satellites' own errors.
pub const SATELLITES: usize = 13;

/// So wide that the next ranges decide alone.
const OPEN_M: f64 = 100.0;
const OPEN_MPS: f64 = 10.0;
/// How fast the delay between the two systems' signals wanders with temperature.
const OFFSET_NOISE_M2PS: f64 = 1e-4;

/// A filter that knows only that it is near `fix`.
pub fn start(fix: &Solution, settings: &Settings) -> Kalman {
    let position_m2 = OPEN_M.powi(2) + 10.0 * Matrix3::from(fix.position_covariance_m2).trace();
    let velocity_m2ps2 = OPEN_MPS.powi(2) + Matrix3::from(fix.velocity_covariance_m2ps2).trace();
    let (velocity_m2ps2, acceleration_m2ps4) = match settings.motion {
        Motion::Acceleration => (velocity_m2ps2, 1.0),
        Motion::Velocity => (velocity_m2ps2, 0.0),
        Motion::Static => (0.0, 0.0),
    };
    let offset_m2 = if fix.offset_variance_m2 > 0.0 { position_m2 } else { 0.0 };
    let clock = [position_m2, OPEN_MPS.powi(2) + fix.drift_variance_m2ps2, offset_m2];
    let mut kalman = Kalman::default();
    let groups = [[position_m2; 3], [velocity_m2ps2; 3], [acceleration_m2ps4; 3], clock];
    for variance in groups.as_flattened().iter().chain(&[0.0]) {
        kalman.push(0.0, *variance);
    }
    kalman
}

/// Forgets the position and the clock biases.
pub fn open_position(kalman: &mut Kalman, state: &Solution) {
    let offset = (state.offset_variance_m2 > 0.0).then_some(OFFSET);
    for index in (POSITION..VELOCITY).chain([BIAS]).chain(offset) {
        kalman.widen(&[(index, OPEN_M)]);
    }
}

/// Forgets the clock bias of one system, and keeps the other's.
pub fn open_clock(kalman: &mut Kalman, system: System) {
    let bias_m = if system == System::GPS { -OPEN_M } else { 0.0 };
    kalman.widen(&[(BIAS, bias_m), (OFFSET, OPEN_M)]);
}

/// Moves the solution and the covariance on by `dt_s`.
pub fn predict(
    kalman: &mut Kalman,
    last: &Solution,
    dt_s: f64,
    settings: &Settings,
    (clock, jerks_m2ps5): (ClockNoise, Jerks),
) -> Solution {
    let mut state = Solution {
        t_s: last.t_s + dt_s,
        clock_bias_m: last.clock_bias_m + last.clock_drift_mps * dt_s,
        ..*last
    };
    kalman.couple(BIAS, DRIFT, dt_s);
    kalman.add_noise((BIAS, BIAS), &clock.covariance(dt_s));
    if last.offset_variance_m2 > 0.0 {
        kalman.widen(&[(OFFSET, (OFFSET_NOISE_M2PS * dt_s).sqrt())]);
    }
    let (step, horizontal, vertical) = match settings.motion {
        Motion::Acceleration => {
            (Step::white_jerk(dt_s, settings.acceleration_lasts_s), jerks_m2ps5.0, jerks_m2ps5.1)
        }
        Motion::Velocity => (
            Step::white_acceleration(dt_s),
            settings.acceleration_m2ps3,
            settings.vertical_acceleration_m2ps3,
        ),
        Motion::Static => return Solution { velocity_mps: [0.0; 3], ..state },
    };
    move_covariance(kalman, &step, &level_covariance(last.position_m.into(), horizontal, vertical));
    let motion = Matrix3::from([last.position_m, last.velocity_mps, last.acceleration_mps2]);
    [state.position_m, state.velocity_mps, state.acceleration_mps2] =
        (motion * step.transition.transpose()).into();
    state
}

fn move_covariance(kalman: &mut Kalman, step: &Step, density: &Matrix3<f64>) {
    let transition = &step.transition;
    for axis in 0..3 {
        kalman.couple(POSITION + axis, VELOCITY + axis, transition.m12);
        kalman.couple(POSITION + axis, ACCELERATION + axis, transition.m13);
        kalman.couple(VELOCITY + axis, ACCELERATION + axis, transition.m23);
        kalman.fade(ACCELERATION + axis, transition.m33, 0.0);
    }
    for row in 0..3 {
        for column in 0..3 {
            kalman.add_noise((3 * row, 3 * column), &(density * step.noise[(row, column)]));
        }
    }
}

/// Lets position and clock bias stray as they do in `dt_s` if the errors of velocity and drift
/// last for `lasts_s`, and not for just one step.
pub fn stray(kalman: &mut Kalman, dt_s: f64, lasts_s: f64) {
    let spread_s2 = dt_s * (lasts_s - dt_s).max(0.0);
    kalman.add_noise((POSITION, POSITION), &(kalman.block::<3>(VELOCITY) * spread_s2));
    kalman.add_noise((BIAS, BIAS), &(kalman.block::<1>(DRIFT) * spread_s2));
}

/// Moves the estimated errors and their covariance from the filter into the solution.
pub fn correct(kalman: &mut Kalman, state: &Solution) -> Solution {
    let clock = kalman.block::<3>(BIAS).diagonal();
    let covariances = [POSITION, VELOCITY].map(|first| kalman.block::<3>(first).into());
    let errors = &mut kalman.mean()[..ZENITH];
    let plus = |vector: [f64; 3], first: usize| -> [f64; 3] {
        (Vec3::from(vector) + Vec3::from_row_slice(&errors[first..first + 3])).into()
    };
    let corrected = Solution {
        position_m: plus(state.position_m, POSITION),
        velocity_mps: plus(state.velocity_mps, VELOCITY),
        acceleration_mps2: plus(state.acceleration_mps2, ACCELERATION),
        clock_bias_m: state.clock_bias_m + errors[BIAS],
        clock_drift_mps: state.clock_drift_mps + errors[DRIFT],
        glonass_offset_m: state.glonass_offset_m + errors[OFFSET],
        position_covariance_m2: covariances[0],
        velocity_covariance_m2ps2: covariances[1],
        bias_variance_m2: clock.x,
        drift_variance_m2ps2: clock.y,
        offset_variance_m2: clock.z,
        ..*state
    };
    errors.fill(0.0);
    corrected
}
