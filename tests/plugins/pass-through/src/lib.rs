//! The smallest plugin: a block that hands on what it gets.

#![forbid(unsafe_code)]

use lockloom_sdk::messages::Measurement;
use lockloom_sdk::{Block, Context, Inputs, NoSettings, Outputs, Result, export_blocks, ports};

struct PassThrough;

ports! { PassThrough { in measurements: Measurement; out measurements: Measurement; } }
export_blocks! { "pass-through" => PassThrough }

impl Block for PassThrough {
    type Settings = NoSettings;

    fn new(_: NoSettings, _: &Context) -> Result<Self> {
        Ok(Self)
    }

    fn work(&mut self, input: Inputs<Self>, mut output: Outputs<Self>) -> Result<()> {
        output.measurements.extend(input.measurements.iter().copied());
        Ok(())
    }
}
