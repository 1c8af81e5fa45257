//! Galileo and BeiDou: three planes of eight each, and BeiDou's geosynchronous satellites.

use std::f64::consts::{PI, TAU};

use lockloom_gnss::ephemeris::GpsEphemeris;
use lockloom_gnss::orbit::Ephemeris;
use lockloom_gnss::signal::{BEIDOU_B1C, BEIDOU_B1I, Orbits};
use lockloom_gnss::{GpsTime, Sat, System};

use super::{gps, perturbations, wrapped};

/// A Walker constellation 24/3/1.
struct Shell {
    system: System,
    axis_m: f64,
    inclination_deg: f64,
    /// Where the first plane and its first satellite stand at the epoch.
    node_deg: f64,
    latitude_deg: f64,
    planes: [[u8; 8]; 3],
    renewal_s: f64,
}

const GALILEO: Shell = Shell {
    system: System::GALILEO,
    axis_m: 29_599_800.0,
    inclination_deg: 56.0,
    node_deg: 40.0,
    latitude_deg: 10.0,
    planes: [
        [31, 1, 21, 27, 30, 2, 25, 24],
        [13, 15, 34, 36, 11, 12, 33, 26],
        [5, 9, 4, 19, 29, 7, 8, 3],
    ],
    renewal_s: 600.0,
};

const BEIDOU: Shell = Shell {
    system: System::BEIDOU,
    axis_m: 27_906_100.0,
    inclination_deg: 55.0,
    node_deg: 80.0,
    latitude_deg: 30.0,
    planes: [
        [27, 28, 29, 30, 34, 35, 43, 44],
        [19, 20, 21, 22, 32, 33, 41, 42],
        [23, 24, 25, 26, 36, 37, 45, 46],
    ],
    renewal_s: 3600.0,
};

/// Satellites of BeiDou's second generation, each with its plane and its place between two others.
const OLDER_IN_SHELL: [(u8, f64, f64); 3] = [(11, 0.0, 0.5), (12, 0.0, 1.5), (14, 1.0, 4.5)];
/// Inclined geosynchronous satellites: the longitude of their figure of eight, and their place in it.
const INCLINED_DEG: [(u8, f64, f64); 10] = [
    (6, 107.0, 0.0),
    (7, 107.0, 240.0),
    (8, 107.0, 120.0),
    (9, 95.0, 340.0),
    (10, 95.0, 220.0),
    (13, 95.0, 100.0),
    (16, 112.0, 20.0),
    (38, 118.0, 160.0),
    (39, 118.0, 40.0),
    (40, 118.0, 280.0),
];
/// Geostationary satellites, with their longitudes.
const STATIONARY_DEG: [(u8, f64); 7] =
    [(1, 144.5), (2, 84.0), (3, 110.5), (4, 160.0), (5, 58.75), (59, 140.0), (60, 80.0)];
/// The third generation begins here. The second sends no B1C.
const FIRST_B1C_PRN: u8 = 19;

/// An orbit at the epoch.
#[derive(Clone, Copy)]
struct Orbit {
    sat: Sat,
    axis_m: f64,
    inclination_deg: f64,
    /// The longitude of the ascending node.
    node_deg: f64,
    /// The argument of latitude.
    latitude_deg: f64,
}

impl Shell {
    fn orbit(&self, number: u8, plane: f64, place: f64) -> Orbit {
        Orbit {
            sat: Sat::new(self.system, number),
            axis_m: self.axis_m,
            inclination_deg: self.inclination_deg,
            node_deg: self.node_deg + 120.0 * plane,
            latitude_deg: self.latitude_deg + 15.0 * plane + 45.0 * place,
        }
    }

    fn orbits(&self) -> impl Iterator<Item = Orbit> {
        (0u8..).zip(self.planes).flat_map(move |(plane, numbers)| {
            let places = (0u8..).zip(numbers);
            places.map(move |(place, number)| self.orbit(number, plane.into(), place.into()))
        })
    }

    /// The reference times of the sets from `first` to `last`. Each is sent from that time on.
    fn toes(&self, [first, last]: [GpsTime; 2]) -> impl Iterator<Item = GpsTime> {
        let earliest = first - own_tow_s(self.system, first) % self.renewal_s;
        let toes = (0u32..).map(move |count| earliest + f64::from(count) * self.renewal_s);
        toes.take_while(move |&toe| toe < last)
    }
}

pub(super) fn galileo(epoch: GpsTime, span: [GpsTime; 2]) -> Vec<Ephemeris> {
    let at = |toe| {
        GALILEO.orbits().map(move |orbit| {
            let issue = (toe_count(toe, GALILEO.renewal_s) % 128) as u32;
            let set = circular(orbit, epoch, toe);
            // The two group delays of a real satellite are about this close.
            let other_tgd_s = 0.9 * set.tgd_s;
            GpsEphemeris { iode: issue, iodc: issue, accuracy_m: 3.12, other_tgd_s, ..set }.into()
        })
    };
    GALILEO.toes(span).flat_map(at).collect()
}

