//! `lockloom simulate`.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use indicatif::ProgressBar;
use lockloom_flow::Workers;
use lockloom_formats::recording::{Format, Packer, StreamEntry, ion_metadata};
use lockloom_formats::rinex::Navigation;
use lockloom_formats::text::truth::Point;
use lockloom_gnss::{GpsTime, Sat, System};
use lockloom_sim::scenario::FrontEnd;
use lockloom_sim::{Synthesizer, World};

use super::Simulation;
use crate::commands::receive::console::remark;
use crate::run::folder::{write_whole, write_whole_with};
use crate::run::lock::FolderLock;

const METADATA: &str = "recording.sdrx";
const TRUTH: &str = "truth.csv";
const NAVIGATION: &str = "nav.rnx";
const SCENARIO: &str = "scenario.toml";
/// The first line of that file, which marks a folder as holding a simulation.
const MARK: &str = "# Written by `lockloom simulate`, which makes the same recording from it.\n";

/// Write a scenario as a recording, with its truth and its navigation data
#[derive(clap::Args)]
pub struct Args {
    /// A built-in scenario or a file
    scenario: PathBuf,
    /// Where recording.sdrx, the samples, truth.csv, nav.rnx and scenario.toml go
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
    /// Replace the scenario's seed
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Override a key, such as front_end.format=sx3; may repeat
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// Write only this many seconds
    #[arg(long, value_name = "S")]
    duration: Option<f64>,
    /// How many threads to use [default: all cores]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
}

impl Args {
    pub fn run(self) -> Result<()> {
        let given =
            self.set.iter().cloned().chain(self.duration.map(|s| format!("duration_s={s}")));
        let settings: Vec<_> = given.map(Simulation::prefixed).collect();
        let simulation = Simulation::open(&self.scenario, self.seed, &settings)?;
        let streams = streams(&simulation.scenario().front_end)?;
        let folder = &self.output;
        let names = streams
            .iter()
            .map(|stream| &stream.file[..])
            .chain([METADATA, TRUTH, NAVIGATION, SCENARIO]);
        let files: Vec<_> = names.map(|name| folder.join(name)).collect();
        let _lock = FolderLock::exclusive(folder)?;
        let is_ours =
            fs::read_to_string(folder.join(SCENARIO)).is_ok_and(|text| text.starts_with(MARK));
        check_replaceable(&files, is_ours, simulation.files())?;

        // These come first, so that an interrupted run leaves a shorter recording.
        let write = |name: &str, text: String| write_whole(&folder.join(name), &text);
        write(SCENARIO, MARK.to_owned() + &toml::to_string(simulation.scenario())?)?;
        write_whole_with(&folder.join(TRUTH), |file| write_truth(file, simulation.points()))?;
        let world = simulation.into_world();
        write(NAVIGATION, navigation(&world).to_rinex())?;
        let start = world.leap_seconds().to_utc(world.truth(0.0).time);
        write(METADATA, ion_metadata(&streams, &start.to_string()))?;

        let (duration_s, satellites) = (world.scenario().duration_s, world.sats().count());
        let workers = Workers::new(super::threads(self.threads));
        let bytes = write_samples(Synthesizer::new(world), &streams, folder, &workers)
            .with_context(|| format!("cannot write the samples to {}", folder.display()))?;
        remark(&format!(
            "Wrote {duration_s} s of {satellites} satellites ({:.0} MB). Receive them with\n  \
             lockloom run {} --truth {}\n",
            bytes as f64 / 1e6,
            folder.join(METADATA).display(),
            folder.join(TRUTH).display()
        ));
        Ok(())
    }
}

/// Only what an earlier `simulate` wrote may be replaced, and not if this one reads it.
fn check_replaceable(files: &[PathBuf], is_ours: bool, inputs: &[PathBuf]) -> Result<()> {
    for (file, real) in
        files.iter().filter_map(|file| Some((file.display(), file.canonicalize().ok()?)))
    {
        let is_input =
            inputs.iter().any(|input| input.canonicalize().is_ok_and(|input| input == real));
        ensure!(!is_input, "{file} is an input, and would be replaced; give -o another folder");
        ensure!(
            is_ours,
            "{file} is not from an earlier `simulate`, and would be replaced; give -o another folder"
        );
    }
    Ok(())
}

