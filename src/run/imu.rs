//! The inertial log of a run, and what became of it.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use lockloom_flow::Pipeline;
use lockloom_sdk::messages::{Solution, Status};
use serde::Serialize;

use super::flags::set_by_role;
use crate::roles::{self, types};

/// An IMU that loses its heading this often has something wrong with it.
const MANY_LOSSES: u64 = 4;

/// An inertial log, with what it does not say itself.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct ImuLog {
    file: PathBuf,
    columns: Vec<String>,
    units: Option<String>,
    start: Option<String>,
    /// Whether a pipeline that reads no log may pass it over.
    is_optional: bool,
}

impl<P: Into<PathBuf>> From<P> for ImuLog {
    fn from(file: P) -> Self {
        Self::new(file)
    }
}

impl ImuLog {
    /// Of a file.
    pub fn new(file: impl Into<PathBuf>) -> Self {
        Self { file: file.into(), ..Self::default() }
    }

    /// Names its next column, such as `tow_s` or `gx_dps`, in place of any header.
    pub fn column(mut self, name: impl Into<String>) -> Self {
        self.columns.push(name.into());
        self
    }

    /// The unit of its gyros, of its accelerometers or of both, such as `dps,g`.
    pub fn units(self, units: impl Into<String>) -> Self {
        Self { units: Some(units.into()), ..self }
    }

    /// The time of its first row, to within 20 s, such as `2023-03-12T19:30:36Z`.
    pub fn start(self, utc: impl Into<String>) -> Self {
        Self { start: Some(utc.into()), ..self }
    }

    pub(crate) fn optional(self) -> Self {
        Self { is_optional: true, ..self }
    }

    pub(super) fn apply(&self, pipeline: &mut Pipeline) -> Result<()> {
        let blocks = roles::IMU.find_all(pipeline);
        if blocks.is_empty() && self.is_optional {
            return Ok(());
        } else if blocks.is_empty() {
            pipeline.check()?;
        }
        ensure!(
            !blocks.is_empty(),
            "--imu needs a pipeline that reads an inertial log: `inertial`, `observations-inertial`, or \
             one that extends the part `coupling`"
        );
        for block in blocks {
            if pipeline.type_of(&block) == Some(types::SIMULATED_IMU) {
                pipeline.set("--imu", &block, "type", types::IMU_LOG);
            }
        }
        let columns = (!self.columns.is_empty()).then_some(&self.columns);
        set_by_role(pipeline, "--imu", &roles::IMU, "log", Some(&self.file))?;
        set_by_role(pipeline, "--imu-columns", &roles::IMU, "columns", columns)?;
        set_by_role(pipeline, "--imu-units", &roles::IMU, "units", self.units.as_ref())?;
        set_by_role(pipeline, "--imu-start", &roles::IMU, "start", self.start.as_ref())
    }
}

/// How far an IMU carried a run's rows. Its errors are those of the last such row.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct ImuUse {
    /// The `t_s` of the first row that has a heading.
    pub aligned_s: Option<f64>,
    /// How many rows it carried.
    pub rows: u64,
    /// How many of those are no fix.
    pub coasted_rows: u64,
    /// How often it lost its heading: by a gap, by a correction of the log, or by disagreeing with the satellites.
    pub losses: u64,
    #[serde(skip)]
    had_heading: bool,
    /// What its gyros read too much: forward, right and down.
    pub gyro_bias_dps: [f64; 3],
    /// The same for its accelerometers.
    pub accel_bias_mps2: [f64; 3],
    /// Its pitch and yaw in a car.
    pub mounting_deg: Option<[f64; 2]>,
    /// How late its time tags are, beyond any correction that a warning names.
    pub delay_s: f64,
}

impl ImuUse {
    pub(super) fn add(&mut self, row: &Solution) {
        let has_heading = row.known_attitude_deg()[2].is_finite();
        self.losses +=
            u64::from(std::mem::replace(&mut self.had_heading, has_heading) && !has_heading);
        if !row.is_inertial() {
            return;
        }
        *self = Self {
            aligned_s: self.aligned_s.or(has_heading.then_some(row.t_s)),
            rows: self.rows + 1,
            coasted_rows: self.coasted_rows + u64::from(row.status != Status::FIX),
            gyro_bias_dps: row.gyro_bias_dps,
            accel_bias_mps2: row.accel_bias_mps2,
            mounting_deg: Some(row.mounting_deg).filter(|it| has_heading && *it != [0.0; 2]),
            delay_s: row.imu_delay_s,
            ..*self
        };
    }

    /// For a run of so many `rows`.
    pub(super) fn warning(&self, rows: u64) -> Option<String> {
        if self.losses >= MANY_LOSSES {
            return Some(format!(
                "the IMU lost its heading {} times; events.csv says when. If its log has no gaps, check \
                 that it is mounted rigidly, that its gyros and accelerometers have the same axes, and \
                 --lever-arm, --imu-grade and --platform",
                self.losses
            ));
        }
        (rows > 0 && self.aligned_s.is_none()).then(|| {
            "the IMU never found its heading, which takes a change of velocity of some metres a second \
             while there is a fix"
                .into()
        })
    }

    /// Its lines in the closing summary of a run of so many `rows`.
    pub(super) fn facts(&self, rows: u64) -> Vec<(&'static str, String)> {
        let aligned =
            self.aligned_s.map_or("no heading".into(), |t_s| format!("aligned at {t_s:.1} s"));
        let Self { rows: carried, coasted_rows, .. } = self;
        let mut facts = vec![(
            "IMU",
            format!("{aligned}; in {carried} of {rows} rows, {coasted_rows} of them with no fix"),
        )];
        if self.rows > 0 {
            let ([gx, gy, gz], [ax, ay, az]) = (self.gyro_bias_dps, self.accel_bias_mps2);
            let biases = format!("{gx:.3}, {gy:.3}, {gz:.3} °/s; {ax:.2}, {ay:.2}, {az:.2} m/s²");
            facts.push(("Its biases", biases));
        }
        if self.aligned_s.is_some() {
            let (size_ms, side) =
                (1e3 * self.delay_s.abs(), if self.delay_s < 0.0 { "early" } else { "late" });
            let mounting = self.mounting_deg.map(|[pitch_deg, yaw_deg]| {
                format!("pitched by {pitch_deg:.1}° and turned by {yaw_deg:.1}°; ")
            });
            facts.push((
                "Its set-up",
                format!("{}tags {size_ms:.0} ms {side}", mounting.unwrap_or_default()),
            ));
        }
        facts
    }
}
