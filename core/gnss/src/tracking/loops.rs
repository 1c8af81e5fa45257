//! Scalar loop filters. Bandwidths are one-sided noise bandwidths of the continuous-time design.

use std::f64::consts::SQRT_2;

/// Natural frequency over noise bandwidth of a second-order loop with a damping ratio of 0.707.
const SECOND_ORDER: f64 = 1.0 / 0.53;
/// The same for the usual third-order loop, whose other coefficients are 1.1 and 2.4.
const THIRD_ORDER: f64 = 1.0 / 0.7845;

/// The gains of a [`CarrierLoop`]. Adding a PLL's to an FLL's gives an FLL-assisted PLL.
#[derive(Clone, Copy, Debug, Default)]
pub struct Gains {
    /// From the phase error to the output, the frequency and the frequency's rate.
    phase: [f64; 3],
    /// From the frequency error to the frequency and its rate.
    frequency: [f64; 2],
}

impl Gains {
    /// A second-order PLL, thesis (3.7).
    pub fn second_order_pll(bandwidth_hz: f64) -> Self {
        let natural = SECOND_ORDER * bandwidth_hz;
        Self { phase: [SQRT_2 * natural, natural.powi(2), 0.0], ..Self::default() }
    }

    /// A third-order PLL.
    pub fn third_order_pll(bandwidth_hz: f64) -> Self {
        let natural = THIRD_ORDER * bandwidth_hz;
        Self { phase: [2.4 * natural, 1.1 * natural.powi(2), natural.powi(3)], ..Self::default() }
    }

    /// These gains with a first-order FLL beside them.
    pub fn with_first_order_fll(self, bandwidth_hz: f64) -> Self {
        Self { frequency: [4.0 * bandwidth_hz, 0.0], ..self }
    }

    /// These gains with a second-order FLL beside them: thesis (3.12) with both its integrators.
    pub fn with_second_order_fll(self, bandwidth_hz: f64) -> Self {
        let natural = SECOND_ORDER * bandwidth_hz;
        Self { frequency: [SQRT_2 * natural, natural.powi(2)], ..self }
    }
}

/// The state of a PLL, an FLL or both.
#[derive(Clone, Copy, Debug, Default)]
pub struct CarrierLoop {
    /// The Doppler.
    pub doppler_hz: f64,
    /// Its rate.
    pub rate_hzps: f64,
}

impl CarrierLoop {
    /// Takes the errors of an integration of `dt_s`, and gives the Doppler for the next.
    pub fn update(&mut self, gains: &Gains, error_cycles: f64, error_hz: f64, dt_s: f64) -> f64 {
        let (phase, frequency) = (gains.phase.map(|gain| gain * error_cycles), gains.frequency);
        self.rate_hzps += dt_s * (phase[2] + frequency[1] * error_hz);
        self.doppler_hz += dt_s * (self.rate_hzps + phase[1] + frequency[0] * error_hz);
        self.doppler_hz + phase[0]
    }
}

/// What a first-order DLL adds to the chip rate that the carrier implies: thesis (3.10), with
/// its gain of 4 times the bandwidth.
pub fn aided_dll_hz(bandwidth_hz: f64, error_chips: f64) -> f64 {
    4.0 * bandwidth_hz * error_chips
}

/// A second-order DLL with no help from the carrier, thesis (3.9).
#[derive(Clone, Copy, Debug)]
pub struct UnaidedDll {
    /// The chip rate, without the proportional term.
    pub code_rate_hz: f64,
}

impl UnaidedDll {
    /// Takes the error of an integration of `dt_s`, and gives the chip rate for the next.
    pub fn update(&mut self, bandwidth_hz: f64, error_chips: f64, dt_s: f64) -> f64 {
        let natural = SECOND_ORDER * bandwidth_hz;
        self.code_rate_hz += dt_s * natural.powi(2) * error_chips;
        self.code_rate_hz + SQRT_2 * natural * error_chips
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const DT: f64 = 1e-4;

    /// The noise bandwidth of a closed loop, from the energy of its response to an impulse.
    fn bandwidth_hz(mut next_output: impl FnMut(f64, f64) -> f64) -> f64 {
        let (mut output, mut energy) = (0.0, 0.0);
        for step in 0..200_000 {
            output = next_output(output, f64::from(step == 0) - output);
            energy += output * output;
        }
        energy / (2.0 * DT)
    }

    #[test]
    fn each_loop_has_the_bandwidth_it_was_designed_for() {
        let pll = |gains: Gains| {
            let mut state = CarrierLoop::default();
            bandwidth_hz(|phase, error| phase + DT * state.update(&gains, error, 0.0, DT))
        };
        let fll = |gains: Gains| {
            let mut state = CarrierLoop::default();
            bandwidth_hz(|_, error| state.update(&gains, 0.0, error, DT))
        };
        let mut dll = UnaidedDll { code_rate_hz: 0.0 };
        for measured in [
            pll(Gains::second_order_pll(10.0)),
            pll(Gains::third_order_pll(10.0)),
            fll(Gains::default().with_first_order_fll(10.0)),
            fll(Gains::default().with_second_order_fll(10.0)),
            bandwidth_hz(|phase, error| phase + DT * aided_dll_hz(10.0, error)),
            bandwidth_hz(|phase, error| phase + DT * dll.update(10.0, error, DT)),
        ] {
            assert!((measured - 10.0).abs() < 0.1, "{measured}");
        }
    }

    #[test]
    fn the_third_order_pll_follows_an_acceleration_without_lag() {
        let gains = Gains::third_order_pll(10.0).with_second_order_fll(1.0);
        let (mut state, mut doppler_hz, mut error_cycles) = (CarrierLoop::default(), 0.0, 0.0);
        for step in 0..250 {
            let error_hz = 20.0 * (f64::from(step) + 0.5) * 0.02 - doppler_hz;
            doppler_hz = state.update(&gains, error_cycles + error_hz * 0.01, error_hz, 0.02);
            error_cycles += error_hz * 0.02;
            assert!(error_cycles.abs() < 0.1);
        }
        assert!(error_cycles.abs() < 2e-3, "{error_cycles}");
    }
}
