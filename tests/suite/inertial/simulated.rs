//! Simulated IMUs.

use super::worst_m;
use crate::support::{Finished, Table, bench, lockloom, run};

/// `jam-turn`, with GLONASS jammed too.
const JAM_ALL: &str = "--set scenario.events.all.from_s=36 --set scenario.events.all.to_s=46 \
    --set scenario.events.all.noise_db=60";

#[test]
fn a_turn_in_jamming_is_coasted_through() {
    let results =
        bench("jam-turn", &format!("{JAM_ALL} -p inertial --platform car --errors")).fixed();
    let (pvt, errors) = (results.pvt(), Table::read(results.path("errors.csv")));
    assert!(worst_m(&errors, 36.0..47.0) < 2.0);
    assert!(pvt.during(36.1..46.0).all(|row| row.text("status") == "coast"));
    assert!(pvt.during(46.2..).all(|row| row.text("status") == "fix"));
    assert!(results.text("report.html").contains("Accelerometers (m/s²)"));

    let alone = bench("jam-turn", &format!("{JAM_ALL} --errors")).fixed();
    assert!(worst_m(&Table::read(alone.path("errors.csv")), 36.0..47.0) > 50.0);
    assert!(alone.pvt().rows().all(|row| row.text("roll_deg").is_empty()));
}

#[test]
fn signals_3_db_below_vector_s_threshold_are_held() {
    for seed in [1, 2] {
        let flags = format!(
            "-p inertial --seed {seed} --score-from 40 --set scenario.events.weak.cn0_dbhz=8"
        );
        let results = bench("threshold", &flags).fixed();
        assert!(results.score("availability") > 0.9 && results.score("worst_m") < 10.0);
    }
}

#[test]
fn a_poor_crystal_is_followed_too() {
    let flags = "-p inertial --seed 1 --score-from 40 --set scenario.crystal.dip_ppb=4 \
                 --set scenario.events.weak.cn0_dbhz=13";
    let results = bench("threshold", flags).fixed();
    assert!(results.score("availability") > 0.9 && results.score("worst_m") < 10.0);
}

#[test]
fn three_satellites_are_no_fix_but_bound_the_drift() {
    let drift_m = |lost: &str| {
        let jam =
            "--set scenario.events.weak.cn0_dbhz=-20 --set scenario.events.weak.elevation_deg";
        let results =
            bench("threshold", &format!("-p inertial --errors --systems gps {jam}={lost}")).fixed();
        let used =
            results.pvt().during(45.0..100.0).map(|row| row.number("used_gps")).fold(0.0, f64::max);
        assert!(results.pvt().during(45.0..100.0).all(|row| row.text("status") == "coast"));
        (used, worst_m(&Table::read(results.path("errors.csv")), 45.0..100.0))
    };
    let [(few, with_few_m), (none, with_none_m)] = ["[0,35]", "[0,90]"].map(drift_m);
    assert!(few == 3.0 && none == 0.0, "{few}, {none}");
    assert!(with_few_m < with_none_m / 3.0, "{with_few_m} and {with_none_m} m");
}

