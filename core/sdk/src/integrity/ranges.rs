//! Each satellite's range less what the solution expects, averaged until its noise is small.

use lockloom_gnss::estimation::offsets::ClockGroups;
use lockloom_gnss::estimation::pairs::count_spacecraft;
use lockloom_gnss::{Sat, Vec3};

use crate::estimator::LatestMeasurements;
use crate::estimator::latest::LEAST_RANGE_VARIANCE_M2;
use crate::messages::{Measurement, Solution, Usability};

/// An average lags an error that grows. So it lasts only as long as an error takes, at this speed,
/// to reach the noise of one measurement.
const RUNAWAY_MPS: f64 = 60.0;
/// The longest average.
const LONGEST_S: f64 = 2.0;
/// A range this many standard deviations from its average starts a new one.
const STEP_SIGMAS: f64 = 5.0;

pub struct Range {
    /// The latest measurement.
    pub latest: Measurement,
    pub line_of_sight: Vec3,
    /// How fast the satellite recedes.
    pub rate_mps: f64,
    pub residual_m: f64,
    /// The variance of the noise that is left in the residual.
    pub noise_m2: f64,
}

/// All usable signals, whether or not the estimator has used them.
#[derive(Default)]
pub struct Ranges {
    pub all: Vec<Range>,
    /// The solution to which the residuals refer.
    reference: Option<Solution>,
}

impl Ranges {
    /// Refers the residuals to a new solution, as if the estimator had known it all along. Returns
    /// how far that lies from where the last one was heading.
    pub fn refer_to(&mut self, solution: &Solution) -> f64 {
        self.all.retain(|range| solution.t_s - range.latest.t_s <= LatestMeasurements::LIFETIME_S);
        let Some(before) = self.reference.replace(*solution) else { return f64::INFINITY };
        let before = before.at(solution.t_s);
        let moved_m = Vec3::from(solution.position_m) - Vec3::from(before.position_m);
        for range in &mut self.all {
            let group = range.latest.sat.clock_group();
            let offset_m = solution.offset_m(group) - before.offset_m(group);
            range.residual_m += range.line_of_sight.dot(&moved_m)
                - (solution.clock_bias_m - before.clock_bias_m + offset_m);
        }
        moved_m.norm()
    }

    /// Takes in a measurement. Returns whether the satellite has come, gone or stepped.
    pub fn add(&mut self, measurement: &Measurement, solution: &Solution) -> bool {
        let place = self.place(measurement.sat);
        let expected = solution.expects(measurement);
        let residual_m = measurement.measured_range_m() - expected.range_m;
        let noise_m2 = measurement
            .range_variance_m2
            .max(measurement.wander_variance_m2)
            .max(LEAST_RANGE_VARIANCE_M2);
        let biases_m2 = measurement.bias_variance_m2 + measurement.zenith_variance_m2;
        // Without its offset, as behind an old plugin, a further group may be any distance off.
        let group = measurement.sat.clock_group();
        if measurement.usability != Usability::USABLE
            || !(solution.knows(group) || ClockGroups::BASIC.contains(group))
            || !(residual_m + noise_m2 + biases_m2).is_finite()
        {
            return place.map(|place| self.all.remove(place)).is_some();
        }
        let mut new = Range {
            latest: *measurement,
            line_of_sight: expected.line_of_sight,
            rate_mps: expected.rate_mps - solution.clock_drift_mps,
            residual_m,
            noise_m2,
        };
        let Some(old) = place.map(|place| &mut self.all[place]) else {
            self.all.push(new);
            return true;
        };
        let step_m = residual_m - old.residual_m;
        let has_stepped = step_m.powi(2) > STEP_SIGMAS.powi(2) * (noise_m2 + old.noise_m2);
        // A file's ranges share their errors from epoch to epoch, so averaging gains nothing.
        if !has_stepped && measurement.is_tracked() {
            let gain = (measurement.interval_s / (noise_m2.sqrt() / RUNAWAY_MPS).min(LONGEST_S))
                .max(old.noise_m2 / (old.noise_m2 + noise_m2))
                .min(1.0);
            new.residual_m = old.residual_m + gain * step_m;
            new.noise_m2 = (1.0 - gain).powi(2) * old.noise_m2 + gain.powi(2) * noise_m2;
        }
        *old = new;
        has_stepped
    }

    /// How many satellites they come from.
    pub fn satellites(&self) -> usize {
        count_spacecraft(self.all.iter().map(|range| range.latest.sat))
    }

    /// Whether they are another receiver's observations, and not from a signal that is tracked here.
    pub fn are_from_file(&self) -> bool {
        self.all.iter().all(|range| !range.latest.is_tracked())
    }

    fn place(&self, sat: Sat) -> Option<usize> {
        self.all.iter().position(|range| range.latest.sat == sat)
    }
}
