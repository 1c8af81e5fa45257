//! From a deep search's peak to a signal that a channel can take up without pulling in.

use num_complex::Complex32;

use super::super::Search;
use super::super::detect::Peak;
use super::super::refine::Fit;
use super::{DeepRequest, WeakSignal};
use crate::dsp::phasor;
use crate::signal::PERIOD_S;

/// The spacings of the steps that home in on the code.
const SPACINGS_CHIPS: [f32; 4] = [1.0, 0.7, 0.5, 0.5];
/// The frequency is sought this many bins to either side of the peak, in so many steps a bin. A second
/// fit, on the fine code, is this many times finer and nearer.
const REACH_BINS: f64 = 1.5;
const STEPS_A_BIN: f64 = 10.0;
const FINER: f64 = 4.0;
/// The drift is sought over so many steps to either side, each of which moves the ends of the window by
/// a step of the frequency.
const DRIFT_STEPS: i32 = 6;
/// How far a vehicle and a crystal usually take the drift from the one that was asked for.
const DRIFT_SIGMA_HZPS: f64 = 15.0;
/// How many other delays the floor is measured at.
const OTHER_DELAYS: usize = 8;
/// A cross-correlation or a tone lifts other delays too. If they are lifted by so many standard
/// deviations, a true signal stands this many times higher.
const LIFTED_SIGMAS: f64 = 3.0;
const LEAST_PROMINENCE: f64 = 20.0;

impl Search<'_> {
    /// The signal at `peak`; `None` if other delays show too much of it.
    pub(super) fn fit_weak(&self, request: &DeepRequest, peak: Peak) -> Option<WeakSignal> {
        let shape = request.shape();
        let end_s = self.window_s.end;
        let window_s = end_s - shape.periods() as f64 * PERIOD_S..end_s;
        let mut fit = Fit::new(self, request.sat, peak)?;
        fit.drift_hzps = request.drift_hzps;
        fit.cover(window_s.clone()).then_some(())?;
        let step_hz = shape.bin_hz() / STEPS_A_BIN;
        fit.fit_course(step_hz, request.drift_hzps);
        SPACINGS_CHIPS.into_iter().for_each(|spacing_chips| fit.step_code(spacing_chips));
        fit.fit_course(step_hz / FINER, request.drift_hzps);

        let levels = fit.levels(OTHER_DELAYS);
        let symbols = (OTHER_DELAYS * fit.symbols(fit.edge).count()) as f64;
        let lift = levels.elsewhere / (levels.floor * fit.sums.len() as f64) - 1.0;
        let excess = (levels.here - levels.elsewhere) / (levels.floor * fit.sums.len() as f64);
        if lift * symbols.sqrt() > LIFTED_SIGMAS && excess < LEAST_PROMINENCE * lift {
            return None;
        }
        let last = fit.symbols(fit.edge).last()?.start as f64;
        let start_s = fit.start_s + last * request.sat.code_length_s(fit.doppler_hz);
        let from_middle_s = start_s - window_s.start.midpoint(end_s);
        let cn0_dbhz = 10.0 * (levels.signal / levels.floor / PERIOD_S).log10();
        cn0_dbhz.is_finite().then_some(WeakSignal {
            start_s,
            doppler_hz: fit.doppler_hz + fit.drift_hzps * from_middle_s,
            drift_hzps: fit.drift_hzps,
            cn0_dbhz,
        })
    }
}

impl Fit<'_> {
    /// Finds the frequency, its drift and the edge that give the symbols the most energy. Their phases
    /// need not agree, as over seconds they do not.
    fn fit_course(&mut self, step_hz: f64, usual_hzps: f64) {
        self.correlate(0.0, 1.0, 0);
        let (count, symbol) = (self.sums.len(), self.sat.signal().steady_periods());
        let length_s = count as f64 * PERIOD_S;
        let noise: f32 =
            self.sums.iter().map(|it| it.prompt.norm_sqr()).sum::<f32>() / count as f32;
        let steps = (REACH_BINS * STEPS_A_BIN) as i32;
        let mut totals = vec![Complex32::ZERO; count + 1];
        let mut best = (f64::NEG_INFINITY, 0.0, 0.0, 0);
        for drift_step in -DRIFT_STEPS..=DRIFT_STEPS {
            let drift_hzps = f64::from(drift_step) * 2.0 * step_hz / length_s;
            let odds =
                -((self.drift_hzps + drift_hzps - usual_hzps) / DRIFT_SIGMA_HZPS).powi(2) / 2.0;
            let straight: Vec<_> = (self.sums.iter().enumerate())
                .map(|(period, sums)| sums.prompt * self.drift_turn(drift_hzps, period))
                .collect();
            for offset_hz in (-steps..=steps).map(|step| f64::from(step) * step_hz) {
                let (step, mut turn) = (phasor(-offset_hz * PERIOD_S), Complex32::ONE);
                for (period, prompt) in straight.iter().enumerate() {
                    totals[period + 1] = totals[period] + prompt * turn;
                    turn *= step;
                }
                for edge in 0..symbol.min(count) {
                    let pieces = self.symbols(edge).filter(|range| !range.is_empty());
                    let energy = pieces.map(|range| {
                        (totals[range.end] - totals[range.start]).norm_sqr()
                            / noise
                            / range.len() as f32
                            - 1.0
                    });
                    let score = f64::from(energy.sum::<f32>()) + odds;
                    if score > best.0 {
                        best = (score, offset_hz, drift_hzps, edge);
                    }
                }
            }
        }
        // The code stays where it is in the middle of the window.
        self.start_s += best.1 / self.sat.carrier_hz() * length_s / 2.0;
        self.doppler_hz += best.1;
        self.drift_hzps += best.2;
        self.edge = best.3;
    }
}
