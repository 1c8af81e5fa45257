//! A GPS and GLONASS L1 software receiver, built from pipeline files.

pub mod catalog;
mod cli;
mod commands;
mod input;
mod report;
mod run;
mod score;
mod signals;

pub use cli::main;
pub use run::{
    BlockTime, Fix, Level, LoadedPlugin, Place, Progress, Run, Satellite, Summary, Track, Verdict,
};
pub use score::{Protection, Score, Scoring, Spread};
