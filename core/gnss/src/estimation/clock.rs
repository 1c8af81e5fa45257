//! The noise of a receiver's clock.

use std::f64::consts::PI;

use nalgebra::Matrix2;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::C_MPS;

/// The class of the receiver's oscillator.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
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
    /// h₀, the level of white frequency noise, in seconds. These are typical of each class.
    pub fn h0(self) -> f64 {
        match self {
            Self::Tcxo => 1e-21,
            Self::Ocxo => 2.5e-26,
            Self::Rubidium => 1e-23,
            Self::Csac => 7.2e-21,
        }
    }

    /// h₋₂, the level of random-walk frequency noise, in hertz.
    pub fn h_minus2(self) -> f64 {
        match self {
            Self::Tcxo => 2e-20,
            Self::Ocxo => 2.5e-22,
            Self::Rubidium => 1.3e-26,
            Self::Csac => 2.7e-27,
        }
    }

    /// The noise in units of range: c² h₀ / 2 for the bias, and 2π² c² h₋₂ for the drift.
    pub fn noise(self) -> ClockNoise {
        ClockNoise {
            bias_m2ps: C_MPS * C_MPS * self.h0() / 2.0,
            drift_m2ps3: C_MPS * C_MPS * 2.0 * PI * PI * self.h_minus2(),
        }
    }
}

/// The spectral densities of the white noises that drive a clock's bias and its drift.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ClockNoise {
    /// Of the noise that is integrated into the bias.
    pub bias_m2ps: f64,
    /// Of the noise that is integrated into the drift.
    pub drift_m2ps3: f64,
}

impl ClockNoise {
    /// The covariance that bias (m) and drift (m/s) gain in T = `dt_s`:
    /// [S_b T + S_d T³/3, S_d T²/2; S_d T²/2, S_d T]; thesis (5.21).
    pub fn covariance(self, dt_s: f64) -> Matrix2<f64> {
        let drift = self.drift_m2ps3 * dt_s;
        let both = drift * dt_s / 2.0;
        Matrix2::new(self.bias_m2ps * dt_s + drift * dt_s * dt_s / 3.0, both, both, drift)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_half_steps_gain_as_much_as_a_whole_one() {
        let noise = Oscillator::Tcxo.noise();
        assert!((noise.drift_m2ps3 - 0.0355).abs() < 1e-4);
        let (half, step) = (noise.covariance(1.5), Matrix2::new(1.0, 1.5, 0.0, 1.0));
        assert!((step * half * step.transpose() + half - noise.covariance(3.0)).norm() < 1e-12);
    }
}
