//! The built-in discriminators, and the thesis's C/N0 estimator.

use std::collections::VecDeque;
use std::f64::consts::TAU;

use lockloom_gnss::signal::{MAX_PERIODS, Modulation, PERIOD_S};
use lockloom_gnss::tracking::coherent::STRONG_SNR;
use lockloom_gnss::tracking::discriminators::{
    Estimate, WeightedMean, costas_cycles, costas_variance_cycles2, dot_product_chips,
    envelope_chips, halves_hz, phase_rate_hz, ramp_hz, squared_pair_hz, wiped_history_hz,
};
use lockloom_gnss::tracking::peak::Taps;
use lockloom_gnss::tracking::power::early_plus_late_snr;
use lockloom_sdk::messages::Correlation;
use lockloom_sdk::tracking::{CarrierDiscriminator, Cn0Estimator, CodeDiscriminator, wide};
use num_complex::{Complex32, Complex64};

use super::aiding::Coherence;
use super::{Method, Settings};

/// A squared pair repeats every 25 Hz. With more than this weight, relative to the discriminator
/// within a bit, it could hold the frequency there.
const MAX_PAIR_WEIGHT: f64 = 3.0;
/// An earlier sum this strong is from before a fade, and would swamp a weak one.
const BEFORE_FADE_SNR: f64 = 4.0 * STRONG_SNR;
/// Sums kept for wipe-off.
const HISTORY: usize = 20;
/// The full integrations in the early-plus-late estimate: 0.2 s.
const EARLY_PLUS_LATE_COUNT: usize = 10;

/// What is kept of an earlier sum.
#[derive(Clone, Copy)]
struct Earlier {
    prompt: Complex64,
    t_s: f64,
    carrier_cycles: f64,
    periods: u32,
    is_wiped: bool,
}

/// The signal-to-noise ratio that a prompt shows by itself.
fn own_snr(prompt: Complex64) -> f64 {
    prompt.norm_sqr() - 1.0
}

/// Earlier sums, the latest first.
#[derive(Default)]
struct History(VecDeque<Earlier>);

impl History {
    fn push(&mut self, sum: &Correlation) {
        let &Correlation { t_s, carrier_cycles, periods, .. } = sum;
        let (prompt, is_wiped) = (wide(sum.prompt), sum.is_wiped.is_set());
        if sum.is_retimed.is_set() {
            self.0.iter_mut().for_each(|earlier| earlier.is_wiped = false);
        }
        self.0.truncate(HISTORY - 1);
        self.0.push_front(Earlier { prompt, t_s, carrier_cycles, periods, is_wiped });
    }

    /// Those that add coherently to `sum`.
    fn wiped(
        &self,
        sum: &Correlation,
        coherence: Coherence,
    ) -> impl Iterator<Item = &Earlier> + Clone {
        let (&Correlation { t_s, periods, .. }, window_s) = (sum, coherence.window_s - PERIOD_S);
        let adds = sum.is_wiped.is_set() && !sum.is_retimed.is_set();
        let recent = self.0.iter().take_while(move |earlier| adds && t_s - earlier.t_s < window_s);
        recent.filter(move |it| {
            it.is_wiped && it.periods == periods && own_snr(it.prompt) < BEFORE_FADE_SNR
        })
    }
}

/// The dot product, or the envelope.
pub struct CodeLaw {
    settings: Settings,
    pub coherence: Coherence,
    history: History,
}

impl CodeDiscriminator for CodeLaw {
    type Settings = Settings;

    fn new(&settings: &Settings, _: &Correlation) -> Self {
        Self { settings, coherence: Coherence::default(), history: History::default() }
    }

