//! The odds of each fault in a random mix.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Faults that the seed draws, each independently with the given probability. What is drawn
/// becomes ordinary keys, which `lockloom scenarios NAME --seed N` prints.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct RandomFaults {
    /// Manoeuvres, fades, jamming, gaps and most range faults begin after this.
    #[schemars(range(min = 1.0, max = 600.0))]
    pub from_s: f64,
    /// They begin before this.
    #[schemars(range(min = 1.0, max = 600.0))]
    pub to_s: f64,
    /// Only four to seven satellites, and one more for each system beyond GPS and GLONASS.
    #[schemars(range(min = 0.0, max = 1.0))]
    pub few_satellites: f64,
    /// A drive in Tokyo, with QZSS in the sky too.
    #[schemars(range(min = 0.0, max = 1.0))]
    pub qzss: f64,
    /// Only one system, or GPS with any QZSS.
    #[schemars(range(min = 0.0, max = 1.0))]
    pub one_system: f64,
    /// Offsets of 10 to 1000 m between the systems.
    #[schemars(range(min = 0.0, max = 1.0))]
    pub system_offset: f64,
    /// Delays that differ between GLONASS channels.
    #[schemars(range(min = 0.0, max = 1.0))]
    pub glonass_delays: f64,
    /// Tuner offsets of 10 Hz to 5 kHz.
    #[schemars(range(min = 0.0, max = 1.0))]
    pub tuner_offsets: f64,
    /// The default `crystal`, up to 3 ppm off.
    #[schemars(range(min = 0.0, max = 1.0))]
    pub crystal: f64,
    /// The default `broadcast_errors`.
    #[schemars(range(min = 0.0, max = 1.0))]
    pub broadcast_errors: f64,
    /// One or two gaps of 1 µs to 3 s.
    #[schemars(range(min = 0.0, max = 1.0))]
    pub lost_samples: f64,
    /// Errors of 20 m to 5 km in one to three ranges.
    #[schemars(range(min = 0.0, max = 1.0))]
    pub range_faults: f64,
    /// One or two fades of 10 to 40 dB, of some satellites or all.
    #[schemars(range(min = 0.0, max = 1.0))]
    pub fades: f64,
    /// Noise of 15 to 60 dB on one system or both.
    #[schemars(range(min = 0.0, max = 1.0))]
    pub jamming: f64,
    /// Manoeuvres of up to 2 g and 100 m/s, in place of `segments`.
    #[schemars(range(min = 0.0, max = 1.0))]
    pub dynamics: f64,
    /// Scintillation with an S4 of 0.4 to 1, of some satellites or all.
    #[schemars(range(min = 0.0, max = 1.0))]
    pub scintillation: f64,
    /// A chirp of 15 to 60 dB on one system or both.
    #[schemars(range(min = 0.0, max = 1.0))]
    pub chirp: f64,
    /// The range faults that come after the start are a spoofer's work, beside the true signals.
    #[schemars(range(min = 0.0, max = 1.0))]
    pub spoofer: f64,
    /// A delay of 3 to 1000 m between B1I's stream and the others.
    #[schemars(range(min = 0.0, max = 1.0))]
    pub stream_delay: f64,
    /// Noise of 15 to 60 dB on one band.
    #[schemars(range(min = 0.0, max = 1.0))]
    pub band_jamming: f64,
    /// The first range fault is on a satellite with two signals, and as often as not on one of them.
    #[schemars(range(min = 0.0, max = 1.0))]
    pub two_signals: f64,
    /// Searches report a side peak, for some satellites or all.
    #[schemars(range(min = 0.0, max = 1.0))]
    pub side_peaks: f64,
    /// Some signals or all are 15 to 30 dB weaker from the first sample on.
    #[schemars(range(min = 0.0, max = 1.0))]
    pub weak_start: f64,
    /// An `assistance` with errors of up to 10 s and 50 km.
    #[schemars(range(min = 0.0, max = 1.0))]
    pub assistance: f64,
    /// Its time is off by up to 10 min, or its place by up to 2,000 km.
    #[schemars(range(min = 0.0, max = 1.0))]
    pub wrong_assistance: f64,
    /// The scenario's `imu` is mounted at any angle, or has time tags that are up to 30 s off.
    #[schemars(range(min = 0.0, max = 1.0))]
    pub imu_set_up: f64,
    /// Its gyros have the wrong unit or sign.
    #[schemars(range(min = 0.0, max = 1.0))]
    pub imu_units: f64,
    /// It fails once or twice: by a gap, by sticking, or by a step of a bias.
    #[schemars(range(min = 0.0, max = 1.0))]
    pub imu_failures: f64,
}

impl Default for RandomFaults {
    fn default() -> Self {
        Self {
            from_s: 35.0,
            to_s: 75.0,
            few_satellites: 0.35,
            qzss: 0.0,
            one_system: 0.3,
            system_offset: 0.4,
            glonass_delays: 0.5,
            tuner_offsets: 0.5,
            crystal: 0.5,
            broadcast_errors: 0.7,
            lost_samples: 0.3,
            range_faults: 0.7,
            fades: 0.35,
            jamming: 0.25,
            dynamics: 0.35,
            scintillation: 0.0,
            chirp: 0.0,
            spoofer: 0.0,
            stream_delay: 0.0,
            band_jamming: 0.0,
            two_signals: 0.0,
            side_peaks: 0.0,
            weak_start: 0.0,
            assistance: 0.0,
            wrong_assistance: 0.0,
            imu_set_up: 0.0,
            imu_units: 0.0,
            imu_failures: 0.0,
        }
    }
}
