//! Commands that look at a recording.

mod acquire;
mod excerpt;
mod probe;

use lockloom_gnss::System;
use lockloom_sdk::messages::SearchResult;
pub use probe::{diagnose, diagnose_signals};
use serde::Serialize;

use super::Outcome;

#[derive(clap::Subcommand)]
pub enum Command {
    /// List the satellites in a recording
    Acquire(acquire::Args),
    /// Say what a recording is, and what is wrong with it
    Probe(probe::Args),
}

impl Command {
    pub fn run(self) -> anyhow::Result<Outcome> {
        match self {
            Self::Acquire(args) => args.run(),
            Self::Probe(args) => args.run(),
        }
    }
}

/// A satellite that was found.
#[derive(Clone, Debug, Serialize)]
struct Satellite {
    sat: String,
    k: Option<i8>,
    doppler_hz: f64,
    code_delay_s: f64,
    cn0_dbhz: f64,
}

impl Satellite {
    /// `first_s` is the time of the first sample that was read.
    fn new(result: &SearchResult, first_s: f64) -> Self {
        let sat = result.sat;
        let period_s = sat.signal().code_chips as f64 / sat.code_rate_hz(result.doppler_hz);
        Self {
            sat: sat.to_string(),
            k: (sat.system == System::GLONASS).then_some(sat.k),
            doppler_hz: rounded(result.doppler_hz, 1),
            code_delay_s: rounded((result.start_s - first_s).rem_euclid(period_s), 10),
            cn0_dbhz: rounded(result.cn0_dbhz, 1),
        }
    }

    fn table(satellites: &[Self]) -> String {
        let row = |it: &Self| {
            let k = it.k.map_or(String::new(), |k| format!("{k:+}"));
            let (sat, delay_us) = (&it.sat, it.code_delay_s * 1e6);
            format!(
                "{sat:<3} {k:>3} {:>12.1} {delay_us:>15.3} {:>12.1}\n",
                it.doppler_hz, it.cn0_dbhz
            )
        };
        let rows: String = satellites.iter().map(row).collect();
        format!("sat   k  Doppler, Hz  code delay, µs  C/N0, dB-Hz\n{rows}")
    }
}

fn rounded(number: f64, decimals: i32) -> f64 {
    (number * 10f64.powi(decimals)).round() / 10f64.powi(decimals) + 0.0
}
