//! Blocks from observables to solutions.

mod datum;
mod integrity;
mod least_squares;
mod measurements;
mod range_state;

use lockloom_flow::Registry;
use lockloom_sdk::estimator::EstimatorBlock;
use lockloom_sdk::estimator::ekf::{Ekf, InertialEkf};

pub(crate) fn register(registry: &mut Registry) {
    registry.add::<measurements::Measurements>("measurements");
    registry.add::<datum::Datum>("datum");
    registry.add::<EstimatorBlock<least_squares::LeastSquares>>("least-squares");
    registry.add::<EstimatorBlock<Ekf>>("ekf");
    registry.add::<EstimatorBlock<InertialEkf>>("inertial-ekf");
    registry.add::<EstimatorBlock<range_state::RangeState>>("range-state");
    registry.add::<integrity::Integrity>("integrity");
}
