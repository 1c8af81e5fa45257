//! Whether a carrier's phase is locked.

use std::f64::consts::TAU;

use super::coherent::{CoherentSum, STRONG_SNR};
use super::discriminators::costas_cycles;

/// How long the phase must have been steady to count as locked, and the memory of the test.
const LOCK_PERIODS: usize = 200;
/// A mean cos 2φ below this, about 26° of phase error, is no lock.
const LOCK_COSINE: f64 = 0.6;
/// A weaker signal is taken to be this strong, so that noise does not pass for a lock.
const LEAST_SNR: f64 = 3.0;
/// One strong sum ends the lock if its phase error is over this, or the turn between its halves has
/// a tangent over that.
const SLIP_CYCLES: f64 = 0.2;
const MOST_TURN_TANGENT: f64 = 1.5;
/// A jump is a step from one sum to the next that a road vehicle does not cause, and is this many
/// times the usual step.
const JUMP_CYCLES: f64 = 0.06;
const JUMP_SIGMAS: f64 = 5.0;
/// A sum with less than this share of the mean power has faded.
const UNFADED_SHARE: f64 = 0.6;
/// The memory of the usual step, in sums.
const JITTER_SUMS: f64 = 15.0;
/// The steps that a poor oscillator and a vehicle's turns do cause.
const OSCILLATOR_CYCLES: f64 = 0.015;

/// The narrow-band lock detector: the mean of I² - Q² over that of the signal's power, which is
/// cos 2φ for a phase error φ. It also watches the signal's phase for jumps and for fading.
#[derive(Clone, Debug, Default)]
pub struct PhaseLockDetector {
    difference: f64,
    power: f64,
    steady_periods: usize,
    error_cycles: f64,
    /// The signal's phase in the last sum, and the Doppler that led there.
    t_s: f64,
    cycles: f64,
    doppler_hz: f64,
    /// The mean square of its steps, which noise and fading cause.
    jitter_cycles2: f64,
}

impl PhaseLockDetector {
    /// Takes the next sum, and whether a signal is seen at all. Returns whether the phase of a locked
    /// carrier has jumped.
    pub fn update(&mut self, sum: &CoherentSum, is_clear: bool) -> bool {
        let (error_cycles, snr) = (costas_cycles(sum.prompt), sum.snr());
        let step_cycles2 = self.step_cycles(sum, error_cycles).powi(2);
        let limit_cycles2 = JUMP_CYCLES.powi(2).max(JUMP_SIGMAS.powi(2) * self.jitter_cycles2);
        // A fade turns the phase too, but lost samples leave the power as it was.
        let is_unfaded = snr > STRONG_SNR.max(UNFADED_SHARE * self.power);
        let jumped = self.is_locked() && is_unfaded && step_cycles2 > limit_cycles2;
        if step_cycles2.is_finite() {
            self.jitter_cycles2 += (step_cycles2 - self.jitter_cycles2) / JITTER_SUMS;
        }

        let gain = sum.periods as f64 / LOCK_PERIODS as f64;
        self.difference += gain * ((sum.prompt * sum.prompt).re - self.difference);
        self.power += gain * (snr - self.power);
        // A carrier that is off by half the bit rate looks locked, but for its turn within a bit.
        let turn = (sum.prompt - sum.first_half) * sum.first_half.conj();
        let is_turning = sum.periods > 1 && turn.im.abs() > MOST_TURN_TANGENT * turn.re;
        let is_slipping = snr > STRONG_SNR && (error_cycles.abs() > SLIP_CYCLES || is_turning);
        let is_steady =
            is_clear && !is_slipping && self.difference > LOCK_COSINE * self.power.max(LEAST_SNR);
        self.steady_periods = if is_steady { self.steady_periods + sum.periods } else { 0 };
        jumped
    }

    /// How far the signal's own phase, which no steering affects, has left its straight line.
    fn step_cycles(&mut self, sum: &CoherentSum, error_cycles: f64) -> f64 {
        let (cycles, dt_s) = (sum.carrier_cycles + error_cycles, sum.middle_s - self.t_s);
        let step_cycles = cycles - self.cycles - self.doppler_hz * dt_s;
        self.doppler_hz = (cycles - self.cycles) / dt_s;
        (self.t_s, self.cycles, self.error_cycles) = (sum.middle_s, cycles, error_cycles);
        step_cycles - (2.0 * step_cycles).round() / 2.0
    }

    /// Whether the phase has been steady for long enough.
    pub fn is_locked(&self) -> bool {
        self.steady_periods >= LOCK_PERIODS
    }

    /// The variance of the phase's change from sum to sum that neither noise at this
    /// signal-to-noise ratio nor an oscillator explains. It comes from scattered signals.
    pub fn fading_cycles2(&self, snr: f64) -> f64 {
        // A step is a second difference of phases, each with a variance of 1 / (2 snr) rad².
        let thermal_cycles2 = 3.0 / (TAU * TAU * snr);
        (self.jitter_cycles2 - 2.0 * thermal_cycles2 - OSCILLATOR_CYCLES.powi(2)).max(0.0)
    }

    /// The last sum's phase error.
    pub fn error_cycles(&self) -> f64 {
        self.error_cycles
    }
}
