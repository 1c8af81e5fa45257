//! One signal's correlation near a pseudorange, at the band's full rate and with its data component.

use std::f64::consts::TAU;
use std::ops::Range;
use std::sync::Arc;

use num_complex::Complex32;

use super::super::Candidate;
use super::super::evidence::{self, evidence};
use super::curve::Curve;
use crate::coarse_time::PERIOD_M;
use crate::dsp::Kernels;
use crate::dsp::correlate::{CodeTable, Correlator, Course, Further, Sums};
use crate::signal::PERIOD_S;

/// The step between the delays at which a signal is tuned, which the narrowest peak spans.
const TRIED_STEP_M: f64 = 70.0;
/// Dopplers are tried up to so many standard deviations, in so many steps to either side.
const DOPPLER_SIGMAS: f64 = 2.5;
const DOPPLER_STEPS: i32 = 15;
/// The strength that tuning is for: 33 dB-Hz.
const USUAL_STRENGTH_HZ: f64 = 2e3;

pub(super) struct Replica<'a> {
    pub signal: Candidate<'a>,
    window_s: Range<f64>,
    correlator: Correlator,
    sums: Vec<Sums>,
    data: Vec<Complex32>,
    /// The satellite's clock at the first sum, and how much of each sum's period is in the window.
    first_ms: i64,
    shares: Vec<f64>,
    /// The power and the length of all the noise tap's sums so far.
    noise: [f64; 2],
    calls: u32,
}

/// The best Doppler for one place of the edges.
#[derive(Clone, Copy, Default)]
pub(super) struct Tuned {
    pub score: f64,
    pub doppler_hz: f64,
    /// The same without what was expected of it, and the inverse of its variance.
    pub measured_hz: f64,
    pub sharpness: f64,
    /// Of how many independent Dopplers it is the best.
    pub tries: f64,
}

impl<'a> Replica<'a> {
    pub fn new(signal: Candidate<'a>, window_s: Range<f64>, kernels: Kernels) -> Option<Self> {
        let code = Arc::new(CodeTable::with_data(signal.sat(), signal.history.tuning())?);
        let correlator = Correlator::new(signal.sat(), code, kernels);
        let (sums, data, first_ms, shares, noise, calls) = Default::default();
        Some(Self { signal, window_s, correlator, sums, data, first_ms, shares, noise, calls })
    }

    /// Periods over which the sign is constant, once any short secondary code is off.
    fn piece_periods(&self) -> usize {
        let signal = self.signal.sat().signal();
        if signal.pilot.is_some() { signal.code_periods } else { signal.symbol_periods }
    }

    /// For each reading of the receiver's clock modulo a piece, the best of so many delays to either side
    /// and of the Dopplers about `doppler_hz`.
    pub fn tune(&mut self, range_m: f64, tried: i32, doppler_hz: f64, sigma_hz: f64) -> Vec<Tuned> {
        let (code, piece) = (self.signal.sat().signal().code_periods, self.piece_periods());
        let step_hz = DOPPLER_SIGMAS * sigma_hz / f64::from(DOPPLER_STEPS);
        let coherent_s = (piece as f64 * PERIOD_S).min(self.window_s.end - self.window_s.start);
        let tries = 1.0 + DOPPLER_SIGMAS * sigma_hz * coherent_s;
        let mut best =
            vec![Tuned { score: f64::MIN, doppler_hz, tries, ..Tuned::default() }; piece];
        let mut pieces = Vec::new();
        for (delay, first) in
            (-tried..=tried).flat_map(|it| (0..code).map(move |first| (it, first)))
        {
            self.correlate(range_m + f64::from(delay) * TRIED_STEP_M, first, doppler_hz);
            for clock_ms in (first..piece).step_by(code) {
                let mut score = |step: i32| {
                    self.cut(
                        (clock_ms - first) as i64,
                        f64::from(step) * step_hz,
                        self.floor(),
                        &mut pieces,
                    );
                    let snr = |it: &evidence::Sums| USUAL_STRENGTH_HZ * it.length_s;
                    pieces
                        .iter()
                        .map(|it| (it.power - 1.0) * snr(it) / (1.0 + snr(it)))
                        .sum::<f64>()
                };
                let scores: Vec<_> =
                    (-DOPPLER_STEPS - 1..=DOPPLER_STEPS + 1).map(&mut score).collect();
                for (step, three) in (-DOPPLER_STEPS..).zip(scores.windows(3)) {
                    let apart_hz = f64::from(step) * step_hz;
                    let score = three[1] - (apart_hz / sigma_hz).powi(2) / 2.0;
                    if score > best[clock_ms].score {
                        let sharpness = ((2.0 * three[1] - three[0] - three[2])
                            / (step_hz * step_hz))
                            .max(f64::EPSILON);
                        let further_hz = (three[2] - three[0]) / (2.0 * step_hz) / sharpness;
                        let doppler_hz = doppler_hz + apart_hz;
                        best[clock_ms] = Tuned {
                            score,
                            doppler_hz,
                            measured_hz: doppler_hz + further_hz,
                            sharpness,
                            tries,
                        };
                    }
                }
            }
        }
        best
    }

