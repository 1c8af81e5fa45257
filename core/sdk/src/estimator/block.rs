//! The block around an [`Estimator`].

use anyhow::ensure;
use lockloom_flow::{Block, Context, Inputs, Output, Outputs, Result, ports};
use lockloom_gnss::estimation::offsets::{ClockGroups, offset_groups};
use lockloom_gnss::signal::ClockGroup;

use super::clock_terms::ClockTerms;
use super::imu::{self, Coupling};
use super::jumps::{self, Jump, JumpDetector};
use super::latest::validated;
use super::pull_in::{are_on_their_peaks, is_pulling_in};
use super::restart::{Restarts, Situation};
use super::usage::{Outcome, Usage};
use super::{Estimator, Innovation, LatestMeasurements, Reset, Update, batches};
use crate::messages::{
    Epoch, Event, EventKind, ImuSample, Measurement, Obstacle, Residual, Solution, Status,
};

/// After a coast this long, or a gap, tracking loops must pull in before their solution is a fix.
const LONG_COAST_S: f64 = 1.0;
/// The least time between two events about jumps and restarts.
const EVENT_EVERY_S: f64 = 1.0;

/// Makes a block of an [`Estimator`]. It sends one solution for each epoch, and one residual for
/// each measurement.
pub struct EstimatorBlock<E> {
    pub(super) estimator: E,
    /// None before the first fix.
    state: Option<Solution>,
    latest: LatestMeasurements,
    /// The newest [`Measurement::corrections`].
    corrections: u32,
    shown: Shown,
    jumps: JumpDetector,
    clock_terms: ClockTerms,
    restarts: Restarts,
    usage: Usage,
    coupling: Coupling,
    fixed_s: f64,
    /// When a gap in the samples last reopened the position.
    gap_s: Option<f64>,
    /// Since when enough measurements have been used.
    supported_since_s: Option<f64>,
    event_s: f64,
    has_miscounted: bool,
}

/// What the estimator is given in one [`Update`].
#[derive(Default)]
struct Shown {
    latest: Vec<Measurement>,
    measurements: Vec<Measurement>,
    residuals: Vec<Residual>,
    imu: Vec<ImuSample>,
}

ports! {
    <E: Estimator> for EstimatorBlock<E> {
        in epochs: Epoch, measurements: Measurement, optional imu: ImuSample;
        out solutions: Solution, residuals: Residual, events: Event;
    }
}

impl<E: Estimator> Block for EstimatorBlock<E> {
    type Settings = E::Settings;

    fn check_settings(settings: &E::Settings) -> Result<()> {
        E::check_settings(settings)
    }

    fn new(settings: E::Settings, _: &Context) -> Result<Self> {
        E::new(settings).map(Self::around)
    }

    fn work(&mut self, input: Inputs<Self>, mut output: Outputs<Self>) -> Result<()> {
        output.events.extend(self.check_counts(&input.epochs, &input.measurements));
        imu::queue(&mut self.shown.imu, &input.imu);
        for (epoch, measurements) in batches(&input.epochs, &input.measurements) {
            self.gather(epoch, measurements);
            let mut any_gross = true;
            if let Some(state) = self.state {
                any_gross = self.jumps.compare(&state, &self.latest);
                let known = ClockGroups::ALL.without(self.clock_terms.unknown(&state));
                let jump = if any_gross { self.jumps.explain(known) } else { Jump::None };
                self.absorb_jumps(epoch, &state, jump, &mut output.events);
            } else if let Some(fix) = self.restarts.try_first_fit(epoch, &self.latest) {
                self.start(fix);
            }
            let Some(last) = self.state else {
                output.residuals.extend(measurements.iter().map(blank_residual));
                let (t_s, clock, obstacle) = (epoch.t_s, epoch.clock, self.restarts.obstacle());
                output.solutions.push(Solution { t_s, clock, obstacle, ..Solution::default() });
                continue;
            };
            self.screen(&last, epoch, measurements, any_gross);
            let mut solution = self.estimate(&last, epoch)?;
            self.send_residuals(&solution, measurements, &mut output.residuals);
            self.set_status(&mut solution, &mut output.events);
            solution.known_groups =
                ClockGroups::ALL.without(self.clock_terms.unknown(&solution)).bits();
            self.restarts.observe(epoch.t_s, self.usage.residual_counts(epoch.t_s));
            output.events.extend(self.coupling.follow(&solution));
            self.state = Some(solution);
            output.solutions.push(solution);
        }
        Ok(())
    }
}

impl<E: Estimator> EstimatorBlock<E> {
    /// The block of an estimator that has been made already.
    pub fn around(estimator: E) -> Self {
        let one_clock = estimator.has_one_clock();
        Self {
            estimator,
            state: None,
            latest: LatestMeasurements::default(),
            corrections: 0,
            shown: Shown::default(),
            jumps: JumpDetector::default(),
            clock_terms: ClockTerms::new(one_clock),
            restarts: Restarts::new(one_clock),
            usage: Usage::default(),
            coupling: Coupling::default(),
            fixed_s: f64::NEG_INFINITY,
            gap_s: None,
            supported_since_s: None,
            event_s: f64::NEG_INFINITY,
            has_miscounted: false,
        }
    }

