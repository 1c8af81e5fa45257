//! One channel's housekeeping: it cuts each dump into sums, and has the laws measure them.

use lockloom_gnss::Sat;
use lockloom_gnss::signal::Modulation;
use lockloom_gnss::tracking::coherent::CoherentSum;
use lockloom_gnss::tracking::discriminators::{Estimate, WeightedMean, halves_hz};
use lockloom_gnss::tracking::lock::PhaseLockDetector;
use lockloom_gnss::tracking::peak::Taps;
use lockloom_gnss::tracking::side_peak::{BumpJump, MainPeak};
use lockloom_gnss::tracking::stray::StrayDetector;
use lockloom_sdk::Outputs;
use lockloom_sdk::messages::{
    Alignment, Correlation, Dump, Join, Presence, Stage, TapSums, Tracking,
};
use lockloom_sdk::tracking::{CarrierDiscriminator, Cn0Estimator, CodeDiscriminator};
use num_complex::Complex64;

use super::aiding::Coherence;
use super::answers::Answer;
use super::demodulator::Demodulator;
use super::laws::{CarrierLaw, CodeLaw, EarlyPlusLate, Frequency};
use super::strength::{FaintEvidence, Floor, Strength};
use super::sums::Cuts;
use super::wipe_off::PredictedSymbols;
use super::{Cn0Method, Discriminators, Settings, Silent, secondary};
use crate::tracking::starts_weak;

/// How long an FLL needs to bring a search's Doppler within reach of a full integration.
const PULL_IN_PERIODS: i64 = 160;
/// Squared sums are added up to this many periods, before their turn is taken in pull-in.
const SQUARED_PERIODS: usize = 4;
/// Data symbols shorter than this are too little to steer by, each alone. From this C/N0 up their signs
/// are decided, and they are added.
const SHORT_PERIODS: usize = 10;
const DECIDED_CN0_DBHZ: f64 = 30.0;

pub struct Channel {
    alignment: Alignment,
    pub started_weak: bool,
    /// How far its weak carrier has turned from the replica, by the frequency errors.
    pub missed_cycles: f64,
    pull_in_periods: i64,
    strength: Strength,
    lock: PhaseLockDetector,
    stray: StrayDetector,
    demodulator: Demodulator,
    bump_jump: BumpJump,
    /// Room for the further taps, without a secondary code.
    wiped_taps: Vec<TapSums>,
    cuts: Cuts,
    sums: Vec<CoherentSum>,
    /// The latest sum, as the laws take it.
    latest: Correlation,
    code: CodeLaw,
    carrier: CarrierLaw,
    early_plus_late: Option<EarlyPlusLate>,
    /// What fading adds to the variance of the latest frequency.
    fading_hz2: f64,
}

impl Channel {
    pub fn new(join: &Join, settings: &Settings) -> Self {
        let &Join { channel, sat, bandwidth_hz, .. } = join;
        let latest = Correlation { channel, sat, bandwidth_hz, ..Correlation::default() };
        Self {
            alignment: Alignment::default(),
            started_weak: starts_weak(join),
            missed_cycles: 0.0,
            pull_in_periods: if join.sent_ms != 0 || starts_weak(join) {
                0
            } else {
                PULL_IN_PERIODS
            },
            strength: Strength::default(),
            lock: PhaseLockDetector::default(),
            stray: StrayDetector::default(),
            demodulator: Demodulator::default(),
            bump_jump: BumpJump::default(),
            wiped_taps: Vec::new(),
            cuts: Cuts::default(),
            sums: Vec::new(),
            latest,
            code: CodeLaw::new(settings, &latest),
            carrier: CarrierLaw::new(settings),
            early_plus_late: (settings.cn0 == Cn0Method::EarlyPlusLate
                && sat.signal().modulation == Modulation::Bpsk)
                .then(EarlyPlusLate::default),
            fading_hz2: 0.0,
        }
    }

    pub fn align(&mut self, alignment: &Alignment) {
        if alignment.sent_ms != self.alignment.sent_ms {
            self.latest.is_retimed = true.into();
        }
        if self.alignment.is_timed() && !alignment.is_timed() {
            self.demodulator.erase();
        }
        self.alignment = *alignment;
    }

    pub fn set_coherence(&mut self, coherence: Coherence) {
        (self.code.coherence, self.carrier.coherence) = (coherence, coherence);
    }

    /// What it tracks, if it has the time that the solution needs to steer it.
    pub fn timed_sat(&self) -> Option<Sat> {
        self.alignment.is_timed().then_some(self.alignment.sat)
    }

    pub fn is_clear(&self) -> bool {
        self.strength.is_clear()
    }

    pub fn is_astray(&self) -> bool {
        self.stray.is_astray()
    }

