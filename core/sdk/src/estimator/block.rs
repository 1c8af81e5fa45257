//! The block around an [`Estimator`].

use anyhow::ensure;
use lockloom_flow::{Block, Context, Inputs, Output, Outputs, Result, ports};
use lockloom_gnss::System;

use super::backing::{Backing, Fate, Tally};
use super::jumps::{self, Jump, Jumps};
use super::{Estimator, Innovation, Reset, Round, Snapshot, Update, batches};
use crate::messages::{Epoch, Event, EventKind, Measurement, Obstacle, Residual, Solution, Status};

/// After a coast this long, or a gap, tracking loops get `PULL_IN_S` before their solution is a fix.
const LONG_COAST_S: f64 = 1.0;
const PULL_IN_S: f64 = 0.3;
/// For this long after a fade, a lagging C/N0 may make mere noise look like a contradiction.
const FADE_S: f64 = 0.3;
/// The least time between two attempts at a fresh fix, which is a little less than a data bit.
const RETRY_S: f64 = 0.015;
/// A fresh fix with this many spare satellites overrules the estimator after that long, or at once
/// if it has left none out.
const CONVINCING_REDUNDANCY: usize = 4;
/// Any other does so when the estimator has been contradicted for this long.
const PATIENCE_S: f64 = 5.0;
/// While a range stays far too short for the state, a fresh fix is tried this often. Long ones may
/// be reflections, which can outnumber the direct signals.
const DISPUTE_S: f64 = 2.0;

/// Makes a block of an [`Estimator`]. It sends one solution for each epoch, and one residual for
/// each measurement.
pub struct EstimatorBlock<E> {
    estimator: E,
    /// None before the first fix.
    state: Option<Solution>,
    /// Why the last attempt at a fresh fix failed.
    obstacle: Obstacle,
    /// The system whose time the clock bias refers to, while the state knows only one.
    sole_system: Option<System>,
    corrections: u32,
    fixed_s: f64,
    /// When a gap in the samples last reopened the position.
    gap_s: f64,
    /// Since when enough measurements have backed the state.
    backed_since_s: Option<f64>,
    tried_s: f64,
    noted_s: f64,
    /// Since when most measurements have been far from the state.
    contradicted_since_s: Option<f64>,
    /// Since when a range has been far too short, and how many are near it.
    disputed: Option<(f64, usize)>,
    round: Round,
    snapshot: Snapshot,
    jumps: Jumps,
    backing: Backing,
    /// What the estimator is shown: of the round, of the epoch, and its residuals for the latter.
    shown: (Vec<Measurement>, Vec<Measurement>, Vec<Residual>),
}

ports! {
    <E: Estimator> for EstimatorBlock<E> {
        in epochs: Epoch, measurements: Measurement;
        out solutions: Solution, residuals: Residual, events: Event;
    }
}

impl<E: Estimator> Block for EstimatorBlock<E> {
    type Settings = E::Settings;

    fn check_settings(settings: &E::Settings) -> Result<()> {
        E::check_settings(settings)
    }

    fn new(settings: E::Settings, _: &Context) -> Result<Self> {
        let estimator = E::new(settings)?;
        Ok(Self {
            snapshot: Snapshot::new(estimator.has_one_clock(), Snapshot::THRESHOLD_SIGMAS),
            estimator,
            state: None,
            obstacle: Obstacle::TOO_FEW,
            sole_system: None,
            corrections: 0,
            fixed_s: f64::NEG_INFINITY,
            gap_s: f64::NEG_INFINITY,
            backed_since_s: None,
            tried_s: f64::NEG_INFINITY,
            noted_s: f64::NEG_INFINITY,
            contradicted_since_s: None,
            disputed: None,
            round: Round::default(),
            jumps: Jumps::default(),
            backing: Backing::default(),
            shown: Default::default(),
        })
    }

