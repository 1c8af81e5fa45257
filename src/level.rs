//! How closely a scenario is simulated.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// How closely a scenario is simulated.
// The first release let programs take it as a flag of their own, hence `ValueEnum`.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema, clap::ValueEnum,
)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Level {
    /// Every sample is made and correlated.
    #[default]
    Samples,
    /// Correlator sums are drawn from their statistics, which is far faster.
    Correlators,
}
