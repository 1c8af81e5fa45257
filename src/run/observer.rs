//! Follows a run through the ports of its graph.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;

use anyhow::Result;
use lockloom_blocks::sinks::{ChannelRow, by_instant};
use lockloom_flow::Scheduler;
use lockloom_flow::plain::Plain;
use lockloom_gnss::signal::Signal;
use lockloom_gnss::{Sat, System};
use lockloom_sdk::messages::{
    Coverage, DeepRequest, Event, EventKind, Klobuchar, Observable, Obstacle, PeakPoint, Solution,
    Spectrum, Status, Surface, Tick, Tracking,
};

use super::advice::{BestInstant, NEEDED_SATELLITES, explain, second_pass};
use super::error_files::ErrorFiles;
use super::estimators::{self, Follower};
use super::plan::Plan;
use super::satellites::{Satellites, signal_name};
use super::wanted::Wanted;
use super::{ImuUse, Progress, Summary, Verdict};
use crate::report::History;
use crate::roles;
use crate::score::{Deviation, Score, Scorer, Scoring, TrackingScorer, Truth};

/// A recording with a fault in every second would otherwise bury the summary.
const MAX_WARNINGS: usize = 20;
const MAX_NOTES: usize = 12;
/// A run that finds just one of the first two time systems, GPS and GLONASS, is told of the other.
const USUAL_PAIR: usize = 2;

pub(super) struct Observer {
    pub summary: Summary,
    /// Kept only for a report.
    pub history: Option<History>,
    truth: Option<Truth>,
    scoring: Scoring,
    scorer: Scorer,
    tracking: Option<TrackingScorer>,
    /// When the integrations began to be scored.
    tracked_from_s: Option<f64>,
    pub error_files: ErrorFiles,
    asides: Vec<Follower>,
    satellites: Satellites,
    wanted: Wanted,
    /// The frequency channels whose satellites have turned out not to be wanted.
    unwanted: Vec<Sat>,
    /// The signals that the input holds.
    coverage: Vec<Sat>,
    span: Option<Tick>,
    /// What has come in this tick.
    instants: Vec<Solution>,
    rows: Vec<ChannelRow>,
    /// How many channels the latest instant has.
    tracked: usize,
    /// When enough channels for a fix were first open.
    enough_s: Option<f64>,
    deep_search: Option<DeepSearch>,
    best: BestInstant,
    last_fix: Option<Solution>,
    /// By the name of the signal.
    offsets_hz: BTreeMap<(System, &'static str), f64>,
    has_ionosphere_model: bool,
    had_truth: bool,
    /// How many of the summary's notes and warnings the listener has had.
    told_notes: usize,
    told_warnings: usize,
    dropped_warnings: usize,
}

/// The latest deep search that was asked for, and when it will have had its samples.
#[derive(Clone, Copy)]
struct DeepSearch {
    length_s: f64,
    until_s: f64,
}

impl Observer {
    /// It takes the plan's truth, which so reaches no block.
    pub fn new(summary: Summary, plan: &mut Plan, reports: bool) -> Self {
        let (truth, scoring) = (plan.truth.take(), plan.scoring);
        let main = plan.results.as_ref().map_or("", |results| &results.rows);
        Self {
            summary: Summary {
                imu: roles::IMU.in_graph(&plan.graph).map(|_| ImuUse::default()),
                ..summary
            },
            history: reports.then(History::default),
            truth,
            scoring,
            scorer: Scorer::new(scoring),
            tracking: plan.signals.take().map(TrackingScorer::new),
            tracked_from_s: scoring.from_s,
            error_files: ErrorFiles::default(),
            asides: Follower::all(&plan.graph, main, scoring),
            satellites: Satellites::default(),
            wanted: plan.wanted.clone(),
            unwanted: Vec::new(),
            coverage: Vec::new(),
            span: None,
            instants: Vec::new(),
            rows: Vec::new(),
            tracked: 0,
            enough_s: None,
            deep_search: None,
            best: BestInstant::default(),
            last_fix: None,
            offsets_hz: Default::default(),
            has_ionosphere_model: false,
            had_truth: false,
            told_notes: 0,
            told_warnings: 0,
            dropped_warnings: 0,
        }
    }

