//! Tracking, from samples to positions.

mod drive;
mod rough;
mod weak;

use std::collections::BTreeSet;
use std::ops::RangeBounds;

use crate::support::{Accuracy, Drive, Results};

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
