//! Keeps epochs in order of time. Of two that contradict each other, the epochs after them tell
//! which has the wrong time.

use std::collections::VecDeque;

use lockloom_gnss::GpsTime;
use lockloom_gnss::time::DAY_S;

use super::epochs::Epoch;

/// A step of up to this many of the last two needs no witness.
const USUAL_STEPS: f64 = 1.5;
/// How many epochs are weighed after a longer step, and after a jump or at the start. Half as many
/// in a row can be told to be wrong. A live stream is held up for as many.
const STEP_WITNESSES: usize = 3;
const JUMP_WITNESSES: usize = 16;
const JUMP_S: f64 = 60.0;
/// First epochs are on their own if the step after them is this many times the shortest.
const APART_STEPS: f64 = 100.0;

#[derive(Default)]
pub(super) struct Order {
    pub waiting: VecDeque<Epoch>,
    latest: Option<GpsTime>,
    steps_s: [f64; 2],
}

impl Order {
    /// Whether more epochs should be read before the first is judged.
    pub fn wants_more(&self) -> bool {
        let usual_s = USUAL_STEPS * self.steps_s[0].min(self.steps_s[1]);
        let wanted = match self.waiting.front().zip(self.latest).map(|(it, last)| it.time - last) {
            Some(step_s) if step_s <= usual_s => 1,
            Some(step_s) if step_s < JUMP_S => STEP_WITNESSES,
            _ => JUMP_WITNESSES,
        };
        self.waiting.len() < wanted
    }

    /// The first epoch that waits, and what is wrong with its time if anything is. `stated_start` is
    /// the header's time of the first epoch.
    pub fn pop(&mut self, stated_start: Option<GpsTime>) -> Option<(Epoch, Option<&'static str>)> {
        let fault = self.fault(self.waiting.front()?.time, stated_start);
        let epoch = self.waiting.pop_front()?;
        if let Some(latest) = fault.is_none().then(|| self.latest.replace(epoch.time)).flatten() {
            self.steps_s = [self.steps_s[1], epoch.time - latest];
        }
        Some((epoch, fault))
    }

    fn fault(&self, time: GpsTime, stated_start: Option<GpsTime>) -> Option<&'static str> {
        if time.week == 0 {
            Some("its date is in GPS's first week, so the receiver's clock was not set")
        } else if self.latest.is_some_and(|latest| time <= latest) {
            Some("it repeats an epoch, or goes back in time")
        } else if self.is_ahead() {
            Some("its time is ahead of the epochs that follow it")
        } else if self.latest.is_none() && self.starts_apart(time, stated_start) {
            Some("its time is far before the epochs that follow it")
        } else {
            None
        }
    }

    /// Whether as many epochs can be kept in order without the first, by some that come before it.
    fn is_ahead(&self) -> bool {
        let times = self.waiting.iter().map(|epoch| epoch.time);
        let times: Vec<_> = times.filter(|&time| self.latest.is_none_or(|it| time > it)).collect();
        // The length of the longest rising sequence that starts with each.
        let mut lengths = vec![1; times.len()];
        for first in (0..times.len()).rev() {
            let later = (first + 1..times.len()).filter(|&next| times[next] > times[first]);
            lengths[first] += later.map(|next| lengths[next]).max().unwrap_or(0);
        }
        // At the start a tie says nothing, and a lone early epoch among the later ones makes one.
        let needed = lengths[0] + usize::from(self.latest.is_none());
        (1..times.len()).any(|other| times[other] < times[0] && lengths[other] >= needed)
    }

    /// Whether a few epochs come long before the rest: by a day, or by less and before the header says.
    fn starts_apart(&self, time: GpsTime, stated_start: Option<GpsTime>) -> bool {
        let is_early = stated_start.is_some_and(|start| start - time > JUMP_S);
        let times: Vec<_> = self.waiting.iter().map(|epoch| epoch.time).collect();
        let steps_s = times.windows(2).map(|pair| pair[1] - pair[0]).filter(|step_s| *step_s > 0.0);
        let shortest_s = steps_s.fold(f64::INFINITY, f64::min);
        let apart_s = if is_early { JUMP_S } else { DAY_S.max(APART_STEPS * shortest_s) };
        let is_past = |time: &GpsTime| stated_start.is_none_or(|start| !is_early || *time >= start);
        (1..=times.len() / 2).any(|rest| {
            times[rest..].iter().all(|later| *later - times[rest - 1] > apart_s && is_past(later))
        })
    }
}
