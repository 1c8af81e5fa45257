//! A fix from a few milliseconds of signal, given ephemerides and a rough time and place.
//!
//! A search gives each pseudorange only modulo a millisecond, which is 300 km. The rough place
//! supplies the whole milliseconds, and the error of the rough time, which moves every satellite
//! along its orbit, is solved for as a fifth unknown.

use nalgebra::{Matrix3, Vector4, Vector6};

use crate::atmosphere::{klobuchar_m, saastamoinen_m};
use crate::ephemeris::Klobuchar;
use crate::estimation::fit::{Equation, Fit};
use crate::frames::{Direction, Geodetic};
use crate::orbit::{Ephemeris, light_time};
use crate::signal::CODE_PERIOD_S;
use crate::{C_MPS, GpsTime, Sat, System, Vec3};

const PERIOD_M: f64 = CODE_PERIOD_S * C_MPS;
/// The signal that a search is taken to have used, for the noise of its code delay.
const SEARCH_S: f64 = 0.01;
/// What is left in a range at any strength: interpolation, reflections, orbit and atmosphere.
const RANGE_FLOOR_M: f64 = 6.0;
/// The error of a search's Doppler, and what a place that is 50 km off adds to it.
const RATE_SIGMA_MPS: f64 = 5.0;
const ROUGH_RATE_SIGMA_MPS: f64 = 15.0;
const OUTLIER_SIGMAS: f64 = 4.0;
const HUMIDITY: f64 = 0.7;
const ITERATIONS: usize = 10;
const WORST_SIGMA_M: f64 = 500.0;

/// One satellite as a search found it.
#[derive(Clone, Copy, Debug)]
pub struct Arrival {
    /// Its orbit and clock.
    pub ephemeris: Ephemeris,
    /// When one of its code periods began, in seconds of the receiver's clock from the rough time.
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
    /// Velocity.
    pub velocity_mps: Vec3,
    /// The covariance of its error.
    pub velocity_covariance_m2ps2: Matrix3<f64>,
    /// The drift of the receiver's clock.
    pub drift_mps: f64,
    /// Its variance.
    pub drift_variance_m2ps2: f64,
    /// The position dilution of precision, with the time unknown.
    pub pdop: f64,
    /// The satellites that it rests on.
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
}

/// What is estimated.
#[derive(Clone, Copy)]
struct State {
    position_m: Vec3,
    time: GpsTime,
    /// The receiver's clock bias, modulo a code period.
    bias_m: f64,
    glonass_offset_m: f64,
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
        State { position_m: near_m, time, bias_m: 0.0, glonass_offset_m: 0.0, drift_mps: 0.0 };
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
        let start = State { bias_m: rough.range(anchor, ionosphere).value, ..rough };
        converge(&arrivals, start, ionosphere)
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
    let is_present =
        |system: &&System| arrivals.iter().any(|it| it.ephemeris.sat().system == **system);
    arrivals.len().checked_sub(4 + System::ALL.iter().filter(is_present).count().max(1))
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
    let has_gps = arrivals.iter().any(|it| it.ephemeris.sat().system == System::GPS);
    let mut state = start;
    for _ in 0..ITERATIONS {
        let mut ranges: Vec<_> = arrivals.iter().map(|it| state.range(it, ionosphere)).collect();
        ranges.iter_mut().for_each(|range| range.slope[5] *= f64::from(has_gps));
        let (fit, agrees) = Fit::excluding(&mut ranges, OUTLIER_SIGMAS).ok_or(Failure::Geometry)?;
        let step = fit.unknowns;
        state.position_m += step.xyz();
        state.bias_m += step[3];
        state.time = state.time + step[4];
        state.glonass_offset_m += step[5];
        if (state.time - start.time).abs() > 1000.0 {
            break;
        }
        if step.xyz().norm() < 0.01 {
            let used = weighted(arrivals, &ranges);
            let is_checked = fit.redundancy > arrivals.len() - used.len();
            if !agrees || !state.is_near(&start, is_checked) {
                break;
            }
            return state.into_fix(&used, &fit, &ranges);
        }
    }
    Err(Failure::Ranges)
}

