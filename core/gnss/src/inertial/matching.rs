//! Velocity matching: the attitude at which an IMU's forces give the changes of velocity on a track.
//!
//! The gyros carry each force into *frozen* axes, those that the body had at the start. What is left to
//! find is the one rotation R from there to Earth-fixed axes, and the biases. For each interval of the
//! track, Δv - g Δt = R ∫ C f dt, where C is the turn since the start. No axis need point any known way.

use std::ops::Range;

use nalgebra::{Matrix3, Rotation3, SMatrix, SVector, UnitQuaternion};

use super::{Reading, Readings, Remedy, Track, TrackPoint, gravity_mps2};
use crate::Vec3;

/// The spacing of the integrals.
const NODE_S: f64 = 0.05;
/// An interval of the track lasts this long.
const INTERVALS_S: Range<f64> = 0.9..5.1;
const LEAST_INTERVALS: usize = 3;
/// What the model leaves out: scales, the lever arm, and the change of the biases.
const UNMODELLED_MPS2: f64 = 0.12;
/// The same in a turn, for each radian a second. Below about the second speed, a track shows no turn.
const UNMODELLED_M: f64 = 1.0;
const TURNING_MPS: f64 = 0.5;
/// The standard deviations of the biases, and the most that a gyro's can be.
const GYRO_BIAS_DPS: f64 = 0.5;
const ACCEL_BIAS_MPS2: f64 = 0.5;
const MOST_GYRO_BIAS_DPS: f64 = 3.0;
/// A rough bias is what the means of so many nodes show for this share of the time.
const NODES_A_BLOCK: usize = 10;
const KEPT_SHARE: f64 = 0.33;
/// Satellites give the vertical velocity this much worse.
const VERTICAL_FACTOR: f64 = 4.0;
const ITERATIONS: usize = 6;
/// An interval's chi-squared χ² costs ν ln(1 + χ² / ν), with this ν, so that a few bad velocities do little harm.
const ROBUSTNESS: f64 = 6.0;
/// A sound match costs less than this for each interval, and this much more.
const MOST_COST: [f64; 2] = [3.0, 15.0];
/// The same for one that is good enough to correct a log by. Its motion must also give a heading this good.
const CONVINCING_COST: [f64; 2] = [1.3, 5.0];
const INFORMATIVE_DEG: f64 = 10.0;

/// The integrals of the readings up to one instant, in frozen axes.
#[derive(Clone, Copy, Default)]
struct Node {
    /// C.
    turn: UnitQuaternion<f64>,
    /// ∫ C f dt.
    gained_mps: Vec3,
    /// ∫ C dt, through which a bias acts.
    exposure_s: Matrix3<f64>,
}

/// A stretch of readings, integrated.
pub(super) struct Integrals {
    times_s: Range<f64>,
    nodes: Vec<Node>,
    /// The rough bias that has been taken off the gyros.
    gyro_bias_radps: Vec3,
}

impl Integrals {
    /// Over tags that the readings cover. Of the remedy, only the factors and the axes count.
    pub fn new(readings: &Readings, remedy: &Remedy, times_s: Range<f64>) -> Self {
        let starts_s = (0..).map(|index| times_s.start + f64::from(index) * NODE_S);
        let means: Vec<_> = (starts_s.take_while(|start_s| *start_s <= times_s.end))
            .map(|start_s| remedy.apply(&readings.mean(start_s..start_s + NODE_S)))
            .collect();
        let gyro_bias_radps = Vec3::from([0, 1, 2].map(|axis| rough_bias_radps(&means, axis)));
        let mut nodes = vec![Node::default()];
        for mean in &means {
            let last = nodes[nodes.len() - 1];
            let half_rad = (mean.rate_radps - gyro_bias_radps) * (NODE_S / 2.0);
            let half = UnitQuaternion::from_scaled_axis(half_rad);
            let exposure_s = (last.turn * half).to_rotation_matrix().matrix() * NODE_S;
            nodes.push(Node {
                turn: last.turn * half * half,
                gained_mps: last.gained_mps + exposure_s * mean.force_mps2,
                exposure_s: last.exposure_s + exposure_s,
            });
        }
        Self { times_s, nodes, gyro_bias_radps }
    }

