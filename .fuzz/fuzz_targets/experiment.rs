//! Experiment files.
#![no_main]

// The program keeps this module to itself, and uses the rest of it.
#[expect(unused)]
#[path = "../../src/commands/experiment/compare/experiment.rs"]
mod experiment;
mod score {
    pub use lockloom::Score;
}

mod run {
    pub enum Level {
        Samples,
        Correlators,
    }
}

use experiment::{Experiment, arguments};

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let Ok(parsed) = lockloom_flow::document::parse::<Experiment>(text, "input", None) {
        for settings in [&parsed.set, &parsed.sweep, &parsed.variants] {
            arguments(settings);
        }
    }
});
