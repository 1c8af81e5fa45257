//! A fix from a few milliseconds of signal, given ephemerides and a rough time and place.
//!
//! Every code, however long, begins on a whole millisecond of its satellite's clock,
//! so a search gives each pseudorange modulo a millisecond, which is 300 km. The rough place
//! supplies the whole milliseconds, and the error of the rough time, which moves every satellite
//! along its orbit, is solved for as a fifth unknown.

pub mod collective;

use std::f64::consts::TAU;

use nalgebra::{Matrix3, SVector};

use crate::atmosphere::{klobuchar_m, saastamoinen_m};
use crate::ephemeris::Klobuchar;
use crate::estimation::exclusion::Exclusion;
use crate::estimation::fit::{Equation, Fit, position_dop};
use crate::estimation::offsets::{
    ClockGroups, OFFSETS, has_any_delay, offset_index, solvable_offsets,
};
use crate::estimation::pairs::{count_spacecraft, pairs};
use crate::frames::{Direction, Geodetic};
use crate::orbit::{Ephemeris, light_time};
use crate::signal::PERIOD_S;
use crate::{C_MPS, GpsTime, Sat, Vec3};

const PERIOD_M: f64 = PERIOD_S * C_MPS;
/// The signal that a search is taken to have used, for the noise of its code delay.
const SEARCH_S: f64 = 0.01;
/// What is left in a range at any strength: interpolation, reflections, orbit and atmosphere.
const RANGE_FLOOR_M: f64 = 6.0;
/// The error of a search's Doppler, and what a place that is 50 km off adds to it.
const RATE_SIGMA_MPS: f64 = 5.0;
const ROUGH_RATE_SIGMA_MPS: f64 = 15.0;
/// A search's C/N0 counts as at least this; below it a peak would not have been found.
const LEAST_DBHZ: f64 = 25.0;
const OUTLIER_SIGMAS: f64 = 4.0;
const HUMIDITY: f64 = 0.7;
const ITERATIONS: usize = 10;
/// The iteration ends with a step this short, and is given up if the time moves this far.
const CONVERGED_M: f64 = 0.01;
const DIVERGED_S: f64 = 1000.0;
const WORST_SIGMA_M: f64 = 500.0;
/// How far a fix may lie from the rough place and time. With too few satellites to check each
/// other, only those can show that the milliseconds are wrong, so they must be close.
const CHECKED_REACH: Reach = Reach { distance_m: 300e3, height_m: 100e3, time_s: 300.0 };
const UNCHECKED_REACH: Reach = Reach { distance_m: 80e3, height_m: 3e3, time_s: 20.0 };

/// The unknowns: the position, and then these.
const BIAS: usize = 3;
const TIME_ERROR: usize = 4;
const FIRST_OFFSET: usize = 5;
const UNKNOWNS: usize = FIRST_OFFSET + OFFSETS;

struct Reach {
    distance_m: f64,
    height_m: f64,
    time_s: f64,
}

/// One satellite as a search found it.
#[derive(Clone, Copy, Debug)]
pub struct Arrival {
    /// Its orbit and clock.
    pub ephemeris: Ephemeris,
    /// When one repetition of its code began, in seconds of the receiver's clock from the rough time.
    pub start_s: f64,
    /// Its Doppler.
    pub doppler_hz: f64,
    /// Its strength.
    pub cn0_dbhz: f64,
}

/// Where and when the receiver was.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CoarseFix {
    /// The true time of what was given as the rough time.
    pub time: GpsTime,
    /// Its standard deviation.
    pub time_sigma_s: f64,
    /// Position.
    pub position_m: Vec3,
    /// The covariance of its error.
    pub position_covariance_m2: Matrix3<f64>,
    /// Velocity; NaN if the Dopplers do not tell it.
    pub velocity_mps: Vec3,
    /// The covariance of its error.
    pub velocity_covariance_m2ps2: Matrix3<f64>,
    /// The drift of the receiver's clock.
    pub drift_mps: f64,
    /// Its variance.
    pub drift_variance_m2ps2: f64,
    /// The position dilution of precision, with the time unknown.
    pub pdop: f64,
    /// The signals that it rests on.
    pub used: Vec<Sat>,
}

