//! Running the `lockloom` program.

use std::ffi::OsStr;
use std::ops::{Deref, RangeBounds};
use std::path::{Path, PathBuf};
use std::process::Output;
use std::time::Duration;

use assert_cmd::Command;
use tempfile::TempDir;

use super::{Accuracy, Table};

/// The program, which is killed if it hangs. It sees nothing that the user has installed, and has
/// Galileo's code tables only while the tests on outside data run.
pub fn lockloom() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_lockloom"));
    command.env_remove("LOCKLOOM_PLUGIN_PATH").timeout(Duration::from_secs(600));
    command.env("XDG_DATA_HOME", Path::new(env!("CARGO_TARGET_TMPDIR")).join("no-store"));
    command.env("LOCKLOOM_GALILEO_CODES", super::galileo_codes().unwrap_or_default());
    command
}

/// `lockloom run INPUT FLAGS -o` a temporary folder.
pub fn run(input: impl AsRef<OsStr>, flags: &[&str]) -> Results {
    Results::of(lockloom().arg("run").arg(input).args(flags))
}

/// Runs a scenario at the level of correlators. `flags` are separated by spaces.
pub fn bench(scenario: impl AsRef<OsStr>, flags: &str) -> Results {
    run(
        scenario,
        &["--level", "correlators"].into_iter().chain(flags.split_whitespace()).collect::<Vec<_>>(),
    )
}

/// The same for a scenario given as text.
pub fn bench_text(scenario: &str, flags: &str) -> Results {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("scenario.toml");
    std::fs::write(&path, scenario).unwrap();
    bench(path, flags)
}

/// What a program that has ended said.
pub struct Finished {
    /// `None` if a signal killed it.
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl From<Output> for Finished {
    fn from(output: Output) -> Self {
        let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
        let (stdout, stderr) = (text(&output.stdout), text(&output.stderr));
        Self { status: output.status.code(), stdout, stderr }
    }
}

impl Finished {
    pub fn of(command: &mut Command) -> Self {
        command.output().expect("the program should start").into()
    }

    #[track_caller]
    pub fn assert_status(&self, status: i32) -> &Self {
        assert_eq!(self.status, Some(status), "\n{}\n{}", self.stdout, self.stderr);
        self
    }

    /// On either stream. A `/` stands for any of the system's separators in a path.
    #[track_caller]
    pub fn assert_says(&self, words: &str) -> &Self {
        let Self { stdout, stderr, .. } = self;
        let with_slashes = |text: &str| text.replace(std::path::MAIN_SEPARATOR, "/");
        assert!(
            [stdout, stderr].iter().any(|said| with_slashes(said).contains(&with_slashes(words))),
            "no {words:?}:\n{stdout}{stderr}"
        );
        self
    }
}

/// A [`Finished`] program with its output folder.
pub struct Results {
    finished: Finished,
    folder: TempDir,
}

impl Deref for Results {
    type Target = Finished;

    fn deref(&self) -> &Finished {
        &self.finished
    }
}

impl Results {
    /// Runs `command` with `-o` and a temporary folder.
    pub fn of(command: &mut Command) -> Self {
        let folder = TempDir::new().unwrap();
        Self::in_folder(Finished::of(command.arg("-o").arg(folder.path())), folder)
    }

    pub(super) fn in_folder(finished: Finished, folder: TempDir) -> Self {
        Self { finished, folder }
    }

    /// Insists on exit status 0.
    #[track_caller]
    pub fn fixed(self) -> Self {
        self.assert_status(0);
        self
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    #[track_caller]
    pub fn text(&self, name: &str) -> String {
        let text = std::fs::read_to_string(self.path(name));
        text.unwrap_or_else(|error| panic!("{name}: {error}\n{}", self.stderr))
    }

    pub fn pvt(&self) -> Table {
        Table::parse(&self.text("pvt.csv"))
    }

    pub fn channels(&self) -> Table {
        Table::parse(&self.text("channels.csv"))
    }

    pub fn events(&self) -> Table {
        Table::parse(&self.text("events.csv"))
    }

    pub fn summary(&self) -> serde_json::Value {
        serde_json::from_str(&self.text("summary.json")).unwrap()
    }

    /// A figure of a run's own score, named by its keys, such as `horizontal_m/rms`.
    #[track_caller]
    pub fn score(&self, keys: &str) -> f64 {
        let figure = self.summary().pointer(&format!("/score/{keys}")).and_then(|it| it.as_f64());
        figure.unwrap_or_else(|| panic!("no {keys} in the score:\n{}{}", self.stdout, self.stderr))
    }

    /// `pvt.csv` against a truth file, over a window of `t_s`.
    pub fn accuracy(&self, truth: impl AsRef<Path>, window: impl RangeBounds<f64>) -> Accuracy {
        Accuracy::of(&self.pvt(), truth.as_ref(), window)
    }

    /// Compares every file byte for byte, except the two that hold timings.
    #[track_caller]
    pub fn assert_same_files(&self, other: &Self) {
        let names = |results: &Self| {
            let entries = std::fs::read_dir(results.folder.path()).unwrap();
            let mut names: Vec<_> =
                entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
            names.retain(|name| name != "summary.json" && name != "report.html");
            names.sort();
            names
        };
        assert_eq!(names(self), names(other));
        for name in names(self) {
            assert!(self.text(&name) == other.text(&name), "{name} differs");
        }
    }
}
