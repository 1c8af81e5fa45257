//! Applies the discriminators to a dump's sums, and to the sums before them.

use std::collections::VecDeque;
use std::f64::consts::TAU;

use lockloom_gnss::signal::PERIOD_S;
use lockloom_gnss::tracking::coherent::{CoherentSum, STRONG_SNR};
use lockloom_gnss::tracking::discriminators::{
    Estimate, WeightedMean, dot_product_chips, envelope_chips, halves_hz, phase_rate_hz, ramp_hz,
    squared_pair_hz, wiped_history_hz,
};
use lockloom_gnss::tracking::peak::Taps;
use num_complex::Complex64;

use super::{Method, Settings};

/// A squared pair repeats every 25 Hz. With more than this weight, relative to the discriminator
/// within a bit, it could hold the frequency there.
const MAX_PAIR_WEIGHT: f64 = 3.0;
/// An earlier sum this strong is from before a fade, and would swamp a weak one.
const BEFORE_FADE_SNR: f64 = 4.0 * STRONG_SNR;

/// What the discriminators know besides the sums.
pub struct Conditions<'a> {
    pub settings: &'a Settings,
    pub taps: &'a Taps,
    /// The mean signal-to-noise ratio of a full integration, no less than the floor.
    pub full_snr: f64,
    pub is_phase_locked: bool,
    /// The replica's Doppler, and the middle of the dump.
    pub doppler_hz: f64,
    pub middle_s: f64,
}

/// The errors of one dump, as they are gathered.
#[derive(Default)]
pub struct Errors {
    pub code_chips: WeightedMean,
    pub frequency_hz: WeightedMean,
    /// How long before the middle of the dump the frequency applies, with the same weights.
    pub lag_s: WeightedMean,
}

impl Errors {
    /// Adds what `sum` shows. `history` holds the sums before it, the latest first.
    pub fn add(&mut self, sum: &CoherentSum, history: &VecDeque<CoherentSum>, given: &Conditions) {
        let mean_snr = given.full_snr * sum.share();
        if given.settings.method == Method::Normalised {
            let code = envelope_chips(sum.early, sum.late, given.taps.spacing_chips, mean_snr);
            self.code_chips.add(code);
            self.add_halves(sum, mean_snr, given);
        } else if sum.snr() > STRONG_SNR {
            self.add_strong(sum, history.front(), given);
        } else {
            self.add_weak(sum, history, mean_snr.min(STRONG_SNR), given);
        }
    }

    /// Adds the frequency error of sums that may hold edges, from the angle between neighbours.
    pub fn add_blind_frequency(&mut self, sums: &[CoherentSum], given: &Conditions) {
        let [first, second, ..] = sums else { return };
        let turn: Complex64 =
            sums.windows(2).map(|pair| pair[1].prompt * pair[0].prompt.conj()).sum();
        let length_s = 2.0 * (second.middle_s - first.middle_s);
        let estimate = halves_hz(Complex64::ONE, turn, length_s, given.full_snr);
        (self.frequency_hz, self.lag_s) = Default::default();
        self.add_frequency(estimate, given.middle_s, given);
    }

    fn add_strong(&mut self, sum: &CoherentSum, before: Option<&CoherentSum>, given: &Conditions) {
        let snr = sum.snr();
        self.code_chips.add(dot_product_chips(
            sum.early - sum.late,
            sum.prompt,
            1,
            given.taps,
            snr,
        ));
        let uses_phase = given.settings.phase_rates && given.is_phase_locked;
        match before.filter(|before| uses_phase && before.snr() > STRONG_SNR) {
            Some(before) => {
                let snr = 2.0 / (snr.recip() + before.snr().recip());
                let apart_s = sum.middle_s - before.middle_s;
                let estimate = phase_rate_hz(before.prompt, sum.prompt, apart_s, snr);
                self.add_between(before, sum, estimate, given);
            }
            None => self.add_halves(sum, snr, given),
        }
    }

    fn add_weak(
        &mut self,
        sum: &CoherentSum,
        history: &VecDeque<CoherentSum>,
        snr: f64,
        given: &Conditions,
    ) {
        let window_s = f64::from(given.settings.wipe_off_ms) * 1e-3 - PERIOD_S;
        let wiped = history
            .iter()
            .take_while(|earlier| sum.is_wiped && sum.middle_s - earlier.middle_s < window_s)
            .filter(|earlier| earlier.is_wiped && earlier.periods == sum.periods)
            .filter(|earlier| earlier.snr() < BEFORE_FADE_SNR);
        let count = 1 + wiped.clone().count();
        let reference =
            wiped.clone().fold(sum.prompt, |total, earlier| total + earlier.prompt) / count as f64;
        self.code_chips.add(dot_product_chips(
            sum.early - sum.late,
            reference,
            count,
            given.taps,
            snr,
        ));
        if sum.periods < 2 {
            return;
        }
        let within = ramp_hz(sum.ramp, sum.prompt, sum.periods, sum.length_s(), snr);
        self.add_frequency(within, sum.middle_s, given);

        if count > 1 {
            // Each earlier prompt is turned to where this dump's Doppler would have had it.
            let earlier = wiped.map(|earlier| {
                let ago_s = sum.middle_s - earlier.middle_s;
                let cycles = earlier.carrier_cycles + given.doppler_hz * ago_s - sum.carrier_cycles;
                (earlier.prompt * Complex64::cis(TAU * cycles), ago_s)
            });
            let moment = |power| earlier.clone().map(|(_, ago_s)| ago_s.powi(power)).sum::<f64>();
            let t_s = sum.middle_s - moment(3) / moment(2) / 2.0;
            self.add_frequency(wiped_history_hz(sum.prompt, earlier, snr), t_s, given);
        } else if let Some(before) = history.front().filter(|before| {
            given.settings.across_bits
                && before.periods == sum.periods
                && before.snr() < BEFORE_FADE_SNR
        }) {
            let mut pair =
                squared_pair_hz(before.prompt, sum.prompt, sum.middle_s - before.middle_s, snr);
            pair.variance = pair.variance.max(within.variance / MAX_PAIR_WEIGHT);
            self.add_between(before, sum, pair, given);
        }
    }

    fn add_halves(&mut self, sum: &CoherentSum, snr: f64, given: &Conditions) {
        if sum.periods > 1 {
            let estimate =
                halves_hz(sum.first_half, sum.prompt - sum.first_half, sum.length_s(), snr);
            self.add_frequency(estimate, sum.middle_s, given);
        }
    }

    /// Adds an error measured against the replica's mean Doppler between two sums.
    fn add_between(
        &mut self,
        before: &CoherentSum,
        sum: &CoherentSum,
        estimate: Estimate,
        given: &Conditions,
    ) {
        let mean_hz =
            (sum.carrier_cycles - before.carrier_cycles) / (sum.middle_s - before.middle_s);
        let estimate = Estimate { value: estimate.value + mean_hz - given.doppler_hz, ..estimate };
        self.add_frequency(estimate, (before.middle_s + sum.middle_s) / 2.0, given);
    }

    fn add_frequency(&mut self, estimate: Estimate, t_s: f64, given: &Conditions) {
        self.frequency_hz.add(estimate);
        self.lag_s.add(Estimate { value: given.middle_s - t_s, ..estimate });
    }
}
