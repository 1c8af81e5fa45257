//! Signals, a silent input, a full disk and a closed pipe leave valid files and an honest status.

use std::fs;
use std::io::Write;
use std::path::Path;
use std::process::Command;

use tempfile::TempDir;

use super::running::{PROGRAM, Running, await_that};
use super::{QUICK, drive};
use crate::support::{Results, Table, lockloom};

const RAW: [&str; 4] = ["--format", "ci8", "--rate", "2.5M"];
const TAP: [&str; 2] = ["--tap", "source.ticks"];
/// Two seconds of GPS in that format.
const SIMULATE: [&str; 7] = [
    "simulate",
    "open-sky",
    "--duration=2",
    "--set=front_end.format=ci8",
    "--set=front_end.rate_hz=2.5e6",
    "--set=front_end.centers_hz=[1575.42e6]",
    "--set=satellites.glonass=0",
];

/// Gives the summary.
fn assert_valid(folder: &Path) -> serde_json::Value {
    let text = |name| fs::read_to_string(folder.join(name)).unwrap();
    for name in ["pvt.csv", "channels.csv", "events.csv"] {
        assert!(text(name).ends_with('\n') && Table::parse(&text(name)).columns()[0] == "t_s");
    }
    assert!(text("track.kml").trim_end().ends_with("</kml>"));
    assert!(text("track.gpx").trim_end().ends_with("</gpx>"));
    serde_json::from_str(&text("summary.json")).unwrap()
}

/// Runs the program with a limit on the size of files, in blocks of 512 bytes.
fn limited(blocks: u32, arguments: &[&str]) -> Results {
    let mut command = assert_cmd::Command::new("sh");
    command.args(["-c", &format!("ulimit -f {blocks}; exec \"$@\""), "sh", PROGRAM]);
    Results::of(command.args(arguments))
}

#[test]
fn ctrl_c_sigterm_and_sighup_end_the_run_tidily() {
    for signal in ["INT", "TERM", "HUP"] {
        let folder = TempDir::new().unwrap();
        let running = Running::streaming(folder.path(), &[], &[]);
        running.signal(signal);
        let finished = running.finish();
        finished.assert_status(130).assert_says("Interrupted after");
        assert!(!finished.stdout.contains("Interrupted"), "standard output is for NMEA alone");
        let summary = assert_valid(folder.path());
        assert!(summary["interrupted"] == true && summary["duration_s"].as_f64().unwrap() < 299.0);
        assert_eq!(summary["rows"], Table::read(folder.path().join("pvt.csv")).rows().count());
    }
}

#[test]
fn a_signal_that_the_parent_ignores_stays_ignored() {
    let folder = TempDir::new().unwrap();
    let mut running = Running::streaming(folder.path(), &[], &[libc::SIGHUP, libc::SIGINT]);
    running.signal("HUP");
    running.signal("INT");
    // More than the pipe holds.
    running.read_rows(600);
    running.signal("TERM");
    running.finish().assert_status(130).assert_says("Interrupted after");
}

#[test]
fn rows_reach_the_files_while_a_pipe_is_silent_and_a_signal_ends_the_wait() {
    let simulated = Results::of(lockloom().args(SIMULATE));
    simulated.assert_status(0);
    let samples = fs::read(simulated.path("gps.ci8")).unwrap();
    let arguments = [&["run", "-"][..], &RAW, &TAP].concat();
    let folder = TempDir::new().unwrap();
    let text = |name| fs::read_to_string(folder.path().join(name)).unwrap_or_default();

    let mut running = Running::start(&arguments, folder.path(), &[]);
    running.0.stdin.as_mut().unwrap().write_all(&samples).unwrap();
    await_that("the rows are in the files", || {
        text("channels.csv").contains("\n1.500,") && text("tap-source-ticks.csv").contains(",2.0,")
    });
    running.signal("TERM");
    running.finish().assert_status(130).assert_says("Interrupted after 2.0 s");
    assert_valid(folder.path());

    let unbroken = Results::of(lockloom().args(&arguments).write_stdin(samples));
    for name in ["channels.csv", "events.csv", "tap-source-ticks.csv"] {
        assert!(text(name) == unbroken.text(name), "{name} differs");
    }
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "needs pipes that hold 64 KiB")]
fn the_rows_of_a_run_that_is_held_up_reach_every_file() {
    let folder = TempDir::new().unwrap();
    let _held_by_its_reader = Running::streaming(folder.path(), &[], &[]);
    let count =
        |name, mark| fs::read_to_string(folder.path().join(name)).unwrap().matches(mark).count();
    // The sinks that come after the stream have yet to get the row that it is held up by.
    await_that("all files are at the same row", || {
        let rows = count("pvt.csv", "Z,");
        let others = [("track.nmea", "RMC"), ("track.gpx", "</trkpt>")];
        rows > 300 && others.iter().all(|&(name, mark)| count(name, mark).abs_diff(rows) <= 1)
    });
}