    pub fn curve(
        &mut self,
        range_m: f64,
        clock_ms: usize,
        tuned: Tuned,
        step_m: f64,
        steps: i32,
    ) -> Curve {
        // One floor serves the whole curve, or its changes would tilt it.
        let (floor, mut pieces) = (self.floor(), Vec::new());
        let at = |step: i32| {
            self.correlate(range_m + f64::from(step) * step_m, clock_ms, tuned.doppler_hz);
            self.cut(0, 0.0, floor, &mut pieces);
            evidence(&pieces) - tuned.tries.ln()
        };
        Curve::new(&(-steps..=steps).map(at).collect::<Vec<_>>(), step_m)
    }

    /// Makes the sums of a signal with this pseudorange in the middle of the window, where the receiver's
    /// clock reads `clock_ms`.
    fn correlate(&mut self, range_m: f64, clock_ms: usize, doppler_hz: f64) {
        let (sat, Range { start, end }) = (self.signal.sat(), self.window_s.clone());
        let (signal, middle_s) = (sat.signal(), start.midpoint(end));
        let period_s = sat.code_length_s(doppler_hz) / signal.code_periods as f64;
        let sent_ms = |t_s: f64| clock_ms as f64 - range_m / PERIOD_M + (t_s - middle_s) / period_s;
        let [first_ms, end_ms] = [start, end].map(sent_ms);
        self.first_ms = first_ms.floor() as i64;
        let share = |ms: i64| (end_ms.min(ms as f64 + 1.0) - first_ms.max(ms as f64)).max(0.0);
        self.shares = (self.first_ms..end_ms.ceil() as i64).map(share).collect();
        self.sums.resize(self.shares.len(), Sums::default());
        self.data.resize(self.shares.len(), Complex32::ZERO);
        self.calls += 1;
        let course = Course {
            start_s: start - (first_ms - self.first_ms as f64) * period_s,
            code_rate_hz: sat.code_rate_hz(doppler_hz),
            doppler_hz,
            carrier_cycles: 0.0,
            spacing_chips: 1.0,
            noise_offset_chips: 10 + 3 * self.calls % (signal.code_chips as u32 - 20),
        };
        let first_period = self.first_ms.rem_euclid(signal.code_periods as i64) as usize;
        let further = Further { taps: &mut [], data: &mut self.data };
        self.correlator.integrate_from(
            first_period,
            self.signal.history,
            &course,
            &mut self.sums,
            further,
        );
        self.noise[0] += self.sums.iter().map(|it| f64::from(it.noise.norm_sqr())).sum::<f64>();
        self.noise[1] += end_ms - first_ms;
    }

    /// The noise's power in one period's sum.
    fn floor(&self) -> f64 {
        (self.noise[0] / self.noise[1]).max(f64::MIN_POSITIVE)
    }

    /// Adds the sums up between the edges that a clock `later_ms` further on would give, at a Doppler that is
    /// `more_hz` higher.
    fn cut(&self, later_ms: i64, more_hz: f64, floor: f64, pieces: &mut Vec<evidence::Sums>) {
        let (sat, length) = (self.signal.sat(), self.piece_periods() as i64);
        let pilot = sat.signal().pilot;
        let (step, mut turn) = (Complex32::cis((-TAU * more_hz * PERIOD_S) as f32), Complex32::ONE);
        let (mut prompt, mut data, mut periods) = (Complex32::ZERO, Complex32::ZERO, 0.0);
        pieces.clear();
        for (index, share) in self.shares.iter().enumerate() {
            let sent_ms = self.first_ms + later_ms + index as i64;
            let sign = if pilot.is_none() { sat.secondary_sign(sent_ms) } else { 1 };
            prompt += self.sums[index].prompt * turn * f32::from(sign);
            data += self.data[index] * turn;
            (periods, turn) = (periods + share, turn * step);
            if (sent_ms + 1) % length != 0 && index + 1 < self.shares.len() {
                continue;
            }
            let piece = |sum: Complex32, power_share: f64| evidence::Sums {
                power: f64::from(sum.norm_sqr()) / (floor * periods.max(1.0)),
                count: 1.0,
                length_s: periods * PERIOD_S * power_share,
            };
            pieces.push(piece(prompt, sat.signal().tracked_share()));
            pieces.extend(pilot.map(|pilot| piece(data, pilot.data_power_share)));
            (prompt, data, periods) = (Complex32::ZERO, Complex32::ZERO, 0.0);
        }
    }
}
