use lockloom_gnss::atmosphere::saastamoinen_m;
use lockloom_gnss::frames::{Direction, Geodetic};
use lockloom_gnss::orbit::Ephemeris;
use lockloom_gnss::{C_MPS, EARTH_RATE_RADPS, GpsTime};
use lockloom_sdk::Harness;
use lockloom_sdk::estimator::Innovation;
use lockloom_sdk::messages::ChannelId;
use nalgebra::Rotation3;

use super::*;

const START: GpsTime = GpsTime { week: 2253, tow_s: 70_000.0 };
const CLOCK_BIAS_M: f64 = 2e6;

fn place() -> Geodetic {
    Geodetic::from_degrees(32.6, -85.5, 200.0)
}

/// Thirty satellites in six planes.
fn constellation() -> Vec<GpsEphemeris> {
    let set = |prn: u8| GpsEphemeris {
        sat: Sat::gps(prn),
        toe: START,
        toc: START,
        sent: START - 3600.0,
        af0: 1e-5 * f64::from(prn),
        tgd_s: 5e-9,
        sqrt_a: 5153.7,
        e: 0.01,
        i0: 0.96,
        omega0: f64::from(prn % 6) * 1.047,
        m0: f64::from(prn) * 0.209,
        ..GpsEphemeris::default()
    };
    (1..=30).map(set).collect()
}

/// The pseudorange at the place, by iterating on the time of flight; none below the horizon.
fn pseudorange_m(set: &GpsEphemeris, t_s: f64) -> Option<f64> {
    let (ephemeris, here_m) = (Ephemeris::from(*set), place().to_ecef());
    let path_m = (0..4).fold(Vec3::zeros(), |path_m, _| {
        let flight_s = path_m.norm() / C_MPS;
        let turn = Rotation3::from_axis_angle(&Vec3::z_axis(), -EARTH_RATE_RADPS * flight_s);
        turn * ephemeris.state(START + t_s - flight_s).position_m - here_m
    });
    let clock_s = ephemeris.state(START + t_s - path_m.norm() / C_MPS).clock_s - set.tgd_s;
    let elevation_rad = Direction::from_enu(place().enu_from_ecef() * path_m).elevation_rad;
    let delay_m = saastamoinen_m(place(), elevation_rad, 0.7);
    (elevation_rad > 0.05).then(|| path_m.norm() + delay_m + CLOCK_BIAS_M - clock_s * C_MPS)
}

fn observables(t_s: f64) -> Vec<Observable> {
    let observe = |set: &GpsEphemeris| {
        Some(Observable {
            channel: ChannelId { id: set.sat.number.into() },
            sat: set.sat,
            t_s,
            clock: START + t_s + CLOCK_BIAS_M / C_MPS,
            range_m: pseudorange_m(set, t_s)?,
            rate_mps: pseudorange_m(set, t_s + 0.5)? - pseudorange_m(set, t_s - 0.5)?,
            range_variance_m2: 1.0,
            ..Observable::default()
        })
    };
    constellation().iter().filter_map(observe).collect()
}

fn harness(settings: &str) -> Harness<Measurements> {
    let mut harness = Harness::from_toml(settings).unwrap();
    harness.send("gps", &constellation());
    harness
}

fn measure(harness: &mut Harness<Measurements>, t_s: f64) -> Vec<Measurement> {
    harness.send("observables", &observables(t_s)).work().unwrap();
    harness.take("measurements")
}

fn error(measurement: &Measurement) -> Innovation {
    let position_m = place().to_ecef().into();
    let truth = Solution { position_m, clock_bias_m: CLOCK_BIAS_M, ..Solution::default() };
    Innovation::new(&truth, measurement)
}

#[test]
fn the_model_explains_ranges_and_rates_from_the_first_epoch_on() {
    let mut harness = harness("ionosphere = false");
    let first = measure(&mut harness, 0.0);
    assert!(first.len() > 7 && first.iter().all(|each| error(each).range_m.abs() < 0.2));
    let position_m = place().to_ecef().into();
    harness
        .send("solutions", &[Solution { position_m, status: Status::FIX, ..Default::default() }]);
    for t_s in (10..30).map(|tenths| f64::from(tenths) * 0.13) {
        for error in measure(&mut harness, t_s).iter().map(error) {
            assert!(error.range_m.abs() < 0.002 && error.rate_mps.abs() < 0.001, "{error:?}");
        }
    }
}

