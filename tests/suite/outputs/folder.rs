//! What is already in the output folder.

use std::fs;
use std::path::Path;

use tempfile::TempDir;

use super::{QUICK, drive};
use crate::support::{Finished, lockloom};

fn run_into(folder: &Path, flags: &[&str]) -> Finished {
    let mut command = lockloom();
    command.current_dir(folder).args(["run", "jam-turn", "--duration", "1", "-o", "."]);
    Finished::of(command.args(QUICK).args(flags))
}

#[test]
fn old_results_go_whole_and_other_files_stay() {
    let old = drive(&["--duration", "26", "--tap", "rows.solutions"]).fixed();
    fs::write(old.path("tap-notes.csv"), "mine").unwrap();
    run_into(&old.path(""), &[]).assert_status(1).assert_says("in place of the earlier ones");
    assert!(!old.path("tap-rows-solutions.csv").exists());
    assert_eq!(old.text("tap-notes.csv"), "mine");
    fs::remove_file(old.path("tap-notes.csv")).unwrap();
    old.assert_same_files(&drive(&["--duration", "1"]));
}

#[test]
fn a_run_that_cannot_start_leaves_the_old_results() {
    let flags = ["--duration", "2"];
    let old = drive(&flags);
    run_into(&old.path(""), &["--nav", "no/such.rnx"]).assert_status(2).assert_says("no/such.rnx");
    old.assert_same_files(&drive(&flags));
}

#[test]
fn an_input_in_the_folder_is_never_replaced() {
    let flags = ["--duration", "26"];
    let old = drive(&flags).fixed();
    for input in [["--nav", "nav.rnx"], ["--truth", "pvt.csv"], ["-p", "pipeline.toml"]] {
        run_into(&old.path(""), &input).assert_status(2).assert_says("is an input of this run");
    }
    let mut repeat = lockloom();
    repeat.current_dir(old.path("")).args(["run", "-p", "pipeline.toml", "-o", "."]);
    Finished::of(&mut repeat).assert_status(0);
    old.assert_same_files(&drive(&flags));
}

#[test]
fn a_file_that_no_run_wrote_is_never_replaced() {
    let folder = TempDir::new().unwrap();
    for name in ["nav.rnx", "report.html"] {
        fs::write(folder.path().join(name), "mine").unwrap();
    }
    run_into(folder.path(), &[]).assert_status(2).assert_says("nav.rnx");
    Finished::of(lockloom().args(["demo", "-o"]).arg(folder.path())).assert_status(2);
    let entries = fs::read_dir(folder.path()).unwrap();
    let texts: Vec<_> = entries.map(|it| fs::read_to_string(it.unwrap().path()).unwrap()).collect();
    assert_eq!(texts, ["mine", "mine"]);
}

#[test]
fn results_go_under_the_inputs_name_by_default() {
    let folder = TempDir::new().unwrap();
    let mut command = lockloom();
    command.current_dir(&folder).args(["run", "open-sky", "--duration", "1"]).args(QUICK);
    Finished::of(&mut command).assert_says("results/open-sky");
    assert!(folder.path().join("results/open-sky/summary.json").exists());
}
