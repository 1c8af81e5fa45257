//! Figures of an IMU's attitude and errors.

use lockloom_sdk::messages::Solution;
use serde_json::json;

use super::TIME;
use super::figure::{Figure, Trace, colour};
use crate::run::Series;

const ANGLES: [&str; 3] = ["Roll", "Pitch", "Yaw"];
const AXES: [&str; 3] = ["Forward", "Right", "Down"];

/// What the rows say of the IMU.
#[derive(Default)]
pub(super) struct Inertial {
    attitude_deg: [Series; 3],
    bounds_deg: [Series; 3],
    gyro_bias_dps: [Series; 3],
    accel_bias_mps2: [Series; 3],
    mounting_deg: [Series; 2],
    delay_ms: [Series; 1],
    /// The last yaw, with its whole turns.
    yaw_deg: Option<f64>,
}

impl Inertial {
    pub fn add(&mut self, row: &Solution) {
        let mut attitude_deg = row.known_attitude_deg();
        if let yaw_deg @ 0.0.. = attitude_deg[2] {
            let turns = self.yaw_deg.map_or(0.0, |last_deg| ((last_deg - yaw_deg) / 360.0).round());
            attitude_deg[2] = *self.yaw_deg.insert(yaw_deg + 360.0 * turns);
        }
        let if_given =
            |value: f64| if value != 0.0 && row.is_inertial() { value } else { f64::NAN };
        let all: [(&mut [Series], &[f64]); 6] = [
            (&mut self.attitude_deg, &attitude_deg),
            (&mut self.bounds_deg, &row.attitude_sigmas_deg.map(|sigma| if_given(3.0 * sigma))),
            (&mut self.gyro_bias_dps, &row.gyro_bias_dps.map(if_given)),
            (&mut self.accel_bias_mps2, &row.accel_bias_mps2.map(if_given)),
            (&mut self.mounting_deg, &row.mounting_deg.map(if_given)),
            (&mut self.delay_ms, &[if_given(1e3 * row.imu_delay_s)]),
        ];
        for (series, values) in all {
            series.iter_mut().zip(values).for_each(|(series, &value)| series.push(row.t_s, value));
        }
    }

    pub fn figures(&self) -> [Figure; 3] {
        let caption = "Of the IMU's axes. The yaw runs from north through east, and on through whole \
                       turns. It is unknown until the antenna has changed its velocity.";
        let attitude = Figure::wide("Attitude", caption, TIME, 125.0)
            .panel("Tilt (°)", lines(&ANGLES, &self.attitude_deg).take(2))
            .panel("Yaw (°)", lines(&ANGLES, &self.attitude_deg).skip(2))
            .panel("3σ (°)", lines(&ANGLES, &self.bounds_deg))
            .y_axis(json!({ "type": "log" }));
        let caption = "What the filter finds that each sensor reads too much.";
        let biases = Figure::wide("Biases", caption, TIME, 150.0)
            .panel("Gyros (°/s)", lines(&AXES, &self.gyro_bias_dps))
            .panel("Accelerometers (m/s²)", lines(&AXES, &self.accel_bias_mps2));
        let caption = "How the IMU is turned in a car, and how late its time tags still are after \
                       any correction that a warning names.";
        let set_up = Figure::wide("Mounting and delay", caption, TIME, 125.0)
            .panel("Mounting (°)", lines(&ANGLES[1..], &self.mounting_deg))
            .panel("Delay (ms)", lines(&["Delay"], &self.delay_ms).map(Trace::unlisted));
        [attitude, biases, set_up]
    }
}

fn lines<'a>(names: &'a [&str], series: &'a [Series]) -> impl Iterator<Item = Trace> + 'a {
    let all = names.iter().zip(series).enumerate();
    all.map(|(index, (name, series))| Trace::line(name, colour(index), series.points()))
}