#[test]
fn a_simulated_log_couples_with_rinex_and_fills_its_gaps() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name).to_str().unwrap().to_owned();
    let scenario = "extends = 'threshold'\nduration_s = 80\nevents.weak.cn0_dbhz = 45\n\
        front_end = { rate_hz = 1.1e6, format = 'ci1', centers_hz = [1575.42e6] }\n\
        satellites.glonass = 0\nimu = { mounting_deg = [3, -4, 5], delay_s = 0.06 }";
    std::fs::write(path("drive.toml"), scenario).unwrap();
    let mut simulate = lockloom();
    simulate.args(["simulate", &path("drive.toml"), "-o", &path("")]);
    Finished::of(&mut simulate).assert_status(0).assert_says("--imu ");
    let received = bench(path("drive.toml"), "--set scenario.front_end.rate_hz=4e6").fixed();
    // Ten epochs are cut out of the first turn.
    let is_kept = |epoch: &&str| !(41..=50).any(|second| epoch.contains(&format!(" 31 {second}.")));
    let observations = received.text("obs.rnx");
    let observations: Vec<_> = observations.split('>').filter(is_kept).collect();
    std::fs::write(path("obs.rnx"), observations.join(">")).unwrap();

    let (nav, log) = (path("nav.rnx"), path("imu.csv"));
    let results =
        run(path("obs.rnx"), &["--nav", &nav, "--imu", &log, "--platform", "car"]).fixed();
    let (pvt, truth) = (results.pvt(), Table::read(path("truth.csv")));
    assert_eq!(pvt.with("status", "coast").count(), 10);
    assert!(results.accuracy(path("truth.csv"), 20.0..).horizontal_m < 1.0);
    let last = pvt.rows().next_back().unwrap();
    let true_row =
        truth.rows().find(|it| (it.number("tow_s") - last.number("tow_s")).abs() < 0.011);
    for angle in ["roll_deg", "pitch_deg", "yaw_deg"] {
        assert!((last.number(angle) - true_row.unwrap().number(angle)).abs() < 0.5, "{last:?}");
    }
    let imu = &results.summary()["imu"];
    assert!((imu["mounting_deg"][1].as_f64().unwrap() - 5.0).abs() < 0.3, "{imu}");
    assert!((imu["delay_s"].as_f64().unwrap() - 0.06).abs() < 0.02, "{imu}");
}

#[test]
fn a_lever_arm_is_allowed_for() {
    // The antenna is 3 m to the left of the IMU in a right turn, so each has a journey of its own.
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name).to_str().unwrap().to_owned();
    let circle = |radius_m: f64, t_s: f64| {
        let angle = 0.02 * (t_s - 25.0).max(0.0).powi(3) / (t_s - 20.0).max(1.0);
        let place = lockloom_gnss::frames::Geodetic::from_degrees(32.6, -85.49, 200.0);
        let local =
            lockloom_gnss::Vec3::new(40.0 - radius_m * angle.cos(), radius_m * angle.sin(), 0.0);
        let [x, y, z] = (place.to_ecef() + place.enu_from_ecef().tr_mul(&local)).into();
        format!("{t_s},{x},{y},{z}\n")
    };
    for (name, radius_m) in [("imu", 40.0), ("antenna", 43.0)] {
        let rows: String =
            (0..=2300).map(|step| circle(radius_m, f64::from(step) / 50.0)).collect();
        std::fs::write(path(&format!("{name}-path.csv")), format!("t_s,x_m,y_m,z_m\n{rows}"))
            .unwrap();
        let keys = "front_end = { rate_hz = 1.1e6, format = 'ci1', centers_hz = [1575.42e6] }\nimu.error_factor = 0";
        let keys = if name == "imu" {
            keys
        } else {
            "events.jam = { from_s = 38, to_s = 44, noise_db = 60 }"
        };
        let scenario = format!("duration_s = 44\ntrajectory = '{name}-path.csv'\n{keys}");
        std::fs::write(path(&format!("{name}.toml")), scenario).unwrap();
    }
    Finished::of(lockloom().args(["simulate", &path("imu.toml"), "-o", &path("")]))
        .assert_status(0);
    let [allowed_m, ignored_m] = ["0,-3,0", "0,0,0"].map(|arm| {
        let flags =
            ["--level", "correlators", "--errors", "--imu", &path("imu.csv"), "--lever-arm", arm];
        let results = run(path("antenna.toml"), &flags).fixed();
        worst_m(&Table::read(results.path("errors.csv")), 38.0..44.0)
    });
    assert!(allowed_m < 1.5 && ignored_m > 2.0 * allowed_m, "{allowed_m} and {ignored_m} m");
}
