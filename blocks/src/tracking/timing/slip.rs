//! Gaps of whole milliseconds, which leave every code nearly in place.
//!
//! Such a gap turns each carrier by a random angle, and so do a knock and a step of the oscillator.
//! But only a gap moves each code against its carrier, by its range rate times the gap.

use std::f64::consts::TAU;
use std::ops::Range;

use lockloom_gnss::signal::{MAX_PERIODS, PERIOD_S};
use lockloom_gnss::tracking::carrier_offset::CodeMinusCarrier;
use lockloom_gnss::tracking::gap::{self, MeasuredGap, RangeStep};
use lockloom_sdk::messages::{Presence, Tracking};

use crate::tracking::code_minus_carrier;

/// The least signal-to-noise ratio at which one integration shows a jump of the phase.
const LEAST_SNR: f64 = 10.0;
/// A phase error is a jump if it is over this, and this many times its usual size.
const JUMP_CYCLES: f64 = 0.06;
const JUMP_SIGMAS: f64 = 3.5;
/// A jump may itself end the lock, so a lock this long ago still counts.
const LOCKED_S: f64 = 0.07;
/// A wall turns a phase too, but a gap leaves the power within these shares of its recent mean.
const UNFADED: Range<f64> = 0.3..2.5;
const RECENT_S: f64 = 0.15;
/// Without a signal for this long, the replica's carrier no longer tells how far the range has moved.
const OUTAGE_S: f64 = 0.3;
/// The jumps of one gap lie within the first time. All have shown after the second.
const TOGETHER_S: f64 = 0.1;
const SHOWN_S: f64 = 0.035;
/// The fewest satellites that give a fix, and how many jumps among plenty are no chance.
const FEWEST: usize = 4;
const QUORUM: usize = 3;
/// Jumps are looked into if one channel in this many has one.
const SUSPECT_ONE_IN: usize = 5;
/// The time over which the phase error and code minus carrier are averaged.
const MEMORY_S: f64 = 2.0;
/// A code has stepped if it moves by this many standard deviations, and by the first length. The
/// second is too far for a gap that it survives.
const STEP_SIGMAS: f64 = 5.0;
const LEAST_STEP_M: f64 = 12.0;
const MOST_STEP_M: f64 = 250.0;
/// The share of the codes that a reflection may move at that moment, and by about how much.
const REFLECTED_SHARE: f64 = 0.15;
const REFLECTION_M: f64 = 20.0;
/// The shortest gap that leaves every signal's bit edges in place.
const BIT_S: f64 = MAX_PERIODS as f64 * PERIOD_S;
/// The error of a step in code minus carrier that no averaging removes.
const LEAST_SIGMA_M: f64 = 0.5;

/// A weighted mean.
#[derive(Clone, Copy, Default)]
struct Mean {
    value: f64,
    weight: f64,
}

impl Mean {
    fn add(&mut self, value: f64, weight: f64, kept: f64) {
        self.weight = self.weight * kept + weight;
        self.value += (value - self.value) * weight / self.weight;
    }
}

/// Watches one channel's phase error for jumps.
#[derive(Default)]
struct PhaseMonitor {
    locked_s: Option<f64>,
    square_cycles2: Mean,
    /// The last two errors, the latest first.
    errors_cycles: [f64; 2],
}

impl PhaseMonitor {
    /// Whether the phase has jumped; None unless it was locked a moment ago.
    fn has_jumped(&mut self, tracking: &Tracking, snr: f64) -> Option<bool> {
        let error_cycles = tracking.phase_error_cycles;
        let usual_cycles2 = self.square_cycles2.value.max((2.0 * snr * TAU * TAU).recip());
        let is_large = error_cycles.abs() > JUMP_CYCLES.max(JUMP_SIGMAS * usual_cycles2.sqrt());
        // A gap within an integration shows in two steps. A manoeuvre takes longer still.
        let is_sudden = (error_cycles - self.errors_cycles[1]).abs() > JUMP_CYCLES;
        let was_locked = self.locked_s.is_some_and(|locked_s| tracking.end_s - locked_s < LOCKED_S);
        self.errors_cycles = [error_cycles, self.errors_cycles[0]];
        if tracking.phase_locked.is_set() {
            self.locked_s = Some(tracking.end_s);
            let kept = 1.0 - (tracking.end_s - tracking.start_s) / MEMORY_S;
            self.square_cycles2.add(error_cycles.powi(2), 1.0, kept);
        }
        was_locked.then_some(is_large && is_sudden)
    }
}