    fn work(&mut self, input: Inputs<Self>, mut output: Outputs<Self>) -> Result<()> {
        for (epoch, measurements) in batches(&input.epochs, &input.measurements) {
            self.gather(epoch, measurements);
            let any_gross = self.mend(epoch, &mut output.events);
            let Some(last) = self.state else {
                output.residuals.extend(measurements.iter().map(blank_residual));
                let (t_s, clock, obstacle) = (epoch.t_s, epoch.clock, self.obstacle);
                output.solutions.push(Solution { t_s, clock, obstacle, ..Solution::default() });
                continue;
            };
            self.select(&last, epoch, measurements, any_gross);
            let mut solution = self.estimate(&last, epoch)?;
            self.answer(&solution, measurements, &mut output.residuals);
            self.conclude(&mut solution, &mut output.events);
            output.solutions.push(solution);
        }
        Ok(())
    }
}

impl<E: Estimator> EstimatorBlock<E> {
    /// Brings the round up to date. Measurements with superseded corrections stay out of it.
    fn gather(&mut self, epoch: &Epoch, measurements: &[Measurement]) {
        let newest = measurements.iter().map(|measurement| measurement.corrections).max();
        if let Some(newest) = newest.filter(|newest| *newest > self.corrections) {
            self.corrections = newest;
            self.round.clear();
            if let Some(state) = &self.state {
                self.estimator.reset(Reset::Position, state);
            }
        }
        if !epoch.partial.is_set() {
            self.round.clear();
        }
        self.round.advance(epoch.t_s);
        let current = measurements.iter().filter(|each| each.corrections == self.corrections);
        current.for_each(|measurement| self.round.insert(measurement));
    }

    /// Makes the state fit for the round, or finds a first one. Returns whether any range may
    /// still be grossly off.
    fn mend(&mut self, epoch: &Epoch, events: &mut Output<Event>) -> bool {
        let Some(state) = self.state else {
            if let Some(fix) = self.fresh_fix(epoch) {
                self.restart(fix);
            }
            return true;
        };
        let two_clocks = !self.estimator.has_one_clock();
        let any_gross = self.jumps.compare(&state, &self.round);
        let jump = if any_gross { self.jumps.explain() } else { Jump::None };
        let newcomer = self.newcomer(&state);
        let note = |text| Some((EventKind::NOTE, text));
        let news = match jump {
            Jump::Milliseconds(whole_ms) => {
                let stepped = jumps::after_clock_step(&state, whole_ms / 1e3);
                // Before a gap in the samples is noticed, its ranges draw the state after them.
                if self.round.iter().any(|measurement| measurement.interval_s > 0.0) {
                    self.estimator.reset(Reset::Position, &stepped);
                    self.gap_s = epoch.t_s;
                }
                self.state = Some(stepped);
                note(format!("The receiver's clock jumped by {whole_ms} ms."))
            }
            Jump::System(system, moved_m) if two_clocks => {
                self.step_system(&state, system, moved_m);
                let is_news = newcomer != Some(system);
                note(format!("The {system} pseudoranges jumped by {moved_m:.0} m."))
                    .filter(|_| is_news)
            }
            _ => self.overrule(epoch, &state, jump).map(|(kind, why)| (kind, why.to_owned())),
        };
        if let Some((kind, detail)) = news.filter(|_| epoch.t_s - self.noted_s >= 1.0) {
            self.noted_s = epoch.t_s;
            events.push(Event::new(epoch.t_s, kind, detail));
        }
        if self.state == Some(state)
            && let Some(system) = newcomer
            && let Some(moved_m) = self.jumps.median_m(Some(system))
        {
            self.step_system(&state, system, moved_m);
        }
        any_gross
    }

    /// The system whose offset the state lacks.
    fn newcomer(&self, state: &Solution) -> Option<System> {
        let lacking = !self.estimator.has_one_clock() && state.offset_variance_m2 == 0.0;
        let known = self.sole_system.filter(|_| lacking)?;
        System::ALL.into_iter().find(|system| *system != known)
    }

    fn step_system(&mut self, state: &Solution, system: System, moved_m: f64) {
        let stepped = jumps::after_system_step(state, system, moved_m);
        self.estimator.reset(Reset::Clock(system), &stepped);
        self.state = Some(stepped);
    }