    pub fn attach(this: &Rc<RefCell<Self>>, plan: &Plan, scheduler: &mut Scheduler) -> Result<()> {
        let aside = plan.graph.blocks().iter().filter(|block| block.is_aside);
        let aside = aside.map(|block| format!("{}.", block.name)).collect();
        let mut ports = Ports { observer: this, scheduler, aside };
        ports.all::<Tick>(|it, new| new.iter().for_each(|tick| it.tick(tick)));
        ports.all::<Event>(|it, new| new.iter().for_each(|event| it.event(event)));
        ports.all::<Coverage>(|it, new| it.coverage.extend(new.iter().map(|covered| covered.sat)));
        ports.all::<DeepRequest>(|it, new| {
            let Some(length_s) = new.last().map(|request| f64::from(request.length_s)) else {
                return;
            };
            it.deep_search = Some(DeepSearch {
                length_s,
                until_s: it.span.unwrap_or_default().end_s + length_s,
            });
        });
        ports.all::<Observable>(Self::carrier_offsets);
        ports.all::<Klobuchar>(|it, new| it.has_ionosphere_model |= !new.is_empty());
        ports.all::<Spectrum>(|it, new| {
            it.history.iter_mut().for_each(|it| it.signals.add_spectra(new))
        });
        ports.all::<Surface>(|it, new| {
            it.history.iter_mut().for_each(|it| it.signals.add_surfaces(new))
        });
        ports.all::<PeakPoint>(|it, new| it.history.iter_mut().for_each(|it| it.peaks.add(new)));
        let scores_tracking = this.borrow().tracking.is_some();
        let discriminators =
            roles::DISCRIMINATORS.in_graph(&plan.graph).filter(|_| scores_tracking);
        if let Some(port) = discriminators.and_then(roles::first_output::<Tracking>) {
            ports.one::<Tracking>(&port, Self::integrations)?;
        }
        for (index, follower) in this.borrow().asides.iter().enumerate() {
            ports.one::<Solution>(&follower.port, move |it, new| {
                new.iter().for_each(|row| it.asides[index].add(row, it.truth.as_ref()))
            })?;
        }
        let Some(results) = &plan.results else { return Ok(()) };
        ports.one::<Solution>(&results.rows, |it, new| it.instants.extend(new))?;
        let Some(channels) = &results.channels else { return Ok(()) };
        ports.one::<ChannelRow>(channels, |it, new| it.rows.extend(new))
    }

    fn tick(&mut self, tick: &Tick) {
        let start_s = self.span.map_or(tick.start_s, |span| span.start_s);
        self.span = Some(Tick { start_s, ..*tick });
        self.summary.duration_s = tick.end_s - start_s;
    }

    fn integrations(&mut self, integrations: &[Tracking]) {
        let Some(scorer) = &mut self.tracking else { return };
        let window_s = self.tracked_from_s.unwrap_or(f64::INFINITY)
            ..self.scoring.to_s.unwrap_or(f64::INFINITY);
        for tracking in integrations {
            if let Some(error) =
                scorer.add(tracking, window_s.contains(&tracking.middle_s()), |sat| {
                    self.wanted.may_hold(sat)
                })
            {
                self.error_files.add_channel(&error);
            }
        }
    }

    fn score(&self) -> Score {
        let end_s =
            self.span.unwrap_or_default().end_s.min(self.scoring.to_s.unwrap_or(f64::INFINITY));
        let window_s = self.tracked_from_s.map_or(0.0, |from_s| end_s - from_s);
        Score {
            tracking: self.tracking.as_ref().map(|it| it.score(window_s)),
            tracking_by_signal: self
                .tracking
                .iter()
                .flat_map(|it| it.score_by_signal(window_s))
                .collect(),
            ..self.scorer.score()
        }
    }

    fn carrier_offsets(&mut self, observables: &[Observable]) {
        for Observable { sat, carrier_offset_hz, .. } in observables {
            self.offsets_hz.insert((sat.system, sat.signal().name), *carrier_offset_hz);
        }
    }