/// Why there is no fix.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Failure {
    /// There are more unknowns than satellites.
    #[error("it needs five satellites of one system, or six of two")]
    TooFew,
    /// The position would be uncertain by over 500 m.
    #[error("the satellites are too close together in the sky")]
    Geometry,
    /// The Dopplers fit no velocity.
    #[error(
        "the Dopplers don't suit that time and place; check them, and whether the spectrum is mirrored"
    )]
    Dopplers,
    /// The code delays fit no position nearby.
    #[error(
        "the code delays fit no position; the time must be good to 10 s, and the place to 50 km"
    )]
    Ranges,
    /// The satellites' correlations add up to nothing that noise would not give.
    #[error("no place and time near those given suit the samples")]
    Undetected,
}

/// What is estimated.
#[derive(Clone, Copy)]
struct State {
    position_m: Vec3,
    time: GpsTime,
    /// The receiver's clock bias, modulo a millisecond.
    bias_m: f64,
    offsets_m: [f64; OFFSETS],
    drift_mps: f64,
}

/// Solves for position, time and velocity. `time` is the rough time at which `start_s` is 0, and
/// the arrivals must lie within a fraction of a second of it.
pub fn solve(
    arrivals: &[Arrival],
    time: GpsTime,
    near_m: Vec3,
    ionosphere: Option<&Klobuchar>,
) -> Result<CoarseFix, Failure> {
    let mut rough =
        State { position_m: near_m, time, bias_m: 0.0, offsets_m: [0.0; OFFSETS], drift_mps: 0.0 };
    if spare(arrivals).is_none() {
        return Err(Failure::TooFew);
    }
    let mut rates: Vec<_> =
        arrivals.iter().map(|it| rough.rate(it, ROUGH_RATE_SIGMA_MPS)).collect();
    let (motion, agrees) = Fit::excluding(&mut rates, OUTLIER_SIGMAS).ok_or(Failure::Geometry)?;
    let arrivals = weighted(arrivals, &rates);
    if !agrees || spare(&arrivals).is_none() {
        return Err(Failure::Dopplers);
    }
    rough.drift_mps = motion.unknowns.w;

    // Each satellite in turn sets the whole milliseconds of the others, as any one may be false.
    let attempts = arrivals.iter().map(|anchor| {
        let start =
            State { bias_m: rough.range(anchor, ionosphere, ClockGroups::NONE).value, ..rough };
        converge(&arrivals, start.with_rough_offsets(&arrivals, ionosphere), ionosphere)
    });
    let best = attempts.reduce(|best, next| match (&best, &next) {
        (Ok(a), Ok(b)) if b.used.len() > a.used.len() => next,
        (Err(Failure::Ranges), _) => next,
        _ => best,
    });
    best.unwrap_or(Err(Failure::TooFew))
}

/// How many more satellites there are than unknowns.
fn spare(arrivals: &[Arrival]) -> Option<usize> {
    let given = solvable_offsets(sats(arrivals), ClockGroups::WITH_OFFSET, usize::MAX);
    count_spacecraft(sats(arrivals))
        .checked_sub(FIRST_OFFSET + offsets(arrivals).without(given).len())
}

/// The inter-system offsets that are solved for: of every clock group but the first.
fn offsets(arrivals: &[Arrival]) -> ClockGroups {
    solvable_offsets(sats(arrivals), ClockGroups::WITH_OFFSET, 0)
}

fn sats(arrivals: &[Arrival]) -> impl Iterator<Item = Sat> + Clone {
    arrivals.iter().map(|arrival| arrival.ephemeris.sat())
}

/// The arrivals whose equations were not left out.
fn weighted<const N: usize>(arrivals: &[Arrival], equations: &[Equation<N>]) -> Vec<Arrival> {
    let pairs = arrivals.iter().zip(equations);
    pairs.filter(|(_, equation)| equation.weight > 0.0).map(|(arrival, _)| *arrival).collect()
}

