//! A GPS and GLONASS L1 software receiver, built from pipeline files.

pub mod catalog;
mod cli;
mod commands;
mod input;

pub use cli::main;
