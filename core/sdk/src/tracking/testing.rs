//! Signals for testing a law with no pipeline. The noise is seeded, so a test repeats.

use std::f64::consts::TAU;

use lockloom_gnss::Sat;
use lockloom_gnss::signal::{MAX_PERIODS, PERIOD_S};
use lockloom_gnss::tracking::discriminators::{costas_cycles, costas_variance_cycles2, halves_hz};
use lockloom_gnss::tracking::peak::{Taps, height, narrowest_spacing_chips, noise_mixer};
use num_complex::{Complex32, Complex64};

use super::{Estimate, LoopFilter};
use crate::messages::{Correlation, LoopErrors};
use crate::noise::Noise;

const BIT_S: f64 = MAX_PERIODS as f64 * PERIOD_S;
/// How many integrations a rig makes, and how many of them a loop is given to settle.
const TRIALS: usize = 4000;
const SETTLING: usize = 200;

fn snr(cn0_dbhz: f64) -> f64 {
    10_f64.powf(cn0_dbhz / 10.0) * BIT_S
}

/// Sums of 20 ms from a signal that stays at a fixed distance from the replica.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SumRig {
    /// The strength.
    pub cn0_dbhz: f64,
    /// How far the code is ahead of the replica's.
    pub code_chips: f64,
    /// How far the carrier is ahead.
    pub phase_cycles: f64,
    /// The front end's two-sided bandwidth.
    pub bandwidth_hz: f64,
    /// The delays of further taps.
    pub taps_chips: Vec<f64>,
    /// A reflection's delay in chips, and its amplitude over the direct signal's.
    pub reflection: [f64; 2],
}

/// How a law's answers came out.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Statistics {
    /// Their mean.
    pub mean: f64,
    /// Their standard deviation.
    pub sigma: f64,
    /// The standard deviation that they stated, on average.
    pub stated_sigma: f64,
}

impl SumRig {
    /// With no error and no reflection, behind the default bandwidth.
    pub fn new(cn0_dbhz: f64) -> Self {
        let (taps_chips, reflection) = (Vec::new(), [0.0; 2]);
        Self {
            cn0_dbhz,
            code_chips: 0.0,
            phase_cycles: 0.0,
            bandwidth_hz: 4.6e6,
            taps_chips,
            reflection,
        }
    }

    /// Gives `law` 80 s of sums, and describes the answers that it gave.
    pub fn statistics(&self, law: impl FnMut(Correlation) -> Option<Estimate>) -> Statistics {
        let answers: Vec<_> = self.sums().take(TRIALS).filter_map(law).collect();
        let mean_of = |value: &dyn Fn(&Estimate) -> f64| {
            answers.iter().map(value).sum::<f64>() / answers.len() as f64
        };
        let mean = mean_of(&|it| it.value);
        let sigma = mean_of(&|it| (it.value - mean).powi(2)).sqrt();
        Statistics { mean, sigma, stated_sigma: mean_of(&|it| it.variance).sqrt() }
    }

