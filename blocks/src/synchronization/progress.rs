//! What every synchronizer of channels keeps: who is still to be heard from, and the last epoch.

use std::collections::BTreeMap;

use lockloom_gnss::GpsTime;
use lockloom_sdk::Output;
use lockloom_sdk::messages::{ChannelId, Epoch, Measurement, Tick};

/// A channel that has sent nothing for this long is not waited for.
const PATIENCE_S: f64 = 0.06;
/// Without measurements, an empty epoch is sent this often, so that the solution coasts.
const IDLE_S: f64 = 0.05;
/// A measurement's instant is the middle of its integration, so a channel's next comes at least
/// this share of an integration after the end of its last.
const NEXT_SHARE: f64 = 0.45;

/// A channel's last integration.
struct Integration {
    end_s: f64,
    length_s: f64,
}

#[derive(Default)]
pub struct Progress {
    live: BTreeMap<ChannelId, Integration>,
    /// All samples before this have been offered to the channels.
    now_s: f64,
    /// The receiver's clock at the first sample.
    origin: GpsTime,
    epoch_s: Option<f64>,
}

impl Progress {
    pub fn update(&mut self, measurements: &[Measurement], ticks: &[Tick]) {
        for &Measurement { channel, t_s, interval_s: length_s, .. } in measurements {
            self.live.insert(channel, Integration { end_s: t_s + length_s / 2.0, length_s });
        }
        if let Some(measurement) = measurements.last() {
            self.origin = measurement.clock - measurement.t_s;
        }
        if let Some(tick) = ticks.last() {
            self.now_s = tick.start_s;
            self.live.retain(|_, last| tick.start_s - last.end_s < PATIENCE_S);
        }
    }

    pub fn now_s(&self) -> f64 {
        self.now_s
    }

    /// The channels that are waited for.
    pub fn live(&self) -> impl ExactSizeIterator<Item = ChannelId> {
        self.live.keys().copied()
    }

    pub fn is_live(&self, channel: ChannelId) -> bool {
        self.live.contains_key(&channel)
    }

    /// No live channel will send a measurement from before this.
    pub fn watermark_s(&self) -> f64 {
        let next_s = self.live.values().map(|last| last.end_s + NEXT_SHARE * last.length_s);
        next_s.reduce(f64::min).unwrap_or(self.now_s - PATIENCE_S)
    }

    /// An epoch at `t_s`, or at the last one's time if that is later.
    pub fn epoch(&mut self, t_s: f64, count: usize) -> Epoch {
        let t_s = self.epoch_s.map_or(t_s, |last_s| last_s.max(t_s));
        self.epoch_s = Some(t_s);
        Epoch { t_s, clock: self.origin + t_s, count: count as u32, ..Epoch::default() }
    }

    /// Sends an empty epoch if one is due. Nothing may be waiting to be sent.
    pub fn idle(&mut self, epochs: &mut Output<Epoch>) {
        let t_s = self.now_s - PATIENCE_S;
        if self.live.is_empty() && t_s >= self.epoch_s.map_or(0.0, |last_s| last_s + IDLE_S) {
            epochs.push(self.epoch(t_s, 0));
        }
    }
}
