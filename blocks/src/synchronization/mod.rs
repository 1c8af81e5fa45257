//! Blocks that group the channels' measurements into epochs: thesis section 6.1.2.
//!
//! Channels end their integrations at different times. A synchronizer sends an epoch once no
//! measurement that belongs in or before it can still come.

mod asynchronous;
mod crt;
mod ctt;

use std::collections::BTreeMap;

use lockloom_flow::Registry;
use lockloom_gnss::GpsTime;
use lockloom_sdk::Output;
use lockloom_sdk::messages::{ChannelId, Epoch, Measurement, Tick};

pub(crate) fn register(registry: &mut Registry) {
    registry.add::<ctt::Ctt>("sync-ctt");
    registry.add::<crt::Crt>("sync-crt");
    registry.add::<asynchronous::Asynchronous>("sync-async");
}

/// A channel that has sent nothing for this long is not waited for.
const PATIENCE_S: f64 = 0.06;
/// Without measurements, an empty epoch is sent this often, so that the solution coasts.
const IDLE_S: f64 = 0.05;

/// What every synchronizer keeps: who is still to be heard from, and the last epoch.
#[derive(Default)]
struct Progress {
    /// When each live channel's last integration ended, and how long it was.
    heard: BTreeMap<ChannelId, (f64, f64)>,
    /// All samples before this have been offered to the channels.
    now_s: f64,
    /// The receiver's clock at the first sample.
    origin: GpsTime,
    epoch_s: Option<f64>,
}

impl Progress {
    fn update(&mut self, measurements: &[Measurement], ticks: &[Tick]) {
        for measurement in measurements {
            let length_s = measurement.interval_s;
            self.heard.insert(measurement.channel, (measurement.t_s + length_s / 2.0, length_s));
        }
        if let Some(measurement) = measurements.last() {
            self.origin = measurement.clock - measurement.t_s;
        }
        if let Some(tick) = ticks.last() {
            self.now_s = tick.start_s;
            self.heard.retain(|_, (end_s, _)| tick.start_s - *end_s < PATIENCE_S);
        }
    }

    /// No live channel will send a measurement from before this.
    fn watermark_s(&self) -> f64 {
        let next_s = self.heard.values().map(|(end_s, length_s)| end_s + 0.45 * length_s);
        next_s.reduce(f64::min).unwrap_or(self.now_s - PATIENCE_S)
    }

    /// An epoch at `t_s`, or at the last one's time if that is later.
    fn epoch(&mut self, t_s: f64, count: usize) -> Epoch {
        let t_s = self.epoch_s.map_or(t_s, |last_s| last_s.max(t_s));
        self.epoch_s = Some(t_s);
        Epoch { t_s, clock: self.origin + t_s, count: count as u32, ..Epoch::default() }
    }

    /// Sends an empty epoch if one is due. Nothing may be waiting to be sent.
    fn idle(&mut self, epochs: &mut Output<Epoch>) {
        let t_s = self.now_s - PATIENCE_S;
        if self.heard.is_empty() && t_s >= self.epoch_s.map_or(0.0, |last_s| last_s + IDLE_S) {
            epochs.push(self.epoch(t_s, 0));
        }
    }
}
