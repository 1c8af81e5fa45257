//! What an IMU reads on a world's journey, and the attitude that goes with it.

use lockloom_gnss::Vec3;
use lockloom_gnss::inertial::{EulerAngles, Reading, earth_rate_radps, gravity_mps2, ned_axes};
use nalgebra::{Matrix3, UnitQuaternion};

use crate::World;
use crate::random::{Purpose, Random};
use crate::scenario::Imu;
use crate::trajectory::{Motion, forward};

/// Below about this speed a vehicle stays level, whatever its vertical velocity.
const LEVEL_MPS: f64 = 0.5;

impl World {
    /// The attitude of the scenario's IMU, or else of the vehicle.
    pub fn attitude(&self, t_s: f64) -> EulerAngles {
        let (motion, _) = self.motion(self.running_s(t_s));
        let mounting_deg = self.scenario.imu.as_ref().map_or([0.0; 3], |imu| imu.mounting_deg);
        let mounting = EulerAngles::from(mounting_deg).rotation();
        let attitude = vehicle_axes(&motion, &self.trajectory.enu_from_ecef()) * mounting;
        EulerAngles::of(ned_axes(motion.position_m).inverse() * attitude)
    }
}

/// From the vehicle's axes to Earth-fixed ones. The heading is given in the axes `enu_from_ecef`.
fn vehicle_axes(motion: &Motion, enu_from_ecef: &Matrix3<f64>) -> UnitQuaternion<f64> {
    let ned = ned_axes(motion.position_m);
    let ahead = ned.inverse_transform_vector(&enu_from_ecef.tr_mul(&forward(motion.heading_rad)));
    let velocity_mps = ned.inverse_transform_vector(&motion.velocity_mps);
    let pitch_rad = (-velocity_mps.z).atan2(velocity_mps.xy().norm().hypot(LEVEL_MPS));
    ned * UnitQuaternion::from_euler_angles(0.0, pitch_rad, ahead.y.atan2(ahead.x))
}

/// Three gyros or three accelerometers.
struct Triad {
    /// The scales and the mixing of the axes.
    matrix: Matrix3<f64>,
    bias: Vec3,
    /// The standard deviations of a step of the bias, and of the noise in one reading.
    walk: f64,
    noise: f64,
}

impl Triad {
    fn read(&mut self, truth: Vec3, random: &mut Random) -> Vec3 {
        self.bias += normal(random) * self.walk;
        self.matrix * truth + self.bias + normal(random) * self.noise
    }
}

fn normal(random: &mut Random) -> Vec3 {
    Vec3::from_fn(|_, _| random.normal())
}

/// The readings of a world's IMU, one after the other. A scenario that has none gives the default's.
pub struct ImuReadings {
    imu: Imu,
    enu_from_ecef: Matrix3<f64>,
    mounting: UnitQuaternion<f64>,
    random: Random,
    gyros: Triad,
    accelerometers: Triad,
    count: u64,
    /// The truth at the end of the last reading.
    before: (Motion, UnitQuaternion<f64>),
    last: Reading,
}

impl ImuReadings {
    /// From the world's start.
    pub fn new(world: &World) -> Self {
        let imu = world.scenario.imu.clone().unwrap_or_default();
        let (errors, factor, dt_s) = (imu.grade.errors(), imu.error_factor, imu.rate_hz.recip());
        let mut random = Random::new(world.scenario.seed, Purpose::Imu);
        let mut triad = |bias: f64, walk: f64, noise_density: f64| Triad {
            matrix: Matrix3::from_fn(|row, column| {
                let sigma = if row == column { errors.scale } else { errors.cross_axis };
                f64::from(row == column) + factor * sigma * random.normal()
            }),
            bias: normal(&mut random) * factor * bias,
            walk: factor * walk * dt_s.sqrt(),
            noise: factor * (noise_density / dt_s).sqrt(),
        };
        let [bias_radps, walk_radps] =
            [errors.gyro_bias_dps, errors.gyro_walk_dps].map(f64::to_radians);
        let gyros = triad(bias_radps, walk_radps, errors.gyro_noise_rad2ps());
        let accelerometers =
            triad(errors.accel_bias_mps2, errors.accel_walk_mps2, errors.accel_noise_m2ps3());
        let (enu_from_ecef, start) = (world.trajectory.enu_from_ecef(), world.trajectory.at(-dt_s));
        let mounting = EulerAngles::from(imu.mounting_deg).rotation();
        let before = (start, vehicle_axes(&start, &enu_from_ecef) * mounting);
        let last = Reading::default();
        Self { imu, enu_from_ecef, mounting, random, gyros, accelerometers, count: 0, before, last }
    }

    /// The next reading of the same world, until that ends.
    pub fn read(&mut self, world: &World) -> Option<Reading> {
        // A logger runs on a little, so that a filter can look either side of the last epoch.
        let end_s = world.scenario.duration_s + world.gaps.total_s() + 1.0;
        loop {
            let elapsed_s = Some(self.count as f64 / self.imu.rate_hz).filter(|it| *it <= end_s)?;
            self.count += 1;
            let [rate_radps, force_mps2] = self.truth(world.trajectory.at(elapsed_s));
            let mut reading = Reading::new(
                world.start.to_seconds() + elapsed_s + self.imu.delay_s,
                self.gyros.read(rate_radps, &mut self.random) * self.imu.gyro_factor,
                self.accelerometers.read(force_mps2, &mut self.random),
            );
            let failures = (self.imu.failures.iter())
                .filter(|it| (it.from_s..it.to_s.unwrap_or(f64::INFINITY)).contains(&elapsed_s));
            for failure in failures.clone() {
                reading.rate_radps += Vec3::from(failure.gyro_step_dps).map(f64::to_radians);
                reading.force_mps2 += Vec3::from(failure.accel_step_mps2);
            }
            if failures.clone().any(|it| it.stuck) {
                reading = Reading::new(reading.time_s, self.last.rate_radps, self.last.force_mps2);
            }
            self.last = reading;
            if !failures.clone().any(|it| it.gap) {
                return Some(reading);
            }
        }
    }

    /// The mean rate and force since the last reading: ω = δθ / δt + Cᵀ Ω, and f = Cᵀ (δv / δt + 2 Ω × v - g).
    fn truth(&mut self, now: Motion) -> [Vec3; 2] {
        let attitude = vehicle_axes(&now, &self.enu_from_ecef) * self.mounting;
        let (then, attitude_then) = std::mem::replace(&mut self.before, (now, attitude));
        let turn_rad = (attitude_then.inverse() * attitude).scaled_axis();
        let to_body = (attitude_then * UnitQuaternion::from_scaled_axis(turn_rad / 2.0)).inverse();
        let force_mps2 = (now.velocity_mps - then.velocity_mps) * self.imu.rate_hz
            + earth_rate_radps().cross(&(now.velocity_mps + then.velocity_mps))
            - gravity_mps2((now.position_m + then.position_m) / 2.0);
        [turn_rad * self.imu.rate_hz + to_body * earth_rate_radps(), to_body * force_mps2]
    }
}
