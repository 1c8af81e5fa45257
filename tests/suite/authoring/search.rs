//! Where plugins are found, and where they are not.

use super::{Desk, library};
use crate::support::Finished;

#[test]
fn the_places_are_tried_in_order_and_the_working_directory_is_not_one() {
    let desk = Desk::new();
    let sound = std::fs::read(desk.compile("tests/suite/authoring/c/broken.c", ".", "mine", &[]));
    let relay = "blocks.relay = { plugin = 'mine', inputs.ticks = 'source.ticks' }";
    desk.write("beside/mine.toml", format!("extends = 'vector'\n{relay}"));
    let check = |flags: &[&str]| {
        let mut command = desk.command(&["check", "beside/mine.toml"]);
        Finished::of(command.env("LOCKLOOM_PLUGIN_PATH", ":listed:").args(flags))
    };
    check(&[]).assert_status(2).assert_says("plugin `mine` is missing");
    let by_flag = ["check", "vector", "--set", "estimator.plugin=mine"];
    desk.call(&by_flag).assert_status(2).assert_says("plugin `mine` is missing");

    for folder in ["data/lockloom/plugins", "beside", "listed"] {
        desk.write(&library(folder, "mine"), sound.as_ref().unwrap());
        check(&[]).assert_status(0).assert_says(&library(folder, "mine"));
    }
    check(&["--plugin-path", "flag"]).assert_status(2).assert_says("plugin `mine` is missing");
    desk.write(&library("flag", "lockloom_mine"), sound.unwrap());
    check(&["--plugin-path", "flag"])
        .assert_status(0)
        .assert_says(&library("flag", "lockloom_mine"));
}

#[test]
fn a_saved_pipeline_finds_a_plugin_that_lay_beside_the_original() {
    let desk = Desk::new();
    desk.compile("tests/suite/authoring/c/broken.c", "work", "mine", &[]);
    let relay = "blocks.relay = { plugin = 'mine', inputs.ticks = 'source.ticks' }";
    desk.write("work/mine.toml", format!("extends = 'ukf'\n{relay}"));
    let saved = desk.call(&["check", "work/mine.toml", "--resolved"]);
    saved.assert_status(0).assert_says("plugin = \"ukf\"");
    desk.write("elsewhere/pipeline.toml", &saved.stdout);
    desk.call(&["check", "elsewhere/pipeline.toml"])
        .assert_status(0)
        .assert_says(&library("work", "mine"));
}
