//! How the signals become samples.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Tuners, filters and converters. All streams share one oscillator and these settings.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct FrontEnd {
    /// The radio frequency in the middle of each stream. BeiDou's B1I is at 1561.098e6.
    pub centers_hz: Vec<f64>,
    /// Samples a second.
    #[schemars(range(min = 1e6, max = 1e8))]
    pub rate_hz: f64,
    /// Where the centre appears; by default at 0, or for real samples at a quarter of the rate.
    #[schemars(range(min = -2e8, max = 2e8))]
    pub if_hz: Option<f64>,
    /// The filter's two-sided bandwidth; by default all that the rate and the IF leave room for.
    #[schemars(range(min = 5e5, max = 1e8))]
    pub bandwidth_hz: Option<f64>,
    /// The sample format, as for `--format`.
    pub format: String,
    /// The converter's resolution, if it is coarser than the format.
    #[schemars(range(min = 1, max = 4))]
    pub bits: Option<u32>,
    /// Whether the spectrum is mirrored.
    pub inverted: bool,
    /// How far above its centre each stream's tuner lands. Every Doppler in the stream is lower by
    /// that much, and the codes are as they were.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub tuner_offsets_hz: Vec<f64>,
    /// How much each stream delays the signals that it is the first to cover.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub delays_m: Vec<f64>,
    /// Gaps in all streams at once, of which the recording gives no notice.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub lost_samples: Vec<LostSamples>,
    /// Delays GLONASS frequency channel k by k times this.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = -1000.0, max = 1000.0))]
    pub glonass_slope_m: Option<f64>,
    /// The standard deviation of a further, random delay of each GLONASS frequency channel.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 0.0, max = 1000.0))]
    pub glonass_scatter_m: Option<f64>,
}

/// A gap in the recording. The world goes on during it, and `t_s` does not.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct LostSamples {
    /// Where it is in the recording, to the nearest 20 ms.
    #[schemars(range(min = 0.02, max = 21600.0))]
    pub at_s: f64,
    /// How much is lost, to the nearest sample.
    #[schemars(range(min = 0.0, max = 3600.0))]
    pub length_s: f64,
}

impl Default for FrontEnd {
    fn default() -> Self {
        Self {
            centers_hz: vec![1575.42e6, 1602e6],
            rate_hz: 4e6,
            if_hz: None,
            bandwidth_hz: None,
            format: "ci8".into(),
            bits: None,
            inverted: false,
            tuner_offsets_hz: Vec::new(),
            delays_m: Vec::new(),
            lost_samples: Vec::new(),
            glonass_slope_m: None,
            glonass_scatter_m: None,
        }
    }
}

/// The edges of a stream's filter, counted from a carrier.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Passband {
    pub low_hz: f64,
    pub high_hz: f64,
}

impl FrontEnd {
    /// Whether the samples are real.
    pub fn is_real(&self) -> bool {
        self.spelled_out().starts_with('r')
    }

    /// The bits in a sample's I, which a format's name holds as its only number.
    pub fn resolution_bits(&self) -> u32 {
        let digits = self.spelled_out().trim_matches(|letter: char| !letter.is_ascii_digit());
        let stored = digits.parse().unwrap_or(8);
        self.bits.map_or(stored, |bits| bits.min(stored))
    }

    /// The intermediate frequency, given or not.
    pub fn intermediate_hz(&self) -> f64 {
        self.if_hz.unwrap_or(if self.is_real() { self.rate_hz / 4.0 } else { 0.0 })
    }

    /// The filter's bandwidth, given or not.
    pub fn width_hz(&self) -> f64 {
        self.bandwidth_hz.unwrap_or_else(|| self.widest_hz())
    }

    /// The first stream that covers a carrier.
    pub fn first_covering(&self, carrier_hz: f64) -> Option<usize> {
        self.stream_for(carrier_hz).map(|(stream, _)| stream)
    }

    /// How far above its centre a stream's tuner lands.
    pub fn tuner_offset_hz(&self, stream: usize) -> f64 {
        self.tuner_offsets_hz.get(stream).copied().unwrap_or(0.0)
    }

    /// How much a signal on this carrier is delayed.
    pub(crate) fn delay_m(&self, carrier_hz: f64) -> f64 {
        self.first_covering(carrier_hz).and_then(|it| self.delays_m.get(it)).copied().unwrap_or(0.0)
    }

    /// The IF before the converter mirrors the spectrum, if it does.
    pub(crate) fn unmirrored_if_hz(&self) -> f64 {
        self.intermediate_hz() * if self.inverted { -1.0 } else { 1.0 }
    }

    /// Where a receiver expects a carrier in a stream, before any mirroring.
    pub(crate) fn nominal_offset_hz(&self, stream: usize, carrier_hz: f64) -> f64 {
        self.unmirrored_if_hz() + (carrier_hz - self.centers_hz[stream])
    }

    /// The format's name, or for a device's format the name of its samples.
    fn spelled_out(&self) -> &str {
        match self.format.as_str() {
            "sx3" | "nt1065" | "raw16i" => "ri2",
            "sx3_4bit" => "ri4",
            "raw8" | "raw16" | "raw32" => "ci2",
            name => name,
        }
    }

    /// The share of a weak signal's C/N0 that the converter leaves.
    pub(crate) fn efficiency(&self) -> f64 {
        let coarse = [0.637, 0.881, 0.963, 0.988];
        coarse.get((self.resolution_bits() as usize).wrapping_sub(1)).copied().unwrap_or(1.0)
    }

    /// The widest band about the IF that does not fold onto itself.
    pub(crate) fn widest_hz(&self) -> f64 {
        let zone_hz = self.rate_hz / 2.0;
        if self.is_real() {
            let from_edge_hz = self.intermediate_hz().rem_euclid(zone_hz);
            2.0 * from_edge_hz.min(zone_hz - from_edge_hz)
        } else {
            self.rate_hz - 2.0 * self.intermediate_hz().abs()
        }
    }

    /// What a stream passes about a carrier, if it covers it.
    pub(crate) fn passband(&self, stream: usize, carrier_hz: f64) -> Option<Passband> {
        let (center_hz, half_hz) = (self.centers_hz[stream] - carrier_hz, self.width_hz() / 2.0);
        let band = Passband { low_hz: center_hz - half_hz, high_hz: center_hz + half_hz };
        (center_hz.abs() < half_hz).then_some(band)
    }

    /// The first stream that covers a carrier, and what it passes.
    pub(crate) fn stream_for(&self, carrier_hz: f64) -> Option<(usize, Passband)> {
        (0..self.centers_hz.len())
            .find_map(|index| Some((index, self.passband(index, carrier_hz)?)))
    }
}
