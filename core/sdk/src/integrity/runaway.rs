//! Whether a solution has run away from weak signals, and has come back.
//!
//! One that misses a hard turn keeps the signals that lie across its error, and they agree with it. The
//! others show beside their replicas' frequencies. When the velocity is right again the position is still
//! off, and faint codes that far from their replicas understate by how much.

use std::collections::BTreeMap;

use lockloom_gnss::Sat;

use super::ranges::Range;
use crate::messages::{Stage, Tracking};

/// It is running away while so many steered channels are astray, and this share of them.
const LEAST_ASTRAY: usize = 2;
const ASTRAY_SHARE: f64 = 0.2;
/// A channel's word holds for this long.
const FRESH_S: f64 = 0.1;
/// It is back once this share of the ranges has been on their peaks for so long: within so many metres,
/// and strong enough to show it.
const BACK_SHARE: f64 = 0.8;
const BACK_S: f64 = 0.5;
const ON_PEAK_M: f64 = 25.0;
const SHOWN_DBHZ: f64 = 16.0;
/// Signals that stay away for this long have faded.
const LONGEST_DOUBT_S: f64 = 30.0;

#[derive(Default)]
pub struct RunawayMonitor {
    /// When each steered channel last spoke, and whether it was astray.
    channels: BTreeMap<Sat, (f64, bool)>,
    /// While it is in doubt: when it last ran away, and when it was last seen not to be back.
    doubt_s: Option<[f64; 2]>,
}

impl RunawayMonitor {
    pub fn add(&mut self, tracking: &Tracking) {
        if [Stage::VECTOR, Stage::COAST].contains(&tracking.stage) {
            self.channels.insert(tracking.sat, (tracking.end_s, tracking.astray.is_set()));
        }
    }

    /// Starts the doubt, for a solution that is known to have been lost.
    pub fn suspect(&mut self, t_s: f64) {
        self.doubt_s = Some([t_s; 2]);
    }

    /// Takes the instant of every solution.
    pub fn follow(&mut self, t_s: f64) {
        let fresh = self.channels.values().filter(|it| t_s - it.0 < FRESH_S);
        let astray = fresh.clone().filter(|it| it.1).count();
        if astray >= LEAST_ASTRAY && astray as f64 >= ASTRAY_SHARE * fresh.count() as f64 {
            self.suspect(t_s);
        }
    }

    pub fn is_in_doubt(&mut self, ranges: &[Range], t_s: f64) -> bool {
        let Some([_, away_s]) = &mut self.doubt_s else { return false };
        let is_on_peak =
            |it: &&Range| it.latest.cn0_dbhz > SHOWN_DBHZ && it.residual_m.abs() < ON_PEAK_M;
        if (ranges.iter().filter(is_on_peak).count() as f64) < BACK_SHARE * ranges.len() as f64 {
            *away_s = t_s;
        }
        self.doubt_s
            .take_if(|[ran_s, away_s]| t_s - *away_s > BACK_S || t_s - *ran_s > LONGEST_DOUBT_S);
        self.doubt_s.is_some()
    }
}
