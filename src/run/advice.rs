//! Why a run had no fix, and what might give one.

use lockloom_blocks::sinks::{Lack, Reason};

use super::Summary;

/// GPS repeats an ephemeris every 30 s, and a receiver joins in the middle of a subframe.
const COLD_START_S: f64 = 37.0;

const ASSIST: &str = "--nav FILE saves waiting for ephemerides; with --time and --near as well, \
                      10 ms of signal is enough.";

/// `reason` is that of the last instant, `last_s`.
pub(super) fn explain(
    summary: &Summary,
    reason: Option<Reason>,
    last_s: f64,
) -> (String, Vec<String>) {
    let found = summary.satellites.len();
    let too_short = summary.duration_s < COLD_START_S;
    let longer = || {
        let length = format!("{:.1} s", summary.duration_s);
        format!("A first fix takes up to {COLD_START_S} s of signal, and this run had {length}.")
    };
    let is_tracked = summary.satellites.iter().any(|satellite| satellite.state != "acquired");
    let Some(reason) = reason.filter(|_| is_tracked) else {
        return match found {
            0 => ("no signal: no satellite was found".into(), Vec::new()),
            _ => (
                format!("the input ends before the {found} satellites found can be decoded"),
                vec![longer(), ASSIST.into()],
            ),
        };
    };
    let advice = match reason.lack() {
        Some(Lack::EPHEMERIS | Lack::TIME | Lack::BIT_EDGES) => {
            let wait = match reason.fix_due_s().map(|due_s| (due_s - last_s).ceil()) {
                Some(wait_s) if wait_s > 0.0 => {
                    format!("About {wait_s} s more of signal is needed.")
                }
                _ if too_short => longer(),
                _ => "The signals are too weak or too broken for their messages to be read.".into(),
            };
            vec![wait, ASSIST.into()]
        }
        Some(Lack::ELEVATION) => vec!["A lower --mask lets more satellites in.".into()],
        _ => Vec::new(),
    };
    (reason.to_string(), advice)
}
