//! A GPS and GLONASS L1 software receiver, built from pipeline files.

mod cli;
mod commands;

pub use cli::main;
