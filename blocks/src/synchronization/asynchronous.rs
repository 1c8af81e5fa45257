//! The `sync-async` block.

use std::collections::{BTreeMap, VecDeque};

use lockloom_sdk::messages::{ChannelId, Epoch, Measurement, Prediction, Tick};
use lockloom_sdk::{Block, Context, Inputs, Outputs, Result, ports};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::progress::Progress;

/// A replica whose rate is this close to a prediction's was steered by it.
const STEERED_MPS: f64 = 1e-3;

/// Asynchronous updates: each measurement is an epoch of its own, in order of time. The solution
/// moves while a channel integrates, so its discriminators must be corrected.
#[derive(Default, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// How they are corrected.
    correction: Correction,
}

#[derive(Clone, Copy, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Correction {
    /// By the replica's range and rate less the filter's present prediction; thesis (6.4).
    #[default]
    Scalar,
    /// By the other channels' updates since this one's last; thesis (6.3). It needs predictions
    /// fed back, and loops that wait for the filter and follow it exactly (a VDFLL).
    Channel,
}

pub struct Asynchronous {
    correction: Correction,
    progress: Progress,
    waiting: VecDeque<Measurement>,
    /// What the filter expected of each channel just after that channel's own last update.
    predictions: BTreeMap<ChannelId, Prediction>,
}

ports! {
    Asynchronous {
        in measurements: Measurement, ticks: Tick, optional predictions: Prediction;
        out epochs: Epoch, measurements: Measurement;
    }
}

impl Block for Asynchronous {
    type Settings = Settings;

    fn new(Settings { correction }: Settings, _: &Context) -> Result<Self> {
        let (progress, waiting, predictions) = Default::default();
        Ok(Self { correction, progress, waiting, predictions })
    }

    fn work(&mut self, input: Inputs<Self>, mut output: Outputs<Self>) -> Result<()> {
        self.progress.update(&input.measurements, &input.ticks);
        if self.correction == Correction::Channel {
            self.predictions.extend(input.predictions.iter().map(|each| (each.channel, *each)));
            self.predictions.retain(|channel, _| self.progress.is_live(*channel));
        }
        for measurement in input.measurements {
            let place = self.waiting.partition_point(|earlier| earlier.t_s <= measurement.t_s);
            self.waiting.insert(place, self.corrected(measurement));
        }
        self.send_until(self.progress.watermark_s(), &mut output);
        if self.waiting.is_empty() {
            self.progress.idle(&mut output.epochs);
        }
        Ok(())
    }

    fn finish(&mut self, mut output: Outputs<Self>) -> Result<()> {
        self.send_until(f64::INFINITY, &mut output);
        Ok(())
    }
}

impl Asynchronous {
    /// An estimator forms replica + discriminator - present prediction, which is the scalar
    /// correction. The channel correction is discriminator - H Σ A K ν, summed over the other
    /// channels' updates. That sum is the present prediction less the one made after this channel's
    /// last update, so it is enough to put that earlier prediction in the replica's place.
    fn corrected(&self, measurement: &Measurement) -> Measurement {
        let earlier =
            self.predictions.get(&measurement.channel).map(|earlier| earlier.at(measurement.t_s));
        match earlier
            .filter(|earlier| (earlier.rate_mps - measurement.rate_mps).abs() < STEERED_MPS)
        {
            Some(Prediction { range_m, rate_mps, .. }) if range_m.is_finite() => {
                Measurement { range_m, rate_mps, ..*measurement }
            }
            _ => *measurement,
        }
    }

    fn send_until(&mut self, end_s: f64, output: &mut Outputs<Self>) {
        while let Some(measurement) = self.waiting.pop_front_if(|first| first.t_s <= end_s) {
            output
                .epochs
                .push(Epoch { partial: true.into(), ..self.progress.epoch(measurement.t_s, 1) });
            output.measurements.push(measurement);
        }
    }
}
