//! Gaps that are no whole number of milliseconds. They throw every channel off its code, and
//! searches then find all the codes shifted alike.

use std::collections::BTreeMap;

use lockloom_gnss::Sat;
use lockloom_gnss::signal::PERIOD_S;
use lockloom_sdk::messages::{Join, Presence, Stage, Tracking};

/// So many satellites must come back with the same shift to show a gap.
const QUORUM: usize = 3;
/// Shifts agree, or count as none, within this: about a chip.
const TOLERANCE_S: f64 = 1e-6;
/// For how long a code's phase can be carried on, and a shift is remembered.
const MEMORY_S: f64 = 3.0;
/// A code loop whose error has this mean over this long is falling behind its signal, so that a
/// search may find that elsewhere with no sample missing.
const LAG_CHIPS: f64 = 0.05;
const LAG_MEMORY_S: f64 = 1.0;

/// Where a channel last saw its code.
#[derive(Clone, Copy)]
struct CodePhase {
    /// When a period began.
    start_s: f64,
    /// The Doppler of the code, without the carrier offset.
    doppler_hz: f64,
    /// Whether the code loop had settled, and has never lagged.
    is_sound: bool,
}

/// Follows one channel's code.
pub struct CodeFollower {
    joined_s: f64,
    /// A fading mean of the code error.
    lag_chips: f64,
    has_lagged: bool,
    seen: Option<CodePhase>,
}

impl CodeFollower {
    pub fn new(join: &Join) -> Self {
        Self { joined_s: join.start_s, lag_chips: 0.0, has_lagged: false, seen: None }
    }

    pub fn follow(&mut self, tracking: &Tracking) {
        let is_clear = tracking.presence == Presence::CLEAR;
        if is_clear && tracking.code_error_chips.is_finite() {
            let gain = (tracking.end_s - tracking.start_s) / LAG_MEMORY_S;
            self.lag_chips += gain * (tracking.code_error_chips - self.lag_chips);
        }
        let is_settled = tracking.end_s - self.joined_s > LAG_MEMORY_S;
        self.has_lagged |= is_settled && self.lag_chips.abs() > LAG_CHIPS;
        if is_clear && tracking.stage != Stage::PULL_IN {
            self.seen = Some(CodePhase {
                start_s: tracking.end_s,
                doppler_hz: tracking.doppler_hz - tracking.carrier_offset_hz,
                is_sound: is_settled && !self.has_lagged,
            });
        }
    }
}

/// Compares each search's find with where its satellite was lost.
#[derive(Default)]
pub struct CodeShifts {
    lost: BTreeMap<Sat, CodePhase>,
    /// When satellites were found again with a shifted code, and by how much.
    shifts: Vec<(f64, f64)>,
}

impl CodeShifts {
    pub fn leave(&mut self, sat: Sat, code: &CodeFollower) {
        self.lost.extend(code.seen.map(|seen| (sat.as_searched(), seen)));
    }

    /// How much is missing, modulo a period, if this channel is the one that shows it.
    pub fn join(&mut self, join: &Join) -> Option<f64> {
        let (sat, is_from_search) = (join.sat.as_searched(), join.sent_ms == 0);
        let seen = self.lost.get(&sat).filter(|seen| {
            is_from_search && seen.is_sound && join.start_s - seen.start_s < MEMORY_S
        })?;
        let period_s = sat.signal().period_chips() / sat.code_rate_hz(seen.doppler_hz);
        let shift_s = (seen.start_s - join.start_s).rem_euclid(period_s);
        if !(TOLERANCE_S..PERIOD_S - TOLERANCE_S).contains(&shift_s) {
            return None;
        }
        self.shifts.retain(|&(t_s, _)| join.start_s - t_s < MEMORY_S);
        self.shifts.push((join.start_s, shift_s));
        let alike =
            self.shifts.iter().filter(|(_, other_s)| (other_s - shift_s).abs() < TOLERANCE_S);
        (alike.count() == QUORUM).then_some(shift_s)
    }
}