    /// Warns, once, if a block on the way has taken measurements out of their epochs.
    fn check_counts(&mut self, epochs: &[Epoch], measurements: &[Measurement]) -> Option<Event> {
        let counted: usize = epochs.iter().map(|epoch| epoch.count as usize).sum();
        let first =
            epochs.first().filter(|_| counted != measurements.len() && !self.has_miscounted)?;
        self.has_miscounted = true;
        let detail = "an estimator's epochs count other measurements than it gets; a `select` behind \
                      the synchronizer must pass its `epochs` too";
        Some(Event::new(first.t_s, EventKind::WARNING, detail))
    }

    /// Brings the latest measurements up to date. Those with superseded corrections stay out.
    fn gather(&mut self, epoch: &Epoch, measurements: &[Measurement]) {
        let newest = measurements.iter().map(|measurement| measurement.corrections).max();
        if let Some(newest) = newest.filter(|newest| *newest > self.corrections) {
            self.corrections = newest;
            self.latest.clear();
            if let Some(state) = &self.state {
                self.estimator.reset(Reset::Position, state);
            }
        }
        if !epoch.partial.is_set() {
            self.latest.clear();
        }
        self.latest.advance(epoch.t_s);
        let current = measurements.iter().filter(|each| each.corrections == self.corrections);
        current.for_each(|measurement| self.latest.insert(measurement));
    }

    /// Takes clock steps, inter-system jumps and new clock groups into the state, or starts again.
    fn absorb_jumps(
        &mut self,
        epoch: &Epoch,
        state: &Solution,
        jump: Jump,
        events: &mut Output<Event>,
    ) {
        let (t_s, unknown) = (epoch.t_s, self.clock_terms.unknown(state));
        let note = |detail: String| Event::new(t_s, EventKind::NOTE, detail);
        let event = match jump {
            Jump::Clock { whole_ms } => {
                self.step_clock(t_s, state, whole_ms / 1e3);
                Some(note(format!("The receiver's clock jumped by {whole_ms} ms.")))
            }
            Jump::InterSystem { group, moved_m } if self.clock_terms.has_offsets() => {
                self.step_group(group, moved_m);
                (!unknown.contains(group))
                    .then(|| note(format!("The {group} pseudoranges jumped by {moved_m:.0} m.")))
            }
            _ => {
                let (sharing, unfixed_s) = (self.clock_terms.sharing(state), t_s - self.fixed_s);
                let situation = Situation { state, jump, sharing, unfixed_s };
                let Some((fix, cause)) = self.restarts.review(epoch, &self.latest, situation)
                else {
                    return self.admit(unknown);
                };
                self.start(fix);
                Some(Event::new(t_s, cause.event_kind(), cause.detail()))
            }
        };
        if let Some(event) = event.filter(|_| t_s - self.event_s >= EVENT_EVERY_S) {
            self.event_s = t_s;
            events.push(event);
        }
    }

    /// Gives each `unknown` clock group that has ranges the clock term that they show.
    fn admit(&mut self, unknown: ClockGroups) {
        // The reference comes last, since it moves the bias that the others are measured against.
        let groups = offset_groups().map(|(_, it)| it).chain([ClockGroup::REFERENCE]);
        for group in groups.filter(|group| unknown.contains(*group)) {
            if let Some(moved_m) = self.jumps.rough_median_m(ClockGroups::of(group)) {
                self.step_group(group, moved_m);
            }
        }
    }

    fn step_clock(&mut self, t_s: f64, state: &Solution, step_s: f64) {
        let stepped = jumps::after_clock_step(state, step_s);
        // Before a gap in the samples is noticed, its ranges draw the state after them.
        if self.is_tracking() {
            self.estimator.reset(Reset::Position, &stepped);
            self.gap_s = Some(t_s);
        }
        self.state = Some(stepped);
    }

    fn step_group(&mut self, group: ClockGroup, moved_m: f64) {
        if let Some(state) = &mut self.state {
            *state = self.clock_terms.step(state, group, moved_m);
            self.estimator.reset(Reset::of_group(group), state);
        }
    }

    fn start(&mut self, fix: Solution) {
        self.clock_terms.note_fix(&fix, self.restarts.fitted_groups());
        self.fixed_s = fix.t_s;
        self.estimator.reset(Reset::Everything, &fix);
        self.state = Some(fix);
    }

