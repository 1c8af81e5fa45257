//! `compare`.

use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

use tempfile::TempDir;

use crate::support::{Finished, Table, lockloom};

/// Twelve short runs, of which those at 5 dB-Hz lose their signals.
const EXPERIMENT: &str = r#"
inputs = ["threshold"]
pipelines = [{ pipeline = "scalar", name = "own loops" }, "vector"]
seeds = 2
first_seed = 7
set = { scenario.duration_s = 46, "scenario.satellites.glonass" = 0 }
score = { from_s = 40 }
sweep = { "scenario.events.weak.cn0_dbhz" = [45, 5, 40] }
"#;

/// A folder that holds an experiment.
struct Bench(TempDir);

impl Bench {
    fn with(experiment: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join("it's mine.toml"), experiment).unwrap();
        Self(folder)
    }

    fn compare(&self, output: &str, flags: &[&str]) -> Finished {
        let mut command = lockloom();
        Finished::of(
            command
                .current_dir(&self.0)
                .args(["compare", "it's mine.toml", "-o", output])
                .args(flags),
        )
    }

    fn text(&self, file: &str) -> String {
        fs::read_to_string(self.0.path().join(file)).unwrap()
    }
}

fn count_records(output: &Path) -> usize {
    let entries = fs::read_dir(output.join("runs")).into_iter().flatten().flatten();
    entries.filter(|entry| entry.path().extension().is_some_and(|it| it == "json")).count()
}

#[test]
fn straight_resumed_and_split_runs_give_the_same_results() {
    let bench = Bench::with(EXPERIMENT);
    bench.compare("straight", &[]).assert_status(0).assert_says("2/2").assert_says("±");
    let expected = bench.text("straight/results.csv");
    let results = Table::parse(&expected);
    assert_eq!(results.rows().count(), 12);
    for row in results.rows() {
        let is_strong = row.number("scenario.events.weak.cn0_dbhz") > 5.0;
        assert_eq!(row.text("locked") == "1", is_strong);
        assert!(!is_strong || row.number("horizontal_rms_m") < 3.0);
    }
    assert_eq!(
        bench.text("straight/thresholds.csv"),
        "pipeline,threshold_dbhz\nown loops,40\nvector,40\n"
    );

    let mut command = Command::new(env!("CARGO_BIN_EXE_lockloom"));
    command.current_dir(&bench.0).args([
        "compare",
        "it's mine.toml",
        "-o",
        "killed",
        "--threads",
        "1",
    ]);
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    let killed = bench.0.path().join("killed");
    while count_records(&killed) < 6 && child.try_wait().unwrap().is_none() {
        std::thread::sleep(Duration::from_millis(5));
    }
    child.kill().unwrap();
    child.wait().unwrap();
    let done = count_records(&killed);
    bench.compare("killed", &[]).assert_status(0).assert_says(&format!("of which {done} are done"));
    assert!(done >= 6 && bench.text("killed/results.csv") == expected);

    let commands = bench.compare("split", &["--print-commands"]).stdout;
    assert_eq!(commands.lines().count(), 12);
    for (index, line) in commands.lines().rev().enumerate() {
        if index == 11 {
            bench
                .compare("split", &["--merge"])
                .assert_status(2)
                .assert_says("1 of 12 runs are not in");
        }
        // The lines are for a POSIX shell, which Windows lacks.
        if cfg!(unix) {
            assert!(Command::new("sh").args(["-c", line]).status().unwrap().success());
        } else {
            let (_, number) = line.rsplit_once(" --only ").unwrap();
            bench.compare("split", &["--only", number]).assert_status(0);
        }
    }
    bench.compare("split", &["--merge"]).assert_status(0);
    assert!(bench.text("split/results.csv") == expected);

    // More seeds keep the old runs, and other settings do not.
    let some = ["-p", "vector", "--sweep", "scenario.events.weak.cn0_dbhz=45"];
    bench
        .compare("split", &[&some[..], &["--seeds", "3"]].concat())
        .assert_says("3 runs, of which 2 are done");
    bench
        .compare("split", &[&some[..], &["--set", "measurements.mask_deg=12"]].concat())
        .assert_says("of which 0");
}

