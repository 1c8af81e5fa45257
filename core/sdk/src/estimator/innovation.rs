//! The measurement model, made linear about a state.

use lockloom_gnss::estimation::fit::Equation;
use lockloom_gnss::estimation::offsets::{BASIC_OFFSETS, ClockGroups, OFFSETS, offset_index};
use lockloom_gnss::estimation::pairs::{Pair, pairs};
use lockloom_gnss::{Sat, System, Vec3};
use nalgebra::SVector;

use crate::messages::{Measurement, Solution};

/// The unknowns of a fit to ranges: position (3), clock bias, and an offset for each clock group
/// but GPS's. It grows when a release adds a clock group.
pub const POSITION_UNKNOWNS: usize = FIRST_OFFSET + OFFSETS;
/// Those that GPS and GLONASS need.
pub(super) const BASIC_UNKNOWNS: usize = FIRST_OFFSET + BASIC_OFFSETS;
pub(super) const BIAS: usize = 3;
pub(super) const FIRST_OFFSET: usize = 4;

/// A measurement less what a state expects of it.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Innovation {
    /// Of the pseudorange.
    pub range_m: f64,
    /// Of the rate; NaN if none was measured.
    pub rate_mps: f64,
    /// The unit vector from the receiver to the satellite.
    pub line_of_sight: Vec3,
    /// The variance of the range's whole error: noise and bias.
    pub range_variance_m2: f64,
    /// The variance of the rate's error.
    pub rate_variance_m2ps2: f64,
    /// The satellite's system.
    pub system: System,
    /// The satellite and its signal.
    pub sat: Sat,
    /// The part of the range's variance that lasts.
    pub bias_variance_m2: f64,
}

impl Innovation {
    /// Compares `measurement` with `state`.
    pub fn new(state: &Solution, measurement: &Measurement) -> Self {
        let expected = state.expects(measurement);
        Self {
            range_m: measurement.measured_range_m() - expected.range_m,
            rate_mps: measurement.measured_rate_mps() - expected.rate_mps,
            line_of_sight: expected.line_of_sight,
            range_variance_m2: measurement.range_variance_m2 + measurement.bias_variance_m2,
            rate_variance_m2ps2: measurement.rate_variance_m2ps2,
            system: measurement.sat.system,
            sat: measurement.sat,
            bias_variance_m2: measurement.bias_variance_m2,
        }
    }

    /// The range, as an equation in position, clock bias and these `offsets`:
    /// δρ = -u · δr + δb + δo, where u is the line of sight and o its own group's offset.
    pub fn position_equation(&self, offsets: ClockGroups) -> Equation<POSITION_UNKNOWNS> {
        let mut slope: SVector<f64, POSITION_UNKNOWNS> = (-self.line_of_sight).fixed_resize(0.0);
        slope[BIAS] = 1.0;
        let group = self.sat.clock_group();
        if let Some(index) = offset_index(group) {
            slope[FIRST_OFFSET + index] = f64::from(offsets.contains(group));
        }
        Equation { slope, value: self.range_m, weight: self.range_variance_m2.recip() }
    }

    /// The rate, as an equation in velocity and clock drift: δρ̇ = -u · δv + δd. A missing rate has
    /// no weight.
    pub fn rate_equation(&self) -> Equation<4> {
        let (value, weight) = if self.rate_mps.is_nan() {
            (0.0, 0.0)
        } else {
            (self.rate_mps, self.rate_variance_m2ps2.recip())
        };
        Equation { slope: (-self.line_of_sight).push(1.0), value, weight }
    }
}

/// The ranges as equations with independent errors, in which a satellite that is heard on two
/// signals has their mean and their difference. Also gives the places of those.
pub(super) fn range_equations<const N: usize>(
    innovations: &[Innovation],
    offsets: ClockGroups,
) -> (Vec<Equation<N>>, Vec<Pair>) {
    let mut ranges: Vec<_> =
        innovations.iter().map(|it| it.position_equation(offsets).resized()).collect();
    let pairs: Vec<_> = pairs(innovations.iter().map(|it| it.sat)).collect();
    for pair in &pairs {
        pair.decorrelate(&mut ranges, |place| innovations[place].bias_variance_m2);
    }
    (ranges, pairs)
}
