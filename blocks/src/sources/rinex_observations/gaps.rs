//! Empty epochs where a file has none.

use lockloom_sdk::messages::Tick;

/// A step of this many paces or more has room for an epoch.
const GAP_PACES: f64 = 1.5;
/// Empty epochs come no faster than this, whatever two epochs of a file have done.
const LEAST_PACE_S: f64 = 0.02;

pub(super) struct GapFiller {
    most_s: f64,
    /// The file's last few steps, the latest last.
    steps_s: [f64; 3],
    filled_s: f64,
}

impl GapFiller {
    /// Fills up to `most_s` of each gap.
    pub fn new(most_s: f64) -> Self {
        Self { most_s, steps_s: [f64::INFINITY; 3], filled_s: 0.0 }
    }

    /// Cuts an empty tick from the front of the `next`, if that spans a gap. Otherwise `next` is to be sent.
    pub fn before(&mut self, next: &mut Tick) -> Option<Tick> {
        let mut sorted_s = self.steps_s;
        sorted_s.sort_by(f64::total_cmp);
        let (pace_s, left_s) = (sorted_s[1].max(LEAST_PACE_S), next.end_s - next.start_s);
        if left_s >= GAP_PACES * pace_s && self.filled_s + pace_s <= self.most_s {
            let empty = Tick { end_s: next.start_s + pace_s, ..*next };
            (next.start_s, self.filled_s) = (empty.end_s, self.filled_s + pace_s);
            return Some(empty);
        }
        if left_s > 0.0 {
            self.steps_s = [self.steps_s[1], self.steps_s[2], left_s];
        }
        self.filled_s = 0.0;
        None
    }
}
