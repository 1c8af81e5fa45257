//! Gathers the channels' phase errors for the loop that they share.

use lockloom_gnss::tracking::loops::CommonLoop;
use lockloom_sdk::messages::{ChannelId, Tracking};

use crate::tracking::ChannelMap;

/// An error from longer ago than this many integrations is of no use.
const FRESH_INTEGRATIONS: f64 = 1.5;

/// The latest integration of each channel whose PLL holds its carrier.
#[derive(Default)]
pub struct LockedChannels(ChannelMap<Tracking>);

impl LockedChannels {
    pub fn note(&mut self, channel: ChannelId, locked: Option<&Tracking>) {
        match locked {
            Some(tracking) => self.0.insert(channel, *tracking),
            None => self.0.remove(&channel),
        };
    }

    pub fn common_loop(&mut self) -> Option<CommonLoop> {
        let now_s = self.0.values().map(|each| each.end_s).reduce(f64::max)?;
        self.0.retain(|_, it| now_s - it.end_s < FRESH_INTEGRATIONS * (it.end_s - it.start_s));
        CommonLoop::new(self.0.values().map(|it| (it.phase_error_cycles, it.cn0_dbhz)))
    }
}
