//! The `inertial-ekf` estimator: the EKF, with an IMU in place of its model of the motion.
//!
//! The filter is one throughout. So position, clock and range biases keep what they have learnt when
//! the IMU comes or goes.

use lockloom_flow::Result;
use lockloom_gnss::estimation::offsets::OFFSETS;
use lockloom_gnss::inertial::{
    Antenna, EulerAngles, Grade, INERTIAL_STATES, Ins, Layout, Model, Track, TrackPoint, align,
};
use lockloom_gnss::{C_MPS, Vec3};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::misses::Misses;
use super::states::{ACCELERATION, FIRST_OFFSET, POSITION, START_M2PS4, VELOCITY};
use super::{Ekf, Settings};
use crate::estimator::{
    Estimator, ImuHistory, LEAST_SATELLITES, Oscillator, Platform, Reset, Update,
};
use crate::messages::Solution;

const LAYOUT: Layout = Layout::new(POSITION, VELOCITY, FIRST_OFFSET + OFFSETS);
/// The error of the acceleration at one instant, from vibration and from the mean over a step.
const ACCELERATION_SIGMA_MPS2: f64 = 0.3;
/// An alignment is tried this often.
const ALIGN_EVERY_S: f64 = 0.5;
/// A velocity that is less certain than this is of no use to it.
const MOST_TRACK_SIGMA_MPS: f64 = 1.5;

/// The `ekf` with an IMU: a strapdown mechanisation moves the solution, and further states hold the attitude
/// and the IMU's errors. It aligns itself, and is the plain `ekf` until then and wherever the IMU fails.
#[derive(Clone, Copy, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct InertialSettings {
    /// What the antenna is on. A `car` is taken to move neither sideways nor up.
    pub platform: Platform,
    /// The IMU's class, which sets the errors that are expected of it.
    pub grade: Grade,
    /// The antenna from the IMU: forward, right and down.
    pub lever_arm_m: [f64; 3],
    /// Whether velocity and rate are taken to be zero while both the IMU and the filter show rest.
    pub zero_velocity: bool,
    /// The gyros' angle random walk in a root hour, in place of the grade's.
    #[schemars(range(min = 1e-4, max = 100))]
    pub gyro_noise_deg: Option<f64>,
    /// The accelerometers' velocity random walk in a root hour, in place of the grade's.
    #[schemars(range(min = 1e-4, max = 100))]
    pub accel_noise_mps: Option<f64>,
    /// The best that the receiver's oscillator may be.
    pub oscillator: Oscillator,
}

impl Default for InertialSettings {
    fn default() -> Self {
        let (platform, grade, lever_arm_m, gyro_noise_deg, accel_noise_mps, oscillator) =
            Default::default();
        let zero_velocity = true;
        Self {
            platform,
            grade,
            lever_arm_m,
            zero_velocity,
            gyro_noise_deg,
            accel_noise_mps,
            oscillator,
        }
    }
}

impl InertialSettings {
    /// The longest lever arm. Its turning is taken to be as certain as the IMU's own motion.
    const MOST_ARM_M: f64 = 30.0;

    fn model(&self) -> Model {
        let mut model = Model::default();
        model.errors = self.grade.errors_in_use();
        let errors = &mut model.errors;
        errors.gyro_noise_deg = self.gyro_noise_deg.unwrap_or(errors.gyro_noise_deg);
        errors.accel_noise_mps = self.accel_noise_mps.unwrap_or(errors.accel_noise_mps);
        model.lever_arm_m = self.lever_arm_m.into();
        (model.is_on_wheels, model.uses_rest) =
            (self.platform == Platform::Car, self.zero_velocity);
        model
    }
}

/// The filter that [`InertialSettings`] describes.
pub struct InertialEkf {
    ekf: Ekf,
    model: Model,
    imu: ImuHistory,
    /// None while the IMU is not in use.
    ins: Option<Ins>,
    /// The filter's own velocities, while the satellites have borne them out.
    track: Track,
    tried_s: f64,
    misses: Misses,
}

impl Estimator for InertialEkf {
    type Settings = InertialSettings;

    fn check_settings(settings: &InertialSettings) -> Result<()> {
        let most_m = InertialSettings::MOST_ARM_M;
        let is_short = Vec3::from(settings.lever_arm_m).norm() <= most_m;
        anyhow::ensure!(
            is_short,
            "the lever arm (--lever-arm) is in metres, and at most {most_m} long"
        );
        Ok(())
    }

    fn new(settings: InertialSettings) -> Result<Self> {
        let InertialSettings { platform, oscillator, .. } = settings;
        Ok(Self {
            ekf: Ekf::new(Settings { platform, oscillator, ..Settings::default() })?,
            model: settings.model(),
            imu: ImuHistory::default(),
            ins: None,
            track: Track::default(),
            tried_s: f64::NEG_INFINITY,
            misses: Misses::default(),
        })
    }

