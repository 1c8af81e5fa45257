//! Lockloom's built-in blocks, one folder for each stage of a receiver.

pub mod code_tables;
mod decoding;
mod deep_queue;
mod estimation;
pub mod front_end;
mod inertial;
mod replica;
mod rough_sky;
mod select;
pub mod simulation;
pub mod sinks;
pub mod sources;
mod synchronization;
mod tracking;

use lockloom_flow::Registry;
use lockloom_sdk::messages::{
    CarrierError, Cn0Estimate, CodeError, LoopRates, Measurement, Solution, TapRequest,
};

/// Adds every built-in block.
pub fn register(registry: &mut Registry) {
    sources::register(registry);
    simulation::register(registry);
    front_end::register(registry);
    tracking::register(registry);
    decoding::register(registry);
    synchronization::register(registry);
    inertial::register(registry);
    estimation::register(registry);
    sinks::register(registry);
    registry.add_type(select::block_type());
    registry.expect_readers::<CodeError>();
    registry.expect_readers::<CarrierError>();
    registry.expect_readers::<Cn0Estimate>();
    registry.expect_readers::<LoopRates>();
    registry.expect_readers::<TapRequest>();
    // Two estimators are there to be compared, and their solutions are not one stream.
    registry.add_alternatives::<Measurement, Solution>();
}
