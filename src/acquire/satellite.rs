//! A satellite that a search found.

use lockloom_sdk::messages::SearchResult;
use serde::Serialize;

use crate::text::rounded;

/// A satellite that a search found.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Satellite {
    /// `G07`, or `R` for a GLONASS channel, whose slot a search cannot tell.
    pub sat: String,
    /// The frequency channel, in a system that has several.
    pub k: Option<i8>,
    /// Received minus nominal carrier.
    pub doppler_hz: f64,
    /// From the first sample that was read to the next start of the primary code.
    pub code_delay_s: f64,
    /// Its strength; that of the pilot alone, where there is one.
    pub cn0_dbhz: f64,
    /// The signal, such as `L1CA`.
    pub signal: &'static str,
}

impl Satellite {
    /// `first_s` is the time of the first sample that was read.
    pub(crate) fn new(result: &SearchResult, first_s: f64) -> Self {
        let sat = result.sat;
        let code_s = sat.code_length_s(result.doppler_hz);
        Self {
            sat: sat.to_string(),
            k: sat.signal().is_fdma().then_some(sat.k),
            doppler_hz: rounded(result.doppler_hz, 1),
            code_delay_s: rounded((result.start_s - first_s).rem_euclid(code_s), 10),
            cn0_dbhz: rounded(result.cn0_dbhz, 1),
            signal: sat.signal().name,
        }
    }

    pub(crate) fn table(satellites: &[Self]) -> String {
        let row = |it: &Self| {
            let k = it.k.map_or(String::new(), |k| format!("{k:+}"));
            let (sat, delay_us) = (&it.sat, it.code_delay_s * 1e6);
            format!(
                "{sat:<3} {k:>3} {:>12.1} {delay_us:>15.3} {:>12.1}  {}\n",
                it.doppler_hz, it.cn0_dbhz, it.signal
            )
        };
        let rows: String = satellites.iter().map(row).collect();
        format!("sat   k  Doppler, Hz  code delay, µs  C/N0, dB-Hz  signal\n{rows}")
    }
}
