//! Writing pipelines and plugins.

mod broken;
mod commands;
mod installing;
mod plugins;
mod scaffold;
mod search;
mod taps;

use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::fs;
use std::path::{Path, PathBuf};

use assert_cmd::Command;
use tempfile::TempDir;

use crate::support::{Finished, Results, lockloom};

/// A user's folder, outside the checkout, which is also their working directory and their home.
pub struct Desk(TempDir);

impl Desk {
    pub fn new() -> Self {
        let desk = Self(TempDir::new().unwrap());
        desk.write("drive.toml", DRIVE);
        desk
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> PathBuf {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&path, contents).unwrap();
        path
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = lockloom();
        command.current_dir(self.0.path()).env("XDG_DATA_HOME", self.path("data"));
        command.env("RUST_BACKTRACE", "0").args(arguments);
        command
    }

    pub fn call(&self, arguments: &[&str]) -> Finished {
        Finished::of(&mut self.command(arguments))
    }

    /// Runs [`DRIVE`] at the correlator level, with `changes` made to `vector`.
    pub fn run(&self, changes: &str, flags: &[&str]) -> Results {
        self.write("mine.toml", format!("extends = 'vector'\n{changes}"));
        let run = ["run", "drive.toml", "--level", "correlators", "-p", "mine.toml"];
        Results::of(self.command(&run).args(flags))
    }

    /// Copies the plugin `pass-through` to `folder/libNAME.so`, for a pipeline with [`PASS`].
    pub fn copy_plugin(&self, folder: &str, name: &str) -> PathBuf {
        let built = Path::new(env!("CARGO_BIN_EXE_lockloom"))
            .with_file_name(library("deps", "pass_through"));
        self.write(&library(folder, name), fs::read(built).unwrap())
    }

    /// Builds a C file of the checkout into `folder/libNAME.so`, with the `lockloom.h` that lies
    /// beside it or else today's.
    pub fn compile(&self, source: &str, folder: &str, name: &str, flags: &[&str]) -> PathBuf {
        let checkout = Path::new(env!("CARGO_MANIFEST_DIR"));
        let library = self.write(&library(folder, name), "");
        let mut compiler = Command::new("cc");
        compiler
            .args(["-std=c11", "-Wall", "-shared", "-fPIC", "-I"])
            .arg(checkout.join("core/sdk/include"));
        compiler.args(flags).arg(checkout.join(source)).arg("-o").arg(&library);
        compiler.timeout(std::time::Duration::from_secs(120)).assert().success();
        library
    }
}

fn library(folder: &str, name: &str) -> String {
    format!("{folder}/{DLL_PREFIX}{name}{DLL_SUFFIX}")
}

/// A block from a copy of `pass-through` that is called `mine`.
const PASS: &str = "blocks.pass = { plugin = 'mine', inputs.measurements = 'datum.measurements' }";

/// A cold start, and then some seconds of driving.
const DRIVE: &str =
    "duration_s = 45\nsegments = [{ duration_s = 35 }, { duration_s = 10, speed_mps = 15 }]";

/// The horizontal RMS error by which a run on a scenario has scored itself.
pub fn error_m(results: &Results) -> f64 {
    results.summary()["score"]["horizontal_m"]["rms"].as_f64().unwrap()
}

/// Compares all that two runs wrote, but for the files that tell of their pipelines.
#[track_caller]
pub fn assert_same_results(one: &Results, other: &Results) {
    let mut compared = 0;
    for entry in std::fs::read_dir(one.path("")).unwrap() {
        let name = entry.unwrap().file_name().into_string().unwrap();
        if !["pipeline.toml", "summary.json", "report.html"].contains(&&name[..]) {
            assert!(one.text(&name) == other.text(&name), "{name} differs");
            compared += 1;
        }
    }
    assert!(compared >= 3);
}

/// The saved pipeline of a run, with the blocks of the `chosen` types taken from a plugin.
pub fn from_plugin(results: &Results, mut chosen: impl FnMut(&str) -> bool) -> String {
    let mut file: toml::Table = results.text("pipeline.toml").parse().unwrap();
    for (_, block) in file["blocks"].as_table_mut().unwrap() {
        if block["type"].as_str().is_some_and(&mut chosen) {
            block.as_table_mut().unwrap().insert("plugin".into(), "test-blocks".into());
        }
    }
    file.to_string()
}
