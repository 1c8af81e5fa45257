//! The `sync-crt` block: common reception time.

use std::collections::BTreeMap;

use lockloom_gnss::Vec3;
use lockloom_sdk::messages::{ChannelId, Epoch, Measurement, Tick};
use lockloom_sdk::{Block, Context, Inputs, Outputs, Result, ports};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::progress::Progress;

/// Batches at common reception time (CRT): every channel's measurements over the same stretch of samples
/// are averaged, and referred to its middle. Such a stretch cuts across bits, so the loops should
/// integrate for much less than a window, and the discriminators are noisier for it.
#[derive(Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// The length of a window.
    #[schemars(range(min = 0.01, max = 0.2))]
    window_s: f64,
}

impl Default for Settings {
    fn default() -> Self {
        Self { window_s: 0.02 }
    }
}

pub struct Crt {
    window_s: f64,
    progress: Progress,
    /// By the number of the window, and then by channel.
    sums: BTreeMap<(i64, ChannelId), Sum>,
}

/// One channel's measurements in one window.
struct Sum {
    /// The latest, with the ranges, rates and variances of all added up.
    total: Measurement,
    count: f64,
}

ports! {
    Crt {
        in measurements: Measurement, ticks: Tick;
        out epochs: Epoch, measurements: Measurement;
    }
}

impl Block for Crt {
    type Settings = Settings;

    fn new(settings: Settings, _: &Context) -> Result<Self> {
        Ok(Self {
            window_s: settings.window_s,
            progress: Progress::default(),
            sums: BTreeMap::new(),
        })
    }

    fn work(&mut self, input: Inputs<Self>, mut output: Outputs<Self>) -> Result<()> {
        self.progress.update(&input.measurements, &input.ticks);
        for measurement in input.measurements {
            let window = (measurement.t_s / self.window_s).floor();
            let total = referred(measurement, (window + 0.5) * self.window_s);
            let sum = self.sums.entry((window as i64, measurement.channel));
            sum.and_modify(|sum| sum.add(total)).or_insert(Sum { total, count: 1.0 });
        }
        self.send_until(self.progress.watermark_s(), &mut output);
        if self.sums.is_empty() {
            self.progress.idle(&mut output.epochs);
        }
        Ok(())
    }

    fn finish(&mut self, mut output: Outputs<Self>) -> Result<()> {
        self.send_until(f64::INFINITY, &mut output);
        Ok(())
    }
}

impl Crt {
    fn send_until(&mut self, end_s: f64, output: &mut Outputs<Self>) {
        while let Some((&(window, _), first)) = self.sums.first_key_value()
            && (window + 1) as f64 * self.window_s <= end_s
        {
            let (t_s, mut count) = (first.total.t_s, 0);
            while let Some(sum) = self.sums.first_entry().filter(|sum| sum.key().0 == window) {
                output.measurements.push(sum.remove().mean());
                count += 1;
            }
            output.epochs.push(self.progress.epoch(t_s, count));
        }
    }
}

impl Sum {
    fn add(&mut self, mut next: Measurement) {
        for (next, total) in averaged(&mut next).into_iter().zip(averaged(&mut self.total)) {
            *next += *total;
        }
        next.interval_s += self.total.interval_s;
        *self = Self { total: next, count: self.count + 1.0 };
    }

    fn mean(mut self) -> Measurement {
        averaged(&mut self.total).into_iter().for_each(|total| *total /= self.count);
        self.total.range_variance_m2 /= self.count;
        self.total.rate_variance_m2ps2 /= self.count;
        self.total
    }
}

fn averaged(measurement: &mut Measurement) -> [&mut f64; 7] {
    [
        &mut measurement.range_m,
        &mut measurement.range_error_m,
        &mut measurement.range_variance_m2,
        &mut measurement.rate_mps,
        &mut measurement.rate_error_mps,
        &mut measurement.rate_variance_m2ps2,
        &mut measurement.rate_lag_s,
    ]
}

/// The measurement as it would have been at `t_s`, a few milliseconds away.
fn referred(measurement: &Measurement, t_s: f64) -> Measurement {
    let dt_s = t_s - measurement.t_s;
    let position_m =
        Vec3::from(measurement.position_m) + Vec3::from(measurement.velocity_mps) * dt_s;
    Measurement {
        t_s,
        clock: measurement.clock + dt_s,
        range_m: measurement.range_m + measurement.rate_mps * dt_s,
        rate_lag_s: measurement.rate_lag_s + dt_s,
        position_m: position_m.into(),
        ..*measurement
    }
}
