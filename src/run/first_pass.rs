//! The first of two passes, which writes nothing and learns what the second is told.

use std::cell::RefCell;
use std::collections::BTreeMap;

use anyhow::Result;
use lockloom_flow::{Context, Graph};
use lockloom_gnss::C_MPS;
use lockloom_sdk::messages::{
    ChannelId, Event, EventKind, GlonassEphemeris, GpsEphemeris, Hint, Klobuchar, LeapSeconds,
    Solution, Status, Tick, Tracking,
};

use super::Progress;
use super::prior::Prior;

/// A fix tells the time of the first sample exactly if it comes this soon, and if samples were surely not
/// lost before it. For that, so many carriers must have locked this early, and this share of them held on.
const LATEST_EXACT_S: f64 = 120.0;
const LEAST_LOCKED: usize = 3;
const EARLY_S: f64 = 3.0;
const UNBROKEN_SHARE: f64 = 0.75;

#[derive(Default)]
struct Learnt {
    prior: Prior,
    span: Option<Tick>,
    has_fix: bool,
    has_gap: bool,
    /// Whether each carrier that locked early has been followed ever since.
    is_unbroken: BTreeMap<ChannelId, bool>,
}

/// A pipeline that is ready for its first pass.
pub(super) struct FirstPass {
    /// The run's own, but silent.
    pub graph: Graph,
    /// The port of its results.
    pub rows: String,
}

impl FirstPass {
    /// Gives `prior`, which `assistance` sends, with all that the input adds to it.
    pub fn learn(
        &self,
        (prior, assistance): (Prior, &str),
        context: &Context,
        is_stopped: impl Fn() -> bool,
        listener: &mut dyn FnMut(&Progress),
    ) -> Result<Prior> {
        let learnt = RefCell::new(Learnt { prior, ..Learnt::default() });
        let it = || learnt.borrow_mut();
        let mut scheduler = self.graph.start(context)?;
        learnt.borrow().prior.feed(&mut scheduler, assistance)?;
        scheduler
            .watch_all::<GpsEphemeris>(|_, new| it().prior.ephemerides.extend(new.iter().copied()));
        scheduler.watch_all::<GlonassEphemeris>(|_, new| {
            it().prior.ephemerides.extend(new.iter().copied())
        });
        scheduler.watch_all::<Klobuchar>(|_, new| keep_first(&mut it().prior.ionosphere, &new));
        scheduler.watch_all::<LeapSeconds>(|_, new| keep_first(&mut it().prior.leap_seconds, &new));
        scheduler.watch_all::<Tick>(|_, new| new.iter().for_each(|tick| it().tick(tick)));
        scheduler.watch_all::<Event>(|_, new| {
            it().has_gap |= new.iter().any(|it| it.kind == EventKind::GAP)
        });
        scheduler.watch_all::<Tracking>(|_, new| it().follow(&new));
        scheduler.watch::<Solution>(&self.rows, |new| new.iter().for_each(|row| it().take(row)))?;
        scheduler.run_ahead(&context.workers);
        // A fault in the input ends the second pass too, which tells of it.
        while !is_stopped() && matches!(scheduler.tick(), Ok(true)) {
            listener(&Progress {
                is_first_pass: true,
                ..Progress::at(learnt.borrow().span.unwrap_or_default())
            });
        }
        drop(scheduler);
        Ok(learnt.into_inner().prior)
    }
}

fn keep_first<T: Copy>(kept: &mut Option<T>, new: &[T]) {
    *kept = kept.or(new.first().copied());
}

impl Learnt {
    fn tick(&mut self, tick: &Tick) {
        self.span = Some(Tick { start_s: self.span.unwrap_or(*tick).start_s, ..*tick });
    }

    fn start_s(&self) -> f64 {
        self.span.unwrap_or_default().start_s
    }

    fn follow(&mut self, integrations: &[Tracking]) {
        for it in integrations.iter().filter(|_| !self.has_fix) {
            let is_locked = it.phase_locked.is_set() && !it.phase_jumped.is_set();
            if is_locked && it.end_s < self.span.unwrap_or_default().start_s + EARLY_S {
                self.is_unbroken.entry(it.channel).or_insert(true);
            }
            self.is_unbroken.entry(it.channel).and_modify(|is_unbroken| *is_unbroken &= is_locked);
        }
    }

    fn take(&mut self, row: &Solution) {
        if self.has_fix || row.status != Status::FIX {
            return;
        }
        self.has_fix = true;
        let (start_s, locked) = (self.start_s(), self.is_unbroken.len());
        let unbroken = self.is_unbroken.values().filter(|it| **it).count();
        let is_exact = row.t_s < start_s + LATEST_EXACT_S
            && !self.has_gap
            && unbroken >= LEAST_LOCKED
            && unbroken as f64 >= UNBROKEN_SHARE * locked as f64;
        self.prior.hint = Some(Hint {
            time: row.time() - (row.t_s - start_s) * (1.0 - row.clock_drift_mps / C_MPS) - start_s,
            position_m: row.position_m,
            has_time: true.into(),
            has_position: true.into(),
            is_exact: is_exact.into(),
            ..Hint::default()
        });
    }
}
