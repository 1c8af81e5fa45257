//! Measures `lockloom run` on a recording, beside the other receivers that are to be had.
//!
//! `cargo bench --bench whole_run -- --help` says how.

mod measure;
mod peers;

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use clap::Parser;
use lockloom_gnss::{Sat, System};
use measure::{Cost, measure, median};
use peers::{Load, Peer};
use serde_json::Value;

/// One way to run Lockloom.
struct Variant {
    name: &'static str,
    flags: &'static str,
    /// A variable to set in its environment.
    variable: Option<&'static str>,
    /// Whether it leaves `--systems` out.
    has_all_systems: bool,
}

const USUAL: Variant =
    Variant { name: "Lockloom", flags: "", variable: None, has_all_systems: false };
/// The first is the one that peers are compared with.
const VARIANTS: [Variant; 6] = [
    USUAL,
    Variant { name: "Lockloom, 1 thread", flags: "--threads 1", ..USUAL },
    Variant { name: "Lockloom, 2 threads", flags: "--threads 2", ..USUAL },
    Variant { name: "Lockloom, all systems", has_all_systems: true, ..USUAL },
    Variant { name: "Lockloom, AVX2 alone", variable: Some("LOCKLOOM_NO_AVX512"), ..USUAL },
    Variant {
        name: "Lockloom, portable",
        flags: "--set band.portable=true --set search.portable=true --set correlators.portable=true",
        ..USUAL
    },
];
const ONE_THREAD: usize = 1;
const TWO_THREADS: usize = 2;

/// Measures `lockloom run` on a recording, beside GNSS-SDR and Pocket SDR if they are to be had.
#[derive(Parser)]
#[command(bin_name = "cargo bench --bench whole_run --")]
struct Arguments {
    /// The recording. Peers need a stream of real 2-bit samples each for GPS and GLONASS; Pocket SDR
    /// also takes one complex stream at L1.
    recording: Option<PathBuf>,
    /// How many times to run each program; medians are printed.
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u32).range(1..))]
    runs: u32,
    /// The systems for Lockloom to receive, as in gps,glonass; by default all.
    #[arg(long)]
    systems: Option<String>,
    /// More flags for `lockloom run`, as one argument: --flags="--duration 30".
    #[arg(long, default_value = "", allow_hyphen_values = true)]
    flags: String,
    /// Pocket SDR's pocket_trk, if it is not on the PATH.
    #[arg(long, value_name = "PROGRAM")]
    pocket_trk: Option<PathBuf>,
    /// The multiple of real time at which Pocket SDR replays the recording.
    #[arg(long, default_value_t = 3.0)]
    pocket_speed: f64,
    /// GNSS-SDR, if it is not on the PATH.
    #[arg(long, value_name = "PROGRAM")]
    gnss_sdr: Option<PathBuf>,
    /// Runs only the peers that are given by path.
    #[arg(long)]
    no_installed_peers: bool,
    /// Cargo passes this.
    #[arg(long, hide = true)]
    bench: bool,
}

impl Arguments {
    fn peers(&self) -> Result<Vec<Peer>> {
        let find = |given: &Option<PathBuf>, name: &str| match given {
            Some(path) => path.canonicalize().with_context(|| path.display().to_string()).map(Some),
            None if self.no_installed_peers => Ok(None),
            None => Ok(std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default())
                .map(|folder| folder.join(name))
                .find(|path| path.is_file())),
        };
        let pocket = find(&self.pocket_trk, "pocket_trk")?;
        let pocket = pocket.map(|program| Peer::PocketSdr { program, speed: self.pocket_speed });
        Ok(pocket.into_iter().chain(find(&self.gnss_sdr, "gnss-sdr")?.map(Peer::GnssSdr)).collect())
    }
}

