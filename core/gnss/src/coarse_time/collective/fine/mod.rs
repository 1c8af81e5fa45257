//! From a place that is good to some cells, to the most likely one.

mod climb;
mod curve;
mod replica;

use nalgebra::{Matrix3, Vector4};

use self::climb::{Landscape, Seen};
use self::replica::Replica;
use super::{Candidate, Collective, LEAST_SIGNALS};
use crate::Vec3;
use crate::coarse_time::{
    CoarseFix, FIRST_OFFSET, Failure, OUTLIER_SIGMAS, State, TIME_ERROR, WORST_SIGMA_M,
};
use crate::dsp::search::Threads;
use crate::estimation::fit::{Equation, Fit, position_dop};
use crate::estimation::offsets::ClockGroups;
use crate::estimation::pairs::count_spacecraft;
use crate::signal::{Band, MAX_PERIODS};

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

const WIDE: Look = Look {
    tried: 4,
    doppler_sigma_hz: 90.0,
    step_m: 25.0,
    steps: 22,
    blurs_m: &[150.0, 80.0, 40.0, 25.0],
};
const CLOSE: Look =
    Look { tried: 0, doppler_sigma_hz: 20.0, step_m: 6.0, steps: 25, blurs_m: &[20.0, 12.0, 8.0] };
/// A signal whose curve reaches this is surely there, and speaks against a fix that it does not bear out.
const SURE: f64 = 15.0;
/// Another summit that is this little lower may be the true one, and must lie within so many sigmas.
const RIVAL_ODDS: f64 = 7.0;
const RIVAL_SIGMAS: f64 = 4.0;
/// A vehicle's speed, and the error of the oscillator's offset, before the Dopplers are fitted.
const SPEED_SIGMA_MPS: f64 = 30.0;
/// A velocity that is less certain than this is not given.
const WORST_SPEED_SIGMA_MPS: f64 = 20.0;

impl Collective<'_> {
    pub(super) fn refine(
        &self,
        signals: &[Candidate],
        lead: Band,
        start: State,
        threads: &impl Threads,
    ) -> Result<CoarseFix, Failure> {
        let mut replicas: Vec<_> = signals.iter().map(|&it| (it, None)).collect();
        threads.each(&mut replicas, |(signal, replica)| {
            *replica = Replica::new(*signal, self.window_s.clone(), self.kernels);
        });
        let all = replicas.into_iter().filter_map(|it| it.1).map(Seen::new).collect();
        let mut land = Landscape { all, start, lead, ionosphere: self.ionosphere };
        let at_rest = Vector4::new(0.0, 0.0, 0.0, start.drift_mps);
        look(&mut land, &WIDE, &start, &at_rest, threads);
        let summits = land.summits(WIDE.blurs_m);
        let &(state, height) = summits.first().ok_or(Failure::Geometry)?;
        let rivals = summits.iter().filter(|it| it.1 > height - RIVAL_ODDS);
        let doubt_m2: Matrix3<f64> = rivals
            .map(|it| (it.0.position_m - state.position_m) / RIVAL_SIGMAS)
            .map(|apart_m| apart_m * apart_m.transpose())
            .max_by(|a, b| a.trace().total_cmp(&b.trace()))
            .unwrap_or_default();

        let usual = (0..4).map(|it| Equation {
            value: at_rest[it],
            ..Equation::prior(it, SPEED_SIGMA_MPS.powi(2))
        });
        let rates = land.bearing_out(&state, last(WIDE.blurs_m)).map(|it| it.0.rate(&state));
        let motion = Fit::new(rates.chain(usual)).map_or(at_rest, |fit| fit.unknowns);
        look(&mut land, &CLOSE, &state, &motion, threads);
        let state = land.climb(land.all.len(), state, CLOSE.blurs_m).ok_or(Failure::Geometry)?;
        judge(&land, &State { drift_mps: motion.w, ..state }, doubt_m2)
    }
}

fn last(blurs_m: &[f64]) -> f64 {
    blurs_m[blurs_m.len() - 1]
}

