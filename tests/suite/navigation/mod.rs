//! Navigation messages, orbits, dates, assistance and the standard files.

mod assistance;
mod dates;
mod health;
mod orbits;
mod real_messages;
mod rinex_files;
mod track_files;

use std::ffi::OsStr;

use assert_cmd::Command;
use lockloom_formats::rinex::{Navigation, read_navigation};

use crate::support::{Finished, Results, data, run};

fn text(name: &str) -> String {
    std::fs::read_to_string(data(name)).unwrap()
}

/// What a folder's `expected.json` expects.
pub fn expected(folder: &str) -> serde_json::Value {
    let mut all: serde_json::Value =
        serde_json::from_str(&text(&format!("{folder}/expected.json"))).unwrap();
    all["expected"].take()
}

fn navigation(name: &str) -> Navigation {
    let navigation = read_navigation(&data(name)).unwrap();
    assert_eq!(navigation.warnings, [""; 0], "{name}");
    navigation
}

/// Runs a simulated antenna at rest at the level of correlators. `settings` are the scenario's.
fn simulated(settings: &[&str], flags: &[&str]) -> Results {
    let sets: Vec<_> = settings.iter().map(|setting| format!("--set=scenario.{setting}")).collect();
    let mut all = vec!["--level", "correlators", "--set=scenario.segments=[]"];
    all.extend(sets.iter().map(String::as_str).chain(flags.iter().copied()));
    run("open-sky", &all)
}

/// Runs another project's program, within limits of time and memory.
#[track_caller]
pub fn outside(program: &str, arguments: &[&dyn AsRef<OsStr>]) {
    let mut command = Command::new("timeout");
    command.args(["60", "prlimit", "--as=2000000000", program]).args(arguments);
    Finished::of(&mut command).assert_status(0);
}
