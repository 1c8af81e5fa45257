//! `--nav`, `--time` and `--near`.

use std::io::Write;

use flate2::write::GzEncoder;
use lockloom_gnss::Vec3;
use lockloom_gnss::frames::Geodetic;

use super::{simulated, text};
use crate::support::{Drive, Results, data, run};

fn castelldefels(flags: &[&str]) -> Results {
    let nav = data("cttc-2013-fix/brdc0940_excerpt.13n");
    let common = ["--format", "ci16_le", "--rate", "4e6", "--nav", nav.to_str().unwrap()];
    run(data("cttc-2013-fix/iq_16_plus_16.bin"), &[&common, flags].concat())
}

#[test]
#[ignore = "needs the outside data"]
fn ten_milliseconds_of_real_sky_give_a_fix() {
    let truth_m = Geodetic::from_degrees(41.274_857_6, 1.987_667_4, 78.7).to_ecef();
    // Each time is 10 s off, and the last two places are 50 km off.
    for (time, near, duration_s) in [
        ("2013-04-04T06:23:17Z", "41.27,1.99,80", "0.1"),
        ("2013-04-04 06:22:57", "41.6,2.4,0", "0.1"),
        ("2013-04-04T08:23:17+02:00", "40.95,1.6,500", "0.01"),
    ] {
        let flags = ["--time", time, "--near", near, "--duration", duration_s];
        let pvt = castelldefels(&flags).fixed().pvt();
        let [row] = &pvt.rows().collect::<Vec<_>>()[..] else { panic!("not one row") };
        let vector = |names: [&str; 3]| Vec3::from(names.map(|name| row.number(name)));
        let error_m = (vector(["x_m", "y_m", "z_m"]) - truth_m).norm();
        println!("{duration_s} s: {error_m:.1} m off, {row:?}");
        assert!(error_m < 25.0 && row.text("used_gps") == "7");
        assert!((row.number("tow_s") - row.t_s() - 368_603.031).abs() < 0.05);
        assert!(vector(["vx_mps", "vy_mps", "vz_mps"]).norm() < 15.0);
    }
}

#[test]
#[ignore = "needs the outside data"]
fn a_failed_snapshot_says_what_was_lacking() {
    for (flags, words) in [
        (&["--near", "41.27,1.99,80"][..], "it needs the time to 10 s (--time)"),
        (&["--time", "2013-04-04T06:23:07Z"], "it needs the place to 50 km (--near)"),
        (&["--time", "2013-04-05T06:23:07Z", "--near", "41.27,1.99,80"], "no ephemeris covers"),
        (&["--time", "2013-04-04T06:23:07Z", "--near", "48.1,11.6,500"], "no coarse-time fix"),
        (&["--time", "2013-04-04T08:23:07Z", "--near", "41.27,1.99,80"], "no coarse-time fix"),
    ] {
        castelldefels(flags).assert_status(1).assert_says(words);
    }
}

#[test]
#[ignore = "needs the outside data"]
fn a_snapshot_takes_both_systems_and_an_oscillator_that_is_off() {
    let nav = data("auburn-drive/brdc_20230312.rnx");
    let hints = ["--time", "2023-03-12T19:30:45Z", "--near", "32.3,-85.1,0", "--duration", "0.02"];
    let flags = [&["--nav", nav.to_str().unwrap()][..], &hints].concat();
    let pvt = Drive::new().oscillator(5.0).run(&flags).fixed().pvt();
    let row = pvt.rows().next().unwrap();
    let position_m = Vec3::from(["x_m", "y_m", "z_m"].map(|name| row.number(name)));
    assert!((position_m - Geodetic::from_degrees(32.6, -85.49, 200.0).to_ecef()).norm() < 30.0);
    assert_eq!([row.text("used_gps"), row.text("used_glonass")], ["10", "6"]);
}

#[test]
#[ignore = "needs the outside data"]
fn gzipped_ephemerides_bring_the_fix_forward_to_the_first_handover_word() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("órbitas del día.rnx.gz");
    let mut packed = GzEncoder::new(std::fs::File::create(&path).unwrap(), Default::default());
    packed.write_all(text("auburn-drive/brdc_20230312.rnx").as_bytes()).unwrap();
    packed.finish().unwrap();
    let results = Drive::new().run(&["--nav", path.to_str().unwrap(), "--duration", "10"]).fixed();
    assert!(results.pvt().rows().next().unwrap().t_s() < 8.0);
    results.accuracy(Drive::truth(), 8.0..).assert_within(3.0, 6.0);
    assert_eq!(results.pvt().rows().next_back().unwrap().text("used_glonass"), "6");
}

#[test]
fn a_wrong_time_with_four_glonass_satellites_gives_no_wrong_fix() {
    let settings =
        ["satellites.gps=0", "satellites.glonass=4", "ionosphere=false", "duration_s=40"];
    let cold = simulated(&settings, &[]).fixed();
    let (nav, place_m) =
        (cold.path("nav.rnx"), Geodetic::from_degrees(32.6, -85.49, 200.0).to_ecef());
    // The first sample is at 19:30:39 UTC, which is 70,257 s into the GPS week.
    for time in ["2023-03-12T19:30:57Z", "2023-03-12T19:31:39Z"] {
        let flags = ["--nav", nav.to_str().unwrap(), "--time", time, "--near", "32.6,-85.5,0"];
        let results = simulated(&settings, &flags).fixed();
        results.assert_says("the time given (--time) is +");
        for row in results.pvt().with("status", "fix") {
            let position_m = Vec3::from(["x_m", "y_m", "z_m"].map(|name| row.number(name)));
            assert!((position_m - place_m).norm() < 30.0, "{row:?}");
            assert!((row.number("tow_s") - row.t_s() - 70_257.0).abs() < 1e-3, "{row:?}");
        }
        assert_eq!(results.events().with("event", "gap").count(), 0);
    }
}

#[test]
#[ignore = "needs the outside data"]
fn gps_time_given_for_utc_is_named_and_costs_nothing() {
    let nav = data("auburn-drive/brdc_20230312.rnx");
    let late = ["--time", "2023-03-12T19:30:54Z", "--near", "32.3,-85.1,0", "--duration", "10"];
    let results =
        Drive::new().run(&[&["--nav", nav.to_str().unwrap()][..], &late].concat()).fixed();
    results.assert_says("(--time) is +18 s").assert_says("--time takes UTC, not GPS time");
    assert_eq!(results.events().with("event", "gap").count(), 0);
    assert!(results.accuracy(Drive::truth(), ..).worst_fix_m < 30.0);
    results.accuracy(Drive::truth(), 8.0..).assert_within(3.0, 6.0);
    assert_eq!(results.pvt().rows().next_back().unwrap().text("used_glonass"), "6");
}

#[test]
fn faulty_assistance_is_refused_with_the_cause() {
    for (flag, value, words) in [
        ("--time", "12/03/2023", "year, month and day"),
        ("--near", "137.0,35.1,0", "latitude"),
        ("--nav", "no-such-file.rnx", "no-such-file.rnx"),
        ("--nav", "Cargo.toml", "no RINEX navigation file"),
    ] {
        simulated(&[], &[flag, value]).assert_status(2).assert_says(words);
    }
}
