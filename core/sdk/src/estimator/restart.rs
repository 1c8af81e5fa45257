//! When an estimator is started, or started again, from a single-epoch fit.

use lockloom_gnss::estimation::offsets::ClockGroups;
use lockloom_gnss::estimation::pairs::count_spacecraft;
use lockloom_gnss::signal::Band;

use super::SingleEpochFit;
use super::jumps::{self, Jump};
use super::usage::ResidualCounts;
use crate::messages::{Epoch, EventKind, Measurement, Obstacle, Solution};

/// The least time between two fits while epochs are partial, which is a little less than the usual
/// integration.
const RETRY_S: f64 = 0.015;
/// A fit with this many spare satellites overrules a contradicted estimator: at once if it has left
/// none out, and otherwise after the time in which a lagging C/N0 makes noise look like a fault.
const CONVINCING_REDUNDANCY: usize = 4;
const FADE_S: f64 = 0.3;
/// Any other fit does so when the estimator has been contradicted for this long.
const PATIENCE_S: f64 = 5.0;
/// With this many spare satellites and none left out, a fit may move the antenna far at once.
/// Fewer ranges agree with each other too easily.
const BELIEVABLE_REDUNDANCY: usize = 2;
/// While a range stays far too short for the state, a fit is tried this often. Long ones may be
/// reflections, which can outnumber the direct signals.
const SHORT_RANGE_S: f64 = 2.0;

/// A first fit may rest on faint signals if so many are tracked.
const FAINT_QUORUM: usize = 5;
/// How far the replica of such a signal is off.
const LOOP_SIGMA_CHIPS: f64 = 0.1;
const LOOP_SIGMA_MPS: f64 = 2.0;

/// Why an estimator is started again.
#[derive(Clone, Copy)]
pub(super) enum Cause {
    /// Clock groups that shared the clock bias can be told apart.
    Separable,
    Jumped,
    Contradicted,
}

impl Cause {
    pub fn event_kind(self) -> EventKind {
        if matches!(self, Self::Separable) { EventKind::NOTE } else { EventKind::RESTART }
    }

    pub fn detail(self) -> &'static str {
        match self {
            Self::Separable => "A further satellite gives a system a clock bias of its own.",
            Self::Jumped => {
                "The pseudoranges are far from their predictions, so the estimator starts afresh."
            }
            Self::Contradicted => {
                "The measurements agree with each other but not the estimator, so it starts afresh."
            }
        }
    }
}

/// What the block knows of a running estimator.
pub(super) struct Situation<'a> {
    pub state: &'a Solution,
    pub jump: Jump,
    /// The clock groups that share the clock bias.
    pub sharing: ClockGroups,
    /// The time since the last fix.
    pub unfixed_s: f64,
}

/// A range that is far too short for the state.
#[derive(Clone, Copy)]
struct ShortRange {
    since_s: f64,
    /// How many ranges are near the state.
    near: usize,
}

pub(super) struct Restarts {
    fit: SingleEpochFit,
    tried_s: f64,
    /// Why the last fit failed.
    obstacle: Obstacle,
    /// Since when most measurements have been far from the state.
    contradicted_since_s: Option<f64>,
    short_range: Option<ShortRange>,
}

impl Restarts {
    pub fn new(one_clock: bool) -> Self {
        Self {
            fit: SingleEpochFit::new(one_clock, SingleEpochFit::THRESHOLD_SIGMAS),
            tried_s: f64::NEG_INFINITY,
            obstacle: Obstacle::TOO_FEW,
            contradicted_since_s: None,
            short_range: None,
        }
    }

    pub fn obstacle(&self) -> Obstacle {
        self.obstacle
    }

    /// The clock groups in the last fit.
    pub fn fitted_groups(&self) -> ClockGroups {
        self.fit.used().iter().map(|sat| sat.clock_group()).collect()
    }

    /// Notes how the measurements lie to the estimator's solution at `t_s`.
    pub fn observe(
        &mut self,
        t_s: f64,
        ResidualCounts { far, near, is_any_short }: ResidualCounts,
    ) {
        let since_s = self.contradicted_since_s.unwrap_or(t_s);
        self.contradicted_since_s = (far > near).then_some(since_s);
        let since_s = self.short_range.map_or(t_s, |short| short.since_s);
        self.short_range = is_any_short.then_some(ShortRange { since_s, near });
    }

