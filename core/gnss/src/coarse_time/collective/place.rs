//! The place, time and clock bias at which the signals' profiles add up highest, by branch and bound.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use nalgebra::SVector;

use super::profile::{CELL_M, CELLS, Profile};
use super::{Candidate, Collective, Profiled};
use crate::Vec3;
use crate::coarse_time::{PERIOD_M, State};
use crate::estimation::offsets::ClockGroups;
use crate::frames::Geodetic;
use crate::orbit::light_time;

/// East, north, up, time, and the mean of the pseudoranges.
type Point = SVector<f64, 5>;

/// How far the hints are off at most: when they are good, and when they are as rough as they may be. A
/// smaller region holds fewer chances for noise, and so has a lower threshold.
const REGIONS: [[f64; 4]; 2] = [[4e3, 4e3, 400.0, 1.5], [55e3, 55e3, 3e3, 13.0]];
/// The log odds against a false detection in each.
const FALSE_ODDS: f64 = 10.0;
/// Places are told apart by a profile's three cells.
const RESOLUTION_M: f64 = 3.0 * CELL_M;
/// A box is not split further once the pseudoranges within it are this close to those at its middle.
const LEAF_M: f64 = CELL_M;
/// The most boxes that are split in one try. Faint profiles make the bounds loose, so the first try takes
/// only so many of the sharpest.
const MOST_SPLITS: usize = 250_000;
const SHARPEST: usize = 10;

/// A pseudorange as a function of a [`Point`].
struct Path<'a> {
    profile: &'a Profile,
    /// The satellite from the rough place, in its east, north and up.
    position_m: Vec3,
    velocity_mps: Vec3,
    acceleration_mps2: Vec3,
    /// What the pseudorange holds besides the distance.
    rest_m: f64,
    slope: Point,
}

/// A box, by its middle and how many times it has been halved.
#[derive(PartialEq)]
struct Cell {
    bound: f32,
    depth: u8,
    middle: SVector<f32, 5>,
}

impl Eq for Cell {}

impl Ord for Cell {
    fn cmp(&self, other: &Self) -> Ordering {
        self.bound.total_cmp(&other.bound).then(self.depth.cmp(&other.depth))
    }
}

impl PartialOrd for Cell {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// The boxes of one depth.
struct Level {
    /// Where the middles of a box's halves lie from its own; `None` for the last.
    split: Option<Point>,
    /// Each path's highest value within such a box.
    bounds: Vec<Profile>,
}

impl Collective<'_> {
    /// `None` unless the highest sum is beyond what chance gives.
    pub(super) fn find_place(&self, rough: &State, profiles: &[Profiled]) -> Option<State> {
        let to_enu = Geodetic::from_ecef(rough.position_m).enu_from_ecef();
        let path = |signal: &Candidate, profile| {
            let set = &signal.ephemeris;
            let seen = light_time(|time| set.state(time), rough.position_m, rough.time);
            let (range_m, _) = rough.expects(set, 0.0, self.ionosphere.as_ref(), ClockGroups::NONE);
            let (sight, velocity_mps) =
                (to_enu * seen.line_of_sight, to_enu * seen.state.velocity_mps);
            Path {
                profile,
                position_m: sight * seen.range_m,
                velocity_mps,
                acceleration_mps2: to_enu * seen.state.acceleration_mps2,
                rest_m: range_m - seen.range_m,
                slope: Point::from([-sight.x, -sight.y, -sight.z, sight.dot(&velocity_mps), 1.0]),
            }
        };
        let mut paths: Vec<_> =
            profiles.iter().map(|(signal, profile)| path(signal, profile)).collect();
        // This order owes nothing to where the peaks lie, so it does not help noise.
        let highest = |path: &Path| path.profile.0.iter().copied().fold(f32::MIN, f32::max);
        paths.sort_by(|a, b| highest(b).total_cmp(&highest(a)));
        let counts = [SHARPEST].into_iter().filter(|&it| it < paths.len()).chain([paths.len()]);
        let (point, bias_m) = counts.clone().find_map(|count| search_regions(&paths[..count]))?;
        Some(State {
            position_m: rough.position_m + to_enu.transpose() * point.xyz(),
            time: rough.time + point[3],
            bias_m: rough.bias_m + bias_m,
            ..*rough
        })
    }

