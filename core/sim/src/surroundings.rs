//! What trees, walls and reflectors do to a signal.

use std::f64::consts::{FRAC_PI_2, TAU};

use lockloom_gnss::Vec3;
use lockloom_gnss::frames::Direction;

use crate::random::Random;
use crate::scenario::{Buildings, Foliage, Reflection, Spoofer};
use crate::{STEP_S, amplitude_ratio};

/// The distance over which a tree's shadow changes.
const CROWN_M: f64 = 5.0;
/// How fast shadows pass over an antenna at rest.
const WIND_MPS: f64 = 0.2;
const SCATTERED_RAYS: u32 = 6;
const SCATTER_DELAY_M: [f64; 2] = [3.0, 60.0];
/// Scattered rays come from up to this sine of elevation, and sway in the wind by up to this Doppler.
const SCATTER_UP: f64 = 0.8;
const SWAY_HZ: f64 = 0.5;

const FRONTAGE_M: f64 = 30.0;
const SIDE_STREET_SHARE: f64 = 0.2;
const MAX_BOUNCES: u32 = 3;
const BOUNCE_LOSS_DB: f64 = 6.0;
/// What bends round or passes through a building.
const BUILDING_LOSS_DB: f64 = 30.0;

/// The antenna and one satellite, at the two ends of a step.
pub(crate) struct View {
    pub t_s: f64,
    /// East, north and up from where the journey began.
    pub local_m: [Vec3; 2],
    pub heading_rad: [f64; 2],
    pub odometer_m: [f64; 2],
    pub direction: [Direction; 2],
    /// The line of sight when the journey began.
    pub first_sight: Vec3,
    pub wavelength_m: f64,
}

/// A signal that came by a longer path, against the unobstructed one.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Echo {
    pub gain: f64,
    pub delay_m: f64,
    /// How much that grows in the step, where it is enough to matter.
    pub growth_m: f64,
    /// Its carrier's lead, at the two ends of the step.
    pub lead_cycles: [f64; 2],
}

impl Reflection {
    pub(crate) fn echo(&self, since_s: f64, mut random: Random) -> Echo {
        let first_cycles = self.phase_deg.map_or_else(|| random.uniform(), |deg| deg / 360.0);
        Echo {
            gain: amplitude_ratio(-self.loss_db),
            delay_m: self.delay_m,
            growth_m: 0.0,
            lead_cycles: [since_s, since_s + STEP_S].map(|s| first_cycles + self.doppler_hz * s),
        }
    }
}

impl Spoofer {
    /// `sights` are the lines of sight at the two ends of the step.
    pub(crate) fn echo(
        &self,
        since_s: f64,
        sights: [Vec3; 2],
        wavelength_m: f64,
        mut random: Random,
    ) -> Echo {
        let detour_m = [0, 1].map(|end| self.detour_m(since_s + end as f64 * STEP_S, sights[end]));
        let first_cycles = random.uniform();
        Echo {
            gain: amplitude_ratio(self.advantage_db),
            delay_m: detour_m[0],
            growth_m: detour_m[1] - detour_m[0],
            lead_cycles: detour_m.map(|detour_m| first_cycles - detour_m / wavelength_m),
        }
    }
}

impl Foliage {
    /// Adds the scattered rays, and returns the direct signal's gain.
    pub(crate) fn scatter(&self, view: &View, mut random: Random, echoes: &mut Vec<Echo>) -> f64 {
        let crowns = (view.odometer_m[0] + WIND_MPS * view.t_s) / CROWN_M;
        let shadow = |crown: f64| random.branch(crown as u64).normal();
        // These weights keep the variance the same between crowns.
        let (next, last) = (crowns.fract() * FRAC_PI_2).sin_cos();
        let loss_db =
            self.loss_db + self.spread_db * (last * shadow(crowns) + next * shadow(crowns + 1.0));

        let gain = amplitude_ratio(-self.scatter_loss_db) / f64::from(SCATTERED_RAYS).sqrt();
        echoes.extend((0..SCATTERED_RAYS).map(|_| {
            let (up, (east, north)) =
                (random.between(0.0, SCATTER_UP), (TAU * random.uniform()).sin_cos());
            let level = (1.0 - up * up).sqrt();
            let slant =
                (Vec3::new(east * level, north * level, up) - view.first_sight) / view.wavelength_m;
            let (first_cycles, sway_hz) = (random.uniform(), random.between(-SWAY_HZ, SWAY_HZ));
            let lead = |end: usize| {
                first_cycles
                    + slant.dot(&view.local_m[end])
                    + sway_hz * (view.t_s + end as f64 * STEP_S)
            };
            let delay_m = random.between(SCATTER_DELAY_M[0], SCATTER_DELAY_M[1]);
            Echo { gain, delay_m, growth_m: 0.0, lead_cycles: [lead(0), lead(1)] }
        }));
        amplitude_ratio(-loss_db.max(0.0))
    }
}

/// The front of the building on one side of the street.
struct Wall {
    height_m: f64,
    /// From the antenna, at the two ends of the step.
    distance_m: [f64; 2],
}