    /// The fit that starts an estimator. No solution has steered the replicas yet, so where strong signals
    /// are too few, faint ones are witnesses of their own.
    pub fn try_first_fit(&mut self, epoch: &Epoch, latest: &[Measurement]) -> Option<Solution> {
        // Faint signals take many seconds to show that their bands' tuners differ, so one band must do.
        let seen_in = |band: Band| {
            latest.iter().filter(move |it| it.sat.band() == band && jumps::is_seen(it))
        };
        let seen = Band::all().map(seen_in).max_by_key(|seen| seen.clone().count())?;
        let strong = latest.iter().filter(|it| !it.faint.is_set());
        if count_spacecraft(strong.map(|it| it.sat)) >= FAINT_QUORUM
            || count_spacecraft(seen.clone().map(|it| it.sat)) < FAINT_QUORUM
        {
            return self.try_fit(epoch, latest);
        }
        self.try_fit(epoch, &seen.map(by_its_loops).collect::<Vec<_>>())
    }

    /// A single-epoch fit, if one is due and the measurements give one.
    fn try_fit(&mut self, epoch: &Epoch, latest: &[Measurement]) -> Option<Solution> {
        if epoch.partial.is_set() && epoch.t_s - self.tried_s < RETRY_S {
            return None;
        }
        self.tried_s = epoch.t_s;
        self.fit.solve(epoch, latest).inspect_err(|why| self.obstacle = *why).ok()
    }

    /// The fix to start again from, if the measurements agree on something better than the state.
    pub fn review(
        &mut self,
        epoch: &Epoch,
        latest: &[Measurement],
        Situation { state, jump, sharing, unfixed_s }: Situation,
    ) -> Option<(Solution, Cause)> {
        let has_jumped = jump == Jump::Unexplained;
        let contradicted_s = self.contradicted_since_s.map(|since_s| epoch.t_s - since_s);
        let short = self.short_range.take_if(|short| epoch.t_s - short.since_s >= SHORT_RANGE_S);
        if !has_jumped && contradicted_s.is_none() && sharing.is_empty() && short.is_none() {
            return None;
        }
        let fix = self.try_fit(epoch, latest)?;
        let (used, redundancy) = (self.fit.used().len(), self.fit.redundancy());
        let (is_convincing, is_unanimous) =
            (redundancy >= CONVINCING_REDUNDANCY, used == latest.len());
        let patience_s = match (is_convincing, is_unanimous) {
            (true, true) => 0.0,
            (true, false) => FADE_S,
            (false, _) => PATIENCE_S,
        };
        let is_believable = is_convincing
            || is_unanimous && redundancy >= BELIEVABLE_REDUNDANCY
            || jumps::is_within_reach(state, &fix, unfixed_s);
        // A state that rests on a faulty range rejects the sound ones that would show it.
        let is_outvoted = short.is_some_and(|short| used > short.near)
            && is_convincing
            && jumps::is_elsewhere(state, &fix);
        let cause = if !sharing.intersection(fix.offsets()).is_empty() {
            Cause::Separable
        } else if has_jumped && is_believable {
            Cause::Jumped
        } else if is_outvoted || contradicted_s.is_some_and(|lasted_s| lasted_s >= patience_s) {
            Cause::Contradicted
        } else {
            return None;
        };
        (self.contradicted_since_s, self.short_range) = (None, None);
        Some((fix, cause))
    }
}

/// One integration of a faint signal is mostly noise, which the channel's own loops have averaged.
fn by_its_loops(measurement: &Measurement) -> Measurement {
    if !measurement.faint.is_set() {
        return *measurement;
    }
    Measurement {
        faint: false.into(),
        range_error_m: 0.0,
        range_variance_m2: (LOOP_SIGMA_CHIPS * measurement.sat.signal().chip_m()).powi(2),
        rate_error_mps: 0.0,
        rate_variance_m2ps2: LOOP_SIGMA_MPS.powi(2),
        rate_lag_s: 0.0,
        ..*measurement
    }
}
