//! How much likelier a correlation's power is with a signal than without.

/// The strengths that a signal may have, each as likely as another: 25 to 45 dB-Hz.
const STRENGTHS_HZ: [f64; 6] = [316.0, 794.0, 2_000.0, 5_010.0, 12_600.0, 31_600.0];

/// Coherent sums of one length.
#[derive(Clone, Copy)]
pub(super) struct Sums {
    /// Their powers together, each over that of its noise.
    pub power: f64,
    pub count: f64,
    /// The length of each, times the share of the signal's power that it holds.
    pub length_s: f64,
}

/// The log likelihood ratio of a signal of unknown strength against noise alone.
pub(super) fn evidence(sums: &[Sums]) -> f64 {
    let at_strength = |strength_hz: f64| {
        let of = |it: &Sums| {
            let snr = strength_hz * it.length_s;
            it.power * snr / (1.0 + snr) - it.count * snr.ln_1p()
        };
        sums.iter().map(of).sum::<f64>()
    };
    log_mean_exp(&STRENGTHS_HZ.map(at_strength))
}

/// The logarithm of the mean of the exponentials, which may themselves overflow.
pub(super) fn log_mean_exp(logs: &[f64]) -> f64 {
    let most = logs.iter().copied().fold(f64::MIN, f64::max);
    most + (logs.iter().map(|it| (it - most).exp()).sum::<f64>() / logs.len() as f64).ln()
}

/// ln(1 + eˣ)
pub(super) fn log_one_plus_exp(x: f64) -> f64 {
    x.max(0.0) + (-x.abs()).exp().ln_1p()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn over_noise_the_ratio_has_a_mean_of_one() {
        // The power of noise is exponential. A short sum keeps the integral's tail within reach.
        let term = |step: i32| {
            let power = (f64::from(step) + 0.5) * 0.01;
            (evidence(&[Sums { power, count: 1.0, length_s: 2e-4 }]) - power).exp() * 0.01
        };
        assert!(((0..10_000).map(term).sum::<f64>() - 1.0).abs() < 1e-3);
    }
}
