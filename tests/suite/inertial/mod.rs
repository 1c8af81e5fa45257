//! An IMU in the loop.

mod deep;
mod faults;
mod simulated;
mod tight;

use std::path::{Path, PathBuf};

use crate::support::Table;

/// A copy of an inertial log in `folder`, with each row's numbers changed. They are in the order of its columns.
fn changed_log(log: &Path, folder: &Path, change: impl Fn(&mut [f64])) -> PathBuf {
    let text = std::fs::read_to_string(log).unwrap();
    let (header, rows) = text.split_once('\n').unwrap();
    let row = |line: &str| {
        let mut numbers: Vec<f64> = line.split(',').map(|it| it.parse().unwrap()).collect();
        change(&mut numbers);
        format!("\n{}", numbers.iter().map(f64::to_string).collect::<Vec<_>>().join(","))
    };
    let path = folder.join("changed.csv");
    std::fs::write(&path, header.to_owned() + &rows.lines().map(row).collect::<String>()).unwrap();
    path
}

/// The largest error in three dimensions among these rows of `errors.csv`.
fn worst_m(errors: &Table, window_s: std::ops::Range<f64>) -> f64 {
    let error_m = |row: crate::support::Row| {
        ["east", "north", "up"]
            .map(|axis| row.number(&format!("{axis}_error_m")).powi(2))
            .iter()
            .sum::<f64>()
    };
    errors.during(window_s).map(error_m).reduce(f64::max).unwrap().sqrt()
}
