//! Names mean nothing, and a graph need not be a receiver.

use super::{control, findings, run_saved};
use crate::authoring::{Desk, assert_same_results, error_m};
use crate::support::{Results, Table};

/// A built-in pipeline with `my_` before the name of every block.
fn renamed(desk: &Desk, pipeline: &str) -> String {
    let mut text = desk.call(&["check", pipeline, "--resolved"]).stdout;
    let file: toml::Table = text.parse().unwrap();
    for name in file["blocks"].as_table().unwrap().keys() {
        text = text.replace(&format!("[blocks.{name}]"), &format!("[blocks.my_{name}]"));
        let rewire = |line: &str| match line.starts_with("inputs.") || line.starts_with("feedback.")
        {
            true => line.replace(&format!("\"{name}."), &format!("\"my_{name}.")),
            false => line.into(),
        };
        text = text.lines().map(rewire).collect::<Vec<_>>().join("\n");
    }
    text
}

#[test]
fn a_receiver_with_every_block_renamed_takes_the_same_flags_and_gives_the_same_results() {
    let desk = Desk::new();
    desk.call(&["simulate", "drive.toml", "--duration", "0.1", "-o", "sky"]).assert_status(0);
    desk.write("renamed.toml", renamed(&desk, "vector"));
    let flags = ["--level", "correlators", "--mask", "30", "--nav", "sky/nav.rnx", "--nmea", "-"];
    let [usual, renamed] = ["vector", "renamed.toml"].map(|pipeline| {
        Results::of(desk.command(&["run", "drive.toml", "-p", pipeline]).args(flags)).fixed()
    });
    assert_same_results(&usual, &renamed);
    assert_eq!(findings(&usual), findings(&renamed));
    assert!(renamed.summary()["first_fix_s"].as_f64().unwrap() < 15.0 && error_m(&renamed) < 5.0);
    assert!(renamed.channels().with("used", "1").all(|row| row.number("elevation_deg") > 29.0));
    assert!(renamed.stdout.contains("GGA") && renamed.stdout == usual.stdout);

    let recording = ["run", "sky/recording.sdrx", "-p", "renamed.toml"];
    let summary = Results::of(&mut desk.command(&recording)).summary();
    assert!(summary["satellites"].as_array().unwrap().len() >= 8, "{summary:#}");
}

#[test]
fn a_flag_whose_block_is_missing_says_what_it_needs() {
    let desk = Desk::new();
    desk.run("blocks.nmea.enabled = false", &["--nmea", "-"])
        .assert_status(2)
        .assert_says("--nmea needs a block that takes `Solution`, and has the setting `stdout`");
    desk.run("blocks.measurements.type = 'measurments'", &["--mask", "5"])
        .assert_status(2)
        .assert_says("mine.toml:2: there is no block type `measurments`");
}

#[test]
fn a_receiver_without_rows_is_judged_by_its_solutions() {
    let desk = Desk::new();
    let sinks =
        ["rows", "channel_rows", "reasons", "channels_csv", "obs_rnx", "nmea", "kml", "gpx"];
    let changes = sinks.map(|name| format!("blocks.{name}.enabled = false\n")).concat()
        + "blocks.pvt_csv.inputs.solutions = 'integrity.verdicts'";
    let results = desk.run(&changes, &[]).fixed();
    assert_eq!(results.summary()["fixes"], results.pvt().with("status", "fix").count());
    assert!((error_m(&results) - error_m(&control(&desk))).abs() < 0.1);
}

#[test]
fn a_graph_with_no_receiver_in_it_ends_with_status_0() {
    let desk = Desk::new();
    let graph = "
        blocks.clock = { type = 'simulated-clock', scenario.duration_s = 1 }
        blocks.rows = { type = 'tap', inputs.messages = 'clock.ticks' }
    ";
    let results = run_saved(&desk, graph, &[]);
    results.assert_status(0).assert_says("no fix to judge");
    assert!(
        !results.stdout.contains("satellite") && results.stderr.is_empty(),
        "{}",
        results.stderr
    );
    assert_eq!(results.summary()["result"], "done");
    assert_eq!(Table::parse(&results.text("tap-rows.csv")).rows().count(), 50);

    desk.write("truth.csv", "gps_week,tow_s,x_m,y_m,z_m\n2000,0,6378137,0,0\n");
    run_saved(&desk, graph, &["--truth", "truth.csv"])
        .assert_status(2)
        .assert_says("--truth scores solutions, and no block of `saved.toml` sends any");
}
