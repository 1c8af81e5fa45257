//! The latest baseband of each system, as the search and the correlators both keep it.

use lockloom_gnss::dsp::{History, Tuning};
use lockloom_gnss::{Sat, System};
use lockloom_sdk::anyhow::{Context, ensure};
use lockloom_sdk::messages::Baseband;
use lockloom_sdk::{Input, Result};

pub(super) struct Histories {
    keep_s: f64,
    bands: Vec<(Signals, History)>,
}

/// The signals that a band holds, as [`Baseband`] gives them.
#[derive(Clone, Copy, PartialEq)]
struct Signals {
    system: System,
    channels: u16,
}

impl Signals {
    fn include(self, sat: Sat) -> bool {
        self.system == sat.system && (self.channels == 0 || self.channels & channel_bit(sat) != 0)
    }
}

/// A satellite's bit in [`Baseband::channels`].
pub(super) fn channel_bit(sat: Sat) -> u16 {
    let channels = &sat.signal().channels;
    if channels.contains(&sat.k) { 1 << (sat.k - channels.start()) } else { 0 }
}

impl Histories {
    /// Keeps `keep_s` of samples from before the latest tick.
    pub fn new(keep_s: f64) -> Self {
        Self { keep_s, bands: Vec::new() }
    }

    /// Takes in a tick's baseband. It can come from a user's block, so it is checked.
    pub fn push(&mut self, input: Input<Baseband>) -> Result<()> {
        for baseband in input {
            let &Baseband { rate_hz, zero_hz, bandwidth_hz, system, channels, .. } = baseband;
            let signals = Signals { system, channels };
            let tuning = Tuning { rate_hz, zero_hz, bandwidth_hz };
            ensure!(
                (2e5..=2e8).contains(&rate_hz) && bandwidth_hz >= 1e5 && zero_hz.is_finite(),
                "the {system} baseband cannot be correlated: {tuning:?}"
            );
            let bytes = (input.payload().get(baseband.offset as usize..))
                .and_then(|bytes| bytes.get(..2 * baseband.count as usize))
                .with_context(|| format!("the {system} baseband lies outside its payload"))?;
            let index = self.bands.iter().position(|band| band.0 == signals).unwrap_or_else(|| {
                self.bands.push((signals, History::new(tuning, self.keep_s)));
                self.bands.len() - 1
            });
            let history = &mut self.bands[index].1;
            ensure!(
                history.tuning() == tuning,
                "the {system} baseband changed its rate or frequency; connect only one band block"
            );
            history.push(baseband.first_sample as i64, bytemuck::cast_slice(bytes));
        }
        Ok(())
    }

    /// Forgets all samples.
    pub fn clear(&mut self) {
        self.bands.iter_mut().for_each(|band| band.1.clear());
    }

    /// The band that holds `sat`, with a number that tells it from the others.
    pub fn get(&self, sat: Sat) -> Option<(usize, &History)> {
        let index = self.bands.iter().position(|band| band.0.include(sat))?;
        Some((index, &self.bands[index].1))
    }

    /// The time up to which the band that is furthest on has samples.
    pub fn latest_s(&self) -> f64 {
        self.bands.iter().map(|band| band.1.held_s().end).fold(f64::NEG_INFINITY, f64::max)
    }
}
