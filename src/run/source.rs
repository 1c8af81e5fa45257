//! Makes a pipeline's source suit the input.

use std::path::Path;

use anyhow::{Result, bail, ensure};
use lockloom_flow::Pipeline;
use lockloom_sim::Scenario;

use super::Run;
use crate::input::Kind;
use crate::roles::{self, types};
use crate::simulate::Simulation;

/// Gives the simulation if the input is a scenario. A source that suits already keeps its settings.
pub(super) fn choose(
    run: &Run,
    kind: Kind,
    pipeline_name: &str,
    pipeline: &mut Pipeline,
) -> Result<Option<Simulation>> {
    let saved = roles::SOURCE.find(pipeline).and_then(|it| pipeline.setting(&it, "scenario"));
    let saved: Option<Scenario> = saved.and_then(|saved| serde_json::from_value(saved).ok());
    let Some(input) = &run.input.path else {
        refuse_scenario_flags(run, "no INPUT is given")?;
        return saved.map(Simulation::of).transpose();
    };
    let name = input.display();
    let source = roles::SOURCE.require(pipeline, &format!("reading {name}"))?;
    match (kind, pipeline.type_of(&source)) {
        (Kind::Observations, Some(types::RINEX_OBSERVATIONS)) => {}
        (_, Some(types::RINEX_OBSERVATIONS)) => bail!(
            "the pipeline `{pipeline_name}` works on RINEX observations, and {name} holds none; \
             use a receiver such as `vector`"
        ),
        (
            Kind::Observations,
            Some(types::RECORDING | types::SIMULATED_SAMPLES | types::SIMULATED_CLOCK),
        ) => bail!(
            "the pipeline `{pipeline_name}` tracks signals, and {name} holds RINEX observations; \
             use `observations`, or a pipeline that extends it"
        ),
        (Kind::Scenario, _) => {
            let simulation = simulate(run, input, saved)?;
            simulation.feed(pipeline, run.level.unwrap_or_default())?;
            if run.flags.imu.is_none() {
                simulation.feed_imu(pipeline);
            }
            return Ok(Some(simulation));
        }
        (Kind::Recording, Some(types::SIMULATED_SAMPLES)) => {
            pipeline.set("INPUT", &source, "type", types::RECORDING);
        }
        (Kind::Recording, Some(types::SIMULATED_CLOCK)) => bail!(
            "the pipeline `{pipeline_name}` simulates its correlators, so it can't read {name}; \
             use a receiver such as `vector`"
        ),
        _ => {}
    }
    refuse_scenario_flags(run, &format!("{name} is not one"))?;
    Ok(None)
}

fn refuse_scenario_flags(run: &Run, because: &str) -> Result<()> {
    for (flag, is_given) in [("--seed", run.seed.is_some()), ("--level", run.level.is_some())] {
        ensure!(!is_given, "{flag} is for a scenario, and {because}");
    }
    Ok(())
}

/// `saved` is the scenario that the pipeline file holds.
fn simulate(run: &Run, input: &Path, saved: Option<Scenario>) -> Result<Simulation> {
    if run.is_built_in_scenario {
        return Simulation::built_in(&input.to_string_lossy());
    }
    ensure!(
        run.input.skip_s.is_none_or(|skip_s| skip_s == 0.0),
        "--skip is not for a scenario; move its start with --set scenario.start=UTC"
    );
    let mut simulation = Simulation::open(input, run.seed, &run.overrides)?;
    let asked = simulation.scenario().clone();
    let sets_scenario = run.overrides.iter().any(|setting| Simulation::takes(setting));
    // The pipeline of an earlier run of this scenario remembers its --seed and --duration.
    let saved = saved.filter(|saved| saved.description == asked.description && !sets_scenario);
    let seed = run.seed.or(saved.as_ref().map(|saved| saved.seed)).unwrap_or(asked.seed);
    let duration_s = run.input.duration_s.or(saved.map(|saved| saved.duration_s));
    let duration_s = duration_s.unwrap_or(f64::INFINITY).min(asked.duration_s);
    if (seed, duration_s) != (asked.seed, asked.duration_s) {
        let shorter = [format!("scenario.duration_s={duration_s}")];
        simulation = Simulation::open(input, Some(seed), &[&run.overrides, &shorter[..]].concat())?;
    }
    Ok(simulation)
}
