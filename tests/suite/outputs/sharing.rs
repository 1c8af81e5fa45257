//! Two programs and one output folder.

use std::fs::File;

use tempfile::TempDir;

use super::running::Running;
use super::{QUICK, drive};
use crate::support::{Finished, Results, Table, lockloom};

const SHORT: [&str; 2] = ["--duration", "1"];
const COMPARE: [&str; 4] = ["compare", "static", "--seeds=1", "--set=scenario.duration_s=1"];

#[test]
fn a_folder_in_use_is_refused_by_every_command_and_the_first_run_is_unharmed() {
    let folder = TempDir::new().unwrap();
    let first = Running::streaming(folder.path(), &[], &[]);
    for arguments in [
        &["run", "demo"][..],
        &["demo"],
        &["simulate", "demo"],
        &COMPARE,
        &[&COMPARE[..], &["--only=1"]].concat(),
    ] {
        let second = Finished::of(lockloom().args(arguments).arg("-o").arg(folder.path()));
        second.assert_status(2).assert_says("is in use");
    }
    first.signal("TERM");
    first.finish().assert_status(130);
    let summary = std::fs::read_to_string(folder.path().join("summary.json")).unwrap();
    let summary: serde_json::Value = serde_json::from_str(&summary).unwrap();
    assert_eq!(summary["rows"], Table::read(folder.path().join("pvt.csv")).rows().count());
    assert_eq!(
        summary["files"].as_array().unwrap().len(),
        folder.path().read_dir().unwrap().count()
    );
}

#[test]
fn a_killed_run_leaves_no_lock() {
    let results = drive(&SHORT);
    let killed = Running::streaming(&results.path(""), &[], &[]);
    killed.signal("KILL");
    assert_eq!(killed.finish().status, None);
    let mut again = lockloom();
    again.args(["run", "jam-turn"]).args(QUICK).args(SHORT).arg("-o").arg(results.path(""));
    Finished::of(&mut again).assert_status(1);
    results.assert_same_files(&drive(&SHORT));
}

#[test]
fn the_parts_of_an_experiment_share_their_folder_with_each_other_alone() {
    let results = Results::of(lockloom().args(COMPARE).arg("--only=1"));
    let another_part = File::open(results.path("")).unwrap();
    another_part.lock_shared().unwrap();
    let compare =
        |flag| Finished::of(lockloom().args(COMPARE).args([flag, "-o"]).arg(results.path("")));
    compare("--only=2").assert_status(0);
    compare("--merge").assert_status(2).assert_says("is in use");
}