    fn at(&self, time_s: f64) -> Node {
        let place = ((time_s - self.times_s.start) / NODE_S).max(0.0);
        let index = (place as usize).min(self.nodes.len() - 2);
        let (a, b, share) = (&self.nodes[index], &self.nodes[index + 1], place - index as f64);
        Node {
            turn: a.turn.nlerp(&b.turn, share),
            gained_mps: a.gained_mps.lerp(&b.gained_mps, share),
            exposure_s: a.exposure_s + (b.exposure_s - a.exposure_s) * share,
        }
    }
}

/// Vehicles mostly go straight, so a rate that a gyro keeps for much of the time is near its bias.
fn rough_bias_radps(means: &[Reading], axis: usize) -> f64 {
    let mean_radps = |block: &[Reading]| {
        block.iter().map(|it| it.rate_radps[axis]).sum::<f64>() / block.len() as f64
    };
    let mut rates_radps: Vec<_> = means.chunks(NODES_A_BLOCK).map(mean_radps).collect();
    let count = rates_radps.len();
    let median_radps = *rates_radps.select_nth_unstable_by(count / 2, f64::total_cmp).1;
    let is_kept = |it: &&f64| (*it - median_radps).abs() < GYRO_BIAS_DPS.to_radians();
    let is_bias = median_radps.abs() < MOST_GYRO_BIAS_DPS.to_radians()
        && rates_radps.iter().filter(is_kept).count() as f64 > KEPT_SHARE * count as f64;
    if is_bias { median_radps } else { 0.0 }
}

/// Points of a track that are about a second apart.
pub(super) struct Intervals {
    pub points: Vec<TrackPoint>,
    pub gravity_mps2: Vec3,
}

impl Intervals {
    /// From the last point back, as far as they lie within `times_s`. None if they are too few.
    pub fn new(track: &Track, times_s: Range<f64>) -> Option<Self> {
        let mut points = vec![*track.last().filter(|last| last.time_s <= times_s.end)?];
        for point in track.0.iter().rev().take_while(|point| point.time_s >= times_s.start) {
            if points[points.len() - 1].time_s - point.time_s >= INTERVALS_S.start {
                points.push(*point);
            }
        }
        points.reverse();
        let found = Self { gravity_mps2: gravity_mps2(points[0].position_m), points };
        (found.pairs().count() >= LEAST_INTERVALS).then_some(found)
    }

    pub fn times_s(&self) -> Range<f64> {
        self.points[0].time_s..self.points[self.points.len() - 1].time_s
    }

    fn pairs(&self) -> impl Iterator<Item = &[TrackPoint; 2]> {
        self.points.array_windows().filter(|[a, b]| INTERVALS_S.contains(&(b.time_s - a.time_s)))
    }
}

/// One interval, as both see it.
struct Comparison {
    /// Δv - g Δt.
    wanted_mps: Vec3,
    gained_mps: Vec3,
    exposure_s: Matrix3<f64>,
    /// The exposure from the middle of all intervals to the middle of this one.
    drift_s: Matrix3<f64>,
    variance_m2ps2: f64,
}

/// The best attitude and biases, and how well they fit.
#[derive(Clone, Copy)]
pub(super) struct Match {
    rotation: Rotation3<f64>,
    /// Beyond the rough one of the integrals.
    gyro_bias_radps: Vec3,
    pub accel_bias_mps2: Vec3,
    middle_s: Matrix3<f64>,
    delay_s: f64,
    /// About twice the negative logarithm of the likelihood.
    pub cost: f64,
    /// The standard deviation of the heading, where that is known best.
    heading_sigma_deg: f64,
    intervals: usize,
}

