//! `lockloom run` and `lockloom demo`.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};
use indicatif::MultiProgress;
use lockloom::{Demo, ImuLog, Level, Run, SatPattern, Scoring};

use super::{Outcome, PluginPath, Systems, Threads, With, console, input, signals};

#[derive(clap::Args)]
// A saved pipeline names its own input.
#[command(mut_arg("input", |input| input.required(false).required_unless_present("pipeline")))]
pub(super) struct Args {
    /// A built-in pipeline or a file [default: vector, or observations for RINEX; with --imu, inertial
    /// or observations-inertial]
    #[arg(short, long)]
    pipeline: Option<String>,
    /// Where results go, in place of those of an earlier run [default: results/NAME]
    #[arg(short, long, value_name = "DIR")]
    output: Option<PathBuf>,
    /// Override a setting; may repeat
    #[arg(long = "set", value_name = "BLOCK.KEY=VALUE")]
    overrides: Vec<String>,
    #[command(flatten)]
    systems: Systems,
    /// Track only these satellites, such as G01,R05
    #[arg(long, value_name = "SATS", value_delimiter = ',')]
    sats: Vec<SatPattern>,
    /// Track all satellites but these
    #[arg(long, value_name = "SATS", value_delimiter = ',')]
    exclude: Vec<SatPattern>,
    /// What the antenna is on [default: anything up to a car or a light aircraft]
    #[arg(long, value_parser = ["static", "pedestrian", "car", "aircraft", "rocket"], ignore_case = true)]
    platform: Option<String>,
    /// The elevation mask [default: 10]
    #[arg(long, value_name = "DEG", allow_negative_numbers = true, value_parser = number)]
    mask: Option<f64>,
    /// Also stream NMEA to standard output
    #[arg(long, value_name = "-", value_parser = ["-"], hide_possible_values = true)]
    nmea: Option<String>,
    /// Write the messages of a port to tap-BLOCK-PORT.csv; may repeat
    #[arg(long, value_name = "BLOCK.PORT")]
    tap: Vec<String>,
    #[command(flatten)]
    threads: Threads,
    #[command(flatten)]
    plugins: PluginPath,

    #[command(flatten)]
    input: input::Args,

    /// RINEX navigation data; may repeat
    #[arg(long, value_name = "FILE", help_heading = "Assistance")]
    nav: Vec<PathBuf>,
    /// The time of the first sample, to about 10 s, such as 2023-03-12T19:30:36Z
    #[arg(long, value_name = "UTC", help_heading = "Assistance")]
    time: Option<String>,
    /// The place, to about 50 km, in degrees and metres
    #[arg(long, value_name = "LAT,LON,HEIGHT", value_parser = place, allow_hyphen_values = true)]
    #[arg(help_heading = "Assistance")]
    near: Option<[f64; 3]>,
    /// With 2, read the input again with what the first pass learnt, for a fix from the start
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(1..=2))]
    #[arg(help_heading = "Assistance")]
    passes: Option<u8>,

    #[command(flatten)]
    imu: ImuArgs,

    /// Score the run against a CSV of gps_week,tow_s,x_m,y_m,z_m
    #[arg(long, value_name = "FILE", help_heading = "Scoring")]
    truth: Option<PathBuf>,
    /// Score from this t_s on [default: the first fix]
    #[arg(long, value_name = "S", value_parser = number, help_heading = "Scoring")]
    score_from: Option<f64>,
    /// Score up to this t_s [default: the end]
    #[arg(long, value_name = "S", value_parser = number, help_heading = "Scoring")]
    score_to: Option<f64>,
    /// Write the truth and the errors: errors.csv, and for a scenario channel-errors.csv
    #[arg(long, help_heading = "Scoring")]
    errors: bool,

    /// Replace the scenario's seed
    #[arg(long, value_name = "N", help_heading = "Scenarios")]
    seed: Option<u64>,
    /// How closely the scenario is simulated [default: samples]
    #[arg(long, help_heading = "Scenarios")]
    level: Option<Level>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Inertial")]
struct ImuArgs {
    /// An inertial log: CSV, KF-GINS text, a ROS export or Android's GnssLogger
    #[arg(long, value_name = "FILE")]
    imu: Option<PathBuf>,
    /// Where its x, y and z point, from forward, back, right, left, up and down [default: frd]
    #[arg(long, value_name = "AXES")]
    imu_axes: Option<String>,
    /// The antenna from the IMU, in metres forward, right and down [default: 0,0,0]
    #[arg(long, value_name = "F,R,D", value_parser = lever_arm, allow_hyphen_values = true)]
    lever_arm: Option<[f64; 3]>,
    /// The IMU's class [default: consumer]
    #[arg(long, value_name = "GRADE", value_parser = ["consumer", "industrial", "tactical"], ignore_case = true)]
    imu_grade: Option<String>,
    /// Its units, if its header does not give them, such as dps,g or radps,mps2
    #[arg(long, value_name = "UNITS", requires = "imu")]
    imu_units: Option<String>,
    /// Names for its columns, such as tow_s,gx_dps,gy_dps,gz_dps,ax_g,ay_g,az_g
    #[arg(long, value_name = "NAMES", value_delimiter = ',', requires = "imu")]
    imu_columns: Vec<String>,
    /// The time of its first row, to within 20 s, if its tags do not give it
    #[arg(long, value_name = "UTC", requires = "imu")]
    imu_start: Option<String>,
}

