//! Blocks that stand in for the sky.

use lockloom_flow::Registry;

pub(crate) fn register(_registry: &mut Registry) {}
