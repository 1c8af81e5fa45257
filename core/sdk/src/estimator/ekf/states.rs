//! The filter's states, and how time moves them.
//!
//! The states before [`ZENITH`], and the offsets, are errors of the solution, which holds their
//! values, so their means are zero between updates. The zenith delay and the range biases, which
//! come last, keep their means. An offset that is not estimated has a variance of zero, so no
//! measurement moves it, and one that has not been needed yet has no state.

use lockloom_gnss::Vec3;
use lockloom_gnss::estimation::clock::ClockNoise;
use lockloom_gnss::estimation::kalman::Kalman;
use lockloom_gnss::estimation::motion::{Step, level_covariance};
use lockloom_gnss::estimation::offsets::{offset_groups, offset_index};
use lockloom_gnss::signal::ClockGroup;
use nalgebra::Matrix3;

use super::jerk::Densities;
use super::settings::{Motion, Settings};
use crate::estimator::clock_terms::moved_offsets;
use crate::messages::Solution;

pub const POSITION: usize = 0;
pub const VELOCITY: usize = 3;
pub const ACCELERATION: usize = 6;
pub const BIAS: usize = 9;
pub const DRIFT: usize = 10;
/// The atmosphere's delay at the zenith, beyond its model.
pub const ZENITH: usize = 11;
/// The first of the inter-system offsets.
pub const FIRST_OFFSET: usize = 12;

/// Standard deviations so wide that the next measurements decide alone.
const DIFFUSE_M: f64 = 100.0;
const DIFFUSE_MPS: f64 = 10.0;
/// A filter starts with this many times the variance of its first fix beyond that, and with this
/// variance of the acceleration.
const START_INFLATION: f64 = 10.0;
pub const START_M2PS4: f64 = 1.0;
/// How fast the delay between two systems' signals wanders with temperature.
const OFFSET_NOISE_M2PS: f64 = 1e-4;

/// The state of a group's offset; none for the reference.
pub fn offset(group: ClockGroup) -> Option<usize> {
    offset_index(group).map(|index| FIRST_OFFSET + index)
}

/// A filter with so many `further` states from [`FIRST_OFFSET`] on, that knows only that it is near `fix`.
pub fn start(fix: &Solution, motion: Motion, further: usize) -> Kalman {
    let position_m2 = DIFFUSE_M.powi(2) + START_INFLATION * fix.position_variance_m2();
    let velocity_m2ps2 = DIFFUSE_MPS.powi(2) + fix.velocity_variance_m2ps2();
    let mut variances = vec![0.0; FIRST_OFFSET + further];
    variances[POSITION..VELOCITY].fill(position_m2);
    if motion != Motion::Static {
        variances[VELOCITY..ACCELERATION].fill(velocity_m2ps2);
    }
    if motion == Motion::Acceleration {
        variances[ACCELERATION..BIAS].fill(START_M2PS4);
    }
    variances[BIAS] = position_m2;
    variances[DRIFT] = DIFFUSE_MPS.powi(2) + fix.drift_variance_m2ps2;
    fix.offsets().iter().filter_map(offset).for_each(|state| variances[state] = position_m2);
    let mut kalman = Kalman::default();
    for variance in variances {
        kalman.push(0.0, variance);
    }
    kalman
}

/// Forgets the position, the clock bias and the offsets.
pub fn forget_position(kalman: &mut Kalman, state: &Solution) {
    let offsets = state.offsets().iter().filter_map(offset);
    for index in (POSITION..VELOCITY).chain([BIAS]).chain(offsets) {
        kalman.widen(&[(index, DIFFUSE_M)]);
    }
}

/// Forgets the clock term of one clock group, and keeps those of the others.
pub fn forget_clock(kalman: &mut Kalman, group: ClockGroup, state: &Solution) {
    let bias = offset(group).is_none().then_some((BIAS, -DIFFUSE_M));
    let offsets = moved_offsets(group, state).iter().filter_map(offset);
    let direction: Vec<_> = offsets.map(|index| (index, DIFFUSE_M)).chain(bias).collect();
    kalman.widen(&direction);
}

