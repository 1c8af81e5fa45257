//! Lockloom's built-in blocks, one folder for each stage of a receiver.

mod decoding;
mod estimation;
pub mod front_end;
mod replica;
pub mod simulation;
pub mod sinks;
pub mod sources;
mod synchronization;
mod tracking;

use lockloom_flow::Registry;
use lockloom_sdk::messages::{Measurement, Solution};

/// Adds every built-in block.
pub fn register(registry: &mut Registry) {
    sources::register(registry);
    simulation::register(registry);
    front_end::register(registry);
    tracking::register(registry);
    decoding::register(registry);
    synchronization::register(registry);
    estimation::register(registry);
    sinks::register(registry);
    // Two estimators are there to be compared, and their solutions are not one stream.
    registry.add_alternatives::<Measurement, Solution>();
}
