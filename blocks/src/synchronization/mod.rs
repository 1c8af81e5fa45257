//! Blocks that group the channels' measurements into epochs (thesis 6.1.2).
//!
//! Channels end their integrations at different times. A synchronizer sends an epoch once no
//! measurement that belongs in or before it can still come.

mod asynchronous;
mod crt;
mod ctt;
mod epoch;
mod progress;
#[cfg(test)]
mod tests;

use lockloom_flow::Registry;

pub(crate) fn register(registry: &mut Registry) {
    registry.add::<ctt::Ctt>("sync-ctt");
    registry.add::<crt::Crt>("sync-crt");
    registry.add::<asynchronous::Asynchronous>("sync-async");
    registry.add::<epoch::SyncEpoch>("sync-epoch");
}
