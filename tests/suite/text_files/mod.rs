//! RINEX files as archives hold them and as they get damaged, through the whole program.

mod damage;
mod packings;

use std::path::PathBuf;
use std::sync::LazyLock;

use tempfile::TempDir;

use crate::support::{Observations, Results, lockloom};

static SOUND: LazyLock<Observations> = LazyLock::new(|| Observations::simulated(""));
/// The `pvt.csv` of [`SOUND`].
static CONTROL: LazyLock<String> = LazyLock::new(|| SOUND.run(&[]).fixed().text("pvt.csv"));

/// A folder for copies of [`SOUND`]. It starts with the files `obs` and `nav`.
struct Copies(TempDir);

impl Copies {
    fn new() -> Self {
        let copies = Self(TempDir::new().unwrap());
        copies.write("obs", &SOUND.text);
        copies.write("nav", &SOUND.navigation);
        copies
    }

    fn write(&self, name: &str, bytes: impl AsRef<[u8]>) -> PathBuf {
        let path = self.0.path().join(name);
        std::fs::write(&path, bytes).unwrap();
        path
    }

    /// `lockloom run` with these arguments, separated by spaces, and this standard input.
    fn run(&self, arguments: &str, stdin: impl Into<Vec<u8>>) -> Results {
        let mut command = lockloom();
        command.current_dir(&self.0).arg("run").args(arguments.split(' ')).write_stdin(stdin);
        Results::of(&mut command)
    }
}

/// The header of [`SOUND`], and each of its epochs.
fn parts() -> (String, Vec<String>) {
    let mut parts = SOUND.text.split("\n>");
    let header = format!("{}\n", parts.next().unwrap());
    (header, parts.map(|epoch| format!(">{}\n", epoch.trim_end_matches('\n'))).collect())
}

#[track_caller]
fn assert_as_sound(results: Results) {
    let results = results.fixed();
    assert!(results.text("pvt.csv") == *CONTROL, "{}", results.stderr);
    assert!(SOUND.accuracy(&results, 0.0..).assert_honest(1.0).fix_errors_m[2] < 10.0);
}