#[test]
#[ignore = "needs GNU parallel"]
fn gnu_parallel_takes_the_printed_commands() {
    let bench = Bench::with(EXPERIMENT);
    let flags = ["--seeds", "1", "-p", "vector"];
    bench.compare("straight", &flags).assert_status(0);
    let commands = bench.compare("split", &[&flags[..], &["--print-commands"]].concat()).stdout;
    let mut parallel = assert_cmd::Command::new("parallel");
    Finished::of(parallel.write_stdin(commands).timeout(Duration::from_secs(600))).assert_status(0);
    bench.compare("split", &[&flags[..], &["--merge"]].concat()).assert_status(0);
    assert_eq!(bench.text("split/results.csv"), bench.text("straight/results.csv"));
}

#[test]
fn a_run_that_fails_or_finds_nothing_is_a_row() {
    let bench = Bench::with(
        r#"
        inputs = [{ input = "open-sky", set = { scenario.duration_s = 1 } }]
        pipelines = ["scalar"]
        seeds = 2
        "#,
    );
    // The second run finds a file where its folder belongs.
    fs::create_dir_all(bench.0.path().join("out/runs")).unwrap();
    fs::write(bench.0.path().join("out/runs/1_scalar_2"), "").unwrap();
    bench.compare("out", &["--keep"]).assert_status(0).assert_says("1 of the runs failed");
    let results = Table::parse(&bench.text("out/results.csv"));
    assert_eq!(
        results.rows().map(|row| row.text("result")).collect::<Vec<_>>(),
        ["no fix", "failed"]
    );
    assert!(results.rows().all(|row| !row.text("detail").is_empty()));
    assert!(bench.text("out/runs/1_scalar_1/events.csv").contains("acquired"));
}

#[test]
fn a_faulty_experiment_is_refused_before_any_run() {
    let refusal = |experiment: &str| {
        let bench = Bench::with(experiment);
        let finished = bench.compare("out", &[]);
        finished.assert_status(2);
        assert!(!bench.0.path().join("out").exists());
        finished
    };
    refusal("inputs = [\"demo\"]\npipelines = [\"vector\"]\nsedes = 2\nlevel = \"fast\"")
        .assert_says("mine.toml:3")
        .assert_says("mine.toml:4");
    refusal("inputs = [\"nowhere\"]\npipelines = []\nsweep.loops.x = 3")
        .assert_says("mine.toml:1: there is no file `nowhere`")
        .assert_says("mine.toml:2: `pipelines` is empty")
        .assert_says("mine.toml:3: give `loops.x` a list");
    refusal(
        "inputs = [\"demo\"]\npipelines = [\"vector\"]\nsweep.measurements.mask_deg = [5, 500]",
    )
    .assert_says("in the runs of vector, mask_deg 500");
}

#[test]
fn the_built_in_experiments_are_sound() {
    let folder = tempfile::tempdir().unwrap();
    for &(name, text) in lockloom::catalog::EXPERIMENTS.files() {
        let first_seed = match name {
            "integrity" => 70001,
            "inertial" => 2001,
            _ => 1001,
        };
        assert!(text.contains(&format!("first_seed = {first_seed}")), "lower seeds are for tuning");
        let mut command = lockloom();
        command.args(["compare", name, "--print-commands", "-o"]).arg(folder.path());
        // The other estimators are plugins, which may not have been built.
        command.args(["-p", "vector"].iter().filter(|_| name == "estimators"));
        assert!(Finished::of(&mut command).assert_status(0).stdout.lines().count() >= 60);
    }
}

#[test]
fn names_are_text_and_numbers_are_numbers_to_a_spreadsheet() {
    let bench = Bench::with(
        r#"
        inputs = [{ input = "open-sky", name = "=1+1", set = { scenario.duration_s = 1 } }]
        pipelines = [{ pipeline = "scalar", name = "@SUM(A1,\"x\")" }]
        sweep = { scenario.events.weak.cn0_dbhz = [-5, 0] }
        variants."+v" = { "-2+3" = {} }
        "#,
    );
    bench.compare("out", &[]).assert_status(0);
    for file in ["out/results.csv", "out/summary.csv"] {
        let table = Table::parse(&bench.text(file));
        let row = table.rows().next().unwrap();
        let columns = ["input", "pipeline", "'+v", "scenario.events.weak.cn0_dbhz"];
        assert_eq!(columns.map(|it| row.text(it)), ["'=1+1", "'@SUM(A1,\"x\")", "'-2+3", "-5"]);
    }
    assert!(bench.text("out/thresholds.csv").contains("'@SUM"));
}