    fn event(&mut self, event: &Event) {
        // An estimator that was built for the first release tells of a restart in a note.
        let is_noted = event.kind == EventKind::NOTE && event.detail.as_str().ends_with("afresh.");
        if event.kind == EventKind::RESTART || is_noted {
            self.summary.restarts += 1;
            return;
        }
        self.satellites.note(event);
        if event.kind == EventKind::LOST
            && !self.wanted.may_hold(event.sat)
            && !self.unwanted.contains(&event.sat)
        {
            self.unwanted.push(event.sat);
        }
        if event.is_warning() {
            let about = format!("{:#} {}", event.sat, event.detail);
            let is_timed = event.kind != EventKind::WARNING;
            let time = if is_timed { format!("at {:.3} s: ", event.t_s) } else { String::new() };
            self.warn(time + about.trim_start());
        }
        let is_general = event.kind == EventKind::NOTE && event.sat == Sat::default();
        if is_general && self.summary.notes.len() < MAX_NOTES {
            self.summary.notes.push(event.detail.to_string());
        }
    }

    fn warn(&mut self, warning: String) {
        let warnings = &mut self.summary.warnings;
        if warnings.len() >= MAX_WARNINGS {
            self.dropped_warnings += 1;
        } else if !warnings.contains(&warning) {
            warnings.push(warning);
        }
    }

    /// Takes in what the last tick brought, and tells `listener`.
    pub fn digest(&mut self, listener: &mut dyn FnMut(&Progress)) {
        for (row, channels) in by_instant(&self.instants, &self.rows) {
            let deviation = self.truth.as_ref().and_then(|truth| Deviation::of(row, truth));
            self.had_truth |= deviation.is_some();
            deviation.iter().for_each(|deviation| self.error_files.add_row(row, deviation));
            self.scorer.add(row, channels, deviation.as_ref());
            self.summary.track.add(row, deviation.as_ref());
            self.satellites.add(row.t_s, channels);
            if let Some(history) = &mut self.history {
                history.add(row, channels, deviation.as_ref());
            }
            self.summary.imu.iter_mut().for_each(|imu| imu.add(row));
            self.summary.rows += u64::from(row.status != Status::NONE);
            if row.status == Status::FIX {
                self.summary.fixes += 1;
                self.summary.first_fix_s.get_or_insert(row.t_s);
                self.last_fix = Some(*row);
                self.tracked_from_s.get_or_insert(self.span.unwrap_or_default().end_s);
            } else if row.status == Status::COAST
                && ![Obstacle::NONE, Obstacle::TOO_FEW].contains(&row.obstacle)
            {
                *self.summary.doubts.entry(row.obstacle.to_string()).or_default() += 1;
            }
            self.tracked = channels.len();
            if self.last_fix.is_none() {
                self.best.add(row, channels);
                self.enough_s =
                    self.enough_s.or((self.tracked >= NEEDED_SATELLITES).then_some(row.t_s));
            }
        }
        self.instants.retain(|row| row.status != Status::NONE);
        let span = self.span.unwrap_or_default();
        listener(&Progress {
            tracked: self.tracked,
            rows: &self.instants,
            notes: &self.summary.notes[self.told_notes..],
            warnings: &self.summary.warnings[self.told_warnings..],
            deep_search_s: self
                .deep_search
                .filter(|it| span.end_s < it.until_s)
                .map(|it| it.length_s),
            ..Progress::at(span)
        });
        self.instants.clear();
        self.rows.clear();
        self.told_notes = self.summary.notes.len();
        self.told_warnings = self.summary.warnings.len();
    }

