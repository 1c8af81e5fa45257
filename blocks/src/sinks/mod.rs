//! Blocks that write results.

mod standard;

use lockloom_flow::Registry;

pub(crate) fn register(registry: &mut Registry) {
    standard::register(registry);
}
