//! One PRN or frequency channel: its searches, and the channel that tracks it.

use lockloom_gnss::signal::GPS_L1CA;
use lockloom_gnss::{C_MPS, GpsTime, Sat, System};
use lockloom_sdk::Outputs;
use lockloom_sdk::messages::{
    ChannelId, Coverage, Event, EventKind, Join, Leave, Prediction, Presence, SearchRequest,
    SearchResult, Stage, Tracking,
};

use super::rounds::Round;
use super::{Channels, Settings};

/// A channel that is not steered is closed after this long without a signal.
const SILENCE_S: f64 = 1.0;
/// A channel that finds no edges in this long has locked on to something else.
const PULL_IN_S: f64 = 20.0;
/// A start from the solution gets this long to show a signal, and is tried this often.
const TRIAL_S: f64 = 2.0;
const RETRIAL_S: f64 = 30.0;
/// A channel this strong cannot be on a side lobe of a signal that a search would find.
const SOUND_CN0_DBHZ: f64 = 33.0;
/// A code loop whose error has this mean over this long is falling behind its signal.
const LAG_CHIPS: f64 = 0.05;
const LAG_MEMORY_S: f64 = 1.0;
/// For how long a lost satellite's Doppler is worth going by.
const MEMORY_S: f64 = 30.0;

pub struct Target {
    /// As a search sees it.
    pub sat: Sat,
    bandwidth_hz: f64,
    open: Option<Open>,
    /// The last integration with a clear signal and known edges.
    seen: Option<Tracking>,
    expected: Option<Prediction>,
    /// How far its system's carriers lie above the Dopplers that their codes imply.
    pub carrier_offset_hz: f64,
    /// Whether the code loop of the channel that saw it could not keep up, so that a search may
    /// find it elsewhere with no sample missing.
    has_lagged: bool,
    is_searching: bool,
    /// Whether the last search found a signal that the channel does not see.
    is_contradicted: bool,
    next_search_s: f64,
    next_trial_s: f64,
}

struct Open {
    join: Join,
    latest: Tracking,
    /// When it last had a signal, if ever.
    signal_s: Option<f64>,
    /// When it was last steered.
    steered_s: f64,
    /// A fading mean of the code error.
    lag_chips: f64,
    has_lagged: bool,
}

impl Target {
    pub fn new(coverage: &Coverage) -> Self {
        Self {
            sat: coverage.sat,
            bandwidth_hz: coverage.bandwidth_hz.into(),
            open: None,
            seen: None,
            expected: None,
            carrier_offset_hz: 0.0,
            has_lagged: false,
            is_searching: false,
            is_contradicted: false,
            next_search_s: 0.0,
            next_trial_s: 0.0,
        }
    }

    pub fn follow(&mut self, tracking: &Tracking) {
        let Some(open) = self.open.as_mut().filter(|open| open.join.channel == tracking.channel)
        else {
            return;
        };
        open.latest = *tracking;
        // A faint signal is only worth keeping while the solution holds the replica on it.
        if tracking.presence == Presence::CLEAR || tracking.stage == Stage::VECTOR {
            open.signal_s = Some(tracking.end_s);
        }
        if [Stage::VECTOR, Stage::COAST].contains(&tracking.stage) {
            open.steered_s = tracking.end_s;
        }
        if tracking.presence == Presence::CLEAR && tracking.code_error_chips.is_finite() {
            let gain = (tracking.end_s - tracking.start_s) / LAG_MEMORY_S;
            open.lag_chips += gain * (tracking.code_error_chips - open.lag_chips);
        }
        let is_settled = tracking.end_s - open.join.start_s > LAG_MEMORY_S;
        open.has_lagged |= is_settled && open.lag_chips.abs() > LAG_CHIPS;
        let has_lagged = open.has_lagged || !is_settled;
        if self.is_in_view() {
            (self.seen, self.has_lagged) = (Some(*tracking), has_lagged);
        }
    }

    pub fn expect(&mut self, prediction: &Prediction) {
        self.expected = Some(*prediction);
    }

