//! Why there is no fix.

use std::fmt;

use lockloom_flow::{Block, Context, Inputs, Outputs, Result, ports};
use lockloom_gnss::System;
use lockloom_sdk::estimator::LEAST_SATELLITES;
use lockloom_sdk::messages::{Event, EventKind, Obstacle, Solution, Status};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{ChannelRow, Lack};

/// So many systems are named in the event for a fix that has no others, even if it lacks one.
const ALWAYS_NAMED: usize = 2;
/// From the nearest to being used to the farthest: the fourth satellite decides.
const ORDER: [Lack; 6] =
    [Lack::EPHEMERIS, Lack::TIME, Lack::BIT_EDGES, Lack::SIGNAL, Lack::ELEVATION, Lack::HEALTH];

/// The stage at which the receiver is held up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Cause {
    NothingTracked,
    TooFewTracked,
    /// Enough satellites are tracked, but not enough of them have come this far.
    Lacking(Lack),
    Estimator(Obstacle),
}

/// Why one instant has no fix. It displays as a sentence.
#[derive(Clone, Copy, Debug)]
pub struct Reason<'a> {
    cause: Cause,
    rows: &'a [ChannelRow],
}

impl<'a> Reason<'a> {
    /// The reason at an instant whose channels are `rows`; `None` if it has a fix.
    pub fn at(instant: &Solution, rows: &'a [ChannelRow]) -> Option<Self> {
        if instant.status == Status::FIX {
            return None;
        }
        let mut candidates = usable(rows);
        let cause = if rows.is_empty() {
            Cause::NothingTracked
        } else if candidates >= LEAST_SATELLITES
            || instant.status == Status::COAST && instant.obstacle == Obstacle::TIME
        {
            Cause::Estimator(instant.obstacle)
        } else {
            let decisive = ORDER.into_iter().find(|&lack| {
                candidates += count(rows, lack);
                candidates >= LEAST_SATELLITES
            });
            decisive.map_or(Cause::TooFewTracked, Cause::Lacking)
        };
        Some(Self { cause, rows })
    }

    /// What the satellite lacks that would have completed a fix, if that is the reason.
    pub fn lack(&self) -> Option<Lack> {
        if let Cause::Lacking(lack) = self.cause { Some(lack) } else { None }
    }

    /// When enough ephemerides will be whole, if that is all that is missing and it can be told.
    pub fn fix_due_s(&self) -> Option<f64> {
        let waiting =
            satellites(self.rows).filter(|row| [Lack::EPHEMERIS, Lack::TIME].contains(&row.lack));
        let mut due_s: Vec<_> =
            waiting.map(|row| row.ephemeris_due_s).filter(|due_s| due_s.is_finite()).collect();
        due_s.sort_by(f64::total_cmp);
        due_s.get(LEAST_SATELLITES.checked_sub(usable(self.rows) + 1)?).copied()
    }
}

/// A row for each satellite: of one on two signals, that which is nearer to being used.
fn satellites(rows: &[ChannelRow]) -> impl Iterator<Item = &ChannelRow> {
    let rank = |row: &ChannelRow| {
        let due_s = if row.ephemeris_due_s.is_nan() { f64::INFINITY } else { row.ephemeris_due_s };
        (ORDER.iter().position(|&lack| lack == row.lack), due_s, row.sat)
    };
    rows.iter().filter(move |row| {
        let is_twin =
            |it: &&ChannelRow| it.sat != row.sat && it.sat.spacecraft() == row.sat.spacecraft();
        rows.iter().filter(is_twin).all(|twin| rank(row) < rank(twin))
    })
}

fn count(rows: &[ChannelRow], lack: Lack) -> usize {
    satellites(rows).filter(|row| row.lack == lack).count()
}

fn usable(rows: &[ChannelRow]) -> usize {
    [Lack::NONE, Lack::SOLUTION, Lack::AGREEMENT].iter().map(|&lack| count(rows, lack)).sum()
}

