//! How likely a signal's samples are for each pseudorange near its own.

use std::f64::consts::TAU;

/// The chance that a signal is not in the samples.
const ABSENT: f64 = 0.4;
/// If it is, the chances for each metre that its peak lies later than its place, as a reflection's does, or
/// earlier, as only another satellite's can.
const LATE_A_METRE: f64 = 0.03 / 300.0;
const EARLY_A_METRE: f64 = 1e-4 / 300.0;

/// The likelihood ratio of the signal over its delay.
#[derive(Default)]
pub(super) struct Curve {
    step_m: f64,
    /// The ratios over the highest, whose logarithm is `most`.
    ratios: Vec<f64>,
    pub most: f64,
}

/// The logarithm of a blurred curve at one delay.
pub(super) struct Blurred {
    /// The odds of the signal's being there, against its being absent or astray.
    pub odds: f64,
    pub height: f64,
    pub slope: f64,
    /// The second derivative, negated.
    pub sharpness: f64,
}

impl Curve {
    /// From its logarithms, whose middle one is at 0.
    pub fn new(logs: &[f64], step_m: f64) -> Self {
        let most = logs.iter().copied().fold(0.0, f64::max);
        Self { step_m, ratios: logs.iter().map(|it| (it - most).exp()).collect(), most }
    }

    /// At `at_m`, for a pseudorange that has a normal error of `blur_m`.
    pub fn blurred(&self, at_m: f64, blur_m: f64) -> Blurred {
        let (mut near, mut first, mut second) = (0.0, 0.0, 0.0);
        let mut otherwise = ABSENT / (1.0 - ABSENT) * (-self.most).exp();
        for (step, ratio) in self.ratios.iter().enumerate() {
            let sigmas =
                ((step as f64 - (self.ratios.len() / 2) as f64) * self.step_m - at_m) / blur_m;
            let mass = ratio * (-sigmas * sigmas / 2.0).exp() * self.step_m / (blur_m * TAU.sqrt());
            near += mass;
            first += mass * sigmas;
            second += mass * (sigmas * sigmas - 1.0);
            otherwise +=
                ratio * self.step_m * (EARLY_A_METRE + LATE_A_METRE * sigmas.clamp(0.0, 1.0));
        }
        let all = near + otherwise;
        let slope = first / all / blur_m;
        let sharpness = slope * slope - second / all / (blur_m * blur_m);
        Blurred { odds: (near / otherwise).ln(), height: all.ln(), slope, sharpness }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_blurred_peak_has_the_variance_of_both() {
        // A clear peak at 12 m with a standard deviation of 15 m.
        let logs: Vec<_> =
            (-25..=25).map(|it| 100.0 - (f64::from(it) * 6.0 - 12.0).powi(2) / 450.0).collect();
        let blurred = Curve::new(&logs, 6.0).blurred(0.0, 20.0);
        assert!((blurred.sharpness.powf(-0.5) - 25.0).abs() < 0.2, "{}", blurred.sharpness);
        assert!((blurred.slope / blurred.sharpness - 12.0).abs() < 0.1);
    }
}
