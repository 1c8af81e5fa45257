//! A GPS and GLONASS L1 software receiver, built from pipeline files.

pub mod catalog;
mod cli;
mod commands;

pub use cli::main;