/// Moves the solution's clock terms and their covariance on by `dt_s`: x = A x, and P = A P Aᵀ + Q.
pub fn predict_clocks(
    kalman: &mut Kalman,
    last: &Solution,
    dt_s: f64,
    noise: ClockNoise,
) -> Solution {
    let state = Solution {
        t_s: last.t_s + dt_s,
        clock_bias_m: last.clock_bias_m + last.clock_drift_mps * dt_s,
        ..*last
    };
    kalman.couple(BIAS, DRIFT, dt_s);
    kalman.add_noise((BIAS, BIAS), &noise.covariance(dt_s));
    for index in last.offsets().iter().filter_map(offset) {
        kalman.widen(&[(index, (OFFSET_NOISE_M2PS * dt_s).sqrt())]);
    }
    state
}

/// The same for its position, velocity and acceleration.
pub fn predict_motion(
    kalman: &mut Kalman,
    state: &mut Solution,
    dt_s: f64,
    settings: &Settings,
    jerk_m2ps5: Densities,
) {
    let (step, Densities { horizontal, vertical }) = match settings.motion {
        Motion::Acceleration => (Step::white_jerk(dt_s, settings.acceleration_lasts_s), jerk_m2ps5),
        Motion::Velocity => (Step::white_acceleration(dt_s), settings.acceleration_densities()),
        Motion::Static => return state.velocity_mps = [0.0; 3],
    };
    move_covariance(
        kalman,
        &step,
        &level_covariance(state.position_m.into(), horizontal, vertical),
    );
    let motion = Matrix3::from([state.position_m, state.velocity_mps, state.acceleration_mps2]);
    [state.position_m, state.velocity_mps, state.acceleration_mps2] =
        (motion * step.transition.transpose()).into();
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

/// Adds to position and clock bias the variance that they gain in T = `dt_s` if the errors of
/// velocity and drift last for τ = `lasts_s`, and not for just one step: P_v T (τ - T).
pub fn allow_for_rate_biases(kalman: &mut Kalman, dt_s: f64, lasts_s: f64) {
    let spread_s2 = dt_s * (lasts_s - dt_s).max(0.0);
    kalman.add_noise((POSITION, POSITION), &(kalman.block::<3>(VELOCITY) * spread_s2));
    kalman.add_noise((BIAS, BIAS), &(kalman.block::<1>(DRIFT) * spread_s2));
}

/// Moves the estimated errors and their covariance from the filter into the solution.
pub fn correct(kalman: &mut Kalman, state: &Solution, offsets: usize) -> Solution {
    let clock = kalman.block::<2>(BIAS).diagonal();
    let covariances = [POSITION, VELOCITY].map(|first| kalman.block::<3>(first).into());
    let errors = &mut kalman.mean()[..ZENITH];
    let plus = |vector: [f64; 3], first: usize| -> [f64; 3] {
        (Vec3::from(vector) + Vec3::from_row_slice(&errors[first..first + 3])).into()
    };
    let mut corrected = Solution {
        position_m: plus(state.position_m, POSITION),
        velocity_mps: plus(state.velocity_mps, VELOCITY),
        acceleration_mps2: plus(state.acceleration_mps2, ACCELERATION),
        clock_bias_m: state.clock_bias_m + errors[BIAS],
        clock_drift_mps: state.clock_drift_mps + errors[DRIFT],
        position_covariance_m2: covariances[0],
        velocity_covariance_m2ps2: covariances[1],
        bias_variance_m2: clock.x,
        drift_variance_m2ps2: clock.y,
        ..*state
    };
    errors.fill(0.0);
    for (index, group) in offset_groups().take(offsets) {
        let error_m = std::mem::take(&mut kalman.mean()[FIRST_OFFSET + index]);
        let variance_m2 = kalman.block::<1>(FIRST_OFFSET + index).x;
        corrected.set_offset(group, state.offset_m(group) + error_m, variance_m2);
    }
    corrected
}
