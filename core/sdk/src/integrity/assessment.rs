//! What the ranges alone say of a solution's error.

use std::iter::once;

use lockloom_gnss::estimation::fit::{Equation, Fit};
use lockloom_gnss::estimation::offsets::{
    BASIC_OFFSETS, ClockGroups, OFFSETS, offset_groups, offset_index,
};
use lockloom_gnss::estimation::pairs::pairs;
use lockloom_gnss::estimation::separation::{FaultModel, Hypothesis};
use lockloom_gnss::frames::Geodetic;
use nalgebra::{Matrix3, SMatrix, SVector, Vector2};

use super::ranges::Range;
use super::{Settings, gap, lock};
use crate::messages::Solution;

/// The unknowns: the solution's error east and north, then these, and last the zenith delay.
const UP: usize = 2;
const CLOCK: usize = 3;
const FIRST_OFFSET: usize = 4;
const UNKNOWNS: usize = FIRST_OFFSET + OFFSETS + 1;
const BASIC_UNKNOWNS: usize = FIRST_OFFSET + BASIC_OFFSETS + 1;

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

/// What one hypothesis says of the solution.
struct Outcome {
    probability: f64,
    has_faults: bool,
    separation_m: Lengths,
    sigmas_m: Lengths,
    /// How far off each of the estimator's offsets may be.
    offset_bounds_m: [f64; OFFSETS],
}

impl Outcome {
    fn of<const N: usize>(it: &Hypothesis<N>) -> Self {
        let bound_m = |unknown: usize| match unknown {
            _ if unknown >= N - 1 => UNKNOWN_OFFSET_M,
            _ => it.unknowns[unknown].abs() + it.covariance[(unknown, unknown)].sqrt(),
        };
        Self {
            probability: it.probability,
            has_faults: it.faults() > 0,
            separation_m: Lengths::new(
                it.unknowns.fixed_rows::<2>(0).norm(),
                it.unknowns[UP].abs(),
            ),
            sigmas_m: sigmas_m(&it.covariance),
            offset_bounds_m: std::array::from_fn(|index| bound_m(FIRST_OFFSET + index)),
        }
    }
}

pub struct Assessment {
    /// The likeliest first.
    hypotheses: Vec<Outcome>,
    /// The standard deviation of the ranges' position if none is faulty.
    noise_m: f64,
    /// What noise adds to the horizontal and the vertical one, which a filter averages away.
    thermal_m: Lengths,
    /// The largest fault of the likeliest one; 0 if it has none.
    pub fault_m: f64,
    /// The C/N0 of the strongest signal that it blames.
    pub blamed_dbhz: f64,
    /// How many satellites that takes to be sound.
    pub sound: usize,
    /// Whether the ranges have moved on as they do when whole bits are missing from a recording.
    pub shows_gap: bool,
}

impl Assessment {
    /// None if the ranges do not determine a position. The offsets of the `verified` clock groups
    /// are taken to be known.
    pub fn new(
        ranges: &[Range],
        solution: &Solution,
        model: &FaultModel,
        verified: ClockGroups,
        settings: &Settings,
    ) -> Option<Self> {
        let seen: ClockGroups = ranges.iter().map(|it| it.latest.sat.clock_group()).collect();
        let sized = if seen.union(verified).is_basic() {
            Self::sized::<BASIC_UNKNOWNS, { BASIC_UNKNOWNS + 1 }>
        } else {
            Self::sized::<UNKNOWNS, { UNKNOWNS + 1 }>
        };
        sized(ranges, solution, model, verified, settings)
    }

    /// The same in `N` unknowns; `M` is one more.
    fn sized<const N: usize, const M: usize>(
        ranges: &[Range],
        solution: &Solution,
        model: &FaultModel,
        verified: ClockGroups,
        settings: &Settings,
    ) -> Option<Self> {
        let to_enu = Geodetic::from_ecef(solution.position_m.into()).enu_from_ecef();
        let pairs: Vec<_> = pairs(ranges.iter().map(|range| range.latest.sat)).collect();
        let with_noise = |noise_m2: &dyn Fn(&Range) -> f64| {
            let mut equations: Vec<Equation<N>> =
                ranges.iter().map(|it| equation(it, &to_enu, noise_m2(it), settings)).collect();
            for pair in &pairs {
                pair.decorrelate(&mut equations, |place| bias_m2(&ranges[place], settings));
            }
            equations
        };
        let is_anchored = lock::is_anchored(solution, ranges, verified);
        let equations = with_noise(&|range| lock::noise_m2(range, is_anchored));
        let zenith_m2 = ranges.iter().map(|range| range.latest.zenith_variance_m2);
        let zenith_m2 = zenith_m2.fold(settings.least_sigma_m.powi(2), f64::max);
        let offsets = offset_groups().take(N - 1 - FIRST_OFFSET).map(|(index, group)| {
            // The estimator may have put its own error into the offset, so all of that is in doubt too.
            let unknown_m = UNKNOWN_OFFSET_M.hypot(solution.offset_m(group));
            let sigma_m = if verified.contains(group) { KNOWN_OFFSET_M } else { unknown_m };
            Equation::prior(FIRST_OFFSET + index, sigma_m.powi(2))
        });
        let priors: Vec<_> = once(Equation::prior(N - 1, zenith_m2)).chain(offsets).collect();
        let hypotheses = Hypothesis::with_pairs(&equations, &priors, model, &pairs)?;
        let best = &hypotheses[0];
        let faulty = equations.iter().enumerate().filter(|(index, _)| best.blames(*index));
        let others = pairs.iter().filter(|it| best.blames(it.first)).map(|it| it.second);
        let blamed = faulty.clone().map(|(index, _)| index).chain(others);
        let faulty_dbhz = blamed.map(|index| ranges[index].latest.cn0_dbhz);
        let all_sound = Fit::new(equations.iter().chain(&priors).copied())?;
        let biases_only = Fit::new(with_noise(&|_| 0.0).into_iter().chain(priors.iter().copied()))?;
        let mut rates_mps: Vec<_> = ranges.iter().map(|range| range.rate_mps).collect();
        pairs.iter().for_each(|pair| rates_mps[pair.second] = 0.0);
        Some(Self {
            thermal_m: sigmas_m(&(all_sound.covariance - biases_only.covariance).abs()),
            noise_m: sigmas_m(&all_sound.covariance).norm(),
            fault_m: faulty.map(|(_, it)| best.residual(it).abs()).fold(0.0, f64::max),
            blamed_dbhz: faulty_dbhz.fold(f64::NEG_INFINITY, f64::max),
            sound: ranges.len() - pairs.len() - best.faults(),
            shows_gap: ranges[0].latest.is_tracked()
                && gap::shows_gap::<N, M>(&rates_mps, &equations, &priors, best),
            hypotheses: hypotheses.iter().map(Outcome::of).collect(),
        })
    }

