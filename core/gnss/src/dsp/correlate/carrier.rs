//! Carrier replicas.

use num_complex::Complex32;

use crate::dsp::kernels::round_to_byte;
use crate::dsp::{Iq, Kernels, phasor};

/// The carrier's radius. Rounding to it leaves spurs that total 44 dB less.
pub(super) const AMPLITUDE: f32 = 63.0;
/// How far the table may be from the wanted frequency. Over one code period that costs 0.01 dB.
const TOLERANCE_HZ: f64 = 25.0;
/// The table is made in strides of this many samples, each a turned copy of the first.
const STRIDE: usize = 128;

/// One code period of a carrier that starts at phase 0. Each period's sums are turned to the phase
/// that it should have had, so the table lasts until the frequency moves.
#[derive(Default)]
pub(super) struct CarrierTable {
    pub frequency_hz: f64,
    /// (cos, sin).
    pub in_phase: Vec<Iq>,
    /// (-sin, cos).
    pub quadrature: Vec<Iq>,
}

impl CarrierTable {
    /// Makes the table at least `length` long, and near enough to `frequency_hz`.
    pub fn tune(&mut self, kernels: Kernels, frequency_hz: f64, rate_hz: f64, length: usize) {
        if length <= self.in_phase.len() && (frequency_hz - self.frequency_hz).abs() <= TOLERANCE_HZ
        {
            return;
        }
        self.frequency_hz = frequency_hz;
        let length = length.next_multiple_of(STRIDE);
        self.in_phase.resize(length, [0; 2]);
        self.quadrature.resize(length, [0; 2]);
        let at = |sample: usize| phasor(frequency_hz / rate_hz * sample as f64);
        let first: [Complex32; STRIDE] = std::array::from_fn(|n| AMPLITUDE * at(n));
        let (re, im) = (first.map(|value| value.re), first.map(|value| value.im));
        let strides = self.in_phase.as_chunks_mut::<STRIDE>().0.iter_mut();
        let strides = strides.zip(self.quadrature.as_chunks_mut::<STRIDE>().0);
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
