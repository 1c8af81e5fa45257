//! `lockloom test`.

use std::fs;

use crate::authoring::Desk;
use crate::support::{Finished, lockloom};

const PIPELINE: &str = "extends = 'vector'
blocks.filter = { plugin = 'kalman-carrier', inputs.errors = 'loops.errors' }\n";
const TEST: &str = "input = '../drive.toml'\nlevel = 'correlators'\npipeline = 'mine.toml'\n";

/// A desk with a user's pipeline and its test in the folder `mine`.
fn desk_with(test: &str) -> Desk {
    let desk = Desk::new();
    desk.write("mine/mine.toml", PIPELINE);
    desk.write("mine/drive.test.toml", test);
    desk
}

#[test]
fn a_pinned_run_is_small_passes_elsewhere_and_names_what_changed() {
    let desk = desk_with(TEST);
    desk.call(&["test"]).assert_status(1).assert_says("there is no mine/drive.snapshot");
    desk.call(&["test", "--bless"]).assert_status(0);
    let stored = fs::read_to_string(desk.path("mine/drive.snapshot")).unwrap();
    assert!(stored.len() < 100 << 10, "{} bytes", stored.len());
    assert!(!stored.contains('/') && stored.contains("[filter.loop_rates]"));

    // As git on Windows leaves it.
    let moved = desk_with(TEST);
    moved.write("mine/drive.snapshot", stored.replace('\n', "\r\n"));
    Finished::of(lockloom().args(["test", "--threads", "1"]).arg(moved.path("mine")))
        .assert_status(0);

    desk.write("mine/mine.toml", format!("{PIPELINE}blocks.measurements.mask_deg = 10.5"));
    desk.call(&["test"])
        .assert_status(1)
        .assert_says("block `measurements` has changed: `mask_deg`");
    desk.write("mine/mine.toml", PIPELINE);

    // A fade of one satellite.
    let fade = "\nevents.fade = { from_s = 34, satellites = ['G09'], attenuation_db = 3 }";
    desk.write("drive.toml", fs::read_to_string(desk.path("drive.toml")).unwrap() + fade);
    let named = "block `correlators`, port `dumps`, satellite G09, from 32 to 40 s";
    desk.call(&["test"]).assert_status(1).assert_says(named);
    assert_eq!(fs::read_to_string(desk.path("mine/drive.snapshot")).unwrap(), stored);
}

#[test]
fn a_run_on_samples_passes_on_the_portable_kernels() {
    let test = "input = 'open-sky'\nduration_s = 2\npipeline = 'mine.toml'\n";
    let desk = desk_with(test);
    desk.call(&["test", "--bless"]).assert_status(0);
    let portable =
        "set = { band.portable = true, search.portable = true, correlators.portable = true }";
    desk.write("mine/drive.test.toml", format!("{test}{portable}"));
    desk.call(&["test"]).assert_status(0);
}

#[test]
fn a_broken_limit_fails_even_when_blessing() {
    let limits =
        "duration_s = 30\nset = ['measurements.mask_deg=5']\n[expect]\nresult = { is = 'fix' }
        horizontal_rms_m = { max = 0.001 }\nrecovery_s = { max = 1 }\nfirst_fix_s = { min = 18 }";
    let desk = desk_with(&format!("{TEST}{limits}"));
    let blessed = desk.call(&["test", "--bless"]);
    blessed
        .assert_status(1)
        .assert_says("must be at most 0.001")
        .assert_says("`recovery_s` is empty");
    assert!(desk.path("mine/drive.snapshot").exists() && !blessed.stdout.contains("`result`"));
}

#[test]
fn bad_input_is_status_2_and_a_damaged_snapshot_differs() {
    for (more, cause) in [
        ("[expect]\nhorizontal_rms = { max = 1 }", "did you mean `horizontal_rms_m`"),
        ("[expect]\navailability = {}", "a `min`, a `max`"),
        ("ports = ['loops.trackin']", "did you mean `loops.tracking`"),
        ("duration_s = 1\nexpect.'plain.worst_m'.max = 1", "names no second estimator"),
        ("duration_s = 22\nscore.from_s = 30", "the window begins at 30 s"),
        ("sed = 3", "did you mean `seed`"),
        ("nav = 'none.rnx'", "mine/none.rnx"),
    ] {
        desk_with(&format!("{TEST}{more}")).call(&["test"]).assert_status(2).assert_says(cause);
    }
    Desk::new().call(&["test"]).assert_status(2).assert_says("there is no *.test.toml");
    let desk = desk_with(&format!("{TEST}duration_s = 1"));
    desk.call(&["test", "drive.toml"]).assert_status(2).assert_says("is no test");
    desk.write("mine/drive.snapshot", "lockloom snapshot 2\n");
    desk.call(&["test", "--bless"]).assert_status(2).assert_says("a later release");
    desk.write("mine/drive.snapshot", "lockloom snapshot 1\n<<<<<<< HEAD\n");
    desk.call(&["test"]).assert_status(1).assert_says("line 2");
}
