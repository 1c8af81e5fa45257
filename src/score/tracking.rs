//! The channels' replicas against a scenario's true signals.

use std::collections::BTreeMap;

use lockloom_gnss::Sat;
use lockloom_gnss::time::wrapped;
use lockloom_sdk::messages::{ChannelId, Presence, Stage, Tracking};
use lockloom_sim::{SignalTruth, TrueSignal};
use serde::{Deserialize, Serialize};

/// A carrier is locked while it stays this near one half cycle, 45°, for at least this long.
const LOCK_CYCLES: f64 = 0.125;
const LOCK_S: f64 = 0.5;

/// How the replicas followed the true signals within the scoring window. Only a scenario has one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TrackingScore {
    /// The RMS error of the replicas' codes, while they held a signal.
    pub code_jitter_m: Option<f64>,
    /// The RMS error of their carrier phases, modulo half a cycle, while those were locked.
    pub phase_jitter_deg: Option<f64>,
    /// The RMS error of their Dopplers, while they held a signal.
    pub frequency_jitter_hz: Option<f64>,
    /// How often a carrier locked on another half cycle than before.
    pub cycle_slips: u64,
    /// The share of the time that a carrier was locked, averaged over all satellites that were ever
    /// held. A lock is at least 0.5 s within 45°.
    pub phase_lock_share: f64,
}

/// One integration's signal less its replica.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ReplicaError {
    pub t_s: f64,
    pub truth: TrueSignal,
    pub code_m: f64,
    /// Counted on from the channel's start, so that a slip stays in it.
    pub phase_cycles: f64,
    pub frequency_hz: f64,
    /// The true C/N0 less the estimated one.
    pub cn0_db: f64,
}

/// A sum of squares, each weighted by the time for which it held.
#[derive(Clone, Copy, Default)]
struct Squares {
    sum: f64,
    time_s: f64,
}

impl Squares {
    fn add(&mut self, other: Self) {
        self.sum += other.sum;
        self.time_s += other.time_s;
    }

    fn of(value: f64, time_s: f64) -> Self {
        Self { sum: value * value * time_s, time_s }
    }

    fn rms(self) -> Option<f64> {
        (self.time_s > 0.0).then(|| (self.sum / self.time_s).sqrt())
    }
}

/// A channel, and a count of half cycles in its phase error.
type Ambiguity = (ChannelId, i64);

/// What is followed of one signal of a satellite.
#[derive(Default)]
struct Carrier {
    channel: ChannelId,
    error_cycles: f64,
    /// The half cycle that it is near, and since when.
    near: Option<(Ambiguity, f64)>,
    /// The errors since then, while that is too short to be a lock.
    unproven: Squares,
    locked_on: Option<Ambiguity>,
    was_held: bool,
    code_m: Squares,
    phase_cycles: Squares,
    frequency_hz: Squares,
    cycle_slips: u64,
}

/// Builds a [`TrackingScore`] from the integrations as they come.
pub(crate) struct TrackingScorer {
    truth: SignalTruth,
    carriers: BTreeMap<Sat, Carrier>,
}

impl TrackingScorer {
    pub fn new(truth: SignalTruth) -> Self {
        Self { truth, carriers: BTreeMap::new() }
    }

    /// Takes every integration, and counts those that are `in_window`. `None` if there is no such
    /// satellite, or not one that `is_wanted`.
    pub fn add(
        &mut self,
        tracking: &Tracking,
        in_window: bool,
        is_wanted: impl Fn(Sat) -> bool,
    ) -> Option<ReplicaError> {
        let (t_s, signal) = (tracking.middle_s(), tracking.sat.signal());
        let truth = self.truth.at(tracking.sat, t_s).filter(|truth| is_wanted(truth.sat))?;
        let carrier = self.carriers.entry(truth.sat).or_default();
        if std::mem::replace(&mut carrier.channel, tracking.channel) != tracking.channel {
            carrier.error_cycles = 0.0;
        }
        carrier.error_cycles +=
            wrapped(truth.carrier_cycles - tracking.carrier_cycles - carrier.error_cycles, 1.0);
        let ahead_periods = wrapped(truth.periods - f64::from(tracking.periods) / 2.0, 1.0);
        let error = ReplicaError {
            t_s,
            truth,
            code_m: ahead_periods * signal.period_chips() * signal.chip_m(),
            phase_cycles: carrier.error_cycles,
            frequency_hz: truth.doppler_hz - tracking.doppler_hz,
            cn0_db: truth.cn0_dbhz - tracking.cn0_dbhz,
        };
        let scored_s = if in_window { tracking.end_s - tracking.start_s } else { 0.0 };
        if tracking.stage != Stage::PULL_IN && tracking.presence != Presence::NONE {
            carrier.was_held = true;
            carrier.code_m.add(Squares::of(error.code_m, scored_s));
            carrier.frequency_hz.add(Squares::of(error.frequency_hz, scored_s));
        }
        if let Some(ambiguity) = carrier.follow(t_s, scored_s) {
            let has_slipped =
                carrier.locked_on.replace(ambiguity).is_some_and(|it| it != ambiguity);
            carrier.cycle_slips += u64::from(has_slipped && in_window);
            carrier.phase_cycles.add(std::mem::take(&mut carrier.unproven));
        }
        Some(error)
    }

