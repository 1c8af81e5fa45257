//! Plugins that are broken, each in one way.

use super::{Desk, PASS, library};
use crate::support::Finished;

const BROKEN: &str = "tests/suite/authoring/c/broken.c";
const RELAY: &str = "blocks.relay = { plugin = 'mine', inputs.ticks = 'source.ticks' }";

fn check(desk: &Desk) -> Finished {
    desk.write("mine.toml", format!("extends = 'vector'\n{RELAY}"));
    desk.call(&["check", "mine.toml"])
}

#[test]
fn a_missing_plugin_is_named_with_the_way_to_build_it() {
    let desk = Desk::new();
    check(&desk)
        .assert_status(2)
        .assert_says("mine.toml:2: plugin `mine` is missing")
        .assert_says("build it with `lockloom plugin install DIR`");
    desk.call(&["check", "ukf", "--plugin-path", "."])
        .assert_status(2)
        .assert_says("plugin `ukf` is missing")
        .assert_says("the bundled plugins with `lockloom plugin install`");
}

#[test]
fn a_file_that_is_not_a_whole_library_is_refused() {
    let desk = Desk::new();
    let whole = std::fs::read(desk.copy_plugin(".", "mine")).unwrap();
    desk.write("mine.toml", format!("extends = 'vector'\n{PASS}"));
    desk.call(&["check", "mine.toml"]).assert_status(0);
    let mut cases = vec![(&b"fn main() {}"[..], "not a library"), (b"", "not a library")];
    if cfg!(target_os = "linux") {
        cases.push((&whole[..whole.len() / 4], "cut short"));
    }
    for (bytes, cause) in cases {
        desk.write(&library(".", "mine"), bytes);
        check(&desk).assert_status(2).assert_says("plugin `mine`").assert_says(cause);
    }
    desk.call(&["blocks", "--plugin-path", "."])
        .assert_status(0)
        .assert_says("warning: plugin `mine`");
}

#[test]
#[ignore = "needs a C compiler, as `cc`"]
fn a_library_that_breaks_the_abi_is_refused_before_it_runs() {
    let desk = Desk::new();
    desk.compile(BROKEN, ".", "mine", &[]);
    check(&desk).assert_status(0);
    for (fault, cause) in [
        ("-DNO_ENTRY", "no entry symbol `lockloom_plugin_entry`"),
        ("-DNO_DESCRIPTION", "gave no description"),
        ("-DOTHER_VERSION", "built for ABI version 99, and this release has version 1"),
        ("-DOTHER_LAYOUT", "Tick is incompatible: at byte 8 it has `end_ms: i64`, where this"),
        ("-DOTHER_STRUCT", "Tick is incompatible with its own struct"),
        ("-DBAD_SCHEMA", "schema is not JSON"),
        ("-DNO_PORTS", "declares 1 ports"),
        ("-DNO_WORK", "no `work` function"),
    ] {
        desk.compile(BROKEN, ".", "mine", &[fault]);
        check(&desk).assert_status(2).assert_says("plugin `mine`").assert_says(cause);
    }
}

#[test]
#[ignore = "needs a C compiler, as `cc`"]
fn a_block_that_breaks_the_abi_as_it_runs_is_stopped() {
    let desk = Desk::new();
    for (fault, cause) in [
        ("-DWRONG_PORT", "sent to output 7"),
        ("-DWRONG_SIZE", "messages of 8 bytes"),
        ("-DSILENT_FAILURE", "failed with code 5"),
    ] {
        desk.compile(BROKEN, ".", "mine", &[fault]);
        desk.run(RELAY, &[]).assert_status(2).assert_says("mine").assert_says(cause);
    }
}

const SABOTAGE: &str = "
blocks.bad = { plugin = 'test-blocks', type = 'saboteur', inputs.solutions = 'estimator.solutions' }
blocks.predictor.inputs.solutions = 'bad.spoiled'
blocks.rows.inputs.solutions = 'bad.spoiled'
";

#[test]
fn a_plugins_settings_are_checked_like_any_others() {
    let desk = Desk::new();
    desk.run(SABOTAGE, &["--set", "bad.fault=NaN", "--set", "bad.at_s=-1", "--set", "bad.at=1"])
        .assert_status(2)
        .assert_says("plugin `test-blocks`: `bad.fault` is \"NaN\", but must be one of")
        .assert_says("plugin `test-blocks`: `bad.at_s` is -1, but must be a number of at least 0")
        .assert_says("has no setting `at`; did you mean `at_s`?");
    desk.run(SABOTAGE, &["--set", "bad.type=sabotuer", "--set", "bad.plugin=test-blocks"])
        .assert_status(2)
        .assert_says("plugin `test-blocks` has no block type `sabotuer`; did you mean `saboteur`?");
}

#[test]
fn a_panic_an_error_or_a_nan_ends_the_run_and_leaves_valid_files() {
    let desk = Desk::new();
    let named = "block `bad` (`saboteur` of plugin `test-blocks`): ";
    for (fault, cause) in [
        ("bad.fault=panic", "panicked: its time has come"),
        ("bad.fault=error", "its time has come"),
        ("bad.fault=nan", "it sent NaN in `velocity_mps` of the solution at 42.0"),
    ] {
        let results = desk.run(SABOTAGE, &["--set", fault, "--set", "bad.at_s=42"]);
        results.assert_status(2).assert_says(&format!("{named}{cause}"));
        let pvt = results.pvt();
        assert!((41.8..42.2).contains(&pvt.rows().next_back().unwrap().t_s()));
        assert!(pvt.rows().all(|row| row.number("vy_mps").is_finite()));
        assert!(results.summary()["failure"].as_str().unwrap().contains(cause));
        assert!(results.text("track.kml").trim_end().ends_with("</kml>"));
    }
    let results = desk.run(SABOTAGE, &["--set", "bad.fault=panic-at-start"]);
    results.assert_status(2).assert_says(&format!("{named}panicked: no wish to start"));
}

/// Other systems' linkers refuse to make such a library.
#[cfg(target_os = "linux")]
#[test]
#[ignore = "needs a C compiler, as `cc`"]
fn a_library_with_an_unresolved_symbol_is_refused_when_it_is_loaded() {
    let desk = Desk::new();
    desk.compile(BROKEN, ".", "mine", &["-DUNRESOLVED_SYMBOL", "-Wl,-z,lazy"]);
    check(&desk).assert_status(2).assert_says("undefined symbol `defined_nowhere`");
    desk.run(RELAY, &[]).assert_status(2).assert_says("plugin `mine`");
}
