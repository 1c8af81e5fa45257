//! Receiver autonomous integrity monitoring (RAIM): whether a solution is a fix, and how far off
//! it may be.
//!
//! A filter that has followed a faulty satellite agrees with itself, so the [`Monitor`] shares none
//! of an estimator's beliefs. It checks each solution against all the ranges, by multiple-hypothesis
//! [solution separation](lockloom_gnss::estimation::separation).

mod assessment;
mod awaited;
mod gap;
mod history;
mod lock;
mod monitor;
mod power;
mod ranges;
mod runaway;
mod settings;

pub use monitor::{Monitor, refuse};
pub use settings::Settings;
