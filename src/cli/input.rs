//! INPUT and the flags that describe it, which `run`, `acquire` and `probe` share.

use std::path::PathBuf;

use anyhow::{Result, bail, ensure};
use lockloom::{Format, Input};
use lockloom_formats::recording::{RATES_HZ, format_hz, parse_hz};

/// No recording is this long: three years.
const MAX_SECONDS: f64 = 1e8;

/// INPUT, and what the user says about it.
#[derive(Clone, Debug, Default, clap::Args)]
#[group(id = "input-flags")]
pub(super) struct Args {
    /// Metadata (ION, SigMF, Pocket SDR, recording TOML), a WAV or raw file, a scenario, RINEX
    /// observations, or - for standard input
    #[arg(required = true, index = 1)]
    pub input: Option<PathBuf>,
    /// More files of the same recording, in order of time
    #[arg(value_name = "INPUT", index = 2)]
    pub next_files: Vec<PathBuf>,
    /// The format of raw samples: ci8, cu8, ci16_le, cf32_le, ri8, sx3, ...
    #[arg(long, help_heading = "Input")]
    pub format: Option<Format>,
    /// Samples a second, such as 4e6, 4M or 4MHz
    #[arg(long, value_name = "HZ", value_parser = rate, help_heading = "Input")]
    pub rate: Option<f64>,
    /// The radio frequency that appears at the IF [default: 1575.42e6]
    #[arg(long, alias = "centre", value_name = "HZ", value_parser = parse_hz)]
    #[arg(help_heading = "Input")]
    pub center: Option<f64>,
    /// The intermediate frequency, which real samples need [default: 0]
    #[arg(long = "if", value_name = "HZ", value_parser = parse_hz, allow_hyphen_values = true)]
    #[arg(help_heading = "Input")]
    pub if_hz: Option<f64>,
    /// The spectrum is mirrored (I - jQ, or Q stored first)
    #[arg(long, help_heading = "Input")]
    pub inverted: bool,
    /// The bytes before the first sample
    #[arg(long, value_name = "BYTES", help_heading = "Input")]
    pub offset: Option<u64>,
    /// Prefer this stream, by id or by number from 1; may repeat
    #[arg(long, value_name = "ID", help_heading = "Input")]
    pub stream: Vec<String>,
    /// Start this many seconds in
    #[arg(long, value_name = "S", value_parser = seconds, allow_negative_numbers = true)]
    #[arg(help_heading = "Input")]
    pub skip: Option<f64>,
    /// Read only this many seconds
    #[arg(long, value_name = "S", value_parser = seconds, allow_negative_numbers = true)]
    #[arg(help_heading = "Input")]
    pub duration: Option<f64>,
}

impl Args {
    pub(super) fn into_input(self) -> Input {
        let mut input = Input::default();
        (input.path, input.next_files) = (self.input, self.next_files);
        (input.format, input.rate_hz) = (self.format, self.rate);
        (input.center_hz, input.if_hz, input.inverted) = (self.center, self.if_hz, self.inverted);
        (input.offset_bytes, input.streams) = (self.offset, self.stream);
        (input.skip_s, input.duration_s) = (self.skip, self.duration);
        input
    }
}

fn rate(text: &str) -> Result<f64> {
    let rate_hz = parse_hz(text)?;
    let [low, high] = [*RATES_HZ.start(), *RATES_HZ.end()].map(format_hz);
    ensure!(
        RATES_HZ.contains(&rate_hz),
        "the rate must be from {low} to {high}; write megahertz as 4M, 4MHz or 4e6"
    );
    Ok(rate_hz)
}

fn seconds(text: &str) -> Result<f64> {
    let number = text.trim().trim_end_matches('s');
    let (number, per_second) = number.strip_suffix('m').map_or((number, 1.0), |ms| (ms, 1e3));
    match number.trim().parse::<f64>() {
        Ok(number) if (0.0..MAX_SECONDS).contains(&number) => Ok(number / per_second),
        _ => bail!("this should be a time of 0 or more, such as 1.5 (seconds) or 20ms"),
    }
}
