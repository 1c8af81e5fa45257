//! What the antenna is on, as far as its fixes show.

use lockloom_gnss::Vec3;
use lockloom_gnss::frames::Geodetic;
use lockloom_sdk::messages::Solution;

/// An antenna has moved once it is this far from its first fix, and beyond its protection level.
const MOVED_M: f64 = 50.0;
/// Beyond the fastest train or the highest ground, and beyond the Kármán line.
const FLYING_MPS: f64 = 130.0;
const FLYING_M: f64 = 9e3;
const SPACE_M: f64 = 100e3;

/// Of RINEX's marker types, those that fixes can tell apart. A later one overrules an earlier.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum MarkerType {
    #[default]
    AtRest,
    GroundCraft,
    Airborne,
    Spaceborne,
}

impl MarkerType {
    pub fn shown_by(fix: &Solution, first_m: Vec3) -> Self {
        let position_m = Vec3::from(fix.position_m);
        let height_m = Geodetic::from_ecef(position_m).height_m;
        let has_moved = (position_m - first_m).norm() > MOVED_M + fix.hpl_m.hypot(fix.vpl_m);
        if height_m > SPACE_M {
            Self::Spaceborne
        } else if height_m > FLYING_M
            || has_moved && Vec3::from(fix.velocity_mps).norm() > FLYING_MPS
        {
            Self::Airborne
        } else if has_moved {
            Self::GroundCraft
        } else {
            Self::AtRest
        }
    }

    pub fn keyword(self) -> &'static str {
        match self {
            Self::AtRest => "NON_GEODETIC",
            Self::GroundCraft => "GROUND_CRAFT",
            Self::Airborne => "AIRBORNE",
            Self::Spaceborne => "SPACEBORNE",
        }
    }
}
