//! Scenarios as text, for `lockloom scenarios`.

use anyhow::Result;
use lockloom_gnss::System;

use super::{Simulate, Simulation};
use crate::catalog::SCENARIOS;

impl Simulate {
    /// Checks the scenario, and gives it as TOML with a note of its satellites. A built-in one that
    /// is unchanged is given as it was written, unless `resolved` asks for every key.
    pub fn describe(&self, resolved: bool) -> Result<String> {
        let simulation = self.open()?;
        let is_resolved = resolved || self.seed.is_some() || !self.overrides.is_empty();
        let text = match SCENARIOS.get(&self.scenario.to_string_lossy()) {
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

/// The built-in scenarios, as a table.
pub fn list() -> Result<String> {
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
