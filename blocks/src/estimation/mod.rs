//! Blocks from observables to solutions.

mod datum;
mod ekf;
mod integrity;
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
    registry.add::<integrity::Integrity>("integrity");
}

/// How much longer than at the zenith the path through the ionosphere is, for a layer at 350 km.
fn slant_factor(elevation_deg: f64) -> f64 {
    let below = (0.53 - elevation_deg / 180.0).clamp(0.0, 0.53);
    if below.is_nan() { 1.0 } else { 1.0 + 16.0 * below.powi(3) }
}
