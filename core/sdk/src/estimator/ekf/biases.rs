//! First-order Gauss-Markov range biases: one for each signal, and one at the zenith.
//!
//! Fifty ranges a second with the same error are worth no more than one. These states keep the
//! filter from believing otherwise, and leave it innovations that are just noise. The biases
//! of one satellite's signals are correlated.

use lockloom_gnss::Sat;
use lockloom_gnss::estimation::kalman::Kalman;
use lockloom_gnss::estimation::pairs::{pairs, shared_variance};
use nalgebra::Matrix1;

use super::states::ZENITH;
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
    /// The state of the first slot.
    pub first: usize,
    slots: Vec<Slot>,
    zenith_variance_m2: Option<f64>,
    pending_s: f64,
}

impl RangeBiases {
    /// None yet, for a filter that has so many other `states`.
    pub fn after(states: usize) -> Self {
        Self { first: states, ..Self::default() }
    }

    /// Drops all that is known of the biases.
    pub fn clear(&mut self, kalman: &mut Kalman) {
        self.slots.drain(..).for_each(|_| kalman.remove(self.first));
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
            return BiasState { index: self.first + place, is_new: false };
        }
        let index = kalman.push(0.0, variance_m2);
        let is_sibling =
            |it: &Slot| it.sat.spacecraft() == sat.spacecraft() && it.variance_m2 > 0.0;
        if let Some(place) = self.slots.iter().position(is_sibling) {
            // b₂ = k b₁ + w, where k is their covariance over the variance of b₁.
            let shared_m2 = shared_variance(self.slots[place].variance_m2, variance_m2);
            let factor = shared_m2 / self.slots[place].variance_m2;
            kalman.fade(index, 0.0, variance_m2 - factor * shared_m2);
            kalman.couple(index, self.first + place, factor);
        }
        self.slots.push(slot);
        BiasState { index, is_new: true }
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
            kalman.remove(self.first + place);
        }
        let kept = (-std::mem::take(&mut self.pending_s) / CORRELATION_S).exp();
        let gained = 1.0 - kept * kept;
        kalman.fade(ZENITH, kept, self.zenith_variance_m2.unwrap_or(0.0) * gained);
        for (state, slot) in (self.first..).zip(&self.slots) {
            kalman.fade(state, kept, slot.variance_m2 * gained);
        }
        for pair in pairs(self.slots.iter().map(|slot| slot.sat)) {
            let [a_m2, b_m2] = [pair.first, pair.second].map(|place| self.slots[place].variance_m2);
            let (a, b) = (self.first + pair.first, self.first + pair.second);
            for corner in [(a, b), (b, a)] {
                kalman.add_noise(corner, &Matrix1::new(shared_variance(a_m2, b_m2) * gained));
            }
        }
    }
}
