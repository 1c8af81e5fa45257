//! Applies the discriminators to a dump's runs, and to the runs before them.

use std::collections::VecDeque;
use std::f64::consts::TAU;

use lockloom_gnss::signal::CODE_PERIOD_S;
use lockloom_gnss::tracking::discriminators::{
    Estimate, WeightedMean, dot_product_chips, envelope_chips, halves_hz, phase_rate_hz, ramp_hz,
    squared_pair_hz, wiped_history_hz,
};
use lockloom_gnss::tracking::peak::Taps;
use num_complex::Complex64;

use super::runs::Run;
use super::strength::STRONG_SNR;
use super::{Method, Settings};

/// A squared pair repeats every 25 Hz. With more than this weight, relative to the discriminator
/// within a bit, it could hold the frequency there.
const MAX_PAIR_WEIGHT: f64 = 3.0;

/// What the discriminators know besides the sums.
pub struct Conditions<'a> {
    pub settings: &'a Settings,
    pub taps: &'a Taps,
    /// The mean signal-to-noise ratio of a bit, no less than the floor.
    pub bit_snr: f64,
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
    /// Adds what `run` shows. `history` holds the runs before it, the latest first.
    pub fn add(&mut self, run: &Run, history: &VecDeque<Run>, given: &Conditions) {
        let mean_snr = given.bit_snr * run.bits();
        if given.settings.method == Method::Normalised {
            let code = envelope_chips(run.early, run.late, given.taps.spacing_chips, mean_snr);
            self.code_chips.add(code);
            self.add_halves(run, mean_snr, given);
        } else if run.snr() > STRONG_SNR {
            self.add_strong(run, history.front(), given);
        } else {
            self.add_weak(run, history, mean_snr.min(STRONG_SNR), given);
        }
    }

    /// Adds the frequency error of runs that may hold edges, from the angle between neighbours.
    pub fn add_blind_frequency(&mut self, runs: &[Run], given: &Conditions) {
        let [first, second, ..] = runs else { return };
        let turn: Complex64 =
            runs.windows(2).map(|pair| pair[1].prompt * pair[0].prompt.conj()).sum();
        let length_s = 2.0 * (second.middle_s - first.middle_s);
        let estimate = halves_hz(Complex64::ONE, turn, length_s, given.bit_snr);
        (self.frequency_hz, self.lag_s) = Default::default();
        self.add_frequency(estimate, given.middle_s, given);
    }

    fn add_strong(&mut self, run: &Run, before: Option<&Run>, given: &Conditions) {
        let snr = run.snr();
        self.code_chips.add(dot_product_chips(
            run.early - run.late,
            run.prompt,
            1,
            given.taps,
            snr,
        ));
        let uses_phase = given.settings.phase_rates && given.is_phase_locked;
        match before.filter(|before| uses_phase && before.snr() > STRONG_SNR) {
            Some(before) => {
                let snr = 2.0 / (snr.recip() + before.snr().recip());
                let apart_s = run.middle_s - before.middle_s;
                let estimate = phase_rate_hz(before.prompt, run.prompt, apart_s, snr);
                self.add_between(before, run, estimate, given);
            }
            None => self.add_halves(run, snr, given),
        }
    }

    fn add_weak(&mut self, run: &Run, history: &VecDeque<Run>, snr: f64, given: &Conditions) {
        let window_s = f64::from(given.settings.wipe_off_ms) * 1e-3 - CODE_PERIOD_S;
        let wiped = history
            .iter()
            .take_while(|earlier| run.is_wiped && run.middle_s - earlier.middle_s < window_s)
            .filter(|earlier| earlier.is_wiped && earlier.periods == run.periods)
            .filter(|earlier| earlier.snr() < 4.0 * STRONG_SNR);
        let count = 1 + wiped.clone().count();
        let reference =
            wiped.clone().fold(run.prompt, |sum, earlier| sum + earlier.prompt) / count as f64;
        self.code_chips.add(dot_product_chips(
            run.early - run.late,
            reference,
            count,
            given.taps,
            snr,
        ));
        if run.periods < 2 {
            return;
        }
        let within =
            ramp_hz(run.ramp, run.prompt, run.periods, run.periods as f64 * CODE_PERIOD_S, snr);
        self.add_frequency(within, run.middle_s, given);

        if count > 1 {
            // Each earlier prompt is turned to where this dump's Doppler would have had it.
            let earlier = wiped.map(|earlier| {
                let ago_s = run.middle_s - earlier.middle_s;
                let cycles = earlier.carrier_cycles + given.doppler_hz * ago_s - run.carrier_cycles;
                (earlier.prompt * Complex64::cis(TAU * cycles), ago_s)
            });
            let moment = |power| earlier.clone().map(|(_, ago_s)| ago_s.powi(power)).sum::<f64>();
            let t_s = run.middle_s - moment(3) / moment(2) / 2.0;
            self.add_frequency(wiped_history_hz(run.prompt, earlier, snr), t_s, given);
        } else if let Some(before) = history.front().filter(|before| {
            given.settings.across_bits
                && before.periods == run.periods
                && before.snr() < 4.0 * STRONG_SNR
        }) {
            let mut pair =
                squared_pair_hz(before.prompt, run.prompt, run.middle_s - before.middle_s, snr);
            pair.variance = pair.variance.max(within.variance / MAX_PAIR_WEIGHT);
            self.add_between(before, run, pair, given);
        }
    }

    fn add_halves(&mut self, run: &Run, snr: f64, given: &Conditions) {
        if run.periods > 1 {
            let length_s = run.periods as f64 * CODE_PERIOD_S;
            let estimate = halves_hz(run.first_half, run.prompt - run.first_half, length_s, snr);
            self.add_frequency(estimate, run.middle_s, given);
        }
    }

    /// Adds an error measured against the replica's mean Doppler between two runs.
    fn add_between(&mut self, before: &Run, run: &Run, estimate: Estimate, given: &Conditions) {
        let mean_hz =
            (run.carrier_cycles - before.carrier_cycles) / (run.middle_s - before.middle_s);
        let estimate = Estimate { value: estimate.value + mean_hz - given.doppler_hz, ..estimate };
        self.add_frequency(estimate, (before.middle_s + run.middle_s) / 2.0, given);
    }

    fn add_frequency(&mut self, estimate: Estimate, t_s: f64, given: &Conditions) {
        self.frequency_hz.add(estimate);
        self.lag_s.add(Estimate { value: given.middle_s - t_s, ..estimate });
    }
}
