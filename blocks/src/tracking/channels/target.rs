//! One PRN or frequency channel: its searches, and the channel that tracks it.

use lockloom_gnss::signal::{Band, L1_HZ};
use lockloom_gnss::time::wrapped;
use lockloom_gnss::{C_MPS, GpsTime, Sat};
use lockloom_sdk::Outputs;
use lockloom_sdk::messages::{
    ChannelId, Coverage, DeepResult, Event, EventKind, Join, Leave, Prediction, Presence,
    SearchRequest, SearchResult, Stage, Tracking,
};

use super::sky_search::SkySearch;
use super::windows::Sighting;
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
/// For how long a lost satellite's Doppler is worth going by.
const MEMORY_S: f64 = 30.0;
/// A search close to a predicted Doppler reaches this far, and so many of its standard deviations.
const PREDICTED_SPAN_HZ: f64 = 250.0;
const PREDICTED_SPAN_SIGMAS: f64 = 4.0;
/// One close to a remembered Doppler reaches this far, and further as time passes.
const REMEMBERED_SPAN_HZ: f64 = 300.0;
const REMEMBERED_SPAN_HZPS: f64 = 30.0;
const CLOSE_EFFORT: f32 = 2.0;
/// Close searches come this often for the first seconds after a loss, and then more seldom.
const EAGER_INTERVAL_S: f64 = 0.3;
const EAGER_S: f64 = 10.0;
const CLOSE_INTERVAL_S: f64 = 1.0;
/// For a long code that has never been seen, and that its satellite may not send, they come twice as
/// far apart each time, up to this.
const UNSEEN_INTERVAL_S: f64 = 16.0;
/// A channel that is this much weaker than a search's find is not on that signal, and has this long
/// to get there before the search is asked again.
const WEAKER_DB: f64 = 8.0;
const SECOND_LOOK_S: f64 = 0.1;
/// A cross-correlation, with the noise that lifts it over a threshold, is at least this far down and this near.
const CROSS_CORRELATION_DB: f64 = 14.0;
const CROSS_CORRELATION_HZ: f64 = 20.0;
/// A prediction older than the first is not used. After the second the satellite has set.
const FRESH_S: f64 = 1.0;
const SET_S: f64 = 5.0;
/// A prediction must be this sure to open a channel.
const TRIAL_SIGMA_M: f64 = 30.0;
const TRIAL_SIGMA_MPS: f64 = 1.5;
/// A channel counts as steered for this long after it last was.
const STEERED_S: f64 = 0.3;
/// A frequency channel with an unwanted satellite is left alone this long. Then another may have it.
const UNWANTED_S: f64 = 3600.0;

pub struct Target {
    /// As a search sees it.
    pub sat: Sat,
    pub band: Band,
    bandwidth_hz: f64,
    open: Option<OpenChannel>,
    /// The last integration with a clear signal and known edges.
    seen: Option<Tracking>,
    /// The same on another signal of its satellite.
    seen_elsewhere: Option<Tracking>,
    expected: Option<Prediction>,
    /// How far its band's carriers lie above the Dopplers that their codes imply.
    pub carrier_offset_hz: f64,
    is_searching: bool,
    /// Whether the last search found a signal that the channel does not see.
    is_contradicted: bool,
    next_search_s: f64,
    close_interval_s: f64,
    next_trial_s: f64,
    unwanted_until_s: f64,
}

struct OpenChannel {
    join: Join,
    latest: Tracking,
    /// When it last had a signal, if ever.
    signal_s: Option<f64>,
    /// When it was last steered.
    steered_s: f64,
}

