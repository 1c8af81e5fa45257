//! From a place that is good to some cells, to the most likely one.

mod replica;

use nalgebra::{Matrix3, Vector4};

use self::replica::{Curve, Replica, Tuned};
use super::{Candidate, Collective, LEAST_SIGNALS};
use crate::coarse_time::{
    CoarseFix, FIRST_OFFSET, Failure, OUTLIER_SIGMAS, State, TIME_ERROR, UNKNOWNS, WORST_SIGMA_M,
};
use crate::dsp::search::Threads;
use crate::estimation::fit::{Equation, Fit, position_dop};
use crate::estimation::offsets::{ClockGroups, offset_groups};
use crate::estimation::pairs::count_spacecraft;
use crate::signal::{Band, MAX_PERIODS};
use crate::{Sat, Vec3};

/// One look at every signal, and the climb that follows it.
struct Look {
    /// The delays that are tried to either side of the expected one, for the Doppler and the edges.
    tried: i32,
    doppler_sigma_hz: f64,
    /// Those of the curve.
    step_m: f64,
    steps: i32,
    /// The curves are blurred by each of these in turn, so that side peaks and noise do not hold the climb.
    /// The last of all is what reflections, orbits and the atmosphere leave in a range.
    blurs_m: &'static [f64],
}

const LOOKS: [Look; 2] = [
    Look { tried: 4, doppler_sigma_hz: 90.0, step_m: 25.0, steps: 18, blurs_m: &[150.0, 80.0, 40.0] },
    Look { tried: 0, doppler_sigma_hz: 20.0, step_m: 6.0, steps: 25, blurs_m: &[40.0, 20.0, 12.0, 8.0] },
];
const STEPS_A_BLUR: usize = 6;
/// A signal that says little still gets this share of a sharp one's weight in a step, which damps it.
const DAMPING: f64 = 0.05;
/// How far the systems of one band lie apart, and how far another band's delay is from what was found.
const OFFSET_SIGMA_M: f64 = 8.0;
const DELAY_SIGMA_M: f64 = 300.0;
/// A signal bears the fix out with this log likelihood ratio.
const SEEN: f64 = 2.0;
/// A vehicle's speed, and the error of the oscillator's offset, before the Dopplers are fitted.
const SPEED_SIGMA_MPS: f64 = 30.0;
/// A velocity that is less certain than this is not given.
const WORST_SPEED_SIGMA_MPS: f64 = 20.0;

/// A signal, and the latest look at it.
struct Seen<'a> {
    replica: Replica<'a>,
    /// The pseudorange and the Doppler that the look was about.
    range_m: f64,
    doppler_hz: f64,
    /// For each place of the edges within a bit.
    tunings: Vec<Tuned>,
    tuned: Tuned,
    curve: Curve,
}

