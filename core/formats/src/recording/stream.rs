//! One stream of samples, and the radio frequencies that it holds.

use std::fmt;
use std::path::Path;

use lockloom_gnss::dsp::band;
use lockloom_gnss::signal::L1_HZ;
use lockloom_gnss::{Sat, Signal};

use super::frequency::is_same_hz;
use super::samples::{Packing, Storage};
use super::{Format, RATES_HZ, Result, format_hz, refuse};

/// The samples of one radio band from one antenna.
#[derive(Clone, Debug, PartialEq)]
pub struct Stream {
    /// The name that `--stream` takes.
    pub id: String,
    /// Samples a second.
    pub rate_hz: f64,
    /// The radio frequency that appears at `if_hz`.
    pub center_hz: f64,
    /// The intermediate frequency, which may be above half the rate.
    pub if_hz: f64,
    /// The front end's two-sided bandwidth about the centre, if it is known.
    pub bandwidth_hz: Option<f64>,
    /// Whether the centre plus d appears at the IF minus d.
    pub inverted: bool,
    pub(super) raw: bool,
    pub(super) packing: Packing,
    pub(super) storage: Storage,
}

impl Stream {
    /// A stream with L1 at an IF of zero.
    pub(super) fn new(id: String, storage: Storage, packing: Packing, rate_hz: f64) -> Self {
        let center_hz = L1_HZ;
        let (if_hz, bandwidth_hz, inverted) = (0.0, None, false);
        Self { id, rate_hz, center_hz, if_hz, bandwidth_hz, inverted, raw: false, packing, storage }
    }

    /// A stream for each of a format's channels, named by their numbers from 1.
    pub(super) fn channels(format: &Format, storage: &Storage, rate_hz: f64) -> Vec<Self> {
        let stream = |(n, packing)| Self::new(format!("{n}"), storage.clone(), packing, rate_hz);
        (1..).zip(format.channels()).map(stream).collect()
    }

    /// Whether a sample has I and Q.
    pub fn is_complex(&self) -> bool {
        self.packing.components.complex
    }

    /// The bits of I, of Q, or of a real sample.
    pub fn bits(&self) -> usize {
        self.packing.bits
    }

    /// The greatest size of a value; infinite for floating point.
    pub fn full_scale(&self) -> f64 {
        self.packing.full_scale()
    }

    /// The raw format that reads it, if there is one.
    pub fn format(&self) -> Option<Format> {
        let mut formats: Vec<_> = Format::all().collect();
        // Devices' names come last, and are the better known ones.
        formats.reverse();
        let fits = |format: &Format| format.channels().contains(&self.packing);
        formats.into_iter().find(fits).filter(|_| self.storage.blocks.is_none())
    }

    /// Whether it was described by a format's name, and not by metadata.
    pub fn is_raw(&self) -> bool {
        self.raw
    }

