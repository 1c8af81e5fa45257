//! Blocks from observables to solutions.

mod datum;
mod ekf;
mod least_squares;
mod measurements;
mod sync_epoch;

use lockloom_flow::Registry;
use lockloom_sdk::estimator::EstimatorBlock;

pub(crate) fn register(registry: &mut Registry) {
    registry.add::<measurements::Measurements>("measurements");
    registry.add::<datum::Datum>("datum");
    registry.add::<sync_epoch::SyncEpoch>("sync-epoch");
    registry.add::<EstimatorBlock<least_squares::LeastSquares>>("least-squares");
    registry.add::<EstimatorBlock<ekf::Ekf>>("ekf");
}
