//! Broadcast navigation data, in metres, seconds and radians.

use lockloom_plain::plain;

use crate::{GpsTime, Sat};

plain! {
    /// Keplerian elements and a clock, as GPS sends them (IS-GPS-200 tables 20-I and 20-III). Other
    /// systems do too, so `sat` need not be of GPS. It names the signal whose message they are from,
    /// and to which `tgd_s` belongs. The times are in the GPS scale, for BeiDou too.
    pub struct GpsEphemeris {
        /// The satellite.
        pub sat: Sat,
        /// The six health bits. 0 is healthy, and the signal says which others are.
        pub health: u32,
        /// Issue of data, ephemeris.
        pub iode: u32,
        /// Issue of data, clock.
        pub iodc: u32,
        /// The codes on L2.
        pub l2_codes: u32,
        /// The L2 P data flag.
        pub l2_p_flag: u32,
        /// The clock's reference time.
        pub toc: GpsTime,
        /// The orbit's reference time.
        pub toe: GpsTime,
        /// When the message was sent.
        pub sent: GpsTime,
        /// Clock bias, s.
        pub af0: f64,
        /// Clock drift, s/s.
        pub af1: f64,
        /// Clock drift rate, s/s².
        pub af2: f64,
        /// Group delay.
        pub tgd_s: f64,
        /// Square root of the semi-major axis, √m.
        pub sqrt_a: f64,
        /// Eccentricity.
        pub e: f64,
        /// Mean anomaly at `toe`, rad.
        pub m0: f64,
        /// Correction to the mean motion, rad/s.
        pub delta_n: f64,
        /// Longitude of the ascending node at the start of the week, rad.
        pub omega0: f64,
        /// Rate of right ascension, rad/s.
        pub omega_dot: f64,
        /// Argument of perigee, rad.
        pub omega: f64,
        /// Inclination at `toe`, rad.
        pub i0: f64,
        /// Rate of inclination, rad/s.
        pub i_dot: f64,
        /// Cosine correction to the argument of latitude, rad.
        pub cuc: f64,
        /// Sine correction to the argument of latitude, rad.
        pub cus: f64,
        /// Cosine correction to the radius, m.
        pub crc: f64,
        /// Sine correction to the radius, m.
        pub crs: f64,
        /// Cosine correction to the inclination, rad.
        pub cic: f64,
        /// Sine correction to the inclination, rad.
        pub cis: f64,
        /// User range accuracy.
        pub accuracy_m: f64,
        /// The fit interval.
        pub fit_h: f64,
        /// The rate of the semi-major axis, m/s. Only B-CNAV1 has it.
        pub a_dot: f64,
        /// The rate of `delta_n`, rad/s². Only B-CNAV1 has it.
        pub delta_n_dot: f64,
        /// A second group delay, which is only passed on: Galileo's BGD(E1,E5a), B1I's TGD2 or B1C's
        /// TGD_B2ap.
        pub other_tgd_s: f64,
        /// B1C's delay of the data against the pilot, which is only passed on.
        pub isc_s: f64,
    }

    /// A GLONASS satellite's orbit and clock, in PZ-90. Its times are moved to the GPS scale.
    pub struct GlonassEphemeris {
        /// The satellite, with its slot and frequency channel.
        pub sat: Sat,
        /// 0 if healthy: the top bit of B_n, or l_n.
        pub health: u32,
        /// The age of the data, E_n.
        pub age_days: u32,
        /// GPS time minus UTC, as used for the times here.
        pub leap_s: i32,
        /// The reference time, t_b.
        pub toe: GpsTime,
        /// The start of the frame, t_k.
        pub sent: GpsTime,
        /// τ_n, which is minus the clock's bias.
        pub tau_s: f64,
        /// γ_n, the clock's relative frequency offset.
        pub gamma: f64,
        /// Position at `toe`.
        pub position_m: [f64; 3],
        /// Velocity at `toe`.
        pub velocity_mps: [f64; 3],
        /// Acceleration due to the Moon and the Sun.
        pub acceleration_mps2: [f64; 3],
        /// User range accuracy, from F_T; 0 if unknown.
        pub accuracy_m: f64,
    }

    /// The coefficients of GPS's ionosphere model, in seconds and semicircles as broadcast.
    pub struct Klobuchar {
        /// The polynomial for the amplitude.
        pub alpha: [f64; 4],
        /// The polynomial for the period.
        pub beta: [f64; 4],
    }
}

impl GpsEphemeris {
    /// The fit interval that the message's flag stands for, given the IODC (IS-GPS-200 tables 20-XI
    /// and 20-XII).
    pub fn fit_interval_h(flag: bool, iodc: u32) -> f64 {
        match iodc {
            _ if !flag => 4.0,
            240..=247 => 8.0,
            248..=255 | 496 => 14.0,
            497..=503 | 1021..=1023 => 26.0,
            504..=510 => 50.0,
            511 | 752..=756 => 74.0,
            757 => 98.0,
            _ => 6.0,
        }
    }
}