impl Buildings {
    /// Adds the reflections, and returns the direct signal's gain. All satellites must be given
    /// the same `street`.
    pub(crate) fn reflect(&self, view: &View, street: Random, echoes: &mut Vec<Echo>) -> f64 {
        let across = |end: usize| {
            let Direction { elevation_rad, azimuth_rad } = view.direction[end];
            elevation_rad.cos() * (azimuth_rad - view.heading_rad[end]).sin()
        };
        let across = [across(0), across(1)];
        let rise = view.direction[0].elevation_rad.sin() / across[0].abs().max(1e-9);
        let on_right = across[0] > 0.0;
        // The wall on the satellite's side, then the one opposite.
        let walls = [on_right, !on_right].map(|right| self.wall(view, street.branch(right.into())));

        for first in 0..2 {
            // Follows a ray from the antenna, from wall to wall, until it passes over one.
            let mut crossed_m = walls[first].distance_m[0];
            let mut detour_m = [0.0; 2];
            for bounces in 0..=MAX_BOUNCES {
                let side = (first + bounces as usize) % 2;
                if crossed_m * rise > walls[side].height_m {
                    if side == 0 && bounces > 0 {
                        let delay_m = [0, 1].map(|end| detour_m[end] * across[end].abs());
                        echoes.push(Echo {
                            gain: amplitude_ratio(-BOUNCE_LOSS_DB * f64::from(bounces)),
                            delay_m: delay_m[0],
                            growth_m: 0.0,
                            lead_cycles: delay_m.map(|delay_m| -delay_m / view.wavelength_m),
                        });
                    }
                    break;
                }
                detour_m = [0, 1].map(|end| detour_m[end] + 2.0 * walls[side].distance_m[end]);
                crossed_m += walls[0].distance_m[0] + walls[1].distance_m[0];
            }
        }
        let is_clear = walls[0].distance_m[0] * rise > walls[0].height_m;
        if is_clear { 1.0 } else { amplitude_ratio(-BUILDING_LOSS_DB) }
    }

    fn wall(&self, view: &View, side: Random) -> Wall {
        let lot = (view.odometer_m[0] / FRONTAGE_M).floor();
        let mut random = side.branch(lot as u64);
        let is_built = random.uniform() > SIDE_STREET_SHARE;
        let height_m = if is_built { self.height_m * random.between(0.3, 1.7) } else { 0.0 };
        // Most fronts stand at the pavement, a few far behind it, and none quite parallel to it.
        let distance_m = self.distance_m * (1.0 + 3.0 * random.uniform().powi(3));
        let (skew, middle_m) = (random.between(-0.05, 0.05), (lot + 0.5) * FRONTAGE_M);
        Wall {
            height_m,
            distance_m: view.odometer_m.map(|at_m| distance_m + skew * (at_m - middle_m)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Purpose;

    fn northbound(odometer_m: f64, elevation_deg: f64, azimuth_deg: f64) -> View {
        let (elevation_rad, azimuth_rad) = (elevation_deg.to_radians(), azimuth_deg.to_radians());
        View {
            t_s: 0.0,
            local_m: [Vec3::y() * odometer_m; 2],
            heading_rad: [0.0; 2],
            odometer_m: [odometer_m; 2],
            direction: [Direction { elevation_rad, azimuth_rad }; 2],
            first_sight: Vec3::z(),
            wavelength_m: 0.19,
        }
    }

    #[test]
    fn foliage_has_the_loss_and_spread_that_it_is_given() {
        let foliage = Foliage { loss_db: 20.0, spread_db: 4.0, scatter_loss_db: 10.0 };
        let (random, mut echoes) = (Random::new(1, Purpose::Surroundings), Vec::new());
        let mut loss_db = |n: u32| {
            echoes.clear();
            -20.0
                * foliage
                    .scatter(&northbound(f64::from(n) * 3.3, 45.0, 0.0), random, &mut echoes)
                    .log10()
        };
        let excess_db: Vec<f64> = (0..4000).map(|n| loss_db(n) - 20.0).collect();
        assert!((excess_db.iter().sum::<f64>() / 4000.0).abs() < 0.3);
        assert!((excess_db.iter().map(|db| db * db).sum::<f64>() / 4000.0 - 16.0).abs() < 1.5);
        assert!((echoes.iter().map(|echo| echo.gain.powi(2)).sum::<f64>() - 0.1).abs() < 1e-9);
    }

    #[test]
    fn a_street_hides_satellites_across_it_and_reflects_some_of_them() {
        let buildings = Buildings { height_m: 40.0, distance_m: 10.0 };
        let street = Random::new(1, Purpose::Surroundings);
        let count = |azimuth_deg: f64| {
            let (mut hidden, mut echoes) = (0, Vec::new());
            for lot in 0..200 {
                let view = northbound(f64::from(lot) * FRONTAGE_M, 40.0, azimuth_deg);
                hidden += u32::from(buildings.reflect(&view, street, &mut echoes) < 1.0);
            }
            // One bounce from the nearest possible wall.
            let least_m = 2.0 * 9.25 * 40f64.to_radians().cos();
            assert!(echoes.iter().all(|echo| echo.delay_m >= least_m && echo.gain <= 0.502));
            (hidden, echoes.len())
        };
        assert_eq!(count(0.0), (0, 0));
        let (hidden, echoes) = count(90.0);
        assert!((130..170).contains(&hidden) && echoes > 50, "{hidden} hidden, {echoes} echoes");
    }
}