pub(super) fn beidou(epoch: GpsTime, span: [GpsTime; 2]) -> Vec<Ephemeris> {
    let older = OLDER_IN_SHELL.map(|(prn, plane, place)| BEIDOU.orbit(prn, plane, place));
    let inclined = INCLINED_DEG.map(|(prn, longitude_deg, latitude_deg)| Orbit {
        axis_m: geosynchronous_m(),
        node_deg: longitude_deg - latitude_deg,
        latitude_deg,
        ..BEIDOU.orbit(prn, 0.0, 0.0)
    });
    let mut sets = Vec::new();
    for toe in BEIDOU.toes(span) {
        let moving = BEIDOU.orbits().chain(older).chain(inclined);
        let fixed = STATIONARY_DEG.map(|(prn, deg)| stationary(prn, deg, epoch, toe));
        for set in moving.map(|orbit| circular(orbit, epoch, toe)).chain(fixed) {
            // B1I's numbers are ages of the data, and B1C's are issues.
            sets.push(GpsEphemeris { iode: 1, iodc: 1, ..set }.into());
            sets.extend(on_other_signal(&set).map(Ephemeris::from));
        }
    }
    sets
}

/// The same orbit and clock as the satellite's other signal sends them, if it has one.
pub(super) fn on_other_signal(set: &GpsEphemeris) -> Option<GpsEphemeris> {
    let (prn, signals) = (set.sat.number, [&BEIDOU_B1I, &BEIDOU_B1C]);
    if set.sat.system != System::BEIDOU || prn < FIRST_B1C_PRN || !BEIDOU_B1C.numbers.contains(&prn)
    {
        return None;
    }
    let sat = signals.map(|signal| signal.sat(prn, 0)).into_iter().find(|&sat| sat != set.sat)?;
    // The two group delays of real satellites differ by up to 1 m.
    let tgd_s = set.tgd_s + 3e-9 * f64::from(prn).sin();
    let issue = if sat == sat.spacecraft() { 1 } else { toe_count(set.toe, 3600.0) % 240 } as u32;
    let (a_dot, delta_n_dot, isc_s) = (0.0, 0.0, 0.0);
    Some(GpsEphemeris { sat, tgd_s, iode: issue, iodc: issue, a_dot, delta_n_dot, isc_s, ..*set })
}

/// A nearly circular orbit, with a clock and perturbations like those of GPS.
fn circular(orbit: Orbit, epoch: GpsTime, toe: GpsTime) -> GpsEphemeris {
    let (like_gps, age_s) = (gps(orbit.sat, epoch, toe), toe - epoch);
    let GpsEphemeris { omega, delta_n, omega_dot, i_dot, .. } = like_gps;
    let Orbits { mu_m3ps2, earth_rate_radps, .. } = orbit.sat.signal().orbits;
    let motion = (mu_m3ps2 / orbit.axis_m.powi(3)).sqrt() + delta_n;
    let node = orbit.node_deg.to_radians() + (omega_dot - earth_rate_radps) * age_s;
    GpsEphemeris {
        l2_codes: 0,
        sent: toe,
        sqrt_a: orbit.axis_m.sqrt(),
        e: 5e-4 + perturbations(orbit.sat)(3e-4),
        m0: wrapped(orbit.latitude_deg.to_radians() - omega + motion * age_s),
        omega0: wrapped(node + earth_rate_radps * own_tow_s(orbit.sat.system, toe)),
        i0: orbit.inclination_deg.to_radians() + i_dot * age_s,
        fit_h: orbit.sat.signal().orbits.usual_fit_h(),
        ..like_gps
    }
}

/// The elements' frame is fixed to the Earth as it stands at `toe`. In it the equator's ascending node
/// lies at 180°.
fn stationary(prn: u8, longitude_deg: f64, epoch: GpsTime, toe: GpsTime) -> GpsEphemeris {
    let sat = Sat::new(System::BEIDOU, prn);
    let GpsEphemeris { af0, af1, tgd_s, accuracy_m, .. } = gps(sat, epoch, toe);
    let Orbits { earth_rate_radps, tilt_rad, .. } = sat.signal().orbits;
    let anomaly = TAU * f64::from(prn) / 7.0 + earth_rate_radps * (toe - epoch);
    GpsEphemeris {
        sat,
        toc: toe,
        toe,
        sent: toe,
        af0,
        af1,
        tgd_s,
        sqrt_a: geosynchronous_m().sqrt(),
        e: 6e-4,
        m0: wrapped(anomaly),
        omega0: wrapped(PI + earth_rate_radps * own_tow_s(sat.system, toe)),
        omega: wrapped(longitude_deg.to_radians() - PI - anomaly),
        i0: tilt_rad.unwrap_or(0.0),
        accuracy_m,
        fit_h: sat.signal().orbits.usual_fit_h(),
        ..GpsEphemeris::default()
    }
}

fn geosynchronous_m() -> f64 {
    let Orbits { mu_m3ps2, earth_rate_radps, .. } = BEIDOU_B1I.orbits;
    (mu_m3ps2 / earth_rate_radps.powi(2)).cbrt()
}

fn own_tow_s(system: System, time: GpsTime) -> f64 {
    (time - system.behind_gps_s() as f64).tow_s
}

fn toe_count(toe: GpsTime, renewal_s: f64) -> i64 {
    toe.to_ms() / (renewal_s * 1e3) as i64
}
