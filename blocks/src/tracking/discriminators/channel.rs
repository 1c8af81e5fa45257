//! One channel's discriminators.

use std::collections::VecDeque;

use lockloom_gnss::tracking::coherent::CoherentSum;
use lockloom_gnss::tracking::lock::PhaseLockDetector;
use lockloom_gnss::tracking::peak::Taps;
use lockloom_sdk::Output;
use lockloom_sdk::messages::{Alignment, Dump, Join, Presence, Stage, Symbol, Tracking};
use num_complex::Complex32;

use super::Settings;
use super::demodulator::Demodulator;
use super::errors::{Conditions, Errors};
use super::strength::{FaintEvidence, Strength, full_snr};
use super::sums;
use super::wipe_off::PredictedSymbols;

/// How long an FLL needs to bring a search's Doppler within reach of a full integration.
const PULL_IN_PERIODS: i64 = 160;
/// Sums kept for wipe-off.
const HISTORY: usize = 20;

pub struct Channel {
    alignment: Alignment,
    pull_in_periods: i64,
    /// The bandwidth, in chip rates.
    bandwidth: f64,
    taps: Taps,
    strength: Strength,
    lock: PhaseLockDetector,
    demodulator: Demodulator,
    sums: Vec<CoherentSum>,
    history: VecDeque<CoherentSum>,
}

impl Channel {
    pub fn new(join: &Join) -> Self {
        let bandwidth = join.bandwidth_hz / join.sat.signal().chip_rate_hz();
        Self {
            alignment: Alignment::default(),
            pull_in_periods: if join.sent_ms == 0 { PULL_IN_PERIODS } else { 0 },
            bandwidth,
            taps: Taps::new(1.0, bandwidth),
            strength: Strength::default(),
            lock: PhaseLockDetector::default(),
            demodulator: Demodulator::default(),
            sums: Vec::new(),
            history: VecDeque::new(),
        }
    }

    pub fn align(&mut self, alignment: &Alignment) {
        if alignment.sent_ms != self.alignment.sent_ms {
            self.history.iter_mut().for_each(|sum| sum.is_wiped = false);
        }
        if self.alignment.is_timed() && !alignment.is_timed() {
            self.demodulator.erase();
        }
        self.alignment = *alignment;
    }

    pub fn is_clear(&self) -> bool {
        self.strength.is_clear()
    }

    pub fn measure(
        &mut self,
        dump: &Dump,
        settings: &Settings,
        predicted: &PredictedSymbols,
        symbols: &mut Output<Symbol>,
    ) -> (Tracking, FaintEvidence) {
        let edge = self.alignment.has_edge.is_set().then_some(self.alignment.edge_period);
        let is_pulled_in = edge.is_some() && dump.first_period >= self.pull_in_periods;
        let noise_power = self.strength.noise_power(dump, edge);
        self.sums.clear();
        if is_pulled_in {
            sums::aligned(dump, &self.alignment, predicted, noise_power, &mut self.sums);
        } else {
            sums::blind(dump, noise_power, &mut self.sums);
        }
        let floor_snr = full_snr(settings.cn0_floor_dbhz);
        let faint = self.strength.update(&self.sums, settings, floor_snr);
        let is_clear = self.is_clear();
        if let Some(edge) = edge {
            self.demodulator.push(dump, edge, is_clear.then_some(noise_power), symbols);
        }
        let mut jumped = false;
        for sum in self.sums.iter().filter(|_| is_pulled_in) {
            jumped |= self.lock.update(sum, is_clear);
        }

        let middle_s = (dump.start_s + dump.end_s) / 2.0;
        let errors = self.errors(dump, settings, floor_snr, is_pulled_in);
        let (code, frequency) = (errors.code_chips.estimate(), errors.frequency_hz.estimate());
        let fading_hz2 = match self.sums.last().filter(|_| settings.fading_weights) {
            Some(sum) => {
                let snr = self.strength.snr(settings).max(floor_snr) * sum.share();
                self.lock.fading_cycles2(snr) / sum.length_s().powi(2)
            }
            None => 0.0,
        };
        let prompt = self.sums.last().map(|sum| sum.prompt).unwrap_or_default();
        let tracking = Tracking {
            channel: dump.channel,
            sat: if edge.is_some() { self.alignment.sat } else { dump.sat },
            first_period: dump.first_period,
            periods: dump.periods,
            start_s: dump.start_s,
            end_s: dump.end_s,
            doppler_hz: dump.doppler_hz,
            code_rate_hz: dump.code_rate_hz,
            carrier_cycles: dump.carrier_cycles + dump.doppler_hz * (middle_s - dump.start_s),
            code_error_chips: code.value,
            code_variance_chips2: code.variance,
            frequency_error_hz: frequency.value,
            frequency_variance_hz2: frequency.variance + fading_hz2,
            frequency_lag_s: errors.lag_s.estimate().value,
            phase_error_cycles: if is_pulled_in { self.lock.error_cycles() } else { f64::NAN },
            cn0_dbhz: self.strength.cn0_dbhz(settings),
            prompt: Complex32::new(prompt.re as f32, prompt.im as f32),
            stage: match (is_pulled_in, self.alignment.is_timed()) {
                (false, _) => Stage::PULL_IN,
                (true, false) => Stage::BIT_SYNC,
                (true, true) => Stage::DECODED,
            },
            presence: if is_clear { Presence::CLEAR } else { Presence::NONE },
            phase_locked: self.lock.is_locked().into(),
            phase_jumped: jumped.into(),
            flipped: self.demodulator.is_flipped().into(),
            ..Tracking::default()
        };
        (tracking, faint)
    }

    fn errors(
        &mut self,
        dump: &Dump,
        settings: &Settings,
        floor_snr: f64,
        is_pulled_in: bool,
    ) -> Errors {
        if self.taps.spacing_chips != f64::from(dump.spacing_chips) {
            self.taps = Taps::new(dump.spacing_chips.into(), self.bandwidth);
        }
        let given = Conditions {
            settings,
            taps: &self.taps,
            full_snr: self.strength.snr(settings).max(floor_snr),
            is_phase_locked: self.lock.is_locked(),
            doppler_hz: dump.doppler_hz,
            middle_s: (dump.start_s + dump.end_s) / 2.0,
        };
        let mut errors = Errors::default();
        for sum in &self.sums {
            errors.add(sum, &self.history, &given);
            if is_pulled_in {
                self.history.truncate(HISTORY - 1);
                self.history.push_front(*sum);
            }
        }
        if !is_pulled_in {
            errors.add_blind_frequency(&self.sums, &given);
        }
        errors
    }
}
