//! What users stored with a release opens, whole, and its commands and columns are still there.

use std::fs;
use std::path::Path;

use serde_json::Value;

use super::{Release, names_in};
use crate::support::{Finished, Results, Table};

/// Asserts that a run saved every setting of the pipeline that it was given, with the same value.
#[track_caller]
fn assert_keeps_settings(stored: &str, results: &Results) {
    let [old, new] = [stored, &results.text("pipeline.toml")].map(|text| {
        let mut blocks = toml::from_str::<Value>(text).unwrap()["blocks"].take();
        for block in blocks.as_object_mut().unwrap().values_mut() {
            block.as_object_mut().unwrap().retain(|key, _| key != "inputs" && key != "feedback");
        }
        blocks
    });
    assert_holds(&old, &new, "blocks", &|old, new| {
        // A stored path is relative, and a saved one absolute.
        let path = old.as_str().and_then(|text| text.strip_prefix("../"));
        path.map_or(old == new, |path| {
            new.as_str().is_some_and(|new| Path::new(new).ends_with(path))
        })
    });
}

/// Asserts that `new` has every key of `old`, at any depth, and that their values `agree`.
#[track_caller]
fn assert_holds(old: &Value, new: &Value, key: &str, agree: &dyn Fn(&Value, &Value) -> bool) {
    match (old, new) {
        (Value::Object(old), Value::Object(new)) => {
            for (name, old) in old {
                let Some(new) = new.get(name) else { panic!("{key}.{name} is gone") };
                assert_holds(old, new, &format!("{key}.{name}"), agree);
            }
        }
        (Value::Array(old), Value::Array(new)) if old.len() == new.len() => {
            old.iter().zip(new).for_each(|(old, new)| assert_holds(old, new, key, agree));
        }
        _ => assert!(agree(old, new), "{key} was {old}, and is {new}"),
    }
}

/// The name and text of each file in a folder of the release's.
fn texts(release: &Release, folder: &str) -> Vec<(String, String)> {
    let mut names = names_in(&release.path(folder));
    names.retain(|name| release.path(folder).join(name).is_file());
    names
        .into_iter()
        .map(|name| (name.clone(), release.text(&format!("{folder}/{name}"))))
        .collect()
}

/// Asserts that each of the `old` files has been written again, a CSV with the old columns first.
#[track_caller]
fn assert_written_again(release: &Release, folder: &str, old: &[(String, String)]) {
    assert!(old.iter().any(|(name, _)| name.ends_with(".csv")));
    for (name, old) in old {
        let new = release.text(&format!("{folder}/{name}"));
        if name.ends_with(".csv") {
            let [old, new] = [old, &new].map(|text| Table::parse(text));
            assert!(new.columns().starts_with(&old.columns()), "{name}: {:?}", new.columns());
        } else if name == "report.html" {
            assert!(new.len() > old.len(), "{name} was not replaced");
        }
    }
}

#[test]
fn saved_pipelines_repeat_their_runs() {
    for release in Release::all() {
        // The thesis's receiver has no state for the offset between the systems.
        for (name, within_m) in [
            ("vector-samples", 2.0),
            ("vector-correlators", 2.0),
            ("thesis", 6.0),
            ("observations", 2.0),
        ] {
            let file = format!("pipelines/{name}.toml");
            assert_keeps_settings(&release.text(&file), &release.follow(&["-p", &file], within_m));
        }
    }
}

#[test]
fn a_pipeline_that_extends_a_built_in_one_runs_on_a_scenario() {
    for release in Release::all() {
        let flags = ["scenario.toml", "--level", "correlators", "-p", "pipelines/extends.toml"];
        let results = release.follow(&flags, 2.0);
        let tap = Table::parse(&results.text("tap-ranges.csv"));
        assert!(tap.columns().contains(&"range_m") && tap.rows().count() > 0);
        assert!(!results.path("track.kml").exists());
    }
}

#[test]
fn a_recording_gives_its_fix_and_can_be_simulated_again() {
    for release in Release::all() {
        let file = "pipelines/snapshot.toml";
        let results = Results::of(&mut release.command(&["run", "-p", file])).fixed();
        results.accuracy(release.path("recording/truth.csv"), ..).assert_within(30.0, 50.0);
        assert_keeps_settings(&release.text(file), &results);

        let old = release.text("recording/scenario.toml");
        fs::write(release.path("saved.toml"), &old).unwrap();
        Finished::of(&mut release.command(&["simulate", "saved.toml", "-o", "recording"]))
            .assert_status(0);
        let [old, new] = [old, release.text("recording/scenario.toml")]
            .map(|text| toml::from_str::<Value>(&text).unwrap());
        assert_holds(&old, &new, "scenario", &|old, new| old == new);
    }
}

#[test]
fn a_run_repeats_in_its_own_folder_with_the_same_columns_first() {
    for release in Release::all() {
        let old = texts(&release, "run");
        let summary = || serde_json::from_str::<Value>(&release.text("run/summary.json")).unwrap();
        let old_summary = summary();
        Finished::of(&mut release.command(&["run", "-p", "run/pipeline.toml", "-o", "run"]))
            .assert_status(0);
        assert_written_again(&release, "run", &old);
        assert_holds(&old_summary, &summary(), "summary", &|old, new| {
            old.is_null() || std::mem::discriminant(old) == std::mem::discriminant(new)
        });
        assert!(summary()["score"]["horizontal_m"]["rms"].as_f64().unwrap() < 3.0);
    }
}

#[test]
fn an_experiment_runs_into_its_old_folder_with_the_same_columns_first() {
    for release in Release::all() {
        let (old, records) = (texts(&release, "compare"), texts(&release, "compare/runs"));
        let old_runs = Table::parse(&release.text("compare/results.csv")).rows().count();
        Finished::of(&mut release.command(&["compare", "experiment.toml", "-o", "compare"]))
            .assert_status(0);
        assert_written_again(&release, "compare", &old);
        let runs = Table::parse(&release.text("compare/results.csv"));
        assert_eq!(runs.rows().count(), old_runs);
        for run in runs.rows() {
            assert!(run.text("locked") == "1" && run.number("horizontal_rms_m") < 3.0, "{run:?}");
        }
        let kept = texts(&release, "compare/runs");
        assert!(records.iter().all(|record| kept.contains(record)), "an old record was lost");
    }
}

#[test]
fn every_command_and_flag_is_still_known() {
    for release in Release::all() {
        let is_known = |line: &str| {
            let words: Vec<_> = line.split(' ').chain(["--help"]).collect();
            let said = Finished::of(&mut release.command(&words)).stderr;
            !said.contains("unexpected argument") && !said.contains("unrecognized subcommand")
        };
        assert!(!is_known("run --no-such-flag") && !is_known("no-such-command"));
        let commands = release.text("commands.txt");
        assert!(commands.contains("run --pipeline\n"));
        let gone: Vec<_> = commands.lines().filter(|line| !is_known(line)).collect();
        assert_eq!(gone, [""; 0]);
    }
}
