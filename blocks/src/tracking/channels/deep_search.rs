//! When to search through seconds of signal, and for what.
//!
//! It goes through rounds that are deeper each time. Until some satellite has shown the oscillator's
//! offset, it is *blind*, and tries only the likeliest ones.

use lockloom_gnss::Sat;
use lockloom_gnss::dsp::search::SKY_DOPPLER_HZ;
use lockloom_gnss::signal::L1_HZ;
use lockloom_sdk::messages::{DeepRequest, DeepResult};

use super::Settings;
use super::target::Target;
use super::windows::Windows;
use crate::deep_queue::as_searched;
use crate::rough_sky::RoughSky;

/// The usual searches get this long at the start, and this long after the last fix.
const FIRST_S: f64 = 0.5;
const UNFIXED_S: f64 = 10.0;
/// So many strong satellites need no more. With fewer than so many of any strength, the rounds begin again
/// after a pause.
const STRONG_ENOUGH: usize = 5;
const HELD_ENOUGH: usize = 7;
const PAUSE_S: f64 = 3.0;
/// The budget, in transforms of 2,048 points: what there is at the start, which is also the most that
/// can be saved, and what each second of signal adds.
const FULL_BUDGET: f64 = 2.5e6;
const BUDGET_A_SECOND: f64 = 1.5e4;
/// What it costs to prepare a second of one carrier's samples.
const PREPARATION: f64 = 2e4;
/// Blind searches go in batches of about this cost, since the first find makes the rest far cheaper.
const BLIND_BATCH: f64 = 2e5;
/// With assistance, they try so many of the highest satellites.
const HIGHEST: usize = 5;
const HIGHEST_OVER_ALL_OFFSETS: usize = 2;

#[derive(Clone, Copy)]
struct Round {
    length_s: f32,
    drift_hzps: f64,
    kind: Kind,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Usual,
    /// Finds signals too weak to decode, which are of use only with assistance.
    Assisted,
    /// Blind, for an oscillator that is warming up: with assistance, or without.
    Drifting {
        is_assisted: bool,
    },
    /// Blind, for an oscillator that is far off.
    AllOffsets,
    /// As if there were no assistance, in case that is wrong.
    Doubting,
}

const ROUNDS: [Round; 9] = {
    const fn round(length_s: f32, drift_hzps: f64, kind: Kind) -> Round {
        Round { length_s, drift_hzps, kind }
    }
    [
        round(0.24, 0.0, Kind::Usual),
        round(0.8, 0.0, Kind::Usual),
        round(2.4, 0.0, Kind::Assisted),
        round(0.24, 0.0, Kind::Doubting),
        round(2.4, 35.0, Kind::Drifting { is_assisted: true }),
        round(2.4, -35.0, Kind::Drifting { is_assisted: true }),
        round(0.8, 0.0, Kind::AllOffsets),
        round(0.8, 100.0, Kind::Drifting { is_assisted: false }),
        round(0.8, -100.0, Kind::Drifting { is_assisted: false }),
    ]
};

#[derive(Default)]
pub struct DeepSchedule {
    pub sky: RoughSky,
    round: usize,
    /// The satellites that this round has asked for.
    tried: Vec<Sat>,
    unanswered: usize,
    was_blind: bool,
    /// The drift at which the last blind round found a signal.
    drift_hzps: f64,
    /// What has been spent and not yet made up for, as of `now_s`.
    spent: f64,
    now_s: f64,
    /// `None` before the first tick.
    due_s: Option<f64>,
}

impl DeepSchedule {
    pub fn take(&mut self, result: &DeepResult) {
        self.unanswered = self.unanswered.saturating_sub(1);
        if result.found.is_set() && self.was_blind {
            self.drift_hzps = ROUNDS[self.round].drift_hzps;
        }
    }

