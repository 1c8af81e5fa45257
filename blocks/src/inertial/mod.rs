//! Blocks that bring an IMU's samples to the estimator.
//!
//! A log has its own time tags, and only the satellites tell which of them is now. So a block that reads
//! one is no source of the graph: the epochs pace it.

mod check;
mod log;
mod pace;
mod simulated;

use lockloom_flow::Registry;

pub(crate) fn register(registry: &mut Registry) {
    registry.add::<log::ImuLog>("imu-log");
    registry.add::<simulated::SimulatedImu>("simulated-imu");
    registry.add::<check::ImuCheck>("imu-check");
}
