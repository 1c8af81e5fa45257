//! The GLONASS orbit and clock: the broadcast state, integrated through gravity and the broadcast
//! lunisolar acceleration (ICD section A.3.1.2; thesis (4.37) to (4.41), with the sign of J2 corrected).

use crate::ephemeris::GlonassEphemeris;
use crate::orbit::{SatState, acceleration};
use crate::{GpsTime, Vec3};

/// Good to 1 mm after 15 minutes.
const STEP_S: f64 = 60.0;
/// Bounds the work for a time that is days away, where the result is of no use anyway.
const MOST_STEPS: f64 = 2000.0;

pub(crate) fn state(set: &GlonassEphemeris, time: GpsTime) -> SatState {
    let age_s = time - set.toe;
    let force = |p, v| acceleration(p, v) + Vec3::from(set.acceleration_mps2);
    let steps = (age_s.abs() / STEP_S).ceil().min(MOST_STEPS);
    let (mut p, mut v) = (Vec3::from(set.position_m), Vec3::from(set.velocity_mps));
    for _ in 0..steps as u32 {
        // One step of the classical Runge-Kutta method.
        let h = age_s / steps;
        let a1 = force(p, v);
        let v2 = v + a1 * (h / 2.0);
        let a2 = force(p + v * (h / 2.0), v2);
        let v3 = v + a2 * (h / 2.0);
        let a3 = force(p + v2 * (h / 2.0), v3);
        let v4 = v + a3 * h;
        let a4 = force(p + v3 * h, v4);
        p += (v + (v2 + v3) * 2.0 + v4) * (h / 6.0);
        v += (a1 + (a2 + a3) * 2.0 + a4) * (h / 6.0);
    }
    SatState {
        position_m: p,
        velocity_mps: v,
        acceleration_mps2: force(p, v),
        clock_s: set.gamma * age_s - set.tau_s,
        clock_rate: set.gamma,
    }
}
