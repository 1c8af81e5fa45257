//! Constellations as designed, with clocks and small perturbations of the sizes that real ones have.

mod walker;

use std::collections::BTreeSet;
use std::f64::consts::{PI, TAU};

use lockloom_gnss::ephemeris::{GlonassEphemeris, GpsEphemeris, Klobuchar};
use lockloom_gnss::orbit::Ephemeris;
use lockloom_gnss::time::{LeapSeconds, MoscowTime};
use lockloom_gnss::{EARTH_RATE_RADPS, GpsTime, Sat, System, Vec3};
use nalgebra::Rotation3;

use super::{GLONASS_LEAD_S, keplerian_lead_s};
use crate::random::{Purpose, Random};

/// An active ionosphere: about 7 m at the zenith in the afternoon.
pub(crate) const IONOSPHERE: Klobuchar = Klobuchar {
    alpha: [25.0 / (1u64 << 30) as f64, 1.0 / (1u64 << 27) as f64, -1.0 / (1u64 << 24) as f64, 0.0],
    beta: [62.0 * 2048.0, 0.0, -3.0 * 65536.0, 1.0 * 65536.0],
};

const MU_M3PS2: f64 = 3.986_005e14;
const GPS_AXIS_M: f64 = 26_560_000.0;
const GLONASS_AXIS_M: f64 = 25_510_000.0;
/// Where slot 1 and its plane stand at the epoch. Over the default place this puts channels -3 to
/// +3 in the sky, which a stream of 4 Msps covers.
const GLONASS_LATITUDE_DEG: f64 = 260.0;
const GLONASS_NODE_DEG: f64 = 20.0;
/// The frequency channels of each GLONASS plane. Opposite satellites share one.
const GLONASS_CHANNELS: [[i8; 4]; 3] = [[1, -4, 5, 6], [-2, -7, 0, -1], [4, -3, 3, 2]];
/// Three QZSS satellites trace one figure of eight, and the last stands over the equator.
const QZSS_NUMBERS: [u8; 4] = [2, 3, 4, 7];
const QZSS_EIGHT_LONGITUDE_DEG: f64 = 139.0;
const QZSS_STATIONARY_LONGITUDE_DEG: f64 = 127.0;

/// The sets that are broadcast from `start` to `end`, of constellations that stood the same over
/// the Earth `advance_s` before any `start`.
pub(crate) fn nominal(
    systems: &[System],
    start: GpsTime,
    end: GpsTime,
    advance_s: f64,
    leap: &LeapSeconds,
) -> Vec<Ephemeris> {
    let (epoch, first, last) = (start - advance_s, start - 60.0, end + 180.0);
    let mut sets = Vec::new();
    if systems.contains(&System::GALILEO) {
        sets.extend(walker::galileo(epoch, [first, last]));
    }
    if systems.contains(&System::BEIDOU) {
        sets.extend(walker::beidou(epoch, [first, last]));
    }
    let mut add_keplerian = |sat: Sat, elements: fn(Sat, GpsTime, GpsTime) -> GpsEphemeris| {
        let lead_s = keplerian_lead_s(sat);
        let mut toe = first - first.tow_s % lead_s + lead_s;
        while toe - lead_s < last {
            sets.push(elements(sat, epoch, toe).into());
            toe = toe + lead_s;
        }
    };
    (1..=32).for_each(|prn| add_keplerian(Sat::gps(prn), gps));
    QZSS_NUMBERS.into_iter().for_each(|number| add_keplerian(Sat::new(System::QZSS, number), qzss));

    let moscow = MoscowTime::from_gps(first, leap);
    let half_hour = (moscow.second_of_day / (2.0 * GLONASS_LEAD_S)).floor();
    let toes = (0..).map(|n: u32| (2.0 * (half_hour + f64::from(n)) + 1.0) * GLONASS_LEAD_S);
    let toes = toes.map(|second_of_day| MoscowTime { second_of_day, ..moscow }.to_gps(leap));
    let toes = toes.take_while(|&toe| toe - GLONASS_LEAD_S < last);
    for slot in 1..=24 {
        let mut set = glonass(slot, advance_s, start);
        for toe in toes.clone() {
            let state = Ephemeris::from(set).state(toe);
            set = GlonassEphemeris {
                toe,
                sent: toe - GLONASS_LEAD_S,
                leap_s: leap.at(toe),
                tau_s: -state.clock_s,
                position_m: state.position_m.into(),
                velocity_mps: state.velocity_mps.into(),
                ..set
            };
            sets.push(set.into());
        }
    }
    sets
}

/// A file's sets, and more for each signal that a satellite sends and that the file lacks. RINEX 3
/// cannot hold those of B1C.
pub(crate) fn on_every_signal(sets: &[Ephemeris]) -> Vec<Ephemeris> {
    let held: BTreeSet<Sat> = sets.iter().map(Ephemeris::sat).collect();
    let further = sets.iter().filter_map(|set| match set {
        Ephemeris::Gps(set) => walker::on_other_signal(set).filter(|it| !held.contains(&it.sat)),
        Ephemeris::Glonass(_) => None,
    });
    sets.iter().copied().chain(further.map(Ephemeris::from)).collect()
}

/// Values from minus to plus a bound that are the satellite's own, whatever the seed.
fn perturbations(sat: Sat) -> impl FnMut(f64) -> f64 {
    let mut random = Random::of(0, Purpose::Orbits, sat);
    move |bound| random.between(-bound, bound)
}

