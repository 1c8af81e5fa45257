//! An IMU's recent readings.

use std::collections::VecDeque;
use std::ops::Range;

use super::Axes;
use crate::Vec3;

/// Readings further apart than this have a gap between them.
pub const LONGEST_INTERVAL_S: f64 = 0.25;
/// How much of the past an alignment can use.
pub const HISTORY_S: f64 = 60.0;

/// The means over the time since the reading before, in body axes.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Reading {
    /// When that time ends.
    pub time_s: f64,
    /// The angular rate against inertial space.
    pub rate_radps: Vec3,
    /// The specific force, which at rest points up.
    pub force_mps2: Vec3,
}

impl Reading {
    /// One that ends at `time_s`.
    pub fn new(time_s: f64, rate_radps: Vec3, force_mps2: Vec3) -> Self {
        Self { time_s, rate_radps, force_mps2 }
    }
}

/// What makes a log's readings right. By default it changes nothing.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Remedy {
    /// How late the time tags are.
    pub delay_s: f64,
    /// What the rates are multiplied by.
    pub rate_factor: f64,
    /// The same for the forces.
    pub force_factor: f64,
    /// Where the readings' axes point.
    pub axes: Axes,
}

impl Default for Remedy {
    fn default() -> Self {
        Self { delay_s: 0.0, rate_factor: 1.0, force_factor: 1.0, axes: Axes::default() }
    }
}

impl Remedy {
    /// The reading, made right.
    pub fn apply(&self, reading: &Reading) -> Reading {
        Reading {
            time_s: reading.time_s - self.delay_s,
            rate_radps: self.axes.to_body(reading.rate_radps) * self.rate_factor,
            force_mps2: self.axes.to_body(reading.force_mps2) * self.force_factor,
        }
    }
}

/// Readings in order of time, with any gaps between them.
#[derive(Debug, Default)]
pub struct Readings {
    all: VecDeque<Reading>,
    /// The times that they cover without a gap.
    stretches_s: VecDeque<Range<f64>>,
}

impl Readings {
    /// Adds a reading, unless it is no later than the last, or not finite.
    pub fn push(&mut self, reading: Reading) {
        let Reading { time_s, rate_radps, force_mps2 } = reading;
        let since_s = self.all.back().map_or(f64::INFINITY, |last| time_s - last.time_s);
        if since_s <= 0.0 || !(time_s + rate_radps.sum() + force_mps2.sum()).is_finite() {
            return;
        }
        match self.stretches_s.back_mut().filter(|_| since_s <= LONGEST_INTERVAL_S) {
            Some(stretch_s) => stretch_s.end = time_s,
            None => self.stretches_s.push_back(time_s..time_s),
        }
        self.all.push_back(reading);
    }

    /// Drops the readings before `time_s`.
    pub fn forget_before(&mut self, time_s: f64) {
        while self.all.pop_front_if(|reading| reading.time_s < time_s).is_some() {}
        let first_s = self.all.front().map_or(f64::INFINITY, |first| first.time_s);
        while self.stretches_s.pop_front_if(|stretch_s| stretch_s.end < first_s).is_some() {}
        if let Some(stretch_s) = self.stretches_s.front_mut() {
            stretch_s.start = first_s;
        }
    }

    /// The readings that end after `time_s`.
    pub fn after(&self, time_s: f64) -> impl Iterator<Item = &Reading> + Clone {
        self.all.range(self.place(time_s)..)
    }

    /// The time around `time_s` that is covered without a gap.
    pub fn stretch_s(&self, time_s: f64) -> Option<Range<f64>> {
        self.stretches_s.iter().rfind(|it| (it.start..=it.end).contains(&time_s)).cloned()
    }

    /// Whether there is no gap in this time.
    pub fn covers(&self, times_s: Range<f64>) -> bool {
        self.stretch_s(times_s.end).is_some_and(|stretch_s| stretch_s.start <= times_s.start)
    }

    /// The readings of this time, each with how much of its interval lies in it, and with that interval.
    pub(super) fn over(&self, times_s: Range<f64>) -> impl Iterator<Item = Piece<'_>> + Clone {
        let first = self.place(times_s.start).max(1).min(self.all.len());
        let pairs = self.all.range(first.saturating_sub(1)..).zip(self.all.range(first..));
        pairs.take_while(move |(before, _)| before.time_s < times_s.end).map(
            move |(before, reading)| Piece {
                reading,
                dt_s: reading.time_s.min(times_s.end) - before.time_s.max(times_s.start),
                interval_s: reading.time_s - before.time_s,
            },
        )
    }

    /// The mean over as much of this time as is covered; zero if none is.
    pub(super) fn mean(&self, times_s: Range<f64>) -> Reading {
        let (mut sum, mut sum_s) = (Reading { time_s: times_s.end, ..Reading::default() }, 0.0);
        for piece in self.over(times_s).filter(|it| it.interval_s <= LONGEST_INTERVAL_S) {
            sum.rate_radps += piece.reading.rate_radps * piece.dt_s;
            sum.force_mps2 += piece.reading.force_mps2 * piece.dt_s;
            sum_s += piece.dt_s;
        }
        let scale = if sum_s > 0.0 { sum_s.recip() } else { 0.0 };
        Reading { rate_radps: sum.rate_radps * scale, force_mps2: sum.force_mps2 * scale, ..sum }
    }

    fn place(&self, time_s: f64) -> usize {
        self.all.partition_point(|reading| reading.time_s <= time_s)
    }
}

/// The part of one reading's interval that is asked for.
pub(super) struct Piece<'a> {
    pub reading: &'a Reading,
    pub dt_s: f64,
    pub interval_s: f64,
}
