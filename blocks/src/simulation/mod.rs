//! Blocks that stand in for the sky.

mod bench;
mod samples;

use lockloom_flow::document::list_faults;
use lockloom_flow::{Error, Registry};
use lockloom_formats::recording::Format;
use lockloom_formats::rinex::NavigationFile;
use lockloom_formats::text::truth::read_trajectory;
use lockloom_gnss::{GpsTime, System};
use lockloom_sdk::Result;
use lockloom_sdk::messages::Tick;
use lockloom_sim::{Fault, STEP_S, Scenario, Supplied, Waypoint, World};

use crate::code_tables;

pub(crate) fn register(registry: &mut Registry) {
    registry.add::<samples::SimulatedSamples>("simulated-samples");
    registry.add::<bench::SimulatedClock>("simulated-clock");
    registry.add::<bench::SimulatedSearch>("simulated-search");
    registry.add::<bench::SimulatedCorrelators>("simulated-correlators");
}

/// Reads the files that a scenario names and builds its world, or lists all that is wrong with it.
pub fn build_world(mut scenario: Scenario) -> Result<World, Vec<Fault>> {
    let (mut supplied, mut faults) = (Supplied::default(), Vec::new());
    match scenario.front_end.format.parse::<Format>() {
        Ok(format) => scenario.front_end.format = format.to_string(),
        Err(error) => faults.push(Fault::new("front_end.format", error)),
    }
    match scenario.satellites.nav.as_deref().map(NavigationFile::read) {
        Some(Ok(NavigationFile { navigation: file, .. })) => {
            (supplied.ephemerides, supplied.ionosphere) = (file.ephemerides, file.ionosphere)
        }
        Some(Err(error)) => faults.push(Fault::new("satellites.nav", error)),
        None => {}
    }
    match (scenario.trajectory.as_deref().map(read_trajectory), scenario.start_time()) {
        (Some(Ok(points)), Ok(start)) => {
            let waypoints = points.iter().map(|point| Waypoint {
                // A file with no weeks counts its seconds from the start.
                time: if point.time.week <= 0 {
                    start + (point.time - GpsTime::default())
                } else {
                    point.time
                },
                position_m: point.position_m,
                velocity_mps: point.velocity_mps,
            });
            supplied.waypoints = waypoints.collect();
        }
        (Some(Err(error)), _) => faults.push(Fault::new("trajectory", error)),
        _ => {}
    }
    if faults.is_empty() {
        let world = World::new(scenario, &supplied)?;
        if has_stand_in_codes(&world) {
            code_tables::load().map_err(|error| vec![Fault::new("satellites", error)])?;
        }
        return Ok(world);
    }
    faults.extend(scenario.faults());
    Err(faults)
}

/// Whether any of its satellites sends stand-ins, for want of [code tables](code_tables).
pub fn has_stand_in_codes(world: &World) -> bool {
    world.sats().any(|sat| !sat.signal().has_true_codes())
}

/// Whether the receiver is told that a world's front end covers this system. Long codes are dear to
/// search for, and may be true or stand-ins, so a world without them does not offer them.
fn offers(world: &World, system: System) -> bool {
    system.signals().iter().all(|signal| signal.code_periods == 1)
        || world.sats().any(|sat| sat.system == system)
}

/// Finds what is wrong with a block's scenario, short of the files that it names.
pub(crate) fn check_scenario(scenario: &Scenario) -> Result<()> {
    let format = scenario.front_end.format.parse::<Format>();
    let mut faults = scenario.faults();
    faults.extend(format.err().map(|error| Fault::new("front_end.format", error)));
    if faults.is_empty() { Ok(()) } else { Err(refusal(&faults)) }
}

/// The world of a block's settings.
pub(crate) fn world_of(scenario: Scenario, seed: Option<u64>) -> Result<World> {
    let world = build_world(Scenario { seed: seed.unwrap_or(scenario.seed), ..scenario });
    world.map_err(|faults| refusal(&faults).context("in `scenario`"))
}

fn refusal(faults: &[Fault]) -> Error {
    Error::msg(list_faults(faults.iter().map(Fault::to_string)))
}

/// The simulator's steps are the ticks.
fn tick(step: u32, steps: u32) -> Tick {
    let [start_s, end_s, last_s] = [step, step + 1, steps].map(|step| f64::from(step) * STEP_S);
    Tick { start_s, end_s, last_s }
}