    fn code(&mut self, sum: &Correlation) -> Option<Estimate> {
        let &Correlation { spacing_chips, slope, noise_correlation, .. } = sum;
        let taps = Taps { spacing_chips, slope, noise_correlation };
        let [early, prompt, late] = [sum.early, sum.prompt, sum.late].map(wide);
        // The envelope's gain is that of a triangle.
        let is_bpsk = sum.sat.signal().modulation == Modulation::Bpsk;
        let estimate = if self.settings.method == Method::Normalised && is_bpsk {
            envelope_chips(early, late, spacing_chips, sum.snr)
        } else if own_snr(prompt) > STRONG_SNR {
            dot_product_chips(early - late, prompt, 1, &taps, own_snr(prompt))
        } else {
            let wiped = self.history.wiped(sum, self.coherence);
            let (total, count) =
                wiped.fold((prompt, 1), |(total, count), it| (total + it.prompt, count + 1));
            dot_product_chips(
                early - late,
                total / count as f64,
                count,
                &taps,
                sum.snr.min(STRONG_SNR),
            )
        };
        self.history.push(sum);
        Some(estimate)
    }
}

/// A frequency error, as a weighted mean of several.
#[derive(Default)]
pub struct Frequency {
    pub hz: WeightedMean,
    /// How long before some instant it applies, with the same weights.
    pub lag_s: WeightedMean,
}

impl Frequency {
    pub fn add(&mut self, estimate: Estimate, lag_s: f64) {
        self.hz.add(estimate);
        self.lag_s.add(Estimate { value: lag_s, ..estimate });
    }

    /// Adds an error measured against the replica's mean Doppler between two sums.
    fn add_between(&mut self, before: &Earlier, sum: &Correlation, estimate: Estimate) {
        let apart_s = sum.t_s - before.t_s;
        let mean_hz = (sum.carrier_cycles - before.carrier_cycles) / apart_s;
        self.add(
            Estimate { value: estimate.value + mean_hz - sum.doppler_hz, ..estimate },
            apart_s / 2.0,
        );
    }

    fn add_halves(&mut self, sum: &Correlation, snr: f64) {
        let prompts = sum.period_prompts();
        if prompts.len() > 1 {
            let first = wide(prompts[..prompts.len() / 2].iter().sum());
            self.add(halves_hz(first, wide(sum.prompt) - first, sum.length_s(), snr), 0.0);
        }
    }
}

/// Costas for the phase, and for the frequency whatever suits the signal's strength.
pub struct CarrierLaw {
    settings: Settings,
    pub coherence: Coherence,
    history: History,
    lag_s: f64,
}

impl CarrierDiscriminator for CarrierLaw {
    type Settings = Settings;

    fn new(&settings: &Settings) -> Self {
        Self { settings, coherence: Coherence::default(), history: History::default(), lag_s: 0.0 }
    }

    fn phase(&mut self, sum: &Correlation) -> Option<Estimate> {
        Some(Estimate {
            value: costas_cycles(wide(sum.prompt)),
            variance: costas_variance_cycles2(sum.snr),
        })
    }

    fn frequency(&mut self, sum: &Correlation) -> Option<Estimate> {
        let (mut frequency, snr) = (Frequency::default(), own_snr(wide(sum.prompt)));
        if self.settings.method == Method::Normalised {
            frequency.add_halves(sum, sum.snr);
        } else if snr > STRONG_SNR {
            self.add_strong(&mut frequency, sum, snr);
        } else if sum.periods > 1 {
            self.add_weak(&mut frequency, sum, sum.snr.min(STRONG_SNR));
        }
        self.history.push(sum);
        self.lag_s = frequency.lag_s.estimate().value;
        Some(frequency.hz.estimate()).filter(|estimate| estimate.value.is_finite())
    }

    fn frequency_lag_s(&self) -> f64 {
        self.lag_s
    }
}