impl Match {
    /// By Gauss-Newton, for tags that are `delay_s` late. None if the integrals do not cover the track.
    pub fn new(integrals: &Integrals, intervals: &Intervals, delay_s: f64) -> Option<Self> {
        let Range { start, end } = intervals.times_s();
        if start + delay_s < integrals.times_s.start || end + delay_s > integrals.times_s.end {
            return None;
        }
        let middle_s = integrals.at(start.midpoint(end) + delay_s).exposure_s;
        let compare = |[a, b]: &[TrackPoint; 2]| {
            let [from, to] = [a, b].map(|point| integrals.at(point.time_s + delay_s));
            let dt_s = b.time_s - a.time_s;
            // By the track, so that wild gyros cannot excuse themselves.
            let speeds_m2ps2 = a.velocity_mps.norm() * b.velocity_mps.norm() + TURNING_MPS.powi(2);
            let turn_radps = a.velocity_mps.cross(&b.velocity_mps).norm() / speeds_m2ps2 / dt_s;
            let unmodelled_m2ps2 =
                (UNMODELLED_MPS2 * dt_s).powi(2) + (UNMODELLED_M * turn_radps).powi(2);
            Comparison {
                wanted_mps: b.velocity_mps - a.velocity_mps - intervals.gravity_mps2 * dt_s,
                gained_mps: to.gained_mps - from.gained_mps,
                exposure_s: to.exposure_s - from.exposure_s,
                drift_s: (from.exposure_s + to.exposure_s) / 2.0 - middle_s,
                variance_m2ps2: a.variance_m2ps2 + b.variance_m2ps2 + unmodelled_m2ps2,
            }
        };
        let all: Vec<_> = intervals.pairs().map(compare).collect();
        let mut found = Self {
            rotation: first_rotation(&all)?,
            gyro_bias_radps: Vec3::zeros(),
            accel_bias_mps2: Vec3::zeros(),
            middle_s,
            delay_s,
            cost: f64::INFINITY,
            heading_sigma_deg: f64::INFINITY,
            intervals: all.len(),
        };
        for _ in 0..ITERATIONS {
            found.improve(&all, intervals.gravity_mps2.normalize())?;
        }
        found.cost.is_finite().then_some(found)
    }

    /// Whether the readings and the track agree.
    pub fn is_sound(&self) -> bool {
        self.cost < MOST_COST[0] * self.intervals as f64 + MOST_COST[1]
    }

    /// Whether the velocity has changed enough for them to have disagreed.
    pub fn is_informative(&self) -> bool {
        self.heading_sigma_deg < INFORMATIVE_DEG
    }

    /// Whether it has, and they agree closely.
    pub fn is_convincing(&self) -> bool {
        let most = CONVINCING_COST[0] * self.intervals as f64 + CONVINCING_COST[1];
        self.is_informative() && self.cost < most
    }

    /// From body to Earth-fixed axes, at a time of the track.
    pub fn attitude(&self, integrals: &Integrals, time_s: f64) -> UnitQuaternion<f64> {
        let node = integrals.at(time_s + self.delay_s);
        UnitQuaternion::from(self.rotation_at(&(node.exposure_s - self.middle_s))) * node.turn
    }

    pub fn gyro_bias_radps(&self, integrals: &Integrals) -> Vec3 {
        integrals.gyro_bias_radps + self.gyro_bias_radps
    }

    /// The sum of the velocities over `least_mps`, and the mean direction of down, both in body axes.
    pub fn motion_in_body(
        &self,
        integrals: &Integrals,
        intervals: &Intervals,
        least_mps: f64,
    ) -> [Vec3; 2] {
        let [mut forward, mut down] = [Vec3::zeros(); 2];
        for point in &intervals.points {
            let to_body = self.attitude(integrals, point.time_s).inverse();
            down += to_body * intervals.gravity_mps2;
            if point.velocity_mps.norm() > least_mps {
                forward += to_body * point.velocity_mps;
            }
        }
        [forward, down.normalize()]
    }

    /// R, with the turn undone that the gyros' bias has put into the frozen axes.
    fn rotation_at(&self, drift_s: &Matrix3<f64>) -> Rotation3<f64> {
        self.rotation * Rotation3::new(-drift_s * self.gyro_bias_radps)
    }

