//! The loop on the phase error that all channels share (Co-Op tracking).
//!
//! An oscillator's phase noise turns every carrier alike. The mean of the channels' errors has the
//! power of all their signals, so a wide loop can follow it while each channel's own stays narrow.

use std::f64::consts::TAU;

use lockloom_gnss::tracking::loops::{CarrierLoop, Gains};
use lockloom_sdk::messages::{ChannelId, Tracking};

use crate::tracking::Roster;

/// The thermal jitter that the common loop may have: 4°.
const JITTER_CYCLES: f64 = 0.011;
/// The widest loop that is well damped with 20 ms integrations.
const WIDEST_HZ: f64 = 17.0;
/// Fewer channels cannot tell a common error from their own.
const QUORUM: usize = 3;
/// An error from longer ago than this many integrations is of no use.
const FRESH_INTEGRATIONS: f64 = 1.5;
/// No channel counts as stronger than this, so that the strongest does not lead all others.
const MOST_WEIGHT_DBHZ: f64 = 42.0;

/// The common phase error, and the bandwidth that its signal-to-noise ratio allows.
#[derive(Clone, Copy)]
pub struct CommonError {
    cycles: f64,
    bandwidth_hz: f64,
}

impl CommonError {
    /// Widens a channel's third-order loop of `own_hz` for this error alone. Returns what is to be
    /// added to the loop's output.
    pub fn steer(&self, carrier: &mut CarrierLoop, own_hz: f64, dt_s: f64) -> f64 {
        let response = |bandwidth_hz: f64| {
            let mut state = CarrierLoop::default();
            let gains = Gains::third_order_pll(bandwidth_hz);
            let output_hz = state.update(&gains, self.cycles, 0.0, dt_s);
            (output_hz, state)
        };
        let (wide, own) = (response(self.bandwidth_hz.max(own_hz)), response(own_hz));
        carrier.doppler_hz += wide.1.doppler_hz - own.1.doppler_hz;
        carrier.rate_hzps += wide.1.rate_hzps - own.1.rate_hzps;
        wide.0 - own.0
    }
}

/// The latest phase error of each channel whose PLL holds its carrier.
#[derive(Default)]
pub struct CommonPhase(Roster<Tracking>);

impl CommonPhase {
    pub fn note(&mut self, channel: ChannelId, held: Option<&Tracking>) {
        match held {
            Some(tracking) => self.0.insert(channel, *tracking),
            None => self.0.remove(&channel),
        };
    }

    pub fn error(&mut self) -> Option<CommonError> {
        let now_s = self.0.values().map(|each| each.end_s).reduce(f64::max)?;
        self.0.retain(|_, it| now_s - it.end_s < FRESH_INTEGRATIONS * (it.end_s - it.start_s));
        let (mut weighted_cycles, mut cn0_hz) = (0.0, 0.0);
        for tracking in self.0.values() {
            let weight = 10_f64.powf(tracking.cn0_dbhz.min(MOST_WEIGHT_DBHZ) / 10.0);
            weighted_cycles += weight * tracking.phase_error_cycles;
            cn0_hz += weight;
        }
        // A PLL's thermal jitter is its bandwidth over C/N0, in square radians.
        let bandwidth_hz = (cn0_hz * (TAU * JITTER_CYCLES).powi(2)).min(WIDEST_HZ);
        (self.0.len() >= QUORUM)
            .then(|| CommonError { cycles: weighted_cycles / cn0_hz, bandwidth_hz })
    }
}