    pub fn is_in_view(&self) -> bool {
        let latest = self.open.as_ref().map(|open| &open.latest);
        latest.is_some_and(|latest| {
            latest.presence == Presence::CLEAR && latest.stage != Stage::PULL_IN
        })
    }

    pub fn is_pulling_in(&self) -> bool {
        self.open.as_ref().is_some_and(|open| open.latest.stage == Stage::PULL_IN)
    }

    /// The Doppler that it has or lately had, as it would be at the GPS carrier.
    pub fn recent_doppler_hz(&self, now_s: f64) -> Option<f64> {
        let seen = self.seen.filter(|seen| now_s - seen.end_s < MEMORY_S)?;
        Some(seen.doppler_hz * GPS_L1CA.carrier_hz / self.sat.carrier_hz())
    }

    /// `k = +3, ` for a GLONASS channel, whose slot a search can't know.
    pub fn channel_label(&self) -> String {
        if self.sat.system == System::GLONASS {
            format!("k = {:+}, ", self.sat.k)
        } else {
            String::new()
        }
    }

    /// The search that is due, if any: close to where the signal should be, or as part of a round.
    pub fn request(
        &mut self,
        round: Option<&Round>,
        settings: &Settings,
        now_s: f64,
    ) -> Option<SearchRequest> {
        let is_sound = self.open.as_ref().is_some_and(|open| {
            open.latest.cn0_dbhz > SOUND_CN0_DBHZ || now_s - open.join.start_s < SILENCE_S
        });
        if self.is_searching || is_sound || !settings.reacquire && self.seen.is_some() {
            return None;
        }
        let is_due = now_s >= self.next_search_s && (self.is_contradicted || !self.is_in_view());
        let close = is_due.then(|| self.close_window_hz(now_s)).flatten();
        let scale = self.sat.carrier_hz() / GPS_L1CA.carrier_hz;
        let ((doppler_hz, span_hz), effort) = match (close, round) {
            (_, Some(round)) => ((round.doppler_hz * scale, round.span_hz * scale), round.effort),
            (Some((doppler_hz, span_hz)), None) => {
                ((doppler_hz, span_hz.min(settings.doppler_span_hz)), 2.0)
            }
            (None, None) => return None,
        };
        let lost_s = self.seen.map_or(f64::INFINITY, |seen| now_s - seen.end_s);
        self.next_search_s = now_s + if lost_s < 10.0 { 0.3 } else { 1.0 };
        self.is_searching = true;
        Some(SearchRequest { sat: self.sat, effort, doppler_hz, doppler_span_hz: span_hz })
    }

    /// The middle and half-width of the Dopplers that the solution, or else the past, allows.
    fn close_window_hz(&self, now_s: f64) -> Option<(f64, f64)> {
        let wavelength_m = self.sat.wavelength_m();
        let expected = self.fresh_prediction(now_s).map(|expected| {
            (self.doppler_hz(&expected), 250.0 + 4.0 * expected.rate_sigma_mps / wavelength_m)
        });
        let seen = self.seen.filter(|seen| now_s - seen.end_s < MEMORY_S);
        expected.or(seen.map(|seen| (seen.doppler_hz, 300.0 + 30.0 * (now_s - seen.end_s))))
    }

    fn doppler_hz(&self, expected: &Prediction) -> f64 {
        self.carrier_offset_hz - expected.rate_mps / self.sat.wavelength_m()
    }

    fn fresh_prediction(&self, now_s: f64) -> Option<Prediction> {
        self.expected
            .filter(|expected| now_s - expected.t_s < 1.0)
            .map(|expected| expected.at(now_s))
    }

