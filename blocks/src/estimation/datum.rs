//! The `datum` block.

use lockloom_flow::{Block, Context, Inputs, Outputs, Result, ports};
use lockloom_gnss::datum::Helmert;
use lockloom_gnss::signal::Frame;
use lockloom_sdk::messages::Measurement;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Moves satellites whose orbits are broadcast in PZ-90, as GLONASS's are, into WGS 84.
#[derive(Default, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// The realisation of PZ-90 that the broadcast orbits are taken to be in.
    from: Realisation,
}

#[derive(Default, Deserialize, Serialize, JsonSchema)]
enum Realisation {
    /// Broadcast since 2014. It is WGS 84 to within centimetres, so nothing is changed.
    #[default]
    #[serde(rename = "pz-90.11")]
    Current,
    /// Broadcast from 2007 to 2013: a shift of (-0.36, 0.08, 0.18) m, which is thesis (6.6) with
    /// its signs reversed.
    #[serde(rename = "pz-90.02")]
    Second,
    /// Broadcast before that: a turn of 1.9 µrad about z and a shift of 2.5 m in y; thesis (6.5).
    #[serde(rename = "pz-90")]
    First,
    /// The shift of -30 m in x of thesis (6.7). It makes GLONASS positions wrong by that much.
    #[serde(rename = "thesis")]
    Thesis,
}

pub struct Datum(Helmert);

ports! { Datum { in measurements: Measurement; out measurements: Measurement; } }

impl Block for Datum {
    type Settings = Settings;

    fn new(settings: Settings, _: &Context) -> Result<Self> {
        Ok(Self(match settings.from {
            Realisation::Current => Helmert::NONE,
            Realisation::Second => Helmert::PZ90_02,
            Realisation::First => Helmert::PZ90,
            Realisation::Thesis => Helmert::THESIS,
        }))
    }

    fn work(&mut self, input: Inputs<Self>, mut output: Outputs<Self>) -> Result<()> {
        output.measurements.extend(input.measurements.iter().map(|each| self.apply(*each)));
        Ok(())
    }
}

impl Datum {
    fn apply(&self, mut measurement: Measurement) -> Measurement {
        if measurement.sat.signal().frame == Frame::Pz90 {
            measurement.position_m = self.0.position(measurement.position_m.into()).into();
            for vector in [&mut measurement.velocity_mps, &mut measurement.acceleration_mps2] {
                *vector = self.0.vector((*vector).into()).into();
            }
        }
        measurement
    }
}
