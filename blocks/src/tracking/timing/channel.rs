//! One channel's time of transmission.

use lockloom_gnss::Sat;
use lockloom_sdk::messages::{Alignment, Join, Presence, Stage, Tracking};

use super::shift::CodeFollower;
use super::slip::SlipMonitor;

pub struct Channel {
    pub alignment: Alignment,
    pub is_changed: bool,
    /// Whether its edge is only a search's guess. That serves to track by, but no time rests on it.
    pub is_guessed: bool,
    pub latest: Tracking,
    /// When it last gained or lost its time.
    pub since_s: f64,
    /// The time that it had before a suspected gap; 0 if none.
    pub doubted_ms: i64,
    pub monitor: SlipMonitor,
    pub code: CodeFollower,
}

impl Channel {
    pub fn new(join: &Join) -> Self {
        let alignment = Alignment { channel: join.channel, sat: join.sat, ..Alignment::default() };
        let mut channel = Self {
            alignment,
            is_changed: false,
            is_guessed: false,
            latest: Tracking::default(),
            since_s: join.start_s,
            doubted_ms: 0,
            monitor: SlipMonitor::default(),
            code: CodeFollower::new(join),
        };
        channel.set_time(join.sent_ms, join.start_s);
        channel
    }

    pub fn is_clear(&self) -> bool {
        self.latest.presence == Presence::CLEAR && self.latest.stage != Stage::PULL_IN
    }

    /// Takes the slot, once there is one.
    pub fn name(&mut self, sat: Sat) {
        if sat.number != 0 && sat != self.alignment.sat {
            self.alignment.sat = sat;
            self.is_changed = true;
        }
    }

    pub fn untime(&mut self, now_s: f64) {
        if self.alignment.is_timed() {
            self.doubted_ms = self.alignment.sent_ms;
        }
        self.set_time(0, now_s);
    }

    /// Sets when period 0 was sent; 0 forgets it. So does a time at which no code begins, as after a
    /// gap that has left the replica of a long code beside its signal.
    pub fn set_time(&mut self, sent_ms: i64, now_s: f64) {
        let signal = self.alignment.sat.signal();
        let sent_ms = if sent_ms % signal.code_periods as i64 == 0 { sent_ms } else { 0 };
        if sent_ms != self.alignment.sent_ms {
            self.since_s = now_s;
        }
        self.is_changed = true;
        self.alignment.sent_ms = sent_ms;
        if sent_ms != 0 {
            self.set_edge(signal.first_edge(sent_ms), false);
        }
    }

    pub fn set_edge(&mut self, period: u32, is_guessed: bool) {
        (self.alignment.edge_period, self.alignment.has_edge) = (period, true.into());
        (self.is_guessed, self.is_changed) = (is_guessed, true);
    }
}
