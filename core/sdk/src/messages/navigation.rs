//! From pseudoranges to the solution, and back to the channels.
//!
//! The *receiver's clock* reads `t_s` plus a constant, chosen to put it within some
//! milliseconds of GPS time. Pseudoranges are taken against it, and rates are per second of it.

use lockloom_gnss::{C_MPS, EARTH_RATE_RADPS, GpsTime, Sat, Vec3};
use lockloom_plain::{Flag, codes};
use nalgebra::Matrix3;

use super::ChannelId;
use super::by_system::{FURTHER_GROUPS, FURTHER_SYSTEMS};

codes! {
    /// What a [`Solution`] rests on.
    pub struct Status(u8) {
        /// There is no solution; only its times and its obstacle are valid.
        NONE = 0 "none",
        /// It rests on enough measurements.
        FIX = 1 "fix",
        /// It is carried on from an earlier fix.
        COAST = 2 "coast",
    }

    /// Why a [`Solution`] is not a fix.
    pub struct Obstacle(u8) {
        /// It is one.
        NONE = 0 "none",
        /// Too few satellites have a signal, an ephemeris and enough elevation.
        TOO_FEW = 1 "too few usable satellites",
        /// The satellites are too close together in the sky.
        GEOMETRY = 2 "poor geometry",
        /// The measurements contradict each other.
        RESIDUALS = 3 "residuals too large",
        /// The measurements put the antenna somewhere else than the estimator does.
        CONTRADICTED = 4 "contradicted by the ranges",
        /// Some ranges are faulty, and too few are left to tell which.
        UNCHECKED = 5 "too few ranges to check",
        /// The signals are too weak to show that the replicas are still on them.
        TOO_WEAK = 6 "signals too weak",
        /// Samples may be missing, so that the time is in doubt.
        TIME = 7 "time in doubt",
    }

    /// Whether an estimator may use a [`Measurement`].
    pub struct Usability(u8) {
        /// It may.
        USABLE = 0 "usable",
        /// The channel sees no signal: it only wants a prediction.
        NO_SIGNAL = 1 "no signal",
        /// The satellite is below the elevation mask.
        BELOW_MASK = 2 "below the mask",
        /// The satellite says that it must not be used.
        UNHEALTHY = 3 "unhealthy",
        /// The estimator is a plugin from before this system was known. Only that plugin sees this.
        UNKNOWN_SYSTEM = 4 "unknown system",
        /// It has only the ephemeris of its satellite's other signal, and that one is used.
        BORROWED = 5 "borrowed ephemeris",
    }
}

