//! First-order Gauss-Markov range biases: one for each satellite, and one at the zenith.
//!
//! Fifty ranges a second with the same error are worth no more than one. These states keep the
//! filter from believing otherwise, and leave it innovations that are just noise.

use lockloom_gnss::Sat;
use lockloom_gnss::estimation::kalman::Kalman;

use super::states::{SATELLITES, ZENITH};
use crate::messages::Measurement;

/// The correlation time τ of the biases.
const CORRELATION_S: f64 = 900.0;
/// They change so slowly that a step a second is enough.
const STEP_S: f64 = 1.0;
/// A satellite that has been away for this long loses its state.
const FORGET_S: f64 = 120.0;

/// Where the filter keeps a satellite's bias.
#[derive(Clone, Copy)]
pub(super) struct BiasState {
    pub index: usize,
    /// Whether it has just been added.
    pub is_new: bool,
}

struct Slot {
    sat: Sat,
    variance_m2: f64,
    seen_s: f64,
}

/// Which satellite has which state.
#[derive(Default)]
pub(super) struct RangeBiases {
    slots: Vec<Slot>,
    zenith_variance_m2: Option<f64>,
    pending_s: f64,
}

impl RangeBiases {
    /// Drops all that is known of the biases.
    pub fn clear(&mut self, kalman: &mut Kalman) {
        self.slots.drain(..).for_each(|_| kalman.remove(SATELLITES));
        kalman.fade(ZENITH, 0.0, 0.0);
        self.zenith_variance_m2 = None;
    }

    /// The satellite's state, which is added if need be.
    pub fn state(&mut self, kalman: &mut Kalman, measurement: &Measurement) -> BiasState {
        if self.zenith_variance_m2.replace(measurement.zenith_variance_m2).is_none() {
            kalman.fade(ZENITH, 0.0, measurement.zenith_variance_m2);
        }
        let Measurement { sat, bias_variance_m2: variance_m2, t_s: seen_s, .. } = *measurement;
        let slot = Slot { sat, variance_m2, seen_s };
        if let Some(place) = self.slots.iter().position(|slot| slot.sat == sat) {
            self.slots[place] = slot;
            return BiasState { index: SATELLITES + place, is_new: false };
        }
        self.slots.push(slot);
        BiasState { index: kalman.push(0.0, variance_m2), is_new: true }
    }

    /// Lets `dt_s` pass, up to `t_s`: b = φ b + w, where φ = exp(-T / τ) and w has the variance
    /// σ² (1 - φ²).
    pub fn predict(&mut self, kalman: &mut Kalman, t_s: f64, dt_s: f64) {
        self.pending_s += dt_s;
        if self.pending_s < STEP_S {
            return;
        }
        while let Some(place) = self.slots.iter().position(|slot| t_s - slot.seen_s > FORGET_S) {
            self.slots.remove(place);
            kalman.remove(SATELLITES + place);
        }
        let kept = (-std::mem::take(&mut self.pending_s) / CORRELATION_S).exp();
        let own = self.slots.iter().map(|slot| slot.variance_m2);
        let variances_m2 = std::iter::once(self.zenith_variance_m2.unwrap_or(0.0)).chain(own);
        for (state, variance_m2) in (ZENITH..).zip(variances_m2) {
            kalman.fade(state, kept, variance_m2 * (1.0 - kept * kept));
        }
    }
}
