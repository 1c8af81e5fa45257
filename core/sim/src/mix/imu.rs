//! Random faults of an IMU.

use super::{Kind, Mix, rounded};
use crate::random::Random;
use crate::scenario::ImuFailure;

const DELAY_S: [f64; 2] = [0.05, 30.0];
const MOUNTING_DEG: [f64; 2] = [1.0, 180.0];
/// Degrees for radians, the reverse, the wrong sign, and a wrong range.
const GYRO_FACTORS: [f64; 5] = [57.296, 0.017_453, -1.0, 0.5, 1.1];
const FAILURE_S: [f64; 2] = [0.1, 40.0];
const GYRO_STEP_DPS: [f64; 2] = [0.05, 20.0];
const ACCEL_STEP_MPS2: [f64; 2] = [0.02, 5.0];

impl Mix {
    /// A scenario without an `imu` gets none.
    pub(super) fn draw_imu(&mut self) {
        let Some(mut imu) = self.scenario.imu.take() else { return };
        if let Some(mut random) = self.happens(Kind::ImuSetUp, self.odds.imu_set_up) {
            match random.chance(0.5) {
                true => imu.delay_s = random.signed_size(DELAY_S),
                false => imu.mounting_deg = [(); 3].map(|()| random.signed_size(MOUNTING_DEG)),
            }
        }
        if let Some(mut random) = self.happens(Kind::ImuUnits, self.odds.imu_units) {
            imu.gyro_factor = random.pick(&GYRO_FACTORS).unwrap_or(1.0);
        }
        if let Some(mut random) = self.happens(Kind::ImuFailures, self.odds.imu_failures) {
            let count = random.count([1, 2]);
            imu.failures.extend((0..count).map(|_| self.imu_failure(&mut random)));
        }
        self.scenario.imu = Some(imu);
    }

    fn imu_failure(&self, random: &mut Random) -> ImuFailure {
        let from_s = self.onset_s(random);
        let to_s = Some(rounded(from_s + random.log_between(FAILURE_S)));
        let (mut failure, axis) =
            (ImuFailure { from_s, ..Default::default() }, random.count([0, 2]));
        match random.count([0, 3]) {
            0 => (failure.gap, failure.to_s) = (true, to_s),
            1 => (failure.stuck, failure.to_s) = (true, to_s),
            2 => failure.gyro_step_dps[axis] = random.signed_size(GYRO_STEP_DPS),
            _ => failure.accel_step_mps2[axis] = random.signed_size(ACCEL_STEP_MPS2),
        }
        failure
    }
}
