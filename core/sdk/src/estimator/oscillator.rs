//! The choice of oscillator, as a setting.

use lockloom_gnss::estimation::clock::{self, ClockNoise};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The class of the receiver's oscillator.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Oscillator {
    /// A temperature-compensated crystal.
    #[default]
    Tcxo,
    /// An oven-controlled crystal.
    Ocxo,
    /// A rubidium standard.
    Rubidium,
    /// A chip-scale atomic clock.
    Csac,
}

impl Oscillator {
    /// Its process noise.
    pub fn noise(self) -> ClockNoise {
        let class = match self {
            Self::Tcxo => clock::Oscillator::Tcxo,
            Self::Ocxo => clock::Oscillator::Ocxo,
            Self::Rubidium => clock::Oscillator::Rubidium,
            Self::Csac => clock::Oscillator::Csac,
        };
        class.noise()
    }
}
