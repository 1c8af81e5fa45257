//! Where sampling puts a frequency.

/// How far the sky's Dopplers lie from any one of them, for a receiver on the ground.
pub const SKY_HZ: f64 = 11e3;
/// Real samples hold no usable signal this near to either end of their band.
const EDGE_HZ: f64 = 2.0 * SKY_HZ;

/// The middle of the range of some Dopplers, of which there must be one at least.
pub fn middle_hz(dopplers_hz: impl Iterator<Item = f64> + Clone) -> f64 {
    (dopplers_hz.clone().fold(f64::MAX, f64::min) + dopplers_hz.fold(f64::MIN, f64::max)) / 2.0
}

/// How a signal was sampled.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sampling {
    /// Samples a second.
    pub rate_hz: f64,
    /// Whether they have I and Q.
    pub complex: bool,
}

impl Sampling {
    /// At this rate, with I and Q or real.
    pub fn new(rate_hz: f64, complex: bool) -> Self {
        Self { rate_hz, complex }
    }

    /// The alias of a frequency that is nearest to zero, and for real samples positive.
    pub fn aliased_hz(self, hz: f64) -> f64 {
        let nearest_hz = hz - (hz / self.rate_hz).round() * self.rate_hz;
        if self.complex { nearest_hz } else { nearest_hz.abs() }
    }

    /// The alias of a frequency that is nearest to `near_hz`.
    pub fn alias_near_hz(self, hz: f64, near_hz: f64) -> f64 {
        let nearest_hz = |hz: f64| hz + ((near_hz - hz) / self.rate_hz).round() * self.rate_hz;
        let (upright_hz, mirrored_hz) = (nearest_hz(hz), nearest_hz(-hz));
        let is_mirror_nearer = (mirrored_hz - near_hz).abs() < (upright_hz - near_hz).abs();
        if is_mirror_nearer && !self.complex { mirrored_hz } else { upright_hz }
    }

    /// How far apart two frequencies lie in the samples.
    pub fn apart_hz(self, a_hz: f64, b_hz: f64) -> f64 {
        self.aliased_hz(self.aliased_hz(a_hz) - self.aliased_hz(b_hz)).abs()
    }

    /// Everywhere that a carrier may lie which shows at `hz` under a misreading that repeats at
    /// `step_hz`: moved by its multiples, and mirrored. Some may be aliases of others.
    pub fn images_hz(self, hz: f64, step_hz: f64) -> impl Iterator<Item = f64> {
        let steps =
            (0..(self.rate_hz / step_hz).ceil() as u32).map(move |n| f64::from(n) * step_hz);
        steps.flat_map(move |step_hz| [hz + step_hz, step_hz - hz])
    }

    /// Whether signals at this IF can be told from their own mirror images.
    pub fn can_hold(self, if_hz: f64) -> bool {
        self.complex || (EDGE_HZ..self.rate_hz / 2.0 - EDGE_HZ).contains(&self.aliased_hz(if_hz))
    }

    /// The IF that most front ends have.
    pub fn plain_if_hz(self) -> f64 {
        if self.complex { 0.0 } else { self.rate_hz / 4.0 }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_textbooks_if_and_an_undersampled_one_fall_where_they_should() {
        let (real, complex) = (Sampling::new(38.192e6, false), Sampling::new(4e6, true));
        assert_eq!(real.aliased_hz(47.74e6), 9.548e6);
        assert_eq!(real.aliased_hz(28.644e6), 9.548e6);
        assert_eq!(real.alias_near_hz(9.548e6, 28.6e6), 28.644e6);
        assert_eq!((complex.aliased_hz(3e6), complex.alias_near_hz(1e6, 3.1e6)), (-1e6, 5e6));
        assert_eq!((complex.apart_hz(1.9e6, -1.9e6), real.apart_hz(1e6, -1e6)), (0.2e6, 0.0));
        assert!(real.can_hold(9.548e6) && !real.can_hold(19.096e6) && complex.can_hold(0.0));
    }
}
