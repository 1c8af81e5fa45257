//! Experiment files.
#![no_main]

// The program keeps this module to itself, and uses the rest of it.
#[expect(unused)]
#[path = "../../src/compare/experiment.rs"]
mod experiment;

use lockloom::{Level, Score, Scoring, System};
use experiment::{Experiment, arguments};

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let Ok(parsed) = lockloom_flow::document::parse::<Experiment>(text, "input", None) {
        for settings in [&parsed.set, &parsed.sweep, &parsed.variants] {
            arguments(settings);
        }
    }
});
