//! The course of a run, small enough to keep.

use lockloom_gnss::Vec3;
use lockloom_gnss::frames::Geodetic;
use lockloom_sdk::messages::{Solution, Status};
use serde::{Deserialize, Serialize};

use super::thinning::{Envelope, Sampled, Spans};
use crate::score::Deviation;

/// A quantity of the solution against time.
pub(crate) type Series = Envelope<1500>;

/// The rows of a run with their errors, thinned to a bounded size.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Track {
    pub(crate) places: Sampled<Place, 3000>,
    pub(crate) horizontal_error_m: Series,
    pub(crate) vertical_error_m: Series,
    pub(crate) used: Series,
    /// When there was no fix, after the first.
    pub(crate) outages: Spans<100>,
    /// When a scenario's jammer was on.
    pub(crate) jammed_s: Option<[f64; 2]>,
    last_s: f64,
}

/// Where the receiver was at one row, in Earth-fixed coordinates.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Place {
    /// Seconds from the first sample.
    pub t_s: f64,
    /// Whether the row is a fix, and not carried on from an earlier one.
    pub is_fix: bool,
    /// The solution.
    pub position_m: [f64; 3],
    /// The truth, if it is known.
    pub truth_m: Option<[f64; 3]>,
}

impl Place {
    /// How far the solution is from the truth, leaving out height.
    pub fn horizontal_error_m(&self) -> Option<f64> {
        let truth_m = Vec3::from(self.truth_m?);
        let to_enu = Geodetic::from_ecef(truth_m).enu_from_ecef();
        Some((to_enu * (Vec3::from(self.position_m) - truth_m)).xy().norm())
    }
}

impl Track {
    /// Every row of a short run; of a long one, between 1,500 and 3,000 evenly spaced.
    pub fn places(&self) -> &[Place] {
        self.places.items()
    }

    pub(crate) fn new(jammed_s: Option<[f64; 2]>) -> Self {
        Self { jammed_s, ..Self::default() }
    }

    pub(crate) fn add(&mut self, row: &Solution, deviation: Option<&Deviation>) {
        let (t_s, is_fix) = (row.t_s, row.status == Status::FIX);
        let previous_s = std::mem::replace(&mut self.last_s, t_s);
        self.used.push(t_s, f64::from(row.used()));
        if row.status == Status::NONE {
            return;
        }
        let truth_m = deviation.map(|deviation| deviation.truth.position_m.into());
        self.places.push(Place { t_s, is_fix, position_m: row.position_m, truth_m });
        self.horizontal_error_m
            .push(t_s, deviation.map_or(f64::NAN, |deviation| deviation.position_m.xy().norm()));
        self.vertical_error_m
            .push(t_s, deviation.map_or(f64::NAN, |deviation| deviation.position_m.z));
        if !is_fix {
            self.outages.cover(previous_s, t_s);
        }
    }
}