impl CarrierLaw {
    fn add_strong(&self, frequency: &mut Frequency, sum: &Correlation, snr: f64) {
        let uses_phase = self.settings.phase_rates && sum.phase_locked.is_set();
        match self.history.0.front().filter(|it| uses_phase && own_snr(it.prompt) > STRONG_SNR) {
            Some(before) => {
                let snr = 2.0 / (snr.recip() + own_snr(before.prompt).recip());
                let estimate =
                    phase_rate_hz(before.prompt, wide(sum.prompt), sum.t_s - before.t_s, snr);
                frequency.add_between(before, sum, estimate);
            }
            None => frequency.add_halves(sum, snr),
        }
    }

    fn add_weak(&self, frequency: &mut Frequency, sum: &Correlation, snr: f64) {
        let (prompt, prompts) = (wide(sum.prompt), sum.period_prompts());
        let middle = (prompts.len() - 1) as f32 / 2.0;
        let ramp: Complex32 =
            (0_u8..).zip(prompts).map(|(at, it)| it * (f32::from(at) - middle)).sum();
        let within = ramp_hz(wide(ramp), prompt, prompts.len(), sum.length_s(), snr);
        frequency.add(within, 0.0);

        let wiped = self.history.wiped(sum, self.coherence);
        let is_pair = |before: &&Earlier| {
            self.settings.across_bits
                && before.periods == sum.periods
                && own_snr(before.prompt) < BEFORE_FADE_SNR
        };
        let has_wiped = wiped.clone().next().is_some();
        if has_wiped && self.coherence.is_inertial {
            let earlier = wiped.map(|earlier| (earlier.prompt, sum.t_s - earlier.t_s));
            frequency.add(wiped_history_hz(prompt, earlier, snr), 0.0);
        } else if has_wiped {
            // Each earlier prompt is turned to where this sum's Doppler would have had it.
            let earlier = wiped.map(|earlier| {
                let ago_s = sum.t_s - earlier.t_s;
                let cycles = earlier.carrier_cycles + sum.doppler_hz * ago_s - sum.carrier_cycles;
                (earlier.prompt * Complex64::cis(TAU * cycles), ago_s)
            });
            let moment = |power| earlier.clone().map(|(_, ago_s)| ago_s.powi(power)).sum::<f64>();
            let lag_s = moment(3) / moment(2) / 2.0;
            frequency.add(wiped_history_hz(prompt, earlier, snr), lag_s);
        } else if let Some(before) = self.history.0.front().filter(is_pair) {
            let mut pair = squared_pair_hz(before.prompt, prompt, sum.t_s - before.t_s, snr);
            pair.variance = pair.variance.max(within.variance / MAX_PAIR_WEIGHT);
            frequency.add_between(before, sum, pair);
        }
    }
}

/// The mean of |E + L|² over 0.2 s: thesis (4.43) and (4.44).
#[derive(Default)]
pub struct EarlyPlusLate {
    /// The C/N0 of each full integration, the latest last.
    cn0s_hz: [f64; EARLY_PLUS_LATE_COUNT],
    /// Sums that do not yet add up to a full integration.
    snr_sum: f64,
    periods: u32,
}

impl Cn0Estimator for EarlyPlusLate {
    type Settings = Settings;

    fn new(_: &Settings) -> Self {
        Self::default()
    }

    fn cn0(&mut self, sum: &Correlation) -> Option<Estimate> {
        self.snr_sum += early_plus_late_snr(wide(sum.early + sum.late).norm_sqr());
        self.periods += sum.periods;
        if self.periods as usize >= MAX_PERIODS {
            let length_s = f64::from(std::mem::take(&mut self.periods)) * PERIOD_S;
            self.cn0s_hz.rotate_left(1);
            self.cn0s_hz[EARLY_PLUS_LATE_COUNT - 1] = std::mem::take(&mut self.snr_sum) / length_s;
        }
        let count = EARLY_PLUS_LATE_COUNT as f64;
        let value = self.cn0s_hz.iter().sum::<f64>() / count;
        let noise_hz = 2.0 / sum.length_s();
        Some(Estimate { value, variance: noise_hz * (2.0 * value.max(0.0) + noise_hz) / count })
    }
}
