//! `obs.rnx`.

mod history;
mod marker;

use std::collections::BTreeMap;

use lockloom_flow::{Block, Context, Inputs, OutputFile, Outputs, Result, ports};
use lockloom_formats::rinex::{ObservationHeader, observation_epoch};
use lockloom_formats::rinex_observations::Observation;
use lockloom_gnss::message::OTHER_DATE_S;
use lockloom_gnss::signal::TimeSystem;
use lockloom_gnss::{C_MPS, GpsTime};
use lockloom_sdk::messages::{
    ChannelId, Event, EventKind, LeapSeconds, Observable, Solution, Status,
};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use self::history::History;
use self::marker::MarkerType;
use crate::sinks::framed_file::FramedFile;

/// How much later than another a channel's observables may come.
const LAG_S: f64 = 0.15;
/// How far the pseudoranges may stray from their usual lengths, on average, before the file's clock
/// is set; and how far before they are of no use.
const STRAY_M: f64 = 6e6;
const USELESS_M: f64 = 11.25e6;
/// How long a channel may be silent before it is forgotten.
const SILENCE_S: f64 = 10.0;
/// A file that has just one of the first two time systems, GPS and GLONASS, is noted to lack the other.
const USUAL_PAIR: usize = 2;

/// Writes `obs.rnx` in RINEX 3.04: code, carrier phase, Doppler and C/N0 at common epochs.
#[derive(Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// The time between epochs, in whole milliseconds. The code is averaged over as long, up to 1 s.
    #[schemars(range(min = 0.05, max = 3600.0))]
    interval_s: f64,
    /// The header's name for the place.
    marker: String,
    /// What the antenna is on, as one of RINEX's keywords such as `WATER_CRAFT`. If empty, the
    /// fixes decide.
    marker_type: String,
    /// The file to write.
    file: OutputFile,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            interval_s: 1.0,
            marker: "LOCKLOOM".into(),
            marker_type: String::new(),
            file: "obs.rnx".into(),
        }
    }
}

#[derive(Default)]
pub struct RinexObservations {
    file: Option<FramedFile>,
    name: OutputFile,
    header: ObservationHeader,
    given_marker_type: String,
    marker_type: MarkerType,
    is_header_stale: bool,
    interval_ms: i64,
    /// With the time of each one's latest observable.
    channels: BTreeMap<ChannelId, (f64, History)>,
    /// What the receiver's clock read at the first sample.
    origin: Option<GpsTime>,
    /// How far the file's clock has been set back against the receiver's.
    set_back_ms: i64,
    /// The next epoch, on the file's clock.
    next_ms: i64,
    now_s: f64,
    observations: Vec<Observation>,
}

ports! {
    RinexObservations {
        in observables: Observable, optional solutions: Solution, optional leap_seconds: LeapSeconds;
        out events: Event;
    }
}

impl Block for RinexObservations {
    type Settings = Settings;

    fn new(settings: Settings, context: &Context) -> Result<Self> {
        let interval_ms = (settings.interval_s * 1e3).round() as i64;
        let interval_s = interval_ms as f64 / 1e3;
        let header =
            ObservationHeader { marker: settings.marker, interval_s, ..Default::default() };
        let given_marker_type = settings.marker_type.to_uppercase();
        let block = Self { header, given_marker_type, interval_ms, ..Self::default() };
        let file = FramedFile::create(context, &settings.file, block.header_text(), "")?;
        Ok(Self { file, name: settings.file, ..block })
    }

    fn work(&mut self, input: Inputs<Self>, _: Outputs<Self>) -> Result<()> {
        if self.file.is_none() {
            return Ok(());
        }
        if let Some(&leap) = input.leap_seconds.last() {
            (self.header.leap_seconds, self.is_header_stale) = (Some(leap), true);
        }
        let is_fix = |it: &&Solution| {
            it.status == Status::FIX && it.position_m.iter().all(|x| x.abs() < 1e8)
        };
        for fix in input.solutions.iter().filter(is_fix) {
            if self.header.position_m.x == 0.0 {
                (self.header.position_m, self.is_header_stale) = (fix.position_m.into(), true);
            }
            let shown = MarkerType::shown_by(fix, self.header.position_m);
            self.is_header_stale |= shown > self.marker_type;
            self.marker_type = self.marker_type.max(shown);
        }
        for observable in input.observables {
            self.follow_clock(observable)?;
            self.now_s = self.now_s.max(observable.t_s);
            let (heard_s, history) = self.channels.entry(observable.channel).or_default();
            *heard_s = observable.t_s;
            history.push(observable);
        }
        self.write_until(self.now_s - self.reach_s() - LAG_S)
    }

