//! An orbit from Keplerian elements, and its clock (IS-GPS-200 table 20-IV; thesis (4.12) to (4.35)).

use super::{SatState, acceleration};
use crate::ephemeris::GpsEphemeris;
use crate::{EARTH_RATE_RADPS, GpsTime, Vec3};

/// The Earth's gravitational constant as GPS defines it, m³/s².
const MU: f64 = 3.986_005e14;
/// The relativistic clock constant F, s/√m.
const RELATIVITY: f64 = -4.442_807_633e-10;

pub(super) fn state(set: &GpsEphemeris, time: GpsTime) -> SatState {
    let age_s = time - set.toe;
    let axis_m = set.sqrt_a * set.sqrt_a;
    let motion = (MU / axis_m.powi(3)).sqrt() + set.delta_n;
    let (sin_e, cos_e) = eccentric_anomaly(set.m0 + motion * age_s, set.e).sin_cos();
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
        axis_m * set.e * sin_e * anomaly_rate,
        set.crs,
        set.crc,
    );
    let (inclination, inclination_rate) =
        corrected(set.i0 + set.i_dot * age_s, set.i_dot, set.cis, set.cic);
    let node_rate = set.omega_dot - EARTH_RATE_RADPS;
    let node = set.omega0 + node_rate * age_s - EARTH_RATE_RADPS * set.toe.tow_s;

    let ((sin_node, cos_node), (sin_i, cos_i)) = (node.sin_cos(), inclination.sin_cos());
    let to_node = Vec3::new(cos_node, sin_node, 0.0);
    let normal = Vec3::new(sin_node * sin_i, -cos_node * sin_i, cos_i);
    let outward = to_node * latitude.cos() + normal.cross(&to_node) * latitude.sin();
    let spin = normal * latitude_rate + to_node * inclination_rate + Vec3::z() * node_rate;
    let position_m = outward * radius_m;
    let velocity_mps = outward * radius_rate + spin.cross(&position_m);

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