    /// The sums, without end.
    pub fn sums(&self) -> impl Iterator<Item = Correlation> {
        let (sat, snr) = (Sat::gps(1), snr(self.cn0_dbhz));
        let bandwidth = self.bandwidth_hz / sat.signal().chip_rate_hz();
        let Taps { spacing_chips, slope, noise_correlation } =
            Taps::new(narrowest_spacing_chips(bandwidth), bandwidth);
        let delays =
            [&[0.0, -spacing_chips / 2.0, spacing_chips / 2.0], &self.taps_chips[..]].concat();
        let peak = |chips: f64| height(chips, bandwidth);
        let ([echo_chips, echo], mixer) = (self.reflection, noise_mixer(&delays, peak));
        let carrier = Complex64::from_polar(snr.sqrt(), TAU * self.phase_cycles);
        let signal = |delay_chips: &f64| {
            let chips = self.code_chips + delay_chips;
            carrier * (peak(chips) + echo * peak(chips - echo_chips))
        };
        let signals: Vec<_> = delays.iter().map(signal).collect();
        let mut noise = Noise(1);
        (0..).map(move |index| {
            let mut sum = Correlation {
                sat,
                t_s: (f64::from(index) + 0.5) * BIT_S,
                snr: signals[0].norm_sqr(),
                bandwidth_hz: self.bandwidth_hz,
                spacing_chips,
                slope,
                noise_correlation,
                periods: MAX_PERIODS as u32,
                tap_count: self.taps_chips.len() as u32,
                ..Correlation::default()
            };
            let white: Vec<_> = delays.iter().map(|_| noise.complex()).collect();
            let tap = |row: usize| {
                let mixed = white.iter().enumerate().map(|(column, it)| it * mixer[(row, column)]);
                signals[row] + mixed.sum::<Complex64>()
            };
            let single = |it: Complex64| Complex32::new(it.re as f32, it.im as f32);
            [sum.prompt, sum.early, sum.late] = [0, 1, 2].map(tap).map(single);
            for (at, &delay_chips) in self.taps_chips.iter().enumerate() {
                (sum.tap_delays_chips[at], sum.taps[at]) =
                    (delay_chips as f32, single(tap(at + 3)));
            }
            // Each period has an equal share of the prompt, and noise that cancels in their sum.
            let count = MAX_PERIODS as f64;
            let own: [_; MAX_PERIODS] = std::array::from_fn(|_| noise.complex() / count.sqrt());
            let share = (tap(0) - own.iter().sum::<Complex64>()) / count;
            sum.prompts = own.map(|it| single(it + share));
            sum
        })
    }
}

/// Closes a carrier loop around a signal, with integrations of 20 ms.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LoopRig {
    /// The strength.
    pub cn0_dbhz: f64,
    /// How far the signal's Doppler starts from the replica's.
    pub start_error_hz: f64,
    /// How fast it changes: 1 g along the line of sight is 51 Hz/s.
    pub doppler_rate_hzps: f64,
}

impl LoopRig {
    /// With a steady Doppler, on which the replica starts.
    pub fn new(cn0_dbhz: f64) -> Self {
        Self { cn0_dbhz, start_error_hz: 0.0, doppler_rate_hzps: 0.0 }
    }

    /// The RMS of the true phase error over 76 s, after 4 s to settle. Without lock it is about 52°.
    pub fn jitter_deg<F: LoopFilter>(&self, settings: &F::Settings) -> f64 {
        let (snr, mut noise, mut filter) = (snr(self.cn0_dbhz), Noise(1), None);
        let (mut start_cycles, mut doppler_hz, mut sum_cycles2) = (0.0, 0.0, 0.0);
        for index in 0..TRIALS {
            let t_s = (index as f64 + 0.5) * BIT_S;
            let error_cycles = |after_s: f64| {
                let at_s = t_s + after_s;
                let signal_cycles =
                    (self.start_error_hz + self.doppler_rate_hzps * at_s / 2.0) * at_s;
                signal_cycles - start_cycles - doppler_hz * (BIT_S / 2.0 + after_s)
            };
            let [first, second] = [-BIT_S / 4.0, BIT_S / 4.0].map(|after_s| {
                Complex64::from_polar((snr / 2.0).sqrt(), TAU * error_cycles(after_s))
                    + noise.complex()
            });
            if index >= SETTLING {
                sum_cycles2 += costas_cycles(Complex64::cis(TAU * error_cycles(0.0))).powi(2);
            }
            let frequency = halves_hz(first, second, BIT_S, snr);
            let errors = LoopErrors {
                t_s,
                length_s: BIT_S,
                next_length_s: BIT_S,
                carrier_cycles: start_cycles + doppler_hz * BIT_S / 2.0,
                doppler_hz,
                phase_cycles: costas_cycles(first + second),
                phase_variance_cycles2: costas_variance_cycles2(snr),
                frequency_hz: frequency.value,
                frequency_variance_hz2: frequency.variance,
                cn0_dbhz: self.cn0_dbhz,
                predicted_hz: f64::NAN,
                predicted_variance_hz2: f64::NAN,
                phase_locked: (index >= SETTLING / 2).into(),
                is_first: (index == 0).into(),
                ..LoopErrors::default()
            };
            start_cycles += doppler_hz * BIT_S;
            doppler_hz =
                filter.get_or_insert_with(|| F::new(settings, &errors)).carrier(&errors).value;
        }
        360.0 * (sum_cycles2 / (TRIALS - SETTLING) as f64).sqrt()
    }
}
