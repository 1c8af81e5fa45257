//! The correlation peak of a filtered code.

use std::f64::consts::TAU;

use lockloom_gnss::signal::Modulation;

use crate::scenario::Passband;

/// Beyond this the ripples of a filtered peak are ignored.
pub(crate) const REACH_CHIPS: f64 = 3.0;
const STEPS_PER_CHIP: f64 = 256.0;
const FREQUENCIES_PER_LOBE: f64 = 16.0;

/// The correlation of a code that has passed a filter with a replica that has not. It is also
/// the covariance of two taps' noise.
pub(crate) struct Peak(Vec<f64>);

impl Peak {
    pub fn new(band: Passband, chip_rate_hz: f64, modulation: Modulation) -> Self {
        let (low, width) =
            (band.low_hz / chip_rate_hz, (band.high_hz - band.low_hz) / chip_rate_hz);
        let count = (width * FREQUENCIES_PER_LOBE).ceil();
        // For each frequency of the code's spectrum: its cosine at the last two delays, and the
        // factor that gives the next from them.
        let mut waves: Vec<[f64; 3]> = (0..count as u32)
            .map(|index| {
                let frequency = low + (f64::from(index) + 0.5) * width / count;
                let power = modulation.density(frequency) * width / count;
                let cos = (TAU * frequency / STEPS_PER_CHIP).cos();
                [power * cos, power, 2.0 * cos]
            })
            .collect();
        let values = (0..=(REACH_CHIPS * STEPS_PER_CHIP) as usize).map(|_| {
            let value = waves.iter().map(|wave| wave[1]).sum();
            for [before, now, factor] in &mut waves {
                (*before, *now) = (*now, *factor * *now - *before);
            }
            value
        });
        Self(values.collect())
    }

    pub fn at(&self, offset_chips: f64) -> f64 {
        let position = offset_chips.abs() * STEPS_PER_CHIP;
        let index = position as usize;
        match self.0.get(index..index + 2) {
            Some(&[before, after]) => before + (after - before) * (position - index as f64),
            _ => 0.0,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn peak(half_hz: f64, modulation: Modulation) -> Peak {
        Peak::new(Passband { low_hz: -half_hz, high_hz: half_hz }, 1e6, modulation)
    }

    #[test]
    fn a_wide_filter_gives_the_triangle_and_the_main_lobe_nine_tenths() {
        let wide = peak(50e6, Modulation::Bpsk);
        for offset_chips in [-1.7, -0.5, 0.0, 0.1, 0.83, 5.0f64] {
            assert!((wide.at(offset_chips) - (1.0 - offset_chips.abs()).max(0.0)).abs() < 3e-3);
        }
        assert!((peak(1e6, Modulation::Bpsk).at(0.0) - 0.9028).abs() < 1e-3);
    }

    #[test]
    fn a_subcarrier_gives_side_peaks_of_half_the_height() {
        let wide = peak(50e6, Modulation::Boc11);
        for (chips, height) in [(0.0, 1.0), (0.2, 0.4), (-0.5, -0.5), (0.75, -0.25), (1.3, 0.0)] {
            assert!((wide.at(chips) - height).abs() < 0.01, "{chips}");
        }
    }
}