    /// Completes the summary.
    pub fn conclude(&mut self, plan: &Plan) {
        for &sat in &self.unwanted {
            self.satellites.forget(sat);
            self.scorer.forget(sat);
        }
        let mut closing: Vec<_> =
            plan.expected_systems.iter().filter_map(|&system| self.absence(system, plan)).collect();
        if self.truth.is_some() && self.summary.rows > 0 && !self.had_truth {
            closing
                .push("the truth covers none of the rows: check its week and time of week".into());
        }
        let idle_window = self.scorer.idle_window(self.truth.is_some());
        closing.extend(idle_window.filter(|_| self.summary.rows > 0).map(String::from));
        closing.extend(self.summary.imu.as_ref().and_then(|imu| imu.warning(self.summary.rows)));
        closing.extend(estimators::unscored(&plan.graph, &self.asides, plan.results.as_ref()));
        if self.dropped_warnings > 0 {
            closing.push(format!("{} more warnings are in events.csv", self.dropped_warnings));
        }
        self.summary.warnings.extend(closing);

        let offsets_hz =
            self.offsets_hz.iter().map(|(&(system, name), &hz)| (signal_name(system, name), hz));
        self.summary.carrier_offsets_hz = offsets_hz.filter(|(_, hz)| *hz != 0.0).collect();
        let sender = Signal::all().find(|signal| signal.message.has_global_models);
        self.summary.lacks_ionosphere_model = self.last_fix.is_some()
            && !self.has_ionosphere_model
            && !sender.is_some_and(|signal| self.satellites.has(signal.system))
            && plan.corrects_ionosphere();
        self.summary.satellites = self.satellites.list();
        self.summary.last_fix = self.last_fix.as_ref().map(Into::into);
        self.summary.score = self.truth.is_some().then(|| self.score());
        let conclude = |follower: Follower| follower.conclude(self.summary.score.as_ref());
        self.summary.estimators = self.asides.drain(..).map(conclude).collect();
        if self.last_fix.is_none() && plan.results.is_some() {
            let (reason, advice) =
                explain(&self.summary, self.satellites.count(), plan.given(), &self.best);
            (self.summary.reason, self.summary.advice) = (Some(reason), advice);
        }
        let waited_s =
            self.summary.first_fix_s.zip(self.enough_s).map(|(fix_s, from_s)| fix_s - from_s);
        self.summary
            .advice
            .extend(waited_s.filter(|_| plan.could_pass_twice).and_then(second_pass));
        self.summary.result = match (&self.summary.failure, self.last_fix) {
            (Some(_), _) => Verdict::Failed,
            (None, Some(_)) => Verdict::Fix,
            (None, None) if plan.results.is_some() => Verdict::NoFix,
            (None, None) => Verdict::Done,
        };
    }

    /// Says so if another system was found and this one was not, and there was reason to expect it.
    fn absence(&self, system: System, plan: &Plan) -> Option<String> {
        let mut found = System::all().filter(|&other| self.satellites.has(other));
        let has_any = found.clone().next().is_some();
        let is_on_its_band =
            |sat: &Sat| sat.system == system && sat.band() == system.signal().band();
        let is_usual = |it: System| it.time_system().index() < USUAL_PAIR;
        let is_missed = plan.named_systems.contains(&system)
            || self.coverage.iter().any(is_on_its_band)
            || is_usual(system) && found.all(is_usual);
        let is_covered = self.coverage.iter().any(|sat| sat.system == system);
        (has_any && is_missed && !self.satellites.has(system)).then(|| {
            match is_covered || self.coverage.is_empty() {
                true => format!("{system} is absent: none of its satellites was found"),
                false => format!("{system} is absent: its signals lie outside the recorded band"),
            }
        })
    }
}

/// Puts an observer's methods on the ports of a graph.
struct Ports<'a, 'w> {
    observer: &'a Rc<RefCell<Observer>>,
    scheduler: &'a mut Scheduler<'w>,
    /// How the ports of the blocks that serve a second estimator begin: `BLOCK.`.
    aside: Rc<[String]>,
}

impl Ports<'_, '_> {
    fn all<T: Plain>(&mut self, take: fn(&mut Observer, &[T])) {
        let (observer, aside) = (self.observer.clone(), self.aside.clone());
        self.scheduler.watch_all(move |port, new| {
            if !aside.iter().any(|block| port.starts_with(block)) {
                take(&mut observer.borrow_mut(), &new);
            }
        });
    }

    fn one<T: Plain>(
        &mut self,
        port: &str,
        take: impl Fn(&mut Observer, &[T]) + 'static,
    ) -> Result<()> {
        let observer = self.observer.clone();
        self.scheduler.watch(port, move |new| take(&mut observer.borrow_mut(), &new))
    }
}