#[test]
fn a_signal_ends_the_wait_for_a_named_pipe_that_nobody_opens() {
    let folder = TempDir::new().unwrap();
    let (pipe, output) = (folder.path().join("radio"), folder.path().join("out"));
    assert!(Command::new("mkfifo").arg(&pipe).status().unwrap().success());
    let running =
        Running::start(&[&["run", pipe.to_str().unwrap()][..], &RAW].concat(), &output, &[]);
    await_that("the run has begun", || output.join("pipeline.toml").exists());
    running.signal("TERM");
    running.finish().assert_status(130).assert_says("Interrupted");
}

#[test]
fn a_closed_pipe_ends_the_run_and_spoils_no_file() {
    let folder = TempDir::new().unwrap();
    let mut running = Running::streaming(folder.path(), &[], &[]);
    drop(running.0.stdout.take());
    running.finish().assert_status(2).assert_says("cannot stream NMEA");
    assert_eq!(assert_valid(folder.path())["result"], "failed");
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "needs a `ulimit -f` in blocks of 512 bytes")]
fn a_limit_on_file_size_fails_the_run_and_keeps_every_row_that_fits() {
    let tap = ["--tap", "loops.tracking"];
    for (flags, name) in [(&[][..], "channels.csv"), (&tap, "tap-loops-tracking.csv")] {
        let results = limited(100, &[&["run", "jam-turn"][..], &QUICK, flags].concat());
        results.assert_status(2).assert_says(name).assert_says("File too large");
        let summary = assert_valid(&results.path(""));
        assert!(summary["result"] == "failed" && summary["failure"].to_string().contains(name));
        assert!(!results.path("report.html").exists());

        let (cut, whole) =
            (results.text(name), drive(&[flags, &["--duration=6"]].concat()).text(name));
        let next_row = whole.strip_prefix(&cut).unwrap().split_inclusive('\n').next().unwrap();
        assert!(cut.ends_with('\n') && cut.len() + next_row.len() > 100 * 512);
    }
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "needs a `ulimit -f` in blocks of 512 bytes")]
fn a_limit_on_file_size_leaves_simulated_streams_that_end_together() {
    let results = limited(2000, &["simulate", "open-sky", "--duration=1"]);
    results.assert_status(2).assert_says("File too large");
    let entries = fs::read_dir(results.path("")).unwrap().map(Result::unwrap);
    let streams = entries.filter(|entry| entry.file_name().to_string_lossy().starts_with('g'));
    let lengths: Vec<_> = streams.map(|entry| entry.metadata().unwrap().len()).collect();
    assert!(matches!(lengths[..], [gps, glonass] if gps == glonass && gps > 0), "{lengths:?}");
}

#[cfg(target_os = "linux")]
#[test]
#[ignore = "needs the right to mount a tmpfs in a namespace of its own"]
fn a_full_disk_still_has_room_for_the_summary() {
    let (disk, copy) = (TempDir::new().unwrap(), TempDir::new().unwrap());
    let script = "disk=$1 copy=$2; shift 2; mount -t tmpfs -o size=400k tmpfs \"$disk\" || exit 99
        \"$@\" -o \"$disk\"; status=$?; cp \"$disk\"/* \"$copy\"; exit $status";
    let mut command = Command::new("unshare");
    command.args(["--map-root-user", "--mount", "sh", "-c", script, "sh"]);
    command.args([disk.path(), copy.path()]).args([PROGRAM, "run", "jam-turn"]).args(QUICK);
    crate::support::Finished::from(command.output().unwrap())
        .assert_status(2)
        .assert_says("No space left");
    let summary = assert_valid(copy.path());
    assert!(summary["failure"].to_string().contains("No space left"));
    assert_eq!(summary["satellites"].as_array().unwrap().len(), 14);
}
