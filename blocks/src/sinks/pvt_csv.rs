//! `pvt.csv`.

use std::fmt::{self, Write};

use lockloom_flow::{Block, Context, Inputs, OutputFile, Outputs, Result, ports};
use lockloom_formats::track::geoid_height_m;
use lockloom_gnss::frames::Geodetic;
use lockloom_gnss::{GpsTime, System, Vec3};
use lockloom_sdk::messages::{LeapSeconds, Solution};
use nalgebra::Matrix3;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::csv_file::{CsvFile, number};

const HEADER: &str = "t_s,gps_week,tow_s,utc,status,x_m,y_m,z_m,vx_mps,vy_mps,vz_mps,lat_deg,\
    lon_deg,height_m,clock_bias_m,clock_drift_mps,glonass_offset_m,used_gps,used_glonass,pdop,\
    sigma_e_m,sigma_n_m,sigma_u_m,hpl_m,vpl_m,height_msl_m,used_qzss,used_galileo,used_beidou,\
    roll_deg,pitch_deg,yaw_deg";

/// Writes `pvt.csv`: position, velocity and time.
#[derive(Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// The file to write.
    file: OutputFile,
}

impl Default for Settings {
    fn default() -> Self {
        Self { file: "pvt.csv".into() }
    }
}

pub struct PvtCsv {
    file: Option<CsvFile>,
    leap_seconds: Option<LeapSeconds>,
}

ports! { PvtCsv { in solutions: Solution, optional leap_seconds: LeapSeconds; } }

impl Block for PvtCsv {
    type Settings = Settings;

    fn new(settings: Settings, context: &Context) -> Result<Self> {
        Ok(Self { file: CsvFile::create(context, &settings.file, HEADER)?, leap_seconds: None })
    }

    fn work(&mut self, input: Inputs<Self>, _: Outputs<Self>) -> Result<()> {
        let Some(file) = &mut self.file else { return Ok(()) };
        self.leap_seconds = input.leap_seconds.last().copied().or(self.leap_seconds);
        for solution in input.solutions {
            file.line(|line| write_row(line, solution, self.leap_seconds))?;
        }
        Ok(())
    }

    fn finish(&mut self, _: Outputs<Self>) -> Result<()> {
        self.file.as_mut().map_or(Ok(()), CsvFile::flush)
    }
}

/// The standard deviations of a solution's position towards east, north and up.
pub fn sigma_enu_m(solution: &Solution) -> Vec3 {
    let to_enu = Geodetic::from_ecef(solution.position_m.into()).enu_from_ecef();
    let covariance = to_enu * Matrix3::from(solution.position_covariance_m2) * to_enu.transpose();
    covariance.diagonal().map(f64::sqrt)
}

fn write_row(line: &mut String, row: &Solution, leap: Option<LeapSeconds>) -> fmt::Result {
    let time = row.time();
    // Rounded first, so that the last instant of a week is not written as 604800.
    let time = GpsTime::new(time.week, (time.tow_s * 1e6).round() / 1e6);
    write!(line, "{:.3},{},{:.6},", row.t_s, time.week, time.tow_s)?;
    let utc = leap.unwrap_or_else(|| LeapSeconds::built_in(time)).to_utc(time);
    write!(line, "{utc:.6},{}", row.status)?;
    for value in row.position_m.into_iter().chain(row.velocity_mps) {
        number(line, value, 4)?;
    }
    let place = Geodetic::from_ecef(row.position_m.into());
    number(line, place.lat_rad.to_degrees(), 9)?;
    number(line, place.lon_rad.to_degrees(), 9)?;
    let offset_m = if row.offset_variance_m2 > 0.0 { row.glonass_offset_m } else { f64::NAN };
    for value in [place.height_m, row.clock_bias_m, row.clock_drift_mps, offset_m] {
        number(line, value, 4)?;
    }
    write!(line, ",{},{}", row.used_gps, row.used_glonass)?;
    let if_given = |value: f64| if value > 0.0 { value } else { f64::NAN };
    number(line, if_given(row.pdop), 2)?;
    sigma_enu_m(row).iter().try_for_each(|&sigma_m| number(line, sigma_m, 3))?;
    for level_m in [row.hpl_m, row.vpl_m] {
        number(line, if_given(level_m), 2)?;
    }
    number(line, place.height_m - geoid_height_m(place), 3)?;
    let further = [System::QZSS, System::GALILEO, System::BEIDOU];
    further.into_iter().try_for_each(|system| write!(line, ",{}", row.used_of(system)))?;
    row.known_attitude_deg().into_iter().try_for_each(|angle_deg| number(line, angle_deg, 3))
}
