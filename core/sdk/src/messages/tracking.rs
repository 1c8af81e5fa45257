//! Round the tracking loop. A *period* is a millisecond of the satellite's clock.

use lockloom_gnss::signal::{MAX_PERIODS, PERIOD_S};
pub use lockloom_gnss::tracking::peak::TapSums;
use lockloom_gnss::{C_MPS, Sat};
use lockloom_plain::{Flag, codes};
use num_complex::Complex32;

use super::ChannelId;

codes! {
    /// Where a channel is in its life.
    pub struct Stage(u8) {
        /// Closing in on the frequency, and looking for the bit edges.
        PULL_IN = 0 "pull-in",
        /// Integrating whole bits, but the time of transmission is not known.
        BIT_SYNC = 1 "bit-sync",
        /// Giving pseudoranges, on its own loops.
        DECODED = 2 "decoded",
        /// Steered by the solution.
        VECTOR = 3 "vector",
        /// Steered by the solution, with no signal to be seen.
        COAST = 4 "coast",
    }

    /// Whether a channel sees its satellite.
    pub struct Presence(u8) {
        /// It sees only noise.
        NONE = 0 "none",
        /// Not by itself, but the weak channels of its band together show signal.
        FAINT = 1 "faint",
        /// It does.
        CLEAR = 2 "clear",
    }
}

super::messages! {
    /// Opens a channel. It then waits for its first [`Command`].
    pub struct Join {
        /// The new channel.
        pub channel: ChannelId,
        /// What it tracks.
        pub sat: Sat,
        /// A start of the code, where period 0 begins. At most 100 ms in the past.
        pub start_s: f64,
        /// The Doppler.
        pub doppler_hz: f64,
        /// The strength that the search saw; NaN for a channel started from the solution.
        pub cn0_dbhz: f64,
        /// The two-sided bandwidth that reaches the correlators.
        pub bandwidth_hz: f64,
        /// When period 0 was sent, as in [`TimeMark`](super::TimeMark); 0 if unknown.
        pub sent_ms: i64,
    }

    /// Closes a channel.
    pub struct Leave {
        /// The channel.
        pub channel: ChannelId,
        /// What it tracked.
        pub sat: Sat,
        /// When.
        pub t_s: f64,
    }

    /// Sets a channel's NCOs for its next integration, which is answered by one [`Dump`].
    pub struct Command {
        /// The channel.
        pub channel: ChannelId,
        /// How many periods to integrate, from 1 to 20.
        pub periods: u32,
        /// The replica's chip rate.
        pub code_rate_hz: f64,
        /// The replica's Doppler.
        pub doppler_hz: f64,
        /// Advances the code: the integration starts this much earlier.
        pub code_step_chips: f64,
        /// Is added to the carrier phase.
        pub carrier_step_cycles: f64,
        /// The distance from the early to the late tap, at most 1 chip.
        pub spacing_chips: f32,
        /// How far the noise tap is delayed from the prompt; 0 for no noise tap.
        pub noise_offset_chips: u32,
    }

    /// The sums of one integration, one for each period, with the replica that made them.
    ///
    /// A sum is signal times conjugate replica, so its angle is the signal's phase less the
    /// replica's. Sums are scaled so that white noise gives a mean |sum|² near 1.
    pub struct Dump {
        /// The channel.
        pub channel: ChannelId,
        /// What it tracks.
        pub sat: Sat,
        /// The first period, counted from the join.
        pub first_period: i64,
        /// How many periods, and so how many entries of each array, there are.
        pub periods: u32,
        /// The distance from the early to the late tap.
        pub spacing_chips: f32,
        /// When the replica's first period began.
        pub start_s: f64,
        /// When its last one ended.
        pub end_s: f64,
        /// The replica's chip rate.
        pub code_rate_hz: f64,
        /// The replica's Doppler.
        pub doppler_hz: f64,
        /// The replica's carrier phase at `start_s`: its Doppler integrated, and the steps.
        pub carrier_cycles: f64,
        /// With the replica advanced by half the spacing.
        pub early: [Complex32; MAX_PERIODS],
        /// With the replica itself.
        pub prompt: [Complex32; MAX_PERIODS],
        /// With the replica delayed by half the spacing.
        pub late: [Complex32; MAX_PERIODS],
        /// With the replica far from the signal; zeros if there is no noise tap.
        pub noise: [Complex32; MAX_PERIODS],
        /// Where in the batch's payload the sums of further taps begin, in bytes.
        pub offset: u32,
        /// How many `TapSums` lie there: one for each [`TapRequest`](super::TapRequest).
        pub tap_count: u32,
        /// With the code of the data component, where the other taps are a pilot's; else zeros.
        pub data: [Complex32; MAX_PERIODS],
        /// With the replica advanced by `side_chips`.
        pub very_early: [Complex32; MAX_PERIODS],
        /// With the replica delayed by as much.
        pub very_late: [Complex32; MAX_PERIODS],
        /// Where the signal's side peaks lie. It is 0 if it has none, and in most dumps of a
        /// channel that has settled; those two taps are then zeros.
        pub side_chips: f64,
    }

    /// What the discriminators make of a [`Dump`]. Errors are signal minus replica.
    pub struct Tracking {
        /// The channel.
        pub channel: ChannelId,
        /// What it tracks.
        pub sat: Sat,
        /// The first period, counted from the join.
        pub first_period: i64,
        /// When the replica's first period began.
        pub start_s: f64,
        /// When its last one ended.
        pub end_s: f64,
        /// The replica's Doppler.
        pub doppler_hz: f64,
        /// How far the signal's code is ahead of the replica's.
        pub code_error_chips: f64,
        /// The frequency error.
        pub frequency_error_hz: f64,
        /// The phase error, modulo half a cycle.
        pub phase_error_cycles: f64,
        /// The strength; NaN while no signal can be told from the noise.
        pub cn0_dbhz: f64,
        /// The prompt sum, scaled so that noise gives a mean |sum|² of 1.
        pub prompt: Complex32,
        /// How many periods were integrated.
        pub periods: u32,
        /// Where the channel is in its life.
        pub stage: Stage,
        /// Whether a PLL holds the carrier.
        pub phase_locked: Flag,
        /// Whether there is a signal.
        pub presence: Presence,
        /// Whether the channel's symbols have the opposite sign to the prompt's real part.
        pub flipped: Flag,
        /// The variance of the code error.
        pub code_variance_chips2: f64,
        /// The variance of the frequency error. Both are NaN if the integration was too short.
        pub frequency_variance_hz2: f64,
        /// How long before the middle of the integration the measured frequency applies.
        pub frequency_lag_s: f64,
        /// The replica's chip rate.
        pub code_rate_hz: f64,
        /// The replica's carrier phase in the middle of the integration.
        pub carrier_cycles: f64,
        /// Whether the phase of a strong, locked carrier has just jumped.
        pub phase_jumped: Flag,
        /// Unused.
        pub _pad: [u8; 7],
        /// How far every carrier of this band lies above the Doppler that its code implies, as
        /// when a tuner is beside its setting; 0 unless the signals show such an offset.
        pub carrier_offset_hz: f64,
        /// The variance of that.
        pub carrier_offset_variance_hz2: f64,
        /// The variance of the phase error; 0 if unknown.
        pub phase_variance_cycles2: f64,
        /// The built-in discriminator's code error, where another has given `code_error_chips`.
        pub built_in_code_chips: f64,
        /// The variance of that; 0 where no other has.
        pub built_in_variance_chips2: f64,
        /// How far the main peak is ahead, if the replica has been found on a side peak; else 0. The
        /// code error includes it.
        pub side_peak_chips: f64,
        /// Whether more of the signal lies beside the replica's frequency than on it.
        pub astray: Flag,
        /// Unused.
        pub _pad2: [u8; 7],
    }

    /// Where a channel's symbols begin, and its secondary code if it has one. Sent when that is found, and again if it moves.
    pub struct SymbolEdge {
        /// The channel.
        pub channel: ChannelId,
        /// A period, counted from the join, at which they do.
        pub period: u32,
    }

    /// How a channel's periods line up with its satellite's clock. Sent when that changes.
    pub struct Alignment {
        /// The channel.
        pub channel: ChannelId,
        /// What it tracks, with the slot if that is known.
        pub sat: Sat,
        /// When period 0 was sent, as in [`TimeMark`](super::TimeMark); 0 if unknown.
        pub sent_ms: i64,
        /// What the receiver's clock reads at `t_s` = 0, in the same scale.
        pub clock_ms: i64,
        /// A period at which a symbol and any secondary code begin, and a bit too if `sent_ms` is known.
        pub edge_period: u32,
        /// Whether `edge_period` is known.
        pub has_edge: Flag,
        /// Whether samples may be missing, so that `sent_ms` may be whole bits too early.
        pub in_doubt: Flag,
        /// Unused.
        pub _pad: [u8; 2],
    }
}

