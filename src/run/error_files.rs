//! `errors.csv` and `channel-errors.csv`: the truth, and how far the receiver was from it.

use std::fmt::{self, Write};

use anyhow::Result;
use lockloom_blocks::sinks::{CsvFile, csv_number};
use lockloom_flow::Context;
use lockloom_gnss::Vec3;
use lockloom_sdk::messages::Solution;

use crate::score::{Deviation, ReplicaError};

const ROWS: &str = "errors.csv";
const CHANNELS: &str = "channel-errors.csv";
const ROWS_HEADER: &str = "t_s,status,gps_week,tow_s,x_m,y_m,z_m,vx_mps,vy_mps,vz_mps,east_error_m,\
    north_error_m,up_error_m,east_error_mps,north_error_mps,up_error_mps,time_error_s";
const CHANNELS_HEADER: &str = "t_s,sat,true_cn0_dbhz,true_doppler_hz,code_error_m,\
    phase_error_cycles,frequency_error_hz,cn0_error_db,signal";

#[derive(Default)]
pub(super) struct ErrorFiles {
    rows: Option<CsvFile>,
    channels: Option<CsvFile>,
    /// The first write that failed.
    failure: Option<anyhow::Error>,
}

impl ErrorFiles {
    /// Only a scenario `has_signals` to hold the channels against.
    pub fn names(has_signals: bool) -> impl Iterator<Item = &'static str> {
        [ROWS].into_iter().chain(has_signals.then_some(CHANNELS))
    }

    pub fn create(context: &Context, has_signals: bool) -> Result<Self> {
        let channels = has_signals.then(|| CsvFile::create(context, CHANNELS, CHANNELS_HEADER));
        let channels = channels.transpose()?.flatten();
        Ok(Self { rows: CsvFile::create(context, ROWS, ROWS_HEADER)?, channels, failure: None })
    }

    pub fn add_row(&mut self, row: &Solution, deviation: &Deviation) {
        let Deviation { truth, position_m, velocity_mps, time_s } = *deviation;
        let known = |vector: Option<Vec3>| vector.unwrap_or(Vec3::repeat(f64::NAN));
        write(&mut self.rows, &mut self.failure, |line| {
            write!(
                line,
                "{:.3},{},{},{:.6}",
                row.t_s, row.status, truth.time.week, truth.time.tow_s
            )?;
            for vector in
                [truth.position_m, known(truth.velocity_mps), position_m, known(velocity_mps)]
            {
                vector.iter().try_for_each(|&value| csv_number(line, value, 4))?;
            }
            csv_number(line, time_s.unwrap_or(f64::NAN), 9)
        });
    }

    pub fn add_channel(&mut self, error: &ReplicaError) {
        let &ReplicaError { t_s, truth, code_m, phase_cycles, frequency_hz, cn0_db } = error;
        let values = [
            (truth.cn0_dbhz, 2),
            (truth.doppler_hz, 3),
            (code_m, 3),
            (phase_cycles, 4),
            (frequency_hz, 3),
            (cn0_db, 2),
        ];
        write(&mut self.channels, &mut self.failure, |line| {
            write!(line, "{t_s:.4},{}", truth.sat)?;
            values.iter().try_for_each(|&(value, decimals)| csv_number(line, value, decimals))?;
            write!(line, ",{}", truth.sat.signal().name)
        });
    }

    /// Tells, once, of a write that has failed.
    pub fn check(&mut self) -> Result<()> {
        self.failure.take().map_or(Ok(()), Err)
    }

    pub fn finish(&mut self) -> Result<()> {
        let [rows, channels] = [&mut self.rows, &mut self.channels]
            .map(|file| file.as_mut().map_or(Ok(()), CsvFile::flush));
        self.check().and(rows).and(channels)
    }
}

fn write(
    file: &mut Option<CsvFile>,
    failure: &mut Option<anyhow::Error>,
    row: impl FnOnce(&mut String) -> fmt::Result,
) {
    if let Some(Err(error)) = file.as_mut().map(|file| file.line(row)) {
        failure.get_or_insert(error);
    }
}
