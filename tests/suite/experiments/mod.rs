//! The simulator, its scenarios, and `compare`.

mod compare;
mod hardware;
mod integrity;
mod levels;
mod outside;
mod scenarios;
mod steering;

use lockloom_sim::{Scenario, World};

/// The world of a scenario that extends none.
fn world(scenario: &str) -> World {
    let scenario: Scenario = toml::from_str(scenario).unwrap();
    lockloom_blocks::simulation::build_world(scenario).unwrap()
}

fn rms(values: impl IntoIterator<Item = f64>) -> f64 {
    let squares: Vec<f64> = values.into_iter().map(|value| value * value).collect();
    (squares.iter().sum::<f64>() / squares.len() as f64).sqrt()
}
