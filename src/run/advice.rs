//! Why a run had no fix, and what might give one.

use std::collections::BTreeSet;

use lockloom_blocks::sinks::{ChannelRow, Lack, Reason};
use lockloom_sdk::messages::{Solution, Stage};

use super::Summary;

/// A message repeats its ephemeris every 30 s, and a receiver joins in the middle of a subframe.
const COLD_START_S: f64 = 37.0;
pub(super) const NEEDED_SATELLITES: usize = 4;
/// A wait for the first fix that is worth reading the input again.
const LONG_WAIT_S: f64 = 3.0;

/// What the run was given.
#[derive(Clone, Copy)]
pub(super) struct Given {
    /// RINEX observations, not a signal.
    pub observations: bool,
    /// Real samples at an IF that aliases to zero.
    pub folded: bool,
    pub nav: bool,
    /// To the second, and not only a date.
    pub time: bool,
    pub place: bool,
}

/// The latest instant at which the most signals were held, up to as many as a fix needs. A run is
/// judged by it, since what it lacks after its signals are gone says nothing of why it had no fix.
#[derive(Default)]
pub(super) struct BestInstant {
    instant: Solution,
    rows: Vec<ChannelRow>,
    /// The satellites held, and whether there is any channel at all.
    rank: (usize, bool),
    is_last: bool,
}

impl BestInstant {
    pub fn add(&mut self, instant: &Solution, rows: &[ChannelRow]) {
        let is_held = |row: &&ChannelRow| row.stage != Stage::PULL_IN && row.lack != Lack::SIGNAL;
        let held: BTreeSet<_> =
            rows.iter().filter(is_held).map(|row| row.sat.spacecraft()).collect();
        let rank = (held.len().min(NEEDED_SATELLITES), !rows.is_empty());
        self.is_last = rank >= self.rank;
        if self.is_last {
            (self.instant, self.rank) = (*instant, rank);
            rows.clone_into(&mut self.rows);
        }
    }
}

/// The reason and the advice, for a run that `found` so many satellites.
pub(super) fn explain(
    summary: &Summary,
    found: usize,
    given: Given,
    best: &BestInstant,
) -> (String, Vec<String>) {
    let is_tracked = summary.satellites.iter().any(|satellite| satellite.state != "acquired");
    let reason = Reason::at(&best.instant, &best.rows).filter(|_| is_tracked);
    let best_s = best.instant.t_s;
    let lack = reason.and_then(|reason| reason.lack());
    let wait_s = reason.and_then(|reason| Some((reason.fix_due_s()? - best_s).ceil()));
    let other_nav = || vec!["Give the navigation file of that day with --nav.".into()];
    let more_signal = || {
        let wait = match best.is_last || reason.is_none() {
            true => wait(summary, wait_s),
            false => "The signals were lost before their messages were read.".into(),
        };
        [wait].into_iter().chain(assistance(given)).collect()
    };
    match (reason, found) {
        (None, _) if given.observations => {
            ("none of the satellites observed has an ephemeris".into(), other_nav())
        }
        _ if given.folded => (
            "these samples can give only a coarse-time fix, and gave none".into(),
            assistance(given).into_iter().collect(),
        ),
        (None, 0) => ("no signal: no satellite was found".into(), Vec::new()),
        (None, _) => (
            format!("the input ends before the {found} satellites found are decoded"),
            more_signal(),
        ),
        (Some(reason), _) => {
            let advice = match lack {
                Some(Lack::EPHEMERIS) if given.observations => other_nav(),
                Some(Lack::EPHEMERIS | Lack::TIME | Lack::BIT_EDGES) => more_signal(),
                Some(Lack::ELEVATION) => vec!["A lower --mask lets more satellites in.".into()],
                _ => Vec::new(),
            };
            match best.is_last {
                true => (reason.to_string(), advice),
                false => (format!("{reason} (at {best_s:.1} s; then signals were lost)"), advice),
            }
        }
    }
}

/// For a run that had its satellites for so long before it had a fix.
pub(super) fn second_pass(waited_s: f64) -> Option<String> {
    (waited_s > LONG_WAIT_S).then(|| {
        format!(
            "--passes 2 would also give positions for the {waited_s:.0} s before the first fix."
        )
    })
}

fn wait(summary: &Summary, wait_s: Option<f64>) -> String {
    let length_s = (summary.duration_s * 1e3).round() / 1e3;
    match wait_s {
        Some(wait_s) if wait_s > 0.0 => format!("About {wait_s} s more of signal is needed."),
        _ if length_s < COLD_START_S => {
            format!(
                "A first fix takes up to {COLD_START_S} s of signal, and this run had {length_s} s."
            )
        }
        _ => "The signals are too weak or too broken for their messages to be read.".into(),
    }
}

fn assistance(given: Given) -> Option<String> {
    let lacking = match (given.time, given.place) {
        (false, false) => Some("--time and --near"),
        (false, true) => Some("--time"),
        (true, false) => Some("--near"),
        (true, true) => None,
    };
    Some(match (given.nav, lacking) {
        (true, None) => return None,
        (true, Some(flags)) => format!("With {flags} as well as --nav, 10 ms of signal is enough."),
        (false, None) => "With --nav FILE as well, 10 ms of signal is enough.".into(),
        (false, Some(flags)) => format!(
            "--nav FILE saves waiting for ephemerides; with {flags} as well, 10 ms of signal is \
             enough."
        ),
    })
}
