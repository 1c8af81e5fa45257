//! Blocks from observables to solutions.

mod datum;
mod ekf;
mod least_squares;
mod measurements;
mod range_state;
mod rinex_observations;
mod sync_epoch;

use lockloom_flow::Registry;
use lockloom_sdk::estimator::EstimatorBlock;

pub(crate) fn register(registry: &mut Registry) {
    registry.add::<rinex_observations::RinexObservations>("rinex-observations");
    registry.add::<measurements::Measurements>("measurements");
    registry.add::<datum::Datum>("datum");
    registry.add::<sync_epoch::SyncEpoch>("sync-epoch");
    registry.add::<EstimatorBlock<least_squares::LeastSquares>>("least-squares");
    registry.add::<EstimatorBlock<ekf::Ekf>>("ekf");
    registry.add::<EstimatorBlock<range_state::RangeState>>("range-state");
}