impl Collective<'_> {
    pub(super) fn refine(
        &self,
        signals: &[Candidate],
        lead: Band,
        mut state: State,
        threads: &impl Threads,
    ) -> Result<CoarseFix, Failure> {
        let mut replicas: Vec<_> = signals.iter().map(|&it| (it, None)).collect();
        threads.each(&mut replicas, |(signal, replica)| *replica = Replica::new(*signal, self.window_s.clone(), self.kernels));
        let mut all: Vec<_> = replicas.into_iter().filter_map(|it| it.1).map(Seen::new).collect();
        let (start, mut motion) = (state, Vector4::new(0.0, 0.0, 0.0, state.drift_mps));
        let priors = |state: &State| -> Vec<_> {
            let prior = |(index, group): (usize, crate::signal::ClockGroup)| {
                let sigma_m = if group.signal().band() == lead { OFFSET_SIGMA_M } else { DELAY_SIGMA_M };
                let value = start.offsets_m[index] - state.offsets_m[index];
                Equation { value, ..Equation::prior(FIRST_OFFSET + index, sigma_m * sigma_m) }
            };
            offset_groups().map(prior).collect()
        };
        let mut blur_m = 0.0;
        for look in &LOOKS {
            self.look(&mut all, look, &state, &motion, threads);
            for &next_m in look.blurs_m {
                blur_m = next_m;
                for _ in 0..STEPS_A_BLUR {
                    let ranges = all.iter().map(|it| self.range(it, &state, blur_m, DAMPING).0);
                    state.step(&Fit::new(ranges.chain(priors(&state))).ok_or(Failure::Geometry)?.unknowns);
                }
            }
            let usual = (0..4).map(|it| Equation { value: if it == 3 { start.drift_mps } else { 0.0 }, ..Equation::prior(it, SPEED_SIGMA_MPS.powi(2)) });
            let rates = self.bearing_out(&all, &state, blur_m).map(|it| it.rate(&state));
            motion = Fit::new(rates.chain(usual)).map_or(motion, |fit| fit.unknowns);
        }
        let seen: Vec<_> = self.bearing_out(&all, &state, blur_m).collect();
        let ranges: Vec<_> = seen.iter().map(|it| self.range(it, &state, blur_m, f64::MIN_POSITIVE).0).collect();
        let used: Vec<_> = seen.iter().map(|it| it.replica.signal.sat()).collect();
        if count_spacecraft(used.iter().copied().filter(|it: &Sat| it.band() == lead)) < LEAST_SIGNALS {
            return Err(Failure::Undetected);
        }
        let fit = Fit::new(ranges.iter().copied().chain(priors(&state))).ok_or(Failure::Geometry)?;
        // Where the ranges scatter more than they should, the fix is that much less certain.
        let scatter: f64 = ranges.iter().map(|it| it.value * it.value * it.weight).sum();
        let covariance = fit.covariance * (scatter / fit.redundancy.max(1) as f64).max(1.0);
        let position_covariance_m2: Matrix3<f64> = covariance.fixed_view::<3, 3>(0, 0).into();
        let pdop = position_dop(ranges.iter().map(|it| it.resized::<FIRST_OFFSET>()));
        let pdop = pdop.filter(|_| position_covariance_m2.trace().sqrt() < WORST_SIGMA_M);

        let mut rates: Vec<_> = seen.iter().map(|it| it.rate(&state)).collect();
        let velocity_covariance = |fit: &Fit<4>| Matrix3::from(fit.covariance.fixed_view::<3, 3>(0, 0));
        let is_sound = |(fit, agrees): &(Fit<4>, bool)| *agrees && velocity_covariance(fit).trace().sqrt() < WORST_SPEED_SIGMA_MPS;
        let known = Fit::excluding(&mut rates, OUTLIER_SIGMAS).filter(is_sound).map(|it| it.0);
        Ok(CoarseFix {
            time: state.time,
            time_sigma_s: covariance[(TIME_ERROR, TIME_ERROR)].sqrt(),
            position_m: state.position_m,
            position_covariance_m2,
            velocity_mps: known.map_or(Vec3::repeat(f64::NAN), |fit| fit.unknowns.xyz()),
            velocity_covariance_m2ps2: known.as_ref().map_or(Matrix3::repeat(f64::NAN), velocity_covariance),
            drift_mps: known.map_or(motion.w, |fit| fit.unknowns.w),
            drift_variance_m2ps2: known.map_or(SPEED_SIGMA_MPS.powi(2), |fit| fit.covariance.m44),
            pdop: pdop.ok_or(Failure::Geometry)?,
            used,
        })
    }

    /// Measures each signal's curve about what the state and the `motion` expect.
    fn look(&self, all: &mut [Seen], look: &Look, state: &State, motion: &Vector4<f64>, threads: &impl Threads) {
        threads.each(all, |it| {
            let set = &it.replica.signal.ephemeris;
            let (at_rest_hz, sight) = state.doppler_hz(set, 0.0);
            it.range_m = state.expects(set, 0.0, self.ionosphere.as_ref(), ClockGroups::WITH_OFFSET).0;
            it.doppler_hz = at_rest_hz - (-sight).push(1.0).dot(motion) / set.sat().wavelength_m();
            it.tunings = it.replica.tune(it.range_m, look.tried, it.doppler_hz, look.doppler_sigma_hz);
        });
        // The whole milliseconds of the receiver's clock place the edges and the long codes of all alike. A
        // band whose delay is known only modulo a millisecond may be the worse for that, but not wrong.
        let tuned = |it: &Seen, clock_ms: usize| it.tunings[clock_ms % it.tunings.len()];
        let total = |clock_ms: usize| all.iter().map(|it| tuned(it, clock_ms).score).sum::<f64>();
        let clock_ms = (0..MAX_PERIODS).max_by(|&a, &b| total(a).total_cmp(&total(b))).unwrap_or(0);
        threads.each(all, |it| {
            it.tuned = tuned(it, clock_ms);
            it.curve = it.replica.curve(it.range_m, clock_ms, it.tuned.doppler_hz, look.step_m, look.steps);
        });
    }

    /// Newton's step on a blurred curve as an equation, and the log likelihood ratio of the signal's being
    /// where the state has it.
    fn range(&self, seen: &Seen, state: &State, blur_m: f64, least_share: f64) -> (Equation<UNKNOWNS>, f64) {
        let set = &seen.replica.signal.ephemeris;
        let (range_m, slope) = state.expects(set, 0.0, self.ionosphere.as_ref(), ClockGroups::WITH_OFFSET);
        let blurred = seen.curve.blurred(range_m - seen.range_m, blur_m);
        let weight = blurred.sharpness.max(least_share / (blur_m * blur_m));
        (Equation { slope, value: blurred.slope / weight, weight }, blurred.odds)
    }

    fn bearing_out<'s, 'a>(&self, all: &'s [Seen<'a>], state: &State, blur_m: f64) -> impl Iterator<Item = &'s Seen<'a>> {
        all.iter().filter(move |it| {
            let (range, odds) = self.range(it, state, blur_m, f64::MIN_POSITIVE);
            odds > SEEN && range.value.abs() * range.weight.sqrt() < OUTLIER_SIGMAS
        })
    }
}

impl<'a> Seen<'a> {
    fn new(replica: Replica<'a>) -> Self {
        let (range_m, doppler_hz, tunings, tuned, curve) = Default::default();
        Self { replica, range_m, doppler_hz, tunings, tuned, curve }
    }

    /// Its Doppler as an equation in velocity and drift.
    fn rate(&self, state: &State) -> Equation<4> {
        let set = &self.replica.signal.ephemeris;
        let ((at_rest_hz, sight), wavelength_m) = (state.doppler_hz(set, 0.0), set.sat().wavelength_m());
        Equation {
            slope: (-sight).push(1.0),
            value: (at_rest_hz - self.tuned.measured_hz) * wavelength_m,
            weight: self.tuned.sharpness / (wavelength_m * wavelength_m),
        }
    }
}