    fn update(&mut self, update: Update) -> Solution {
        let (last, dt_s) = (update.last, update.dt_s());
        let start_s = last.time().to_seconds();
        let times_s = start_s..start_s + dt_s * (1.0 - last.clock_drift_mps / C_MPS);
        let is_revised = self.imu.take(&update);
        let readings = self.imu.readings();
        if is_revised
            || self.ins.as_ref().is_some_and(|it| !it.can_follow(readings, times_s.clone()))
        {
            self.uncouple();
        }
        let clock = update.epoch.clock;
        let is_supported = update.latest.len() >= LEAST_SATELLITES;
        let solution = match &mut self.ins {
            None => self.ekf.update(update),
            Some(ins) => {
                let mut state = self.ekf.predict_clocks(&update);
                let kalman = &mut self.ekf.kalman;
                let mut antenna = Antenna::new(last.position_m.into(), last.velocity_mps.into());
                ins.advance(kalman, &mut antenna, self.imu.readings(), times_s);
                state.position_m = antenna.position_m.into();
                state.velocity_mps = antenna.velocity_mps.into();
                state.acceleration_mps2 = ins.acceleration_mps2(antenna.velocity_mps).into();
                (ACCELERATION..ACCELERATION + 3)
                    .for_each(|axis| kalman.fade(axis, 0.0, ACCELERATION_SIGMA_MPS2.powi(2)));
                let believed = |missed_mps| self.misses.believed(&state, dt_s, missed_mps);
                let solution = self.ekf.take_in(&state, update, believed);
                ins.correct(&mut self.ekf.kalman);
                if self.misses.show_failure(&self.ekf.rows, dt_s) {
                    // The velocities that the IMU has had a say in go with it.
                    self.uncouple();
                    self.track = Track::default();
                }
                solution
            }
        };
        if is_supported {
            self.extend_track(&Solution { clock, ..solution });
        }
        self.with_attitude(solution)
    }

    fn reset(&mut self, what: Reset, state: &Solution) {
        if what == Reset::Everything {
            self.ekf.start(state, OFFSETS, INERTIAL_STATES);
            self.ins = None;
        } else {
            self.ekf.reset(what, state);
        }
    }
}

impl InertialEkf {
    fn uncouple(&mut self) {
        if self.ins.take().is_some() {
            let kalman = &mut self.ekf.kalman;
            LAYOUT.clear(kalman);
            (ACCELERATION..ACCELERATION + 3).for_each(|axis| kalman.fade(axis, 0.0, START_M2PS4));
        }
        (self.tried_s, self.misses) = (f64::NEG_INFINITY, Misses::default());
    }

    /// Adds the solution to the track, and aligns the IMU if it can.
    fn extend_track(&mut self, solution: &Solution) {
        let (time_s, variance_m2ps2) =
            (solution.time().to_seconds(), solution.velocity_variance_m2ps2());
        if variance_m2ps2 > MOST_TRACK_SIGMA_MPS.powi(2) || !self.track.wants(time_s) {
            return;
        }
        let [position_m, velocity_mps] =
            [solution.position_m, solution.velocity_mps].map(Into::into);
        self.track.push(TrackPoint::new(time_s, position_m, velocity_mps, variance_m2ps2 / 3.0));
        if solution.t_s - self.tried_s >= ALIGN_EVERY_S
            && !self.ins.as_ref().is_some_and(Ins::has_heading)
        {
            self.tried_s = solution.t_s;
            let (needs_heading, filter) = (self.ins.is_some(), (&mut self.ekf.kalman, LAYOUT));
            let aligned =
                align(self.imu.readings(), &self.track, self.model, needs_heading, filter);
            self.ins = aligned.or(self.ins.take());
        }
    }

    fn with_attitude(&self, solution: Solution) -> Solution {
        let Some(ins) = &self.ins else {
            return Solution { attitude_sigmas_deg: [0.0; 3], ..solution };
        };
        let (angles, sigmas_deg) = ins.euler_angles(&self.ekf.kalman, solution.position_m.into());
        let learnt = ins.calibration();
        let mounting = EulerAngles::of(learnt.mounting);
        let mounting_deg = [mounting.pitch_deg, (mounting.yaw_deg + 180.0) % 360.0 - 180.0];
        Solution {
            attitude_deg: angles.into(),
            attitude_sigmas_deg: sigmas_deg,
            gyro_bias_dps: learnt.gyro_bias_radps.map(f64::to_degrees).into(),
            accel_bias_mps2: ins.accel_bias_at_rest_mps2().into(),
            mounting_deg: if self.model.is_on_wheels { mounting_deg } else { [0.0; 2] },
            imu_delay_s: learnt.delay_s,
            drift_noise_m2ps3: self.ekf.clock_noise().drift_m2ps3,
            ..solution
        }
    }
}
