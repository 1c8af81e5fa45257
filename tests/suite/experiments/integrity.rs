//! Random mixes of faults, and the count of wrong fixes.

use std::fs;

use lockloom::{Level, Run};

use crate::support::{Finished, Table, lockloom};

fn drawn(flags: &[&str]) -> String {
    let mut command = lockloom();
    Finished::of(command.args(["scenarios", "fault-mix"]).args(flags))
        .assert_status(0)
        .stdout
        .clone()
}

#[test]
fn the_printed_scenario_is_the_one_that_a_seed_runs() {
    let folder = tempfile::tempdir().unwrap();
    let (file, text) = (folder.path().join("drawn.toml"), drawn(&["--seed", "3"]));
    fs::write(&file, &text).unwrap();
    assert!(text != drawn(&["--seed", "4"]) && !text.contains("random_faults"));
    assert!(drawn(&["--set", "random_faults.jamming=1"]).contains("[events.random-jammer]"));

    let summary = |run: Run| {
        let run = run.level(Level::Correlators).set("scenario.duration_s=40").threads(1);
        let summary = run.execute().unwrap();
        assert!(!summary.satellites.is_empty());
        serde_json::to_string(&(summary.satellites, summary.score)).unwrap()
    };
    assert_eq!(summary(Run::new("fault-mix").seed(3)), summary(Run::new(file)));
}

/// Results are compared across versions, so a seed must keep its faults.
#[test]
fn seeds_keep_what_they_draw() {
    insta::assert_snapshot!(drawn(&["--seed", "3"]) + &drawn(&["--seed", "4"]));
}

/// The truth is moved, so these fixes are wrong however good the receiver is.
#[test]
fn wrong_fixes_reach_the_summary_and_the_tables() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| fs::write(folder.path().join(name), text).unwrap();
    let command = |arguments: &[&str]| {
        let finished = Finished::of(lockloom().current_dir(&folder).args(arguments));
        finished.assert_status(0);
        finished
    };
    let read = |name: &str| fs::read_to_string(folder.path().join(name)).unwrap();
    write("rest.toml", "duration_s = 30\nsatellites.glonass = 0");
    write("high.csv", "gps_week,tow_s,lat_deg,lon_deg,height_m\n2253,70257,32.6,-85.49,5200\n");
    write(
        "both.toml",
        r#"inputs = ["rest.toml", { input = "rest.toml", name = "moved", truth = "high.csv" }]
        pipelines = ["vector"]
        seeds = 2"#,
    );

    let run = ["run", "rest.toml", "--level", "correlators", "-o", "run"];
    let right = command(&run);
    assert!(!(right.stdout.clone() + &right.stderr).contains("Wrong fixes"));
    command(&[&run[..], &["--truth", "high.csv"]].concat()).assert_says("Wrong fixes");
    let summary: serde_json::Value = serde_json::from_str(&read("run/summary.json")).unwrap();
    assert!(summary["fixes"].as_u64() > Some(20));
    assert_eq!(summary["score"]["wrong_fixes"], summary["fixes"]);

    let finished = command(&["compare", "both.toml", "-o", "out"]);
    assert!(read("out/results.csv").contains(",within_3_sigma,detail,wrong_fixes,"));
    let mut wrong = 0.0;
    for row in Table::parse(&read("out/results.csv")).rows() {
        let expected = if row.text("input") == "moved" { row.number("scored_fixes") } else { 0.0 };
        assert_eq!(row.number("wrong_fixes"), expected);
        wrong += expected;
    }
    let cells = Table::parse(&read("out/summary.csv"));
    assert_eq!(cells.rows().map(|row| row.number("wrong_fixes")).collect::<Vec<_>>(), [0.0, wrong]);
    finished.assert_says(&format!("  {wrong}  "));
    assert!(
        wrong > 40.0 && read("out/report.html").contains(&format!("<td>{wrong}</td><td>2</td>"))
    );
}

#[test]
fn other_odds_are_never_answered_with_old_runs() {
    let folder = tempfile::tempdir().unwrap();
    let compare = |odds: &str| {
        let mut command = lockloom();
        command.args(["compare", "integrity", "--first-seed", "2", "--seeds", "1", "-o"]);
        command.arg(folder.path()).args(["--set", "scenario.duration_s=1", "--set"]);
        Finished::of(command.arg(format!("scenario.random_faults.jamming={odds}")))
    };
    compare("0.25").assert_status(0);
    compare("0.25").assert_says("of which 6 are done");
    compare("0.2501").assert_says("of which 0 are done");
}

/// Replicas that return beside their peaks, twice; a vast fault before two moderate ones; and a
/// GLONASS string that passes its check bits by chance.
#[test]
fn mixes_that_are_hard_to_see_through_give_no_wrong_fix() {
    for seed in [20121, 30244, 30128, 40537] {
        let run = Run::new("fault-mix").level(Level::Correlators).seed(seed).threads(1);
        let score = run.execute().unwrap().score.unwrap();
        assert!(score.wrong_fixes == 0 && score.availability > 0.1, "{seed}: {score:?}");
    }
}
