//! A graph that has nothing to do with GNSS: `cargo run --example thermostat`.
//!
//! A heater warms a room, and a thermostat closes the loop. It needs only the runtime.

use std::sync::Arc;

use lockloom_flow::plain::plain;
use lockloom_flow::{
    Block, Context, Inputs, NoSettings, Outputs, Pipeline, Registry, Result, ports,
};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

const PIPELINE: &str = r#"
[blocks.weather]
type = "weather"

[blocks.room]
type = "room"
inputs.outside = "weather.outside"
feedback.heat = "thermostat.heat"

[blocks.thermostat]
type = "thermostat"
inputs.inside = "room.inside"
wanted_c = 20
"#;

plain! {
    /// What a thermometer reads.
    struct Temperature { celsius: f64 }
    /// How much the heater warms the room in a minute.
    struct Heat { kelvin: f64 }
}

/// A source: an hour of frost, a minute to the tick. The run ends when it sends nothing.
struct Weather(std::ops::Range<u32>);

ports! { Weather { out outside: Temperature; } }

impl Block for Weather {
    type Settings = NoSettings;

    fn new(_: NoSettings, _: &Context) -> Result<Self> {
        Ok(Self(0..60))
    }

    fn work(&mut self, _: Inputs<Self>, mut output: Outputs<Self>) -> Result<()> {
        output.outside.extend(self.0.next().map(|_| Temperature { celsius: -10.0 }));
        Ok(())
    }
}

/// Loses a hundredth of its lead over the outside in a minute.
struct Room(Temperature);

ports! { Room { in outside: Temperature, heat: Heat; out inside: Temperature; } }

impl Block for Room {
    type Settings = NoSettings;

    fn new(_: NoSettings, _: &Context) -> Result<Self> {
        Ok(Self(Temperature { celsius: 5.0 }))
    }

    fn work(&mut self, input: Inputs<Self>, mut output: Outputs<Self>) -> Result<()> {
        self.0.celsius += input.heat.iter().map(|heat| heat.kelvin).sum::<f64>();
        // It answers the weather and not the heat, or the loop would never come to rest.
        for outside in input.outside {
            output.inside.push(self.0);
            self.0.celsius -= 0.01 * (self.0.celsius - outside.celsius);
        }
        Ok(())
    }
}

/// Makes up a fifth of what is lacking in a minute.
#[derive(Deserialize, Serialize, JsonSchema)]
struct Thermostat {
    /// The temperature to keep.
    wanted_c: f64,
}

ports! { Thermostat { in inside: Temperature; out heat: Heat; } }

impl Block for Thermostat {
    type Settings = Self;

    fn new(settings: Self, _: &Context) -> Result<Self> {
        Ok(settings)
    }

    fn work(&mut self, input: Inputs<Self>, mut output: Outputs<Self>) -> Result<()> {
        let heat = |it: &Temperature| Heat { kelvin: 0.2 * (self.wanted_c - it.celsius).max(0.0) };
        output.heat.extend(input.inside.iter().map(heat));
        Ok(())
    }
}

/// The three types, and the pipeline under the name `heating`.
pub fn registry() -> Registry {
    let mut registry = Registry::default();
    registry.add::<Weather>("weather");
    registry.add::<Room>("room");
    registry.add::<Thermostat>("thermostat");
    registry.add_pipeline("heating", PIPELINE);
    registry
}

/// The room's temperature, minute by minute.
pub fn simulate() -> Result<Vec<f64>> {
    let graph = Pipeline::open(Arc::new(registry()), "heating")?.check()?;
    let mut log = Vec::new();
    let mut scheduler = graph.start(&Context::default())?;
    scheduler
        .watch::<Temperature>("room.inside", |new| log.extend(new.iter().map(|it| it.celsius)))?;
    scheduler.complete()?;
    drop(scheduler);
    Ok(log)
}

fn main() -> Result<()> {
    for (minute, celsius) in simulate()?.iter().enumerate().step_by(5) {
        println!("{minute:2} min  {celsius:5.2} °C");
    }
    Ok(())
}
