//! The four laws of a tracking channel, each a small trait with a block that serves it.
//!
//! | Law | Its block reads |
//! |---|---|
//! | [`CodeDiscriminator`], [`CarrierDiscriminator`], [`Cn0Estimator`] | `discriminators.correlations` |
//! | [`LoopFilter`] | `loops.errors` |
//!
//! There is one value of a law for each channel. The receiver keeps the housekeeping: pull-in, bit
//! edges, wipe-off, the decision that there is a signal, and vector steering. Where a law gives no
//! answer, the built-in one does.
//!
//! ```
//! use lockloom_sdk::messages::LoopErrors;
//! use lockloom_sdk::tracking::testing::LoopRig;
//! use lockloom_sdk::tracking::{Estimate, LoopFilter};
//! use lockloom_sdk::NoSettings;
//!
//! /// A first-order PLL of 5 Hz.
//! struct Pll { start_hz: f64 }
//!
//! impl LoopFilter for Pll {
//!     type Settings = NoSettings;
//!
//!     fn new(_: &NoSettings, first: &LoopErrors) -> Self {
//!         Self { start_hz: first.doppler_hz }
//!     }
//!
//!     fn carrier(&mut self, errors: &LoopErrors) -> Estimate {
//!         let value = self.start_hz + 20.0 * errors.phase_cycles;
//!         Estimate { value, variance: 400.0 * errors.phase_variance_cycles2 }
//!     }
//! }
//!
//! assert!(LoopRig::new(40.0).jitter_deg::<Pll>(&NoSettings {}) < 2.0);
//! ```

mod blocks;
mod per_channel;
pub mod testing;

pub use blocks::{
    CarrierDiscriminatorBlock, Cn0EstimatorBlock, CodeDiscriminatorBlock, LoopFilterBlock,
};
pub use lockloom_gnss::tracking::discriminators::Estimate;
use num_complex::{Complex32, Complex64};
pub use per_channel::PerChannel;
use schemars::JsonSchema;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::messages::{Correlation, LoopErrors};

/// A correlator's sum in the precision that the discriminators of `gnss::tracking` take.
pub fn wide(sum: Complex32) -> Complex64 {
    Complex64::new(sum.re.into(), sum.im.into())
}

/// Measures how far the signal's code is ahead of the replica's.
pub trait CodeDiscriminator: Sized + 'static {
    /// What a pipeline file may set. Its doc comment describes the block to users.
    type Settings: DeserializeOwned + Serialize + JsonSchema;

    /// Starts on a channel. `first` tells of its signal and bandwidth, and then goes to
    /// [`code`](Self::code) too.
    fn new(settings: &Self::Settings, first: &Correlation) -> Self;

    /// The delays of the further taps that it needs, from -2 to 2 chips. They arrive from the next
    /// integration on, in [`Correlation::tap`].
    fn taps_chips(&self) -> Vec<f64> {
        Vec::new()
    }

    /// The error in chips. Its variance weights the pseudorange in the estimator.
    fn code(&mut self, sum: &Correlation) -> Option<Estimate>;
}

/// Measures the carrier's phase error, its frequency error, or both.
pub trait CarrierDiscriminator: Sized + 'static {
    /// What a pipeline file may set. Its doc comment describes the block to users.
    type Settings: DeserializeOwned + Serialize + JsonSchema;

    /// Starts on a channel.
    fn new(settings: &Self::Settings) -> Self;

    /// The phase error in cycles, modulo half a cycle. Its variance goes to the loop filter.
    fn phase(&mut self, _sum: &Correlation) -> Option<Estimate> {
        None
    }

    /// The frequency error in hertz. Its variance weights the range rate in the estimator.
    fn frequency(&mut self, _sum: &Correlation) -> Option<Estimate> {
        None
    }

    /// How long before the middle of its sum the last frequency applies, as when it came from two.
    fn frequency_lag_s(&self) -> f64 {
        0.0
    }
}

/// Measures the signal's strength.
pub trait Cn0Estimator: Sized + 'static {
    /// What a pipeline file may set. Its doc comment describes the block to users.
    type Settings: DeserializeOwned + Serialize + JsonSchema;

    /// Starts on a channel, and again whenever the strength jumps.
    fn new(settings: &Self::Settings) -> Self;

    /// The C/N0 so far in hertz, not in decibels. It is used while it is over twice its own standard
    /// deviation.
    fn cn0(&mut self, sum: &Correlation) -> Option<Estimate>;
}

/// Turns a channel's errors into the rates of its NCOs.
///
/// It is not called in pull-in, without a signal, or while the solution sets the Doppler outright:
/// under `vfll`, and under `vpll` below `pll_min_cn0_dbhz`.
pub trait LoopFilter: Sized + 'static {
    /// What a pipeline file may set. Its doc comment describes the block to users.
    type Settings: DeserializeOwned + Serialize + JsonSchema;

    /// Starts on a channel, and again each time that it gets the channel back. `first` then goes to
    /// [`carrier`](Self::carrier) too.
    fn new(settings: &Self::Settings, first: &LoopErrors) -> Self;

    /// The replica's Doppler for the next integration, in hertz. If its standard deviation is over a
    /// quarter of a cycle in that time, the built-in loop answers, and the filter starts again.
    fn carrier(&mut self, errors: &LoopErrors) -> Estimate;

    /// What to add to the chip rate that the Doppler implies, in chips a second. It is used unless
    /// the solution steers the code.
    fn code(&mut self, _errors: &LoopErrors) -> Option<f64> {
        None
    }
}
