//! Carrier replicas.

use num_complex::Complex32;

use crate::dsp::history::RUN;
use crate::dsp::kernels::round_to_byte;
use crate::dsp::{Iq, Kernels, phasor};

/// The carrier's radius. Rounding to it leaves spurs that total 44 dB less.
pub(super) const AMPLITUDE: f32 = 63.0;
/// How far the table may be from the wanted frequency. Over one run that costs under 0.01 dB.
const TOLERANCE_HZ: f64 = 25.0;
/// The table is made in strides of this many samples, each a turned copy of the first.
const STRIDE: usize = 64;

/// One run of a carrier that starts at phase 0. Each run's sums are turned to the phase that it
/// should have had, so the table stays in the cache and lasts until the frequency moves.
pub(super) struct CarrierTable {
    pub frequency_hz: f64,
    pub parts: Box<Parts>,
}

/// Aligned, so that no vector of them straddles two lines of the cache.
#[repr(align(64))]
pub(super) struct Parts {
    /// (cos, sin).
    pub in_phase: [Iq; RUN],
    /// (-sin, cos).
    pub quadrature: [Iq; RUN],
}

impl CarrierTable {
    pub fn new() -> Self {
        let parts = Box::new(Parts { in_phase: [[0; 2]; RUN], quadrature: [[0; 2]; RUN] });
        Self { frequency_hz: f64::NAN, parts }
    }

    /// Brings the table near enough to `frequency_hz`.
    pub fn tune(&mut self, kernels: Kernels, frequency_hz: f64, rate_hz: f64) {
        if (frequency_hz - self.frequency_hz).abs() <= TOLERANCE_HZ {
            return;
        }
        self.frequency_hz = frequency_hz;
        let at = |sample: usize| phasor(frequency_hz / rate_hz * sample as f64);
        let first: [Complex32; STRIDE] = std::array::from_fn(|n| AMPLITUDE * at(n));
        let (re, im) = (first.map(|value| value.re), first.map(|value| value.im));
        let strides = self.parts.in_phase.as_chunks_mut::<STRIDE>().0.iter_mut();
        let strides = strides.zip(self.parts.quadrature.as_chunks_mut::<STRIDE>().0);
        kernels.vectorised(
            #[inline(always)]
            || {
                for (stride, (in_phase, quadrature)) in strides.enumerate() {
                    let turn = at(stride * STRIDE);
                    for n in 0..STRIDE {
                        let cos = round_to_byte(re[n] * turn.re - im[n] * turn.im);
                        let sin = round_to_byte(re[n] * turn.im + im[n] * turn.re);
                        (in_phase[n], quadrature[n]) = ([cos, sin], [-sin, cos]);
                    }
                }
            },
        );
    }
}
