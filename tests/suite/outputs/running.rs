//! Programs that a test deals with while they run.

use std::io::{BufRead, BufReader};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use super::QUICK;
use crate::support::Finished;

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_lockloom");
/// No measure of speed: only what ends a test whose program hangs.
const PATIENCE: Duration = Duration::from_secs(120);

/// It is killed if the test ends first.
pub struct Running(pub Child);

impl Running {
    /// Starts the program with pipes, and with the signals at their defaults but for `ignored`.
    #[allow(unsafe_code)]
    pub fn start(arguments: &[&str], folder: &Path, ignored: &'static [i32]) -> Self {
        let mut command = Command::new(PROGRAM);
        command.args(arguments).arg("-o").arg(folder);
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        // SAFETY: `signal` is among the calls that may be made between `fork` and `exec`.
        unsafe {
            command.pre_exec(move || {
                for signal in [libc::SIGINT, libc::SIGTERM, libc::SIGHUP] {
                    let is_ignored = ignored.contains(&signal);
                    libc::signal(signal, if is_ignored { libc::SIG_IGN } else { libc::SIG_DFL });
                }
                Ok(())
            });
        }
        Self(command.spawn().unwrap())
    }

    /// A run of 300 s that streams NMEA, once it has a fix. It can't get far ahead of its reader.
    pub fn streaming(folder: &Path, flags: &[&str], ignored: &'static [i32]) -> Self {
        let run = ["run", "open-sky", "--set", "scenario.duration_s=300", "--nmea", "-"];
        let mut running = Self::start(&[&run[..], &QUICK, flags].concat(), folder, ignored);
        running.read_rows(1);
        running
    }

    /// Lets a streaming run go on for at least so many rows.
    pub fn read_rows(&mut self, count: usize) {
        let lines = BufReader::new(self.0.stdout.as_mut().unwrap()).lines();
        let rows = lines.map(Result::unwrap).filter(|line| line.contains("RMC"));
        assert_eq!(rows.take(count).count(), count);
    }

    pub fn signal(&self, name: &str) {
        let kill = format!("kill -{name} {}", self.0.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    }

    /// Waits for the end, with standard input still open.
    pub fn finish(mut self) -> Finished {
        let read = |pipe: Option<Box<dyn std::io::Read + Send>>| {
            std::thread::spawn(|| pipe.map(|pipe| std::io::read_to_string(pipe).unwrap()))
        };
        let stdout = read(self.0.stdout.take().map(|pipe| Box::new(pipe) as _));
        let stderr = read(self.0.stderr.take().map(|pipe| Box::new(pipe) as _));
        await_that("the program ends", || self.0.try_wait().unwrap().is_some());
        let [stdout, stderr] = [stdout, stderr].map(|it| it.join().unwrap().unwrap_or_default());
        Finished { status: self.0.wait().unwrap().code(), stdout, stderr }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

#[track_caller]
pub fn await_that(what: &str, mut holds: impl FnMut() -> bool) {
    let started = Instant::now();
    while !holds() {
        assert!(started.elapsed() < PATIENCE, "it never came about that {what}");
        std::thread::sleep(Duration::from_millis(20));
    }
}
