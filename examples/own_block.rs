//! A receiver run from Rust, with a block of your own in it: `cargo run --release --example own_block`.
//!
//! The block makes one satellite's range too long, and the program watches the estimator find out.

use lockloom::sdk::messages::{Measurement, Residual};
use lockloom::sdk::{Block, Context, Inputs, Outputs, ports};
use lockloom::{Level, Registry, Result, Run, Summary};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Lengthens the pseudoranges of one satellite.
#[derive(Deserialize, Serialize, JsonSchema)]
struct RangeFault {
    /// The satellite, such as `G09`.
    sat: String,
    /// When the fault begins.
    from_s: f64,
    /// How much is added.
    error_m: f64,
}

ports! { RangeFault { in measurements: Measurement; out measurements: Measurement; } }

impl Block for RangeFault {
    type Settings = Self;

    fn new(settings: Self, _: &Context) -> Result<Self> {
        Ok(settings)
    }

    fn work(&mut self, input: Inputs<Self>, mut output: Outputs<Self>) -> Result<()> {
        for mut measurement in input.measurements.iter().copied() {
            if measurement.t_s >= self.from_s && measurement.sat.to_string() == self.sat {
                measurement.range_error_m += self.error_m;
            }
            output.measurements.push(measurement);
        }
        Ok(())
    }
}

/// Puts the block between two of the built-in ones.
const CHANGES: &str = r#"
[blocks.fault]
type = "range-fault"
inputs.measurements = "datum.measurements"
sat = "G09"
from_s = 40
error_m = 100

[blocks.sync]
inputs.measurements = "fault.measurements"
"#;

/// Gives the summary, and the last thing that the estimator said of the faulty satellite.
pub fn receive() -> Result<(Summary, Residual)> {
    let mut registry = Registry::default();
    registry.add::<RangeFault>("range-fault");

    let mut last = Residual::default();
    let summary = Run::new("open-sky")
        .level(Level::Correlators)
        .set("scenario.duration_s=45")
        .registry(&registry)
        .overlay(CHANGES)
        .watch("estimator.residuals", |new: &[Residual]| {
            last = *new.iter().rfind(|residual| residual.sat.to_string() == "G09").unwrap_or(&last);
        })
        .execute()?;
    Ok((summary, last))
}

fn main() -> Result<()> {
    let (summary, Residual { sat, range_m, used, .. }) = receive()?;
    println!("{summary}");
    println!(
        "{sat} ends {range_m:.1} m off, and is {}.",
        if used.is_set() { "used" } else { "left out" }
    );
    Ok(())
}
