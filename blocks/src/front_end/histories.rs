//! The latest baseband of each system, as the search and the correlators both keep it.

use lockloom_gnss::System;
use lockloom_gnss::dsp::{History, Tuning};
use lockloom_sdk::anyhow::{Context, ensure};
use lockloom_sdk::messages::Baseband;
use lockloom_sdk::{Input, Result};

pub(super) struct Histories {
    keep_s: f64,
    bands: Vec<(System, History)>,
}

impl Histories {
    /// Keeps `keep_s` of samples from before the latest tick.
    pub fn new(keep_s: f64) -> Self {
        Self { keep_s, bands: Vec::new() }
    }

    /// Takes in a tick's baseband. It can come from a user's block, so it is checked.
    pub fn push(&mut self, input: Input<Baseband>) -> Result<()> {
        for baseband in input {
            let &Baseband { rate_hz, zero_hz, bandwidth_hz, system, .. } = baseband;
            let tuning = Tuning { rate_hz, zero_hz, bandwidth_hz };
            ensure!(
                (2e5..=2e8).contains(&rate_hz) && bandwidth_hz >= 1e5 && zero_hz.is_finite(),
                "the {system} baseband cannot be correlated: {tuning:?}"
            );
            let bytes = (input.payload().get(baseband.offset as usize..))
                .and_then(|bytes| bytes.get(..2 * baseband.count as usize))
                .with_context(|| format!("the {system} baseband lies outside its payload"))?;
            let index = self.bands.iter().position(|band| band.0 == system).unwrap_or_else(|| {
                self.bands.push((system, History::new(tuning, self.keep_s)));
                self.bands.len() - 1
            });
            let history = &mut self.bands[index].1;
            ensure!(
                history.tuning() == tuning,
                "the {system} baseband changed its rate or frequency; connect one band a system"
            );
            history.push(baseband.first_sample as i64, bytemuck::cast_slice(bytes));
        }
        Ok(())
    }

    pub fn get(&self, system: System) -> Option<&History> {
        self.bands.iter().find(|band| band.0 == system).map(|band| &band.1)
    }

    /// The time up to which the band that is furthest on has samples.
    pub fn latest_s(&self) -> f64 {
        self.bands.iter().map(|band| band.1.held_s().end).fold(f64::NEG_INFINITY, f64::max)
    }
}
