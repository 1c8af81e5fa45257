//! A run without a fix says why.

use super::drive;
use crate::support::{Observations, Results, Table, data, run};

/// A still antenna under `gps` GPS satellites and no others.
fn few(gps: u32, settings: &[&str], flags: &[&str]) -> Results {
    let count = format!("scenario.satellites.gps={gps}");
    let common = [&count, "scenario.satellites.glonass=0", "scenario.duration_s=26"];
    let settings = common.iter().chain(settings).flat_map(|setting| ["--set", setting]);
    drive(&settings.chain(flags.iter().copied()).collect::<Vec<_>>())
}

fn last_reason(results: &Results) -> String {
    results.events().with("event", "no fix").last().unwrap().text("detail").into()
}

/// The satellites at the end, lowest first, with their elevations.
fn by_elevation(channels: &Table) -> Vec<(String, f64)> {
    let rows = channels.with("t_s", "25.000");
    let mut sats: Vec<_> =
        rows.map(|row| (row.text("sat").into(), row.number("elevation_deg"))).collect();
    sats.sort_by(|a, b| a.1.total_cmp(&b.1));
    sats
}

#[test]
fn a_short_recording_says_how_much_more_is_needed() {
    let first_fix_s = drive(&["--duration", "26"]).summary()["first_fix_s"].as_f64().unwrap();
    let short = drive(&["--duration", "15"]);
    short.assert_status(1).assert_says("waiting for an ephemeris").assert_says("subframes 1");
    assert_eq!(short.pvt().rows().count(), 0);

    let summary = short.summary();
    let advice = summary["advice"][0].as_str().unwrap();
    let wait_s: f64 = advice.split(' ').find_map(|word| word.parse().ok()).unwrap();
    assert!((15.0 + wait_s - first_fix_s).abs() < 1.5, "{advice} The fix came at {first_fix_s} s.");
    let satellites = summary["satellites"].as_array().unwrap();
    assert!(satellites.len() == 14 && satellites.iter().all(|sat| sat["lacks"].is_string()));
}

#[test]
fn the_satellite_that_spoils_a_fix_of_four_is_named() {
    let sats = by_elevation(&few(4, &[], &[]).fixed().channels());
    let lacks = |results: &Results| {
        results.assert_status(1).assert_says(&sats[0].0);
        let satellites = results.summary()["satellites"].as_array().unwrap().clone();
        satellites.iter().find(|it| it["sat"] == sats[0].0).unwrap()["lacks"].to_string()
    };

    let unhealthy = few(4, &[&format!("scenario.satellites.unhealthy=[\"{}\"]", sats[0].0)], &[]);
    assert!(
        lacks(&unhealthy).contains("unhealthy") && last_reason(&unhealthy).contains("1 unhealthy")
    );

    let masked = few(4, &[], &["--mask", &((sats[0].1 + sats[1].1) / 2.0).to_string()]);
    assert!(
        lacks(&masked).contains("mask")
            && last_reason(&masked).contains("1 below the elevation mask")
    );
    masked.assert_says("--mask");
}

#[test]
fn a_millisecond_on_one_of_five_ranges_is_blamed_on_the_residuals() {
    let sats = by_elevation(&few(5, &[], &[]).fixed().channels());
    let fault = format!(
        "scenario.events.fault={{satellites=[\"{}\"],range_error_m=299792.458}}",
        sats[2].0
    );
    let results = few(5, &[&fault], &[]);
    results.assert_status(1);
    assert!(last_reason(&results).starts_with("residuals too large"), "{}", results.stdout);
}

#[test]
fn an_absent_system_is_named_unless_it_was_left_out() {
    let results = few(8, &[], &[]).fixed();
    results.assert_says("GLONASS is absent");
    assert!(results.pvt().rows().all(|row| row.text("glonass_offset_m").is_empty()));
    assert_eq!(
        few(8, &[], &["--systems", "gps"]).fixed().summary()["warnings"][0],
        serde_json::Value::Null
    );
}

#[test]
fn three_satellites_and_none_have_reasons_of_their_own() {
    few(3, &[], &[]).assert_status(1).assert_says("3 tracked, and a fix needs 4");
    let silence = few(4, &["scenario.cn0_dbhz=-20"], &["--duration", "2"]);
    silence.assert_status(1).assert_says("no signal");
    assert!(silence.text("report.html").contains("No fix: no signal"));
}

#[test]
#[ignore = "needs LOCKLOOM_TEST_DATA"]
fn observations_without_ephemerides_ask_for_them() {
    let results = run(data("station-esbjerg/obs.rnx"), &[]);
    results.assert_status(1).assert_says("has an ephemeris").assert_says("--nav");
}

#[test]
fn the_verdict_on_observations_that_end_empty_covers_the_run() {
    let observations = Observations::simulated("");
    let kept = observations.sats()[..3].to_vec();
    let three_then_none = observations.edit(|epoch, record| {
        let is_kept = epoch < 20 && kept.iter().any(|sat| record.starts_with(sat));
        if is_kept { record } else { &record[..3] }.into()
    });
    let results = three_then_none.run(&[]);
    results.assert_status(1).assert_says("3 tracked, and a fix needs 4 (at 19.0 s; then signals");
    assert_eq!(last_reason(&results), "no satellite is tracked");
}

#[test]
fn signals_that_are_lost_before_a_fix_are_not_waited_for() {
    let results = few(8, &["scenario.events.tunnel={from_s=15,blocked=true}"], &[]);
    results.assert_status(1).assert_says("waiting for an ephemeris (at ");
    results.assert_says("then signals were lost");
    assert!(results.summary()["advice"][0].to_string().contains("signals were lost before"));
}

#[test]
fn the_advice_names_the_assistance_that_is_still_missing() {
    let (near, time) = ("--near=32.6,-85.49", "--time=2023-03-12T10:58:09Z");
    for (flags, words) in [
        (&[][..], "with --time and --near as well"),
        (&[near], "with --time as well"),
        (&[near, "--time=2023-03-12"], "with --time as well"),
        (&[time], "with --near as well"),
        (&[near, time], "With --nav FILE as well"),
    ] {
        drive(&[flags, &["--duration=2"]].concat()).assert_status(1).assert_says(words);
    }
}