    /// Picks what the estimator is shown: nothing of a clock group that has no clock term, and
    /// nothing that is grossly wrong.
    fn screen(&mut self, last: &Solution, epoch: &Epoch, offered: &[Measurement], any_gross: bool) {
        let (unknown, unfixed_s) = (self.clock_terms.unknown(last), epoch.t_s - self.fixed_s);
        let Shown { latest, measurements, residuals, .. } = &mut self.shown;
        latest.clear();
        latest.extend(self.latest.iter().filter(|measurement| {
            !unknown.contains(measurement.sat.clock_group())
                && (!any_gross || jumps::is_credible(last, measurement, unfixed_s))
        }));
        // With integrations shorter than a bit, an epoch holds several of each satellite.
        let is_shown = |each: &&Measurement| {
            let is_held = |held: &Measurement| (held.sat, held.channel) == (each.sat, each.channel);
            each.corrections == self.corrections && latest.iter().any(is_held)
        };
        measurements.clear();
        measurements.extend(offered.iter().filter(is_shown).filter_map(validated));
        residuals.clear();
        let used = |measurement| Residual { used: true.into(), ..blank_residual(measurement) };
        residuals.extend(measurements.iter().map(used));
    }

    fn estimate(&mut self, last: &Solution, epoch: &Epoch) -> Result<Solution> {
        let Shown { latest, measurements, residuals, imu } = &mut self.shown;
        let last = &Solution { obstacle: Obstacle::NONE, ..*last };
        #[allow(deprecated)]
        let update = Update { epoch, last, measurements, latest, round: latest, residuals, imu };
        let solution = self.estimator.try_update(update)?;
        imu.clear();
        ensure!(
            is_finite(&solution),
            "the estimator's solution at {:.3} s holds a NaN or an infinity",
            epoch.t_s
        );
        Ok(Solution { t_s: epoch.t_s, clock: epoch.clock, ..solution })
    }

    /// Sends a residual for each measurement, and notes what became of it.
    fn send_residuals(
        &mut self,
        solution: &Solution,
        offered: &[Measurement],
        output: &mut Output<Residual>,
    ) {
        let mut shown = self.shown.measurements.iter().zip(&self.shown.residuals).peekable();
        for measurement in offered {
            let left = Innovation::new(solution, measurement);
            let own = shown.next_if(|(held, _)| is_same(held, measurement)).map(|(_, own)| *own);
            let mut residual = own.unwrap_or_else(|| blank_residual(measurement));
            if !residual.own_states.is_set() {
                (residual.range_m, residual.rate_mps) = (left.range_m, left.rate_mps);
            }
            output.push(residual);
            let outcome = match own {
                Some(_) if residual.used.is_set() => Outcome::Used,
                Some(_) => Outcome::Rejected,
                None if measurement.corrections != self.corrections => continue,
                None if validated(measurement).is_some() => Outcome::Withheld,
                None => {
                    self.usage.withdraw(measurement.sat);
                    continue;
                }
            };
            self.usage.note(solution.t_s, measurement, left, outcome);
        }
    }

    fn set_status(&mut self, solution: &mut Solution, events: &mut Output<Event>) {
        let t_s = solution.t_s;
        self.usage.describe(solution);
        let is_supported = solution.status == Status::FIX;
        self.supported_since_s = is_supported.then(|| self.supported_since_s.unwrap_or(t_s));
        if !is_supported {
            return;
        }
        let has_coasted = t_s - self.fixed_s > LONG_COAST_S && self.is_tracking();
        let was_held = || {
            solution.is_inertial() && are_on_their_peaks(&self.latest, self.supported_since_s, t_s)
        };
        if has_coasted && !was_held() && is_pulling_in(self.supported_since_s, t_s)
            || is_pulling_in(self.gap_s, t_s)
        {
            (solution.status, solution.obstacle) = (Status::COAST, Obstacle::TOO_FEW);
            return;
        }
        self.fixed_s = t_s;
        self.usage.report_exclusions(t_s, events);
        self.clock_terms.note_fix(solution, self.usage.used_groups(t_s));
    }

    fn is_tracking(&self) -> bool {
        self.latest.iter().any(Measurement::is_tracked)
    }
}

fn is_same(a: &Measurement, b: &Measurement) -> bool {
    (a.sat, a.channel, a.t_s) == (b.sat, b.channel, b.t_s)
}

fn blank_residual(measurement: &Measurement) -> Residual {
    let Measurement { channel, sat, t_s, .. } = *measurement;
    Residual { channel, sat, t_s, range_m: f64::NAN, rate_mps: f64::NAN, ..Residual::default() }
}

fn is_finite(it: &Solution) -> bool {
    let motion = [it.position_m, it.velocity_mps, it.acceleration_mps2];
    let groups = [motion, it.position_covariance_m2, it.velocity_covariance_m2ps2];
    let clock = [it.clock_bias_m, it.clock_drift_mps, it.bias_variance_m2, it.drift_variance_m2ps2];
    groups.as_flattened().as_flattened().iter().chain(&clock).all(|number| number.is_finite())
        && offset_groups()
            .all(|(_, group)| (it.offset_m(group) + it.offset_variance_m2(group)).is_finite())
}
