//! Blocks that provide navigation data, decoded or supplied, and the fix that needs none decoded.

mod assistance;
mod coarse_time_fix;
mod decoder;

use lockloom_flow::Registry;

pub(crate) fn register(registry: &mut Registry) {
    registry.add::<assistance::Assistance>("assistance");
    registry.add::<decoder::Decoder>("decoder");
    registry.add::<coarse_time_fix::CoarseTimeFix>("coarse-time-fix");
}
