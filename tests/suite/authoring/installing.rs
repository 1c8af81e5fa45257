//! What `plugin install` takes from a build, and plugins whose sources have moved on.

use std::fs::{self, File};
use std::time::{Duration, SystemTime};

use sha2::{Digest, Sha256};

use super::{Desk, PASS, library};
use crate::support::Finished;

const RELAY: &str = "blocks.relay = { plugin = 'mine', inputs.ticks = 'source.ticks' }";
const SOUND: &str = "tests/suite/authoring/c/broken.c";
const INSTALLED: &str = "data/lockloom/plugins";

/// A crate that needs no SDK, and so builds in a moment: it hands on the entry of a plugin in C.
/// It depends on a crate that is a dynamic library too.
fn write_crate(desk: &Desk, workspace: &str) {
    let object = desk.compile(SOUND, "c", "entry", &["-c", "-DNO_ENTRY"]);
    let manifest = |name: &str, kinds: &str| {
        format!("package = {{ name = '{name}', edition = '2024' }}\nlib.crate-type = [{kinds}]\n")
    };
    desk.write("my crate/Cargo.toml", workspace);
    desk.write("my crate/helper/Cargo.toml", manifest("helper", "'cdylib', 'rlib'"));
    desk.write("my crate/helper/src/lib.rs", "");
    let dependency = "dependencies.helper.path = '../helper'";
    desk.write("my crate/mine/Cargo.toml", manifest("mine", "'cdylib'") + dependency);
    desk.write(
        "my crate/mine/build.rs",
        format!("fn main() {{ println!(\"cargo::rustc-link-arg={}\"); }}", object.display()),
    );
    desk.write(
        "my crate/mine/src/lib.rs",
        "unsafe extern \"C\" { safe fn some_other_function() -> *const u8; }
         #[unsafe(no_mangle)]
         extern \"C\" fn lockloom_plugin_entry() -> *const u8 { some_other_function() }\n",
    );
}

#[track_caller]
fn install(desk: &Desk, folder: &str) {
    let mut command = desk.command(&["plugin", "install", folder, "--debug"]);
    let finished = Finished::of(command.env("CARGO_TARGET_DIR", desk.path("target")));
    finished.assert_status(0).assert_says("installed plugin `mine`");
    assert!(!desk.path(&library(INSTALLED, "helper")).exists());
}

#[test]
#[ignore = "needs a C compiler, as `cc`"]
fn only_the_crates_own_library_is_installed_and_an_edit_is_noted_until_it_is_installed_again() {
    let desk = Desk::new();
    write_crate(&desk, "workspace = { members = ['mine', 'helper'], resolver = '3' }");
    install(&desk, "my crate/mine");
    let run = || desk.run(RELAY, &["--duration=1"]).summary();
    let summary = run();
    assert!(!summary["notes"].to_string().contains("changed"));
    let bytes = fs::read(desk.path(&library(INSTALLED, "mine"))).unwrap();
    assert_eq!(summary["plugins"][0]["name"], "mine");
    let hash: String = Sha256::digest(bytes).iter().map(|byte| format!("{byte:02x}")).collect();
    assert_eq!(summary["plugins"][0]["sha256"], hash);

    desk.write("my crate/helper/src/lib.rs", "pub fn new() {}");
    let note = "helper/src/lib.rs changed; `lockloom plugin install ";
    assert!(run()["notes"].to_string().contains(note));
    desk.call(&["check", "mine.toml"]).assert_status(0).assert_says(note);
    desk.write("trial.toml", "inputs = ['drive.toml']\npipelines = ['mine.toml']");
    desk.call(&["compare", "trial.toml", "-o", "out", "--print-commands"]).assert_says(note);

    install(&desk, "my crate");
    assert!(!run()["notes"].to_string().contains("changed"));
}

#[test]
fn a_c_file_that_is_newer_than_its_library_is_noted() {
    let desk = Desk::new();
    let source = File::options().write(true).open(desk.write("mine.c", "")).unwrap();
    desk.copy_plugin(".", "mine");
    desk.write("mine.toml", format!("extends = 'vector'\n{PASS}"));
    assert!(!desk.call(&["check", "mine.toml"]).assert_status(0).stdout.contains("changed"));
    source.set_modified(SystemTime::now() + Duration::from_secs(5)).unwrap();
    desk.call(&["check", "mine.toml"]).assert_says("mine.c changed; compile it again");
}