    /// Starts afresh if the measurements agree on something better than the state. Returns why.
    fn overrule(
        &mut self,
        epoch: &Epoch,
        state: &Solution,
        jump: Jump,
    ) -> Option<(EventKind, &'static str)> {
        let shares_clock = !self.estimator.has_one_clock()
            && state.offset_variance_m2 == 0.0
            && self.sole_system.is_none();
        let contradicted_s = self.contradicted_since_s.map(|since_s| epoch.t_s - since_s);
        let dispute = self.disputed.take_if(|(since_s, _)| epoch.t_s - *since_s >= DISPUTE_S);
        if jump != Jump::Unexplained
            && contradicted_s.is_none()
            && !shares_clock
            && dispute.is_none()
        {
            return None;
        }
        let fix = self.fresh_fix(epoch)?;
        let convincing = self.snapshot.redundancy() >= CONVINCING_REDUNDANCY;
        let unanimous = self.snapshot.used().len() == self.round.iter().count();
        let patience_s = match (convincing, unanimous) {
            (true, true) => 0.0,
            (true, false) => FADE_S,
            (false, _) => PATIENCE_S,
        };
        // Four or five ranges agree with each other too easily to move the antenna far at once.
        let is_believable = convincing
            || unanimous && self.snapshot.redundancy() > 1
            || jumps::is_within_reach(state, &fix, epoch.t_s - self.fixed_s);
        // A state that rests on a faulty range rejects the sound ones that would show it.
        let is_outvoted = dispute.is_some_and(|(_, near)| self.snapshot.used().len() > near)
            && convincing
            && jumps::is_elsewhere(state, &fix);
        let reason = if shares_clock && fix.offset_variance_m2 > 0.0 {
            (EventKind::NOTE, "A fifth satellite gives each system a clock bias of its own.")
        } else if jump == Jump::Unexplained && is_believable {
            (
                EventKind::RESTART,
                "The pseudoranges are far from their predictions, so the estimator starts afresh.",
            )
        } else if is_outvoted || contradicted_s.is_some_and(|lasted_s| lasted_s >= patience_s) {
            (
                EventKind::RESTART,
                "The measurements agree with each other but not the estimator, so it starts afresh.",
            )
        } else {
            return None;
        };
        self.restart(fix);
        Some(reason)
    }

    fn fresh_fix(&mut self, epoch: &Epoch) -> Option<Solution> {
        if epoch.partial.is_set() && epoch.t_s - self.tried_s < RETRY_S {
            return None;
        }
        self.tried_s = epoch.t_s;
        self.snapshot.solve(epoch, &self.round).inspect_err(|why| self.obstacle = *why).ok()
    }

    fn restart(&mut self, fix: Solution) {
        let mut systems = self.snapshot.used().iter().map(|sat| sat.system);
        self.sole_system = systems.next().filter(|first| systems.all(|other| other == *first));
        (self.fixed_s, self.contradicted_since_s, self.disputed) = (fix.t_s, None, None);
        self.estimator.reset(Reset::Everything, &fix);
        self.state = Some(fix);
    }

    /// Picks what the estimator is shown.
    fn select(&mut self, last: &Solution, epoch: &Epoch, offered: &[Measurement], vet: bool) {
        let (newcomer, unfixed_s) = (self.newcomer(last), epoch.t_s - self.fixed_s);
        let (round, measurements, residuals) = &mut self.shown;
        round.clear();
        round.extend(self.round.iter().filter(|measurement| {
            Some(measurement.sat.system) != newcomer
                && (!vet || jumps::is_credible(last, measurement, unfixed_s))
        }));
        // With integrations shorter than a bit, an epoch holds several of each satellite.
        let is_shown = |each: &&Measurement| {
            let is_held = |held: &Measurement| (held.sat, held.channel) == (each.sat, each.channel);
            each.corrections == self.corrections && round.iter().any(is_held)
        };
        measurements.clear();
        measurements.extend(offered.iter().filter(is_shown).filter_map(Measurement::sound));
        residuals.clear();
        let used = |measurement| Residual { used: true.into(), ..blank_residual(measurement) };
        residuals.extend(measurements.iter().map(used));
    }

