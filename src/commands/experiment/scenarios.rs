//! `lockloom scenarios`.

use std::path::Path;

use anyhow::Result;
use lockloom_gnss::System;

use super::Simulation;
use crate::catalog::SCENARIOS;

/// List the built-in scenarios, or check and print one
#[derive(clap::Args)]
pub struct Args {
    /// A built-in scenario or a file
    scenario: Option<String>,
    /// Print every key, with the defaults, all that it extends and the faults that its seed draws
    #[arg(long, requires = "scenario")]
    resolved: bool,
    /// Replace the scenario's seed; implies --resolved
    #[arg(long, value_name = "N", requires = "scenario")]
    seed: Option<u64>,
    /// Override a key, such as random_faults.jamming=1; implies --resolved, and may repeat
    #[arg(long, value_name = "KEY=VALUE", requires = "scenario")]
    set: Vec<String>,
}

impl Args {
    pub fn run(self) -> Result<()> {
        let text = match &self.scenario {
            Some(name) => self.show(name)?,
            None => list()?,
        };
        super::print(&text);
        Ok(())
    }

    fn show(&self, name: &str) -> Result<String> {
        let settings: Vec<_> = self.set.iter().cloned().map(Simulation::prefixed).collect();
        let simulation = Simulation::open(Path::new(name), self.seed, &settings)?;
        let is_resolved = self.resolved || self.seed.is_some() || !settings.is_empty();
        let text = match SCENARIOS.get(name) {
            Some(text) if !is_resolved && simulation.files().is_empty() => text.into(),
            _ => toml::to_string(simulation.scenario())?,
        };
        let world = simulation.into_world();
        let mut sky = String::new();
        for sat in world.sats() {
            let Some(sight) = world.range(sat, 0.0).map(|range| range.sight) else { continue };
            let direction = lockloom_gnss::frames::Direction::from_enu(sight);
            let [elevation_deg, azimuth_deg] =
                [direction.elevation_rad, direction.azimuth_rad].map(f64::to_degrees);
            let channel = if sat.system == System::GLONASS {
                format!(", k {:+}", sat.k)
            } else {
                String::new()
            };
            sky += &format!(
                "# {sat}: elevation {elevation_deg:2.0}, azimuth {azimuth_deg:3.0}{channel}\n"
            );
        }
        Ok(format!("{text}\n# The satellites at the start:\n{sky}"))
    }
}

fn list() -> Result<String> {
    let mut text = format!("{:14}  {:>6}  {:>3}  {:>7}\n", "scenario", "length", "GPS", "GLONASS");
    for &(name, _) in SCENARIOS.files() {
        let world = Simulation::built_in(name)?.into_world();
        let [gps, glonass] =
            System::ALL.map(|system| world.sats().filter(|sat| sat.system == system).count());
        let (duration_s, description) =
            (world.scenario().duration_s, &world.scenario().description);
        text += &format!("{name:14}  {duration_s:4} s  {gps:3}  {glonass:7}  {description}\n");
    }
    Ok(text)
}