impl Target {
    pub fn new(coverage: &Coverage) -> Self {
        Self {
            sat: coverage.sat,
            band: coverage.sat.band(),
            bandwidth_hz: coverage.bandwidth_hz.into(),
            open: None,
            seen: None,
            seen_elsewhere: None,
            expected: None,
            carrier_offset_hz: 0.0,
            is_searching: false,
            is_contradicted: false,
            next_search_s: 0.0,
            close_interval_s: CLOSE_INTERVAL_S,
            next_trial_s: 0.0,
            unwanted_until_s: f64::NEG_INFINITY,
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
        if self.is_in_view() {
            self.seen = Some(*tracking);
        }
    }

    /// Takes what a channel on another signal of its satellite sees.
    pub fn hear_of(&mut self, tracking: &Tracking) {
        if is_in_view(tracking) {
            self.seen_elsewhere = Some(*tracking);
        }
    }

    pub fn expect(&mut self, prediction: &Prediction) {
        self.expected = Some(*prediction);
    }

    pub fn is_in_view(&self) -> bool {
        self.open.as_ref().is_some_and(|open| is_in_view(&open.latest))
    }

    pub fn was_seen(&self) -> bool {
        self.seen.is_some()
    }

    pub fn is_pulling_in(&self) -> bool {
        self.open.as_ref().is_some_and(|open| open.latest.stage == Stage::PULL_IN)
    }

    pub fn is_strong(&self) -> bool {
        self.open.as_ref().is_some_and(|open| {
            open.latest.presence == Presence::CLEAR && open.latest.cn0_dbhz > SOUND_CN0_DBHZ
        })
    }

    /// Where its channel has the signal, if it sees one or has only just been found.
    pub fn sighting(&self, now_s: f64) -> Option<Sighting> {
        let OpenChannel { join, latest, signal_s, .. } = self.open.as_ref()?;
        let (start_s, doppler_hz) = match signal_s {
            Some(_) => (latest.start_s, latest.doppler_hz),
            None if join.cn0_dbhz.is_finite() => (join.start_s, join.doppler_hz),
            None => return None,
        };
        let is_recent = now_s - signal_s.unwrap_or(start_s) < SILENCE_S;
        is_recent.then_some(Sighting { sat: self.sat, start_s, doppler_hz })
    }

    /// Whether a deep search's find may be what this signal leaves in another code: far weaker, and a whole
    /// number of the code's spectral lines away. The search itself sees that only where it is well above the noise.
    pub fn could_pass_for(&self, found: &DeepResult) -> bool {
        let is_its = |open: &OpenChannel| {
            let apart_hz = wrapped(
                open.latest.doppler_hz - found.doppler_hz,
                self.sat.signal().code_s().recip(),
            );
            open.latest.cn0_dbhz > found.cn0_dbhz + CROSS_CORRELATION_DB
                && apart_hz.abs() < CROSS_CORRELATION_HZ
        };
        self.sat.carrier_hz() == found.sat.carrier_hz()
            && !self.sat.signal().has_long_code()
            && self.open.as_ref().is_some_and(is_its)
    }

    /// Whether the solution knows where it is, as it does with a fix.
    pub fn is_predicted_closely(&self, now_s: f64) -> bool {
        self.expected.is_some_and(|it| now_s - it.t_s < FRESH_S && it.range_sigma_m < TRIAL_SIGMA_M)
    }

    pub fn is_open(&self) -> bool {
        self.open.is_some()
    }

    pub fn can_search_deep(&self, settings: &Settings, now_s: f64) -> bool {
        !self.is_open()
            && !self.is_given_up(settings, now_s)
            && !self.sat.signal().flips_every_code()
    }

    fn is_given_up(&self, settings: &Settings, now_s: f64) -> bool {
        now_s < self.unwanted_until_s || !settings.reacquire && self.seen.is_some()
    }

    /// The Doppler that it has or lately had, as it would be at L1.
    pub fn recent_doppler_hz(&self, now_s: f64) -> Option<f64> {
        let seen = self.seen.filter(|seen| now_s - seen.end_s < MEMORY_S)?;
        Some(seen.doppler_hz * L1_HZ / self.sat.carrier_hz())
    }

    /// `k = +3, ` for a frequency channel, whose satellite a search can't know.
    pub fn channel_label(&self) -> String {
        if self.sat.signal().is_fdma() { format!("k = {:+}, ", self.sat.k) } else { String::new() }
    }

    /// The search that is due, if any: close to where the signal should be, or as part of one of the sky.
    pub fn request(
        &mut self,
        sky: Option<&SkySearch>,
        settings: &Settings,
        now_s: f64,
    ) -> Option<SearchRequest> {
        let is_sound = self.open.as_ref().is_some_and(|open| {
            open.latest.cn0_dbhz > SOUND_CN0_DBHZ || now_s - open.join.start_s < SILENCE_S
        });
        if self.is_searching || is_sound || self.is_given_up(settings, now_s) {
            return None;
        }
        let is_due = now_s >= self.next_search_s && (self.is_contradicted || !self.is_in_view());
        let close = is_due.then(|| self.close_window_hz(now_s)).flatten();
        let sky = sky.filter(|sky| sky.takes(self.sat));
        let scale = self.sat.carrier_hz() / L1_HZ;
        let ((doppler_hz, span_hz), effort) = match (close, sky) {
            (_, Some(sky)) => ((sky.doppler_hz * scale, sky.span_hz * scale), sky.effort),
            (Some((doppler_hz, span_hz)), None) => {
                ((doppler_hz, span_hz.min(settings.doppler_span_hz)), CLOSE_EFFORT)
            }
            (None, None) => return None,
        };
        let lost_s = self.seen.map_or(f64::INFINITY, |seen| now_s - seen.end_s);
        self.next_search_s =
            now_s + if lost_s < EAGER_S { EAGER_INTERVAL_S } else { self.close_interval_s };
        self.close_interval_s = match self.sat.signal().has_long_code() && !self.was_seen() {
            true if sky.is_none() => (2.0 * self.close_interval_s).min(UNSEEN_INTERVAL_S),
            true => self.close_interval_s,
            false => CLOSE_INTERVAL_S,
        };
        self.is_searching = true;
        Some(SearchRequest { sat: self.sat, effort, doppler_hz, doppler_span_hz: span_hz })
    }

    /// The middle and half-width of the Dopplers that the solution allows, or else the satellite's
    /// other signal, or else the past.
    fn close_window_hz(&self, now_s: f64) -> Option<(f64, f64)> {
        let wavelength_m = self.sat.wavelength_m();
        let expected = self.fresh_prediction(now_s).map(|expected| {
            (
                self.doppler_hz(&expected),
                PREDICTED_SPAN_HZ + PREDICTED_SPAN_SIGMAS * expected.rate_sigma_mps / wavelength_m,
            )
        });
        let own = self.seen.map(|seen| (seen.doppler_hz, seen.end_s));
        let other = self.seen_elsewhere.map(|seen| {
            let scale = self.sat.carrier_hz() / seen.sat.carrier_hz();
            (
                self.carrier_offset_hz + (seen.doppler_hz - seen.carrier_offset_hz) * scale,
                seen.end_s,
            )
        });
        let latest = own.into_iter().chain(other).max_by(|a, b| a.1.total_cmp(&b.1));
        expected.or(latest.filter(|(_, t_s)| now_s - t_s < MEMORY_S).map(|(doppler_hz, t_s)| {
            (doppler_hz, REMEMBERED_SPAN_HZ + REMEMBERED_SPAN_HZPS * (now_s - t_s))
        }))
    }

    fn doppler_hz(&self, expected: &Prediction) -> f64 {
        self.carrier_offset_hz - expected.rate_mps / self.sat.wavelength_m()
    }

    fn fresh_prediction(&self, now_s: f64) -> Option<Prediction> {
        self.expected
            .filter(|expected| now_s - expected.t_s < FRESH_S)
            .map(|expected| expected.at(now_s))
    }

    /// Whether a search's result calls for a new channel.
    pub fn accepts(&mut self, result: &SearchResult, now_s: f64) -> bool {
        self.is_searching = false;
        let was_contradicted = std::mem::take(&mut self.is_contradicted);
        let Some(open) = &self.open else { return result.found.is_set() };
        let sees_it = open.latest.presence == Presence::CLEAR
            && open.latest.cn0_dbhz > result.cn0_dbhz - WEAKER_DB;
        if result.found.is_set() && !sees_it && !was_contradicted {
            // The signal may have only just come back: give the channel a moment, then ask again.
            self.is_contradicted = true;
            self.next_search_s = now_s + SECOND_LOOK_S;
        }
        result.found.is_set() && !sees_it && was_contradicted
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
        if !(expected.range_sigma_m < TRIAL_SIGMA_M && expected.rate_sigma_mps < TRIAL_SIGMA_MPS) {
            return None;
        }
        self.next_trial_s = now_s + RETRIAL_S;
        // The first start of the code that is still to arrive.
        let (flight_s, code_ms) = (expected.range_m / C_MPS, self.sat.signal().code_periods as i64);
        let sent_ms = ((expected.clock - flight_s).to_ms().div_euclid(code_ms) + 1) * code_ms;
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
        self.open =
            Some(OpenChannel { join, latest, signal_s: None, steered_s: f64::NEG_INFINITY });
        join
    }

    pub fn reason_to_close(&self, now_s: f64) -> Option<&'static str> {
        let open = self.open.as_ref()?;
        let silent_s = now_s - open.signal_s.unwrap_or(open.join.start_s);
        let has_set = self.expected.is_some_and(|expected| now_s - expected.t_s > SET_S);
        if open.latest.stage == Stage::PULL_IN && now_s - open.join.start_s > PULL_IN_S {
            Some("no bit edges were found")
        } else if now_s - open.steered_s > STEERED_S && silent_s > SILENCE_S {
            Some("no signal")
        } else if silent_s > TRIAL_S && (has_set || self.seen.is_none()) {
            Some("no signal where the solution expects it")
        } else {
            None
        }
    }

    /// A search can't know which satellite has a frequency channel, and its message may tell of one
    /// that is not wanted.
    pub fn close_if_unwanted(
        &mut self,
        settings: &Settings,
        now_s: f64,
        output: &mut Outputs<Channels>,
    ) {
        if self.open.as_ref().is_some_and(|open| !settings.wants(open.latest.sat)) {
            self.close(now_s, "it is not among the satellites asked for", output);
            self.unwanted_until_s = now_s + UNWANTED_S;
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

fn is_in_view(tracking: &Tracking) -> bool {
    tracking.presence == Presence::CLEAR && tracking.stage != Stage::PULL_IN
}
