//! Blocks that group the channels' measurements into epochs.

use lockloom_flow::Registry;

pub(crate) fn register(_registry: &mut Registry) {}
