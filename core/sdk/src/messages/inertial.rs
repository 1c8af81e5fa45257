//! What an inertial measurement unit (IMU) senses.

use lockloom_gnss::GpsTime;
use lockloom_gnss::inertial::Reading;

use super::Solution;

super::messages! {
    /// The means of an IMU's readings since its sample before, as forward, right and down. Samples that
    /// are over 0.25 s apart have a gap between them.
    pub struct ImuSample {
        /// When that time ends.
        pub time: GpsTime,
        /// The angular rate against inertial space.
        pub rate_radps: [f64; 3],
        /// The specific force, which at rest points up.
        pub force_mps2: [f64; 3],
        /// Changes when the log has been found to need a correction. The earlier samples are then void, and
        /// those of the last minute are sent again.
        pub revision: u32,
        /// Unused.
        pub _pad: [u8; 4],
    }
}

impl From<&ImuSample> for Reading {
    fn from(sample: &ImuSample) -> Self {
        Self::new(sample.time.to_seconds(), sample.rate_radps.into(), sample.force_mps2.into())
    }
}

impl From<Reading> for ImuSample {
    fn from(reading: Reading) -> Self {
        Self {
            time: GpsTime::from_seconds(reading.time_s),
            rate_radps: reading.rate_radps.into(),
            force_mps2: reading.force_mps2.into(),
            ..Self::default()
        }
    }
}

impl Solution {
    /// Whether an IMU carries it.
    pub fn is_inertial(&self) -> bool {
        self.attitude_sigmas_deg[0] > 0.0
    }

    /// Roll, pitch and yaw, each NaN unless it is known.
    pub fn known_attitude_deg(&self) -> [f64; 3] {
        let is_known = self.attitude_sigmas_deg.map(|sigma_deg| sigma_deg > 0.0);
        [0, 1, 2].map(|axis| if is_known[axis] { self.attitude_deg[axis] } else { f64::NAN })
    }
}
