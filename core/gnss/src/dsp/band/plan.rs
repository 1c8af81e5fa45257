//! Which part of a stream's spectrum to keep.

use std::ops::RangeInclusive;

use crate::Sat;
use crate::dsp::{Tuning, USABLE_SHARE};
use crate::signal::Band;
use crate::time::wrapped;

/// A band's middle is moved by up to this, onto a multiple of a quarter of the rate.
const SNAP_HZ: f64 = 1e5;
/// An IF this close to a multiple of half the rate is within reach of the sky's Dopplers.
const FOLDED_HZ: f64 = 1e4;

/// How a front end's samples relate to radio frequency.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stream {
    /// Samples a second.
    pub rate_hz: f64,
    /// The radio frequency that appears at `if_hz`.
    pub center_hz: f64,
    /// The intermediate frequency, which may be above half the rate.
    pub if_hz: f64,
    /// The front end's two-sided bandwidth about the centre; 0 if unknown.
    pub bandwidth_hz: f64,
    /// Whether each sample has I and Q.
    pub complex: bool,
    /// Whether the centre plus d appears at the IF minus d.
    pub inverted: bool,
}

impl Stream {
    /// The radio frequency at 0 Hz once the spectrum is upright. For that, an inverted complex
    /// stream is conjugated, and of an inverted real one the mirror image is taken.
    pub(super) fn zero_hz(&self) -> f64 {
        if self.inverted { self.center_hz + self.if_hz } else { self.center_hz - self.if_hz }
    }

    /// Whether its samples are real, and its IF aliases to zero or to half the rate. Each signal there lies
    /// on its own mirror image, so its Doppler has no sign.
    pub fn is_folded(&self) -> bool {
        !self.complex && wrapped(self.if_hz, self.rate_hz / 2.0).abs() <= FOLDED_HZ
    }

    /// The radio frequencies that the samples can tell apart: the Nyquist zone of the IF. A folded stream
    /// holds both sides of its centre, one upon the other.
    pub(super) fn zone_hz(&self) -> RangeInclusive<f64> {
        if self.is_folded() {
            return self.center_hz - self.rate_hz / 2.0..=self.center_hz + self.rate_hz / 2.0;
        }
        let (width_hz, start_hz) = match self.complex {
            true => (self.rate_hz, -self.rate_hz / 2.0),
            false => (self.rate_hz / 2.0, 0.0),
        };
        let low_if_hz = start_hz + ((self.if_hz - start_hz) / width_hz).floor() * width_hz;
        let low_hz = self.zero_hz() + if self.inverted { -low_if_hz - width_hz } else { low_if_hz };
        low_hz..=low_hz + width_hz
    }

    /// Moves a frequency that appears near a multiple of a quarter of the rate right onto it. A
    /// filter that is centred there has half as many taps to apply.
    fn snapped_hz(&self, radio_hz: f64) -> f64 {
        let quarters = 4.0 * (radio_hz - self.zero_hz()) / self.rate_hz;
        let snapped_hz = self.zero_hz() + quarters.round() * self.rate_hz / 4.0;
        if (snapped_hz - radio_hz).abs() < SNAP_HZ { snapped_hz } else { radio_hz }
    }

    /// Whether the carrier of `sat` is in the samples.
    pub fn covers(&self, sat: Sat) -> bool {
        let distance_hz = (sat.carrier_hz() - self.center_hz).abs();
        self.zone_hz().contains(&sat.carrier_hz())
            && (!self.is_folded() || distance_hz <= FOLDED_HZ)
            && (self.bandwidth_hz <= 0.0 || distance_hz <= self.bandwidth_hz / 2.0)
    }
}

/// The part of a stream that holds one band.
#[derive(Clone, Debug)]
pub(super) struct Plan {
    /// Input samples for each output sample.
    pub factor: usize,
    /// The radio frequencies that are passed, between the filter's half-amplitude points.
    pub pass_hz: RangeInclusive<f64>,
    pub tuning: Tuning,
}

impl Plan {
    /// Keeps `bandwidth_hz` about each carrier that the stream covers; `None` if there is none.
    pub fn new(stream: &Stream, band: Band, bandwidth_hz: f64) -> Option<Self> {
        let carriers_hz =
            || band.searchable().filter(|&sat| stream.covers(sat)).map(Sat::carrier_hz);
        let (lowest_hz, highest_hz) =
            (carriers_hz().reduce(f64::min)?, carriers_hz().reduce(f64::max)?);

        // A complex spectrum is a circle, but beyond the ends of a real one lies its mirror image.
        let zone_hz = stream.zone_hz();
        let clip = |hz: f64| match stream.complex {
            true => hz,
            false => hz.clamp(*zone_hz.start(), *zone_hz.end()),
        };
        let low_hz = clip(lowest_hz - bandwidth_hz / 2.0);
        let high_hz = clip(highest_hz + bandwidth_hz / 2.0);
        let factor = ((stream.rate_hz / (high_hz - low_hz) + 1e-6) as usize).max(1);
        let rate_hz = stream.rate_hz / factor as f64;
        let middle_hz = stream.snapped_hz((low_hz + high_hz) / 2.0);
        let pass_hz = clip(middle_hz - rate_hz / 2.0)..=clip(middle_hz + rate_hz / 2.0);

        let mut bandwidth_hz = bandwidth_hz.min(USABLE_SHARE * rate_hz);
        if stream.bandwidth_hz > 0.0 {
            bandwidth_hz =
                bandwidth_hz.min(stream.bandwidth_hz.max(2.0 * band.signal().chip_rate_hz()));
        }
        let tuning = Tuning { rate_hz, zero_hz: stream.zero_hz(), bandwidth_hz };
        Some(Self { factor, pass_hz, tuning })
    }
}