    /// Measures a dump with the built-in laws, and sends its symbols and its correlations.
    pub fn measure(
        &mut self,
        dump: (&Dump, &[TapSums]),
        (settings, floor): (&Settings, Floor),
        predicted: &PredictedSymbols,
        output: &mut Outputs<Discriminators>,
    ) -> (Tracking, FaintEvidence) {
        if !self.alignment.has_edge.is_set() || dump.0.sat.signal().secondary.is_none() {
            return self.measure_plain(dump, (settings, floor), predicted, output);
        }
        let mut taps = std::mem::take(&mut self.wiped_taps);
        let dump = secondary::wiped(dump, self.alignment.edge_period, &mut taps);
        let measured = self.measure_plain((&dump, &taps), (settings, floor), predicted, output);
        self.wiped_taps = taps;
        measured
    }

    fn measure_plain(
        &mut self,
        (dump, taps): (&Dump, &[TapSums]),
        (settings, floor): (&Settings, Floor),
        predicted: &PredictedSymbols,
        output: &mut Outputs<Discriminators>,
    ) -> (Tracking, FaintEvidence) {
        let edge = self.alignment.has_edge.is_set().then_some(self.alignment.edge_period);
        let is_pulled_in = edge.is_some() && dump.first_period >= self.pull_in_periods;
        let noise_power = self.strength.noise_power(dump, edge);
        let signal = dump.sat.signal();
        let has_short_symbols = signal.symbol_periods < SHORT_PERIODS && signal.pilot.is_none();
        if is_pulled_in {
            self.cuts.aligned(dump, &self.alignment, predicted);
            if has_short_symbols && self.strength.cn0_dbhz() > DECIDED_CN0_DBHZ {
                self.cuts.join_by_decisions(dump);
            }
        } else {
            self.cuts.blind(dump);
        }
        self.sums.clear();
        self.sums.extend(self.cuts.sums(dump, noise_power));
        let floor = floor.of(signal);
        let faint = self.strength.update(&self.sums, settings, floor.snr);
        let is_clear = self.is_clear();
        if let Some(edge) = edge {
            self.demodulator.push(dump, edge, is_clear.then_some(noise_power), &mut output.symbols);
        }
        let mut jumped = false;
        for sum in self.sums.iter().filter(|_| is_pulled_in) {
            jumped |= self.lock.update(sum, is_clear);
        }
        self.describe(dump, faint.has_jumped);

        let middle_s = (dump.start_s + dump.end_s) / 2.0;
        let (mut code, mut frequency) = (WeightedMean::default(), Frequency::default());
        let mut phase = WeightedMean::default();
        // A solution that runs away takes the replicas with it, and edges that have moved draw an FLL aside.
        // A locked carrier is on its frequency.
        let watches_frequency =
            settings.silent == Silent::Pooled && is_pulled_in && !self.lock.is_locked();
        for (index, sum) in self.sums.iter().enumerate() {
            self.cuts.fill(&mut self.latest, index, sum, dump, taps, noise_power);
            if let Some(law) = &mut self.early_plus_late {
                self.strength.given_hz = law.cn0(&self.latest).map(|cn0| cn0.value);
            }
            self.latest.snr = self.strength.assumed_snr(floor) * sum.share();
            match watches_frequency {
                true => self.stray.push(self.latest.period_prompts()),
                false => self.stray = StrayDetector::default(),
            }
            self.code.code(&self.latest).into_iter().for_each(|error| code.add(error));
            if is_pulled_in {
                let near = self.carrier.frequency(&self.latest);
                if let Some(error) = self.stray.frequency_hz(self.latest.period_prompts()) {
                    frequency.add(error, middle_s - sum.middle_s);
                } else if let Some(error) = near {
                    frequency.add(error, middle_s - sum.middle_s + self.carrier.frequency_lag_s());
                }
                if has_short_symbols || index + 1 == self.sums.len() {
                    self.carrier.phase(&self.latest).into_iter().for_each(|error| phase.add(error));
                }
                if output.correlations.is_read() {
                    output.correlations.push(self.latest);
                }
                (self.latest.is_retimed, self.latest.has_jumped) = Default::default();
            }
        }
        if !is_pulled_in {
            let error = self.blind_frequency(settings, self.strength.assumed_snr(floor));
            error.into_iter().for_each(|error| frequency.add(error, 0.0));
        }
        self.fading_hz2 = match settings.fading_weights {
            true => self.lock.fading_cycles2(self.latest.snr) / self.latest.length_s().powi(2),
            false => 0.0,
        };

        let mut tracking = Tracking {
            channel: dump.channel,
            sat: self.latest.sat,
            first_period: dump.first_period,
            periods: dump.periods,
            start_s: dump.start_s,
            end_s: dump.end_s,
            doppler_hz: dump.doppler_hz,
            code_rate_hz: dump.code_rate_hz,
            carrier_cycles: dump.carrier_cycles + dump.doppler_hz * (middle_s - dump.start_s),
            phase_error_cycles: f64::NAN,
            cn0_dbhz: self.strength.cn0_dbhz(),
            prompt: self.latest.prompt,
            stage: match (is_pulled_in, self.alignment.is_timed()) {
                (false, _) => Stage::PULL_IN,
                (true, false) => Stage::BIT_SYNC,
                (true, true) => Stage::DECODED,
            },
            presence: if is_clear { Presence::CLEAR } else { Presence::NONE },
            phase_locked: self.lock.is_locked().into(),
            phase_jumped: jumped.into(),
            astray: self.stray.is_astray().into(),
            flipped: self.demodulator.is_flipped().into(),
            ..Tracking::default()
        };
        let phase = is_pulled_in.then(|| phase.estimate());
        let answer = Answer { code: Some(code), phase, frequency: Some(frequency), cn0_hz: None };
        self.enter_errors(&mut tracking, &answer);
        if dump.side_chips != 0.0 {
            self.watch_side_peaks(dump, noise_power, &mut tracking);
        }
        (tracking, faint)
    }