impl Dump {
    /// How many entries of each array are filled.
    pub fn length(&self) -> usize {
        (self.periods as usize).clamp(1, MAX_PERIODS)
    }

    /// Its further taps, given its batch's payload. There are none if a block on the way has left
    /// that behind.
    pub fn taps<'a>(&self, payload: &'a [u8]) -> &'a [TapSums] {
        let length = self.tap_count as usize * size_of::<TapSums>();
        let bytes = payload.get(self.offset as usize..).and_then(|rest| rest.get(..length));
        bytes.and_then(|bytes| bytemuck::try_cast_slice(bytes).ok()).unwrap_or_default()
    }
}

impl Tracking {
    /// The middle of the integration.
    pub fn middle_s(&self) -> f64 {
        (self.start_s + self.end_s) / 2.0
    }

    /// The period that follows the integration.
    pub fn next_period(&self) -> i64 {
        self.first_period + i64::from(self.periods)
    }
}

impl Alignment {
    /// Whether the time of transmission is known.
    pub fn is_timed(&self) -> bool {
        self.sent_ms != 0
    }

    /// The pseudorange of a signal whose period `period`, which may be fractional, is
    /// received at `t_s`.
    pub fn range_m(&self, period: f64, t_s: f64) -> f64 {
        C_MPS * (t_s + ((self.clock_ms - self.sent_ms) as f64 - period) * PERIOD_S)
    }
}
