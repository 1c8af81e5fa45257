//! What running a program costs, as Linux accounts for it.

use std::fs::{File, read_to_string};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};

/// The unit of the times in `/proc`, on every architecture.
const CLOCK_TICK_S: f64 = 0.01;
const POLL: Duration = Duration::from_millis(5);
const TIME_LIMIT: Duration = Duration::from_secs(900);
const MEMORY_LIMIT_MIB: f64 = 4096.0;

#[derive(Clone, Copy, Debug)]
pub struct Cost {
    /// User and system time, of all threads.
    pub cpu_s: f64,
    pub wall_s: f64,
    /// The most that was resident.
    pub memory_mib: f64,
}

impl Cost {
    /// The median of each figure.
    pub fn median(costs: &[Self]) -> Self {
        let of = |figure: fn(&Self) -> f64| median(costs.iter().map(figure).collect());
        Self { cpu_s: of(|c| c.cpu_s), wall_s: of(|c| c.wall_s), memory_mib: of(|c| c.memory_mib) }
    }
}

pub fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    (values[(values.len() - 1) / 2] + values[values.len() / 2]) / 2.0
}

/// Runs `command` to its end, with all that it prints going to `log`.
pub fn measure(command: &mut Command, log: &Path) -> Result<Cost> {
    let name = command.get_program().display().to_string();
    let file = File::create(log)?;
    command.stdin(Stdio::null()).stdout(file.try_clone()?).stderr(file);
    let (cpu_before_s, started) = (children_cpu_s()?, Instant::now());
    let mut child = command.spawn().with_context(|| format!("cannot start {name}"))?;
    let mut memory_mib = 0.0;
    let status = loop {
        if let Some(status) = child.try_wait()? {
            break status;
        }
        memory_mib = peak_memory_mib(child.id()).unwrap_or(memory_mib);
        if started.elapsed() > TIME_LIMIT || memory_mib > MEMORY_LIMIT_MIB {
            child.kill()?;
            child.wait()?;
            bail!("{name} was stopped after {:.0?}, with {memory_mib:.0} MiB", started.elapsed());
        }
        std::thread::sleep(POLL);
    };
    let wall_s = started.elapsed().as_secs_f64();
    let said = String::from_utf8_lossy(&std::fs::read(log)?).into_owned();
    ensure!(status.success(), "{name} ended with {status}:\n{said}");
    Ok(Cost { cpu_s: children_cpu_s()? - cpu_before_s, wall_s, memory_mib })
}

/// The CPU time of all the children that have been waited for: fields 16 and 17 in proc(5).
fn children_cpu_s() -> Result<f64> {
    let stat = read_to_string("/proc/self/stat").context("this benchmark needs Linux")?;
    let from_field_3 = stat.rsplit(')').next().unwrap_or_default().split_whitespace();
    let ticks: Result<f64, _> = from_field_3.skip(13).take(2).map(str::parse::<f64>).sum();
    Ok(ticks? * CLOCK_TICK_S)
}

fn peak_memory_mib(process: u32) -> Option<f64> {
    let status = read_to_string(format!("/proc/{process}/status")).ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(line.split_whitespace().next()?.parse::<f64>().ok()? / 1024.0)
}
