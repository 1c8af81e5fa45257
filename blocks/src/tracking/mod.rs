//! Blocks that run the channels.

mod bit_sync;
mod channels;
mod discriminators;
mod loops;
mod observables;
mod predictor;
mod sky;
mod smoothing;
mod timing;

use std::collections::BTreeMap;

use lockloom_flow::Registry;
use lockloom_gnss::C_MPS;
use lockloom_gnss::signal::CODE_PERIOD_S;
use lockloom_sdk::messages::{ChannelId, Join, Leave, Tracking};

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

/// The code period, counted from the join, in the middle of an integration.
fn middle_period(tracking: &Tracking) -> f64 {
    tracking.first_period as f64 + f64::from(tracking.periods) / 2.0
}

/// The measured pseudorange in the middle of an integration, up to whole code periods.
fn code_range_m(tracking: &Tracking) -> f64 {
    C_MPS * (tracking.middle_s() - middle_period(tracking) * CODE_PERIOD_S)
        - tracking.sat.signal().chip_m() * tracking.code_error_chips
}