fn converge(
    arrivals: &[Arrival],
    start: State,
    ionosphere: Option<&Klobuchar>,
) -> Result<CoarseFix, Failure> {
    let (mut state, offsets) = (start, offsets(arrivals));
    let pairs: Vec<_> = pairs(sats(arrivals)).collect();
    for _ in 0..ITERATIONS {
        let mut ranges: Vec<_> =
            arrivals.iter().map(|it| state.range(it, ionosphere, offsets)).collect();
        pairs.iter().for_each(|pair| pair.decorrelate(&mut ranges, |_| RANGE_FLOOR_M.powi(2)));
        let Exclusion { fit, agrees, excluded } =
            Exclusion::new(&mut ranges, &pairs, OUTLIER_SIGMAS).ok_or(Failure::Geometry)?;
        let step = fit.unknowns;
        state.step(&step);
        if (state.time - start.time).abs() > DIVERGED_S {
            break;
        }
        if step.xyz().norm() < CONVERGED_M {
            let used = weighted(arrivals, &ranges);
            let is_checked = fit.redundancy > excluded;
            let reach = if is_checked { CHECKED_REACH } else { UNCHECKED_REACH };
            if !agrees || !state.is_near(&start, reach) {
                break;
            }
            return state.into_fix(&used, &fit, &ranges);
        }
    }
    Err(Failure::Ranges)
}

impl State {
    /// With an offset for each band that may have any delay, so that its code delays do not lie on
    /// both sides of half a millisecond. Their mean is taken round the circle of one period.
    fn with_rough_offsets(mut self, arrivals: &[Arrival], ionosphere: Option<&Klobuchar>) -> Self {
        for group in offsets(arrivals).iter().filter(|group| has_any_delay(*group)) {
            let own = arrivals.iter().filter(|it| it.ephemeris.sat().clock_group() == group);
            let misfits_m = own.map(|it| self.range(it, ionosphere, ClockGroups::NONE).value);
            let points = misfits_m.map(|misfit_m| (TAU * misfit_m / PERIOD_M).sin_cos());
            let (sine, cosine) = points.fold((0.0, 0.0), |sum, it| (sum.0 + it.0, sum.1 + it.1));
            if let Some(index) = offset_index(group) {
                self.offsets_m[index] = sine.atan2(cosine) / TAU * PERIOD_M;
            }
        }
        self
    }

    /// One code delay as an equation in position, clock bias, time and these `offsets`:
    /// δρ = -u · δr + δb + ρ̇ δt + δo, with the line of sight u and the range's rate ρ̇.
    fn range(
        &self,
        arrival: &Arrival,
        ionosphere: Option<&Klobuchar>,
        offsets: ClockGroups,
    ) -> Equation<UNKNOWNS> {
        let set = &arrival.ephemeris;
        let (expected_m, slope) = self.expects(set, arrival.start_s, ionosphere, offsets);
        let misfit_m = C_MPS * arrival.start_s - expected_m;
        // The variance of a code delay is 1 / (4 T C/N0) chips².
        let noise_chips2 = 0.25 / (10_f64.powf(arrival.cn0_dbhz.max(LEAST_DBHZ) / 10.0) * SEARCH_S);
        Equation {
            slope,
            value: misfit_m - (misfit_m / PERIOD_M).round() * PERIOD_M,
            weight: 1.0
                / (RANGE_FLOOR_M.powi(2) + noise_chips2 * set.sat().signal().chip_m().powi(2)),
        }
    }

