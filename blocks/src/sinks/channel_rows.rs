//! Joins what several blocks say about each channel.

use std::collections::BTreeMap;

use lockloom_flow::{Block, Context, Inputs, Outputs, Result, ports};
use lockloom_gnss::Sat;
use lockloom_sdk::estimator::LatestMeasurements;
use lockloom_sdk::messages::{
    ChannelId, Decoding, Leave, Measurement, Observable, Residual, Solution, Stage, Status,
    Tracking, Usability,
};
use lockloom_sdk::num_complex::Complex32;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{ChannelRow, Lack};

/// Messages this close to an instant belong to it.
const SAME_INSTANT_S: f64 = 1e-3;
/// For how long a message describes a channel that is being tracked.
const FRESH_S: f64 = 0.25;
/// A channel is remembered for this long after its last message, so that a late one can't revive a
/// channel that has left.
const REMEMBERED_S: f64 = 1.0;
/// Messages that no instant has claimed are applied early past this count, to bound the memory.
const MAX_WAITING: usize = 1 << 14;

/// Describes every channel at each of the `instants`: its state, its measurements, and whether it
/// is used or else why not.
#[derive(Default, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Settings {}

/// The messages of one instant come in different ticks, so each waits until a row passes its time.
#[derive(Default)]
pub struct ChannelRows {
    waiting: Vec<Message>,
    channels: BTreeMap<ChannelId, Channel>,
    /// When the estimator last reported on any channel.
    estimated_s: f64,
}

ports! {
    ChannelRows {
        in instants: Solution, optional tracking: Tracking, optional observables: Observable,
            optional measurements: Measurement, optional residuals: Residual,
            optional progress: Decoding, optional leaves: Leave;
        out rows: ChannelRow;
    }
}

struct Message {
    t_s: f64,
    channel: ChannelId,
    sat: Sat,
    content: Content,
}

enum Content {
    Tracking(Tracking),
    Range(Range),
    Visibility(Visibility),
    Residual(Residual),
    Decoding(Decoding),
    Left,
}

/// What a row needs of an [`Observable`].
#[derive(Clone, Copy)]
struct Range {
    t_s: f64,
    range_m: f64,
    rate_mps: f64,
    doppler_hz: f64,
    cn0_dbhz: f64,
    no_signal: bool,
    has_phase: bool,
}

/// What a row needs of a [`Measurement`].
#[derive(Clone, Copy)]
struct Visibility {
    t_s: f64,
    elevation_deg: f64,
    azimuth_deg: f64,
    usability: Usability,
}

/// The latest message of each kind.
#[derive(Clone, Copy, Default)]
struct Channel {
    sat: Sat,
    heard_s: f64,
    left: bool,
    tracking: Option<Tracking>,
    range: Option<Range>,
    visibility: Option<Visibility>,
    residual: Option<Residual>,
    decoding: Option<Decoding>,
}

impl Block for ChannelRows {
    type Settings = Settings;

    fn new(_: Settings, _: &Context) -> Result<Self> {
        Ok(Self::default())
    }

    fn work(&mut self, input: Inputs<Self>, mut output: Outputs<Self>) -> Result<()> {
        self.queue(&input);
        for instant in input.instants {
            self.apply_until(instant.t_s + SAME_INSTANT_S);
            self.channels.retain(|_, channel| channel.is_alive(instant.t_s));
            for (&id, channel) in self.channels.iter().filter(|(_, channel)| !channel.left) {
                let fresh = channel.without_stale_messages(instant.t_s, self.estimated_s);
                if fresh.tracking.is_some() || fresh.range.is_some() {
                    output.rows.push(fresh.row(id, instant));
                }
            }
        }
        if self.waiting.len() > MAX_WAITING {
            self.apply_until(self.waiting[MAX_WAITING / 2].t_s);
        }
        Ok(())
    }
}

impl ChannelRows {
    fn queue(&mut self, input: &Inputs<Self>) {
        let mut push = |t_s: f64, channel, sat, content| {
            if t_s.is_finite() {
                self.waiting.push(Message { t_s, channel, sat, content });
            }
        };
        for it in input.tracking {
            push(it.end_s, it.channel, it.sat, Content::Tracking(*it));
        }
        for it in input.observables {
            let range = Range {
                t_s: it.t_s,
                range_m: it.range_m + it.range_error_m,
                rate_mps: it.rate_mps,
                doppler_hz: -it.rate_mps / it.sat.wavelength_m(),
                cn0_dbhz: it.cn0_dbhz,
                no_signal: it.no_signal.is_set(),
                has_phase: it.phase_cycles.is_finite(),
            };
            push(it.t_s, it.channel, it.sat, Content::Range(range));
        }
        for it in input.measurements {
            let Measurement { t_s, elevation_deg, azimuth_deg, usability, .. } = *it;
            let visibility = Visibility { t_s, elevation_deg, azimuth_deg, usability };
            push(t_s, it.channel, it.sat, Content::Visibility(visibility));
        }
        for it in input.residuals {
            push(it.t_s, it.channel, it.sat, Content::Residual(*it));
        }
        for it in input.progress {
            push(it.t_s, it.channel, it.sat, Content::Decoding(*it));
        }
        for it in input.leaves {
            push(it.t_s, it.channel, it.sat, Content::Left);
        }
    }

