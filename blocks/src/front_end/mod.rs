//! Blocks that touch samples: band, search and correlators.

mod acquisition;
mod band;
mod correlators;
mod histories;
mod search;
mod sky_search;
#[cfg(test)]
mod tests;

pub use acquisition::Acquisition;
pub(crate) use histories::Opening;
use lockloom_flow::Registry;
pub(crate) use search::Pool;
pub use sky_search::{Acquired, Codes, SkySearch};

pub(crate) fn register(registry: &mut Registry) {
    registry.add::<band::Band>("band");
    registry.add::<search::Search>("search");
    registry.add::<correlators::Correlators>("correlators");
}