    fn finish(&mut self, mut output: Outputs<Self>) -> Result<()> {
        self.write_until(self.now_s)?;
        let Some(file) = &mut self.file else { return Ok(()) };
        let has = |time| self.header.sats.iter().any(|sat| sat.system.time_system() == time);
        let is_usual = self.header.first.is_some() && !TimeSystem::all().skip(USUAL_PAIR).any(has);
        for absent in TimeSystem::all().take(USUAL_PAIR).filter(|&it| is_usual && !has(it)) {
            let text = format!("{} has no {absent} observations", self.name.0);
            output.events.push(Event::new(self.now_s, EventKind::NOTE, text));
        }
        file.flush()
    }
}

impl RinexObservations {
    fn reach_s(&self) -> f64 {
        self.header.interval_s.min(1.0) / 2.0
    }

    /// Starts the epochs, or starts them again when the receiver's clock has been set anew.
    fn follow_clock(&mut self, observable: &Observable) -> Result<()> {
        let origin = observable.clock - observable.t_s;
        let moved_s = self.origin.map_or(f64::INFINITY, |old| origin - old);
        if moved_s.abs() < 1e-6 {
            return Ok(());
        }
        self.channels.clear();
        (self.origin, self.set_back_ms) = (Some(origin), 0);
        // The date was wrong, and so is what has been written.
        if let Some(file) = self.file.as_mut().filter(|_| moved_s.abs() > OTHER_DATE_S) {
            file.clear()?;
            (self.header.first, self.next_ms) = (None, 0);
        }
        self.skip_to(observable.clock);
        Ok(())
    }

    /// Makes the next epoch no earlier than `time`.
    fn skip_to(&mut self, time: GpsTime) {
        let count = (time.to_ms() + self.interval_ms - 1).div_euclid(self.interval_ms);
        self.next_ms = self.next_ms.max(count * self.interval_ms);
    }

    fn write_until(&mut self, until_s: f64) -> Result<()> {
        let Some(origin) = self.origin else { return Ok(()) };
        let epoch_s = |this: &Self| GpsTime::from_ms(this.next_ms + this.set_back_ms) - origin;
        while epoch_s(self) <= until_s {
            self.gather(epoch_s(self));
            self.write_epoch()?;
            self.next_ms += self.interval_ms;
        }
        let oldest_s = epoch_s(self).min(self.now_s) - self.reach_s() - LAG_S;
        self.channels.retain(|_, (heard_s, history)| {
            history.forget_before(oldest_s);
            *heard_s > self.now_s - SILENCE_S
        });
        let text = std::mem::take(&mut self.is_header_stale).then(|| self.header_text());
        self.file.as_mut().zip(text).map_or(Ok(()), |(file, text)| file.set_header(&text))
    }

    fn header_text(&self) -> String {
        let given = Some(&self.given_marker_type[..]).filter(|given| !given.is_empty());
        self.header.with_marker_type(given.unwrap_or(self.marker_type.keyword()))
    }

    fn gather(&mut self, t_s: f64) {
        let (reach_s, set_back_s) = (self.reach_s(), self.set_back_ms as f64 / 1e3);
        self.observations.clear();
        for (_, history) in self.channels.values_mut() {
            self.observations.extend(history.at(t_s, reach_s).map(|mut it| {
                it.range_m -= C_MPS * set_back_s;
                it.phase_cycles -= it.sat.carrier_hz() * set_back_s;
                it
            }));
        }
        self.observations
            .sort_unstable_by(|a, b| a.sat.cmp(&b.sat).then(b.cn0_dbhz.total_cmp(&a.cn0_dbhz)));
        self.observations.dedup_by_key(|it| (it.sat.system, it.sat.number, it.sat.signal().name));
    }

    /// Writes what was gathered. As receivers do, it keeps the file's clock near GPS time in steps
    /// of whole milliseconds, which move code and phase alike.
    fn write_epoch(&mut self) -> Result<()> {
        let (Some(file), count @ 1..) = (&mut self.file, self.observations.len()) else {
            return Ok(());
        };
        let stray_m = |it: &Observation| it.range_m - C_MPS * it.sat.signal().usual_flight_s;
        let stray_m = self.observations.iter().map(stray_m).sum::<f64>() / count as f64;
        if stray_m.abs() > STRAY_M {
            self.set_back_ms += (stray_m / C_MPS * 1e3).round() as i64;
        }
        // After a long gap in the samples, the pseudoranges are of no use until the clock is set.
        if stray_m.abs() > USELESS_M {
            return Ok(());
        }
        let time = GpsTime::from_ms(self.next_ms);
        self.header.first.get_or_insert(time);
        self.is_header_stale |= self.header.first == Some(time);
        for observation in &self.observations {
            self.is_header_stale |= self.header.sats.insert(observation.sat);
        }
        file.append(|text| Ok(observation_epoch(text, time, &self.observations).map(|()| "")?))
    }
}

#[cfg(test)]
mod tests;