    /// The requests that are due. It is called once a tick.
    pub fn due(&mut self, targets: &[Target], settings: &Settings, now_s: f64) -> Vec<DeepRequest> {
        let passed_s = now_s - std::mem::replace(&mut self.now_s, now_s);
        self.spent = (self.spent - settings.deep_budget * BUDGET_A_SECOND * passed_s).max(0.0);
        if now_s < *self.due_s.get_or_insert(now_s + FIRST_S) || self.unanswered > 0 {
            return Vec::new();
        }
        let has_fix = targets.iter().any(|it| it.is_predicted_closely(now_s));
        if has_fix || targets.iter().filter(|it| it.is_strong()).count() >= STRONG_ENOUGH {
            self.begin_round(0);
            self.due_s = Some(now_s + if has_fix { UNFIXED_S } else { PAUSE_S });
            return Vec::new();
        }
        let held = targets.iter().filter(|it| it.sighting(now_s).is_some()).count();
        if self.round == ROUNDS.len() {
            self.due_s = Some(now_s + PAUSE_S);
            self.begin_round(if held < HELD_ENOUGH { 0 } else { ROUNDS.len() });
            return Vec::new();
        }
        if std::mem::replace(&mut self.was_blind, held == 0) && held > 0 {
            // The others are worth the same depth, now that they are cheap.
            let depth = ROUNDS.iter().position(|it| it.length_s == ROUNDS[self.round].length_s);
            if depth != Some(self.round) {
                self.begin_round(depth.unwrap_or(0));
            }
        }
        let mut requests = self.untried(targets, settings, held);
        if requests.is_empty() {
            self.begin_round(self.round + 1);
            return requests;
        }
        let (mut cost, left) = (0.0, settings.deep_budget * FULL_BUDGET - self.spent);
        let most = if held == 0 { BLIND_BATCH } else { f64::INFINITY };
        let affordable = (0..requests.len()).take_while(|&index| {
            let is_in = cost < most && cost + added_cost(&requests[..=index]) <= left;
            cost += if is_in { added_cost(&requests[..=index]) } else { 0.0 };
            is_in
        });
        let count = affordable.count();
        if count == 0 {
            // It waits for the budget, unless no saving would ever do.
            match self.spent > 0.0 {
                true => self.due_s = Some(now_s + PAUSE_S),
                false => self.begin_round(self.round + 1),
            }
        }
        requests.truncate(count);
        self.tried.extend(requests.iter().map(|it| it.sat));
        (self.unanswered, self.spent) = (count, self.spent + cost);
        requests
    }

    fn begin_round(&mut self, round: usize) {
        self.round = round;
        self.tried.clear();
    }

    /// What this round has still to ask for, the likeliest first.
    fn untried(&self, targets: &[Target], settings: &Settings, held: usize) -> Vec<DeepRequest> {
        let (Round { length_s, drift_hzps, kind }, is_blind) = (ROUNDS[self.round], held == 0);
        let is_assisted = self.sky.is_known();
        let applies = match kind {
            Kind::Usual => true,
            Kind::Assisted => is_assisted,
            Kind::Drifting { is_assisted: wanted } => is_blind && is_assisted == wanted,
            Kind::AllOffsets => is_blind && is_assisted,
            Kind::Doubting => is_assisted && held < HELD_ENOUGH,
        };
        if !applies {
            return Vec::new();
        }
        let span_hz = match kind {
            Kind::AllOffsets => settings.max_oscillator_ppm * 1e-6 * L1_HZ + SKY_DOPPLER_HZ,
            _ => settings.doppler_span_hz,
        };
        let sky = Some(&self.sky).filter(|_| is_assisted && kind != Kind::Doubting);
        let windows = Windows::new(targets, sky, span_hz, self.now_s);
        let open = targets.iter().filter(|it| it.can_search_deep(settings, self.now_s));
        let mut ranked: Vec<_> = open.filter_map(|target| windows.of(target)).collect();
        if is_blind {
            // One signal is enough to find the oscillator by, and the first is the cheapest.
            let first = ranked.first().map(|it| it.request.sat.system);
            ranked.retain(|it| Some(it.request.sat.system) == first);
        }
        ranked.sort_by(|a, b| b.elevation_sine.total_cmp(&a.elevation_sine));
        if is_blind && sky.is_some() {
            ranked.truncate(if kind == Kind::AllOffsets {
                HIGHEST_OVER_ALL_OFFSETS
            } else {
                HIGHEST
            });
        }
        let drift_hzps = if is_blind { drift_hzps } else { self.drift_hzps };
        let requests = ranked.iter().map(|it| DeepRequest { length_s, drift_hzps, ..it.request });
        requests.filter(|request| !self.tried.contains(&request.sat)).collect()
    }
}

/// What the last of these requests adds to the cost of a batch.
fn added_cost(requests: &[DeepRequest]) -> f64 {
    let Some((last, earlier)) = requests.split_last() else { return 0.0 };
    let is_prepared = earlier.iter().any(|it| it.sat.carrier_hz() == last.sat.carrier_hz());
    let preparation = if is_prepared { 0.0 } else { PREPARATION * f64::from(last.length_s) };
    as_searched(last).extent().transforms + preparation
}
