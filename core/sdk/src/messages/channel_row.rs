//! What is known of one channel at one instant.

use lockloom_gnss::Sat;
use lockloom_plain::{Flag, codes, plain};
use num_complex::Complex32;

use super::{ChannelId, Stage};

codes! {
    /// The first thing that keeps a channel out of the solution.
    pub struct Lack(u8) {
        /// Nothing: it is used.
        NONE = 0 "",
        /// It is still pulling in.
        BIT_EDGES = 1 "no bit edges",
        /// The time of transmission has not been decoded.
        TIME = 2 "no time",
        /// Its ephemeris is not whole.
        EPHEMERIS = 3 "no ephemeris",
        /// The satellite says that it must not be used.
        HEALTH = 4 "unhealthy",
        /// The satellite is below the elevation mask.
        ELEVATION = 5 "below the mask",
        /// No signal is seen.
        SIGNAL = 6 "no signal",
        /// The estimator left it out.
        AGREEMENT = 7 "excluded",
        /// It is ready, but there is no solution for it to go into.
        SOLUTION = 8 "no solution",
    }
}

plain! {
    /// A row of `channels.csv`. A number that is not known is NaN.
    pub struct ChannelRow {
        /// The instant.
        pub t_s: f64,
        /// The channel.
        pub channel: ChannelId,
        /// What it tracks, with the slot if that is known.
        pub sat: Sat,
        /// The strength.
        pub cn0_dbhz: f64,
        /// The Doppler.
        pub doppler_hz: f64,
        /// The measured pseudorange, carried to `t_s`.
        pub pseudorange_m: f64,
        /// The elevation.
        pub elevation_deg: f64,
        /// The azimuth.
        pub azimuth_deg: f64,
        /// The latest prompt sum, scaled so that noise gives a mean |sum|² of 1.
        pub prompt: Complex32,
        /// The code discriminator.
        pub code_error_chips: f64,
        /// The frequency discriminator.
        pub frequency_error_hz: f64,
        /// The phase discriminator.
        pub phase_error_cycles: f64,
        /// The measured pseudorange less the estimator's.
        pub residual_m: f64,
        /// When the ephemeris will be whole if reception goes on.
        pub ephemeris_due_s: f64,
        /// Bit n is set if subframe or string n has been read.
        pub parts: u32,
        /// Where the channel is in its life.
        pub stage: Stage,
        /// Whether a PLL holds the carrier.
        pub phase_locked: Flag,
        /// Whether it went into the solution.
        pub used: Flag,
        /// Why it did not.
        pub lack: Lack,
    }
}
