//! Motion that the estimator does not expect, or cannot see.

use std::fmt::Write;

use lockloom_gnss::frames::Geodetic;

use super::assert_honest;
use crate::support::{Results, bench, bench_text};

/// A launch at 40 s that reaches so many g in 2 s.
fn launch(gravities: f64, flags: &str) -> Results {
    let (mut text, mut height_m, mut speed_mps) = (String::from("t_s,x_m,y_m,z_m\n"), 200.0, 0.0);
    for step in 0..=2800 {
        let t_s = f64::from(step) * 0.02;
        let [x, y, z]: [f64; 3] = Geodetic::from_degrees(32.6, -85.49, height_m).to_ecef().into();
        writeln!(text, "{t_s:.2},{x:.5},{y:.5},{z:.5}").unwrap();
        speed_mps += 0.02 * 9.81 * gravities * ((t_s - 40.0) / 2.0).clamp(0.0, 1.0);
        height_m += 0.02 * speed_mps;
    }
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("launch.csv");
    std::fs::write(&path, text).unwrap();
    let scenario = format!("duration_s = 55\ntrajectory = '{}'", path.display());
    bench_text(&scenario, &format!("--score-from 38 {flags}")).fixed()
}

#[test]
fn a_rocket_is_followed_if_it_is_named_and_never_wrong_if_not() {
    for gravities in [10.0, 15.0] {
        let named = launch(gravities, "--platform rocket");
        assert_honest(&named, 1.0);
        assert!(
            named.score("worst_m") < 6.0 && named.score("velocity_mps/rms") < 1.0,
            "{}",
            named.stdout
        );
        assert_honest(&launch(gravities, ""), 0.9);
        assert_honest(&launch(gravities, "--platform static"), 0.0);
        assert_honest(&launch(gravities, "--set estimator.manoeuvres=false"), 0.0);
    }
}

#[test]
fn a_steep_climb_is_followed() {
    let scenario = "duration_s = 70\nsegments = [{ duration_s = 40 }, { duration_s = 60, climb_m = 20000, speed_mps = 100 }]";
    for (flags, most_mps) in [("", 1.0), ("--platform rocket", 0.5)] {
        let results = bench_text(scenario, &format!("--score-from 38 {flags}")).fixed();
        assert_honest(&results, 1.0);
        assert!(results.score("velocity_mps/rms") < most_mps, "{}", results.stdout);
    }
}

#[test]
fn a_circle_at_9_dbhz_ends_in_a_coast() {
    let scenario = "duration_s = 130\nspeed_mps = 15\nsegments = [{ duration_s = 130, turn_deg = 1170 }]\n\
        satellites = { gps = 8, glonass = 6 }\n[events.weak]\nfrom_s = 40\ncn0_dbhz = 9";
    for seed in 1..=20 {
        let results = bench_text(scenario, &format!("--seed {seed} --score-from 60")).fixed();
        assert_honest(&results, 0.0);
        assert!(results.score("availability") < 0.1, "{}", results.stdout);
    }
}

#[test]
fn the_platform_is_saved_as_a_setting_and_refused_where_nothing_takes_it() {
    let results = bench_text("duration_s = 25", "--platform Static").fixed();
    assert!(results.text("pipeline.toml").contains("platform = \"static\""));
    assert_eq!(results.score("velocity_mps/max"), 0.0);
    bench("open-sky", "--platform car -p range-state").assert_status(2).assert_says("--platform");
    bench("open-sky", "--platform boat").assert_status(2).assert_says("pedestrian");
}
