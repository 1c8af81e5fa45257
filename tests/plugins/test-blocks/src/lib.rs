//! A plugin for the tests: every built-in block, and some that only tests need.

mod loops;

use lockloom_flow::Registry;
use lockloom_sdk::anyhow::bail;
use lockloom_sdk::messages::Solution;
use lockloom_sdk::{Block, Context, Inputs, Outputs, Result, export_blocks, ports};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

export_blocks! {
    types: {
        let mut registry = Registry::default();
        lockloom_blocks::register(&mut registry);
        registry.add::<Saboteur>("saboteur");
        loops::register(&mut registry);
        registry.types().to_vec()
    }
}

/// Hands on solutions, until it fails.
#[derive(Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Saboteur {
    /// How it fails.
    fault: Fault,
    /// When it fails.
    #[serde(default)]
    #[schemars(range(min = 0.0))]
    at_s: f64,
}

#[derive(Clone, Copy, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Fault {
    PanicAtStart,
    Panic,
    Error,
    Nan,
}

ports! { Saboteur { in solutions: Solution; out spoiled: Solution; } }

impl Block for Saboteur {
    type Settings = Self;

    fn new(settings: Self, _: &Context) -> Result<Self> {
        assert!(settings.fault != Fault::PanicAtStart, "no wish to start");
        Ok(settings)
    }

    fn work(&mut self, input: Inputs<Self>, mut output: Outputs<Self>) -> Result<()> {
        for mut solution in input.solutions.iter().copied() {
            match self.fault {
                _ if solution.t_s < self.at_s => {}
                Fault::Nan => solution.velocity_mps[1] = f64::NAN,
                Fault::Error => bail!("its time has come"),
                Fault::Panic | Fault::PanicAtStart => panic!("its time has come"),
            }
            output.spoiled.push(solution);
        }
        Ok(())
    }
}
