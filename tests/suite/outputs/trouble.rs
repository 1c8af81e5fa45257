//! Ctrl-C, a full disk and a closed pipe leave valid files and an honest status.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command, Stdio};

use tempfile::TempDir;

use super::QUICK;
use crate::support::{Finished, Table};

const PROGRAM: &str = env!("CARGO_BIN_EXE_lockloom");

/// A long run that streams NMEA. It can't get far ahead of its reader.
fn streaming(folder: &Path) -> Child {
    let mut command = Command::new(PROGRAM);
    command
        .args(["run", "open-sky", "--set", "scenario.duration_s=300", "--nmea", "-"])
        .args(QUICK);
    command.arg("-o").arg(folder).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

fn await_fix(child: &mut Child) {
    let mut lines = BufReader::new(child.stdout.as_mut().unwrap()).lines();
    assert!(lines.any(|line| line.unwrap().contains("RMC")));
}

/// Gives the summary.
fn assert_valid(folder: &Path) -> serde_json::Value {
    let text = |name| std::fs::read_to_string(folder.join(name)).unwrap();
    for name in ["pvt.csv", "channels.csv", "events.csv"] {
        assert!(text(name).ends_with('\n') && Table::parse(&text(name)).columns()[0] == "t_s");
    }
    assert!(text("track.kml").trim_end().ends_with("</kml>"));
    assert!(text("track.gpx").trim_end().ends_with("</gpx>"));
    serde_json::from_str(&text("summary.json")).unwrap()
}

#[test]
fn ctrl_c_ends_the_run_tidily() {
    let folder = TempDir::new().unwrap();
    let mut child = streaming(folder.path());
    await_fix(&mut child);
    let interrupt = format!("kill -INT {}", child.id());
    assert!(Command::new("sh").args(["-c", &interrupt]).status().unwrap().success());
    let finished = Finished::from(child.wait_with_output().unwrap());
    finished.assert_status(130).assert_says("Interrupted after");
    assert!(!finished.stdout.contains("Interrupted"), "standard output is for NMEA alone");
    let summary = assert_valid(folder.path());
    assert!(summary["interrupted"] == true && summary["duration_s"].as_f64().unwrap() < 299.0);
    assert_eq!(summary["rows"], Table::read(folder.path().join("pvt.csv")).rows().count());
}

#[test]
fn a_closed_pipe_ends_the_run_and_spoils_no_file() {
    let folder = TempDir::new().unwrap();
    let mut child = streaming(folder.path());
    await_fix(&mut child);
    drop(child.stdout.take());
    Finished::from(child.wait_with_output().unwrap())
        .assert_status(2)
        .assert_says("cannot stream NMEA");
    assert_eq!(assert_valid(folder.path())["result"], "failed");
}

#[test]
fn a_full_disk_fails_the_run_and_cuts_no_line() {
    let folder = TempDir::new().unwrap();
    // A limit on the size of files makes writes fail halfway, as a full disk does.
    let limited = "trap '' XFSZ; ulimit -f 500; exec \"$@\"";
    let mut command = Command::new("sh");
    command
        .args(["-c", limited, "sh", PROGRAM, "run", "demo"])
        .args(QUICK)
        .arg("-o")
        .arg(folder.path());
    Finished::from(command.output().unwrap()).assert_status(2).assert_says("cannot write");
    assert_eq!(assert_valid(folder.path())["result"], "failed");
    assert!(!folder.path().join("report.html").exists());
}
