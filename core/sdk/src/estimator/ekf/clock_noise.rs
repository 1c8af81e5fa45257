//! Adaptive process noise for the clock, learnt from how its drift wanders.

use std::collections::VecDeque;

use lockloom_gnss::estimation::clock::ClockNoise;

use crate::messages::Solution;

/// Changes of the drift are taken over this time, which is what a weak signal must bridge.
const SPAN_S: f64 = 0.5;
/// They are sampled this often, and remembered for this long, or for this many samples.
const SAMPLE_S: f64 = 0.1;
const MEMORY_S: f64 = 60.0;
const LEAST_MEMORY: f64 = 20.0;
/// A drift that is less certain than this says too little about the oscillator.
const KNOWN_DRIFT_MPS: f64 = 0.25;
/// The most that one sample counts for, so that a step of the drift is not taken for its noise.
const MOST_NOISE_M2PS3: f64 = 10.0;
/// A drift that starts this uncertain comes from signals too weak to learn by. The oscillator is then taken for
/// a poor crystal, as firmly as by so many samples.
const WEAK_DRIFT_MPS: f64 = 0.5;
const POOR_NOISE_M2PS3: f64 = 1.0;
const POOR_SAMPLES: f64 = 5.0;
/// What is left of the offset between carrier and code lets the bias part from its drift.
const DIVERGENCE_M2PS: f64 = 0.01;

#[derive(Clone, Copy)]
struct Drift {
    t_s: f64,
    value_mps: f64,
    variance_m2ps2: f64,
}

#[derive(Default)]
pub(super) struct ClockNoiseEstimate {
    /// The latest is last.
    recent: VecDeque<Drift>,
    drift_noise_m2ps3: f64,
    samples: f64,
    has_started: bool,
}

impl ClockNoiseEstimate {
    /// The noise of the oscillator's class, or more if the clock has shown more.
    pub fn at_least(&self, class: ClockNoise) -> ClockNoise {
        ClockNoise {
            bias_m2ps: class.bias_m2ps + DIVERGENCE_M2PS,
            drift_m2ps3: class.drift_m2ps3.max(self.drift_noise_m2ps3),
        }
    }

    /// Takes the states of a receiver that tracks the signals itself, of which the first counts.
    pub fn start(&mut self, state: &Solution) {
        if !std::mem::replace(&mut self.has_started, true)
            && state.drift_variance_m2ps2 > WEAK_DRIFT_MPS.powi(2)
        {
            (self.drift_noise_m2ps3, self.samples) = (POOR_NOISE_M2PS3, POOR_SAMPLES);
        }
    }

    /// Forgets the drifts so far, but not what they have shown.
    pub fn restart(&mut self) {
        self.recent.clear();
    }

    /// The drift is a random walk, whose spectral density is the mean of Δd² / Δt, less what the
    /// estimates' own errors add to that.
    pub fn learn(&mut self, solution: &Solution) {
        let now = Drift {
            t_s: solution.t_s,
            value_mps: solution.clock_drift_mps,
            variance_m2ps2: solution.drift_variance_m2ps2,
        };
        let since_s = self.recent.back().map_or(f64::INFINITY, |last| now.t_s - last.t_s);
        if now.variance_m2ps2 > KNOWN_DRIFT_MPS.powi(2) || since_s < SAMPLE_S {
            return;
        }
        self.recent.push_back(now);
        while self.recent.get(1).is_some_and(|second| now.t_s - second.t_s >= SPAN_S) {
            self.recent.pop_front();
        }
        let then = self.recent[0];
        if now.t_s - then.t_s >= SPAN_S {
            let change_m2ps2 =
                (now.value_mps - then.value_mps).powi(2) - now.variance_m2ps2 - then.variance_m2ps2;
            let sample_m2ps3 = (change_m2ps2 / (now.t_s - then.t_s)).min(MOST_NOISE_M2PS3);
            self.samples = (self.samples + 1.0).min((MEMORY_S / since_s).max(LEAST_MEMORY));
            self.drift_noise_m2ps3 += (sample_m2ps3 - self.drift_noise_m2ps3) / self.samples;
        }
    }
}