/// A stream is named after the system that it is the first and only one to hold.
fn streams(front_end: &FrontEnd) -> Result<Vec<StreamEntry>> {
    let format: Format = front_end.format.parse()?;
    let stream = |(index, &center_hz): (usize, &f64)| {
        let is_here = |sat: Sat| front_end.first_covering(sat.carrier_hz()) == Some(index);
        let holds = |system: &&System| {
            is_here(if **system == System::GPS { Sat::gps(1) } else { Sat::glonass(0, 0) })
        };
        let id = match System::ALL.iter().filter(holds).collect::<Vec<_>>()[..] {
            [system] => system.to_string().to_lowercase(),
            _ => format!("stream{}", index + 1),
        };
        StreamEntry {
            file: format!("{id}.{format}"),
            id,
            format: format.clone(),
            rate_hz: front_end.rate_hz,
            center_hz,
            if_hz: front_end.intermediate_hz(),
            bandwidth_hz: Some(front_end.width_hz()),
            inverted: front_end.inverted,
        }
    };
    Ok(front_end.centers_hz.iter().enumerate().map(stream).collect())
}

fn write_truth(file: &mut dyn Write, points: impl Iterator<Item = Point>) -> io::Result<()> {
    writeln!(file, "gps_week,tow_s,x_m,y_m,z_m,vx_mps,vy_mps,vz_mps")?;
    for point in points {
        let (GpsTime { week, tow_s, .. }, [x, y, z]) = (point.time, point.position_m.into());
        let [vx, vy, vz] = point.velocity_mps.unwrap_or_default().into();
        writeln!(file, "{week},{tow_s:.9},{x:.4},{y:.4},{z:.4},{vx:.4},{vy:.4},{vz:.4}")?;
    }
    Ok(())
}

fn navigation(world: &World) -> Navigation {
    Navigation {
        ephemerides: world.ephemerides().collect(),
        ionosphere: world.ionosphere(),
        leap_seconds: Some(world.leap_seconds()),
        ..Navigation::default()
    }
}

/// One stream's file.
struct SampleFile {
    file: File,
    packer: Packer,
    /// The samples of one step.
    pending: Vec<u8>,
    /// Up to the last step that every stream has in full.
    whole_bytes: u64,
}

/// Returns how many bytes were written. If the disk fills, the streams end together on a whole step.
fn write_samples(
    mut synthesizer: Synthesizer,
    streams: &[StreamEntry],
    folder: &Path,
    workers: &Workers,
) -> Result<u64> {
    let mut files = Vec::new();
    for stream in streams {
        let file = File::create(folder.join(&stream.file))?;
        let packer = Packer::new(&stream.format);
        files.push(SampleFile { file, packer, pending: Vec::new(), whole_bytes: 0 });
    }
    let (mut pieces, steps) = (synthesizer.pieces(), synthesizer.world().steps());
    let progress = ProgressBar::new(steps.into());
    for step in progress.wrap_iter(0..steps) {
        synthesizer.prepare(step);
        workers.parallel_for(&mut pieces, |piece| synthesizer.render(piece));
        for piece in &pieces {
            let SampleFile { packer, pending, .. } = &mut files[piece.stream()];
            packer.pack(piece.levels(), pending);
        }
        if let Err(error) = files.iter_mut().try_for_each(|it| it.file.write_all(&it.pending)) {
            // The write's own error is the one to report.
            files.iter().for_each(|it| drop(it.file.set_len(it.whole_bytes)));
            return Err(error.into());
        }
        for SampleFile { pending, whole_bytes, .. } in &mut files {
            *whole_bytes += pending.len() as u64;
            pending.clear();
        }
    }
    progress.finish_and_clear();
    Ok(files.iter().map(|it| it.whole_bytes).sum())
}
