//! Whole receivers on simulated signals, which need no outside data.

use std::collections::BTreeSet;

use lockloom::Run;
use lockloom_gnss::Vec3;

use super::{bench, bench_text, fix_share, scored, used};
use crate::support::{Finished, Results, lockloom, pinned};

/// As short a drive, under as few satellites, as lets both systems be decoded from cold: GPS's
/// ephemerides are whole at 21 s, and GLONASS's at 29 s. The car heads north, and turns east.
const SHORT_DRIVE: &str = "
start = '2023-03-12T10:58:09Z'
duration_s = 32
speed_mps = 10
segments = [{ duration_s = 28 }, { duration_s = 3, turn_deg = 90 }]
satellites = { gps = 6, glonass = 3 }
oscillator = { offset_ppm = 0.2 }
";

#[test]
fn both_receivers_follow_a_drive_from_samples() {
    let folder = tempfile::tempdir().unwrap();
    let scenario = folder.path().join("drive.toml");
    std::fs::write(&scenario, SHORT_DRIVE).unwrap();
    let made = folder.path().join("made");
    Finished::of(lockloom().arg("simulate").arg(scenario).arg("-o").arg(&made)).assert_status(0);
    for pipeline in ["scalar", "vector"] {
        let (results, snapshot) = pinned(Run::new(made.join("recording.sdrx")).pipeline(pipeline));
        let accuracy = results.accuracy(made.join("truth.csv"), 23.0..);
        assert!(accuracy.assert_honest(1.0).assert_within(3.0, 20.0).velocity_mps < 0.3);
        let pvt = results.pvt();
        for row in pvt.during(29.5..) {
            assert_eq!([row.text("used_gps"), row.text("used_glonass")], ["6", "3"], "{row:?}");
        }
        let [before, after] = [27.0, 31.5].map(|t_s| {
            let row = pvt.during(t_s..).next().unwrap();
            Vec3::from(["vx_mps", "vy_mps", "vz_mps"].map(|name| row.number(name)))
        });
        assert!((before.angle(&after).to_degrees() - 90.0).abs() < 2.0, "{pipeline}");
        lockloom::assert_snapshot!(format!("samples-{pipeline}"), snapshot);
    }
}

#[test]
fn vector_tracking_keeps_jammed_satellites_that_scalar_tracking_loses() {
    let [scalar, vector] =
        ["scalar", "vector"].map(|name| bench("jam-gps", &format!("-p {name}")).fixed());
    assert_eq!(scalar.events().with("event", "lost").count(), 8);
    assert_eq!(vector.events().with("event", "lost").count(), 0);
    assert_eq!(used(&vector, 'G', 76.0..275.0).len(), 0);
    assert_eq!(used(&vector, 'G', 275.2..275.4).len(), 8);
    assert_eq!(fix_share(&vector, 45.0..345.0), 1.0);
}

#[test]
fn after_200_s_without_any_signal_the_fix_is_back_within_5_s() {
    let results = bench("jam-both", "--score-from 280").fixed();
    assert_eq!(fix_share(&results, 76.0..275.0), 0.0);
    assert_eq!(fix_share(&results, 280.0..345.0), 1.0);
    assert!(scored(&results, "horizontal_m") < 3.0);
}

#[test]
fn an_antenna_at_rest_holds_10_dbhz_with_wipe_off() {
    let results = bench("static", "-p static --score-from 60").fixed();
    assert!(fix_share(&results, 60.0..180.0) > 0.95);
    assert!(scored(&results, "horizontal_m") < 10.0);
}

#[test]
fn no_receiver_calls_noise_a_fix_for_more_than_a_second() {
    let scenario = "duration_s = 50\n[events.gone]\nfrom_s = 35\nblocked = true";
    for pipeline in
        ["scalar", "vector", "static", "thesis", "vdfll", "async-channel", "range-state"]
    {
        let results = bench_text(scenario, &format!("-p {pipeline}")).fixed();
        assert_eq!(fix_share(&results, 33.0..35.0), 1.0, "{pipeline}");
        assert_eq!(fix_share(&results, 36.0..50.0), 0.0, "{pipeline}");
    }
}

