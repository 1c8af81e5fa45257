//! Seeded noise for the rigs that test estimators and laws.

use num_complex::Complex64;

/// A linear congruential generator, which is good enough for tests and needs no crate.
pub(crate) struct Noise(pub u64);

impl Noise {
    /// Of variance 1, and nearly normal.
    pub fn normal(&mut self) -> f64 {
        let mut uniform = || {
            self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            (self.0 >> 32) as f64 / 2_f64.powi(32) - 0.5
        };
        (0..12).map(|_| uniform()).sum()
    }

    /// With a mean |value|² of 1.
    pub fn complex(&mut self) -> Complex64 {
        Complex64::new(self.normal(), self.normal()) * std::f64::consts::FRAC_1_SQRT_2
    }
}
