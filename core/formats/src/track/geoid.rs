//! Mean sea level, by the EGM96 geoid.

use std::cell::RefCell;
use std::collections::VecDeque;

use lockloom_gnss::frames::Geodetic;

/// The model is a sum of 65,000 harmonics, which is too dear for every row. So it is evaluated
/// at the nodes of a grid, ten to its shortest half-wave, and interpolated.
const NODE_SPACING_DEG: f64 = 0.05;
/// Enough for the four cells around a node, among which an antenna at rest may wander.
const KEPT_NODES: usize = 9;

/// A node's latitude and longitude, in spacings.
type Node = [i32; 2];

thread_local! {
    static RECENT: RefCell<VecDeque<(Node, f64)>> = RefCell::default();
}

/// How far the EGM96 geoid lies above the WGS 84 ellipsoid at a place; NaN if the place is. The
/// height above mean sea level is the ellipsoidal height less this.
pub fn geoid_height_m(place: Geodetic) -> f64 {
    let [north, east] =
        [place.lat_rad, place.lon_rad].map(|angle_rad| angle_rad.to_degrees() / NODE_SPACING_DEG);
    if !(north + east).is_finite() {
        return f64::NAN;
    }
    let corners = |at: f64| {
        let share = at - at.floor();
        [(at.floor() as i32, 1.0 - share), ((at.floor() + 1.0) as i32, share)]
    };
    let along_parallel = |row| -> f64 {
        corners(east).iter().map(|&(column, weight)| weight * at_node_m([row, column])).sum()
    };
    corners(north).iter().map(|&(row, weight)| weight * along_parallel(row)).sum()
}

fn at_node_m(node: Node) -> f64 {
    RECENT.with_borrow_mut(|recent| {
        if let Some(&(_, height_m)) = recent.iter().find(|(known, _)| *known == node) {
            return height_m;
        }
        let [lat_deg, lon_deg] = node.map(|index| f64::from(index) * NODE_SPACING_DEG);
        let height_m = egm96::egm96_compute_altitude_offset(lat_deg, lon_deg);
        recent.truncate(KEPT_NODES - 1);
        recent.push_front((node, height_m));
        height_m
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn at(lat_deg: f64, lon_deg: f64) -> f64 {
        geoid_height_m(Geodetic::from_degrees(lat_deg, lon_deg, 0.0))
    }

    /// The check values in the NGA's description of EGM96 (OUTINTPT.DAT).
    #[test]
    fn the_publishers_check_values_are_met() {
        for (lat_deg, lon_deg, height_m) in [
            (38.628_155, 269.779_155, -31.628),
            (-14.621_217, 305.021_114, -2.969),
            (46.874_319, 102.448_729, -43.575),
            (-23.617_446, 133.874_712, 15.871),
            (38.625_473, 359.999_5, 50.066),
            (-0.466_744, 0.002_3, 17.329),
        ] {
            for found_m in [at(lat_deg, lon_deg), at(lat_deg, lon_deg - 360.0)] {
                assert!((found_m - height_m).abs() < 0.02, "{found_m} m, not {height_m} m");
            }
        }
    }

    #[test]
    fn the_poles_and_the_date_line_have_one_height_and_nowhere_has_none() {
        assert!((at(10.0, 180.0) - at(10.0, -180.0)).abs() < 1e-6);
        for lat_deg in [90.0, -90.0] {
            assert!((at(lat_deg, 0.0) - at(lat_deg, 123.4)).abs() < 1e-6);
        }
        assert!(at(f64::NAN, 0.0).is_nan());
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::with_cases(200)
        })]

        #[test]
        fn the_grid_follows_the_model(lat_deg in -90.0..90.0, lon_deg in -180.0..180.0) {
            let exact_m = egm96::egm96_compute_altitude_offset(lat_deg, lon_deg);
            prop_assert!((at(lat_deg, lon_deg) - exact_m).abs() < 0.05);
        }
    }
}
