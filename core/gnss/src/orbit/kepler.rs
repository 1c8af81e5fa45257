//! An orbit from Keplerian elements, and its clock (IS-GPS-200 table 20-IV; thesis (4.12) to (4.35)).
//!
//! B-CNAV1 adds rates of the semi-major axis and of the mean motion, and BeiDou's geostationary
//! orbits are given in a tilted frame that does not turn.

use nalgebra::Rotation3;

use super::{SatState, acceleration};
use crate::ephemeris::GpsEphemeris;
use crate::{GpsTime, Vec3};

/// The relativistic clock constant F, s/√m. The systems' values give clocks within 0.1 ps.
const RELATIVITY: f64 = -4.442_807_633e-10;

pub(super) fn state(set: &GpsEphemeris, time: GpsTime) -> SatState {
    let orbits = &set.sat.signal().orbits;
    let age_s = time - set.toe;
    let axis_at_toe_m = set.sqrt_a * set.sqrt_a;
    let motion_at_toe = (orbits.mu_m3ps2 / axis_at_toe_m.powi(3)).sqrt() + set.delta_n;
    let axis_m = axis_at_toe_m + set.a_dot * age_s;
    let motion = motion_at_toe + set.delta_n_dot * age_s;
    let mean_anomaly = set.m0 + (motion_at_toe + motion) / 2.0 * age_s;
    let (sin_e, cos_e) = eccentric_anomaly(mean_anomaly, set.e).sin_cos();
    let radius_over_axis = 1.0 - set.e * cos_e;
    let anomaly_rate = motion / radius_over_axis;
    let minor_over_major = (1.0 - set.e * set.e).sqrt();
    let argument = (minor_over_major * sin_e).atan2(cos_e - set.e) + set.omega;
    let argument_rate = anomaly_rate * minor_over_major / radius_over_axis;

    let (sin_2, cos_2) = (2.0 * argument).sin_cos();
    let corrected = |value: f64, rate: f64, sine: f64, cosine: f64| {
        let correction_rate = 2.0 * argument_rate * (sine * cos_2 - cosine * sin_2);
        (value + sine * sin_2 + cosine * cos_2, rate + correction_rate)
    };
    let (latitude, latitude_rate) = corrected(argument, argument_rate, set.cus, set.cuc);
    let (radius_m, radius_rate) = corrected(
        axis_m * radius_over_axis,
        axis_m * set.e * sin_e * anomaly_rate + set.a_dot * radius_over_axis,
        set.crs,
        set.crc,
    );
    let (inclination, inclination_rate) =
        corrected(set.i0 + set.i_dot * age_s, set.i_dot, set.cis, set.cic);
    let earth_rate = orbits.earth_rate_radps;
    let node_rate = set.omega_dot - if orbits.tilt_rad.is_some() { 0.0 } else { earth_rate };
    // The node is given for the start of the system's own week.
    let own_toe = set.toe - set.sat.system.behind_gps_s() as f64;
    let node = set.omega0 + node_rate * age_s - earth_rate * own_toe.tow_s;

    let ((sin_node, cos_node), (sin_i, cos_i)) = (node.sin_cos(), inclination.sin_cos());
    let to_node = Vec3::new(cos_node, sin_node, 0.0);
    let normal = Vec3::new(sin_node * sin_i, -cos_node * sin_i, cos_i);
    let outward = to_node * latitude.cos() + normal.cross(&to_node) * latitude.sin();
    let spin = normal * latitude_rate + to_node * inclination_rate + Vec3::z() * node_rate;
    let mut position_m = outward * radius_m;
    let mut velocity_mps = outward * radius_rate + spin.cross(&position_m);
    if let Some(tilt_rad) = orbits.tilt_rad {
        // About x into the equator, and then about z with the Earth.
        let to_earth = Rotation3::from_euler_angles(tilt_rad, 0.0, -earth_rate * age_s);
        position_m = to_earth * position_m;
        velocity_mps = to_earth * velocity_mps - (Vec3::z() * earth_rate).cross(&position_m);
    }

    let clock_age_s = time - set.toc;
    let relativity_s = RELATIVITY * set.e * set.sqrt_a;
    SatState {
        position_m,
        velocity_mps,
        acceleration_mps2: acceleration(position_m, velocity_mps),
        clock_s: set.af0 + (set.af1 + set.af2 * clock_age_s) * clock_age_s + relativity_s * sin_e,
        clock_rate: set.af1 + 2.0 * set.af2 * clock_age_s + relativity_s * cos_e * anomaly_rate,
    }
}

/// Solves Kepler's equation by Newton's method.
fn eccentric_anomaly(mean_anomaly: f64, e: f64) -> f64 {
    let mut anomaly = mean_anomaly;
    for _ in 0..12 {
        let (sin, cos) = anomaly.sin_cos();
        let step = (anomaly - e * sin - mean_anomaly) / (1.0 - e * cos);
        anomaly -= step;
        // What is left is of the order of the step's square.
        if step.abs() < 1e-8 {
            break;
        }
    }
    anomaly
}
