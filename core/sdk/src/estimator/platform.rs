//! What the antenna is on, as a setting.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// What the antenna is on. `--platform` sets the `platform` of every block that has one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Platform {
    /// It is not known.
    #[default]
    Any,
    /// Something that does not move.
    Static,
    /// A person on foot.
    Pedestrian,
    /// A road vehicle.
    Car,
    /// An aeroplane or a drone, with a few g in any direction.
    Aircraft,
    /// A rocket, with up to about 20 g.
    Rocket,
}
