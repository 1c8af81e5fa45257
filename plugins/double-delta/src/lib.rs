//! The double-delta discriminator 2 (E₁ - L₁) - (E₂ - L₂), whose outer pair is twice as far apart. The
//! two cancel wherever the peak is straight, and so on any reflection that is later than the outer tap.

use lockloom_sdk::gnss::tracking::peak::height;
use lockloom_sdk::messages::Correlation;
use lockloom_sdk::tracking::{CodeDiscriminator, CodeDiscriminatorBlock, Estimate, wide};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

lockloom_sdk::export_blocks! { "double-delta" => CodeDiscriminatorBlock<DoubleDelta> }

/// Each tap's delay in inner spacings, and its weight.
const TAPS: [(f64, f64); 4] = [(-1.0, -1.0), (-0.5, 2.0), (0.5, -2.0), (1.0, 1.0)];
/// It is blind near its outer taps and beyond. So while their difference is over this share of the
/// most that it can be, the built-in discriminator is left to pull in.
const OFF_PEAK_SHARE: f64 = 0.85;
/// That is judged over sums whose signal-to-noise ratios add up to this.
const JUDGED_SNR: f64 = 1000.0;

/// Measures the code's error with four taps, so that reflections over 1.3 spacings late do not count.
#[derive(Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct Settings {
    /// The distance between the inner taps. A front end resolves no less than c over its bandwidth.
    #[schemars(range(min = 5.0, max = 140.0))]
    spacing_m: f64,
}

impl Default for Settings {
    fn default() -> Self {
        Self { spacing_m: 88.0 }
    }
}

struct DoubleDelta {
    spacing_chips: f64,
    /// The output for each chip of error, and the power of its noise.
    slope: f64,
    noise_power: f64,
    off_peak: f64,
}

impl CodeDiscriminator for DoubleDelta {
    type Settings = Settings;

    fn new(settings: &Settings, first: &Correlation) -> Self {
        let spacing_chips = (settings.spacing_m / first.sat.signal().chip_m()).min(0.48);
        let peak = |spacings: f64| height(spacings * spacing_chips, first.bandwidth());
        let output =
            |error: f64| TAPS.iter().map(|(at, weight)| weight * peak(at + error)).sum::<f64>();
        let noise_power = TAPS.iter().map(|(at, weight)| weight * output(-at)).sum();
        Self {
            spacing_chips,
            slope: output(0.01) / (0.01 * spacing_chips),
            noise_power,
            off_peak: 0.0,
        }
    }

    fn taps_chips(&self) -> Vec<f64> {
        TAPS.iter().map(|(at, _)| at * self.spacing_chips).collect()
    }

    fn code(&mut self, sum: &Correlation) -> Option<Estimate> {
        // A BOC peak is not straight for that far, so it is left to the built-in discriminator.
        sum.sat.signal().modulation.side_peak_chips().is_none().then_some(())?;
        let [e2, e1, l1, l2] = TAPS.map(|(at, _)| sum.tap(at * self.spacing_chips));
        let along = |(_, tap)| (wide(tap) * wide(sum.prompt).conj()).re / sum.snr;
        let [e2, e1, l1, l2] = [e2?, e1?, l1?, l2?].map(along);
        let (power, most) = (wide(sum.prompt).norm_sqr() / sum.snr, 2.0 * self.spacing_chips);
        let share = (e2 - l2) / most / power.max(0.3);
        self.off_peak += (share - self.off_peak) * (sum.snr / JUDGED_SNR).min(0.5);
        let variance = self.noise_power * (sum.snr + 1.0) / 2.0 / (self.slope * sum.snr).powi(2);
        let value = (2.0 * (e1 - l1) - (e2 - l2)) / self.slope;
        (self.off_peak.abs() < OFF_PEAK_SHARE).then_some(Estimate { value, variance })
    }
}

#[cfg(test)]
mod tests {
    use lockloom_sdk::tracking::testing::{Statistics, SumRig};

    use super::*;

    fn statistics(mut rig: SumRig, spacing_m: f64) -> Statistics {
        let mut law = DoubleDelta::new(&Settings { spacing_m }, &rig.sums().next().unwrap());
        rig.taps_chips = law.taps_chips();
        rig.statistics(|sum| law.code(&sum))
    }

    /// On the ideal triangle the variance is d / (2 S) chips², twice that of the inner pair alone.
    #[test]
    fn its_gain_is_one_and_its_noise_3_db_over_the_narrow_correlator_s() {
        let mut rig = SumRig::new(45.0);
        (rig.code_chips, rig.bandwidth_hz) = (0.02, 100e6);
        let Statistics { mean, sigma, stated_sigma, .. } = statistics(rig, 58.6);
        let theory_chips = (0.2 / (2.0 * 632.5_f64)).sqrt();
        assert!((mean - 0.02).abs() < 0.002, "{mean}");
        assert!(
            [sigma, stated_sigma].iter().all(|it| (it / theory_chips - 1.0).abs() < 0.1),
            "{sigma}"
        );
    }

    #[test]
    fn it_is_blind_to_a_late_reflection_and_leaves_a_far_error_alone() {
        let mut rig = SumRig::new(50.0);
        (rig.reflection, rig.bandwidth_hz) = ([0.41, 0.5], 100e6);
        assert!(statistics(rig.clone(), 88.0).mean.abs() < 0.002);
        (rig.reflection, rig.code_chips) = ([0.0; 2], 0.4);
        let mut law = DoubleDelta::new(&Settings::default(), &rig.sums().next().unwrap());
        rig.taps_chips = law.taps_chips();
        assert_eq!(rig.sums().take(100).map(|sum| law.code(&sum)).last(), Some(None));
    }
}
