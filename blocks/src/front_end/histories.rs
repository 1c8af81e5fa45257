//! The latest baseband of each band, as the search and the correlators both keep it.

use lockloom_gnss::Sat;
use lockloom_gnss::dsp::{History, Iq, Tuning};
use lockloom_gnss::signal::Band;
use lockloom_sdk::anyhow::ensure;
use lockloom_sdk::messages::Baseband;
use lockloom_sdk::{Input, Result, Workers};

pub(super) struct Histories {
    keep_s: f64,
    bands: Vec<(Signals, History)>,
}

/// The signals that a band holds, as [`Baseband`] gives them.
#[derive(Clone, Copy, PartialEq)]
struct Signals {
    band: Band,
    channels: u16,
}

impl Signals {
    fn of(baseband: &Baseband) -> Self {
        Self { band: baseband.system.signal().band(), channels: baseband.channels }
    }

    fn include(self, sat: Sat) -> bool {
        self.band == sat.band() && (self.channels == 0 || self.channels & channel_bit(sat) != 0)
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

    /// Takes in a tick's baseband, with each band on a thread of its own if there are enough.
    pub fn push(&mut self, input: Input<Baseband>, workers: &Workers) -> Result<()> {
        if input.is_empty() {
            return Ok(());
        }
        input.iter().try_for_each(|baseband| self.admit(baseband, input.payload()))?;
        workers.parallel_for(&mut self.bands, |(signals, history)| {
            for baseband in input.iter().filter(|baseband| Signals::of(baseband) == *signals) {
                let samples = samples(baseband, input.payload()).unwrap_or_default();
                history.push(baseband.first_sample as i64, samples);
            }
        });
        Ok(())
    }

    /// Checks a message, which can come from a user's block, and opens its band if that is new.
    fn admit(&mut self, baseband: &Baseband, payload: &[u8]) -> Result<()> {
        let &Baseband { rate_hz, zero_hz, bandwidth_hz, system, .. } = baseband;
        let (signals, tuning) = (Signals::of(baseband), Tuning { rate_hz, zero_hz, bandwidth_hz });
        ensure!(
            (2e5..=2e8).contains(&rate_hz) && bandwidth_hz >= 1e5 && zero_hz.is_finite(),
            "the {system} baseband cannot be correlated: {tuning:?}"
        );
        ensure!(
            samples(baseband, payload).is_some(),
            "the {system} baseband lies outside its payload"
        );
        match self.bands.iter().find(|band| band.0 == signals) {
            Some((_, history)) => ensure!(
                history.tuning() == tuning,
                "the {system} baseband changed its rate or frequency; connect only one band block"
            ),
            None => self.bands.push((signals, History::new(tuning, self.keep_s))),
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

fn samples<'a>(baseband: &Baseband, payload: &'a [u8]) -> Option<&'a [Iq]> {
    let bytes = payload.get(baseband.offset as usize..)?;
    Some(bytemuck::cast_slice(bytes.get(..size_of::<Iq>() * baseband.count as usize)?))
}
