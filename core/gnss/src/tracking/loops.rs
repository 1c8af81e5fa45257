//! Scalar loop filters. Bandwidths are one-sided noise bandwidths of the continuous-time design.

use std::f64::consts::{SQRT_2, TAU};

/// Natural frequency over noise bandwidth of a second-order loop with a damping ratio of 0.707.
const SECOND_ORDER: f64 = 1.0 / 0.53;
/// The same for the usual third-order loop, whose other coefficients are 1.1 and 2.4.
const THIRD_ORDER: f64 = 1.0 / 0.7845;
/// The thermal jitter that a [`CommonLoop`] may have: 4°.
const COMMON_JITTER_CYCLES: f64 = 0.011;
/// The widest loop that is well damped with 20 ms integrations.
const WIDEST_HZ: f64 = 17.0;
/// Fewer channels cannot tell a common error from their own.
const COMMON_QUORUM: usize = 3;
/// No channel counts as stronger than this, so that the strongest does not lead all others.
const MOST_WEIGHT_DBHZ: f64 = 42.0;

/// The gains of a [`CarrierLoop`]. Adding a PLL's to an FLL's gives an FLL-assisted PLL.
#[derive(Clone, Copy, Debug, Default)]
pub struct Gains {
    /// From the phase error to the output, the frequency and the frequency's rate.
    phase: [f64; 3],
    /// From the frequency error to the frequency and its rate.
    frequency: [f64; 2],
}

impl Gains {
    /// A second-order PLL, F(s) = √2 ω + ω² / s with ω = Bn / 0.53: thesis (3.7).
    pub fn second_order_pll(bandwidth_hz: f64) -> Self {
        let natural = SECOND_ORDER * bandwidth_hz;
        Self { phase: [SQRT_2 * natural, natural.powi(2), 0.0], ..Self::default() }
    }

    /// A third-order PLL, F(s) = 2.4 ω + 1.1 ω² / s + ω³ / s² with ω = Bn / 0.7845.
    pub fn third_order_pll(bandwidth_hz: f64) -> Self {
        let natural = THIRD_ORDER * bandwidth_hz;
        Self { phase: [2.4 * natural, 1.1 * natural.powi(2), natural.powi(3)], ..Self::default() }
    }

    /// These gains with a first-order FLL beside them: the Doppler moves at 4 Bn times its error.
    pub fn with_first_order_fll(self, bandwidth_hz: f64) -> Self {
        Self { frequency: [4.0 * bandwidth_hz, 0.0], ..self }
    }

    /// These gains with a second-order FLL beside them, F(s) = √2 ω / s + ω² / s² with
    /// ω = Bn / 0.53: thesis (3.12).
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

/// The loop on the phase error that all channels share (Co-Op tracking).
///
/// An oscillator's phase noise turns every carrier alike. The mean of the channels' errors has the
/// power of all their signals, so a wide loop can follow it while each channel's own stays narrow.
#[derive(Clone, Copy, Debug)]
pub struct CommonLoop {
    /// The mean of the channels' phase errors, weighted by their power.
    pub error_cycles: f64,
    /// As wide as their joint power allows.
    pub bandwidth_hz: f64,
}

impl CommonLoop {
    /// From the phase error in cycles and the C/N0 in dB-Hz of each channel whose PLL is locked.
    /// `None` if they are too few.
    pub fn new(channels: impl Iterator<Item = (f64, f64)>) -> Option<Self> {
        let (mut weighted_cycles, mut cn0_hz, mut count) = (0.0, 0.0, 0);
        for (error_cycles, cn0_dbhz) in channels {
            let weight = 10_f64.powf(cn0_dbhz.min(MOST_WEIGHT_DBHZ) / 10.0);
            weighted_cycles += weight * error_cycles;
            cn0_hz += weight;
            count += 1;
        }
        // A PLL's thermal jitter is its bandwidth over C/N0, in square radians.
        let bandwidth_hz = (cn0_hz * (TAU * COMMON_JITTER_CYCLES).powi(2)).min(WIDEST_HZ);
        (count >= COMMON_QUORUM)
            .then(|| Self { error_cycles: weighted_cycles / cn0_hz, bandwidth_hz })
    }

    /// Widens a channel's third-order loop of `own_hz` for the common error alone. Returns what is
    /// to be added to the loop's output.
    pub fn steer(&self, carrier: &mut CarrierLoop, own_hz: f64, dt_s: f64) -> f64 {
        let response = |bandwidth_hz: f64| {
            let mut state = CarrierLoop::default();
            let gains = Gains::third_order_pll(bandwidth_hz);
            (state.update(&gains, self.error_cycles, 0.0, dt_s), state)
        };
        let ((wide_hz, wide), (narrow_hz, narrow)) =
            (response(self.bandwidth_hz.max(own_hz)), response(own_hz));
        carrier.doppler_hz += wide.doppler_hz - narrow.doppler_hz;
        carrier.rate_hzps += wide.rate_hzps - narrow.rate_hzps;
        wide_hz - narrow_hz
    }
}

/// What a first-order DLL adds to the chip rate that the carrier implies, 4 Bn times the error:
/// thesis (3.10).
pub fn aided_dll_hz(bandwidth_hz: f64, error_chips: f64) -> f64 {
    4.0 * bandwidth_hz * error_chips
}

/// A second-order DLL with no help from the carrier, F(s) = √2 ω + ω² / s: thesis (3.9).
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