/// Watches one channel's carrier phase, and its code against its carrier.
#[derive(Default)]
pub struct SlipMonitor {
    phase: PhaseMonitor,
    /// When it last had a signal, when it could last have shown a jump, and when it last did.
    heard_s: f64,
    witnessed_s: Option<f64>,
    jumped_s: Option<f64>,
    /// The recent signal-to-noise ratio, which stands still during a suspicion, and whether the
    /// last one was like it.
    snr: f64,
    is_unfaded: bool,
    /// The carrier offset's part in the carrier's phase.
    offset_cycles: f64,
    /// Code minus carrier, over a moment and over longer.
    recent_m: Mean,
    before_m: Mean,
    /// Two earlier states of the latter, the older last, and when the newer was kept. A gap has
    /// already spoilt it when it is suspected.
    kept_m: [Mean; 2],
    kept_s: f64,
    /// The same since a suspected gap; `before_m` stands still meanwhile.
    after_m: Option<Mean>,
    rate_mps: f64,
}

impl SlipMonitor {
    pub fn follow(&mut self, tracking: &Tracking) {
        let (now_s, dt_s) = (tracking.end_s, tracking.end_s - tracking.start_s);
        let wavelength_m = tracking.sat.wavelength_m();
        self.offset_cycles += tracking.carrier_offset_hz * dt_s;
        self.rate_mps = wavelength_m * (tracking.carrier_offset_hz - tracking.doppler_hz);
        let mut point = code_minus_carrier(tracking);
        point.value_m -= wavelength_m * self.offset_cycles;
        let is_finite =
            (point.value_m + point.variance_m2 + tracking.phase_error_cycles).is_finite();
        if tracking.presence != Presence::CLEAR || !is_finite {
            return;
        }
        if now_s - std::mem::replace(&mut self.heard_s, now_s) > OUTAGE_S {
            (self.recent_m, self.before_m, self.kept_m) = Default::default();
        }
        if self.after_m.is_none() && now_s - self.kept_s > RECENT_S {
            (self.kept_m, self.kept_s) = ([self.before_m, self.kept_m[0]], now_s);
        }
        let snr = f64::from(tracking.prompt.norm_sqr()) - 1.0;
        self.is_unfaded = UNFADED.contains(&(snr / self.snr));
        let by_phase = self.phase.has_jumped(tracking, snr).filter(|_| self.is_unfaded);
        // A long gap takes power from the prompt too, but then it shows in the code at once.
        let by_code = self.has_code_stepped(&point, snr, dt_s).then_some(true);
        if let Some(has_jumped) = by_code.or(by_phase).filter(|_| snr > LEAST_SNR) {
            self.witnessed_s = Some(now_s);
            if has_jumped && self.jumped_ago_s(now_s).is_none() {
                self.jumped_s = Some(now_s);
            }
        }
        if self.after_m.is_none() {
            self.snr += (snr - self.snr) * dt_s / RECENT_S;
        }
    }

    fn has_code_stepped(&mut self, point: &CodeMinusCarrier, snr: f64, dt_s: f64) -> bool {
        let (value_m, weight) = (point.value_m, point.variance_m2.recip());
        let step_m = f64::from(self.recent_m.weight > 0.0) * (value_m - self.recent_m.value).abs();
        let recent_m2 = self.recent_m.weight.recip();
        self.recent_m.add(value_m, weight, 1.0 - dt_s / RECENT_S);
        let is_outdated = (self.recent_m.value - self.before_m.value).abs() > MOST_STEP_M;
        match &mut self.after_m {
            Some(after_m) => after_m.add(value_m, weight, 1.0),
            None if is_outdated => self.before_m.add(value_m, weight, 0.0),
            None => self.before_m.add(value_m, weight, 1.0 - dt_s / MEMORY_S),
        }
        // The stated variance lags a fade.
        let sigma_m = (point.variance_m2 * (self.snr / snr).max(1.0) + recent_m2).sqrt();
        step_m > LEAST_STEP_M.max(STEP_SIGMAS * sigma_m)
    }

