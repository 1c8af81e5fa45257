//! The estimators, on real observations and inside the receiver.

mod observations;
mod plugins;
