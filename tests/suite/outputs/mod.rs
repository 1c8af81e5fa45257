//! What a run writes.

mod files;
mod folder;
mod heights;
#[cfg(target_os = "linux")]
mod memory;
mod no_fix;
pub mod report;
#[cfg(unix)]
mod running;
#[cfg(unix)]
mod sharing;
#[cfg(unix)]
mod trouble;

use crate::support::{Results, run};

/// A quick run of the demo's drive: GPS ephemerides at 21 s, GPS jammed from 36 to 46 s.
fn drive(flags: &[&str]) -> Results {
    run("jam-turn", &[&QUICK[..], flags].concat())
}

const QUICK: [&str; 2] = ["--level", "correlators"];
