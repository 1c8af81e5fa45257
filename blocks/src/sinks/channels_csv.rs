//! `channels.csv`.

use std::fmt::{self, Write};

use lockloom_flow::{Block, Context, Inputs, OutputFile, Outputs, Result, ports};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::ChannelRow;
use super::csv_file::{CsvFile, number};

const HEADER: &str = "t_s,sat,k,state,used,cn0_dbhz,doppler_hz,pseudorange_m,elevation_deg,\
    azimuth_deg,prompt_i,prompt_q,code_error_chips,frequency_error_hz,phase_error_cycles,\
    residual_m,phase_locked,unused_because,signal";

/// Writes `channels.csv`: the state and the measurements of every channel.
#[derive(Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// The file to write.
    file: OutputFile,
}

impl Default for Settings {
    fn default() -> Self {
        Self { file: "channels.csv".into() }
    }
}

pub struct ChannelsCsv(Option<CsvFile>);

ports! { ChannelsCsv { in rows: ChannelRow; } }

impl Block for ChannelsCsv {
    type Settings = Settings;

    fn new(settings: Settings, context: &Context) -> Result<Self> {
        CsvFile::create(context, &settings.file, HEADER).map(Self)
    }

    fn work(&mut self, input: Inputs<Self>, _: Outputs<Self>) -> Result<()> {
        let Some(file) = &mut self.0 else { return Ok(()) };
        input.rows.iter().try_for_each(|row| file.line(|line| write_row(line, row)))
    }

    fn finish(&mut self, _: Outputs<Self>) -> Result<()> {
        self.0.as_mut().map_or(Ok(()), CsvFile::flush)
    }
}

fn write_row(line: &mut String, row: &ChannelRow) -> fmt::Result {
    write!(line, "{:.3},{},", row.t_s, row.sat)?;
    if row.sat.signal().is_fdma() {
        write!(line, "{}", row.sat.k)?;
    }
    write!(line, ",{},{}", row.stage, row.used)?;
    for (value, decimals) in [
        (row.cn0_dbhz, 1),
        (row.doppler_hz, 2),
        (row.pseudorange_m, 3),
        (row.elevation_deg, 2),
        (row.azimuth_deg, 2),
        (row.prompt.re.into(), 2),
        (row.prompt.im.into(), 2),
        (row.code_error_chips, 4),
        (row.frequency_error_hz, 2),
        (row.phase_error_cycles, 4),
        (row.residual_m, 3),
    ] {
        number(line, value, decimals)?;
    }
    write!(line, ",{},{},{}", row.phase_locked, row.lack, row.sat.signal().name)
}
