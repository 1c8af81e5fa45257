//! From `plugin new` to a comparison, as the tutorial has it.

use std::fs;
use std::path::Path;
use std::time::Duration;

use assert_cmd::Command;
use lockloom::authoring::PluginKind;
use toml::{Table, Value};

use super::{Desk, error_m, library};
use crate::outputs::report::plot;
use crate::support::{self, Finished, Results};

const CRATE: &str = "my-filter";

fn target() -> &'static Path {
    Path::new(env!("CARGO_TARGET_TMPDIR")).parent().unwrap()
}

/// Carries out a line of the tutorial in the crate's folder.
fn call(desk: &Desk, line: &str) -> Finished {
    let words: Vec<_> = line.split_whitespace().take_while(|word| *word != "#").collect();
    let mut command =
        if words[0] == "cargo" { Command::new(env!("CARGO")) } else { desk.command(&[]) };
    let installs = words.contains(&"install");
    command.args(&words[1..]).args(installs.then_some("--debug"));
    command.env("CARGO_TARGET_DIR", target()).env("CARGO_NET_OFFLINE", "true");
    let finished =
        Finished::of(command.current_dir(desk.path(CRATE)).timeout(Duration::from_secs(900)));
    finished.assert_status(line.contains("# fails").into());
    // The shared folder is beside the binary, where the plugin would be found without installing.
    for folder in ["debug", "debug/deps"].into_iter().filter(|_| installs) {
        fs::remove_file(target().join(library(folder, "lockloom_my_filter"))).unwrap();
    }
    finished
}

/// Makes a change of the tutorial in the file that has its old lines.
fn apply(desk: &Desk, diff: &str) {
    let side = |sign| {
        diff.lines().filter_map(|line| line.strip_prefix(sign)).collect::<Vec<_>>().join("\n")
    };
    let files = ["src/lib.rs", "pipeline.toml"].map(|name| desk.path(CRATE).join(name));
    let texts = files.iter().map(|file| (file, fs::read_to_string(file).unwrap()));
    let (file, text) = texts.into_iter().find(|(_, text)| text.contains(&side('-'))).unwrap();
    fs::write(file, text.replace(&side('-'), &side('+'))).unwrap();
}

fn follow_the_tutorial(desk: &Desk) {
    let page = include_str!("../../../docs/plugin-tutorial.md");
    for (language, text) in
        page.split("```").skip(1).step_by(2).map(|it| it.split_once('\n').unwrap())
    {
        match language {
            "diff" => apply(desk, text),
            "rust" => assert!(
                fs::read_to_string(desk.path("my-filter/src/lib.rs")).unwrap().contains(text)
            ),
            _ => text.lines().for_each(|line| match line.strip_prefix("lockloom plugin new ") {
                Some(rest) => {
                    _ = desk
                        .call(
                            &[&["plugin", "new"][..], &rest.split(' ').collect::<Vec<_>>()]
                                .concat(),
                        )
                        .assert_status(0)
                }
                None if line == "cd my-filter" => {
                    share_built_dependencies(&desk.path("my-filter/Cargo.toml"))
                }
                None => {
                    _ = call(desk, line)
                        .assert_says(line.split_once("# fails: ").unwrap_or_default().1)
                }
            }),
        }
    }
    let report = fs::read_to_string(desk.path("my-filter/results/report.html")).unwrap();
    let curves = &plot(&report, "Phase jitter")["data"];
    let [built_in, own] = [0, 1].map(|curve| curves[curve]["y"][0].as_f64().unwrap());
    assert!(curves[1]["name"] == CRATE && own < 0.9 * built_in, "{own}° and {built_in}°");
}

/// One test, in one crate, so that the SDK is built once.
#[test]
fn the_tutorial_works_and_so_does_a_new_plugin_of_every_kind() {
    let desk = Desk::new();
    follow_the_tutorial(&desk);
    for (kind, _) in PluginKind::NAMED.iter().rev().filter(|it| it.1 != PluginKind::LoopFilter) {
        let folder = format!("{kind}/My Filter");
        desk.call(&["plugin", "new", &folder, "--kind", kind])
            .assert_status(0)
            .assert_says("`my-filter`");
        for file in ["src/lib.rs", "pipeline.toml", "drive.test.toml", "compare.toml"] {
            desk.write(
                &format!("{CRATE}/{file}"),
                fs::read(desk.path(&folder).join(file)).unwrap(),
            );
        }
        call(&desk, "cargo test").assert_says("1 passed");
        call(&desk, "lockloom plugin install .").assert_says("installed plugin `my-filter`");
        call(&desk, "lockloom test --bless").assert_says("wrote drive.snapshot");
    }
    the_estimator_steers_a_vector_receiver(&desk);
}

fn the_estimator_steers_a_vector_receiver(desk: &Desk) {
    let run = ["run", "drive.toml", "--level", "correlators", "-p", "my-filter/pipeline.toml"];
    let results = Results::of(&mut desk.command(&run)).fixed();
    results.assert_says(&library("data/lockloom/plugins", "lockloom_my_filter"));
    assert!(error_m(&results) < 3.0);
    let channels = results.channels();
    assert!(channels.during(44.0..).filter(|row| row.text("state") == "vector").count() > 50);
    desk.call(&["blocks", "my-filter"]).assert_says("smoothing_s = 1.0");

    let experiment = fs::read_to_string(desk.path("my-filter/compare.toml")).unwrap();
    let shorter = experiment.replace(", \"foliage-light\"", "").replace("seeds = 3", "seeds = 1");
    desk.write("my-filter/compare.toml", shorter);
    let compared = Results::of(&mut desk.command(&["compare", "my-filter/compare.toml"]));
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
