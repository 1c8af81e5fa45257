//! The bench for tracking research: laws, routing, the truth, threats, figures and `lockloom test`.

mod figures;
mod laws;
mod routing;
mod snapshots;
mod threats;
mod truth;

use crate::authoring::Desk;
use crate::support::{Results, Row, run};

/// A pipeline of the manual's examples.
fn example(name: &str) -> String {
    format!("{}/examples/pipelines/{name}.toml", env!("CARGO_MANIFEST_DIR"))
}

#[track_caller]
fn mean<'a>(rows: impl Iterator<Item = Row<'a>>, of: impl Fn(Row) -> f64) -> f64 {
    let values: Vec<_> = rows.map(of).collect();
    assert!(!values.is_empty());
    values.iter().sum::<f64>() / values.len() as f64
}

/// One stream of 4 Msps with these GPS satellites, whose samples are quick to make.
fn small_sky(duration_s: f64, sats: &str) -> String {
    format!(
        "duration_s = {duration_s}\ncn0_dbhz = 45\nhorizon_loss_db = 0\nsatellites.only = [{sats}]
        front_end.centers_hz = [1575.42e6]\noscillator.class = 'perfect'\n"
    )
}

/// Runs a scenario, which need give no fix, from samples and from correlators. Its few satellites are all
/// there are, so it is spared the deep searches.
fn at_both_levels(scenario: &str, flags: &[&str]) -> [Results; 2] {
    let desk = Desk::new();
    let file = desk.write("scenario.toml", scenario);
    ["samples", "correlators"].map(|level| {
        let results =
            run(&file, &[&["--level", level, "--set", "channels.deep_budget=0"], flags].concat());
        assert!(results.status < Some(2), "{}", results.stderr);
        results
    })
}