    /// The pseudorange `after_s` from the state's time, and how it depends on each unknown.
    fn expects(
        &self,
        set: &Ephemeris,
        after_s: f64,
        ionosphere: Option<&Klobuchar>,
        offsets: ClockGroups,
    ) -> (f64, SVector<f64, UNKNOWNS>) {
        let time = self.time + after_s;
        let seen = light_time(|time| set.state(time), self.position_m, time);
        let place = Geodetic::from_ecef(self.position_m);
        let direction = Direction::from_enu(place.enu_from_ecef() * seen.line_of_sight);
        let carrier_hz = set.sat().carrier_hz();
        let group = set.sat().clock_group();
        let offset = offset_index(group).filter(|_| offsets.contains(group));
        let expected_m = seen.range_m - C_MPS * (seen.state.clock_s - set.group_delay_s())
            + ionosphere
                .map_or(0.0, |model| klobuchar_m(model, place, direction, time, carrier_hz))
            + saastamoinen_m(place, direction.elevation_rad, HUMIDITY)
            + self.bias_m
            + self.drift_mps * after_s
            + offset.map_or(0.0, |index| self.offsets_m[index]);
        let mut slope: SVector<f64, UNKNOWNS> = (-seen.line_of_sight).fixed_resize(0.0);
        (slope[BIAS], slope[TIME_ERROR]) = (1.0, seen.rate_mps(Vec3::zeros()));
        if let Some(index) = offset {
            slope[FIRST_OFFSET + index] = 1.0;
        }
        (expected_m, slope)
    }

    /// Adds a fit's unknowns.
    fn step(&mut self, by: &SVector<f64, UNKNOWNS>) {
        self.position_m += by.xyz();
        self.bias_m += by[BIAS];
        self.time = self.time + by[TIME_ERROR];
        self.offsets_m
            .iter_mut()
            .zip(&by.as_slice()[FIRST_OFFSET..])
            .for_each(|(it, by)| *it += by);
    }

    /// The Doppler of a receiver at rest, and the line of sight.
    fn doppler_hz(&self, set: &Ephemeris, after_s: f64) -> (f64, Vec3) {
        let seen = light_time(|time| set.state(time), self.position_m, self.time + after_s);
        let rate_mps = seen.rate_mps(Vec3::zeros()) - C_MPS * seen.state.clock_rate;
        (-rate_mps / set.sat().wavelength_m(), seen.line_of_sight)
    }

    /// The equation in velocity and drift of one Doppler.
    fn rate(&self, arrival: &Arrival, sigma_mps: f64) -> Equation<4> {
        let (at_rest_hz, line_of_sight) = self.doppler_hz(&arrival.ephemeris, arrival.start_s);
        Equation {
            slope: (-line_of_sight).push(1.0),
            value: (at_rest_hz - arrival.doppler_hz) * arrival.ephemeris.sat().wavelength_m(),
            weight: sigma_mps.powi(-2),
        }
    }

    fn is_near(&self, rough: &Self, reach: Reach) -> bool {
        let height_m = |state: &Self| Geodetic::from_ecef(state.position_m).height_m;
        (self.position_m - rough.position_m).norm() < reach.distance_m
            && (height_m(self) - height_m(rough)).abs() < reach.height_m
            && (self.time - rough.time).abs() < reach.time_s
    }

    fn into_fix(
        self,
        used: &[Arrival],
        fit: &Fit<UNKNOWNS>,
        ranges: &[Equation<UNKNOWNS>],
    ) -> Result<CoarseFix, Failure> {
        let position_covariance_m2: Matrix3<f64> = fit.covariance.fixed_view::<3, 3>(0, 0).into();
        let kept = ranges.iter().filter(|range| range.weight > 0.0);
        let pdop = position_dop(kept.copied()).ok_or(Failure::Geometry)?;
        let mut rates: Vec<_> = used.iter().map(|it| self.rate(it, RATE_SIGMA_MPS)).collect();
        let (motion, _) = Fit::excluding(&mut rates, OUTLIER_SIGMAS).ok_or(Failure::Geometry)?;
        if position_covariance_m2.trace().sqrt() > WORST_SIGMA_M {
            return Err(Failure::Geometry);
        }
        Ok(CoarseFix {
            time: self.time,
            time_sigma_s: fit.covariance[(TIME_ERROR, TIME_ERROR)].sqrt(),
            position_m: self.position_m,
            position_covariance_m2,
            velocity_mps: motion.unknowns.xyz(),
            velocity_covariance_m2ps2: motion.covariance.fixed_view::<3, 3>(0, 0).into(),
            drift_mps: motion.unknowns.w,
            drift_variance_m2ps2: motion.covariance.m44,
            pdop,
            used: used.iter().map(|arrival| arrival.ephemeris.sat()).collect(),
        })
    }
}

#[cfg(test)]
mod tests;