#[test]
fn a_fix_starts_from_any_four_satellites() {
    for (gps, glonass) in [(4, 0), (3, 1), (2, 2)] {
        let scenario = format!("duration_s = 45\n[satellites]\ngps = {gps}\nglonass = {glonass}");
        for pipeline in ["thesis", "vector"] {
            let results = bench_text(&scenario, &format!("-p {pipeline} --score-from 38")).fixed();
            assert_eq!(fix_share(&results, 38.0..44.0), 1.0, "{pipeline}, {gps} + {glonass}");
            assert!(scored(&results, "horizontal_m") < 15.0, "{pipeline}, {gps} + {glonass}");
        }
    }
}

/// The first GPS satellite that the default scenario's receiver uses.
fn some_satellite() -> String {
    used(&bench_text("duration_s = 25", ""), 'G', ..).pop_first().unwrap()
}

#[test]
fn a_satellite_that_goes_and_returns_has_one_track_and_moves_no_other_range() {
    let sat = some_satellite();
    let scenario = format!(
        "duration_s = 50\n[events.gone]\nfrom_s = 35\nto_s = 42\nblocked = true\nsatellites = ['{sat}']"
    );
    for pipeline in ["scalar", "vector"] {
        let results = bench_text(&scenario, &format!("-p {pipeline} --score-from 33")).fixed();
        assert!(!used(&results, 'G', 35.3..42.0).contains(&sat), "{pipeline}");
        assert!(used(&results, 'G', 44.0..44.2).contains(&sat), "{pipeline}");
        assert!(scored(&results, "horizontal_m") < 1.0, "{pipeline}");

        let channels = results.channels();
        let rows: Vec<_> =
            channels.during(33.0..).map(|row| (row.text("t_s"), row.text("sat"))).collect();
        assert_eq!(rows.iter().collect::<BTreeSet<_>>().len(), rows.len(), "{pipeline}");
        let mut silent = channels.during(35.3..42.0).filter(|row| row.text("sat") == sat);
        assert!(silent.all(|row| row.text("cn0_dbhz").is_empty()), "{pipeline}");
    }
}

#[test]
fn a_range_that_is_a_millisecond_off_is_never_in_a_fix() {
    let sat = some_satellite();
    let scenario = format!(
        "duration_s = 45\n[events.off]\nrange_error_m = 299792.458\nsatellites = ['{sat}']"
    );
    let results = bench_text(&scenario, "--score-from 33").fixed();
    assert!(!used(&results, 'G', ..).contains(&sat));
    assert!(scored(&results, "horizontal_m") < 1.0);
    assert_eq!(results.events().with("event", "gap").count(), 0);
}

#[test]
fn oscillators_far_off_are_found_and_ranges_stay_smooth() {
    for ppm in [16.0, -50.0, 100.0] {
        let results = bench_text(
            &format!("duration_s = 45\n[oscillator]\noffset_ppm = {ppm}"),
            "--score-from 33",
        )
        .fixed();
        results.assert_says("the oscillator is about");
        assert!(
            scored(&results, "horizontal_m") < 1.0 && scored(&results, "velocity_mps") < 0.1,
            "{ppm}"
        );
        let drift_mps = results.pvt().rows().next_back().unwrap().number("clock_drift_mps");
        assert!((drift_mps / 299.792 - ppm).abs() < 0.1, "{drift_mps} m/s for {ppm} ppm");
    }
}

#[test]
fn noise_with_or_without_a_tone_shows_no_satellite() {
    for tone in ["", "tone = { power_db = 0, offset_hz = 123456 }"] {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("noise.toml");
        std::fs::write(&path, format!("duration_s = 3\n[events.gone]\nblocked = true\n{tone}"))
            .unwrap();
        let results = Results::of(lockloom().arg("run").arg(path));
        results.assert_status(1).assert_says("no satellite");
        assert_eq!(results.channels().rows().count(), 0);
    }
}
