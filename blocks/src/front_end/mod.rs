//! Blocks that touch samples: band, search and correlators.

mod acquisition;
mod band;
mod correlators;
mod histories;
mod search;
#[cfg(test)]
mod tests;

pub use acquisition::{Acquired, Acquisition};
use lockloom_flow::Registry;

pub(crate) fn register(registry: &mut Registry) {
    registry.add::<band::Band>("band");
    registry.add::<search::Search>("search");
    registry.add::<correlators::Correlators>("correlators");
}
