//! The `sync-epoch` block.

use lockloom_flow::{Block, Context, Inputs, Outputs, Result, ports};
use lockloom_gnss::GpsTime;
use lockloom_sdk::messages::{Epoch, Measurement, Tick};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Makes one epoch of each tick, for measurements that share their instant, as those of a RINEX
/// file do.
#[derive(Default, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {}

pub struct SyncEpoch {
    /// The receiver's clock at time 0, once a measurement has told it.
    origin: Option<GpsTime>,
}

ports! {
    SyncEpoch {
        in measurements: Measurement, ticks: Tick;
        out epochs: Epoch, measurements: Measurement;
    }
}

impl Block for SyncEpoch {
    type Settings = Settings;

    fn new(_: Settings, _: &Context) -> Result<Self> {
        Ok(Self { origin: None })
    }

    fn work(&mut self, input: Inputs<Self>, mut output: Outputs<Self>) -> Result<()> {
        for batch in input.measurements.chunk_by(|a, b| a.t_s == b.t_s) {
            let Measurement { t_s, clock, .. } = batch[0];
            self.origin = Some(clock - t_s);
            output.epochs.push(Epoch { t_s, clock, count: batch.len() as u32, ..Epoch::default() });
            output.measurements.extend(batch.iter().copied());
        }
        if let (Some(origin), Some(tick), []) =
            (self.origin, input.ticks.last(), &*input.measurements)
        {
            let t_s = tick.end_s;
            output.epochs.push(Epoch { t_s, clock: origin + t_s, ..Epoch::default() });
        }
        Ok(())
    }
}
