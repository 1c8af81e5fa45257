//! One channel's carrier phase: whether it is locked, and the symbols on it.

use std::f64::consts::TAU;

use lockloom_gnss::tracking::discriminators::costas_cycles;
use lockloom_sdk::Output;
use lockloom_sdk::messages::{Dump, Symbol};
use num_complex::Complex32;

use super::runs::{Run, pieces};
use super::strength::STRONG_SNR;

/// How long the phase must have been steady to count as locked, and the memory of the test.
const LOCK_PERIODS: usize = 200;
/// A mean cos 2φ below this, about 26° of phase error, is no lock.
const LOCK_COSINE: f64 = 0.6;
/// A step from one bit to the next that a road vehicle does not cause.
const JUMP_CYCLES: f64 = 0.06;
/// The steps that a poor oscillator and a vehicle's turns do cause.
const OSCILLATOR_CYCLES: f64 = 0.015;

/// So many symbols hold at least three whole bits of a GLONASS string.
const ERASURES: u32 = 8;

/// The narrow-band lock detector: the mean of I² - Q² over that of the signal's power.
#[derive(Default)]
pub struct PhaseLock {
    difference: f64,
    power: f64,
    steady_periods: usize,
    error_cycles: f64,
    /// The signal's phase in the last run, and the Doppler that led there.
    t_s: f64,
    cycles: f64,
    doppler_hz: f64,
    /// The mean square of its steps, which noise and fading cause.
    jitter_cycles2: f64,
}

impl PhaseLock {
    /// Returns whether the phase of a locked carrier has jumped.
    pub fn update(&mut self, run: &Run, is_clear: bool) -> bool {
        let (error_cycles, snr) = (costas_cycles(run.prompt), run.snr());
        let step_cycles2 = self.step_cycles(run, error_cycles).powi(2);
        let limit_cycles2 = JUMP_CYCLES.powi(2).max(25.0 * self.jitter_cycles2);
        // A fade turns the phase too, but lost samples leave the power as it was.
        let is_unfaded = snr > STRONG_SNR.max(0.6 * self.power);
        let jumped = self.is_locked() && is_unfaded && step_cycles2 > limit_cycles2;
        if step_cycles2.is_finite() {
            self.jitter_cycles2 += (step_cycles2 - self.jitter_cycles2) / 15.0;
        }

        let gain = run.periods as f64 / LOCK_PERIODS as f64;
        self.difference += gain * ((run.prompt * run.prompt).re - self.difference);
        self.power += gain * (snr - self.power);
        // A carrier that is off by half the bit rate looks locked, but for its turn within a bit.
        let turn = (run.prompt - run.first_half) * run.first_half.conj();
        let is_turning = run.periods > 1 && turn.im.abs() > 1.5 * turn.re;
        let slipping = snr > STRONG_SNR && (error_cycles.abs() > 0.2 || is_turning);
        let is_steady =
            is_clear && !slipping && self.difference > LOCK_COSINE * self.power.max(3.0);
        self.steady_periods = if is_steady { self.steady_periods + run.periods } else { 0 };
        jumped
    }

    /// How far the signal's own phase, which no steering affects, has left its straight line.
    fn step_cycles(&mut self, run: &Run, error_cycles: f64) -> f64 {
        let (cycles, dt_s) = (run.carrier_cycles + error_cycles, run.middle_s - self.t_s);
        let step_cycles = cycles - self.cycles - self.doppler_hz * dt_s;
        self.doppler_hz = (cycles - self.cycles) / dt_s;
        (self.t_s, self.cycles, self.error_cycles) = (run.middle_s, cycles, error_cycles);
        step_cycles - (2.0 * step_cycles).round() / 2.0
    }

    pub fn is_locked(&self) -> bool {
        self.steady_periods >= LOCK_PERIODS
    }

    /// The variance of the phase's change from run to run that neither noise at this
    /// signal-to-noise ratio nor an oscillator explains. It comes from scattered signals.
    pub fn fading_cycles2(&self, snr: f64) -> f64 {
        // A step is a second difference of phases, each with a variance of 1 / (2 snr) rad².
        let thermal_cycles2 = 3.0 / (TAU * TAU * snr);
        (self.jitter_cycles2 - 2.0 * thermal_cycles2 - OSCILLATOR_CYCLES.powi(2)).max(0.0)
    }

    /// The last run's phase error.
    pub fn error_cycles(&self) -> f64 {
        self.error_cycles
    }
}

/// Reads symbols against the phase of the last few, so that it needs no PLL.
#[derive(Default)]
pub struct Demodulator {
    sum: Complex32,
    periods: usize,
    reference: Complex32,
    /// How many of the next symbols are to be erasures.
    erasures: u32,
}

impl Demodulator {
    /// Sends the symbols that end in this dump. Without a `noise_power` they are erasures.
    pub fn push(
        &mut self,
        dump: &Dump,
        edge: u32,
        noise_power: Option<f64>,
        symbols: &mut Output<Symbol>,
    ) {
        let length = dump.sat.signal().symbol_periods;
        for piece in pieces(dump, edge) {
            let next_period = dump.first_period + piece.end as i64;
            let t_s = dump.start_s
                + (dump.end_s - dump.start_s) * piece.end as f64 / dump.length() as f64;
            self.periods += piece.len();
            self.sum += dump.prompt[piece].iter().sum::<Complex32>();
            if (next_period - i64::from(edge)) % length as i64 != 0 {
                continue;
            }
            let (sum, periods) = (std::mem::take(&mut self.sum), std::mem::take(&mut self.periods));
            if periods == length {
                let is_erased = self.erasures > 0;
                self.erasures -= u32::from(is_erased);
                let value = noise_power
                    .filter(|_| !is_erased)
                    .map_or(0.0, |power| self.project(sum) / (power * length as f64 / 2.0).sqrt());
                let first_period = next_period - length as i64;
                symbols.push(Symbol {
                    channel: dump.channel,
                    sat: dump.sat,
                    first_period,
                    t_s,
                    value,
                });
            }
        }
    }

    /// Spoils the string that is being sent. One with a gap in it passes its eight check bits
    /// once in 256 times.
    pub fn erase(&mut self) {
        self.erasures = ERASURES;
    }

    /// Whether symbols have the opposite sign to the prompt's real part.
    pub fn is_flipped(&self) -> bool {
        self.reference.re < 0.0
    }

    fn project(&mut self, sum: Complex32) -> f64 {
        let value = (sum * self.reference.conj()).re / self.reference.norm_sqr().sqrt().max(1e-20);
        self.reference = self.reference * 0.6 + sum * value.signum();
        value.into()
    }
}
