//! Between a channel's housekeeping and its [laws](crate::tracking). Errors are signal minus replica.

use lockloom_gnss::Sat;
use lockloom_gnss::signal::{MAX_PERIODS, PERIOD_S};
use lockloom_plain::Flag;
use num_complex::Complex32;

use super::ChannelId;

/// The most further taps that a channel can have.
pub const MAX_TAPS: usize = 48;
/// A tap's delay is rounded by less than this.
const TAP_ROUNDING_CHIPS: f32 = 0.01;

super::messages! {
    /// Gives a channel a further correlator tap, for as long as it is open.
    pub struct TapRequest {
        /// The channel.
        pub channel: ChannelId,
        /// What it tracks.
        pub sat: Sat,
        /// How far the tap lies behind the prompt, from -2 to 2; negative for an early one.
        pub delay_chips: f32,
    }

    /// A channel's taps, each added over one bit or a part of one, so that no sign changes within it.
    ///
    /// Sums are scaled so that their noise has a mean |sum|² of 1. A signal's |prompt|² is then C/N0
    /// times the length.
    pub struct Correlation {
        /// The channel.
        pub channel: ChannelId,
        /// What it tracks.
        pub sat: Sat,
        /// The middle of the sum.
        pub t_s: f64,
        /// The replica's carrier phase then.
        pub carrier_cycles: f64,
        /// The replica's Doppler.
        pub doppler_hz: f64,
        /// The signal's mean |prompt|², by the C/N0 so far.
        pub snr: f64,
        /// The two-sided bandwidth that reaches the correlators.
        pub bandwidth_hz: f64,
        /// The distance from the early to the late tap.
        pub spacing_chips: f64,
        /// How fast the peak falls where those two sit, per chip; 1 for the ideal triangle.
        pub slope: f64,
        /// The correlation between their noises.
        pub noise_correlation: f64,
        /// With the replica advanced by half the spacing.
        pub early: Complex32,
        /// With the replica itself.
        pub prompt: Complex32,
        /// With the replica delayed by half the spacing.
        pub late: Complex32,
        /// How many periods were added.
        pub periods: u32,
        /// How many further taps there are.
        pub tap_count: u32,
        /// Whether the data's sign has been wiped off, so that it adds coherently to other such sums.
        pub is_wiped: Flag,
        /// Whether the channel's time has changed, so that earlier sums may have had wrong signs.
        pub is_retimed: Flag,
        /// Whether the signal's strength has just jumped.
        pub has_jumped: Flag,
        /// Whether a PLL holds the carrier.
        pub phase_locked: Flag,
        /// Unused.
        pub _pad: [u8; 4],
        /// What each period adds to the prompt.
        pub prompts: [Complex32; MAX_PERIODS],
        /// How far each further tap lies behind the prompt.
        pub tap_delays_chips: [f32; MAX_TAPS],
        /// Their sums.
        pub taps: [Complex32; MAX_TAPS],
    }

    /// What a code discriminator makes of a [`Correlation`].
    pub struct CodeError {
        /// The channel.
        pub channel: ChannelId,
        /// What it tracks.
        pub sat: Sat,
        /// That of the correlation.
        pub t_s: f64,
        /// How far the signal's code is ahead of the replica's.
        pub error_chips: f64,
        /// Its variance.
        pub variance_chips2: f64,
    }

    /// What a carrier discriminator makes of a [`Correlation`]. An error that it leaves is NaN.
    pub struct CarrierError {
        /// The channel.
        pub channel: ChannelId,
        /// What it tracks.
        pub sat: Sat,
        /// That of the correlation.
        pub t_s: f64,
        /// The phase error, modulo half a cycle.
        pub phase_cycles: f64,
        /// Its variance.
        pub phase_variance_cycles2: f64,
        /// The frequency error.
        pub frequency_hz: f64,
        /// Its variance.
        pub frequency_variance_hz2: f64,
        /// How long before `t_s` that frequency applies.
        pub frequency_lag_s: f64,
    }

    /// What a C/N0 estimator makes of a [`Correlation`] and those before it.
    pub struct Cn0Estimate {
        /// The channel.
        pub channel: ChannelId,
        /// What it tracks.
        pub sat: Sat,
        /// That of the correlation.
        pub t_s: f64,
        /// The C/N0 as a ratio, not in decibels.
        pub cn0_hz: f64,
        /// Its variance.
        pub variance_hz2: f64,
    }

    /// What a loop filter is given after each integration.
    pub struct LoopErrors {
        /// The channel.
        pub channel: ChannelId,
        /// What it tracks.
        pub sat: Sat,
        /// The middle of the integration.
        pub t_s: f64,
        /// Its length.
        pub length_s: f64,
        /// The length of the next.
        pub next_length_s: f64,
        /// The replica's carrier phase at `t_s`.
        pub carrier_cycles: f64,
        /// The replica's Doppler.
        pub doppler_hz: f64,
        /// The rate of the Doppler, as far as it is known without the filter.
        pub doppler_rate_hzps: f64,
        /// The phase error, modulo half a cycle.
        pub phase_cycles: f64,
        /// Its variance.
        pub phase_variance_cycles2: f64,
        /// The frequency error.
        pub frequency_hz: f64,
        /// Its variance; infinite if the integration was too short to show one.
        pub frequency_variance_hz2: f64,
        /// How far the signal's code is ahead of the replica's.
        pub code_chips: f64,
        /// Its variance.
        pub code_variance_chips2: f64,
        /// The strength.
        pub cn0_dbhz: f64,
        /// The Doppler that the solution expects in the next integration; NaN unless that steers.
        pub predicted_hz: f64,
        /// Its variance.
        pub predicted_variance_hz2: f64,
        /// The phase error that the locked channels share, as a poor oscillator causes it.
        pub common_cycles: f64,
        /// How wide a loop on that may be; 0 if there is none.
        pub common_bandwidth_hz: f64,
        /// Whether a PLL holds the carrier.
        pub phase_locked: Flag,
        /// Whether the filter did not set this integration's Doppler, and so starts afresh.
        pub is_first: Flag,
        /// Unused.
        pub _pad: [u8; 6],
    }

    /// A loop filter's answer to [`LoopErrors`].
    pub struct LoopRates {
        /// The channel.
        pub channel: ChannelId,
        /// What it tracks.
        pub sat: Sat,
        /// That of the errors.
        pub t_s: f64,
        /// The replica's Doppler in the next integration.
        pub doppler_hz: f64,
        /// The variance of the filter's Doppler.
        pub variance_hz2: f64,
        /// What is added to the chip rate that the Doppler implies; NaN for the built-in DLL's.
        pub code_correction_hz: f64,
    }

    /// One tap of a satellite's correlation peak, over some time.
    pub struct PeakPoint {
        /// The middle of that time.
        pub t_s: f64,
        /// The channel.
        pub channel: ChannelId,
        /// What it tracks.
        pub sat: Sat,
        /// How far the tap lies behind the prompt.
        pub delay_chips: f64,
        /// The tap's power over the noise's density, as a ratio. It shows signals of any phase.
        pub cn0_hz: f64,
        /// The part of the tap that is in phase with the prompt, over the prompt.
        pub in_phase: f64,
        /// The part that is in quadrature, likewise.
        pub quadrature: f64,
    }
}

impl Correlation {
    /// How long it is.
    pub fn length_s(&self) -> f64 {
        f64::from(self.periods) * PERIOD_S
    }

    /// The bandwidth, in chip rates.
    pub fn bandwidth(&self) -> f64 {
        self.bandwidth_hz / self.sat.signal().chip_rate_hz()
    }

    /// The prompt of each period.
    pub fn period_prompts(&self) -> &[Complex32] {
        &self.prompts[..MAX_PERIODS.min(self.periods as usize)]
    }

    /// The further tap that was asked for at a delay: the delay that it was given, and its sum.
    pub fn tap(&self, delay_chips: f64) -> Option<(f64, Complex32)> {
        let taps = self.tap_delays_chips.iter().zip(self.taps).take(self.tap_count as usize);
        let off_chips = |given_chips: &f32| (given_chips - delay_chips as f32).abs();
        let nearest = taps.min_by(|a, b| off_chips(a.0).total_cmp(&off_chips(b.0)));
        nearest
            .filter(|tap| off_chips(tap.0) < TAP_ROUNDING_CHIPS)
            .map(|(&at, sum)| (at.into(), sum))
    }
}