/// Measures each signal's curve about what the state and the `motion` expect, and puts the clearest first.
fn look(
    land: &mut Landscape,
    look: &Look,
    state: &State,
    motion: &Vector4<f64>,
    threads: &impl Threads,
) {
    let Landscape { all, ionosphere, .. } = land;
    threads.each(all, |it| {
        let set = &it.replica.signal.ephemeris;
        let (at_rest_hz, sight) = state.doppler_hz(set, 0.0);
        it.range_m = state.expects(set, 0.0, ionosphere.as_ref(), ClockGroups::WITH_OFFSET).0;
        let doppler_hz = at_rest_hz - (-sight).push(1.0).dot(motion) / set.sat().wavelength_m();
        it.tunings = it.replica.tune(it.range_m, look.tried, doppler_hz, look.doppler_sigma_hz);
    });
    // The whole milliseconds of the receiver's clock place the edges and the long codes of all alike. A
    // band whose delay is known only modulo a millisecond may be the worse for that, but not wrong.
    let tuned = |it: &Seen, clock_ms: usize| it.tunings[clock_ms % it.tunings.len()];
    let total = |clock_ms: usize| all.iter().map(|it| tuned(it, clock_ms).score).sum::<f64>();
    let clock_ms = (0..MAX_PERIODS).max_by(|&a, &b| total(a).total_cmp(&total(b))).unwrap_or(0);
    threads.each(all, |it| {
        it.tuned = tuned(it, clock_ms);
        it.curve = it.replica.curve(it.range_m, clock_ms, it.tuned, look.step_m, look.steps);
        it.most = it.most.max(it.curve.most);
    });
    all.sort_by(|a, b| b.most.total_cmp(&a.most));
}

/// The fix at a summit, if enough signals bear it out.
fn judge(land: &Landscape, state: &State, doubt_m2: Matrix3<f64>) -> Result<CoarseFix, Failure> {
    let (seen, ranges): (Vec<_>, Vec<_>) = land.bearing_out(state, last(CLOSE.blurs_m)).unzip();
    let used: Vec<_> = seen.iter().map(|it| it.sat()).collect();
    // Leaving out enough signals makes any rest agree, so each needs spare ones to check it.
    let left_out = land.all.iter().filter(|it| it.most > SURE && !used.contains(&it.sat())).count();
    let leading = count_spacecraft(used.iter().copied().filter(|it| it.band() == land.lead));
    if leading < LEAST_SIGNALS
        || count_spacecraft(used.iter().copied()) < LEAST_SIGNALS + 2 * left_out
    {
        return Err(Failure::Undetected);
    }
    let fit =
        Fit::new(ranges.iter().copied().chain(land.priors(state))).ok_or(Failure::Geometry)?;
    // Where the ranges scatter more than they should, the fix is that much less certain.
    let scatter: f64 = ranges.iter().map(|it| it.value * it.value * it.weight).sum();
    let covariance = fit.covariance * (scatter / fit.redundancy.max(1) as f64).max(1.0);
    let position_covariance_m2 = covariance.fixed_view::<3, 3>(0, 0) + doubt_m2;
    let pdop = position_dop(ranges.iter().map(|it| it.resized::<FIRST_OFFSET>()));
    let pdop = pdop.filter(|_| position_covariance_m2.trace().sqrt() < WORST_SIGMA_M);

    let mut rates: Vec<_> = seen.iter().map(|it| it.rate(state)).collect();
    let velocity_covariance = |fit: &Fit<4>| Matrix3::from(fit.covariance.fixed_view::<3, 3>(0, 0));
    let is_sound = |(fit, agrees): &(Fit<4>, bool)| {
        *agrees && velocity_covariance(fit).trace().sqrt() < WORST_SPEED_SIGMA_MPS
    };
    let motion = Fit::excluding(&mut rates, OUTLIER_SIGMAS).filter(is_sound).map(|it| it.0);
    Ok(CoarseFix {
        time: state.time,
        time_sigma_s: covariance[(TIME_ERROR, TIME_ERROR)].sqrt(),
        position_m: state.position_m,
        position_covariance_m2,
        velocity_mps: motion.map_or(Vec3::repeat(f64::NAN), |fit| fit.unknowns.xyz()),
        velocity_covariance_m2ps2: motion
            .as_ref()
            .map_or(Matrix3::repeat(f64::NAN), velocity_covariance),
        drift_mps: motion.map_or(state.drift_mps, |fit| fit.unknowns.w),
        drift_variance_m2ps2: motion.map_or(SPEED_SIGMA_MPS.powi(2), |fit| fit.covariance.m44),
        pdop: pdop.ok_or(Failure::Geometry)?,
        used,
    })
}
