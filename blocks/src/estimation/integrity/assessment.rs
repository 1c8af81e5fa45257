//! What the ranges alone say of a solution's error.

use lockloom_gnss::estimation::fit::{Equation, Fit};
use lockloom_gnss::estimation::separation::{FaultModel, Hypothesis};
use lockloom_gnss::frames::Geodetic;
use lockloom_gnss::{System, Vec3};
use lockloom_sdk::messages::Solution;
use nalgebra::{Matrix3, SMatrix, SVector, Vector2};

use super::ranges::Range;
use super::{Settings, strength};
use crate::estimation::slant_factor;

/// The unknowns: the solution's error east, north and up, and then these.
const CLOCK: usize = 3;
const OFFSET: usize = 4;
const ZENITH: usize = 5;
const UNKNOWNS: usize = 6;

/// The standard deviation of the estimator's offset between the systems, unless it has been
/// verified, and then.
const UNKNOWN_OFFSET_M: f64 = 400.0;
pub const KNOWN_OFFSET_M: f64 = 10.0;
/// The error that stated sigmas are to cover, in standard deviations: with no fault, and under one.
const SOUND_SIGMAS: f64 = 3.3;
const FAULTY_SIGMAS: f64 = 2.2;
/// The discriminators of replicas that are steered off their peaks understate a separation.
const SATURATION: f64 = 1.4;
/// Noise alone separates the ranges' position from a good solution by up to this many.
const NOISE_SIGMAS: f64 = 2.5;
/// Beside a fault, smaller ones may go unseen.
const FAULTY_MARGIN_M: f64 = 20.0;
/// The least gap that leaves codes and bit edges in place, less a margin.
const LEAST_GAP_S: f64 = 0.012;
/// A gap must show by this many standard deviations, and explain the ranges to within this many.
const GAP_SIGMAS: f64 = 5.0;
const EXPLAINED_SIGMAS: f64 = 2.0;

/// A horizontal and a vertical length.
pub type Lengths = Vector2<f64>;

pub struct Assessment {
    /// The likeliest first.
    hypotheses: Vec<Hypothesis<UNKNOWNS>>,
    /// The standard deviation of the ranges' position if none is faulty.
    noise_m: f64,
    /// What noise adds to the horizontal and the vertical one, which a filter averages away.
    thermal_m: Lengths,
    /// The largest fault of the likeliest one; 0 if it has none.
    pub fault_m: f64,
    /// The C/N0 of the strongest signal that it blames.
    pub blamed_dbhz: f64,
    /// How many ranges that takes to be sound.
    pub sound: usize,
    /// Whether the ranges have moved on as they do when whole bits are missing from a recording.
    pub shows_gap: bool,
}

impl Assessment {
    /// None if the ranges do not determine a position.
    pub fn new(
        ranges: &[Range],
        solution: &Solution,
        model: &FaultModel,
        is_offset_verified: bool,
        settings: &Settings,
    ) -> Option<Self> {
        let to_enu = Geodetic::from_ecef(solution.position_m.into()).enu_from_ecef();
        let equations: Vec<_> = ranges
            .iter()
            .map(|it| equation(it, &to_enu, strength::noise_m2(it, solution), settings))
            .collect();
        let zenith_m2 = ranges.iter().map(|range| range.latest.zenith_variance_m2);
        let zenith = prior(ZENITH, zenith_m2.fold(settings.least_sigma_m.powi(2), f64::max));
        let offset_m = if is_offset_verified { KNOWN_OFFSET_M } else { UNKNOWN_OFFSET_M };
        let priors = [zenith, prior(OFFSET, offset_m.powi(2))];
        let hypotheses = Hypothesis::all(&equations, &priors, model)?;
        let best = &hypotheses[0];
        let faulty = equations.iter().enumerate().filter(|(index, _)| best.blames(*index));
        let faulty_dbhz = faulty.clone().map(|(index, _)| ranges[index].latest.cn0_dbhz);
        let all_sound = Fit::new(equations.iter().chain(&priors).copied())?;
        let noiseless = equations
            .iter()
            .zip(ranges)
            .map(|(it, range)| Equation { weight: lasting_m2(range, settings).recip(), ..*it });
        let lasting = Fit::new(noiseless.chain(priors))?;
        Some(Self {
            thermal_m: sigmas_m(&(all_sound.covariance - lasting.covariance).abs()),
            noise_m: sigmas_m(&all_sound.covariance).norm(),
            fault_m: faulty.map(|(_, it)| best.residual(it).abs()).fold(0.0, f64::max),
            blamed_dbhz: faulty_dbhz.fold(f64::NEG_INFINITY, f64::max),
            sound: ranges.len() - best.faults(),
            shows_gap: ranges[0].latest.interval_s > 0.0
                && shows_gap(ranges, &equations, &priors, best),
            hypotheses,
        })
    }

    /// How far off the estimator's offset between the systems may be, under any plausible hypothesis.
    pub fn offset_bound_m(&self, risk: f64) -> f64 {
        let plausible = self.hypotheses.iter().filter(|each| each.probability > risk);
        let bound_m = |it: &Hypothesis<UNKNOWNS>| {
            it.unknowns[OFFSET].abs() + it.covariance[(OFFSET, OFFSET)].sqrt()
        };
        plausible.map(bound_m).fold(0.0, f64::max)
    }

