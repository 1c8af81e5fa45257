//! One channel's noise floor, C/N0 and presence.
//!
//! Signal-to-noise ratios are those of a *full integration* of 20 ms, whatever the length in use.

use lockloom_gnss::Signal;
use lockloom_gnss::signal::{MAX_PERIODS, PERIOD_S};
use lockloom_gnss::tracking::coherent::CoherentSum;
use lockloom_gnss::tracking::power::{Detector, NoiseFloor, SnrTracker, curvature_power, evidence};
use lockloom_sdk::messages::Dump;

use super::sums::steady_pieces;
use super::{Settings, Silent};

const FULL_S: f64 = MAX_PERIODS as f64 * PERIOD_S;
/// The weakest signal that one channel is asked to see by itself: 20 dB-Hz.
const CLEAR_SNR: f64 = 2.0;
/// A signal that suddenly falls below this, 26 dB-Hz, may have gone altogether.
const FALLEN_SNR: f64 = 4.0 * CLEAR_SNR;
/// Without edges, a dump must be longer than this to show its noise.
const BLIND_NOISE_PERIODS: usize = 10;
/// The median of overlapping differences is worth a mean of this many times fewer.
const MEDIAN_LOSS: usize = 4;
/// In a crowd, a mean is believed only beyond so many of the standard deviations that noise gives it.
const DOUBTED_SIGMAS: f64 = 1.5;

/// The least strength that is assumed.
#[derive(Clone, Copy)]
pub struct Floor {
    /// That of a full integration.
    pub snr: f64,
    doubted_sigmas: f64,
}

impl Floor {
    /// A crowd's floor lies below the noise of one channel's C/N0. Taken at its word, that would weight
    /// the channels by chance, and make the filter too sure.
    pub fn new(cn0_dbhz: f64, crowd_gain_db: f64) -> Self {
        let snr = ((cn0_dbhz - crowd_gain_db) * std::f64::consts::LN_10 / 10.0).exp() * FULL_S;
        Self { snr, doubted_sigmas: if crowd_gain_db > 0.0 { DOUBTED_SIGMAS } else { 0.0 } }
    }

    /// For the component of a signal that is tracked.
    pub fn of(self, signal: &Signal) -> Self {
        Self { snr: self.snr * signal.tracked_share(), ..self }
    }
}

/// What one dump says about signals too weak for one channel to see.
#[derive(Default)]
pub struct FaintEvidence {
    /// Of a signal at the floor against none.
    pub log_likelihood_ratio: f64,
    /// Whether a clear signal has just vanished.
    pub has_dropped: bool,
    /// Whether the strength has jumped, either way.
    pub has_jumped: bool,
}

/// Coherent sums that do not yet add up to a full integration.
#[derive(Default)]
struct Partial {
    snr_sum: f64,
    sums: f64,
    periods: usize,
}

#[derive(Default)]
pub struct Strength {
    floor: NoiseFloor,
    tracker: SnrTracker,
    /// The C/N0 that a law has given, which goes before the tracker's.
    pub given_hz: Option<f64>,
    detector: Detector,
    partial: Partial,
}

impl Strength {
    /// Takes a dump's noise, from its noise tap if it has one, and returns the floor.
    pub fn noise_power(&mut self, dump: &Dump, edge_period: Option<u32>) -> f64 {
        let prompts = &dump.prompt[..dump.length()];
        let tapped: f32 = dump.noise[..prompts.len()].iter().map(|sum| sum.norm_sqr()).sum();
        if tapped > 0.0 {
            self.floor.push(f64::from(tapped) / prompts.len() as f64, prompts.len());
        } else if let Some(pieces) = steady_pieces(dump, edge_period) {
            let (mut sum, mut count) = (0.0, 0);
            for piece in pieces {
                count += piece.len().saturating_sub(2);
                sum += prompts[piece].windows(3).map(curvature_power).sum::<f32>();
            }
            self.floor.push(f64::from(sum) / count as f64, count);
        } else if prompts.len() > BLIND_NOISE_PERIODS {
            // Edges spoil a few of the differences, but not their median.
            let mut powers = [0.0; MAX_PERIODS];
            let powers = &mut powers[..prompts.len() - 2];
            powers.iter_mut().zip(prompts.windows(3)).for_each(|(p, w)| *p = curvature_power(w));
            let median = *powers.select_nth_unstable_by(powers.len() / 2, f32::total_cmp).1;
            self.floor.push(f64::from(median) / std::f64::consts::LN_2, powers.len() / MEDIAN_LOSS);
        }
        self.floor.power()
    }

    pub fn update(
        &mut self,
        sums: &[CoherentSum],
        settings: &Settings,
        floor_snr: f64,
    ) -> FaintEvidence {
        let mut faint = FaintEvidence::default();
        // With no pool to fall back on, a channel must look for the faintest signal itself.
        let least_snr = if settings.silent == Silent::Excluded { floor_snr } else { CLEAR_SNR };
        for sum in sums {
            let (power, level) = (sum.prompt.norm_sqr(), self.tracker.snr());
            self.detector.push(evidence(power, level.max(least_snr) * sum.share()));
            if !self.detector.is_present() {
                faint.log_likelihood_ratio += evidence(power, floor_snr * sum.share());
            }
            let partial = &mut self.partial;
            partial.snr_sum += sum.snr();
            partial.sums += 1.0;
            partial.periods += sum.periods;
            if partial.periods < MAX_PERIODS {
                continue;
            }
            let Partial { snr_sum, sums, periods } = std::mem::take(partial);
            let share = periods as f64 / MAX_PERIODS as f64;
            let has_jumped = self.tracker.push(snr_sum / share, sums / (share * share));
            faint.has_jumped |= has_jumped;
            if has_jumped && self.tracker.snr() < level.min(FALLEN_SNR) {
                // After a fall, it is for the signal to prove that it is still there.
                self.detector = Detector::default();
                faint.has_dropped = true;
            }
        }
        faint
    }

    pub fn is_clear(&self) -> bool {
        self.detector.is_present()
    }

    /// The mean signal-to-noise ratio, which noise can make negative.
    pub fn snr(&self) -> f64 {
        self.given_hz.map_or(self.tracker.snr(), |cn0_hz| cn0_hz * FULL_S)
    }

    /// The signal-to-noise ratio that the discriminators take their gain from.
    pub fn assumed_snr(&self, floor: Floor) -> f64 {
        (self.snr() - floor.doubted_sigmas * self.tracker.noise_sigma()).max(floor.snr)
    }

    /// The C/N0, taken to be at least 0 dB-Hz.
    pub fn cn0_dbhz(&self) -> f64 {
        10.0 * (self.snr() / FULL_S).max(1.0).log10()
    }
}
