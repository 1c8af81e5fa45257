//! Blocks that read recordings.

mod parts;
mod recording;
mod rinex_observations;

use lockloom_flow::Registry;
use lockloom_gnss::System;
pub use parts::PartsSettings;
pub use recording::{RecordingSettings, RecordingSource};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub(crate) fn register(registry: &mut Registry) {
    registry.add::<parts::PartsSource>("recording");
    registry.add::<rinex_observations::RinexObservations>("rinex-observations");
}

/// A satellite system.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum SystemName {
    /// GPS.
    Gps,
    /// GLONASS.
    Glonass,
}

impl SystemName {
    /// Every system.
    pub const ALL: [Self; 2] = [Self::Gps, Self::Glonass];

    /// The system that it names.
    pub fn system(self) -> System {
        match self {
            Self::Gps => System::GPS,
            Self::Glonass => System::GLONASS,
        }
    }
}
