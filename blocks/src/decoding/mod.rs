//! Blocks that provide navigation data, decoded or supplied.

use lockloom_flow::Registry;

pub(crate) fn register(_registry: &mut Registry) {}