    fn apply_until(&mut self, limit_s: f64) {
        for message in self.waiting.extract_if(.., |message| message.t_s <= limit_s) {
            let channel = self.channels.entry(message.channel).or_default();
            // A measurement has its ephemeris's frequency channel, which RINEX 2 does not give.
            if channel.sat.number == 0 || matches!(message.content, Content::Visibility(_)) {
                channel.sat = message.sat;
            }
            channel.heard_s = channel.heard_s.max(message.t_s);
            match message.content {
                Content::Tracking(tracking) => channel.tracking = Some(tracking),
                Content::Range(range) => channel.range = Some(range),
                Content::Visibility(visibility) => channel.visibility = Some(visibility),
                Content::Decoding(decoding) => channel.decoding = Some(decoding),
                Content::Left => channel.left = true,
                Content::Residual(residual) => {
                    channel.residual = Some(residual);
                    self.estimated_s = self.estimated_s.max(residual.t_s);
                }
            }
        }
    }
}

impl Channel {
    fn is_alive(&self, t_s: f64) -> bool {
        t_s - self.heard_s <= REMEMBERED_S
    }

    fn without_stale_messages(&self, t_s: f64, estimated_s: f64) -> Self {
        // An observation file has nothing to say between its epochs.
        let since_s = t_s - if self.tracking.is_some() { FRESH_S } else { SAME_INSTANT_S };
        Self {
            tracking: self.tracking.filter(|tracking| tracking.end_s >= since_s),
            range: self.range.filter(|range| range.t_s >= since_s),
            visibility: self.visibility.filter(|visibility| visibility.t_s >= since_s),
            residual: self
                .residual
                .filter(|residual| residual.t_s >= estimated_s - LatestMeasurements::LIFETIME_S),
            ..*self
        }
    }

    fn lack(&self, stage: Stage, instant: &Solution) -> Lack {
        let decoding = self.decoding.unwrap_or_default();
        let used = self.residual.is_some_and(|residual| residual.used.is_set());
        let is_known = self.residual.is_none_or(|it| instant.knows(it.sat.clock_group()));
        match self.visibility.map(|visibility| visibility.usability) {
            Some(Usability::BELOW_MASK) => Lack::ELEVATION,
            Some(Usability::UNHEALTHY) => Lack::HEALTH,
            Some(Usability::BORROWED) => Lack::EPHEMERIS,
            Some(Usability::USABLE) if used && instant.status != Status::NONE => Lack::NONE,
            Some(Usability::USABLE) if instant.status == Status::FIX && is_known => Lack::AGREEMENT,
            Some(Usability::USABLE) => Lack::SOLUTION,
            Some(_) => Lack::SIGNAL,
            None if decoding.unhealthy.is_set() => Lack::HEALTH,
            None if stage == Stage::COAST => Lack::SIGNAL,
            None if stage == Stage::PULL_IN => Lack::BIT_EDGES,
            None if self.range.is_none() && !decoding.has_time.is_set() => Lack::TIME,
            None if decoding.has_ephemeris.is_set() => Lack::SOLUTION,
            None => Lack::EPHEMERIS,
        }
    }

    fn row(&self, channel: ChannelId, instant: &Solution) -> ChannelRow {
        let stage = self.tracking.map_or(Stage::DECODED, |tracking| tracking.stage);
        let lack = self.lack(stage, instant);
        let tracked = |value: fn(&Tracking) -> f64| self.tracking.as_ref().map_or(f64::NAN, value);
        let range = self.range.filter(|range| !range.no_signal);
        let (cn0_dbhz, doppler_hz, phase_locked) = match (self.tracking, self.range) {
            (Some(it), _) => (it.cn0_dbhz, it.doppler_hz, it.phase_locked.is_set()),
            (_, Some(it)) => (it.cn0_dbhz, it.doppler_hz, it.has_phase),
            _ => (f64::NAN, f64::NAN, false),
        };
        ChannelRow {
            t_s: instant.t_s,
            channel,
            sat: self.sat,
            cn0_dbhz,
            doppler_hz,
            pseudorange_m: range.map_or(f64::NAN, |range| range.at(instant.t_s)),
            elevation_deg: self.visibility.map_or(f64::NAN, |visibility| visibility.elevation_deg),
            azimuth_deg: self.visibility.map_or(f64::NAN, |visibility| visibility.azimuth_deg),
            prompt: self.tracking.map_or(Complex32::new(f32::NAN, f32::NAN), |it| it.prompt),
            code_error_chips: tracked(|tracking| tracking.code_error_chips),
            frequency_error_hz: tracked(|tracking| tracking.frequency_error_hz),
            phase_error_cycles: tracked(|tracking| tracking.phase_error_cycles),
            residual_m: range.and(self.residual).map_or(f64::NAN, |residual| residual.range_m),
            ephemeris_due_s: self.decoding.map_or(f64::NAN, |decoding| decoding.ephemeris_due_s),
            parts: self.decoding.map_or(0, |decoding| decoding.parts),
            stage,
            phase_locked: phase_locked.into(),
            used: (lack == Lack::NONE).into(),
            lack,
        }
    }
}

impl Range {
    fn at(&self, t_s: f64) -> f64 {
        let rate_mps = if self.rate_mps.is_finite() { self.rate_mps } else { 0.0 };
        self.range_m + rate_mps * (t_s - self.t_s)
    }
}