    /// One step in the attitude and both biases. The cost is that of before it.
    fn improve(&mut self, all: &[Comparison], down: Vec3) -> Option<()> {
        let sigmas = [std::f64::consts::PI, GYRO_BIAS_DPS.to_radians(), ACCEL_BIAS_MPS2];
        let values = [Vec3::zeros(), self.gyro_bias_radps, self.accel_bias_mps2];
        let weights = SVector::<f64, 9>::from_fn(|row, _| sigmas[row / 3].powi(-2));
        let values = SVector::<f64, 9>::from_fn(|row, _| values[row / 3][row % 3]);
        let mut normal = SMatrix::from_diagonal(&weights);
        let mut right = -weights.component_mul(&values);
        self.cost = -right.dot(&values);
        let whitening =
            Matrix3::identity() - down * down.transpose() * (1.0 - VERTICAL_FACTOR.recip());
        // What one of the two shows alone is noise, and tells nothing of the heading.
        let mut shared = f64::MIN_POSITIVE;
        for it in all {
            let rotation = self.rotation_at(&it.drift_s);
            let given_mps = rotation * (it.gained_mps - it.exposure_s * self.accel_bias_mps2);
            let residual_mps = whitening * (it.wanted_mps - given_mps);
            let tails = 1.0 + residual_mps.norm_squared() / it.variance_m2ps2 / ROBUSTNESS;
            self.cost += ROBUSTNESS * tails.ln();
            shared += given_mps.cross(&down).dot(&it.wanted_mps.cross(&down))
                / (it.variance_m2ps2 * tails);
            let across = given_mps.cross_matrix();
            let parts = [-across, across * self.rotation * it.drift_s, -(rotation * it.exposure_s)]
                .map(|part| whitening * part);
            let slopes = SMatrix::<f64, 9, 3>::from_fn(|row, axis| parts[row / 3][(axis, row % 3)]);
            let weighted = slopes / (it.variance_m2ps2 * tails);
            normal += weighted * slopes.transpose();
            right += weighted * residual_mps;
        }
        let normal = normal.cholesky()?;
        let step = normal.solve(&right);
        // The gyros' bias blurs the heading away from the time at which the velocity changed.
        let variance_rad2 = |it: &Comparison| {
            let by_bias = -(self.rotation * it.drift_s).tr_mul(&down);
            let slopes = SVector::<f64, 9>::from_fn(|row, _| {
                [down, by_bias, Vec3::zeros()][row / 3][row % 3]
            });
            slopes.dot(&normal.solve(&slopes))
        };
        let variances_rad2 =
            [0, all.len() / 2, all.len() - 1].map(|place| variance_rad2(&all[place]));
        self.heading_sigma_deg =
            Vec3::from(variances_rad2).min().max(shared.abs().recip()).sqrt().to_degrees();
        self.rotation = Rotation3::new(step.fixed_rows::<3>(0).into_owned()) * self.rotation;
        self.gyro_bias_radps += step.fixed_rows::<3>(3);
        self.accel_bias_mps2 += step.fixed_rows::<3>(6);
        Some(())
    }
}

/// The rotation that levels the mean force, and then turns the rest best about it: Wahba's problem.
fn first_rotation(all: &[Comparison]) -> Option<Rotation3<f64>> {
    let up = all.iter().map(|it| it.wanted_mps).sum::<Vec3>().try_normalize(0.0)?;
    let sensed_up = all.iter().map(|it| it.gained_mps).sum::<Vec3>().try_normalize(0.0)?;
    let level = turn_onto(sensed_up, up);
    let (mut sine, mut cosine) = (0.0, 0.0);
    for it in all {
        let [wanted, given] = [it.wanted_mps, level * it.gained_mps].map(|it| it.cross(&up));
        sine += given.cross(&wanted).dot(&up) / it.variance_m2ps2;
        cosine += given.dot(&wanted) / it.variance_m2ps2;
    }
    Some(Rotation3::new(up * sine.atan2(cosine)) * level)
}

/// A rotation that takes one direction to another.
pub(super) fn turn_onto(from: Vec3, to: Vec3) -> Rotation3<f64> {
    let facing = |it: Vec3| Rotation3::face_towards(&it, &Vec3::ith(it.iamin(), 1.0));
    facing(to) * facing(from).inverse()
}