    /// Bounds on the error that no hypothesis passes with a probability over `risk`. They use
    /// exp(-k² / 2) for the chance of an error beyond k standard deviations.
    pub fn bounds_m(&self, risk: f64) -> Lengths {
        let plausible = self.hypotheses.iter().filter(|each| each.probability > risk);
        let bound_m = |each: &Hypothesis<UNKNOWNS>| {
            separation_m(each) + sigmas_m(&each.covariance) * multiplier(each.probability, risk)
        };
        plausible.map(bound_m).fold(Lengths::zeros(), |a, b| a.sup(&b))
    }

    /// Like the bounds, but with the likely error under each hypothesis and not the rare one, and
    /// without the noise if the estimator can be trusted to average that away.
    pub fn exposure_m(&self, risk: f64, averages_noise: bool) -> Lengths {
        let plausible = self.hypotheses.iter().filter(|each| each.probability > risk);
        let bound_m = |each: &Hypothesis<UNKNOWNS>| {
            let sigmas_m = sigmas_m(&each.covariance);
            let likely_m = match each.faults() {
                0 => sigmas_m * SOUND_SIGMAS,
                _ => (sigmas_m * FAULTY_SIGMAS).add_scalar(FAULTY_MARGIN_M),
            };
            separation_m(each) * SATURATION
                + likely_m.inf(&(sigmas_m * multiplier(each.probability, risk)))
        };
        let bounds_m = plausible.map(bound_m).fold(Lengths::zeros(), |a, b| a.sup(&b));
        let noise_m = self.thermal_m * multiplier(1.0, risk) * f64::from(averages_noise);
        bounds_m.zip_map(&noise_m, |all, noise| (all * all - noise * noise).max(0.0).sqrt())
    }

    /// The probability that faults, or the estimator's own error, have put the solution over
    /// `limit_m` off.
    pub fn probability_beyond(&self, limit_m: f64) -> f64 {
        let is_beyond = |each: &&Hypothesis<UNKNOWNS>| {
            let (separation_m, sigma_m) =
                (separation_m(each).norm(), sigmas_m(&each.covariance).norm());
            let unchecked_m2 = (sigma_m.powi(2) - self.noise_m.powi(2)).max(0.0);
            (separation_m.powi(2) + unchecked_m2).sqrt() > limit_m + NOISE_SIGMAS * self.noise_m
        };
        self.hypotheses.iter().filter(is_beyond).map(|each| each.probability).sum()
    }
}

fn multiplier(probability: f64, risk: f64) -> f64 {
    (2.0 * (probability / risk).ln()).sqrt()
}

fn separation_m(hypothesis: &Hypothesis<UNKNOWNS>) -> Lengths {
    Lengths::new(hypothesis.unknowns.xy().norm(), hypothesis.unknowns.z.abs())
}

fn sigmas_m(covariance: &SMatrix<f64, UNKNOWNS, UNKNOWNS>) -> Lengths {
    Lengths::new(covariance.m11 + covariance.m22, covariance.m33).map(f64::sqrt)
}

fn equation(
    range: &Range,
    to_enu: &Matrix3<f64>,
    noise_m2: f64,
    settings: &Settings,
) -> Equation<UNKNOWNS> {
    let towards: Vec3 = to_enu * range.line_of_sight;
    let mut slope: SVector<f64, UNKNOWNS> = (-towards).fixed_resize(0.0);
    slope[CLOCK] = 1.0;
    slope[OFFSET] = f64::from(range.latest.sat.system == System::GLONASS);
    slope[ZENITH] = slant_factor(range.latest.elevation_deg);
    Equation {
        slope,
        value: range.residual_m,
        weight: (noise_m2 + lasting_m2(range, settings)).recip(),
    }
}

fn lasting_m2(range: &Range, settings: &Settings) -> f64 {
    (settings.margin.powi(2) * range.latest.bias_variance_m2).max(settings.least_sigma_m.powi(2))
}

fn prior(unknown: usize, variance_m2: f64) -> Equation<UNKNOWNS> {
    Equation { slope: SVector::ith(unknown, 1.0), value: 0.0, weight: variance_m2.recip() }
}

/// A gap of whole bits moves each range by its rate times the gap. Tests whether such a gap
/// explains all ranges, when without one they disagree.
fn shows_gap(
    ranges: &[Range],
    equations: &[Equation<UNKNOWNS>],
    priors: &[Equation<UNKNOWNS>],
    best: &Hypothesis<UNKNOWNS>,
) -> bool {
    const GAP: usize = UNKNOWNS;
    let rates_mps = ranges.iter().map(|range| range.rate_mps).chain(std::iter::repeat(0.0));
    let with_gap = equations.iter().chain(priors).zip(rates_mps).map(|(it, rate_mps)| {
        let mut slope: SVector<f64, { GAP + 1 }> = it.slope.fixed_resize(0.0);
        slope[GAP] = rate_mps;
        Equation { slope, value: it.value, weight: it.weight }
    });
    let Some(fit) = Fit::new(with_gap.clone()) else { return false };
    let least_s = LEAST_GAP_S.max(GAP_SIGMAS * fit.covariance[(GAP, GAP)].sqrt());
    let misfit: f64 =
        with_gap.map(|it| (it.value - it.slope.dot(&fit.unknowns)).powi(2) * it.weight).sum();
    // One faulty range can pass for a gap, and is the likelier of the two if it fits as well.
    let sound = equations.iter().enumerate().filter(|(index, _)| !best.blames(*index));
    let best_misfit: f64 = sound.map(|(_, it)| best.residual(it).powi(2) * it.weight).sum();
    let is_one_fault = best.faults() == 1 && best_misfit < misfit + GAP_SIGMAS.powi(2);
    fit.unknowns[GAP].abs() > least_s
        && misfit < EXPLAINED_SIGMAS.powi(2) * fit.redundancy as f64
        && !is_one_fault
}
