//! Blocks that read recordings and observations.

use lockloom_flow::Registry;

pub(crate) fn register(_registry: &mut Registry) {}