super::messages! {
    /// What a channel or a RINEX file measured, with no orbit attached.
    ///
    /// The measured pseudorange is `range_m + range_error_m`, and likewise the rate.
    pub struct Observable {
        /// The channel.
        pub channel: ChannelId,
        /// The satellite.
        pub sat: Sat,
        /// The instant to which the range and the phase refer.
        pub t_s: f64,
        /// The receiver's clock at `t_s`.
        pub clock: GpsTime,
        /// How long the signal was integrated; 0 if unknown.
        pub interval_s: f64,
        /// The replica's pseudorange.
        pub range_m: f64,
        /// The code discriminator; 0 if there is none.
        pub range_error_m: f64,
        /// The variance of the pseudorange's thermal noise; NaN if only C/N0 is known.
        pub range_variance_m2: f64,
        /// The replica's pseudorange rate; NaN if there is none.
        pub rate_mps: f64,
        /// The frequency discriminator; 0 if there is none.
        pub rate_error_mps: f64,
        /// The variance of the rate's thermal noise; NaN if only C/N0 is known.
        pub rate_variance_m2ps2: f64,
        /// How long before `t_s` the rate applies.
        pub rate_lag_s: f64,
        /// The carrier phase, growing with the range as in RINEX; NaN unless a PLL holds it.
        pub phase_cycles: f64,
        /// The strength.
        pub cn0_dbhz: f64,
        /// Changes whenever the phase may have slipped.
        pub arc: u32,
        /// Whether the phase may be half a cycle off.
        pub half_cycle: Flag,
        /// Whether the channel sees no signal, so that the replica is all there is.
        pub no_signal: Flag,
        /// Whether the signal is too weak to be seen on this channel alone. The discriminators are
        /// then mostly noise: good for a filter that holds the replica, but not for a fresh fix.
        pub faint: Flag,
        /// Unused.
        pub _pad: u8,
        /// The offset between carrier and code that has been taken out of the rate.
        pub carrier_offset_hz: f64,
        /// What smoothing by the carrier adds to the measured pseudorange.
        pub smoothing_m: f64,
        /// How many measurements like this one the smoothed pseudorange is worth; 0 if there is none.
        pub smoothed_count: f64,
        /// The variance with which the pseudorange has lately wandered about its carrier, as
        /// reflections make it; 0 if that is not measured.
        pub wander_variance_m2: f64,
    }

    /// An [`Observable`] with its satellite's state and the corrections: all an estimator needs.
    pub struct Measurement {
        /// The channel.
        pub channel: ChannelId,
        /// The satellite.
        pub sat: Sat,
        /// The instant to which the range refers, which may differ a little from its epoch's.
        pub t_s: f64,
        /// The receiver's clock at `t_s`.
        pub clock: GpsTime,
        /// How long the signal was integrated; 0 if unknown.
        pub interval_s: f64,
        /// The replica's pseudorange.
        pub range_m: f64,
        /// The code discriminator.
        pub range_error_m: f64,
        /// The variance of the part of the range's error that is new in each measurement.
        pub range_variance_m2: f64,
        /// The variance of the part that lasts for minutes: orbit, clock and atmosphere.
        pub bias_variance_m2: f64,
        /// The variance of the atmosphere's error at the zenith, which all satellites share.
        pub zenith_variance_m2: f64,
        /// The replica's pseudorange rate; NaN if there is none.
        pub rate_mps: f64,
        /// The frequency discriminator.
        pub rate_error_mps: f64,
        /// The variance of the rate's error.
        pub rate_variance_m2ps2: f64,
        /// How long before `t_s` the rate applies.
        pub rate_lag_s: f64,
        /// The strength.
        pub cn0_dbhz: f64,
        /// The satellite's position when it sent the signal, in the Earth-fixed frame of then.
        pub position_m: [f64; 3],
        /// Its velocity.
        pub velocity_mps: [f64; 3],
        /// Its acceleration.
        pub acceleration_mps2: [f64; 3],
        /// Its clock's bias, with relativity and group delay. It shortens the pseudorange.
        pub clock_m: f64,
        /// Its clock's drift.
        pub clock_rate_mps: f64,
        /// The ionosphere's modelled delay.
        pub ionosphere_m: f64,
        /// The troposphere's delay; 0 without a model.
        pub troposphere_m: f64,
        /// How fast both together delay the carrier, which the ionosphere advances.
        pub atmosphere_rate_mps: f64,
        /// The elevation; NaN while the receiver's position is unknown.
        pub elevation_deg: f64,
        /// The azimuth.
        pub azimuth_deg: f64,
        /// Changes when the corrections of all satellites jump, as when ionosphere data arrive.
        pub corrections: u32,
        /// Whether it may be used.
        pub usability: Usability,
        /// As in [`Observable`].
        pub faint: Flag,
        /// Unused.
        pub _pad: [u8; 2],
        /// As in [`Observable`]. Smoothed ranges share their errors, so a filter takes only one.
        pub smoothing_m: f64,
        /// As in [`Observable`].
        pub smoothed_count: f64,
        /// As in [`Observable`].
        pub wander_variance_m2: f64,
    }

    /// One update of the estimator. Its measurements are the next `count` on their port.
    pub struct Epoch {
        /// The instant that the solution is wanted for. It never goes back.
        pub t_s: f64,
        /// The receiver's clock at `t_s`.
        pub clock: GpsTime,
        /// How many measurements belong to it, which may be none.
        pub count: u32,
        /// Whether it holds one channel's measurement, as in asynchronous updates, and not the whole
        /// sky's.
        pub partial: Flag,
        /// Unused.
        pub _pad: [u8; 3],
    }

    /// The receiver's state at one [`Epoch`].
    ///
    /// In Rust, `offset_m`, `used_of` and their setters reach the offset of any signal and the count of
    /// any system. A satellite counts once, however many of its signals are used.
    pub struct Solution {
        /// The instant.
        pub t_s: f64,
        /// The receiver's clock at `t_s`.
        pub clock: GpsTime,
        /// Position.
        pub position_m: [f64; 3],
        /// Velocity.
        pub velocity_mps: [f64; 3],
        /// Acceleration; zeros if it is not estimated.
        pub acceleration_mps2: [f64; 3],
        /// How far the receiver's clock is ahead of GPS time.
        pub clock_bias_m: f64,
        /// The rate of that.
        pub clock_drift_mps: f64,
        /// What GLONASS pseudoranges hold beyond the clock bias; 0 if it is not estimated.
        pub glonass_offset_m: f64,
        /// The covariance of the position's error.
        pub position_covariance_m2: [[f64; 3]; 3],
        /// The covariance of the velocity's error.
        pub velocity_covariance_m2ps2: [[f64; 3]; 3],
        /// The variance of the clock bias.
        pub bias_variance_m2: f64,
        /// The variance of the clock drift.
        pub drift_variance_m2ps2: f64,
        /// The variance of the GLONASS offset; 0 if it is not estimated.
        pub offset_variance_m2: f64,
        /// The position dilution of precision of the satellites used; 0 if there are too few.
        pub pdop: f64,
        /// How many GPS satellites were used.
        pub used_gps: u16,
        /// How many GLONASS satellites were used.
        pub used_glonass: u16,
        /// What it rests on.
        pub status: Status,
        /// Why it is not a fix.
        pub obstacle: Obstacle,
        /// Unused.
        pub _pad: [u8; 2],
        /// The horizontal protection level: a bound on the error that allows for faulty
        /// satellites. 0 unless an `integrity` block has called the solution a fix.
        pub hpl_m: f64,
        /// The vertical protection level.
        pub vpl_m: f64,
        /// As `glonass_offset_m`, for the clock groups after GLONASS: Galileo, B1C and B1I.
        pub further_offsets_m: [f64; FURTHER_GROUPS],
        /// Their variances; 0 for one that is not estimated.
        pub further_offset_variances_m2: [f64; FURTHER_GROUPS],
        /// How many satellites were used of each system numbered from 3 on.
        pub used_further: [u16; FURTHER_SYSTEMS],
        /// A bit for each clock group whose ranges it can predict, from GPS's in the lowest on. 0
        /// stands for GPS and GLONASS.
        pub known_groups: u32,
        /// The roll, pitch and yaw of an IMU's axes against north, east and down.
        pub attitude_deg: [f64; 3],
        /// Their standard deviations. All are 0 while no IMU carries the solution, and the yaw's while
        /// only the tilt is known.
        pub attitude_sigmas_deg: [f64; 3],
        /// What its gyros read too much, as forward, right and down.
        pub gyro_bias_dps: [f64; 3],
        /// The same for its accelerometers, at rest.
        pub accel_bias_mps2: [f64; 3],
        /// Its pitch and its yaw in a car; zeros on any other platform.
        pub mounting_deg: [f64; 2],
        /// How late the time tags of its samples are.
        pub imu_delay_s: f64,
        /// The variance that the clock's drift gains in a second, as the estimator takes it while an IMU carries it.
        pub drift_noise_m2ps3: f64,
    }

    /// What an estimator made of one [`Measurement`].
    pub struct Residual {
        /// The channel.
        pub channel: ChannelId,
        /// The satellite.
        pub sat: Sat,
        /// The measurement's instant.
        pub t_s: f64,
        /// The measured pseudorange less the estimator's, after the update.
        pub range_m: f64,
        /// The same for the rate.
        pub rate_mps: f64,
        /// Whether it went into the solution.
        pub used: Flag,
        /// Whether the estimator has states of its own for this channel, so that the measurement
        /// less this residual should steer it, and not the solution.
        pub own_states: Flag,
        /// Unused.
        pub _pad: [u8; 6],
    }

    /// Where the solution expects a satellite's signal.
    pub struct Prediction {
        /// The channel; none for a satellite that is only known to be above the horizon.
        pub channel: ChannelId,
        /// The satellite.
        pub sat: Sat,
        /// The instant.
        pub t_s: f64,
        /// The receiver's clock at `t_s`.
        pub clock: GpsTime,
        /// The pseudorange; NaN if the estimator has no solution.
        pub range_m: f64,
        /// Its rate.
        pub rate_mps: f64,
        /// The rate of that.
        pub acceleration_mps2: f64,
        /// The pseudorange's standard deviation.
        pub range_sigma_m: f64,
        /// The rate's standard deviation.
        pub rate_sigma_mps: f64,
    }
}

