use lockloom_gnss::C_MPS;
use lockloom_gnss::signal::{BIT_PERIODS, CODE_PERIOD_S};
use lockloom_sdk::messages::{Epoch, Measurement, Tick};
use lockloom_sdk::{Block, Context, Inputs, Outputs, Result, ports};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Progress;

const BIT_S: f64 = BIT_PERIODS as f64 * CODE_PERIOD_S;
/// Bits sent together arrive within this of each other.
const SPREAD_S: f64 = 0.035;

/// Batches at common transmission time: an epoch holds the integrations over bits that the
/// satellites sent together. They arrive up to 25 ms apart, and each keeps its own instant.
#[derive(Default, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {}

#[derive(Default)]
pub struct Ctt {
    progress: Progress,
    /// Measurements with the number of their bit, in order of bit and then of channel.
    waiting: Vec<(i64, Measurement)>,
}

ports! {
    Ctt {
        in measurements: Measurement, ticks: Tick;
        out epochs: Epoch, measurements: Measurement;
    }
}

impl Block for Ctt {
    type Settings = Settings;

    fn new(_: Settings, _: &Context) -> Result<Self> {
        Ok(Self::default())
    }

    fn work(&mut self, input: Inputs<Self>, mut output: Outputs<Self>) -> Result<()> {
        self.progress.update(&input.measurements, &input.ticks);
        for measurement in input.measurements {
            let sent = measurement.clock - measurement.range_m / C_MPS;
            let bit = sent.week * 30_240_000 + (sent.tow_s / BIT_S).floor() as i64;
            let place = self.waiting.partition_point(|(other, earlier)| {
                (*other, earlier.channel) <= (bit, measurement.channel)
            });
            self.waiting.insert(place, (bit, *measurement));
        }
        while let Some(count) = self.first_batch().filter(|&count| self.is_whole(count)) {
            self.send(count, &mut output);
        }
        if self.waiting.is_empty() {
            self.progress.idle(&mut output.epochs);
        }
        Ok(())
    }

    fn finish(&mut self, mut output: Outputs<Self>) -> Result<()> {
        while let Some(count) = self.first_batch() {
            self.send(count, &mut output);
        }
        Ok(())
    }
}

impl Ctt {
    /// How many measurements the earliest bit has.
    fn first_batch(&self) -> Option<usize> {
        let (first, _) = self.waiting.first()?;
        Some(self.waiting.partition_point(|(bit, _)| bit == first))
    }

    /// Whether every live channel has finished the earliest bit, or it is too late to.
    fn is_whole(&self, count: usize) -> bool {
        let first_s =
            self.waiting[..count].iter().map(|(_, first)| first.t_s).fold(f64::INFINITY, f64::min);
        let has_finished = |channel| {
            let last = self.waiting.iter().rfind(|(_, measurement)| measurement.channel == channel);
            last.is_some_and(|(bit, last)| *bit > self.waiting[0].0 || ends_a_bit(last))
        };
        self.progress.now_s > first_s + BIT_S + SPREAD_S
            || count >= self.progress.heard.len()
                && self.progress.heard.keys().copied().all(has_finished)
            || self.progress.watermark_s() > first_s + SPREAD_S
    }

    fn send(&mut self, count: usize, output: &mut Outputs<Self>) {
        let mean_s =
            self.waiting[..count].iter().map(|(_, each)| each.t_s).sum::<f64>() / count as f64;
        output.epochs.push(self.progress.epoch(mean_s, count));
        output.measurements.extend(self.waiting.drain(..count).map(|(_, measurement)| measurement));
    }
}

fn ends_a_bit(measurement: &Measurement) -> bool {
    let end = measurement.clock - measurement.range_m / C_MPS + measurement.interval_s / 2.0;
    end.to_ms() % BIT_PERIODS as i64 == 0
}