    /// The delay that a band's signals share beside a known place, if they show one.
    pub(super) fn find_delay_m(&self, state: &State, profiles: &[Profiled]) -> Option<f64> {
        let expects = |it: &Profiled| {
            state.expects(&it.0.ephemeris, 0.0, self.ionosphere.as_ref(), ClockGroups::NONE).0
        };
        let ranges_m: Vec<_> = profiles.iter().map(expects).collect();
        let sum = |delay_m: f64| {
            profiles
                .iter()
                .zip(&ranges_m)
                .map(|(it, range_m)| it.1.at(range_m + delay_m))
                .sum::<f32>()
        };
        let delays_m = (0..CELLS).map(|cell| cell as f64 * CELL_M - PERIOD_M / 2.0);
        let delay_m = delays_m.max_by(|&a, &b| sum(a).total_cmp(&sum(b)))?;
        (f64::from(sum(delay_m)) > (PERIOD_M / RESOLUTION_M).ln() + FALSE_ODDS / 2.0)
            .then_some(delay_m)
    }
}

impl Path<'_> {
    /// The pseudorange with no clock bias.
    fn range_m(&self, point: &Point) -> f64 {
        let t_s = point[3];
        let moved_m = (self.velocity_mps + self.acceleration_mps2 * (t_s / 2.0)) * t_s;
        (self.position_m + moved_m - point.xyz()).norm() + self.rest_m
    }
}

/// The best point that passes its region's threshold, and its clock bias.
fn search_regions(paths: &[Path]) -> Option<(Point, f64)> {
    // With the mean pseudorange as the fifth unknown, the others move only the differences.
    let mut mean = paths.iter().map(|it| it.slope).sum::<Point>() / paths.len() as f64;
    mean[4] = 0.0;
    let bias_m = |point: &Point| point[4] - mean.dot(point);
    let (mut best, mut floor) = (None, 0.0_f64);
    for [east_m, north_m, up_m, time_s] in REGIONS {
        let half = Point::from([east_m, north_m, up_m, time_s, PERIOD_M / 2.0]);
        let spread =
            paths.iter().map(|it| (it.slope - mean).abs()).sum::<Point>() / paths.len() as f64;
        let chances = spread.component_mul(&half).map(|it| (2.0 * it / RESOLUTION_M).ln_1p()).sum();
        let levels = levels(paths, &mean, &spread, half);
        if let Some((point, sum)) = search(paths, &levels, bias_m, floor.max(chances + FALSE_ODDS))
        {
            (best, floor) = (Some((point, bias_m(&point))), sum + FALSE_ODDS);
        }
    }
    best
}

/// Each halves the side that moves the pseudoranges most.
fn levels(paths: &[Path], mean: &Point, spread: &Point, mut half: Point) -> Vec<Level> {
    let mut levels = Vec::new();
    while spread.dot(&half) > LEAF_M {
        let widened = |it: &Path| {
            it.profile.widened(((it.slope - mean).abs().dot(&half) / CELL_M).round() as usize)
        };
        let (bounds, side) =
            (paths.iter().map(widened).collect(), spread.component_mul(&half).imax());
        half[side] /= 2.0;
        levels.push(Level { split: Some(Point::ith(side, half[side])), bounds });
    }
    levels.push(Level {
        split: None,
        bounds: paths.iter().map(|it| it.profile.widened(0)).collect(),
    });
    levels
}

/// Splits the box with the highest bound until that is a leaf, which no other can then beat.
fn search(
    paths: &[Path],
    levels: &[Level],
    bias_m: impl Fn(&Point) -> f64,
    least: f64,
) -> Option<(Point, f64)> {
    let mut boxes =
        BinaryHeap::from([Cell { bound: f32::MAX, depth: 0, middle: SVector::zeros() }]);
    for _ in 0..MOST_SPLITS {
        let Cell { bound, depth, middle } = boxes.pop()?;
        let Some(split) = levels[usize::from(depth)].split else {
            return Some((middle.cast(), bound.into()));
        };
        for middle in [middle.cast() + split, middle.cast() - split] {
            let (bounds, bias_m) = (&levels[usize::from(depth) + 1].bounds, bias_m(&middle));
            let bound: f32 = paths
                .iter()
                .zip(bounds)
                .map(|(path, it)| it.at(path.range_m(&middle) + bias_m))
                .sum();
            if f64::from(bound) > least {
                boxes.push(Cell { bound, depth: depth + 1, middle: middle.cast() });
            }
        }
    }
    None
}