/// What a receiver in a given state would measure.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Expected {
    /// The pseudorange at the measurement's `t_s`.
    pub range_m: f64,
    /// Its rate, at the instant to which the measurement's rate applies.
    pub rate_mps: f64,
    /// The rate of that.
    pub acceleration_mps2: f64,
    /// The unit vector from the receiver to the satellite.
    pub line_of_sight: Vec3,
}

impl Measurement {
    /// The measured pseudorange: replica plus discriminator.
    pub fn measured_range_m(&self) -> f64 {
        self.range_m + self.range_error_m
    }

    /// The measured pseudorange rate: replica plus discriminator.
    pub fn measured_rate_mps(&self) -> f64 {
        self.rate_mps + self.rate_error_mps
    }

    /// Whether it comes from a signal that this receiver tracks, and not from a file of another's
    /// observations.
    pub fn is_tracked(&self) -> bool {
        self.interval_s > 0.0
    }

    /// How much longer than at the zenith the path through the ionosphere is: 1 + 16 (0.53 - E)³,
    /// with the elevation E in semicircles (IS-GPS-200 figure 20-4). It is 1 while E is unknown.
    pub(crate) fn obliquity(&self) -> f64 {
        let below = (0.53 - self.elevation_deg / 180.0).clamp(0.0, 0.53);
        if below.is_nan() { 1.0 } else { 1.0 + 16.0 * below.powi(3) }
    }
}

