//! From correlator sums to errors, and from errors to NCO rates.
//!
//! Errors are signal minus replica. Sums are scaled so that their noise has a mean |sum|² of 1;
//! `snr` is then the signal's |sum|², which is C/N0 times the integration time.

pub mod carrier_offset;
pub mod coherent;
pub mod discriminators;
pub mod edges;
pub mod gap;
pub mod jitter;
pub mod lock;
pub mod loops;
pub mod peak;
pub mod power;
pub mod secondary;
pub mod side_peak;
pub mod smoothing;
pub mod steering;
pub mod stray;
pub mod weak_edges;

#[cfg(test)]
mod testing {
    use num_complex::Complex64;
    use rand::Rng;
    use rand_distr::StandardNormal;

    /// Complex noise with a mean |value|² of 1.
    pub fn noise(rng: &mut impl Rng) -> Complex64 {
        Complex64::new(rng.sample(StandardNormal), rng.sample(StandardNormal)) / 2f64.sqrt()
    }
}
