//! Takes what the readers of I/NAV, B-CNAV1, D1 and D2 report.

use lockloom_flow::Outputs;
use lockloom_gnss::message::{Report, Told};
use lockloom_gnss::orbit::Ephemeris;
use lockloom_sdk::messages::GpsEphemeris;

use super::Decoder;
use super::heard::Heard;

/// An echo can end a symbol before its original. So a new ephemeris waits this long for a twin.
const ECHO_WAIT_S: f64 = 0.03;

/// What a channel's reader has reported.
#[derive(Default)]
pub(super) struct Gathered {
    pub parts: u32,
    /// When its ephemeris will be whole.
    pub due_s: Option<f64>,
    pub ephemeris: Option<GpsEphemeris>,
    /// Until when that is held back.
    pub held_until_s: Option<f64>,
}

impl Gathered {
    fn take(&mut self, report: &Report, now_s: f64) {
        (self.parts, self.due_s) = (report.parts, Some(now_s + report.ephemeris_in_s));
        let Some(set) = report.ephemeris.filter(|&set| Ephemeris::Gps(set).is_plausible()) else {
            return;
        };
        let (old, new) = (self.ephemeris.replace(set), Ephemeris::Gps(set));
        if old.is_none_or(|old| !new.has_data_of(&old.into())) {
            self.held_until_s = new.is_healthy().then_some(now_s + ECHO_WAIT_S);
        }
    }

    /// Whether both hold the same orbit, which two satellites never have.
    pub fn shares_orbit_with(&self, other: &Self) -> bool {
        let orbit = |it: &Self| it.ephemeris.map(|set| [set.m0, set.omega0, set.sqrt_a, set.e]);
        orbit(self).is_some() && orbit(self) == orbit(other)
    }
}

impl Decoder {
    pub(super) fn take_report(
        &mut self,
        index: usize,
        heard: Heard,
        report: &Report,
        output: &mut Outputs<Self>,
    ) {
        self.take_time(index, heard, report.told);
        if let Some(leap) = report.leap {
            self.calendar.hear_leap_seconds(heard.t_s, leap);
        }
        let channel = &mut self.channels[index];
        channel.gathered.take(report, self.now_s);
        if let Some(bits) = report.health {
            channel.health.hear_bits(channel.sat.signal(), bits);
        }
        if report.has_changed {
            channel.feed.take_back();
            self.next_prediction_s = 0.0;
        }
        self.follow_clock(output);
        self.publish_ephemeris(index, output);
    }

    fn take_time(&mut self, index: usize, heard: Heard, told: Told) {
        let channel = &mut self.channels[index];
        let Some(tow_s) = told.tow_s() else {
            // A time of the hour gives its mark once the calendar agrees.
            if told != Told::Nothing {
                channel.latest = Some(heard);
            }
            return;
        };
        if !(heard.is_sure
            || self.calendar.bears_out(heard.t_s, tow_s)
            || channel.bears_out(&heard))
        {
            channel.unconfirmed = Some(heard);
            return;
        }
        // The time holds up to the part's end. At its start it would be older than others already heard.
        let length_s = self.now_s - heard.t_s;
        match told {
            Told::Time(time) if heard.is_sure => {
                self.calendar.hear_time(self.now_s, time + length_s)
            }
            _ => self.calendar.hear_time_of_week(self.now_s, tow_s + length_s),
        }
        self.confirm(index, heard);
    }

    /// Sends the ephemerides that have waited long enough.
    pub(super) fn release_ephemerides(&mut self, output: &mut Outputs<Self>) {
        for index in 0..self.channels.len() {
            let channel = &mut self.channels[index];
            if channel.gathered.held_until_s.take_if(|until_s| self.now_s >= *until_s).is_none() {
                continue;
            }
            let spacecraft = channel.sat.spacecraft();
            self.publish_ephemeris(index, output);
            // It serves the satellite's other signals too.
            for other in 0..self.channels.len() {
                if self.channels[other].sat.spacecraft() == spacecraft {
                    self.report(other, output);
                }
            }
        }
    }
}