/// Six planes, of five or six satellites each.
fn gps(sat: Sat, epoch: GpsTime, toe: GpsTime) -> GpsEphemeris {
    let (prn, plane, place) = (sat.number, (sat.number - 1) % 6, (sat.number - 1) / 6);
    let mut within = perturbations(sat);
    let age_s = toe - epoch;
    let places = if plane < 2 { 6.0 } else { 5.0 };
    let latitude = TAU * (f64::from(place) + f64::from(plane) * 0.38) / places + within(0.15);
    let node = TAU * f64::from(plane) / 6.0;
    let (omega, delta_n, omega_dot) = (within(PI), 4.5e-9 + within(5e-10), -8e-9 + within(3e-10));
    let (af1, i_dot) = (within(8e-12), within(3e-10));
    let motion = (MU_M3PS2 / GPS_AXIS_M.powi(3)).sqrt() + delta_n;
    let issue = (toe.to_ms() / 7_200_000 + i64::from(prn) * 7) as u32 % 240;
    GpsEphemeris {
        sat,
        iode: issue,
        iodc: issue,
        l2_codes: 1,
        toc: toe,
        toe,
        sent: toe - keplerian_lead_s(sat),
        af0: within(4e-4) + af1 * age_s,
        af1,
        tgd_s: within(1.2e-8),
        sqrt_a: GPS_AXIS_M.sqrt(),
        e: 0.008 + within(0.007),
        m0: wrapped(latitude - omega + motion * age_s),
        delta_n,
        omega0: wrapped(
            node + (omega_dot - EARTH_RATE_RADPS) * age_s + EARTH_RATE_RADPS * toe.tow_s,
        ),
        omega_dot,
        omega,
        i0: 55f64.to_radians() + within(0.02) + i_dot * age_s,
        i_dot,
        cuc: within(5e-6),
        cus: within(9e-6),
        crc: 250.0 + within(90.0),
        crs: within(100.0),
        cic: within(2e-7),
        cis: within(2e-7),
        accuracy_m: 2.0,
        fit_h: 4.0,
        ..GpsEphemeris::default()
    }
}

/// Geosynchronous orbits, with a clock and perturbations like those of GPS.
fn qzss(sat: Sat, epoch: GpsTime, toe: GpsTime) -> GpsEphemeris {
    let (longitude_deg, inclination_deg, e) = match sat.number == QZSS_NUMBERS[3] {
        true => (QZSS_STATIONARY_LONGITUDE_DEG, 0.05, 2e-4),
        false => (QZSS_EIGHT_LONGITUDE_DEG, 41.0, 0.075),
    };
    // The apogee lies furthest north.
    let omega = -PI / 2.0;
    let anomaly = TAU * f64::from(sat.number) / 3.0 + EARTH_RATE_RADPS * (toe - epoch);
    let node = longitude_deg.to_radians() - (anomaly + omega);
    let like_gps = gps(sat, epoch, toe);
    let issue = (toe.to_ms() / 3_600_000 % 240) as u32;
    GpsEphemeris {
        // As the real ones say, since they send no L1 C/B.
        health: 1,
        iode: issue,
        iodc: issue,
        sqrt_a: (MU_M3PS2 / EARTH_RATE_RADPS.powi(2)).cbrt().sqrt(),
        e,
        m0: wrapped(anomaly),
        omega0: wrapped(node + EARTH_RATE_RADPS * toe.tow_s),
        omega,
        i0: f64::to_radians(inclination_deg),
        delta_n: 0.0,
        omega_dot: 0.0,
        i_dot: 0.0,
        fit_h: sat.signal().orbits.usual_fit_h(),
        ..like_gps
    }
}

/// From -π to π.
fn wrapped(angle: f64) -> f64 {
    (angle + PI).rem_euclid(TAU) - PI
}

/// Three planes of eight, `age_s` after their epoch.
fn glonass(slot: u8, age_s: f64, toe: GpsTime) -> GlonassEphemeris {
    let (plane, place) = ((slot - 1) / 8, (slot - 1) % 8);
    let sat = Sat::glonass(slot, GLONASS_CHANNELS[usize::from(plane)][usize::from(place % 4)]);
    let mut within = perturbations(sat);
    let motion = (MU_M3PS2 / GLONASS_AXIS_M.powi(3)).sqrt();
    let (plane, place) = (f64::from(plane), f64::from(place));
    let latitude =
        (GLONASS_LATITUDE_DEG + 15.0 * plane - 45.0 * place).to_radians() + motion * age_s;
    let node = (GLONASS_NODE_DEG + 120.0 * plane).to_radians() - EARTH_RATE_RADPS * age_s;
    let orbit = Rotation3::from_axis_angle(&Vec3::z_axis(), node)
        * Rotation3::from_axis_angle(&Vec3::x_axis(), 64.8f64.to_radians())
        * Rotation3::from_axis_angle(&Vec3::z_axis(), latitude);
    let position_m = orbit * Vec3::x() * GLONASS_AXIS_M;
    let ground_mps = Vec3::z().cross(&position_m) * EARTH_RATE_RADPS;
    GlonassEphemeris {
        sat,
        toe,
        tau_s: within(2e-4),
        gamma: within(3e-12),
        position_m: position_m.into(),
        velocity_mps: (orbit * Vec3::y() * GLONASS_AXIS_M * motion - ground_mps).into(),
        acceleration_mps2: [within(2e-6), within(2e-6), within(2e-6)],
        accuracy_m: 4.0,
        ..GlonassEphemeris::default()
    }
}
