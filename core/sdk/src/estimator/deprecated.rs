//! Released names, and the released types whose size allows for GLONASS's offset alone.
#![allow(deprecated)]

use lockloom_gnss::estimation::fit::Equation;
use lockloom_gnss::estimation::offsets::ClockGroups;
use nalgebra::{SMatrix, SVector};

use super::{Innovation, LatestMeasurements, SingleEpochFit, SizedCorrection, SizedUncertainty};

/// Another name for [`LatestMeasurements`].
#[deprecated = "use `LatestMeasurements`"]
pub type Round = LatestMeasurements;

/// Another name for [`SingleEpochFit`].
#[deprecated = "use `SingleEpochFit`"]
pub type Snapshot = SingleEpochFit;

/// A correction of position, clock bias, GLONASS's offset, velocity and clock drift.
#[deprecated = "use `StateCorrection`, which has the offset of every clock group"]
pub type Correction = SizedCorrection<5>;

/// A change to position (3), clock bias, GLONASS's offset, velocity (3) and clock drift.
#[deprecated = "use `StateChange`, which has the offset of every clock group"]
pub type Change = SVector<f64, 9>;

/// The covariance of a [`Change`].
#[deprecated = "use `StateCovariance`, which has the offset of every clock group"]
pub type Covariance = SMatrix<f64, 9, 9>;

/// The uncertainty of the states of a [`Change`].
#[deprecated = "use `StateUncertainty`, which has the offset of every clock group"]
pub type Uncertainty = SizedUncertainty<9>;

impl Innovation {
    /// The range, as an equation in position, clock bias and (if `offset`) GLONASS's offset.
    #[deprecated = "use `position_equation`, which has the offset of every clock group"]
    pub fn range_equation(&self, offset: bool) -> Equation<5> {
        self.position_equation(if offset { ClockGroups::ALL } else { ClockGroups::NONE }).resized()
    }

    /// How the range and the rate depend on a [`Change`].
    #[deprecated = "use `state_slopes`, which has the offset of every clock group"]
    pub fn slopes(&self) -> [Change; 2] {
        self.sized_slopes()
    }
}
