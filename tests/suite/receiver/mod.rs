//! Tracking, from samples to positions.

mod architectures;
mod drive;
mod pipelines;
mod real_sky;
mod rough;
mod simulated;
mod weak;

use std::collections::BTreeSet;
use std::ops::{Range, RangeBounds};

use crate::support::{Accuracy, Drive, Results, bench, bench_text};

/// The accuracy of a run on the drive, from `from_s` to its end.
fn from(results: &Results, from_s: f64) -> Accuracy {
    results.accuracy(Drive::truth(), from_s..)
}

/// The satellites, of those whose name starts with `letter`, that were used at any time in `window`.
fn used(results: &Results, letter: char, window: impl RangeBounds<f64>) -> BTreeSet<String> {
    let channels = results.channels();
    let rows = channels.during(window).filter(|row| row.text("used") == "1");
    rows.map(|row| row.text("sat").to_owned()).filter(|sat| sat.starts_with(letter)).collect()
}

/// The share of the rows in `window` that are a fix.
fn fix_share(results: &Results, window: Range<f64>) -> f64 {
    let fixes =
        results.pvt().during(window.clone()).filter(|row| row.text("status") == "fix").count();
    fixes as f64 / ((window.end - window.start) * 10.0).round()
}

/// The RMS error that a run on a scenario reports against the scenario's truth.
fn scored(results: &Results, error: &str) -> f64 {
    results.summary()["score"][error]["rms"].as_f64().unwrap()
}
