//! Blocks that run the channels.

use lockloom_flow::Registry;

pub(crate) fn register(_registry: &mut Registry) {}