    /// `window_s` is the length of the scoring window.
    pub fn score(&self, window_s: f64) -> TrackingScore {
        self.score_of(|_| true, window_s)
    }

    /// The same for each signal, by its name.
    pub fn score_by_signal(&self, window_s: f64) -> BTreeMap<String, TrackingScore> {
        let held = self.carriers.iter().filter(|(_, carrier)| carrier.was_held);
        let score = |name| self.score_of(|sat| sat.signal().name == name, window_s);
        held.map(|(sat, _)| sat.signal().name).map(|name| (name.into(), score(name))).collect()
    }

    fn score_of(&self, counts: impl Fn(Sat) -> bool, window_s: f64) -> TrackingScore {
        let (mut all, mut possible_s) = (Carrier::default(), 0.0);
        for (_, carrier) in self.carriers.iter().filter(|(sat, _)| counts(**sat)) {
            all.code_m.add(carrier.code_m);
            all.phase_cycles.add(carrier.phase_cycles);
            all.frequency_hz.add(carrier.frequency_hz);
            all.cycle_slips += carrier.cycle_slips;
            possible_s += if carrier.was_held { window_s } else { 0.0 };
        }
        TrackingScore {
            code_jitter_m: all.code_m.rms(),
            phase_jitter_deg: all.phase_cycles.rms().map(|cycles| 360.0 * cycles),
            frequency_jitter_hz: all.frequency_hz.rms(),
            cycle_slips: all.cycle_slips,
            phase_lock_share: if possible_s > 0.0 {
                (all.phase_cycles.time_s / possible_s).min(1.0)
            } else {
                0.0
            },
        }
    }
}

impl Carrier {
    /// Takes the latest error, and gives the half cycle that it is locked on, if any.
    fn follow(&mut self, t_s: f64, scored_s: f64) -> Option<Ambiguity> {
        let halves = (2.0 * self.error_cycles).round();
        let (ambiguity, off_cycles) =
            ((self.channel, halves as i64), self.error_cycles - halves / 2.0);
        let is_near = off_cycles.abs() < LOCK_CYCLES;
        if !is_near || self.near.is_none_or(|(before, _)| before != ambiguity) {
            (self.near, self.unproven) = (is_near.then_some((ambiguity, t_s)), Squares::default());
        }
        let (_, since_s) = self.near?;
        self.unproven.add(Squares::of(off_cycles, scored_s));
        (t_s - since_s >= LOCK_S).then_some(ambiguity)
    }
}

#[cfg(test)]
mod tests {
    use lockloom_sim::{Scenario, Supplied, World};

    use super::*;

    #[test]
    fn replicas_with_known_errors_and_one_slip_are_scored_so() {
        let world = || World::new(Scenario::default(), &Supplied::default()).unwrap();
        let sat = world().sats().next().unwrap();
        let (mut truth, mut scorer) =
            (SignalTruth::new(world()), TrackingScorer::new(SignalTruth::new(world())));
        for index in 0..500 {
            // The replica's code is 3 m late.
            let near_s = 0.02 * f64::from(index) + 0.01;
            let t_s =
                near_s - truth.at(sat, near_s).unwrap().periods * 1e-3 + 3.0 / lockloom_gnss::C_MPS;
            let signal = truth.at(sat, t_s).unwrap();
            let slipped_cycles =
                [0.0, 0.25, 0.5][usize::from(index >= 200) + usize::from(index >= 250)];
            let tracking = Tracking {
                sat,
                periods: 20,
                start_s: t_s - 0.01,
                end_s: t_s + 0.01,
                carrier_cycles: signal.carrier_cycles - slipped_cycles - 0.01,
                doppler_hz: signal.doppler_hz + 2.0,
                stage: Stage::DECODED,
                presence: Presence::CLEAR,
                ..Tracking::default()
            };
            scorer.add(&tracking, true, |_| true);
        }
        let score = scorer.score(10.0);
        let jitters = [score.phase_jitter_deg, score.frequency_jitter_hz].map(Option::unwrap);
        assert!((jitters[0] - 3.6).abs() < 1e-3 && (jitters[1] - 2.0).abs() < 1e-6, "{score:?}");
        assert!((score.code_jitter_m.unwrap() - 3.0).abs() < 0.3, "{score:?}");
        assert!(score.cycle_slips == 1 && (score.phase_lock_share - 0.9).abs() < 1e-6, "{score:?}");
    }
}
