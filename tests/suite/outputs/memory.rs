//! Memory does not grow with the length of a run.

use tempfile::TempDir;

use super::running::Running;

/// Far less than a scenario of three hours would take to store any one of its histories.
const SLACK_KIB: u64 = 2048;

/// A line of the kernel's account of a process.
fn status_kib(running: &Running, key: &str) -> u64 {
    let status = std::fs::read_to_string(format!("/proc/{}/status", running.0.id())).unwrap();
    let value = status.lines().find_map(|line| line.strip_prefix(key)).unwrap();
    value.trim_end_matches("kB").trim().parse().unwrap()
}

#[test]
fn a_scenario_of_three_hours_needs_no_more_memory_than_one_of_five_minutes() {
    let [short_kib, long_kib] = [300, 10_800].map(|duration_s| {
        let folder = TempDir::new().unwrap();
        let duration = format!("--set=scenario.duration_s={duration_s}");
        status_kib(&Running::streaming(folder.path(), &[&duration, "--threads=1"], &[]), "RssAnon:")
    });
    assert!(long_kib < short_kib + SLACK_KIB, "{long_kib} KiB, against {short_kib} KiB");
}

#[test]
fn memory_stays_level_as_a_run_goes_on() {
    let folder = TempDir::new().unwrap();
    let few = ["--set=scenario.satellites.gps=4", "--set=scenario.satellites.glonass=0"];
    let flags = [&few[..], &["--set=scenario.duration_s=10800", "--threads=1"]].concat();
    let mut running = Running::streaming(folder.path(), &flags, &[]);
    // The report's figures are full after five minutes.
    running.read_rows(4_000);
    let early_kib = status_kib(&running, "RssAnon:");
    running.read_rows(12_000);
    let late_kib = status_kib(&running, "RssAnon:");
    assert!(late_kib < early_kib + SLACK_KIB / 4, "{late_kib} KiB, against {early_kib} KiB");
}
