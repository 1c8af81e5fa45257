//! Blocks that read recordings.

mod parts;
mod recording;
mod rinex_observations;

use lockloom_flow::Registry;
pub use lockloom_gnss::signal::SystemName;
pub use parts::PartsSettings;
pub use recording::{RecordingSettings, RecordingSource, SettingsOf, SourceSettings};

pub(crate) fn register(registry: &mut Registry) {
    registry.add::<parts::PartsSource>("recording");
    registry.add::<rinex_observations::RinexObservations>("rinex-observations");
}
