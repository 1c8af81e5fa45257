//! What the filter learns of the receiver's clock: how its drift wanders, and when its bias steps.

use std::collections::VecDeque;

use lockloom_gnss::estimation::clock::ClockNoise;
use lockloom_gnss::estimation::kalman::Kalman;
use lockloom_sdk::messages::Solution;

use super::rows::Row;
use super::states::BIAS;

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
/// What is left of the offset between carrier and code lets the bias part from its drift.
const DIVERGENCE_M2PS: f64 = 0.01;
/// So many clear ranges must show a step, by so many standard deviations, and this share of all
/// must be nearer to it than to none.
const STEP_QUORUM: usize = 4;
const STEP_SIGMAS: f64 = 3.0;
const STEP_MAJORITY: f64 = 0.8;

#[derive(Default)]
pub struct Clock {
    /// Recent instants with their drift and its variance, the latest last.
    drifts: VecDeque<(f64, f64, f64)>,
    drift_noise_m2ps3: f64,
    samples: f64,
}

impl Clock {
    /// The noise of the oscillator's class, or more if the clock has shown more.
    pub fn noise(&self, class: ClockNoise) -> ClockNoise {
        ClockNoise {
            bias_m2ps: class.bias_m2ps + DIVERGENCE_M2PS,
            drift_m2ps3: class.drift_m2ps3.max(self.drift_noise_m2ps3),
        }
    }

    /// Forgets the drifts so far, but not what they have shown.
    pub fn restart(&mut self) {
        self.drifts.clear();
    }

    /// A random walk's squared change grows with time at the rate of its spectral density.
    pub fn learn(&mut self, solution: &Solution) {
        let &Solution { t_s, clock_drift_mps, drift_variance_m2ps2, .. } = solution;
        let since_s = self.drifts.back().map_or(f64::INFINITY, |last| t_s - last.0);
        if drift_variance_m2ps2 > KNOWN_DRIFT_MPS.powi(2) || since_s < SAMPLE_S {
            return;
        }
        self.drifts.push_back((t_s, clock_drift_mps, drift_variance_m2ps2));
        while self.drifts.get(1).is_some_and(|second| t_s - second.0 >= SPAN_S) {
            self.drifts.pop_front();
        }
        let (then_s, then_mps, then_m2ps2) = self.drifts[0];
        if t_s - then_s >= SPAN_S {
            let change_m2ps2 =
                (clock_drift_mps - then_mps).powi(2) - drift_variance_m2ps2 - then_m2ps2;
            let sample_m2ps3 = (change_m2ps2 / (t_s - then_s)).min(MOST_NOISE_M2PS3);
            self.samples = (self.samples + 1.0).min((MEMORY_S / since_s).max(LEAST_MEMORY));
            self.drift_noise_m2ps3 += (sample_m2ps3 - self.drift_noise_m2ps3) / self.samples;
        }
    }
}

/// Moves and opens the clock bias if the ranges have stepped together, as they do in receivers
/// that steer their clocks. Returns whether they have.
pub fn absorb_step(kalman: &mut Kalman, rows: &[Row]) -> bool {
    let ranges = || rows.iter().filter(|row| !row.is_rate).filter_map(|row| row.innovation(kalman));
    // Most of the time too few are far, and nothing need be sorted.
    let is_far =
        |(value_m, variance_m2): (f64, f64)| value_m.powi(2) > STEP_SIGMAS.powi(2) * variance_m2;
    if ranges().filter(|&range| is_far(range)).count() < STEP_QUORUM {
        return false;
    }
    let mut ranges: Vec<_> = ranges().collect();
    ranges.sort_by(|a, b| a.0.total_cmp(&b.0));
    let vote = |range: &(f64, f64)| range.1.sqrt().recip();
    let votes: f64 = ranges.iter().map(vote).sum();
    let mut votes_left = votes / 2.0;
    let median = ranges.iter().find(|range| {
        votes_left -= vote(range);
        votes_left <= 0.0
    });
    let Some(&(step_m, _)) = median else { return false };
    let nearer = ranges.iter().filter(|range| (range.0 - step_m).abs() < range.0.abs());
    let shown = nearer.clone().filter(|&&range| is_far(range)).count();
    let has_stepped = shown >= STEP_QUORUM && nearer.map(vote).sum::<f64>() > STEP_MAJORITY * votes;
    if has_stepped {
        kalman.mean()[BIAS] += step_m;
        kalman.widen(&[(BIAS, step_m)]);
    }
    has_stepped
}