fn main() -> Result<()> {
    let arguments = Arguments::parse();
    let Some(recording) = &arguments.recording else {
        eprintln!("whole_run needs a recording: cargo bench --bench whole_run -- RECORDING");
        return Ok(());
    };
    let (peers, scratch) = (arguments.peers()?, tempfile::tempdir()?);
    let output = |variant: usize| scratch.path().join(format!("lockloom-{variant}"));

    // The variants take turns, so that a change in the machine's load falls on all alike.
    let (mut costs, mut summaries) = (VARIANTS.map(|_| Vec::new()), Vec::new());
    for _ in 0..arguments.runs {
        for (index, Variant { flags, variable, has_all_systems, .. }) in VARIANTS.iter().enumerate()
        {
            let mut command = Command::new(env!("CARGO_BIN_EXE_lockloom"));
            command.arg("run").arg(recording).arg("-o").arg(output(index));
            command.args(flags.split_whitespace().chain(arguments.flags.split_whitespace()));
            let systems = arguments.systems.iter().filter(|_| !has_all_systems);
            command.args(systems.flat_map(|systems| ["--systems", systems]));
            command.envs(variable.map(|name| (name, "1")));
            costs[index].push(measure(&mut command, &scratch.path().join("log"))?);
        }
        summaries.push(serde_json::from_slice::<Value>(&fs::read(
            output(ONE_THREAD).join("summary.json"),
        )?)?);
    }
    let costs = costs.map(|costs| Cost::median(&costs));
    let duration_s = summaries[0]["duration_s"].as_f64().context("the summary has no duration")?;
    let print = |name: &str, cost: Cost| {
        let Cost { cpu_s, wall_s, memory_mib } = cost;
        let (ratio, speed) = (cpu_s / costs[0].cpu_s, duration_s / wall_s);
        println!(
            "| {name} | {cpu_s:.2} s | {ratio:.2} | {wall_s:.2} s | {speed:.1} | {memory_mib:.0} MiB |"
        );
    };
    println!("{duration_s:.1} s of signal; medians of {} runs\n", arguments.runs);
    println!(
        "| | CPU | CPU over Lockloom's | Wall | Times real time | Memory |\n|---|---|---|---|---|---|"
    );
    VARIANTS.iter().zip(costs).for_each(|(variant, cost)| print(variant.name, cost));
    for peer in peers {
        let load = Load::new(recording, tracked(&output(0))?);
        match load.and_then(|load| run_peer(&peer, &load, arguments.runs)) {
            Ok(cost) => print(peer.name(), cost),
            Err(error) => eprintln!("{} is left out: {error}", peer.name()),
        }
    }

    let gain = costs[ONE_THREAD].wall_s / costs[TWO_THREADS].wall_s;
    println!("\nTwo threads are {gain:.2} times as fast as one.");
    for name in ["pvt.csv", "channels.csv", "events.csv", "obs.rnx"] {
        let [one, two] =
            [ONE_THREAD, TWO_THREADS].map(|variant| fs::read(output(variant).join(name)));
        ensure!(one? == two?, "{name} differs between one thread and two");
    }
    println!("Their results are identical.\n");
    print_blocks(&summaries, costs[ONE_THREAD].wall_s);
    Ok(())
}

/// The satellites in a run's `channels.csv` whose PRN or slot is known.
fn tracked(output: &Path) -> Result<Vec<Sat>> {
    let mut reader = csv::Reader::from_path(output.join("channels.csv"))?;
    let headers = reader.headers()?.clone();
    let column = |name| headers.iter().position(|header| header == name).context(name);
    let (sat, k) = (column("sat")?, column("k")?);
    let mut sats = BTreeSet::new();
    for row in reader.records() {
        let row = row?;
        let system = row[sat].chars().next().and_then(System::from_letter);
        let number = row[sat].get(1..).and_then(|number| number.parse().ok());
        let k = row[k].parse().unwrap_or(0);
        sats.extend(system.zip(number).map(|(system, number)| system.signal().sat(number, k)));
    }
    Ok(sats.into_iter().collect())
}

fn run_peer(peer: &Peer, load: &Load, runs: u32) -> Result<Cost> {
    let scratch = tempfile::tempdir()?;
    let mut command = peer.prepare(load, scratch.path())?;
    let mut costs = Vec::new();
    for run in 0..runs {
        let folder = scratch.path().join(format!("run-{run}"));
        fs::create_dir(&folder)?;
        costs.push(measure(command.current_dir(&folder), &folder.join("log"))?);
        if !peer.fixed(&folder) {
            eprintln!("{} found no position, so it may have done less work", peer.name());
        }
    }
    Ok(Cost::median(&costs))
}

/// Prints the blocks that take over 1 % of the run on one thread.
fn print_blocks(summaries: &[Value], wall_s: f64) {
    let blocks = summaries[0]["blocks"].as_array().into_iter().flatten().enumerate();
    let mut times: Vec<_> = blocks
        .map(|(index, block)| {
            let seconds =
                summaries.iter().filter_map(|run| run["blocks"][index]["seconds"].as_f64());
            (block["name"].as_str().unwrap_or_default(), median(seconds.collect()))
        })
        .filter(|&(_, seconds)| seconds > 0.01 * wall_s)
        .collect();
    times.sort_by(|a, b| b.1.total_cmp(&a.1));
    times.push(("all else", wall_s - times.iter().map(|time| time.1).sum::<f64>()));
    println!("| Block, on one thread | Time | Share |\n|---|---|---|");
    for (name, seconds) in times {
        println!("| {name} | {seconds:.2} s | {:.0} % |", 100.0 * seconds / wall_s);
    }
}