    /// How far off one of the estimator's offsets may be, under any plausible hypothesis.
    pub fn offset_bound_m(&self, index: usize, risk: f64) -> f64 {
        self.plausible(risk).map(|it| it.offset_bounds_m[index]).fold(0.0, f64::max)
    }

    /// Bounds on the error that no hypothesis passes with a probability over `risk`: the greatest
    /// |s| + σ √(2 ln(p / risk)), for a hypothesis with the separation s and the probability p.
    pub fn protection_levels_m(&self, risk: f64) -> Lengths {
        let bound_m =
            |each: &Outcome| each.separation_m + each.sigmas_m * multiplier(each.probability, risk);
        self.plausible(risk).map(bound_m).fold(Lengths::zeros(), |a, b| a.sup(&b))
    }

    /// Like the levels, but with the likely error under each hypothesis and not the rare one, and
    /// without the noise if the estimator can be trusted to average that away.
    pub fn likely_errors_m(&self, risk: f64, averages_noise: bool) -> Lengths {
        let bound_m = |each: &Outcome| {
            let sigmas_m = each.sigmas_m;
            let likely_m = if each.has_faults {
                (sigmas_m * FAULTY_SIGMAS).add_scalar(FAULTY_MARGIN_M)
            } else {
                sigmas_m * SOUND_SIGMAS
            };
            each.separation_m * SATURATION
                + likely_m.inf(&(sigmas_m * multiplier(each.probability, risk)))
        };
        let bounds_m = self.plausible(risk).map(bound_m).fold(Lengths::zeros(), |a, b| a.sup(&b));
        let noise_m = self.thermal_m * multiplier(1.0, risk) * f64::from(averages_noise);
        bounds_m.zip_map(&noise_m, |all, noise| (all * all - noise * noise).max(0.0).sqrt())
    }

    /// The probability that faults, or the estimator's own error, have put the solution over
    /// `limit_m` off.
    pub fn probability_beyond(&self, limit_m: f64) -> f64 {
        let is_beyond = |each: &&Outcome| {
            let (separation_m, sigma_m) = (each.separation_m.norm(), each.sigmas_m.norm());
            let unchecked_m2 = (sigma_m.powi(2) - self.noise_m.powi(2)).max(0.0);
            (separation_m.powi(2) + unchecked_m2).sqrt() > limit_m + NOISE_SIGMAS * self.noise_m
        };
        self.hypotheses.iter().filter(is_beyond).map(|each| each.probability).sum()
    }

    fn plausible(&self, risk: f64) -> impl Iterator<Item = &Outcome> {
        self.hypotheses.iter().filter(move |each| each.probability > risk)
    }
}

/// The k for which `probability` × exp(-k² / 2) is the `risk`. That factor bounds the chance of an
/// error beyond k standard deviations.
fn multiplier(probability: f64, risk: f64) -> f64 {
    (2.0 * (probability / risk).ln()).sqrt()
}

fn sigmas_m<const N: usize>(covariance: &SMatrix<f64, N, N>) -> Lengths {
    Lengths::new(covariance[(0, 0)] + covariance[(1, 1)], covariance[(UP, UP)]).map(f64::sqrt)
}

fn equation<const N: usize>(
    range: &Range,
    to_enu: &Matrix3<f64>,
    noise_m2: f64,
    settings: &Settings,
) -> Equation<N> {
    let mut slope: SVector<f64, N> = (-(to_enu * range.line_of_sight)).fixed_resize(0.0);
    slope[CLOCK] = 1.0;
    if let Some(index) = offset_index(range.latest.sat.clock_group()) {
        slope[FIRST_OFFSET + index] = 1.0;
    }
    slope[N - 1] = range.latest.obliquity();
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
