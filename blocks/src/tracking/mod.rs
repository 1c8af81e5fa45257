//! Blocks that run the channels.

mod bit_sync;
mod channels;
mod discriminators;
mod loops;
mod observables;
mod predictor;
mod sky;
mod timing;

use std::collections::BTreeMap;

use lockloom_flow::Registry;
use lockloom_sdk::messages::{ChannelId, Join, Leave};

pub(crate) fn register(registry: &mut Registry) {
    registry.add::<channels::Channels>("channels");
    registry.add::<bit_sync::BitSync>("bit-sync");
    registry.add::<discriminators::Discriminators>("discriminators");
    registry.add::<timing::Timing>("timing");
    registry.add::<observables::Observables>("observables");
    registry.add::<predictor::Predictor>("predictor");
    registry.add::<sky::Sky>("sky");
    registry.add::<loops::Loops>("loops");
}

/// What a block keeps for each open channel.
type Roster<T> = BTreeMap<ChannelId, T>;

/// Opens and closes channels.
fn admit<T>(roster: &mut Roster<T>, joins: &[Join], leaves: &[Leave], open: impl Fn(&Join) -> T) {
    for join in joins {
        roster.insert(join.channel, open(join));
    }
    for leave in leaves {
        roster.remove(&leave.channel);
    }
}
