//! Why a run had no fix, and what might give one.

use lockloom_blocks::sinks::{Lack, Reason};

use super::Summary;

/// GPS repeats an ephemeris every 30 s, and a receiver joins in the middle of a subframe.
const COLD_START_S: f64 = 37.0;

/// What the run was given.
#[derive(Clone, Copy)]
pub(super) struct Given {
    /// RINEX observations, not a signal.
    pub observations: bool,
    pub nav: bool,
    pub time_and_place: bool,
}

/// The reason and the advice. `reason` is that of the last instant, `last_s`.
pub(super) fn explain(
    summary: &Summary,
    given: Given,
    reason: Option<Reason>,
    last_s: f64,
) -> (String, Vec<String>) {
    let is_tracked = summary.satellites.iter().any(|satellite| satellite.state != "acquired");
    let reason = reason.filter(|_| is_tracked);
    let lack = reason.and_then(|reason| reason.lack());
    let wait_s = reason.and_then(|reason| Some((reason.fix_due_s()? - last_s).ceil()));
    let other_nav = || vec!["Give the navigation file of that day with --nav.".into()];
    let more_signal = || [wait(summary, wait_s)].into_iter().chain(assistance(given)).collect();
    match (reason, summary.satellites.len()) {
        (None, _) if given.observations => {
            ("none of the satellites observed has an ephemeris".into(), other_nav())
        }
        (None, 0) => ("no signal: no satellite was found".into(), Vec::new()),
        (None, found) => (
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
            (reason.to_string(), advice)
        }
    }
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
    let advice = match (given.nav, given.time_and_place) {
        (true, true) => return None,
        (true, false) => "With --time and --near as well as --nav, 10 ms of signal is enough.",
        (false, _) => {
            "--nav FILE saves waiting for ephemerides; with --time and --near as well, 10 ms of \
             signal is enough."
        }
    };
    Some(advice.into())
}