    fn estimate(&mut self, last: &Solution, epoch: &Epoch) -> Result<Solution> {
        let (round, measurements, residuals) = &mut self.shown;
        let last = &Solution { obstacle: Obstacle::NONE, ..*last };
        let solution =
            self.estimator.update(Update { epoch, last, measurements, round, residuals });
        ensure!(
            is_finite(&solution),
            "the estimator's solution at {:.3} s holds a NaN or an infinity",
            epoch.t_s
        );
        Ok(Solution { t_s: epoch.t_s, clock: epoch.clock, ..solution })
    }

    /// Sends a residual for each measurement, and notes what became of it.
    fn answer(&mut self, solution: &Solution, offered: &[Measurement], out: &mut Output<Residual>) {
        let mut shown = self.shown.1.iter().zip(&self.shown.2).peekable();
        for measurement in offered {
            let left = Innovation::new(solution, measurement);
            let verdict = shown.next_if(|(held, _)| is_same(held, measurement));
            let mut residual = verdict.map_or_else(|| blank_residual(measurement), |each| *each.1);
            if !residual.own_states.is_set() {
                (residual.range_m, residual.rate_mps) = (left.range_m, left.rate_mps);
            }
            out.push(residual);
            let fate = match verdict {
                Some(_) if residual.used.is_set() => Fate::Used,
                Some(_) => Fate::Rejected,
                None if measurement.corrections != self.corrections => continue,
                None if measurement.sound().is_some() => Fate::Withheld,
                None => {
                    self.backing.withdraw(measurement.sat);
                    continue;
                }
            };
            self.backing.note(solution.t_s, measurement, left, fate);
        }
    }

    fn conclude(&mut self, solution: &mut Solution, events: &mut Output<Event>) {
        let t_s = solution.t_s;
        self.backing.judge(solution);
        let backed_since_s = self.backed_since_s.unwrap_or(t_s);
        self.backed_since_s = (solution.status == Status::FIX).then_some(backed_since_s);
        // Replicas that have coasted are off their peaks, and their first errors fall short.
        let is_pulling_in = t_s - self.fixed_s > LONG_COAST_S
            && t_s - backed_since_s < PULL_IN_S
            && self.round.iter().any(|measurement| measurement.interval_s > 0.0);
        if solution.status == Status::FIX && (is_pulling_in || t_s - self.gap_s < PULL_IN_S) {
            (solution.status, solution.obstacle) = (Status::COAST, Obstacle::TOO_FEW);
        }
        if solution.status == Status::FIX {
            self.fixed_s = t_s;
            self.backing.report(t_s, events);
            self.sole_system = match (solution.used_gps, solution.used_glonass) {
                (_, 0) => Some(System::GPS),
                (0, _) => Some(System::GLONASS),
                _ => None,
            };
        }
        let Tally { far, near, is_any_short } = self.backing.tally(t_s);
        let since_s = self.contradicted_since_s.unwrap_or(t_s);
        self.contradicted_since_s = (far > near).then_some(since_s);
        let since_s = self.disputed.map_or(t_s, |(since_s, _)| since_s);
        self.disputed = is_any_short.then_some((since_s, near));
        self.state = Some(*solution);
    }
}

fn is_same(a: &Measurement, b: &Measurement) -> bool {
    (a.sat, a.channel, a.t_s) == (b.sat, b.channel, b.t_s)
}

fn blank_residual(measurement: &Measurement) -> Residual {
    let Measurement { channel, sat, t_s, .. } = *measurement;
    Residual { channel, sat, t_s, range_m: f64::NAN, rate_mps: f64::NAN, ..Residual::default() }
}

fn is_finite(solution: &Solution) -> bool {
    let clock = [solution.clock_bias_m, solution.clock_drift_mps, solution.glonass_offset_m];
    let clock_variances =
        [solution.bias_variance_m2, solution.drift_variance_m2ps2, solution.offset_variance_m2];
    let groups = [
        [solution.position_m, solution.velocity_mps, solution.acceleration_mps2],
        solution.position_covariance_m2,
        solution.velocity_covariance_m2ps2,
        [clock, clock_variances, [0.0; 3]],
    ];
    groups.as_flattened().as_flattened().iter().all(|number| number.is_finite())
}