    /// Whether a search's result calls for a new channel.
    pub fn accepts(&mut self, result: &SearchResult, now_s: f64) -> bool {
        self.is_searching = false;
        let was_contradicted = std::mem::take(&mut self.is_contradicted);
        let Some(open) = &self.open else { return result.found.is_set() };
        let sees_it =
            open.latest.presence == Presence::CLEAR && open.latest.cn0_dbhz > result.cn0_dbhz - 8.0;
        if result.found.is_set() && !sees_it && !was_contradicted {
            // The signal may have only just come back: give the channel a moment, then ask again.
            self.is_contradicted = true;
            self.next_search_s = now_s + 0.1;
        }
        result.found.is_set() && !sees_it && was_contradicted
    }

    /// How much sooner than a moment ago the code now starts, modulo its period.
    pub fn code_shift_s(&self, result: &SearchResult) -> Option<f64> {
        let seen =
            self.seen.filter(|seen| result.start_s - seen.end_s < 3.0 && !self.has_lagged)?;
        let code_rate_hz = self.sat.code_rate_hz(seen.doppler_hz - seen.carrier_offset_hz);
        let period_s = self.sat.signal().code_chips as f64 / code_rate_hz;
        Some((seen.end_s - result.start_s).rem_euclid(period_s))
    }

    pub fn open_from_search(&mut self, channel: ChannelId, result: &SearchResult) -> Join {
        let &SearchResult { start_s, doppler_hz, cn0_dbhz, .. } = result;
        let (sat, bandwidth_hz) = (self.sat, self.bandwidth_hz);
        self.open(Join { channel, sat, start_s, doppler_hz, cn0_dbhz, bandwidth_hz, sent_ms: 0 })
    }

    /// Opens a channel where the solution is sure that the signal must be, if that is due.
    pub fn open_from_solution(&mut self, channel: ChannelId, now_s: f64) -> Option<Join> {
        if self.open.is_some() || now_s < self.next_trial_s {
            return None;
        }
        let expected = self.fresh_prediction(now_s)?;
        if !(expected.range_sigma_m < 30.0 && expected.rate_sigma_mps < 1.5) {
            return None;
        }
        self.next_trial_s = now_s + RETRIAL_S;
        // The first whole millisecond of the satellite's clock that is still to arrive.
        let flight_s = expected.range_m / C_MPS;
        let sent_ms = (expected.clock - flight_s).to_ms() + 1;
        let ahead_s = GpsTime::from_ms(sent_ms) - expected.clock + flight_s;
        Some(self.open(Join {
            channel,
            sat: expected.sat,
            start_s: now_s + ahead_s * (1.0 + expected.rate_mps / C_MPS),
            doppler_hz: self.doppler_hz(&expected),
            cn0_dbhz: f64::NAN,
            bandwidth_hz: self.bandwidth_hz,
            sent_ms,
        }))
    }

    fn open(&mut self, join: Join) -> Join {
        let latest = Tracking { sat: join.sat, ..Tracking::default() };
        self.open = Some(Open {
            join,
            latest,
            signal_s: None,
            steered_s: f64::NEG_INFINITY,
            lag_chips: 0.0,
            has_lagged: false,
        });
        join
    }

    pub fn reason_to_close(&self, now_s: f64) -> Option<&'static str> {
        let open = self.open.as_ref()?;
        let silent_s = now_s - open.signal_s.unwrap_or(open.join.start_s);
        let has_set = self.expected.is_some_and(|expected| now_s - expected.t_s > 5.0);
        if open.latest.stage == Stage::PULL_IN && now_s - open.join.start_s > PULL_IN_S {
            Some("no bit edges were found")
        } else if now_s - open.steered_s > 0.3 && silent_s > SILENCE_S {
            Some("no signal")
        } else if silent_s > TRIAL_S && (has_set || self.seen.is_none()) {
            Some("no signal where the solution expects it")
        } else {
            None
        }
    }

    pub fn close(&mut self, t_s: f64, reason: &str, output: &mut Outputs<Channels>) {
        let Some(open) = self.open.take() else { return };
        let sat = open.latest.sat;
        output.leaves.push(Leave { channel: open.join.channel, sat, t_s });
        if open.join.sent_ms == 0 || open.signal_s.is_some() {
            output.events.push(Event::new(t_s, EventKind::LOST, reason).about(sat));
        }
    }
}
