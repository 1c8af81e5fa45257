//! One channel's noise floor, C/N0 and presence.

use lockloom_gnss::signal::{BIT_PERIODS, CODE_PERIOD_S};
use lockloom_gnss::tracking::power::{
    Detector, NoiseFloor, SnrTracker, curvature_power, early_plus_late_snr, evidence,
};
use lockloom_sdk::messages::Dump;

use super::runs::{Run, pieces};
use super::{Cn0Method, Settings, Silent};

const BIT_S: f64 = BIT_PERIODS as f64 * CODE_PERIOD_S;
/// The weakest signal that one channel is asked to see by itself: 20 dB-Hz.
const CLEAR_SNR: f64 = 2.0;
/// From here up, one run shows its own power well enough.
pub const STRONG_SNR: f64 = 25.0;

/// The signal-to-noise ratio of one bit.
pub fn bit_snr(cn0_dbhz: f64) -> f64 {
    (cn0_dbhz * std::f64::consts::LN_10 / 10.0).exp() * BIT_S
}

/// What one dump says about signals too weak for one channel to see.
#[derive(Default)]
pub struct Sighting {
    pub faint_evidence: f64,
    /// Whether a clear signal has just vanished.
    pub dropped: bool,
}

#[derive(Default)]
pub struct Strength {
    floor: NoiseFloor,
    tracker: SnrTracker,
    /// The last 0.2 s of bits, the latest last, and the bit being gathered.
    early_plus_late: ([f64; 10], f64),
    detector: Detector,
    /// Runs that do not yet add up to a bit: their summed ratios, their number and their length.
    gathered: (f64, f64, usize),
}

impl Strength {
    /// Takes a dump's noise, from its noise tap if it has one, and returns the floor.
    pub fn noise_power(&mut self, dump: &Dump, edge_period: Option<u32>) -> f64 {
        let prompts = &dump.prompt[..dump.length()];
        let tapped: f32 = dump.noise[..prompts.len()].iter().map(|sum| sum.norm_sqr()).sum();
        if tapped > 0.0 {
            self.floor.push(f64::from(tapped) / prompts.len() as f64, prompts.len());
        } else if let Some(edge_period) = edge_period {
            let (mut sum, mut count) = (0.0, 0);
            for piece in pieces(dump, edge_period) {
                count += piece.len().saturating_sub(2);
                sum += prompts[piece].windows(3).map(curvature_power).sum::<f32>();
            }
            self.floor.push(f64::from(sum) / count as f64, count);
        } else if prompts.len() > 10 {
            // Edges spoil a few of the differences, but not their median.
            let mut powers = [0.0; BIT_PERIODS];
            let powers = &mut powers[..prompts.len() - 2];
            powers.iter_mut().zip(prompts.windows(3)).for_each(|(p, w)| *p = curvature_power(w));
            let median = *powers.select_nth_unstable_by(powers.len() / 2, f32::total_cmp).1;
            self.floor.push(f64::from(median) / std::f64::consts::LN_2, powers.len() / 4);
        }
        self.floor.power()
    }

    pub fn update(&mut self, runs: &[Run], settings: &Settings, floor_snr: f64) -> Sighting {
        let mut sighting = Sighting::default();
        // With no pool to fall back on, a channel must look for the faintest signal itself.
        let least_snr = if settings.silent == Silent::Excluded { floor_snr } else { CLEAR_SNR };
        for run in runs {
            let (power, level) = (run.prompt.norm_sqr(), self.tracker.snr());
            self.detector.push(evidence(power, level.max(least_snr) * run.bits()));
            if !self.detector.is_present() {
                sighting.faint_evidence += evidence(power, floor_snr * run.bits());
            }
            if settings.cn0 == Cn0Method::EarlyPlusLate {
                self.early_plus_late.1 += early_plus_late_snr((run.early + run.late).norm_sqr());
            }
            let (sum, count, periods) = &mut self.gathered;
            (*sum, *count, *periods) = (*sum + run.snr(), *count + 1.0, *periods + run.periods);
            if *periods < BIT_PERIODS {
                continue;
            }
            let bits = *periods as f64 / BIT_PERIODS as f64;
            let jumped = self.tracker.push(*sum / bits, *count / (bits * bits));
            self.gathered = Default::default();
            let (recent, gathered) = &mut self.early_plus_late;
            recent.rotate_left(1);
            recent[recent.len() - 1] = std::mem::take(gathered) / bits;
            if jumped && self.tracker.snr() < level.min(4.0 * CLEAR_SNR) {
                // After a fall, it is for the signal to prove that it is still there.
                self.detector = Detector::default();
                sighting.dropped = true;
            }
        }
        sighting
    }

    pub fn is_clear(&self) -> bool {
        self.detector.is_present()
    }

    /// The mean signal-to-noise ratio of a bit, which noise can make negative.
    pub fn snr(&self, settings: &Settings) -> f64 {
        match settings.cn0 {
            Cn0Method::Prompt => self.tracker.snr(),
            Cn0Method::EarlyPlusLate => {
                let (recent, _) = self.early_plus_late;
                recent.iter().sum::<f64>() / recent.len() as f64
            }
        }
    }

    /// The C/N0, taken to be at least 0 dB-Hz.
    pub fn cn0_dbhz(&self, settings: &Settings) -> f64 {
        10.0 * (self.snr(settings) / BIT_S).max(1.0).log10()
    }
}