impl State {
    /// The equation in position, bias, time and GLONASS offset of one code delay.
    fn range(&self, arrival: &Arrival, ionosphere: Option<&Klobuchar>) -> Equation<6> {
        let (set, time) = (&arrival.ephemeris, self.time + arrival.start_s);
        let seen = light_time(|time| set.state(time), self.position_m, time);
        let place = Geodetic::from_ecef(self.position_m);
        let direction = Direction::from_enu(place.enu_from_ecef() * seen.line_of_sight);
        let carrier_hz = set.sat().carrier_hz();
        let is_glonass = f64::from(set.sat().system == System::GLONASS);
        let expected_m = seen.range_m - C_MPS * (seen.state.clock_s - set.group_delay_s())
            + ionosphere
                .map_or(0.0, |model| klobuchar_m(model, place, direction, time, carrier_hz))
            + saastamoinen_m(place, direction.elevation_rad, HUMIDITY)
            + self.bias_m
            + self.drift_mps * arrival.start_s
            + self.glonass_offset_m * is_glonass;
        // The period began on a whole millisecond of the satellite's clock.
        let misfit_m = C_MPS * arrival.start_s - expected_m;
        let noise_chips2 = 0.25 / (10_f64.powf(arrival.cn0_dbhz.max(25.0) / 10.0) * SEARCH_S);
        let away = -seen.line_of_sight;
        Equation {
            slope: Vector6::new(
                away.x,
                away.y,
                away.z,
                1.0,
                seen.rate_mps(Vec3::zeros()),
                is_glonass,
            ),
            value: misfit_m - (misfit_m / PERIOD_M).round() * PERIOD_M,
            weight: 1.0
                / (RANGE_FLOOR_M.powi(2) + noise_chips2 * set.sat().signal().chip_m().powi(2)),
        }
    }

    /// The equation in velocity and drift of one Doppler.
    fn rate(&self, arrival: &Arrival, sigma_mps: f64) -> Equation<4> {
        let set = &arrival.ephemeris;
        let seen = light_time(|time| set.state(time), self.position_m, self.time + arrival.start_s);
        let at_rest_mps = seen.rate_mps(Vec3::zeros()) - C_MPS * seen.state.clock_rate;
        let away = -seen.line_of_sight;
        Equation {
            slope: Vector4::new(away.x, away.y, away.z, 1.0),
            value: -arrival.doppler_hz * set.sat().wavelength_m() - at_rest_mps,
            weight: sigma_mps.powi(-2),
        }
    }

    /// With too few satellites to check each other, only the rough time and place can show that
    /// the milliseconds are wrong, so they must be close.
    fn is_near(&self, rough: &Self, is_checked: bool) -> bool {
        let height_m = |state: &Self| Geodetic::from_ecef(state.position_m).height_m;
        let (most_m, most_up_m, most_s) =
            if is_checked { (300e3, 100e3, 300.0) } else { (80e3, 3e3, 20.0) };
        (self.position_m - rough.position_m).norm() < most_m
            && (height_m(self) - height_m(rough)).abs() < most_up_m
            && (self.time - rough.time).abs() < most_s
    }

    fn into_fix(
        self,
        used: &[Arrival],
        fit: &Fit<6>,
        ranges: &[Equation<6>],
    ) -> Result<CoarseFix, Failure> {
        let position_covariance_m2: Matrix3<f64> = fit.covariance.fixed_view::<3, 3>(0, 0).into();
        let unit =
            |range: &Equation<6>| Equation { weight: f64::from(range.weight > 0.0), ..*range };
        let geometry = Fit::new(ranges.iter().map(unit)).ok_or(Failure::Geometry)?;
        let mut rates: Vec<_> = used.iter().map(|it| self.rate(it, RATE_SIGMA_MPS)).collect();
        let (motion, _) = Fit::excluding(&mut rates, OUTLIER_SIGMAS).ok_or(Failure::Geometry)?;
        if position_covariance_m2.trace().sqrt() > WORST_SIGMA_M {
            return Err(Failure::Geometry);
        }
        Ok(CoarseFix {
            time: self.time,
            time_sigma_s: fit.covariance.m55.sqrt(),
            position_m: self.position_m,
            position_covariance_m2,
            velocity_mps: motion.unknowns.xyz(),
            velocity_covariance_m2ps2: motion.covariance.fixed_view::<3, 3>(0, 0).into(),
            drift_mps: motion.unknowns.w,
            drift_variance_m2ps2: motion.covariance.m44,
            pdop: geometry.covariance.diagonal().xyz().sum().sqrt(),
            used: used.iter().map(|arrival| arrival.ephemeris.sat()).collect(),
        })
    }
}

#[cfg(test)]
mod tests;