    /// Its files, in order of time; `-` is standard input.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.storage.extents.iter().map(|extent| extent.path.as_path())
    }

    /// Its length, unless it comes through a pipe or cannot be read.
    pub fn duration_s(&self) -> Option<f64> {
        let frames = self.storage.sample_bytes().ok()?? / self.packing.frame_bytes as u64;
        Some(frames as f64 * self.packing.frame_samples() as f64 / self.rate_hz)
    }

    /// Where a radio frequency lies in the samples, before any aliasing.
    pub fn place_hz(&self, radio_hz: f64) -> f64 {
        self.if_hz + if self.inverted { -1.0 } else { 1.0 } * (radio_hz - self.center_hz)
    }

    /// How its samples relate to radio frequency.
    pub fn band(&self) -> band::Stream {
        let &Self { rate_hz, center_hz, if_hz, inverted, .. } = self;
        let (bandwidth_hz, complex) = (self.bandwidth_hz.unwrap_or(0.0), self.is_complex());
        band::Stream { rate_hz, center_hz, if_hz, bandwidth_hz, complex, inverted }
    }

    /// Whether it covers any signal that can be received.
    pub(super) fn is_useful(&self) -> bool {
        Sat::searchable().any(|sat| self.band().covers(sat))
    }

    /// Sets the frequencies from that of the mixer's oscillator. Real samples hold the band on one
    /// side of it: the side with the signals, of which the lower one is mirrored.
    pub(super) fn tune(&mut self, oscillator_hz: f64) {
        (self.center_hz, self.if_hz) = (oscillator_hz, 0.0);
        let is_carrier = |signal: &Signal| is_same_hz(signal.carrier_hz, oscillator_hz);
        if self.is_complex() || Signal::all().any(is_carrier) {
            return;
        }
        let offsets_hz = Signal::all().map(|signal| signal.carrier_hz - oscillator_hz);
        let nearest_hz = offsets_hz.min_by(|a, b| a.abs().total_cmp(&b.abs()));
        if let Some(offset_hz) = nearest_hz.filter(|hz| hz.abs() < self.rate_hz / 2.0) {
            (self.center_hz, self.if_hz) = (oscillator_hz + offset_hz, offset_hz.abs());
            self.inverted = offset_hz < 0.0;
        }
    }

    /// Why it cannot go on from `earlier`, as words that follow "it has".
    pub(super) fn difference(&self, earlier: &Self) -> Option<String> {
        let frequencies = [
            ("a rate", self.rate_hz, earlier.rate_hz),
            ("a centre frequency", self.center_hz, earlier.center_hz),
            ("an IF", self.if_hz, earlier.if_hz),
        ];
        let differing = frequencies.into_iter().find(|&(_, now, then)| !is_same_hz(now, then));
        let blocks = |it: &Self| (it.storage.blocks, it.storage.period.clone());
        if self.packing != earlier.packing || blocks(self) != blocks(earlier) {
            Some(match self.format().zip(earlier.format()).filter(|(now, then)| now != then) {
                Some((now, then)) => format!("the format {now}, not {then}"),
                None => "its samples laid out in another way".into(),
            })
        } else if let Some((what, now, then)) = differing {
            Some(format!("{what} of {}, not {}", format_hz(now), format_hz(then)))
        } else {
            (self.inverted != earlier.inverted).then(|| "its spectrum the other way round".into())
        }
    }

    pub(super) fn check_rate(&self) -> Result<()> {
        if !RATES_HZ.contains(&self.rate_hz) {
            let hint = if self.rate_hz < 1e3 { "; for megahertz write 4M or 4e6" } else { "" };
            let [rate, low, high] =
                [self.rate_hz, *RATES_HZ.start(), *RATES_HZ.end()].map(format_hz);
            refuse!("a sample rate of {rate} is outside the limits of {low} to {high}{hint}");
        }
        Ok(())
    }

    /// Real samples with no IF are nearly always a mistake, unlike those whose IF aliases to zero.
    pub(super) fn check_if(&self) -> Result<()> {
        if self.if_hz.abs() > 2e9 {
            refuse!("an IF of {} is above the radio frequency itself", format_hz(self.if_hz));
        } else if !self.band().is_folded() || self.if_hz.abs() > self.rate_hz / 4.0 {
            return Ok(());
        } else if self.if_hz == 0.0 {
            refuse!(
                "real samples need an intermediate frequency (IF), and none is given; add --if HZ \
                 (`lockloom probe` can search for it), or use a complex format if they are I and Q"
            );
        }
        refuse!(
            "real samples cannot have an IF of {}: so near to zero, a signal lies on its own mirror \
             image; for megahertz write 4.1M or 4.1e6",
            format_hz(self.if_hz)
        )
    }
}

/// Such as `ci8 at 4 MHz, 1575.42 MHz at an IF of 0 Hz, 10.000 s`.
impl fmt::Display for Stream {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kind = if self.is_complex() { "complex" } else { "real" };
        match self.format() {
            Some(format) => write!(formatter, "{format}")?,
            None => write!(formatter, "{kind} {}-bit", self.bits())?,
        }
        let [rate, center, at] = [self.rate_hz, self.center_hz, self.if_hz].map(format_hz);
        write!(formatter, " at {rate}, {center} at an IF of {at}")?;
        if self.inverted {
            write!(formatter, ", mirrored")?;
        }
        self.duration_s().map_or(Ok(()), |length_s| write!(formatter, ", {length_s:.3} s"))
    }
}
