//! Blocks from observables to solutions.

use lockloom_flow::Registry;

pub(crate) fn register(_registry: &mut Registry) {}
