//! From `plugin new` to a comparison, as the tutorial has it.

use std::fs;
use std::path::Path;
use std::time::Duration;

use assert_cmd::Command;
use toml::{Table, Value};

use super::{Desk, error_m, library};
use crate::support::{self, Finished, Results};

#[test]
fn a_new_plugin_passes_its_test_installs_and_steers_a_vector_receiver() {
    let desk = Desk::new();
    desk.call(&["plugin", "new", "My Filter"]).assert_status(0).assert_says("`my-filter`");
    share_built_dependencies(&desk.path("My Filter/Cargo.toml"));
    let target = Path::new(env!("CARGO_TARGET_TMPDIR")).parent().unwrap();
    let with_cargo = |command: &mut Command| {
        command.env("CARGO_TARGET_DIR", target).env("CARGO_NET_OFFLINE", "true");
        Finished::of(command.current_dir(desk.path("My Filter")).timeout(Duration::from_secs(900)))
    };

    with_cargo(Command::new(env!("CARGO")).arg("test")).assert_status(0).assert_says("1 passed");
    with_cargo(&mut desk.command(&["plugin", "install", ".", "--debug"]))
        .assert_status(0)
        .assert_says("installed plugin `my-filter`");
    // The shared folder is beside the binary, where the plugin would be found without installing.
    for folder in ["debug", "debug/deps"] {
        fs::remove_file(target.join(library(folder, "lockloom_my_filter"))).unwrap();
    }

    let run = ["run", "drive.toml", "--level", "correlators", "-p", "My Filter/pipeline.toml"];
    let results = Results::of(&mut desk.command(&run)).fixed();
    results.assert_says(&library("data/lockloom/plugins", "lockloom_my_filter"));
    assert!(error_m(&results) < 3.0);
    let channels = results.channels();
    assert!(channels.during(44.0..).filter(|row| row.text("state") == "vector").count() > 50);
    desk.call(&["blocks", "my-filter"]).assert_says("smoothing_s = 1.0");

    let experiment = fs::read_to_string(desk.path("My Filter/compare.toml")).unwrap();
    let shorter = experiment.replace(", \"foliage-light\"", "").replace("seeds = 3", "seeds = 1");
    desk.write("My Filter/compare.toml", shorter);
    let compared = Results::of(&mut desk.command(&["compare", "My Filter/compare.toml"]));
    compared.assert_status(0);
    let table = support::Table::parse(&compared.text("results.csv"));
    assert_eq!(["ekf", "my-filter"].map(|name| table.with("pipeline", name).count()), [1, 1]);
}

/// Gives the crate the checkout's dependencies and profile, and with them the same features, so
/// that Cargo finds everything from crates.io built. It changes nothing but the time taken.
fn share_built_dependencies(path: &Path) {
    let ours: Table = include_str!("../../../Cargo.toml").parse().unwrap();
    let mut theirs: Table = fs::read_to_string(path).unwrap().parse().unwrap();
    let mut profile = ours["profile"].clone();
    let config: Table = include_str!("../../../.cargo/config.toml").parse().unwrap();
    let in_compiler = config["profile"]["dev"]["package"].as_table().unwrap().clone();
    profile["dev"]["package"].as_table_mut().unwrap().extend(in_compiler);
    profile["dev"]["opt-level"] = 0.into();
    profile["dev"].as_table_mut().unwrap().insert("incremental".into(), false.into());
    for (name, dependency) in ours["workspace"]["dependencies"].as_table().unwrap() {
        let packages = profile["dev"]["package"].as_table_mut().unwrap();
        if dependency.get("path").is_none() {
            theirs["dependencies"].as_table_mut().unwrap().insert(name.clone(), dependency.clone());
        } else if ["plain", "flow", "gnss", "sdk"].iter().any(|sdk| name.ends_with(sdk)) {
            packages.insert(name.clone(), Value::Table("opt-level = 0".parse().unwrap()));
        } else {
            packages.remove(name);
        }
    }
    theirs.insert("profile".into(), profile);
    fs::write(path, theirs.to_string()).unwrap();
}

#[test]
fn nothing_is_written_over_and_only_a_plugin_is_installed() {
    let desk = Desk::new();
    let kept = desk.write("mine/src/lib.rs", "// Mine.");
    desk.call(&["plugin", "new", "mine"]).assert_status(2).assert_says("is there already");
    assert_eq!(fs::read_to_string(kept).unwrap(), "// Mine.");
    desk.call(&["plugin", "new", "ukf"]).assert_status(2).assert_says("try `my-ukf`");

    let install = || {
        Finished::of(desk.command(&["plugin", "install", "mine"]).env_remove("CARGO_TARGET_DIR"))
    };
    install().assert_status(2).assert_says("has no Cargo.toml");
    desk.write("mine/Cargo.toml", "package = { name = 'mine', edition = '2024' }\n[workspace]");
    install().assert_status(2).assert_says("builds no dynamic library");
}
