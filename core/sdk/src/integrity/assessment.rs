//! What the ranges alone say of a solution's error.

use std::iter::once;

use lockloom_gnss::estimation::fit::{Equation, Fit};
use lockloom_gnss::estimation::offsets::{OFFSETS, TimeSystems, offset_index, offset_systems};
use lockloom_gnss::estimation::separation::{FaultModel, Hypothesis};
use lockloom_gnss::frames::Geodetic;
use nalgebra::{Matrix3, SMatrix, SVector, Vector2};

use super::ranges::Range;
use super::{Settings, gap, lock};
use crate::messages::Solution;

/// The unknowns: the solution's error east and north, and then these.
const UP: usize = 2;
const CLOCK: usize = 3;
const FIRST_OFFSET: usize = 4;
const ZENITH: usize = FIRST_OFFSET + OFFSETS;
pub const UNKNOWNS: usize = ZENITH + 1;

/// The standard deviation of an estimator's inter-system offset, before and after the ranges alone
/// have verified it.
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
    /// None if the ranges do not determine a position. The offsets of the `verified` time systems
    /// are taken to be known.
    pub fn new(
        ranges: &[Range],
        solution: &Solution,
        model: &FaultModel,
        verified: TimeSystems,
        settings: &Settings,
    ) -> Option<Self> {
        let to_enu = Geodetic::from_ecef(solution.position_m.into()).enu_from_ecef();
        let equations: Vec<_> = ranges
            .iter()
            .map(|it| equation(it, &to_enu, lock::noise_m2(it, solution), settings))
            .collect();
        let zenith_m2 = ranges.iter().map(|range| range.latest.zenith_variance_m2);
        let zenith_m2 = zenith_m2.fold(settings.least_sigma_m.powi(2), f64::max);
        let offsets = offset_systems().map(|(index, system)| {
            let sigma_m = if verified.contains(system) { KNOWN_OFFSET_M } else { UNKNOWN_OFFSET_M };
            Equation::prior(FIRST_OFFSET + index, sigma_m.powi(2))
        });
        let priors: Vec<_> = once(Equation::prior(ZENITH, zenith_m2)).chain(offsets).collect();
        let hypotheses = Hypothesis::all(&equations, &priors, model)?;
        let best = &hypotheses[0];
        let faulty = equations.iter().enumerate().filter(|(index, _)| best.blames(*index));
        let faulty_dbhz = faulty.clone().map(|(index, _)| ranges[index].latest.cn0_dbhz);
        let all_sound = Fit::new(equations.iter().chain(&priors).copied())?;
        let noiseless = equations
            .iter()
            .zip(ranges)
            .map(|(it, range)| Equation { weight: bias_m2(range, settings).recip(), ..*it });
        let biases_only = Fit::new(noiseless.chain(priors.iter().copied()))?;
        Some(Self {
            thermal_m: sigmas_m(&(all_sound.covariance - biases_only.covariance).abs()),
            noise_m: sigmas_m(&all_sound.covariance).norm(),
            fault_m: faulty.map(|(_, it)| best.residual(it).abs()).fold(0.0, f64::max),
            blamed_dbhz: faulty_dbhz.fold(f64::NEG_INFINITY, f64::max),
            sound: ranges.len() - best.faults(),
            shows_gap: ranges[0].latest.is_tracked()
                && gap::shows_gap(ranges, &equations, &priors, best),
            hypotheses,
        })
    }

    /// How far off one of the estimator's offsets may be, under any plausible hypothesis.
    pub fn offset_bound_m(&self, index: usize, risk: f64) -> f64 {
        let offset = FIRST_OFFSET + index;
        let bound_m = |it: &Hypothesis<UNKNOWNS>| {
            it.unknowns[offset].abs() + it.covariance[(offset, offset)].sqrt()
        };
        self.plausible(risk).map(bound_m).fold(0.0, f64::max)
    }

    /// Bounds on the error that no hypothesis passes with a probability over `risk`: the greatest
    /// |s| + σ √(2 ln(p / risk)), for a hypothesis with the separation s and the probability p.
    pub fn protection_levels_m(&self, risk: f64) -> Lengths {
        let bound_m = |each: &Hypothesis<UNKNOWNS>| {
            separation_m(each) + sigmas_m(&each.covariance) * multiplier(each.probability, risk)
        };
        self.plausible(risk).map(bound_m).fold(Lengths::zeros(), |a, b| a.sup(&b))
    }

    /// Like the levels, but with the likely error under each hypothesis and not the rare one, and
    /// without the noise if the estimator can be trusted to average that away.
    pub fn likely_errors_m(&self, risk: f64, averages_noise: bool) -> Lengths {
        let bound_m = |each: &Hypothesis<UNKNOWNS>| {
            let sigmas_m = sigmas_m(&each.covariance);
            let likely_m = match each.faults() {
                0 => sigmas_m * SOUND_SIGMAS,
                _ => (sigmas_m * FAULTY_SIGMAS).add_scalar(FAULTY_MARGIN_M),
            };
            separation_m(each) * SATURATION
                + likely_m.inf(&(sigmas_m * multiplier(each.probability, risk)))
        };
        let bounds_m = self.plausible(risk).map(bound_m).fold(Lengths::zeros(), |a, b| a.sup(&b));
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

    fn plausible(&self, risk: f64) -> impl Iterator<Item = &Hypothesis<UNKNOWNS>> {
        self.hypotheses.iter().filter(move |each| each.probability > risk)
    }
}

/// The k for which `probability` × exp(-k² / 2) is the `risk`. That factor bounds the chance of an
/// error beyond k standard deviations.
fn multiplier(probability: f64, risk: f64) -> f64 {
    (2.0 * (probability / risk).ln()).sqrt()
}

fn separation_m(hypothesis: &Hypothesis<UNKNOWNS>) -> Lengths {
    Lengths::new(hypothesis.unknowns.xy().norm(), hypothesis.unknowns[UP].abs())
}

fn sigmas_m(covariance: &SMatrix<f64, UNKNOWNS, UNKNOWNS>) -> Lengths {
    let variances = covariance.diagonal();
    Lengths::new(variances.xy().sum(), variances[UP]).map(f64::sqrt)
}

fn equation(
    range: &Range,
    to_enu: &Matrix3<f64>,
    noise_m2: f64,
    settings: &Settings,
) -> Equation<UNKNOWNS> {
    let mut slope: SVector<f64, UNKNOWNS> = (-(to_enu * range.line_of_sight)).fixed_resize(0.0);
    slope[CLOCK] = 1.0;
    if let Some(index) = offset_index(range.latest.sat.system) {
        slope[FIRST_OFFSET + index] = 1.0;
    }
    slope[ZENITH] = range.latest.obliquity();
    Equation {
        slope,
        value: range.residual_m,
        weight: (noise_m2 + bias_m2(range, settings)).recip(),
    }
}

/// The variance that a sound range's bias is taken to have.
fn bias_m2(range: &Range, settings: &Settings) -> f64 {
    (settings.margin.powi(2) * range.latest.bias_variance_m2).max(settings.least_sigma_m.powi(2))
}
