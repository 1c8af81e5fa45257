//! Whether the steered channels are losing their signals faster than their C/N0 can tell.
//!
//! A weak channel's C/N0 is a mean over seconds, in which a solution that has missed a hard turn
//! goes tens of metres astray. The channels together show the loss in a fraction of that time.

use std::collections::BTreeMap;

use lockloom_gnss::Sat;

use crate::messages::{Stage, Tracking};

/// The time over which the power is summed.
const MEMORY_S: f64 = 0.4;
/// A stronger channel's own C/N0 follows a loss at once.
pub const WEAK_DBHZ: f64 = 30.0;
/// A C/N0 is steady once it has made no step of this size for this long.
const STEP_DB: f64 = 3.0;
const STEADY_S: f64 = 0.6;
/// The signals are being lost if less than this share of their power is left, by this many
/// standard deviations.
const KEPT_SHARE: f64 = 0.6;
const SIGMAS: f64 = 4.0;
/// After a fall of this length, the C/N0 of a lost channel takes this long to show it.
const PERSISTENT_S: f64 = 0.2;
const SETTLES_S: f64 = 3.0;

/// A satellite's last C/N0.
struct Level {
    cn0_dbhz: f64,
    /// Since when that has been weak without a step.
    steady_since_s: f64,
}

/// Fading sums of signal-to-noise ratios, each weighted for the best test.
#[derive(Default)]
pub struct PooledPower {
    levels: BTreeMap<Sat, Level>,
    t_s: f64,
    expected: f64,
    received: f64,
    variance: f64,
    falling_since_s: Option<f64>,
    settled_s: f64,
}

impl PooledPower {
    pub fn add(&mut self, tracking: &Tracking) {
        if tracking.end_s > self.t_s {
            self.test();
            let kept = ((self.t_s - tracking.end_s) / MEMORY_S).exp();
            (self.expected, self.received) = (self.expected * kept, self.received * kept);
            (self.t_s, self.variance) = (tracking.end_s, self.variance * kept * kept);
        }
        if tracking.stage == Stage::VECTOR && self.is_steadily_weak(tracking) {
            let snr = 10_f64.powf(tracking.cn0_dbhz / 10.0) * (tracking.end_s - tracking.start_s);
            // A prompt's power has a mean of 1 + snr, and a variance of 1 + 2 snr.
            let weight = (1.0 + snr).recip();
            self.expected += weight * snr;
            self.received += weight * (f64::from(tracking.prompt.norm_sqr()) - 1.0);
            self.variance += weight * weight * (1.0 + 2.0 * snr);
        }
    }

    /// Whether the power is falling, or fell so lately that the channels' C/N0 are still too high.
    pub fn is_falling(&self) -> bool {
        self.falling_since_s.is_some() || self.t_s < self.settled_s
    }

    /// Right after a fade, a channel's C/N0 is a mean of too few bits to be held to.
    fn is_steadily_weak(&mut self, tracking: &Tracking) -> bool {
        let (cn0_dbhz, t_s) = (tracking.cn0_dbhz, tracking.end_s);
        let new = Level { cn0_dbhz, steady_since_s: t_s };
        let level = self.levels.entry(tracking.sat).or_insert(new);
        let is_steady = cn0_dbhz < WEAK_DBHZ && (cn0_dbhz - level.cn0_dbhz).abs() < STEP_DB;
        level.cn0_dbhz = cn0_dbhz;
        if !is_steady {
            level.steady_since_s = t_s;
        }
        t_s - level.steady_since_s > STEADY_S
    }

    fn test(&mut self) {
        let is_falling = self.received < KEPT_SHARE * self.expected
            && self.expected - self.received > SIGMAS * self.variance.sqrt();
        self.falling_since_s = is_falling.then(|| self.falling_since_s.unwrap_or(self.t_s));
        if self.falling_since_s.is_some_and(|since_s| self.t_s - since_s > PERSISTENT_S) {
            self.settled_s = self.t_s + SETTLES_S;
        }
    }
}
