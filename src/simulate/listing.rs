//! Scenarios as text, for `lockloom scenarios`.

use anyhow::Result;
use lockloom_gnss::System;

use super::{Simulate, Simulation};
use crate::catalog::SCENARIOS;
use crate::text::aligned;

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
        for sat in world.spacecraft() {
            let Some(sight) = world.range(sat, 0.0).map(|range| range.sight) else { continue };
            let direction = lockloom_gnss::frames::Direction::from_enu(sight);
            let [elevation_deg, azimuth_deg] =
                [direction.elevation_rad, direction.azimuth_rad].map(f64::to_degrees);
            let channel =
                if sat.signal().is_fdma() { format!(", k {:+}", sat.k) } else { String::new() };
            let signals = world.sats().filter(|it| it.spacecraft() == sat.spacecraft());
            let signals = signals.filter(|_| sat.system.signals().len() > 1);
            let signals: String = signals.map(|it| format!(", {}", it.signal().name)).collect();
            sky += &format!(
                "# {sat}: elevation {elevation_deg:2.0}, azimuth {azimuth_deg:3.0}{channel}{signals}\n"
            );
        }
        Ok(format!("{text}\n# The satellites at the start:\n{sky}"))
    }
}

/// The built-in scenarios, as a table.
pub fn list() -> Result<String> {
    let header = ["scenario".into(), "length".into()].into_iter();
    let systems = System::all().map(|system| system.to_string());
    let mut table = vec![header.chain(systems).chain(["shows".into()]).collect()];
    for &(name, _) in SCENARIOS.files() {
        let world = Simulation::built_in(name)?.into_world();
        let count =
            |system| world.spacecraft().filter(|sat| sat.system == system).count().to_string();
        let mut row = vec![name.into(), format!("{} s", world.scenario().duration_s)];
        row.extend(System::all().map(count).chain([world.scenario().description.clone()]));
        table.push(row);
    }
    Ok(aligned(&table))
}