impl Prediction {
    /// The same motion at another instant, with the deviations as they are.
    pub fn at(&self, t_s: f64) -> Self {
        let dt_s = t_s - self.t_s;
        let gained_mps = self.acceleration_mps2 * dt_s;
        Self {
            t_s,
            clock: self.clock + dt_s,
            range_m: self.range_m + (self.rate_mps + gained_mps / 2.0) * dt_s,
            rate_mps: self.rate_mps + gained_mps,
            ..*self
        }
    }
}

impl Solution {
    /// The GPS time of the solution, which is the receiver's clock less its bias.
    pub fn time(&self) -> GpsTime {
        self.clock - self.clock_bias_m / C_MPS
    }

    /// The variance of the position in three dimensions: the trace of its covariance.
    pub fn position_variance_m2(&self) -> f64 {
        Matrix3::from(self.position_covariance_m2).trace()
    }

    /// The same for the velocity.
    pub fn velocity_variance_m2ps2(&self) -> f64 {
        Matrix3::from(self.velocity_covariance_m2ps2).trace()
    }

    /// The same motion at another instant, with the covariances as they are.
    pub fn at(&self, t_s: f64) -> Self {
        let dt_s = t_s - self.t_s;
        let (velocity, gained) = (Vec3::from(self.velocity_mps), self.acceleration() * dt_s);
        Self {
            t_s,
            clock: self.clock + dt_s,
            position_m: (Vec3::from(self.position_m) + (velocity + gained / 2.0) * dt_s).into(),
            velocity_mps: (velocity + gained).into(),
            clock_bias_m: self.clock_bias_m + self.clock_drift_mps * dt_s,
            ..*self
        }
    }

    /// The measurement model: what this state, carried to the measurement's instant, would see.
    ///
    /// ρ = |s - r| + ω (s × r)_z / c + ionosphere + troposphere - satellite clock + bias + offset,
    /// where s is the satellite, r the receiver and ω the Earth's rate; thesis (5.4) and (5.13).
    pub fn expects(&self, measurement: &Measurement) -> Expected {
        let dt_s = measurement.t_s - self.t_s;
        let velocity = Vec3::from(self.velocity_mps) + self.acceleration() * dt_s;
        let mean_velocity = (velocity + Vec3::from(self.velocity_mps)) / 2.0;
        let position = Vec3::from(self.position_m) + mean_velocity * dt_s;
        let sat_position = Vec3::from(measurement.position_m);
        let sat_velocity = Vec3::from(measurement.velocity_mps);

        let distance_m = (sat_position - position).norm();
        let line_of_sight = (sat_position - position) / distance_m;
        // The Earth turns while the signal is in flight.
        let sagnac = |sat: Vec3, user: Vec3| EARTH_RATE_RADPS / C_MPS * sat.cross(&user).z;
        let delay_m = measurement.ionosphere_m + measurement.troposphere_m - measurement.clock_m;
        let bias_m = self.clock_bias_m
            + self.clock_drift_mps * dt_s
            + self.offset_m(measurement.sat.clock_group());

        let relative = sat_velocity - velocity;
        let closing_mps = line_of_sight.dot(&relative);
        let true_rate_mps = closing_mps * (1.0 - line_of_sight.dot(&sat_velocity) / C_MPS)
            + sagnac(sat_velocity, position)
            + sagnac(sat_position, velocity)
            + measurement.atmosphere_rate_mps
            - measurement.clock_rate_mps;
        let acceleration_mps2 = (relative.norm_squared() - closing_mps.powi(2)) / distance_m
            + line_of_sight.dot(&(Vec3::from(measurement.acceleration_mps2) - self.acceleration()));
        Expected {
            range_m: distance_m + sagnac(sat_position, position) + delay_m + bias_m,
            // A fast clock's seconds are short: at 100 ppm that is 8 cm/s.
            rate_mps: true_rate_mps * (1.0 - self.clock_drift_mps / C_MPS) + self.clock_drift_mps
                - acceleration_mps2 * measurement.rate_lag_s,
            acceleration_mps2,
            line_of_sight,
        }
    }

    fn acceleration(&self) -> Vec3 {
        self.acceleration_mps2.into()
    }
}