    fn watch_side_peaks(&mut self, dump: &Dump, noise_power: f64, tracking: &mut Tracking) {
        let mut powers = self.cuts.side_powers(dump, noise_power);
        tracking.side_peak_chips = match powers.find_map(|powers| self.bump_jump.push(powers)) {
            Some(MainPeak::Ahead) => dump.side_chips,
            Some(MainPeak::Behind) => -dump.side_chips,
            None => return,
        };
        tracking.code_error_chips += tracking.side_peak_chips;
        // The two peaks have opposite signs, so nothing carries over from one to the other.
        (tracking.phase_jumped, self.latest.is_retimed) = (true.into(), true.into());
    }

    /// Puts what laws in other blocks have answered in place of what the built-in ones gave.
    pub fn revise(&mut self, tracking: &mut Tracking, answer: &Answer) {
        if answer.code.is_some() {
            tracking.built_in_code_chips = tracking.code_error_chips;
            tracking.built_in_variance_chips2 = tracking.code_variance_chips2;
        }
        self.enter_errors(tracking, answer);
        if answer.cn0_hz.is_some() || self.early_plus_late.is_none() {
            self.strength.given_hz = answer.cn0_hz;
            tracking.cn0_dbhz = self.strength.cn0_dbhz();
        }
    }

    fn enter_errors(&self, tracking: &mut Tracking, answer: &Answer) {
        if let Some(Estimate { value, variance }) = answer.code.map(|mean| mean.estimate()) {
            (tracking.code_error_chips, tracking.code_variance_chips2) = (value, variance);
        }
        if let Some(Estimate { value, variance }) = answer.phase {
            (tracking.phase_error_cycles, tracking.phase_variance_cycles2) = (value, variance);
        }
        if let Some(frequency) = &answer.frequency {
            let Estimate { value, variance } = frequency.hz.estimate();
            tracking.frequency_error_hz = value;
            tracking.frequency_variance_hz2 = variance + self.fading_hz2;
            tracking.frequency_lag_s = frequency.lag_s.estimate().value;
        }
    }

    /// Sets what all the sums of a dump have in common.
    fn describe(&mut self, dump: &Dump, has_jumped: bool) {
        let sum = &mut self.latest;
        sum.sat = if self.alignment.has_edge.is_set() { self.alignment.sat } else { dump.sat };
        (sum.doppler_hz, sum.phase_locked) = (dump.doppler_hz, self.lock.is_locked().into());
        if has_jumped {
            sum.has_jumped = true.into();
            self.strength.given_hz = None;
        }
        if sum.spacing_chips != f64::from(dump.spacing_chips) {
            let Taps { spacing_chips, slope, noise_correlation } =
                Taps::of(dump.sat.signal().modulation, dump.spacing_chips.into(), sum.bandwidth());
            (sum.spacing_chips, sum.slope, sum.noise_correlation) =
                (spacing_chips, slope, noise_correlation);
        }
    }

    /// The frequency error of sums that may hold edges, from the angle between neighbours.
    fn blind_frequency(&self, settings: &Settings, full_snr: f64) -> Option<Estimate> {
        let [first, second, ..] = &self.sums[..] else {
            return CarrierLaw::new(settings).frequency(&self.latest);
        };
        let apart_s = second.middle_s - first.middle_s;
        let turn = |values: &[Complex64]| values.windows(2).map(|it| it[1] * it[0].conj()).sum();
        if !self.latest.sat.signal().flips_every_code() {
            let prompts: Vec<_> = self.sums.iter().map(|sum| sum.prompt).collect();
            return Some(halves_hz(Complex64::ONE, turn(&prompts), 2.0 * apart_s, full_snr));
        }
        // Squares are rid of the signs, and turn twice as fast.
        let count = SQUARED_PERIODS.div_ceil(first.periods);
        let square = |sums: &[CoherentSum]| sums.iter().map(|sum| sum.prompt * sum.prompt).sum();
        let squares: Vec<_> = self.sums.chunks_exact(count).map(square).collect();
        Some(halves_hz(Complex64::ONE, turn(&squares), 4.0 * count as f64 * apart_s, full_snr))
    }
}
