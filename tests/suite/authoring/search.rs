//! Where plugins are found, and where they are not.

use super::{Desk, PASS, library};
use crate::support::Finished;

#[test]
fn the_places_are_tried_in_order_and_the_working_directory_is_not_one() {
    let desk = Desk::new();
    desk.copy_plugin(".", "mine");
    let listed = std::env::join_paths(["", "listed", ""]).unwrap();
    desk.write("beside/mine.toml", format!("extends = 'vector'\n{PASS}"));
    let check = |flags: &[&str]| {
        let mut command = desk.command(&["check", "beside/mine.toml"]);
        Finished::of(command.env("LOCKLOOM_PLUGIN_PATH", &listed).args(flags))
    };
    check(&[]).assert_status(2).assert_says("plugin `mine` is missing");
    let by_flag = ["check", "vector", "--set", "estimator.plugin=mine"];
    desk.call(&by_flag).assert_status(2).assert_says("plugin `mine` is missing");

    for folder in ["data/lockloom/plugins", "beside", "listed"] {
        desk.copy_plugin(folder, "mine");
        check(&[]).assert_status(0).assert_says(&library(folder, "mine"));
    }
    check(&["--plugin-path", "flag"]).assert_status(2).assert_says("plugin `mine` is missing");
    desk.copy_plugin("flag", "lockloom_mine");
    check(&["--plugin-path", "flag"])
        .assert_status(0)
        .assert_says(&library("flag", "lockloom_mine"));
}

#[test]
fn a_saved_pipeline_finds_a_plugin_that_lay_beside_the_original() {
    let desk = Desk::new();
    desk.copy_plugin("work", "mine");
    desk.write("work/mine.toml", format!("extends = 'ukf'\n{PASS}"));
    let saved = desk.call(&["check", "work/mine.toml", "--resolved"]);
    saved.assert_status(0).assert_says("plugin = \"ukf\"");
    desk.write("elsewhere/pipeline.toml", &saved.stdout);
    desk.call(&["check", "elsewhere/pipeline.toml"])
        .assert_status(0)
        .assert_says(&library("work", "mine"));
}