impl ImuArgs {
    fn add_to(self, run: Run<'static>) -> Run<'static> {
        let described = |file| {
            (ImuLog::new(file).with(self.imu_units, ImuLog::units))
                .with(self.imu_columns, ImuLog::column)
                .with(self.imu_start, ImuLog::start)
        };
        run.with(self.imu.map(described), Run::imu)
            .with(self.imu_axes, Run::imu_axes)
            .with(self.imu_grade.map(|name| name.to_lowercase()), Run::imu_grade)
            .with(self.lever_arm, |run, [forward, right, down]| run.lever_arm(forward, right, down))
    }
}

impl Args {
    fn output(&self) -> PathBuf {
        self.output.clone().unwrap_or_else(|| default_output(self.input.input.as_deref()))
    }

    pub(super) fn task(self) -> Run<'static> {
        let output = self.output();
        (self.imu.add_to(Run::new(self.input.into_input())))
            .with(self.pipeline, Run::pipeline)
            .with(self.overrides, Run::set)
            .with(self.systems.systems, Run::system)
            .with(self.sats, Run::sat)
            .with(self.exclude, Run::exclude)
            .with(self.errors.then_some(()), |run, ()| run.errors())
            .with(self.platform.map(|name| name.to_lowercase()), Run::platform)
            .with(self.mask, Run::mask_deg)
            .with(self.nmea, |run, _| run.nmea_to_stdout())
            .with(self.tap, Run::tap)
            .with(self.threads.count(), Run::threads)
            .with(self.plugins.plugin_path, Run::plugin_path)
            .with(self.nav, Run::nav)
            .with(self.time, Run::time)
            .with(self.near, |run, [lat, lon, height]| run.near(lat, lon, height))
            .with(self.passes, Run::passes)
            .with(self.truth, Run::truth)
            .with(self.seed, Run::seed)
            .with(self.level, Run::level)
            .scoring(Scoring { from_s: self.score_from, to_s: self.score_to, outage_s: None })
            .output(output)
    }

    pub(super) fn run(self) -> Result<Outcome> {
        let (output, streams_nmea, run) = (self.output(), self.nmea.is_some(), self.task());
        let summary = console::follow(run, signals::stop_flag(), &MultiProgress::new(), None)?;
        let text = console::closing(&summary, &output);
        if streams_nmea {
            console::remark(&text);
        } else {
            console::print(&text)?;
        }
        console::outcome(&summary)
    }
}

#[derive(clap::Args)]
pub(super) struct DemoArgs {
    /// Where results go, in place of those of an earlier demo
    #[arg(short, long, value_name = "DIR", default_value = "results/demo")]
    output: PathBuf,
    #[command(flatten)]
    threads: Threads,
}

impl DemoArgs {
    pub(super) fn run(self) -> Result<Outcome> {
        console::remark(&format!("{}.\n", Demo::description()?));
        let (bars, stop) = (MultiProgress::new(), signals::stop_flag());
        let demo = Demo::new(self.output).with(self.threads.count(), Demo::threads);
        let shown = demo.execute_with(|name, run| console::follow(run, stop, &bars, Some(name)))?;
        console::print(&format!(
            "\n{shown}\nOpen {} to compare the two. Each has its own results and report beside it.\n",
            shown.report.display(),
        ))?;
        let [scalar, vector] = &shown.runs;
        Ok(match (console::outcome(scalar)?, console::outcome(vector)?) {
            (Outcome::Done, outcome) | (outcome, _) => outcome,
        })
    }
}

fn default_output(input: Option<&Path>) -> PathBuf {
    let name = input.and_then(Path::file_stem).filter(|&name| name != "-");
    Path::new("results").join(name.unwrap_or("run".as_ref()))
}

fn number(text: &str) -> Result<f64> {
    match text.trim().parse::<f64>() {
        Ok(number) if number.is_finite() => Ok(number),
        _ => bail!("`{text}` is not a number"),
    }
}

fn lever_arm(text: &str) -> Result<[f64; 3]> {
    let lengths_m = text.split(',').map(number).collect::<Result<Vec<_>>>()?;
    lengths_m.try_into().or_else(|_| bail!("write it as FORWARD,RIGHT,DOWN, such as 0.5,0,-1.2"))
}

fn place(text: &str) -> Result<[f64; 3]> {
    let (lat_deg, lon_deg, height_m) =
        match text.split(',').map(number).collect::<Result<Vec<_>>>()?[..] {
            [lat_deg, lon_deg] => (lat_deg, lon_deg, 0.0),
            [lat_deg, lon_deg, height_m] => (lat_deg, lon_deg, height_m),
            _ => bail!("write it as LAT,LON,HEIGHT, such as 32.6,-85.49,200"),
        };
    ensure!(lat_deg.abs() <= 90.0, "the latitude comes first, and lies between -90 and 90");
    ensure!(lon_deg.abs() <= 360.0, "the longitude lies between -180 and 360");
    Ok([lat_deg, lon_deg, height_m])
}
