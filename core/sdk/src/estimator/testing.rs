//! A made-up sky and drive, for testing an estimator without a receiver around it.

use lockloom_flow::{Batch, Block, Context, Ports, Result};
use lockloom_gnss::estimation::offsets::offset_groups;
use lockloom_gnss::frames::Geodetic;
use lockloom_gnss::{GpsTime, Sat, System, Vec3};
use lockloom_plain::Plain;

use super::{Estimator, EstimatorBlock};
use crate::messages::{ChannelId, Epoch, Event, Measurement, Residual, Solution};
use crate::noise::Noise;

const SATELLITE_DISTANCE_M: f64 = 2.2e7;
/// Spreads any number of satellites evenly round the sky.
const GOLDEN_ANGLE_RAD: f64 = 2.399_963;
const ELEVATIONS_DEG: [f64; 7] = [80.0, 15.0, 30.0, 20.0, 55.0, 40.0, 25.0];

/// An estimator in its block, under satellites that stand still.
#[non_exhaustive]
pub struct Rig<E> {
    /// The receiver's true state. Change it at will.
    pub truth: Solution,
    /// What [`Self::measure`] starts from: satellites, variances and flags. Change them at will.
    pub sky: Vec<Measurement>,
    /// Whether noise of the stated variances is added. It is the same in every run.
    pub noisy: bool,
    /// The residuals of the last epoch.
    pub residuals: Vec<Residual>,
    /// All events so far.
    pub events: Vec<Event>,
    block: EstimatorBlock<E>,
    random: Noise,
}

impl<E: Estimator> Rig<E> {
    /// A receiver at rest with so many GPS and GLONASS satellites, whose ranges have a noise of 3 m
    /// and whose rates have one of 0.05 m/s.
    pub fn new(settings: E::Settings, gps: u8, glonass: u8) -> Result<Self> {
        Self::with_systems(settings, [(System::GPS, gps), (System::GLONASS, glonass)])
    }

    /// The same with so many satellites of any systems.
    pub fn with_systems(
        settings: E::Settings,
        counts: impl IntoIterator<Item = (System, u8)>,
    ) -> Result<Self> {
        let place = Geodetic::from_degrees(32.6, -85.5, 200.0);
        let sats = counts
            .into_iter()
            .flat_map(|(system, count)| (1..=count).map(move |number| Sat::new(system, number)));
        let sky = sats.zip(1..).map(|(sat, id)| {
            let (east, north) = (f64::from(id) * GOLDEN_ANGLE_RAD).sin_cos();
            let elevation_deg = ELEVATIONS_DEG[(id as usize - 1) % ELEVATIONS_DEG.len()];
            let (up, level) = f64::to_radians(elevation_deg).sin_cos();
            let towards =
                place.enu_from_ecef().transpose() * Vec3::new(east * level, north * level, up);
            Measurement {
                channel: ChannelId { id },
                sat,
                position_m: (place.to_ecef() + towards * SATELLITE_DISTANCE_M).into(),
                range_variance_m2: 9.0,
                rate_variance_m2ps2: 0.0025,
                elevation_deg,
                cn0_dbhz: 45.0,
                ..Measurement::default()
            }
        });
        let (clock, position_m) = (GpsTime::new(2253, 0.0), place.to_ecef().into());
        Ok(Self {
            truth: Solution { clock, position_m, ..Solution::default() },
            sky: sky.collect(),
            noisy: true,
            residuals: Vec::new(),
            events: Vec::new(),
            block: EstimatorBlock::new(settings, &Context::default())?,
            random: Noise(1),
        })
    }

    /// Makes each satellite heard on every signal of its system.
    pub fn hear_every_signal(&mut self) {
        for first in self.sky.clone() {
            for signal in first.sat.system.signals().iter().skip(1) {
                let channel = ChannelId { id: self.sky.len() as u32 + 1 };
                self.sky.push(Measurement {
                    channel,
                    sat: signal.sat(first.sat.number, 0),
                    ..first
                });
            }
        }
    }

    /// Gives the truth inter-system offsets: `step_m` for the first, twice that for the second, and
    /// so on.
    pub fn offset_systems(&mut self, step_m: f64) {
        for (index, group) in offset_groups() {
            self.truth.set_offset(group, (index + 1) as f64 * step_m, 0.0);
        }
    }

    /// Moves the truth on by `dt_s`, and measures it.
    pub fn measure(&mut self, dt_s: f64) -> Vec<Measurement> {
        self.truth = self.truth.at(self.truth.t_s + dt_s);
        let mut measurements = self.sky.clone();
        for measurement in &mut measurements {
            (measurement.t_s, measurement.clock) = (self.truth.t_s, self.truth.clock);
            let expected = self.truth.expects(measurement);
            measurement.range_m += expected.range_m;
            measurement.rate_mps += expected.rate_mps;
            measurement.range_error_m += self.noise(measurement.range_variance_m2);
            measurement.rate_error_mps += self.noise(measurement.rate_variance_m2ps2);
        }
        measurements
    }

    /// Gives the block one epoch at the truth's instant.
    pub fn feed(&mut self, measurements: &[Measurement], partial: bool) -> Result<Solution> {
        let epoch = Epoch {
            t_s: self.truth.t_s,
            clock: self.truth.clock,
            count: measurements.len() as u32,
            partial: partial.into(),
            ..Epoch::default()
        };
        let inputs = [bytemuck::bytes_of(&epoch), bytemuck::cast_slice(measurements), &[]];
        let mut outputs: [Batch; 3] = Default::default();
        self.block.work(
            EstimatorBlock::<E>::inputs(|port| (inputs[port], &[])),
            EstimatorBlock::<E>::outputs(&mut outputs),
        )?;
        self.residuals = read(&outputs[1]);
        self.events.extend(read::<Event>(&outputs[2]));
        Ok(read(&outputs[0])[0])
    }

    /// Measures and feeds one epoch, `dt_s` after the last.
    pub fn step(&mut self, dt_s: f64) -> Result<Solution> {
        let measurements = self.measure(dt_s);
        self.feed(&measurements, false)
    }

    /// Runs at 50 epochs a second, and returns the last solution.
    pub fn run(&mut self, duration_s: f64) -> Result<Solution> {
        for _ in 1..(duration_s * 50.0).round() as usize {
            self.step(0.02)?;
        }
        self.step(0.02)
    }

    #[cfg(test)]
    pub(super) fn estimator(&self) -> &E {
        &self.block.estimator
    }

    /// How far the position is from the truth's.
    pub fn error_m(&self, solution: &Solution) -> f64 {
        (Vec3::from(solution.position_m) - Vec3::from(self.truth.position_m)).norm()
    }

    /// How far the velocity is from the truth's.
    pub fn error_mps(&self, solution: &Solution) -> f64 {
        (Vec3::from(solution.velocity_mps) - Vec3::from(self.truth.velocity_mps)).norm()
    }

    fn noise(&mut self, variance: f64) -> f64 {
        let normal = self.random.normal();
        if self.noisy { normal * variance.sqrt() } else { 0.0 }
    }
}

fn read<T: Plain>(batch: &Batch) -> Vec<T> {
    bytemuck::pod_collect_to_vec(batch.bytes().0)
}