impl fmt::Display for Reason<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (tracked, usable) = (satellites(self.rows).count(), usable(self.rows));
        match self.cause {
            Cause::NothingTracked => out.write_str("no satellite is tracked"),
            Cause::TooFewTracked => {
                write!(
                    out,
                    "too few satellites: {tracked} tracked, and a fix needs {LEAST_SATELLITES}"
                )
            }
            Cause::Estimator(Obstacle::GEOMETRY) => {
                write!(out, "poor geometry: the {usable} usable satellites are too close together")
            }
            Cause::Estimator(Obstacle::RESIDUALS) => write!(
                out,
                "residuals too large: the ranges of the {usable} usable satellites disagree"
            ),
            Cause::Estimator(Obstacle::CONTRADICTED) => write!(
                out,
                "contradicted: the ranges of the {usable} usable satellites put the antenna \
                 elsewhere than the estimator does"
            ),
            Cause::Estimator(Obstacle::UNCHECKED) => write!(
                out,
                "too few ranges to check: some may be faulty, and the {usable} usable satellites \
                 cannot tell which"
            ),
            Cause::Estimator(Obstacle::TOO_WEAK) => {
                out.write_str("signals too weak: they cannot show that the solution still holds")
            }
            Cause::Estimator(Obstacle::TIME) => {
                out.write_str("time in doubt: samples may be missing")
            }
            Cause::Estimator(_) => write!(
                out,
                "too few usable satellites: the estimator could not fix on the {usable} it has"
            ),
            Cause::Lacking(lack) => {
                let state = match lack {
                    Lack::EPHEMERIS => "waiting for an ephemeris",
                    Lack::TIME => "waiting for the time in the navigation message",
                    Lack::BIT_EDGES => "looking for the bit edges",
                    Lack::SIGNAL => "without a signal",
                    Lack::ELEVATION => "below the elevation mask",
                    _ => "unhealthy",
                };
                let held = count(self.rows, lack);
                write!(out, "too few usable satellites: {usable} of {tracked} tracked, ")?;
                write!(out, "with {held} {state}")
            }
        }
    }
}

/// Sends an event whenever a fix begins or ends, or the reason for having none changes.
#[derive(Default, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Settings {}

pub struct Reasons {
    /// What was said last; the inner `None` stands for a fix.
    said: Option<Option<Cause>>,
}

ports! {
    Reasons {
        in instants: Solution, channels: ChannelRow;
        out events: Event;
    }
}

impl Block for Reasons {
    type Settings = Settings;

    fn new(_: Settings, _: &Context) -> Result<Self> {
        Ok(Self { said: None })
    }

    fn work(&mut self, input: Inputs<Self>, mut output: Outputs<Self>) -> Result<()> {
        for (instant, rows) in by_instant(&input.instants, &input.channels) {
            let reason = Reason::at(instant, rows);
            let cause = Some(reason.map(|reason| reason.cause));
            if std::mem::replace(&mut self.said, cause) == cause {
                continue;
            }
            output.events.push(match reason {
                Some(reason) => Event::new(instant.t_s, EventKind::NO_FIX, reason.to_string()),
                None => Event::new(instant.t_s, EventKind::FIX, describe_used(instant)),
            });
        }
        Ok(())
    }
}

/// Such as "from 8 GPS and 6 GLONASS satellites".
fn describe_used(fix: &Solution) -> String {
    let is_used = |system: &System| fix.used_of(*system) > 0;
    let has_further = System::all().skip(ALWAYS_NAMED).any(|it| is_used(&it));
    let named = System::all().filter(|it| is_used(it) || !has_further && it.index() < ALWAYS_NAMED);
    let mut counts: Vec<_> = named.map(|it| format!("{} {it}", fix.used_of(it))).collect();
    let last = counts.pop().unwrap_or_default();
    let and = if counts.is_empty() { "" } else { " and " };
    format!("from {}{and}{last} satellites", counts.join(", "))
}

/// Pairs each instant with the rows that were sent for it.
pub fn by_instant<'a>(
    instants: &'a [Solution],
    mut rows: &'a [ChannelRow],
) -> impl Iterator<Item = (&'a Solution, &'a [ChannelRow])> {
    instants.iter().map(move |instant| {
        // An instant's rows are in the order of their channels, which tells equal instants apart.
        let mut own = rows.chunk_by(|a, b| a.t_s == b.t_s && a.channel < b.channel);
        let own = own.next().filter(|own| own[0].t_s == instant.t_s).unwrap_or_default();
        rows = &rows[own.len()..];
        (instant, own)
    })
}
