//! Blocks that touch samples: band, search and correlators.

use lockloom_flow::Registry;

pub(crate) fn register(_registry: &mut Registry) {}
