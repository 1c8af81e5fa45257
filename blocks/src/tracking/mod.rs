//! Blocks that run the channels.

mod aided_time;
mod bit_sync;
mod channels;
mod discriminators;
mod loops;
mod observables;
mod peak;
mod predictor;
mod sky;
#[cfg(test)]
mod tests;
mod timing;

use std::collections::BTreeMap;

use lockloom_flow::Registry;
use lockloom_gnss::C_MPS;
use lockloom_gnss::signal::PERIOD_S;
use lockloom_gnss::tracking::carrier_offset::CodeMinusCarrier;
use lockloom_sdk::messages::{ChannelId, Join, Leave, Tracking};
use lockloom_sdk::tracking::LoopFilterBlock;

pub(crate) fn register(registry: &mut Registry) {
    registry.add::<channels::Channels>("channels");
    registry.add::<bit_sync::BitSync>("bit-sync");
    registry.add::<discriminators::Discriminators>("discriminators");
    registry.add::<timing::Timing>("timing");
    registry.add::<aided_time::AidedTime>("aided-time");
    registry.add::<observables::Observables>("observables");
    registry.add::<predictor::Predictor>("predictor");
    registry.add::<sky::Sky>("sky");
    registry.add::<LoopFilterBlock<loops::CarrierFilter>>("carrier-loop");
    registry.add::<peak::Peak>("peak");
    registry.add_type(
        lockloom_flow::BlockType::of::<loops::Loops>("loops").claiming("joins", "commands"),
    );
}

/// What a block keeps for each open channel.
type ChannelMap<T> = BTreeMap<ChannelId, T>;

/// Below this C/N0 a signal is weak.
const WEAK_DBHZ: f64 = 30.0;

/// Whether a channel's signal is too weak to be pulled in. Its search has then been long enough for that
/// not to be needed.
fn starts_weak(join: &Join) -> bool {
    join.cn0_dbhz < WEAK_DBHZ && !join.sat.signal().flips_every_code()
}

/// Opens and closes channels.
fn open_and_close<T>(
    channels: &mut ChannelMap<T>,
    joins: &[Join],
    leaves: &[Leave],
    open: impl Fn(&Join) -> T,
) {
    for join in joins {
        channels.insert(join.channel, open(join));
    }
    for leave in leaves {
        channels.remove(&leave.channel);
    }
}

/// The same integration with the built-in discriminator's code error. The housekeeping goes by that,
/// since another may be blind to a step of the code, or make one as it takes over.
fn with_built_in_code(tracking: &Tracking) -> Tracking {
    let &Tracking { built_in_code_chips, built_in_variance_chips2, .. } = tracking;
    match built_in_variance_chips2 > 0.0 {
        true => Tracking {
            code_error_chips: built_in_code_chips,
            code_variance_chips2: built_in_variance_chips2,
            ..*tracking
        },
        false => *tracking,
    }
}

/// The period, counted from the join, in the middle of an integration.
fn middle_period(tracking: &Tracking) -> f64 {
    tracking.first_period as f64 + f64::from(tracking.periods) / 2.0
}

/// The measured pseudorange less the range that the carrier's replica has covered, in the middle of
/// an integration and up to a constant.
fn code_minus_carrier(tracking: &Tracking) -> CodeMinusCarrier {
    let (t_s, chip_m) = (tracking.middle_s(), tracking.sat.signal().chip_m());
    let code_m =
        C_MPS * (t_s - middle_period(tracking) * PERIOD_S) - chip_m * tracking.code_error_chips;
    let carrier_m = -tracking.sat.wavelength_m() * tracking.carrier_cycles;
    CodeMinusCarrier::new(t_s, code_m - carrier_m, chip_m.powi(2) * tracking.code_variance_chips2)
}