    fn jumped_ago_s(&self, now_s: f64) -> Option<f64> {
        self.jumped_s.map(|jumped_s| now_s - jumped_s).filter(|ago_s| *ago_s < TOGETHER_S)
    }

    /// Starts to measure the step from the level so far, or starts over.
    pub fn suspect(&mut self) {
        if self.after_m.replace(Mean::default()).is_none() {
            self.before_m = self.kept_m[1];
        }
    }

    /// Goes on from the level since the suspicion, or from none if the code has moved.
    pub fn resume(&mut self, has_moved: bool) {
        (self.after_m, self.jumped_s) = (None, None);
        if has_moved {
            (self.before_m, self.kept_m) = Default::default();
        }
    }

    fn step(&self) -> Option<RangeStep> {
        let after_m =
            self.after_m.filter(|after| after.weight > 0.0 && self.before_m.weight > 0.0)?;
        let variance_m2 =
            after_m.weight.recip() + self.before_m.weight.recip() + LEAST_SIGMA_M.powi(2);
        Some(RangeStep::new(self.rate_mps, after_m.value - self.before_m.value, variance_m2))
    }
}

/// Whether carriers have just jumped together, and if so whether most of them have.
pub fn jumps<'a>(
    monitors: impl Iterator<Item = &'a SlipMonitor> + Clone,
    now_s: f64,
) -> Option<bool> {
    let ages_s = monitors.clone().filter_map(|monitor| monitor.jumped_ago_s(now_s));
    ages_s.clone().find(|age_s| *age_s > SHOWN_S)?;
    let is_witness =
        |monitor: &&SlipMonitor| monitor.witnessed_s.is_some_and(|t_s| now_s - t_s < LOCKED_S);
    let (jumps, witnesses) = (ages_s.count(), monitors.clone().filter(is_witness).count());
    // Among the fewest channels, a gap may by chance turn only one carrier far.
    let quorum = monitors.count().saturating_sub(FEWEST - 1).clamp(1, QUORUM);
    let is_most = jumps >= quorum && (2 * jumps >= witnesses || quorum == 1);
    (SUSPECT_ONE_IN * jumps >= witnesses).then_some(is_most)
}

/// What the codes' steps since a suspicion say.
pub struct CodeEvidence {
    pub gap: Option<MeasuredGap>,
    /// The log likelihood ratio of no gap against one of a bit.
    pub against_gap: f64,
}

impl CodeEvidence {
    pub fn of<'a>(monitors: impl Iterator<Item = &'a SlipMonitor> + Clone) -> Self {
        let steps: Vec<_> = monitors.clone().filter_map(SlipMonitor::step).collect();
        // A code that has moved far has lost power, and its discriminator may show nothing.
        let unfaded = monitors.filter(|monitor| monitor.is_unfaded).filter_map(SlipMonitor::step);
        let against_gap = unfaded
            .map(|step| (likelihood(&step, 0.0) / likelihood(&step, step.rate_mps * BIT_S)).ln());
        Self { gap: gap::measure(&steps), against_gap: against_gap.sum() }
    }
}

/// The density of a step where `expected_m` is due, or else a reflection has come or gone.
fn likelihood(step: &RangeStep, expected_m: f64) -> f64 {
    let normal = |off_m: f64, variance_m2: f64| {
        (-off_m * off_m / variance_m2 / 2.0).exp() / variance_m2.sqrt()
    };
    let reflected =
        normal(step.moved_m, step.variance_m2 + REFLECTION_M.powi(2)).max(f64::MIN_POSITIVE);
    (1.0 - REFLECTED_SHARE) * normal(step.moved_m - expected_m, step.variance_m2)
        + REFLECTED_SHARE * reflected
}
