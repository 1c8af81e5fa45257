//! A GNSS L1 software receiver, built from pipeline files.
//!
//! This library does all that the `lockloom` command does, and prints nothing. Each task is a
//! builder whose `execute` gives its results as values.
//!
//! | Task | Does |
//! |---|---|
//! | [`Run`] | Turns a recording, a scenario or RINEX observations into positions |
//! | [`Simulate`] | Writes a scenario as a recording |
//! | [`Probe`] | Says what a recording is, and what is wrong with it |
//! | [`Acquire`] | Lists the satellites in a recording |
//! | [`Compare`] | Runs pipelines over inputs, settings and seeds |
//! | [`Test`], [`Run::snapshot`] | Holds a run to its snapshot, and to limits |
//! | [`Demo`] | Compares scalar and vector tracking on a jammed drive |
//! | [`ImportCodes`] | Installs the code tables that Galileo needs |
//! | [`Catalog`], [`authoring`] | Check, draw and describe pipelines and blocks; build plugins |
//!
//! A block of your own is written against [`sdk`], and given to a run in a [`Registry`].

// The command is written against the public names, as any other user's program is.
extern crate self as lockloom;

pub mod acquire;
pub mod authoring;
pub mod catalog;
mod cli;
mod codes;
pub mod compare;
pub mod demo;
mod host;
mod input;
mod level;
mod output;
pub mod probe;
mod report;
mod roles;
mod run;
mod score;
pub mod simulate;
pub mod snapshot;
mod text;
mod threads;

pub use acquire::Acquire;
pub use catalog::Catalog;
pub use cli::{Task, main, main_with};
pub use codes::{ImportCodes, ImportedCodes};
pub use compare::Compare;
pub use demo::Demo;
pub use host::Host;
pub use input::Input;
pub use level::Level;
pub use lockloom_flow::{self as flow, Registry, Result};
pub use lockloom_formats::recording::Format;
pub use lockloom_gnss::System;
pub use lockloom_gnss::signal::SatPattern;
pub use lockloom_sdk as sdk;
pub use probe::Probe;
pub use run::{
    BlockTime, EstimatorResult, Fix, ImuLog, ImuUse, LoadedPlugin, Place, Progress, ProgressLine,
    Run, Satellite, Summary, Track, Verdict, Watched,
};
pub use score::{Protection, Score, Scoring, Spread, TrackingScore};
pub use simulate::Simulate;
pub use snapshot::{Snapshot, Test};