#[test]
fn unusable_satellites_are_marked_and_kept() {
    let mut harness = harness("mask_deg = 30");
    let mut observables = observables(0.0);
    let sick = constellation()[usize::from(observables[0].sat.number) - 1];
    observables.push(Observable { sat: Sat::gps(32), ..observables[1] });
    harness.send("gps", &[GpsEphemeris { health: 1, ..sick }]);
    harness.send("observables", &observables).work().unwrap();
    let measurements = harness.take::<Measurement>("measurements");
    assert_eq!(measurements.len(), observables.len() - 1);
    assert_eq!(measurements[0].usability, Usability::UNHEALTHY);
    assert_eq!(harness.take::<Event>("events")[0].sat, sick.sat);
    for each in &measurements[1..] {
        assert_eq!(each.usability == Usability::BELOW_MASK, each.elevation_deg < 30.0);
    }
}

#[test]
fn only_a_new_ionosphere_model_counts_as_a_jump() {
    let mut harness = harness("");
    let model = Klobuchar { alpha: [2e-8, 0.0, 0.0, 0.0], beta: [1e5, 0.0, 0.0, 0.0] };
    let before = measure(&mut harness, 0.0)[0];
    let after = measure(harness.send("ionosphere", &[model]), 0.02)[0];
    let again = measure(harness.send("ionosphere", &[model]), 0.04)[0];
    assert!(before.ionosphere_m > 1.49 && after.ionosphere_m > before.ionosphere_m + 1.0);
    assert!(after.corrections > before.corrections && again.corrections == after.corrections);
}

#[test]
fn the_step_to_a_new_ephemeris_is_spread_over_minutes() {
    let mut harness = harness("");
    let before = measure(&mut harness, 0.0)[0];
    let old = constellation()[usize::from(before.sat.number) - 1];
    harness.send("gps", &[GpsEphemeris { af0: old.af0 + 3.0 / C_MPS, ..old }]);
    let steps_m: Vec<_> = (1..=30)
        .map(|step| measure(&mut harness, f64::from(step) * 30.0))
        .filter_map(|all| all.into_iter().find(|each| each.sat == before.sat))
        .map(|each| error(&each).range_m - error(&before).range_m)
        .collect();
    assert!(steps_m[0].abs() < 0.05 && steps_m[1] < 0.4 && steps_m[29] > 2.7, "{steps_m:?}");
}

#[test]
fn a_signal_is_distrusted_if_it_is_weaker_than_the_others_but_not_if_all_are_weak() {
    let variance_m2 = |own_dbhz: f64, others_dbhz: f64| {
        let mut observables = observables(0.0);
        observables.iter_mut().for_each(|each| each.cn0_dbhz = others_dbhz);
        observables[0].cn0_dbhz = own_dbhz;
        let mut harness = harness("range_floor_m = 0");
        harness.send("observables", &observables).work().unwrap();
        harness.take::<Measurement>("measurements")[0].range_variance_m2
    };
    assert_eq!(variance_m2(25.0, 25.0), 1.0);
    assert!(variance_m2(25.0, 48.0) > 100.0);
}

#[test]
fn a_system_s_own_sigma_takes_the_place_of_the_usual_one() {
    let variance_m2 = |settings| measure(&mut harness(settings), 0.0)[0].bias_variance_m2;
    let usual_m2 = variance_m2("gps_sigma_m = 3");
    assert_eq!(variance_m2("gps_sigma_m = 3\nsystem_sigmas_m = { glonass = 5 }"), usual_m2);
    assert!((variance_m2("system_sigmas_m = { gps = 5 }") - usual_m2 - 16.0).abs() < 1e-9);
    let negative = toml::from_str("system_sigmas_m = { gps = -1 }").unwrap();
    assert!(Measurements::check_settings(&negative).is_err());
}
