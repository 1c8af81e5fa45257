//! The promises to users of earlier releases. `store.sh` adds a release.

mod files;
mod sources;
mod systems;

use std::fs;
use std::path::{Path, PathBuf};

use assert_cmd::Command;
use tempfile::TempDir;

use crate::support::{Results, Table, lockloom};

const CHECKOUT: &str = env!("CARGO_MANIFEST_DIR");
/// Every receiver has settled for this long at the end of the stored scenario.
const SETTLED_FOR_S: f64 = 6.0;

/// A release, with a copy of the files that its own program wrote.
struct Release {
    commit: String,
    copy: TempDir,
}

impl Release {
    /// One for each folder under `stored`, which is named after its commit.
    fn all() -> Vec<Self> {
        let stored = Path::new(CHECKOUT).join("tests/suite/releases/stored");
        let open = |commit: String| {
            let copy = TempDir::new().unwrap();
            copy_folder(&stored.join(&commit), copy.path());
            Self { commit, copy }
        };
        let all: Vec<_> = names_in(&stored).into_iter().map(open).collect();
        assert!(!all.is_empty(), "{} holds no release", stored.display());
        all
    }

    fn path(&self, name: &str) -> PathBuf {
        self.copy.path().join(name)
    }

    #[track_caller]
    fn text(&self, name: &str) -> String {
        let text = fs::read_to_string(self.path(name));
        text.unwrap_or_else(|error| panic!("{name} of {}: {error}", self.commit))
    }

    /// Today's program, among the release's files.
    fn command(&self, arguments: &[&str]) -> Command {
        let mut command = lockloom();
        command.current_dir(self.copy.path()).args(arguments);
        command
    }

    /// Runs on the stored scenario or on what was made of it, and insists on following the drive
    /// with these RMS errors, horizontally and vertically.
    #[track_caller]
    fn follow(&self, arguments: &[&str], within_m: f64) -> Results {
        println!("{}: {arguments:?}", self.commit);
        let results = Results::of(self.command(&["run"]).args(arguments)).fixed();
        let (pvt, truth) = (results.pvt(), self.path("truth.csv"));
        let end_tow_s = Table::read(&truth).rows().next_back().unwrap().number("tow_s");
        let last = pvt.rows().next_back().unwrap();
        assert!((last.number("tow_s") - end_tow_s).abs() < 2.0, "it ends early: {last:?}");
        results.accuracy(truth, last.t_s() - SETTLED_FOR_S..).assert_within(within_m, within_m);
        results
    }
}

/// What a folder holds, in order.
fn names_in(folder: &Path) -> Vec<String> {
    let entries = fs::read_dir(folder).unwrap();
    let mut names: Vec<_> =
        entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

fn copy_folder(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for name in names_in(from) {
        let (from, to) = (from.join(&name), to.join(&name));
        if from.is_dir() {
            copy_folder(&from, &to);
        } else {
            fs::copy(from, to).unwrap();
        }
    }
}
