//! The latest baseband of each band, as the search and the correlators both keep it.

use std::ops::Range;

use lockloom_gnss::Sat;
use lockloom_gnss::dsp::{History, Iq, Tuning};
use lockloom_gnss::signal::Band;
use lockloom_sdk::anyhow::ensure;
use lockloom_sdk::messages::Baseband;
use lockloom_sdk::{Input, Payload, Result};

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

/// One message's samples, where they came.
struct Kept {
    baseband: Baseband,
    payload: Payload,
}

impl AsRef<[Iq]> for Kept {
    fn as_ref(&self) -> &[Iq] {
        samples(&self.baseband, &self.payload).unwrap_or_default()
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

    /// Takes in a tick's baseband.
    pub fn push(&mut self, input: Input<Baseband>) -> Result<()> {
        if input.is_empty() {
            return Ok(());
        }
        let payload = input.keep_payload();
        for &baseband in input {
            let kept = Kept { baseband, payload: payload.clone() };
            self.admit(&baseband, &payload)?.keep(baseband.first_sample as i64, kept);
        }
        Ok(())
    }

    /// Checks a message, which can come from a user's block, and gives its band, which it opens if that is new.
    fn admit(&mut self, baseband: &Baseband, payload: &[u8]) -> Result<&mut History> {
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
        let index = self.bands.iter().position(|band| band.0 == signals).unwrap_or_else(|| {
            self.bands.push((signals, History::new(tuning, self.keep_s)));
            self.bands.len() - 1
        });
        let history = &mut self.bands[index].1;
        ensure!(
            history.tuning() == tuning,
            "the {system} baseband changed its rate or frequency; connect only one band block"
        );
        Ok(history)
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

/// The first samples of each band that are not dead, with zeros on either side.
pub(crate) struct Opening {
    histories: Histories,
    length_s: f64,
    window_s: Option<Range<f64>>,
}

impl Opening {
    const MARGIN_S: f64 = 0.002;

    pub fn new(length_s: f64) -> Self {
        Self {
            histories: Histories::new(length_s + 4.0 * Self::MARGIN_S),
            length_s,
            window_s: None,
        }
    }

    /// Takes what it still lacks of a tick's baseband.
    pub fn push(&mut self, input: Input<Baseband>) -> Result<()> {
        for baseband in input.iter() {
            let start_s = baseband.first_sample as f64 / baseband.rate_hz;
            let end_s = self.window_s.as_ref().map_or(start_s, |it| it.start) + self.length_s;
            if start_s >= end_s {
                continue;
            }
            let history = self.histories.admit(baseband, input.payload())?;
            let all = samples(baseband, input.payload()).unwrap_or_default();
            if self.window_s.is_none() && all.iter().all(|it| *it == [0; 2]) {
                continue;
            }
            let kept =
                &all[..all.len().min(((end_s - start_s) * baseband.rate_hz).ceil() as usize)];
            let window_s = self.window_s.get_or_insert(start_s..start_s);
            window_s.end = window_s.end.max(start_s + kept.len() as f64 / baseband.rate_hz);
            if history.held_s().is_empty() {
                let zeros = Self::margin(history);
                history.push(baseband.first_sample as i64 - zeros.len() as i64, &zeros);
            }
            history.push(baseband.first_sample as i64, kept);
        }
        Ok(())
    }

    /// Ends it, and gives the times of its samples if there are any.
    pub fn close(&mut self) -> Option<Range<f64>> {
        for (_, history) in &mut self.histories.bands {
            let next = (history.held_s().end * history.tuning().rate_hz).round() as i64;
            history.push(next, &Self::margin(history));
        }
        self.window_s.clone()
    }

    pub fn get(&self, sat: Sat) -> Option<&History> {
        self.histories.get(sat).map(|it| it.1)
    }

    fn margin(history: &History) -> Vec<Iq> {
        vec![[0; 2]; (Self::MARGIN_S * history.tuning().rate_hz) as usize]
    }
}

fn samples<'a>(baseband: &Baseband, payload: &'a [u8]) -> Option<&'a [Iq]> {
    let bytes = payload.get(baseband.offset as usize..)?;
    Some(bytemuck::cast_slice(bytes.get(..size_of::<Iq>() * baseband.count as usize)?))
}
