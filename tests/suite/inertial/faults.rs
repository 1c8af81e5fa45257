//! IMUs that are set up wrongly, or fail.

use lockloom::{Level, Run};

use super::worst_m;
use crate::support::{Results, Table, bench};

/// The `threshold` drive on strong signals, with none from 82 to 90 s, in its last turn.
fn drive(settings: &[&str]) -> Results {
    let jam = "--set scenario.events.weak.from_s=82 --set scenario.events.weak.to_s=90 \
        --set scenario.events.weak.cn0_dbhz=-20";
    let settings: String = settings.iter().map(|it| format!(" --set scenario.imu.{it}")).collect();
    let results =
        bench("threshold", &format!("-p inertial --platform car --errors {jam}{settings}")).fixed();
    assert_eq!(results.score("wrong_fixes"), 0.0);
    results
}

#[track_caller]
fn assert_carries_the_outage(results: &Results) {
    let drift_m = worst_m(&Table::read(results.path("errors.csv")), 82.0..92.0);
    assert!(drift_m < 3.0, "{drift_m} m: {}", results.stderr);
}

#[test]
fn wrong_time_tags_units_and_axes_are_corrected_and_named() {
    for (setting, words) in [
        ("delay_s=-18", "18.0 s early, as UTC is"),
        ("delay_s=0.8", "0.8 s late"),
        ("gyro_factor=57.296", "gyros give degrees"),
        ("gyro_factor=-1", "gyros turn the wrong way"),
        ("mounting_deg=[180,0,90]", "axes are rfu, and not frd"),
    ] {
        let results = drive(&[setting]);
        results.assert_says(words);
        assert_carries_the_outage(&results);
    }
}

#[test]
fn a_gap_in_the_log_falls_back_to_the_satellites() {
    let results = drive(&["failures=[{from_s=47,to_s=52,gap=true}]"]);
    results.assert_says("has a gap, or ends, at 47.0 s");
    assert!(
        results
            .pvt()
            .during(47.2..52.0)
            .all(|it| it.text("status") == "fix" && it.text("yaw_deg").is_empty())
    );
    assert!(worst_m(&Table::read(results.path("errors.csv")), 47.0..60.0) < 1.0);
    assert_carries_the_outage(&results);
}

#[test]
fn an_imu_that_fails_is_dropped() {
    for failure in ["stuck=true", "gyro_step_dps=[0,5,0]", "accel_step_mps2=[2,0,0]"] {
        let results = drive(&[&format!("failures=[{{from_s=45,to_s=75,{failure}}}]")]);
        assert!(results.text("events.csv").contains("no longer aligned"), "{failure}");
        assert!(worst_m(&Table::read(results.path("errors.csv")), 45.0..80.0) < 5.0, "{failure}");
        assert!(
            results.pvt().during(45.0..80.0).filter(|it| it.text("status") != "fix").count() < 20
        );
    }
}

#[test]
fn a_log_that_cannot_serve_is_refused_with_the_cause() {
    let folder = tempfile::tempdir().unwrap();
    let log = folder.path().join("imu.csv");
    let rows: String = (0..50)
        .map(|row| format!("2253,{},0,0,0,0,0,-1\n", 100.0 + f64::from(row) / 50.0))
        .collect();
    std::fs::write(&log, format!("gps_week,tow_s,gx_dps,gy_dps,gz_dps,ax_g,ay_g,az_g\n{rows}"))
        .unwrap();
    let task = || Run::new("jam-turn").level(Level::Correlators);
    let failure = task().imu(&log).execute().unwrap().failure.unwrap();
    assert!(
        failure.contains("ends at 2023-03-12T00:01:23Z") && failure.contains("--imu-start"),
        "{failure}"
    );
    for (task, cause) in [
        (task().imu(&log).pipeline("vector"), "--imu needs a pipeline that reads an inertial log"),
        (task().imu(&log).imu_axes("xyz"), "`xyz` names no axes"),
        (task().imu(&log).lever_arm(0.0, 0.0, 150.0), "is in metres"),
        (task().imu(folder.path().join("none.csv")), "no such file"),
    ] {
        let message = format!("{:#}", task.execute().unwrap_err());
        assert!(message.contains(cause), "{message}");
    }
}
