//! The signal's way from a satellite to a receiver.

use super::SatState;
use crate::{C_MPS, EARTH_RATE_RADPS, GpsTime, Vec3};

/// A satellite as a receiver sees it, in a vacuum.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Sighting {
    /// The satellite when it sent the signal, in the Earth-fixed frame of then.
    pub state: SatState,
    /// When that was, in true GPS time.
    pub sent: GpsTime,
    /// The length of the signal's path, with the Earth's rotation during the flight.
    pub range_m: f64,
    /// The unit vector from the receiver to the satellite, in the frame of the reception.
    pub line_of_sight: Vec3,
    receiver_m: Vec3,
}

/// Finds when and where the signal was sent that reaches `receiver_m` at true GPS time `received`.
///
/// `state_at` is called once: it is `|time| orbit.state(time)`.
pub fn light_time(
    state_at: impl FnOnce(GpsTime) -> SatState,
    receiver_m: Vec3,
    received: GpsTime,
) -> Sighting {
    const USUAL_FLIGHT_S: f64 = 0.075;
    let anchor = state_at(received - USUAL_FLIGHT_S);
    let (mut state, mut path_m, mut range_m) = (anchor, Vec3::zeros(), USUAL_FLIGHT_S * C_MPS);
    // Each round gains a factor of the speed of light over the range rate.
    for _ in 0..3 {
        state = anchor.after(USUAL_FLIGHT_S - range_m / C_MPS);
        path_m = turned(state.position_m, range_m) - receiver_m;
        range_m = path_m.norm();
    }
    let sent = received - range_m / C_MPS;
    Sighting { state, sent, range_m, line_of_sight: path_m / range_m, receiver_m }
}

impl Sighting {
    /// The rate of `range_m` for a receiver with this Earth-fixed velocity.
    pub fn rate_mps(&self, receiver_mps: Vec3) -> f64 {
        let sat_mps = turned(self.state.velocity_mps, self.range_m);
        // The Earth's spin moves both ends of the path alike along it.
        let spin_mps = (Vec3::z() * EARTH_RATE_RADPS).cross(&self.receiver_m);
        let inertial_mps = self.line_of_sight.dot(&(sat_mps + spin_mps));
        self.line_of_sight.dot(&(sat_mps - receiver_mps)) / (1.0 + inertial_mps / C_MPS)
    }
}

/// A vector in the Earth-fixed frame of when light has travelled `range_m`.
fn turned(vector: Vec3, range_m: f64) -> Vec3 {
    let angle = EARTH_RATE_RADPS * range_m / C_MPS;
    let cos = 1.0 - angle * angle / 2.0;
    Vec3::new(vector.x * cos + vector.y * angle, vector.y * cos - vector.x * angle, vector.z)
}
