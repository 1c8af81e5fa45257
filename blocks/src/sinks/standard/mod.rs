//! Sinks for the files that other programs read.

use lockloom_flow::Registry;

pub(super) fn register(_registry: &mut Registry) {}
